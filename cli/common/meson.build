cli_sources += files('locations.c', 'player.c', 'program.c', 'words.c')
