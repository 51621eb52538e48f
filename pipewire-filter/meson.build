# The CLI shares these, for `enable`, `device` and `doctor`.
pipewire_graph = declare_dependency(sources: files('card.c', 'defaults.c', 'graph.c', 'outputs.c'),
                                    include_directories: '.', dependencies: pipewire)

pipewire_module = shared_module('pipewire-module-otolith',
  'apps.c', 'default_sink.c', 'enabled.c', 'follow.c', 'inlet.c', 'mix.c', 'module.c', 'node.c',
  'options.c', 'process.c', 'routing.c', 'sink.c', 'unmixer.c', 'volume.c',
  dependencies: [host, pipewire_graph],
  link_args: plugin_link_args,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: pipewire_module_dir,
)
