/* The kernels whose output feeds back, in vectors. Only kernels_vector.c includes this. */
#pragma once

#include "dsp/kernels.h"
#include "dsp/vector.h"

/* For a lane in the second of two runs of n, the last lane of the first. */
#define PICK_END_BEFORE(i, n) (((i) & ~(2 * (n)-1)) + (n)-1)
#define PICK_PLACE_IN_SECOND(i, n) ((i) & (n) ? (i) % (n) : LANES)

/* The recursion within one vector, by doubling: each run takes in the end of the run before it.
 * `powers` holds the pole to the power of 1, 2, 3 and so on. */
ALWAYS_INLINE vec decay_across(vec y, vec powers)
{
    const vec zero = {0};
#define DECAY(n)                                                                                   \
    (SHUFFLE(y, y, PICK_END_BEFORE, n) * SHUFFLE(powers, zero, PICK_PLACE_IN_SECOND, n))
    y += DECAY(1);
    y += DECAY(2);
#if LANES > 4
    y += DECAY(4);
#endif
#if LANES > 8
    y += DECAY(8);
#endif
#undef DECAY
    return y;
}

ALWAYS_INLINE vec powers_of(float value)
{
    const ivec lanes = {EACH_LANE(PICK_SAME, 0)};
    vec powers = splat(value), factor = powers;
    UNROLLED
    for (int bit = 1; bit < LANES; bit *= 2, factor *= factor) {
        const ivec taken = (lanes & bit) != 0;
        powers *= (vec)((taken & (ivec)factor) | (~taken & (ivec)splat(1)));
    }
    return powers;
}

/* Only one multiplication and addition lie between a vector and the next. */
static float one_pole(float *out, const float *in, float pole, float previous, size_t n)
{
    const vec powers = powers_of(pole), kept = SHUFFLE(powers, powers, PICK_LANE, LANES - 1);
    vec last = splat(previous);
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        const vec own = decay_across(load(in + i) * (1 - pole), powers);
        store(out + i, own + powers * last);
        last = SHUFFLE(own, own, PICK_LANE, LANES - 1) + kept * last;
    }
    return i < n ? kernels_c.one_pole(out + i, in + i, pole, last[0], n - i) : last[0];
}

/* No lane takes anything from a later one, which may hold what was over-read. */
#define PICK_END_IF_SECOND(i, n) ((i) & (n) ? PICK_END_BEFORE(i, n) : LANES)

/* As decay_across(), with a pole for each lane. Each pole becomes the product of those up to it. */
ALWAYS_INLINE vec glide_across(vec y, vec *poles)
{
    const vec zero = {0}, one = splat(1);
#define GLIDE(n)                                                                                   \
    (y += *poles * SHUFFLE(y, zero, PICK_END_IF_SECOND, n),                                        \
     *poles *= SHUFFLE(*poles, one, PICK_END_IF_SECOND, n))
    GLIDE(1);
    GLIDE(2);
#if LANES > 4
    GLIDE(4);
#endif
#if LANES > 8
    GLIDE(8);
#endif
#undef GLIDE
    return y;
}

static float pole_zero(float *out, const float *in, const struct pole_zero *filter, float previous,
                       size_t n)
{
    const struct pole_zero f = *filter;
    const int whole = (int)f.lag_frames;
    const float fraction = f.lag_frames - (float)whole;
    vec last = splat(previous);
    for (size_t i = 0; i < n; i += LANES) {
        const vec newer = load(in + i - whole), older = load(in + i - whole - 1);
        vec poles = ramp_from(f.pole, i);
        vec y = glide_across(ramp_from(f.direct, i) * load(in + i) +
                                 ramp_from(f.lagged, i) * (newer + (older - newer) * fraction),
                             &poles);
        y += poles * last;
        last = SHUFFLE(y, y, PICK_LANE, LANES - 1);
        store_some(out + i, y, n - i);
    }
    return out[n - 1];
}
