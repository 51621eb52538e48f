# What the command, its mixer and the window share to follow and change the running hosts.
client = declare_dependency(
  link_with: static_library('otolith-client',
    'applies.c', 'errands.c', 'fitting.c', 'links.c', 'picture.c', 'remote.c', 'reports.c',
    include_directories: '..',
    dependencies: host,
    gnu_symbol_visibility: 'hidden',
  ),
  include_directories: '..',
  dependencies: host,
)
