codec_test_lib = static_library('codec_test', 'support/channel.c', 'support/levels.c', 'support/plain_ctc.c',
  dependencies: [codec_dep, cmocka_dep])

codec_tests = {
  'burst': [],
  'checks': [],
  'control': [],
  'ctc': [],
  'mapping': [],
  'vectors': [meson.project_source_root() / '../shared/vectors/ctc-received.txt'],
}
foreach name, args : codec_tests
  test('codec-' + name,
    executable('test_' + name, 'test_' + name + '.c', link_with: codec_test_lib,
      dependencies: [codec_dep, cmocka_dep]),
    args: args, suite: 'phy', timeout: 300)
endforeach
