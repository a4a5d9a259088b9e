subdir('mrbsctl')
