/* The vector type of the instruction set that this file is being compiled for, and its shuffles.
 * Only the vector kernels include it. */
#pragma once

#include "dsp/grid.h"

/* clang-format off */
#if defined(__AVX512F__)
#define TIER_TABLE kernels_avx512
#define TIER_NAME "avx512"
#define LANES 16
#define EACH_LANE(f, a) f(0, a), f(1, a), f(2, a), f(3, a), f(4, a), f(5, a), f(6, a), f(7, a), \
    f(8, a), f(9, a), f(10, a), f(11, a), f(12, a), f(13, a), f(14, a), f(15, a)
#elif defined(__AVX2__)
#define TIER_TABLE kernels_avx2
#define TIER_NAME "avx2"
#define LANES 8
#define EACH_LANE(f, a) f(0, a), f(1, a), f(2, a), f(3, a), f(4, a), f(5, a), f(6, a), f(7, a)
#else
#if defined(__aarch64__)
#define TIER_TABLE kernels_neon
#define TIER_NAME "neon"
#else
#define TIER_TABLE kernels_sse2
#define TIER_NAME "sse2"
#endif
#define LANES 4
#define EACH_LANE(f, a) f(0, a), f(1, a), f(2, a), f(3, a)
#endif
/* clang-format on */

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 24")

/* Left alone, the compiler loads an unaligned vector again for each use, and picks single lanes
 * out of registers with shuffles. Both cost more than what these two ask for. */
#if defined(__aarch64__)
#define KEEP_IN_REGISTER(value) __asm__("" : "+w"(value))
#else
#define KEEP_IN_REGISTER(value) __asm__("" : "+v"(value))
#endif
#define KEEP_IN_MEMORY(value) __asm__("" : "+m"(value))

typedef float vec __attribute__((vector_size(LANES * 4)));
typedef int32_t ivec __attribute__((vector_size(LANES * 4)));
typedef uint32_t uvec __attribute__((vector_size(LANES * 4)));
typedef float loose_vec __attribute__((vector_size(LANES * 4), aligned(4), may_alias));

/* SHUFFLE(a, b, PICK, n) fills lane i from lane PICK(i, n) of a, whose lanes b's follow. */
#define SHUFFLE(a, b, pick, n) __builtin_shufflevector(a, b, EACH_LANE(pick, n))
#define PICK_SAME(i, n) (i)
#define PICK_LANE(i, n) (n)
#define PICK_PARTNER(i, n) ((i) ^ (n))
#define PICK_MIRRORED(i, n) ((i) ^ (LANES - (n))) /* reverses the order of runs of n lanes */
/* These two interleave a's and b's runs of n lanes: the first of each pair, or the second. */
#define PICK_FIRST(i, n) ((i) & (n) ? LANES + (i) - (n) : (i))
#define PICK_SECOND(i, n) ((i) & (n) ? LANES + (i) : (i) + (n))

/* Adds neighbouring runs of n lanes, and packs the sums of a and of b into one vector. */
#define FOLD(a, b, n) (SHUFFLE(a, b, PICK_FIRST, n) + SHUFFLE(a, b, PICK_SECOND, n))

ALWAYS_INLINE vec load(const float *from)
{
    return *(const loose_vec *)from;
}

ALWAYS_INLINE void store(float *to, vec value)
{
    *(loose_vec *)to = value;
}

/* Writes the first `count` values only, in pieces of halving size. */
ALWAYS_INLINE void store_some(float *to, vec value, size_t count)
{
    if (count >= LANES) {
        store(to, value);
        return;
    }
    float lanes[LANES];
    store(lanes, value);
    UNROLLED
    for (size_t piece = LANES / 2; piece > 0; piece /= 2) {
        const size_t at = count & ~(2 * piece - 1);
        if (count & piece)
            memcpy(to + at, lanes + at, piece * sizeof *to);
    }
}

/* Adds to the first `count` values only. */
ALWAYS_INLINE void add_some(float *out, vec value, size_t count)
{
    if (count >= LANES) {
        store(out, load(out) + value);
        return;
    }
    float lanes[LANES];
    store(lanes, value);
    for (size_t i = 0; i < count; i++)
        out[i] += lanes[i];
}

ALWAYS_INLINE vec splat(float value)
{
    return value - (vec){0};
}

/* 0, 1, 2, ... */
ALWAYS_INLINE vec lane_numbers(void)
{
    return (vec){EACH_LANE(PICK_SAME, 0)};
}

ALWAYS_INLINE vec ramp_from(struct ramp ramp, size_t frame)
{
    return ramp.start + ramp.step * (lane_numbers() + (float)(int)frame);
}

ALWAYS_INLINE vec magnitude(vec value)
{
    return (vec)((ivec)value & INT32_MAX);
}

/* One of each two must not be negative. They then compare as integers, which is quicker.
 */
ALWAYS_INLINE vec larger(vec a, vec b)
{
    ivec most = (ivec)a;
    for (int i = 0; i < LANES; i++)
        most[i] = most[i] > ((ivec)b)[i] ? most[i] : ((ivec)b)[i];
    return (vec)most;
}

ALWAYS_INLINE float largest_lane(vec value)
{
#if LANES > 8
    value = larger(value, SHUFFLE(value, value, PICK_PARTNER, 8));
#endif
#if LANES > 4
    value = larger(value, SHUFFLE(value, value, PICK_PARTNER, 4));
#endif
    value = larger(value, SHUFFLE(value, value, PICK_PARTNER, 2));
    return larger(value, SHUFFLE(value, value, PICK_PARTNER, 1))[0];
}

/* Lane i of the result is the sum of all lanes of rows[i]. */
ALWAYS_INLINE vec sum_each(vec rows[LANES])
{
    UNROLLED
    for (size_t i = 0; i < LANES / 2; i++)
        rows[i] = FOLD(rows[2 * i], rows[2 * i + 1], 1);
    UNROLLED
    for (size_t i = 0; i < LANES / 4; i++)
        rows[i] = FOLD(rows[2 * i], rows[2 * i + 1], 2);
#if LANES > 4
    UNROLLED
    for (size_t i = 0; i < LANES / 8; i++)
        rows[i] = FOLD(rows[2 * i], rows[2 * i + 1], 4);
#endif
#if LANES > 8
    rows[0] = FOLD(rows[0], rows[1], 8);
#endif
    return rows[0];
}
