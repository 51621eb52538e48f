cli_sources += files('export.c', 'members.c', 'restore.c', 'unpack.c')
cli_dependencies += dependency('libzip', include_type: 'system')
