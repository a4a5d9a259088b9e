subdir('config')
subdir('station')
subdir('engine')
