test_sources += files(
  'base/test_geometry.c',
  'control/test_jobs.c', 'control/test_threads.c',
  'dsp/compare_kernels.c', 'dsp/test_convolver.c', 'dsp/test_filter_pair.c', 'dsp/test_kernels.c',
  'engine/rig.c', 'engine/test_changes.c', 'engine/test_engine.c',
  'prepare/test_ambisonics.c',
  'settings/test_settings.c',
  'spatial/test_platt.c',
)
if get_option('shapes')
  test_sources += files('spread/test_shape_points.c')
endif
if counts_allocations
  test_sources += files('engine/test_real_time.c')
endif
