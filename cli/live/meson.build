cli_sources += files('commands.c', 'list.c', 'live.c', 'place.c', 'preset.c', 'steps.c')
