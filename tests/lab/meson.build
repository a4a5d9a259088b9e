foreach name : ['capture_file', 'echo', 'traffic']
  test(name, executable('test_' + name, 'test_' + name + '.c', link_with: traffic_lib,
      dependencies: [capture_dep, config_dep, air_dep, cmocka_dep]),
    workdir: meson.current_source_dir(), suite: 'lab')
endforeach
