mrbsctl = executable('mrbsctl',
  files('delay.c', 'key.c', 'main.c', 'outcome.c', 'remote.c',
    'reference.c', 'timing/command.c', 'timing/diagram.c', 'timing/view.c'),
  dependencies: [config_dep, radio_dep, client_dep], install: true)
