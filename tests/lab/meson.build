foreach name : ['capture_file', 'echo', 'traffic']
  test(name, executable('test_' + name, 'test_' + name + '.c', link_with: traffic_lib,
      dependencies: [capture_dep, config_dep, air_dep, cmocka_dep]),
    workdir: meson.current_source_dir(), suite: 'lab')
endforeach

test('simulator', executable('test_simulator', 'test_simulator.c', dependencies: [lab_dep, cmocka_dep]),
  workdir: meson.current_source_dir(), suite: ['lab', 'threads'], timeout: 120)

python = find_program('python3')
lab_env = {'MRBS_LAB': mrbs_lab.full_path(), 'MRBSCTL': mrbsctl.full_path(), 'PYTHONDONTWRITEBYTECODE': '1'}
foreach name, suites : {
  'capture': [],
  'cell.Crowd': ['slow'],
  'cell.Events': ['slow'],
  'cell.Flows': [],
  'cell.Groups': ['slow'],
  'cell.PoorLinks': [],
  'cell.Repeatability': ['threads'],
  'cell.Sharing': [],
  'cell.Throughput': ['slow'],
  'command': [],
  'impairments': [],
  'paths': ['slow'],
  'timing.Everything': ['slow'],
  'timing.Sample': [],
}
  test(name, python, args: ['-m', 'unittest', 'test_' + name], env: lab_env,
    depends: [mrbs_lab, mrbsctl], workdir: meson.current_source_dir(), suite: ['lab'] + suites, timeout: 900)
endforeach
