# Apart from the rest, so that its tests can put a scripted MAC behind it.
traffic_lib = static_library('traffic',
  files('echo.c', 'setup.c', 'traffic/end.c', 'traffic/ledger.c', 'traffic/packet.c', 'traffic/traffic.c'),
  dependencies: [base_dep, jansson_dep])

lab_deps = [station_dep, air_dep, config_dep]
lab_dep = declare_dependency(dependencies: lab_deps,
  link_with: static_library('lab', files('network.c', 'node.c', 'run.c', 'simulator.c'),
    link_with: traffic_lib, dependencies: lab_deps))
