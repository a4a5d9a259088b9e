test('air', executable('test_air', 'test_air.c', dependencies: [air_dep, cmocka_dep]), suite: 'radio')

rig_dep = declare_dependency(
  link_with: static_library('rig', 'rig.c', dependencies: [radio_dep, cmocka_dep]),
  dependencies: [radio_dep, cmocka_dep])

foreach name : ['resampler', 'sigmf', 'virtual', 'wire']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: rig_dep),
    suite: name in ['sigmf', 'virtual'] ? ['radio', 'threads'] : 'radio', timeout: 120)
endforeach
