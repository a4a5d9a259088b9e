meson.add_install_script('install.sh', meson.current_source_dir(), config_dir)
