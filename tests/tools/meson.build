test('mrbsctl-timing', find_program('python3'), args: files('test_timing.py'),
  env: {'MRBSCTL': mrbsctl.full_path()}, depends: mrbsctl, suite: 'tools')
