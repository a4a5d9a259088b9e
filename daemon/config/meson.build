config_deps = [dependency('libconfig'), jansson_dep, mac_dep]
config_lib = static_library('config',
  files('config.c', 'daemon_checks.c', 'diff.c', 'errors.c', 'form.c', 'lab.c', 'network.c', 'recording.c', 'show.c',
    'topology.c', 'schema/addresses.c', 'schema/daemon_table.c', 'schema/lab_tables.c', 'schema/network_table.c',
    'schema/numbers.c', 'schema/reference.c', 'schema/setting.c', 'schema/words.c',
    'text/document.c', 'text/encoding.c', 'text/nearest.c', 'text/source.c', 'text/token.c'),
  # A row of a table leaves out the fields that do not apply to it.
  c_args: '-Wno-missing-field-initializers', dependencies: config_deps)
config_dep = declare_dependency(link_with: config_lib, dependencies: config_deps)
