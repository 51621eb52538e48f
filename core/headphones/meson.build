core_sources += files(
  'apo.c', 'apo_filter.c', 'apo_words.c', 'easyeffects.c', 'easyeffects_band.c', 'equaliser.c',
  'filter_file.c', 'fir.c', 'loudness.c', 'section.c', 'tone.c', 'viper.c', 'windows_path.c',
)
