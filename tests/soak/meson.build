foreach name, suites : {'bad_samples': [], 'soak': ['slow'], 'wraps': ['slow']}
  test(name.replace('_', '-'),
    executable('test_' + name, 'test_' + name + '.c', dependencies: [lab_dep, scripted_dep, cmocka_dep],
      c_args: '-DROUND_PATH="@0@"'.format(meson.current_source_dir() / 'round.conf')),
    suite: ['soak'] + suites, timeout: 600)
endforeach
