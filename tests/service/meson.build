test('installed', find_program('python3'), args: files('test_installed.py'),
  env: {'BUILD_ROOT': meson.project_build_root()}, depends: manual_pages, suite: ['service', 'slow'], timeout: 120)
