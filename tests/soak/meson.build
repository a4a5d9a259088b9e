test('soak',
  executable('test_soak', 'test_soak.c', dependencies: [lab_dep, cmocka_dep],
    c_args: '-DROUND_PATH="@0@"'.format(meson.current_source_dir() / 'round.conf')),
  suite: ['soak', 'slow'], timeout: 600)
