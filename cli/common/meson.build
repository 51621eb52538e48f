cli_sources += files('locations.c', 'player.c', 'words.c')
