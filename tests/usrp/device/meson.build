add_languages('cpp', native: false)

# UHD loads every file under UHD_MODULE_PATH, so that must name this file and not its folder.
virtual_usrp = shared_module('virtual_usrp',
  files('board.cpp', 'medium.c', 'models.cpp', 'module.cpp', 'options.cpp', 'receiver.cpp', 'streamers.cpp',
    'transmitter.cpp'),
  # Full debug information for UHD's templates is slow to build. Traps keep quantising from being vectorised.
  cpp_args: ['-g1', '-fno-trapping-math'],
  override_options: ['cpp_std=c++17'],
  gnu_symbol_visibility: 'hidden', link_args: '-Wl,--exclude-libs,ALL',
  dependencies: [air_client_dep, uhd_dep])
