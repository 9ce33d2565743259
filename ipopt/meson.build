ipopt_sources = files(
  'option.cpp',
  'socket.cpp',
)
ipopt_deps = []
ipopt_dep = declare_dependency(
  link_with: static_library(
    'ipopt',
    ipopt_sources,
    include_directories: root,
    dependencies: ipopt_deps,
  ),
  include_directories: root,
  dependencies: ipopt_deps,
)
