subdir('timing')

foreach name : ['arq', 'groups', 'messages', 'random_trees', 'scale', 'scheduler', 'security', 'tunnels']
  test('mac-' + name.replace('_', '-'),
    executable('test_' + name, 'test_' + name + '.c', dependencies: [scripted_dep, cmocka_dep]),
    suite: name == 'scale' ? ['mac', 'slow'] : 'mac', timeout: 600)
endforeach
