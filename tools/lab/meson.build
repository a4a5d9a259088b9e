mrbs_lab_sources = files('../common/plot.c', 'experiment.c', 'journey.c', 'main.c', 'options.c', 'output.c',
  'progress.c', 'recording.c', 'report.c', 'sweep.c', 'trace.c',
  'render/charts.c', 'render/csv.c', 'render/html.c', 'render/tables.c', 'render/text.c')
