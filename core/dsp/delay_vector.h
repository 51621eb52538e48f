/* The kernels that read at a changing delay, in vectors. Only kernels_vector.c includes this. */
#pragma once

#include "dsp/kernels.h"
#include "dsp/vector.h"

enum { CREEP_WIDTH = LANES == 16 ? 8 : 4 };

/* The products of one frame's taps and its window, not yet summed across the lanes. */
ALWAYS_INLINE vec weigh_window(const float *window, const float *row, float between)
{
    vec sum = (load(row) + load(row + SINC_TAPS) * between) * load(window);
    UNROLLED
    for (int k = LANES; k < SINC_TAPS; k += LANES)
        sum += (load(row + k) + load(row + SINC_TAPS + k) * between) * load(window + k);
    return sum;
}

static void resample(float *out, const float *in, const struct sinc_table *table, struct ramp delay,
                     unsigned first, size_t n)
{
    const float *rows = (const float *)(table->row + SINC_MARGIN);
    for (size_t at = 0; at < n; at += LANES) {
        /* Lanes past the end repeat the last frame's delay, which keeps their reads in bounds. */
        const vec to_last = (float)(int)(n - 1 - at) - lane_numbers();
        const vec frame = (float)(int)(n - 1) - larger(to_last, splat(0));
        const vec steps = (delay.start + delay.step * (frame + (float)first)) * (float)SINC_PHASES;
        const ivec step = __builtin_convertvector(steps, ivec);
        struct {
            vec between;
            ivec row, whole;
        } lanes = {steps - __builtin_convertvector(step, vec),
                   (step & (SINC_PHASES - 1)) * (2 * SINC_TAPS), step / SINC_PHASES};
        KEEP_IN_MEMORY(lanes);

        vec products[LANES];
        UNROLLED
        for (int i = 0; i < LANES; i++)
            products[i] = weigh_window(in + at + i - lanes.whole[i] - SINC_TAPS / 2,
                                       rows + lanes.row[i], lanes.between[i]);
        store_some(out + at, sum_each(products), n - at);
    }
}

/* The filters for the first frame and for the end of each group. */
ALWAYS_INLINE void creep_filters(float taps[][SINC_TAPS], const struct sinc_table *table,
                                 struct ramp delay, unsigned first, size_t groups)
{
    for (size_t g = 0; g <= groups; g++) {
        const float steps = ramp_at(delay, first + g * CREEP_FRAMES) * SINC_PHASES + SINC_MARGIN;
        const int row = (int)steps;
        const struct sinc_row *near = &table->row[row];
        UNROLLED
        for (int k = 0; k < SINC_TAPS; k += LANES)
            store(taps[g] + k,
                  load(near->taps + k) + load(near->to_next + k) * (steps - (float)row));
    }
}

#if LANES == 16
#include <immintrin.h>

/* The lanes of a and b from lane n on. GCC makes a slower instruction of the same SHUFFLE(). */
#define SLIDE(a, b, n) ((vec)_mm512_alignr_epi32((__m512i)(b), (__m512i)(a), n))

/* Loading each tap's window would straddle two cache lines, so it is slid in registers instead. */
ALWAYS_INLINE void creep_sums(vec *from, vec *to, const float *in, float taps[][SINC_TAPS],
                              const size_t width)
{
    vec inputs[CREEP_WIDTH + 1];
    UNROLLED
    for (size_t v = 0; v <= width; v++) {
        inputs[v] = load(in + v * LANES);
        KEEP_IN_REGISTER(inputs[v]);
    }
#define ADD_TAP(k, unused)                                                                         \
    ({                                                                                             \
        UNROLLED                                                                                   \
        for (size_t v = 0; v < width; v++) {                                                       \
            const vec x = SLIDE(inputs[v], inputs[v + 1], k);                                      \
            from[v] += x * taps[v][k];                                                             \
            to[v] += x * taps[v + 1][k];                                                           \
            KEEP_IN_REGISTER(from[v]);                                                             \
            KEEP_IN_REGISTER(to[v]);                                                               \
        }                                                                                          \
    })
    EACH_LANE(ADD_TAP, 0);
#undef ADD_TAP
}
#else
/* Taps one vector apart read the same inputs, and share each load. */
ALWAYS_INLINE void creep_sums(vec *from, vec *to, const float *in, float taps[][SINC_TAPS],
                              const size_t width)
{
    const size_t depth = SINC_TAPS / LANES;
    for (size_t k = 0; k < LANES; k++) {
        UNROLLED
        for (size_t shift = 0; shift < width + depth - 1; shift++) {
            vec x = load(in + shift * LANES + k);
            KEEP_IN_REGISTER(x);
            UNROLLED
            for (size_t d = 0; d < depth; d++) {
                const size_t v = shift - d, g = v * LANES / CREEP_FRAMES;
                if (shift < d || v >= width)
                    continue;
                from[v] += x * taps[g][k + d * LANES];
                to[v] += x * taps[g + 1][k + d * LANES];
            }
        }
    }
}
#endif

/* Works on `width` vectors at once, which hides the latency of FMA. */
ALWAYS_INLINE void creep_vectors(float *out, const float *in, float taps[][SINC_TAPS],
                                 const size_t width)
{
    vec from[CREEP_WIDTH] = {{0}}, to[CREEP_WIDTH] = {{0}};
    creep_sums(from, to, in - SINC_TAPS / 2, taps, width);
    UNROLLED
    for (size_t v = 0; v < width; v++) {
        const vec share =
            ramp_from((struct ramp){0, 1.0f / CREEP_FRAMES}, v * LANES % CREEP_FRAMES);
        store(out + v * LANES, from[v] + (to[v] - from[v]) * share);
    }
}

static void creep(float *out, const float *in, const struct sinc_table *table, struct ramp delay,
                  unsigned first, size_t n)
{
    float taps[TICK_FRAMES / CREEP_FRAMES + 1][SINC_TAPS] VECTOR_ALIGNED;
    creep_filters(taps, table, delay, first, n / CREEP_FRAMES);
    KEEP_IN_MEMORY(taps);

    const size_t wide = (size_t)CREEP_WIDTH * LANES;
    size_t at = 0;
    for (; at + wide <= n; at += wide)
        creep_vectors(out + at, in + at, taps + at / CREEP_FRAMES, CREEP_WIDTH);
    for (; LANES == 16 && at + wide / 2 <= n; at += wide / 2)
        creep_vectors(out + at, in + at, taps + at / CREEP_FRAMES, 4);
    for (; at < n; at += CREEP_FRAMES)
        creep_vectors(out + at, in + at, taps + at / CREEP_FRAMES, CREEP_FRAMES / LANES);
}
