text_deps = [os_dep, cli11, json, toml]
text_parts = {
  'text': [hot, files(
    'csv.cpp',
    'units.cpp',
  )],
  'text-libraries': [cold, files(
    'command_line.cpp',
    'json.cpp',
    'node.cpp',
    'table.cpp',
    'toml.cpp',
  )],
}
text_libraries = []
foreach name, part : text_parts
  text_libraries += static_library(
    name,
    part[1],
    override_options: part[0],
    dependencies: text_deps,
  )
endforeach
text_dep = declare_dependency(link_with: text_libraries, dependencies: text_deps)
