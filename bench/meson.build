mrbs_bench = executable('mrbs-bench',
  files('../tools/common/plot.c', 'bler.c', 'codec_workloads.c', 'command.c', 'curves.c', 'kernels.c', 'link.c',
    'main.c'),
  dependencies: [codec_dep, jansson_dep], install: true)
