scripted_lib = static_library('scripted', files('bed.c', 'medium.c'), dependencies: mac_dep)
scripted_dep = declare_dependency(link_with: scripted_lib, dependencies: mac_dep)
