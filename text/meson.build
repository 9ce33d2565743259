text_sources = files(
  'csv.cpp',
  'prose.cpp',
  'units.cpp',
)

# These hold the large templates of CLI11, the JSON parser and toml++.
text_library_sources = files(
  'command_line.cpp',
  'json.cpp',
  'json_file.cpp',
  'node.cpp',
  'sheet.cpp',
  'table.cpp',
  'toml.cpp',
)
