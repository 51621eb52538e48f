# What the ALSA plugin, the PipeWire module and the command's players share.
host = declare_dependency(
  link_with: static_library('otolith-host',
    'devices.c', 'host.c', 'job.c', 'protocol.c', 'queue.c', 'requests.c', 'server.c', 'state.c', 'titles.c',
    include_directories: '..',
    dependencies: core,
    gnu_symbol_visibility: 'hidden',
  ),
  include_directories: '..',
  dependencies: core,
)
