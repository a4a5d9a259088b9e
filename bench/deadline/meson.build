default_lab_source = custom_target('default_lab', output: 'default_lab.c',
  input: files('../../etc/labs/deadline.conf'),
  command: [embed, 'bench/deadline/default_lab.h', '@OUTPUT@', '@INPUT@'])

deadline_deps = [engine_dep, lab_dep, jansson_dep]
deadline_dep = declare_dependency(dependencies: deadline_deps,
  link_with: static_library('deadline', default_lab_source,
    files('player.c', 'record.c', 'replay.c', 'report.c', 'tape.c', 'trace.c'), dependencies: deadline_deps))
