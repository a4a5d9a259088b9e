test('histogram', executable('test_histogram', 'test_histogram.c', dependencies: [base_dep, cmocka_dep]),
  suite: 'base')
test('handover', executable('test_handover', 'test_handover.c', dependencies: [base_dep, cmocka_dep]),
  suite: ['base', 'threads'])
test('pool', executable('test_pool', 'test_pool.c', dependencies: [base_dep, cmocka_dep]),
  suite: ['base', 'threads'])
foreach name : ['bits', 'burst', 'cell', 'rng', 'sample_ring']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [base_dep, cmocka_dep]), suite: 'base')
endforeach
