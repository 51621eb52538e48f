core_sources += files(
  'biquad.c', 'convolver.c', 'delay_line.c', 'fft.c', 'filter_pair.c', 'headroom.c', 'kernels.c',
  'kernels_c.c', 'limiter.c', 'rate_converter.c', 'sinc.c', 'sound.c', 'twiddles.c',
)
