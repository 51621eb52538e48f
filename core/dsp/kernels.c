/* Chooses the kernels for this CPU. */
#include "dsp/kernels.h"

#include <pthread.h>

extern const struct kernels kernels_sse2, kernels_avx2, kernels_avx512, kernels_neon;

const struct kernels *dsp = &kernels_c;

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

static void initialise(void)
{
    sinc_table_fill();
    overlap_twiddles_fill();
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
