cli_sources += files(
  'asoundrc.c', 'commands.c', 'device.c', 'doctor.c', 'enable.c', 'findings.c', 'outlet.c',
  'service.c', 'sound_check.c', 'status.c',
)
# `enable` writes the unit that a package installs, for the place where the command is.
unit = import('fs').read(meson.project_source_root() / 'config/pipewire/otolith.service.in')
unit = unit.replace('@PROGRAM@', '%1$s').replace('"', '\\"').replace('\n', '\\n')
configure_file(output: 'unit.h', configuration: {'UNIT_FORMAT': '"@0@"'.format(unit)})

cli_dependencies += sink_files
if pipewire.found()
  cli_sources += files('desktop.c', 'easyeffects.c', 'loudness.c', 'neighbours.c', 'takeover.c')
  cli_dependencies += sink_graph
endif
