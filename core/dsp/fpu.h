/* Flushes denormals to zero while rendering, so that a dying tail costs no more than signal, and
 * gives the host its own floating-point mode back afterwards. */
#pragma once

#include <stdint.h>

#if defined(__SSE__)
#include <xmmintrin.h>

static inline uint64_t fpu_enter(void)
{
    const unsigned saved = _mm_getcsr();
    _mm_setcsr(0x9fc0); /* flush to zero, denormals are zero, round to nearest, no traps */
    return saved;
}

static inline void fpu_leave(uint64_t saved)
{
    _mm_setcsr((unsigned)saved);
}

#elif defined(__aarch64__)

static inline void fpu_leave(uint64_t saved)
{
    __asm__ volatile("msr fpcr, %0" : : "r"(saved));
}

static inline uint64_t fpu_enter(void)
{
    uint64_t saved;
    __asm__ volatile("mrs %0, fpcr" : "=r"(saved));
    fpu_leave(UINT64_C(1) << 24); /* flush to zero */
    return saved;
}

#else

static inline uint64_t fpu_enter(void)
{
    return 0;
}

static inline void fpu_leave(uint64_t saved)
{
    (void)saved;
}

#endif
