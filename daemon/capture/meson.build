capture_dep = declare_dependency(dependencies: base_dep,
  link_with: static_library('capture', 'capture.c', dependencies: base_dep))
