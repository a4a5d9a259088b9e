foreach name, suites : {'command': ['bench'], 'error_rates': ['bench', 'slow']}
  test('bench-' + name, find_program('python3'), args: ['-B', files('test_' + name + '.py')],
    env: {'MRBS_BENCH': mrbs_bench.full_path()}, depends: mrbs_bench, suite: suites, timeout: 300)
endforeach
