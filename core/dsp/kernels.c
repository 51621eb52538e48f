/* Chooses the kernels for this CPU, and fills the interpolator's table. */
#include "dsp/kernels.h"

#include <pthread.h>

extern const struct kernels kernels_sse2, kernels_avx2, kernels_avx512, kernels_neon;

const struct kernels *dsp = &kernels_c;
struct sinc_table sinc_table;

/* Keeps the interpolator's error under -60 dB up to three quarters of the band. */
#define KAISER_BETA 6.4

const struct kernels *kernels_tier(unsigned index)
{
    const struct kernels *tiers[4] = {&kernels_c};
    unsigned count = 1;
#if defined(__x86_64__) || defined(__i386__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("sse2"))
        tiers[count++] = &kernels_sse2;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        tiers[count++] = &kernels_avx2;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        tiers[count++] = &kernels_avx512;
#elif defined(__aarch64__)
    tiers[count++] = &kernels_neon;
#endif
    return index < count ? tiers[index] : NULL;
}

static double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; k < 24; k++) {
        term *= square(x / (2 * k));
        sum += term;
    }
    return sum;
}

static void design_sinc(double taps[SINC_TAPS], double delay_frames)
{
    const double half = SINC_TAPS / 2.0;
    double sum = 0;
    for (int k = 0; k < SINC_TAPS; k++) {
        const double t = k - half + delay_frames;
        /* Whole delays must be exact, and sin(pi * t) is not quite 0 for them. */
        const double sinc = t == 0 ? 1 : t == floor(t) ? 0 : sin(M_PI * t) / (M_PI * t);
        taps[k] = sinc * bessel_i0(KAISER_BETA * sqrt(fmax(0, 1 - square(t / half))));
        sum += taps[k];
    }
    for (int k = 0; k < SINC_TAPS; k++)
        taps[k] /= sum;
}

static void initialise(void)
{
    for (int p = 0; p < SINC_PHASES; p++) {
        double here[SINC_TAPS], next[SINC_TAPS];
        design_sinc(here, (double)p / SINC_PHASES);
        design_sinc(next, (double)(p + 1) / SINC_PHASES);
        for (int k = 0; k < SINC_TAPS; k++) {
            sinc_table.row[p].taps[k] = (float)here[k];
            sinc_table.row[p].to_next[k] = (float)(next[k] - here[k]);
        }
    }

    const char *wanted = getenv("OTOLITH_KERNELS");
    for (unsigned i = 0; kernels_tier(i); i++) {
        dsp = kernels_tier(i);
        if (wanted && strcmp(wanted, dsp->name) == 0)
            break;
    }
}

void dsp_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, initialise);
}
