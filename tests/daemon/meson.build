subdir('config')

foreach name : ['limits', 'parsers', 'router']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [daemon_dep, cmocka_dep]),
    suite: 'daemon')
endforeach

test('engine', executable('test_engine', 'test_engine.c', dependencies: [engine_dep, cmocka_dep]),
  suite: ['daemon', 'threads'], timeout: 300)

# It brings its own malloc, as a sanitizer does.
if get_option('b_sanitize') == 'none'
  wrapped = []
  foreach name : ['grid_demodulate', 'host_step', 'interface_open', 'radio_maintain', 'radio_receive',
      'radio_send']
    wrapped += '-Wl,--wrap=' + name
  endforeach
  test('realtime', executable('test_realtime', 'test_realtime.c', 'tripwire.c', link_args: wrapped,
      dependencies: [daemon_dep, cmocka_dep]),
    workdir: meson.project_source_root(), suite: 'daemon', timeout: 300)
endif
