/* The steps that the filters' transforms share, in vectors. twiddles.h explains them. */
#pragma once

#include "dsp/kernels.h"
#include "dsp/vector.h"

enum { LEAF_VECTORS = LEAF_BINS / LANES };

struct cvec {
    vec re, im;
};

ALWAYS_INLINE struct cvec plus_product(struct cvec sum, struct cvec x, struct cvec h)
{
    return (struct cvec){sum.re + x.re * h.re - x.im * h.im, sum.im + x.re * h.im + x.im * h.re};
}

/* These are single instructions on every CPU. The first sorts even lanes from odd ones, within each
 * four, and the second undoes that. */
#define PICK_SORTED(i, odd) (((i)&2 ? LANES : 0) + ((i) & ~3) + ((i)&1) * 2 + (odd))
#define PICK_WOVEN(i, upper) (((i)&1 ? LANES : 0) + ((i) & ~3) + ((i) >> 1 & 1) + 2 * (upper))

/* Gives `a` the first of each pair of runs of n lanes, and `b` the second, or takes them back. */
ALWAYS_INLINE void trade_runs(vec *a, vec *b, const size_t n, const bool back)
{
    const vec first = *a, second = *b;
#define TRADE(run)                                                                                 \
    if (n == (run) && (run) < LANES) {                                                             \
        *a = SHUFFLE(first, second, PICK_FIRST, (run) % LANES);                                    \
        *b = SHUFFLE(first, second, PICK_SECOND, (run) % LANES);                                   \
    }
    TRADE(8)
    TRADE(4)
    TRADE(2)
#undef TRADE
    if (n == 1) {
        *a = back ? SHUFFLE(first, second, PICK_WOVEN, 0) : SHUFFLE(first, second, PICK_SORTED, 0);
        *b = back ? SHUFFLE(first, second, PICK_WOVEN, 1) : SHUFFLE(first, second, PICK_SORTED, 1);
    }
}

ALWAYS_INLINE void butterfly(struct cvec *a, struct cvec *b, struct cvec w, const size_t half)
{
    trade_runs(&a->re, &b->re, half, false);
    trade_runs(&a->im, &b->im, half, false);
    const struct cvec t = {b->re * w.re - b->im * w.im, b->re * w.im + b->im * w.re};
    *b = (struct cvec){a->re - t.re, a->im - t.im};
    *a = (struct cvec){a->re + t.re, a->im + t.im};
}

/* Undoes it, but for a factor of 2. */
ALWAYS_INLINE void butterfly_back(struct cvec *a, struct cvec *b, struct cvec w, const size_t half)
{
    const struct cvec t = {a->re - b->re, a->im - b->im};
    *a = (struct cvec){a->re + b->re, a->im + b->im};
    *b = (struct cvec){t.re * w.re + t.im * w.im, t.im * w.re - t.re * w.im};
    trade_runs(&a->re, &b->re, half, true);
    trade_runs(&a->im, &b->im, half, true);
}

/* Takes `width` neighbouring leaves of each of `count` transforms down to their bins, or back. They
 * go side by side, which hides the latency of each stage. */
ALWAYS_INLINE void halve_leaves(struct cvec *const z[], const size_t count,
                                const struct leaf_twiddles *twiddles, const size_t width,
                                const bool back)
{
    UNROLLED
    for (size_t i = 0; i < LEAF_STAGES; i++) {
        const size_t stage = back ? LEAF_STAGES - 1 - i : i, half = LEAF_BINS / 2 >> stage;
        const size_t apart = half > LANES ? half / LANES : 1;
        UNROLLED
        for (size_t j = 0; j < width * LEAF_VECTORS / 2; j++) {
            const size_t v = j / apart * apart + j, leaf = 2 * j / LEAF_VECTORS;
            const size_t at = j * LANES % (LEAF_BINS / 2);
            const struct cvec w = {load(twiddles[leaf].stages[stage].re + at),
                                   load(twiddles[leaf].stages[stage].im + at)};
            UNROLLED
            for (size_t t = 0; t < count; t++) {
                if (back)
                    butterfly_back(&z[t][v], &z[t][v + apart], w, half);
                else
                    butterfly(&z[t][v], &z[t][v + apart], w, half);
            }
        }
    }
}
