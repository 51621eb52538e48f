# None of these needs PipeWire. The command reads enabled.conf in any build, so that `disable` can
# remove what another build left.
sink_files = declare_dependency(sources: 'enabled.c', include_directories: '.')
sink_policy = declare_dependency(
  sources: [
    'policy/chain.c', 'policy/default_sink.c', 'policy/follow.c', 'policy/policy.c', 'policy/volume.c',
  ],
  include_directories: '.',
)
if not pipewire.found()
  subdir_done()
endif

# The command links this too, for `enable`, `device` and `doctor`.
sink_graph = declare_dependency(
  link_with: static_library('otolith-graph',
    'graph/card.c', 'graph/chains.c', 'graph/defaults.c', 'graph/graph.c', 'graph/outputs.c',
    'graph/pins.c', 'graph/wire.c',
    dependencies: [core, pipewire],
    gnu_symbol_visibility: 'hidden',
  ),
  include_directories: '.',
  dependencies: pipewire,
)

pipewire_module = shared_module('pipewire-module-otolith',
  'audio/cycle.c', 'audio/filter.c', 'audio/links.c', 'audio/monitor.c', 'audio/sink.c',
  'apps.c', 'connection.c', 'identity.c', 'module.c', 'options.c', 'quirks.c', 'session.c', 'store.c',
  dependencies: [host, sink_files, sink_graph, sink_policy],
  link_args: plugin_link_args,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: pipewire_module_dir,
)
