config_fixture = static_library('config_fixture', 'fixture.c', '../../fuzz/targets/config.c',
  dependencies: [config_dep, cmocka_dep])
foreach name : ['daemon', 'lab', 'text', 'values']
  test('config-' + name,
    executable('test_' + name, 'test_' + name + '.c', link_with: config_fixture,
      c_args: '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()), dependencies: [config_dep, cmocka_dep]),
    suite: 'config')
endforeach
