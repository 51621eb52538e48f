core_sources += files(
  'derived.c', 'kept.c', 'keys.c', 'last_good.c', 'presets.c', 'remembered.c', 'rules.c',
  'settings.c', 'table.c', 'table_file.c',
)
