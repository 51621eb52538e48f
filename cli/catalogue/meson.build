# libcurl and all that it loads would add 7 ms to every command, so a helper has it.
executable('otolith-fetch', 'fetch.c',
  dependencies: dependency('libcurl', version: '>= 7.85', include_type: 'system'),
  install: true,
  install_dir: get_option('libexecdir') / 'otolith',
)

catalogue_sources = files('catalogue.c', 'correction.c', 'names.c', 'search.c')
cli_sources += catalogue_sources + files('commands.c', 'update.c')
