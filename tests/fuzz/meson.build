# What each target links, and how many damaged inputs the ordinary tests give it.
fuzz_targets = {
  'cell': [scripted_dep, 5],
  'config': [config_dep, 2000],
  'control': [client_dep, 10000],
  'entry': [mac_dep, 20000],
  'keys': [client_dep, 10000],
  'maps': [mac_dep, 50000],
  'pdus': [mac_dep, 10000],
  'reports': [mac_dep, 10000],
  'sigmf': [sigmf_dep, 10000],
  'tunnels': [mac_dep, 5000],
  'wire': [air_client_dep, 50000],
}

fuzzers = []
foreach name, target : fuzz_targets
  source = files('targets' / name + '.c')
  replay = executable('replay_' + name, source, 'replay.c', dependencies: target[0])
  test('fuzz-' + name, replay, args: [files('corpus' / name + '.txt'), target[1].to_string()],
    suite: 'fuzz', timeout: 300)
  # ./dev fuzz configures such a build.
  if '-fsanitize=fuzzer-no-link' in get_option('c_args')
    fuzzers += [replay, executable('fuzz_' + name, source, dependencies: target[0], link_args: '-fsanitize=fuzzer')]
  endif
endforeach
if fuzzers.length() > 0
  alias_target('fuzzers', fuzzers)
endif
