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

core_sources = files(
  'ambience/analysis.c', 'ambience/bus.c', 'ambience/model.c', 'ambience/presets.c',
  'ambience/synthesis.c',
  'base/base.c', 'base/files.c',
  'control/client.c', 'control/host.c', 'control/protocol.c', 'control/requests.c',
  'control/server.c',
  'dsp/biquad.c', 'dsp/convolver.c', 'dsp/delay_line.c', 'dsp/fft.c', 'dsp/filter_pair.c',
  'dsp/kernels.c', 'dsp/kernels_c.c', 'dsp/limiter.c', 'dsp/overlap.c', 'dsp/sinc.c', 'dsp/sound.c',
  'engine/crossfade.c', 'engine/engine.c', 'engine/listener.c', 'engine/render.c',
  'engine/stream.c', 'engine/unmixer.c', 'engine/voice.c', 'engine/voice_build.c',
  'headphones/equaliser.c', 'headphones/filter_file.c',
  'hrtf/bank.c', 'hrtf/cache.c', 'hrtf/mesh.c', 'hrtf/prepare.c', 'hrtf/set.c', 'hrtf/sofa.c',
  'room/room.c', 'room/synthesis.c',
  'settings/derived.c', 'settings/number.c', 'settings/remembered.c', 'settings/rules.c',
  'settings/settings.c', 'settings/table.c', 'settings/table_file.c', 'settings/text.c',
  'settings/unicode.c',
  'spatial/layout.c', 'spatial/motion.c', 'spatial/parametric.c', 'spatial/path.c',
  'spatial/probe.c', 'spatial/propagation.c', 'spatial/segment.c', 'spatial/source.c',
  'spatial/width.c',
)
if get_option('shapes')
  core_sources += files('shape/cues.c', 'shape/points.c', 'shape/shape.c')
endif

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
