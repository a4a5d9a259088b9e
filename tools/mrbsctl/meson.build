mrbsctl = executable('mrbsctl',
  files('main.c', 'reference.c', 'timing/command.c', 'timing/diagram.c', 'timing/view.c'),
  dependencies: [config_dep], install: true)
