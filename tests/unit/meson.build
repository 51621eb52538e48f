unit_sources = files(
  'helpers/app.c', 'helpers/compare_kernels.c', 'helpers/rig.c', 'helpers/support.c',
  'helpers/world.c',

  'alsa-plugin/test_fit.c', 'alsa-plugin/test_guest.c', 'alsa-plugin/test_stream.c',
  'cli/track/test_airpods.c', 'cli/track/test_descriptor.c', 'cli/track/test_follower.c',
  'client/test_applies.c', 'client/test_fitting.c',
  'core/base/test_geometry.c',
  'core/dsp/test_convolver.c', 'core/dsp/test_filter_pair.c', 'core/dsp/test_kernels.c',
  'core/dsp/test_rate_converter.c',
  'core/engine/test_changes.c', 'core/engine/test_engine.c',
  'core/prepare/test_ambisonics.c', 'core/prepare/test_stages.c',
  'core/settings/test_settings.c',
  'core/spatial/test_platt.c',
  'host/test_jobs.c', 'host/test_levels.c', 'host/test_threads.c',
  'pipewire-filter/policy/test_rules.c', 'pipewire-filter/policy/test_walks.c',

  '../../cli/track/accessory.c', '../../cli/track/descriptor.c', '../../cli/track/follower.c',
  '../../cli/track/front.c', '../../cli/track/mount.c', '../../cli/track/noses.c',
  '../../cli/track/predictor.c',
)
if get_option('shapes')
  unit_sources += files('core/spread/test_shape_points.c')
endif
# A sanitizer has its own allocator, so these cannot count allocations.
if get_option('b_sanitize') == 'none'
  unit_sources += files(
    'helpers/allocations.c', 'alsa-plugin/test_real_time.c', 'core/engine/test_real_time.c',
  )
endif

fake_card = shared_library('fake_card', 'helpers/fake_card.c', c_args: '-DPIC', dependencies: alsa)
unit_arguments = [
  '-DPLUGIN_PATH="@0@"'.format(alsa_plugin.full_path()),
  '-DFAKE_CARD_PATH="@0@"'.format(fake_card.full_path()),
  '-DDESCRIPTORS_FOLDER="@0@"'.format(meson.current_source_dir() / '../helpers/descriptors'),
]
unit_dependencies = [
  client, sink_policy, alsa, check, declare_dependency(include_directories: ['helpers', '../../cli']),
]
