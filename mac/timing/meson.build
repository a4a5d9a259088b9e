timing_lib = static_library('timing', files('timing.c'), dependencies: base_dep)
timing_dep = declare_dependency(link_with: timing_lib, dependencies: base_dep)
