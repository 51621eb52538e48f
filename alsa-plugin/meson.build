alsa_plugin = shared_module('asound_module_pcm_otolith',
  'channel_map.c', 'flow.c', 'open.c', 'samples.c', 'setup.c',
  c_args: '-DPIC',
  dependencies: [core, alsa],
  link_args: plugin_link_args,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: alsa_plugin_dir,
)
