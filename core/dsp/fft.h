/* Real Fourier transforms, with their bins in order. This is the only door to FFTW. */
#pragma once

#include "base/base.h"

struct fft;

/* Control. The process's plan for a power of two from 32, or NULL without memory. It is never
 * freed. */
const struct fft *fft_get(size_t size);

/* Any thread. Buffers come from alloc_floats(). A spectrum is size / 2 + 1 interleaved complex
 * bins. Neither direction scales, and the inverse destroys its input. */
void fft_forward(const struct fft *fft, const float *signal, float *spectrum);
void fft_inverse(const struct fft *fft, float *spectrum, float *signal);

static inline size_t fft_bins(size_t size)
{
    return size / 2 + 1;
}

/* The floats to allocate for a spectrum: a whole number of the kernels' chunks. */
static inline size_t fft_floats(size_t size)
{
    return round_up(size + 2, 32);
}

static inline float bin_power(const float *spectrum, size_t bin)
{
    return spectrum[2 * bin] * spectrum[2 * bin] + spectrum[2 * bin + 1] * spectrum[2 * bin + 1];
}

/* Control. A plan with one signal and one spectrum to work in. */
struct fft_bench {
    const struct fft *fft;
    size_t size, bins;
    float *signal, *spectrum;
};

int fft_bench_init(struct fft_bench *bench, size_t size);
void fft_bench_free(struct fft_bench *bench);

/* Fills the spectrum from `count` samples, padded with zeros. They may be the bench's own. */
void fft_bench_analyse(struct fft_bench *bench, const float *samples, size_t count);

/* Fills the signal from the spectrum, scaled so that this undoes fft_bench_analyse(). */
void fft_bench_synthesise(struct fft_bench *bench);

/* Fills the spectrum with the minimum-phase response that has the given power in each bin. */
void fft_bench_minimum_phase(struct fft_bench *bench, const float *power);
