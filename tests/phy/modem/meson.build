modem_fixture = static_library('modem_fixture', 'fixture.c', dependencies: [modem_figures_dep, cmocka_dep])
foreach name : ['coded', 'contract', 'dsp', 'figures', 'sync', 'uplink']
  test('modem-' + name,
    executable('test_' + name, 'test_' + name + '.c', link_with: modem_fixture,
      dependencies: [modem_figures_dep, cmocka_dep]),
    suite: name == 'figures' ? ['phy', 'slow'] : 'phy', timeout: 180)
endforeach
