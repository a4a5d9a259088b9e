subdir('timing')
