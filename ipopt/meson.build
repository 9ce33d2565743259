ipopt_sources = files('hop_by_hop.cpp', 'option.cpp', 'socket.cpp')

# Only the C functions of hoplax.h are visible in it.
libhoplax = shared_library(
  'hoplax',
  ipopt_sources + files('c_api.cpp', 'c_daemon.cpp'),
  include_directories: root,
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  soversion: '0',
  install: true,
)
install_headers('hoplax.h')
import('pkgconfig').generate(libhoplax, description: 'Deadlines on UDP datagrams, for hoplax routers')
