foreach name : ['examples', 'properties']
  test('timing-' + name,
    executable('test_' + name, 'test_' + name + '.c', dependencies: [timing_dep, cmocka_dep]), suite: 'mac')
endforeach
