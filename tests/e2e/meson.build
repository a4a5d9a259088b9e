e2e_env = {
  'MRBSD': mrbsd.full_path(),
  'MRBSCTL': mrbsctl.full_path(),
  'MRBS_LAB': mrbs_lab.full_path(),
  'VIRTUAL_USRP': virtual_usrp.full_path(),
  'MRBS_TEST_CACHE': meson.current_build_dir(),
  'PYTHONDONTWRITEBYTECODE': '1',
}

# Whether each needs namespaces, and its other suites.
foreach name, needs : {
  'bring_up.Guide': [true, ['slow']],
  'command': [false, []],
  'decode.Daemons': [false, []],
  'decode.Reception': [false, []],
  'decode.Refusals': [false, []],
  'demo': [false, ['slow']],
  'doctor': [false, []],
  'monitoring.Control': [false, []],
  'monitoring.Files': [false, ['threads']],
  'monitoring.Http': [false, []],
  'monitoring.Page': [false, ['slow']],
  'service.Journal': [true, []],
  'service.Notify': [false, []],
  'service.Radio': [true, []],
  'service.Reload': [false, ['threads']],
  'traffic.ThroughRelay': [true, ['slow']],
  'traffic.Keys': [true, []],
  'traffic.Refusals': [true, ['threads']],
  'traffic.Routing': [true, []],
  'usrp.Devices': [true, ['slow']],
  'usrp.Faults': [true, ['slow']],
  'usrp.RelayFaults': [true, ['slow']],
}
  command = [find_program('python3').full_path(), '-m', 'unittest', 'test_' + name]
  test('e2e-' + name, needs[0] ? isolated : find_program('env'), args: command, env: e2e_env,
    depends: [mrbsd, mrbsctl, mrbs_lab, virtual_usrp], workdir: meson.current_source_dir(),
    suite: ['e2e'] + needs[1], timeout: 600)
endforeach
