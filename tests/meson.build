cmocka_dep = dependency('cmocka')

subdir('base')
subdir('mac')
subdir('phy')
subdir('radio')
subdir('daemon')
subdir('tools')
subdir('lab')
