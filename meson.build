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
    # each library is compiled as one unit. Names in its unnamed namespaces must therefore differ.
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
dpdk = dependency('libdpdk', version: '>= 22.11', include_type: 'system')
eigen = dependency('eigen3', include_type: 'system')
fmt = dependency('fmt')
json = dependency('nlohmann_json')
lzma = dependency('liblzma')
mnl = dependency('libmnl')
opus = dependency('opus', include_type: 'system')
pcap = dependency('libpcap')
sndfile = dependency('sndfile')
spandsp = dependency('spandsp')
speexdsp = dependency('speexdsp')
srtp = dependency('libsrtp2')
threads = dependency('threads')
toml = dependency('tomlplusplus')
zlib = dependency('zlib')
zstd = dependency('libzstd')

# Each folder's library uses only those before it.
subdir('ipopt')
subdir('os')
subdir('text')
subdir('dataplane')
subdir('control')
subdir('tools')

hoplaxd = executable(
  'hoplaxd',
  'control/main.cpp',
  dependencies: daemon_dep,
  override_options: cold,
  install: true,
  install_dir: get_option('sbindir'),
)

hoplax = executable(
  'hoplax',
  cli_sources,
  dependencies: tools_dep,
  override_options: cold,
  install: true,
)

hoplax_load = executable(
  'hoplax-load',
  load_cli_sources,
  dependencies: load_dep,
  override_options: cold,
  install: true,
)

hoplax_talk = executable(
  'hoplax-talk',
  talk_cli_sources,
  dependencies: talk_dep,
  override_options: cold,
  install: true,
)

hoplax_model = executable(
  'hoplax-model',
  'tools/cli/model.cpp',
  dependencies: model_dep,
  override_options: cold,
  install: true,
)

subdir('share')

# All that is installed.
alias_target('product', hoplaxd, hoplax, hoplax_load, hoplax_model, hoplax_talk, libhoplax, manual_pages)

if get_option('tests')
  subdir('tests')
endif
