/* A real signal is transformed as half as many complex numbers, and the result untangled. FFTW's
 * own real transforms take twice as long to run, and thirty times as long to plan. */
#include "dsp/fft.h"

#include <fftw3.h>
#include <pthread.h>

#include "dsp/kernels.h"

enum { LEAST_ORDER = 5, LARGEST_ORDER = 24 };

struct fft {
    fftwf_plan forward, inverse;
    size_t half;
    float *twiddles; /* the forward ones, and then their conjugates */
};

static void fill_twiddles(const struct fft *fft)
{
    for (size_t i = 0; i < fft->half; i += 2) {
        const double angle = M_PI / 2 * (double)i / (double)fft->half;
        fft->twiddles[i] = fft->twiddles[fft->half + i] = (float)(0.5 - 0.5 * sin(angle));
        fft->twiddles[fft->half + i + 1] = (float)(0.5 * cos(angle));
        fft->twiddles[i + 1] = -fft->twiddles[fft->half + i + 1];
    }
}

/* Plans are estimated, not measured: measuring takes too long for opening a PCM, and could pick
 * another algorithm, with other rounding, on each run. */
static bool plan(struct fft *fft, size_t size)
{
    fftwf_complex *in = alloc_aligned(size, sizeof(float)),
                  *out = alloc_aligned(size, sizeof(float));
    fft->half = size / 2;
    if (in && out && (fft->twiddles || (fft->twiddles = alloc_floats(size))) &&
        memory_is_free(2 * size * sizeof(float))) {
        fill_twiddles(fft);
        /* The planner belongs to the whole process, and the host may be using it too. */
        fftwf_make_planner_thread_safe();
        fft->forward = fftwf_plan_dft_1d((int)fft->half, in, out, FFTW_FORWARD, FFTW_ESTIMATE);
        fft->inverse = fftwf_plan_dft_1d((int)fft->half, in, out, FFTW_BACKWARD, FFTW_ESTIMATE);
    }
    free(in);
    free(out);
    return fft->forward && fft->inverse;
}

static pthread_mutex_t planning = PTHREAD_MUTEX_INITIALIZER;

static void lock_plans(void)
{
    pthread_mutex_lock(&planning);
}

static void unlock_plans(void)
{
    pthread_mutex_unlock(&planning);
}

/* A child that was forked in the middle of planning would find the lock held for ever. */
__attribute__((constructor)) static void survive_fork(void)
{
    pthread_atfork(lock_plans, unlock_plans, unlock_plans);
}

const struct fft *fft_get(size_t size)
{
    static struct fft plans[LARGEST_ORDER + 1];
    const int order = __builtin_ctzll(size);
    if (order < LEAST_ORDER || order > LARGEST_ORDER)
        return NULL;

    struct fft *fft = &plans[order];
    lock_plans();
    const bool ready = (fft->forward && fft->inverse) || plan(fft, size);
    unlock_plans();
    return ready ? fft : NULL;
}

static void untangle(const struct fft *fft, float *spectrum, const float *twiddles, float gain)
{
    dsp->untangle(spectrum, twiddles, gain, fft->half);
    spectrum[fft->half] *= gain; /* The middle bin is its own mirror. */
    spectrum[fft->half + 1] *= -gain;
}

void fft_forward(const struct fft *fft, const float *signal, float *spectrum)
{
    /* FFTW leaves its input alone, though its prototype does not say so. */
    fftwf_execute_dft(fft->forward, (fftwf_complex *)signal, (fftwf_complex *)spectrum);
    memcpy(spectrum + 2 * fft->half, spectrum, sizeof(fftwf_complex));
    untangle(fft, spectrum, fft->twiddles, 1);
}

void fft_inverse(const struct fft *fft, float *spectrum, float *signal)
{
    spectrum[1] = spectrum[2 * fft->half + 1] = 0;
    untangle(fft, spectrum, fft->twiddles + fft->half, 2);
    fftwf_execute_dft(fft->inverse, (fftwf_complex *)spectrum, (fftwf_complex *)signal);
}

int fft_bench_init(struct fft_bench *bench, size_t size)
{
    *bench = (struct fft_bench){fft_get(size), size, fft_bins(size), alloc_floats(size + OVERREAD),
                                alloc_floats(fft_floats(size))};
    if (bench->fft && bench->signal && bench->spectrum)
        return 0;
    fft_bench_free(bench);
    return -ENOMEM;
}

void fft_bench_free(struct fft_bench *bench)
{
    free_floats(bench->signal, bench->size);
    free_floats(bench->spectrum, bench->size);
    *bench = (struct fft_bench){0};
}

void fft_bench_analyse(struct fft_bench *bench, const float *samples, size_t count)
{
    memmove(bench->signal, samples, count * sizeof *samples);
    silence(bench->signal + count, bench->size - count);
    fft_forward(bench->fft, bench->signal, bench->spectrum);
}

void fft_bench_synthesise(struct fft_bench *bench)
{
    fft_inverse(bench->fft, bench->spectrum, bench->signal);
    const float scale = 1 / (float)bench->size;
    for (size_t i = 0; i < bench->size; i++)
        bench->signal[i] *= scale;
}

/* Folds the real cepstrum onto positive times, which keeps the magnitude and makes it causal. */
void fft_bench_minimum_phase(struct fft_bench *bench, const float *power)
{
    float *spectrum = bench->spectrum;
    for (size_t k = 0; k < bench->bins; k++) {
        spectrum[2 * k] = 0.5f * logf(power[k] + 1e-12f);
        spectrum[2 * k + 1] = 0;
    }
    fft_bench_synthesise(bench);
    for (size_t i = 1; i < bench->size / 2; i++)
        bench->signal[i] *= 2;
    fft_bench_analyse(bench, bench->signal, bench->bins);
    for (size_t k = 0; k < bench->bins; k++) {
        const float magnitude = expf(spectrum[2 * k]), phase = spectrum[2 * k + 1];
        spectrum[2 * k] = magnitude * cosf(phase);
        spectrum[2 * k + 1] = magnitude * sinf(phase);
    }
}
