test('air', executable('test_air', 'test_air.c', dependencies: [air_dep, cmocka_dep]), suite: 'radio')
