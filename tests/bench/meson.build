maths = cc.find_library('m')
executable('otolith-bench', 'bench.c', 'cases.c',
           dependencies: [public_api, dependency('sndfile'), maths])
executable('host-bench', 'host_bench.c', dependencies: client)
executable('open-bench', 'open_bench.c', dependencies: [alsa, maths])

if get_option('peers')
  add_languages('cpp', native: false)
  executable('fir-bench', 'fir_bench.c', dependencies: maths,
             c_args: ['-march=native', '-ffp-contract=fast'])
  executable('openal-bench', 'openal_bench.c', dependencies: [dependency('openal'), maths])
  executable('zita-bench', 'zita_bench.cc', dependencies: [
    meson.get_compiler('cpp').find_library('zita-convolver'), dependency('fftw3f'), dependency('threads'),
  ])
endif
