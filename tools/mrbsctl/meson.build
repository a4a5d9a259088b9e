mrbsctl = executable('mrbsctl',
  files('key.c', 'main.c', 'outcome.c', 'remote.c',
    'reference.c', 'timing/command.c', 'timing/diagram.c', 'timing/view.c'),
  dependencies: [config_dep, client_dep], install: true)
