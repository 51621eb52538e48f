cli_sources += files('input.c', 'mixer.c', 'panels.c', 'screen.c', 'views.c')
cli_dependencies += dependency('ncursesw')
