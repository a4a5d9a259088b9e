base_lib = static_library('base',
  files('bits.c', 'burst.c', 'cell.c', 'doorbell.c', 'error.c', 'histogram.c', 'latest.c', 'pool.c', 'ring.c',
    'rng.c', 'sample_ring.c'),
  include_directories: root_inc, dependencies: [m_dep, threads_dep])
base_dep = declare_dependency(link_with: base_lib, include_directories: root_inc,
  dependencies: [m_dep, threads_dep])
