subdir('config')
subdir('station')
