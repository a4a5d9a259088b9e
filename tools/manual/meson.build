pages = {'mrbsd.8': mrbsd, 'mrbsd.conf.5': mrbsctl, 'mrbsctl.1': mrbsctl, 'mrbs-lab.1': mrbs_lab,
  'mrbs-bench.1': mrbs_bench}
manual_pages = []
foreach page, program : pages
  manual_pages += custom_target(page, input: ['make_page.py', page + '.in'], output: page,
    command: [find_program('python3'), '@INPUT0@', program, '@INPUT1@', '@OUTPUT@'],
    install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
endforeach

completion_dir = get_option('datadir') / 'bash-completion/completions'
install_data('completion.bash', rename: 'mrbsd', install_dir: completion_dir)
foreach program : ['mrbsctl', 'mrbs-lab', 'mrbs-bench']
  install_symlink(program, pointing_to: 'mrbsd', install_dir: completion_dir)
endforeach
