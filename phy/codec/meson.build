codec_lib = static_library('codec', files('../cpu.c'), dependencies: base_dep)
codec_dep = declare_dependency(link_with: codec_lib, dependencies: base_dep)
