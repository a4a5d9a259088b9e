subdir('mrbsctl')

subdir('lab')
if is_variable('mac_dep')
mrbs_lab = executable('mrbs-lab', mrbs_lab_sources, dependencies: [lab_dep, capture_dep], install: true)
endif
install_data('wireshark/mrbs.lua', install_dir: get_option('datadir') / 'mrbs')
