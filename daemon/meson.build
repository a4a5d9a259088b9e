subdir('config')
subdir('station')
subdir('lab')
subdir('capture')
subdir('engine')

# What mrbsctl shares with the daemon.
client_deps = [base_dep, jansson_dep]
client_dep = declare_dependency(dependencies: client_deps,
  link_with: static_library('client',
    files('control/request.c', 'control/socket.c', 'keys/file.c', 'keys/keys.c', 'monitor/text.c', 'net/ip.c'),
    dependencies: client_deps))

embed = [find_program('python3'), files('monitor/page/embed.py')]
page_source = custom_target('page', output: 'page.c',
  input: files('monitor/page/index.html', 'monitor/page/page.css', 'monitor/page/page.js'),
  command: [embed, 'daemon/monitor/page/page.h', '@OUTPUT@', '@INPUT@'])

daemon_deps = [client_dep, engine_dep, lab_dep, capture_dep, dependency('libsystemd'),
  dependency('libmicrohttpd')]
daemon_dep = declare_dependency(dependencies: daemon_deps,
  link_with: static_library('daemon', page_source,
    files('control/server.c', 'log/log.c',
      'host/host.c', 'host/packets.c', 'host/settings.c', 'host/snapshot.c',
      'monitor/http.c', 'monitor/live.c', 'monitor/metrics.c', 'monitor/monitor.c', 'monitor/report.c',
      'net/interface.c', 'net/router.c', 'net/tun.c',
      'service/assemble.c', 'service/commands.c', 'service/files.c', 'service/loop.c', 'service/options.c',
      'service/reload.c', 'service/setup.c', 'service/watch.c'),
    dependencies: daemon_deps))

mrbsd = executable('mrbsd', 'main.c', dependencies: daemon_dep, install: true)
