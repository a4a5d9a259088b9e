project('mrbs', 'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'cpp_std=c++17', 'warning_level=2', 'optimization=3', 'debug=true'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DMRBS_VERSION="@0@"'.format(meson.project_version()),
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
if get_option('tests')
  subdir('tests')
endif
