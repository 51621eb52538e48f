project('otolith', 'c',
  version: '0.2.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DOTOLITH_VERSION="@0@"'.format(meson.project_version()),
  '-DOTOLITH_SHAPES=@0@'.format(get_option('shapes').to_int()),
  '-fno-math-errno',
  '-ffunction-sections',
  '-fdata-sections',
  cc.get_supported_arguments(
    '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wold-style-definition',
    '-Wformat=2', '-Wvla', '-Wundef', '-Wwrite-strings', '-Wpointer-arith', '-Wfloat-conversion',
    '-Wno-missing-field-initializers',
  ),
  # GCC would clear a slice with `rep stos`, which takes longer to start than memset() to finish.
  cc.get_supported_arguments('-mstringop-strategy=libcall'),
  language: 'c',
)
add_project_link_arguments('-Wl,--gc-sections', language: 'c')
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif
if host_machine.cpu_family() == 'x86'
  add_project_arguments('-msse2', '-mfpmath=sse', language: 'c')
endif

prefix = get_option('prefix')
data_dir = prefix / get_option('datadir') / 'otolith'
alsa = dependency('alsa')
system_plugin_dir = alsa.get_variable('libdir') / 'alsa-lib'
alsa_plugin_dir = prefix / get_option('libdir') / 'alsa-lib'
pipewire = dependency('libpipewire-0.3', version: '>= 0.3.65', include_type: 'system',
                      required: get_option('pipewire'))
pipewire_module_dir = prefix / get_option('libdir') / 'pipewire-0.3'

subdir('core')
subdir('host')
subdir('client')
subdir('alsa-plugin')
subdir('pipewire-filter')
if get_option('cli')
  subdir('cli')
endif
gui_wanted = get_option('gui').require(get_option('cli'), error_message: 'it runs the command')
adwaita = dependency('libadwaita-1', version: '>= 1.2', include_type: 'system', required: gui_wanted)
gtk = dependency('gtk4', version: '>= 4.8', include_type: 'system', required: gui_wanted)
if adwaita.found() and gtk.found()
  subdir('gui')
  subdir('po')
endif
subdir('config')
if get_option('cli') and meson.can_run_host_binaries()
  subdir('man')
endif

check = dependency('check', required: get_option('tests'))
if check.found()
  subdir('tests')
endif
if get_option('fuzz')
  subdir('tests/fuzz')
endif
