mrbsctl = executable('mrbsctl',
  files('delay.c', 'key.c', 'main.c', 'outcome.c', 'remote.c',
    'decode/command.c', 'decode/decoder.c', 'decode/describe.c', 'decode/feed.c', 'decode/listener.c',
    'doctor/command.c', 'doctor/files.c', 'doctor/wakeup.c',
    'reference.c', 'timing/command.c', 'timing/diagram.c', 'timing/view.c'),
  dependencies: [config_dep, engine_dep, client_dep], install: true)
