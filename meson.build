project('mrbs', 'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'cpp_std=c++17', 'warning_level=2', 'optimization=3', 'debug=true'])

# An installation in /usr/local still belongs to this host, and looks where the package does.
config_dir = get_option('prefix') / get_option('sysconfdir') / 'mrbs'
if config_dir == '/usr/local/etc/mrbs'
  config_dir = '/etc/mrbs'
endif

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DMRBS_VERSION="@0@"'.format(meson.project_version()),
  '-DMRBS_CONFIG_DIR="@0@"'.format(config_dir),
  # Without these, every complex product and square root carries a library call for its corner cases.
  cc.get_supported_arguments('-fno-math-errno', '-fcx-limited-range'),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla', '-Wformat=2', '-Wundef',
  language: 'c')

root_inc = include_directories('.')
m_dep = cc.find_library('m')
threads_dep = dependency('threads')
fftw_dep = dependency('fftw3f')
liquid_dep = cc.find_library('liquid', has_headers: 'liquid/liquid.h')
jansson_dep = dependency('jansson')

subdir('base')
subdir('mac')
subdir('phy')
subdir('radio')
subdir('daemon')
subdir('tools')
subdir('bench')
subdir('tools/manual')
subdir('etc')
subdir('systemd')
if get_option('tests')
  subdir('tests')
endif
