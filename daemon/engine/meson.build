engine_deps = [station_dep, radio_dep]
engine_dep = declare_dependency(dependencies: engine_deps,
  link_with: static_library('engine',
    files('engine.c', 'overload.c', 'process.c', 'radio.c', 'receive.c', 'thread.c', 'transmit.c'),
    dependencies: engine_deps))
