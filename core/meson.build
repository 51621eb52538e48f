core_includes = include_directories('.', 'include')
core_libraries = [
  dependency('threads'),
  dependency('fftw3f'),
  cc.find_library('fftw3f_threads'),
  dependency('libmysofa'),
  dependency('qhull_r'),
  dependency('sndfile'),
  dependency('soxr'),
  dependency('libcjson'),
  cc.find_library('m'),
]

# A folder includes only those before it in this list.
core_sources = []
subdir('base')
subdir('text')
subdir('settings')
subdir('dsp')
subdir('hrtf')
subdir('headphones')
subdir('spatial')
subdir('prepare')
subdir('spread')
subdir('room')
subdir('ambience')
subdir('engine')

tiers = {}
if host_machine.cpu_family().startswith('x86')
  tiers = {
    'sse2': ['-msse2', '-mno-avx'],
    'avx2': ['-mavx2', '-mfma', '-mno-avx512f'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mfma'],
  }
elif host_machine.cpu_family() == 'aarch64'
  tiers = {'neon': []}
endif
kernel_tiers = []
foreach name, flags : tiers
  kernel_tiers += static_library('kernels_' + name, 'dsp/kernels_vector.c',
    c_args: flags + ['-ffp-contract=fast'],
    include_directories: core_includes,
    gnu_symbol_visibility: 'hidden',
  )
endforeach

# The plugins and the CLI link this, so each carries only what it uses and runs from any prefix.
core_static = static_library('otolith-core', core_sources,
  link_whole: kernel_tiers,
  include_directories: core_includes,
  dependencies: core_libraries,
  gnu_symbol_visibility: 'hidden',
)
core = declare_dependency(
  link_with: core_static,
  include_directories: core_includes,
  dependencies: core_libraries,
)

# A plugin exports only its entry points. It is never unmapped, because FFTW's planner, which the
# whole process shares, keeps pointers into what the plugin loaded.
plugin_link_args = ['-Wl,--exclude-libs,ALL', '-Wl,-z,nodelete']

libotolith = shared_library('otolith',
  link_whole: core_static,
  dependencies: core_libraries,
  link_args: '-Wl,-z,nodelete',
  version: meson.project_version(),
  soversion: '0',
  install: true,
)
public_api = declare_dependency(link_with: libotolith, include_directories: 'include')
install_headers('include/otolith.h')
import('pkgconfig').generate(
  name: 'otolith',
  description: 'Spatial audio for headphones',
  libraries: ['-L${libdir}', '-lotolith'],
)
