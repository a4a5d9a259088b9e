mrbs_bench = executable('mrbs-bench',
  files('../tools/common/plot.c', 'bler.c', 'chain_workloads.c', 'codec_workloads.c', 'command.c', 'curves.c',
    'kernels.c', 'link.c', 'load_workloads.c', 'main.c'),
  dependencies: [phy_dep, jansson_dep], install: true)
