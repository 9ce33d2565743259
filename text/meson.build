text_sources = files(
  'command_line.cpp',
  'csv.cpp',
  'json.cpp',
  'node.cpp',
  'table.cpp',
  'toml.cpp',
  'units.cpp',
)
text_deps = [os_dep, cli11, json, toml]
text_dep = declare_dependency(
  link_with: static_library(
    'text',
    text_sources,
    include_directories: root,
    dependencies: text_deps,
  ),
  include_directories: root,
  dependencies: text_deps,
)
