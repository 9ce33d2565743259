prefix = get_option('prefix')
datadir = get_option('datadir')

configure_file(
  input: 'hoplaxd.service',
  output: 'hoplaxd.service',
  configuration: {
    'BINDIR': prefix / get_option('bindir'),
    'SBINDIR': prefix / get_option('sbindir'),
  },
  install_dir: get_option('systemd_unit_dir'),
)

# With the examples, so that installing never writes over a configuration in /etc.
install_data('hoplaxd.toml', install_dir: datadir / 'hoplax/examples')
install_subdir('../examples', install_dir: datadir / 'hoplax')
install_subdir('../docs', install_dir: datadir / 'doc/hoplax', strip_directory: true)
install_data('hoplax.lua', install_dir: datadir / 'hoplax')
install_data('hoplax.bash', rename: 'hoplax', install_dir: datadir / 'bash-completion/completions')

manual_pages = []
foreach page, program : {
  'hoplax.1': hoplax,
  'hoplax-load.1': hoplax_load,
  'hoplax-model.1': hoplax_model,
  'hoplax-talk.1': hoplax_talk,
  'hoplaxd.8': hoplaxd,
}
  section = page.split('.')[1]
  manual_pages += custom_target(
    page,
    output: page,
    command: [program, '--manual-page', section],
    env: {'ASAN_OPTIONS': 'detect_leaks=0'},
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + section,
  )
endforeach
