foreach unit, values : {
  'mrbsd.service': ['mrbs station', 'mrbsd', 'mrbs'],
  'mrbsd@.service': ['mrbs station %i', '%i', 'mrbs/%i'],
}
  configure_file(input: 'mrbsd.service.in', output: unit,
    configuration: {
      'description': values[0],
      'config': config_dir / values[1] + '.conf',
      'runtime': values[2],
      'bindir': get_option('prefix') / get_option('bindir'),
    },
    install_dir: get_option('rootlibdir') / 'systemd/system')
endforeach

configure_file(input: 'tmpfiles.conf.in', output: 'mrbs.conf', configuration: {'config_dir': config_dir},
  install_dir: 'lib/tmpfiles.d')
install_data('sysusers.conf', rename: 'mrbs.conf', install_dir: 'lib/sysusers.d')
install_data('70-mrbs.rules', install_dir: get_option('rootlibdir') / 'udev/rules.d')
