subdir('device')

isolated = find_program('isolated')
usrp_env = {'UHD_MODULE_PATH': virtual_usrp.full_path(), 'UHD_LOG_CONSOLE_LEVEL': 'fatal'}
bench_lib = static_library('usrp_bench', 'bench.c', dependencies: rig_dep)

foreach name : ['devices', 'loss', 'recovery', 'settings', 'strictness']
  test('usrp-' + name, isolated,
    args: executable('test_usrp_' + name, 'test_' + name + '.c', link_with: bench_lib, dependencies: rig_dep),
    env: usrp_env, depends: virtual_usrp, suite: 'radio', timeout: 240)
endforeach

test('mrbsctl-delay', isolated, args: ['python3', files('test_delay_command.py')],
  env: usrp_env + {'MRBSCTL': mrbsctl.full_path()}, depends: [mrbsctl, virtual_usrp], suite: 'radio', timeout: 120)
