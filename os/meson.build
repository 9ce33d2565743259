os_sources = files(
  'address.cpp',
  'cores.cpp',
  'error.cpp',
  'input_file.cpp',
  'interrupt.cpp',
  'line_reader.cpp',
  'log.cpp',
  'memory.cpp',
  'net_namespace.cpp',
  'output_file.cpp',
  'pci_device.cpp',
  'process.cpp',
  'tcp.cpp',
  'udp.cpp',
  'unpacker.cpp',
)
os_deps = [fmt, lzma, threads, zlib, zstd]
os_dep = declare_dependency(
  link_with: static_library(
    'os',
    os_sources,
    include_directories: root,
    dependencies: os_deps,
  ),
  include_directories: root,
  dependencies: os_deps,
)
