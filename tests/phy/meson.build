subdir('codec')
subdir('modem')
