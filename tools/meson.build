subdir('mrbsctl')

subdir('lab')
mrbs_lab = executable('mrbs-lab', mrbs_lab_sources, dependencies: [lab_dep, capture_dep, sigmf_dep], install: true)
install_data('wireshark/mrbs.lua', install_dir: get_option('datadir') / 'mrbs')
