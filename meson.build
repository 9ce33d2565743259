project(
  'hoplax',
  'cpp',
  version: '0.2.0',
  meson_version: '>= 1.0',
  default_options: [
    'cpp_std=c++20',
    'optimization=2',
    'debug=false',
    'warning_level=2',
    'b_ndebug=true',
    # Most of a file's compile time goes on headers and templates that its neighbours use too, so
    # many are compiled as one unit. Names in a unit's unnamed namespaces must therefore differ.
    'unity=on',
    'unity_size=100',
  ],
)

add_project_arguments(
  '-Wshadow=local',
  # GCC 12 raises these two for sound uses of std::optional and std::string.
  '-Wno-maybe-uninitialized',
  '-Wno-restrict',
  # Designated initialisers leave out the members that keep their defaults.
  '-Wno-missing-field-initializers',
  # Or else position-independent code could not inline a function of its own file.
  '-fno-semantic-interposition',
  '-DHOPLAX_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp',
)

root = include_directories('.')

compiler = meson.get_compiler('cpp')
if compiler.get_id() == 'gcc'
  # GCC spends a tenth of its time collecting garbage. With this it needs up to 1.5 GB instead.
  add_project_arguments('--param=ggc-min-heapsize=1000000', language: 'cpp')
endif

# Optimising takes time to compile. What a benchmark measures for each packet or row is `hot`, what
# else it measures is `warm`, and the rest is `cold`.
is_optimised = get_option('optimization') in ['2', '3']
hot = []
warm = is_optimised ? ['optimization=1'] : []
cold = is_optimised ? ['optimization=g'] : []

alsa = dependency('alsa')
asio = dependency('boost', version: '>= 1.81', include_type: 'system')
cli11 = dependency('CLI11', include_type: 'system')
dpdk = declare_dependency(
  dependencies: dependency('libdpdk', version: '>= 22.11', include_type: 'system'),
  # DPDK's -march would also tune for a processor of 2008, with a bit scan that stalls today's.
  # To hear that vfio-pci wants a device back, and to read a NIC's clock, are experimental calls.
  compile_args: ['-mtune=generic', '-DALLOW_EXPERIMENTAL_API'],
)
eigen = dependency('eigen3', include_type: 'system')
fmt = dependency('fmt')
json = dependency('nlohmann_json')
lzma = dependency('liblzma')
mnl = dependency('libmnl')
opus = dependency('opus', include_type: 'system')
pcap = dependency('libpcap')
pugixml = dependency('pugixml')
sndfile = dependency('sndfile')
spandsp = dependency('spandsp')
speexdsp = dependency('speexdsp')
srtp = dependency('libsrtp2')
threads = dependency('threads')
toml = dependency('tomlplusplus')
zlib = dependency('zlib')
zstd = dependency('libzstd')

subdir('ipopt')
subdir('os')
subdir('text')
subdir('dataplane')
subdir('control')
subdir('tools')

base_units = {
  'base': [hot, ipopt_sources + os_sources + text_sources + portable_sources],
  'text-libraries': [cold, text_library_sources],
}

# Each library has its units, the libraries above it that it uses, and the outside ones that it needs.
lib = {}
foreach name, row : {
  'base': [base_units, [], [cli11, fmt, json, lzma, pcap, threads, toml, zlib, zstd]],
  'dataplane': [{'dataplane': [hot, dataplane_sources]}, ['base'], [dpdk]],
  'control': [control_units, ['base'], [asio, mnl]],
  'daemon': [daemon_units, ['control', 'dataplane'], []],
  'tools': [tools_units, ['control'], [pugixml]],
  'hub': [{'hub': [cold, hub_sources]}, ['tools'], []],
  # As one unit, the models would take too long to compile after a change.
  'model': [{'model': [hot + ['unity_size=6'], model_sources]}, ['tools'], [eigen]],
  'load-portable': [{'load-portable': [hot, load_portable_sources]}, ['tools'], []],
  'load': [{'load': [hot, load_sources]}, ['load-portable', 'dataplane'], []],
  'talk': [{'talk': [hot, talk_sources]}, ['tools'], [alsa, opus, sndfile, spandsp, speexdsp, srtp]],
}
  needs = row[2]
  foreach used : row[1]
    needs += lib[used]
  endforeach
  archives = []
  foreach unit, its : row[0]
    archives += static_library(unit, its[1], override_options: its[0], dependencies: needs)
  endforeach
  lib += {name: declare_dependency(link_with: archives, include_directories: root, dependencies: needs)}
endforeach

hoplax = executable(
  'hoplax',
  cli_sources,
  dependencies: lib['tools'],
  override_options: cold,
  install: true,
)

hoplaxd = executable(
  'hoplaxd',
  'control/main.cpp',
  dependencies: lib['daemon'],
  override_options: cold,
  install: true,
  install_dir: get_option('sbindir'),
)

hoplax_load = executable(
  'hoplax-load',
  load_cli_sources,
  dependencies: lib['load'],
  override_options: cold,
  install: true,
)

hoplax_talk = executable(
  'hoplax-talk',
  talk_cli_sources,
  dependencies: lib['talk'],
  override_options: cold,
  install: true,
)

hoplax_model = executable(
  'hoplax-model',
  'tools/cli/model.cpp',
  dependencies: lib['model'],
  override_options: cold,
  install: true,
)

hub_demo = executable('hub-demo', 'tools/hub/main.cpp', dependencies: lib['hub'], override_options: cold)

subdir('share')

# All that is installed.
alias_target('product', hoplaxd, hoplax, hoplax_load, hoplax_model, hoplax_talk, libhoplax, manual_pages)

if get_option('tests')
  subdir('tests')
endif
