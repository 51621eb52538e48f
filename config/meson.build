# Where alsa-lib looks by itself, the plugin is not named, so that 32-bit programs find their own.
# The "?" gives way to ~/.asoundrc, where `otolith enable` names the plugin of a bundle.
library_line = 'pcm_type.otolith.?lib "@0@"'
plugin_name = 'libasound_module_pcm_otolith.so'
installed_library = library_line.format(alsa_plugin_dir / plugin_name)
if alsa_plugin_dir == system_plugin_dir
  installed_library = '# The plugin is in the folder where alsa-lib looks.'
endif
configure_file(input: 'alsa/50-otolith.conf.in', output: '50-otolith.conf',
               configuration: {'LIBRARY': installed_library}, install_dir: data_dir)
configure_file(input: 'alsa/50-otolith.conf.in', output: 'alsa-from-build.conf',
               configuration: {'LIBRARY': library_line.format(alsa_plugin.full_path())})
configure_file(input: 'alsa/as-default.conf', output: 'as-default.conf', copy: true,
               install_dir: data_dir)
install_data('otolith.conf', 'alsa/default-over-dmix.conf', install_dir: data_dir / 'examples')

# Under any other prefix, `otolith enable` tells ALSA through ~/.asoundrc.
if prefix in ['/usr', '/usr/local']
  install_symlink('50-otolith.conf', pointing_to: data_dir / '50-otolith.conf',
                  install_dir: '/etc/alsa/conf.d')
endif

if pipewire.found()
  configure_file(input: 'pipewire/stand-alone.conf', output: 'stand-alone.conf', copy: true,
                 install_dir: data_dir)
  install_data('pipewire/drop-in.conf', install_dir: data_dir / 'examples')
  configure_file(input: 'pipewire/otolith.service.in', output: 'otolith.service',
                 configuration: {'PROGRAM': prefix / get_option('bindir') / 'otolith'},
                 install_dir: prefix / 'lib' / 'systemd' / 'user')
endif

if get_option('cli')
  datadir = get_option('datadir')
  install_data('completion/otolith.bash', rename: 'otolith',
               install_dir: datadir / 'bash-completion' / 'completions')
  install_data('completion/otolith.zsh', rename: '_otolith',
               install_dir: datadir / 'zsh' / 'site-functions')
  install_data('completion/otolith.fish', install_dir: datadir / 'fish' / 'vendor_completions.d')
endif
