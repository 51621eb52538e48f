cli_sources += files(
  'asoundrc.c', 'commands.c', 'device.c', 'doctor.c', 'enable.c', 'findings.c', 'service.c',
  'sound_check.c',
)
# enabled.conf is read in any build, so that `disable` can remove what another build left.
cli_dependencies += declare_dependency(sources: files('../../pipewire-filter/enabled.c'),
                                       include_directories: '../../pipewire-filter')
if pipewire.found()
  cli_sources += files('desktop.c', 'takeover.c')
  cli_dependencies += pipewire_graph
endif
