udev_dir = prefix / 'lib' / 'udev'
cli_sources += files(
  'accessory.c', 'airpods.c', 'background.c', 'bluetooth.c', 'choice.c', 'commands.c',
  'descriptor.c', 'diagnosis.c', 'follower.c', 'front.c', 'headphones.c', 'kinds.c', 'mount.c',
  'noses.c', 'options.c', 'packets.c', 'predictor.c', 'running.c', 'sensor.c', 'tracker.c', 'udp.c',
)
cli_dependencies += [
  dependency('liblo'),
  dependency('libsystemd', 'libelogind'), # for D-Bus
  declare_dependency(compile_args: '-DUDEV_FOLDER="@0@"'.format(udev_dir)),
]

# udev runs this as root, so it is a program of its own that loads none of the audio libraries.
executable('otolith-head-tracker', 'udev_probe.c', 'descriptor.c',
  include_directories: ['..', core_includes],
  dependencies: cc.find_library('m'),
  install: true,
  install_dir: udev_dir,
)
configure_file(
  input: meson.project_source_root() / 'config' / 'udev' / '70-otolith-head-tracker.rules.in',
  output: '70-otolith-head-tracker.rules',
  configuration: {'PROBE': udev_dir / 'otolith-head-tracker'},
  install_dir: udev_dir / 'rules.d',
)
