# The air alone, with neither UHD nor ZeroMQ to load. Fused arithmetic would make it differ between hosts.
air_lib = static_library('air',
  files('kernels.c', 'air/air.c', 'air/build.c', 'air/carry.c', 'air/emission.c', 'air/frontend.c',
    'air/hub.c', 'air/link.c', 'air/noise.c'),
  c_args: '-ffp-contract=off', dependencies: [base_dep, liquid_dep])
air_dep = declare_dependency(link_with: air_lib, dependencies: [base_dep, liquid_dep])
