# A folder includes only those before it in this list.
cli_sources = files('help.c', 'main.c')
cli_dependencies = [client, alsa]
subdir('common')
subdir('live')
subdir('import')
subdir('files')
subdir('track')
subdir('mixer')
subdir('setup')
subdir('catalogue')
subdir('backup')

cli_arguments = ['-DOTOLITH_PIPEWIRE=@0@'.format(pipewire.found().to_int())]
foreach folder : ['prefix', 'bindir', 'datadir', 'libdir', 'libexecdir']
  cli_arguments += '-DINSTALL_@0@="@1@"'.format(folder.to_upper(), get_option(folder))
endforeach

cli = executable('otolith', cli_sources,
  c_args: cli_arguments,
  dependencies: cli_dependencies,
  install: true,
)
