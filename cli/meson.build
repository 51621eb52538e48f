cli_sources = files(
  'asoundrc.c', 'doctor.c', 'enable.c', 'help.c', 'live.c', 'locations.c', 'main.c', 'packets.c',
  'player.c', 'reader.c', 'render.c', 'scene.c', 'scene_file.c', 'service.c', 'sound_check.c',
  'track.c', 'words.c', 'writer.c',
  'mixer/input.c', 'mixer/mixer.c', 'mixer/panels.c', 'mixer/screen.c', 'mixer/session.c',
  'mixer/views.c',
)
liblo = dependency('liblo')
cli_dependencies = [core, alsa, liblo, dependency('ncursesw')]
if pipewire.found()
  cli_sources += files('desktop.c', 'takeover.c')
  cli_dependencies += pipewire_graph
endif

cli = executable('otolith', cli_sources,
  c_args: [
    '-DOTOLITH_PIPEWIRE=@0@'.format(pipewire.found().to_int()),
    '-DDATA_FOLDER="@0@"'.format(data_dir),
    '-DMODULE_FOLDER="@0@"'.format(pipewire_module_dir),
    '-DSYSTEM_MODULE_FOLDER="@0@"'.format(system_module_dir),
  ],
  dependencies: cli_dependencies,
  install: true,
)
