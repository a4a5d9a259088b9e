subdir('deadline')
subdir('scripted')

# The modem's tests use these too.
modem_figures_deps = [phy_dep, air_dep]
modem_figures_lib = static_library('modem_figures',
  files('modem/detection.c', 'modem/loss.c', 'modem/purity.c', 'modem/rig.c'), dependencies: modem_figures_deps)
modem_figures_dep = declare_dependency(link_with: modem_figures_lib, dependencies: modem_figures_deps)

mrbs_bench = executable('mrbs-bench',
  files('../tools/common/plot.c', 'air.c', 'bler.c', 'chain_workloads.c', 'codec_workloads.c', 'command.c', 'curves.c',
    'deadline/deadline.c', 'kernels.c', 'link.c', 'load_workloads.c', 'main.c', 'modem/receiver.c', 'modem/tiles.c',
    'scheduler.c'),
  dependencies: [phy_dep, deadline_dep, modem_figures_dep, scripted_dep, jansson_dep], install: true)
