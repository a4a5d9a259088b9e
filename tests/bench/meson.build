foreach name, suites : {'command': ['bench'], 'deadline': ['bench', 'slow'], 'error_rates': ['bench', 'slow']}
  test('bench-' + name, find_program('python3'), args: ['-B', files('test_' + name + '.py')],
    env: {'MRBS_BENCH': mrbs_bench.full_path()}, depends: mrbs_bench, suite: suites, timeout: 300)
endforeach

foreach name : ['replay', 'trace']
  test('deadline-' + name, executable('test_' + name, 'test_' + name + '.c', dependencies: [deadline_dep, cmocka_dep]),
    workdir: meson.project_source_root(), suite: 'bench', timeout: 300)
endforeach
