/* The overlap kernels in vectors. Only kernels_vector.c includes this.
 *
 * A product of polynomials modulo x^192 + 1 is a convolution that wraps only into the 64 frames
 * that are thrown away. With x^96 = i, the 192 real values are 96 complex ones, so nothing has to
 * be untangled. x^96 - i is split in three, and each part in halves five times. The bins stay in
 * the order that the shuffles leave them in, since they are only multiplied.
 *
 * FFTW takes about as long for one transform of this size as overlap_fade() takes for two and their
 * products, which stay in registers.
 */
#pragma once

#include "dsp/kernels.h"
#include "dsp/vector.h"

enum {
    THIRD = OVERLAP_BINS / 3,
    THIRD_VECTORS = THIRD / LANES,
    BIN_VECTORS = 3 * THIRD_VECTORS,
};

#define SINE_60 0.8660254038f

struct cvec {
    vec re, im;
};

ALWAYS_INLINE struct cvec load_bins(const float *spectrum, size_t v)
{
    return (struct cvec){load(spectrum + 2 * v * LANES), load(spectrum + (2 * v + 1) * LANES)};
}

ALWAYS_INLINE void store_bins(float *spectrum, size_t v, struct cvec bins)
{
    store(spectrum + 2 * v * LANES, bins.re);
    store(spectrum + (2 * v + 1) * LANES, bins.im);
}

ALWAYS_INLINE void add_product(float *sum, size_t v, struct cvec x, struct cvec h)
{
    const struct cvec old = load_bins(sum, v);
    store_bins(
        sum, v,
        (struct cvec){old.re + x.re * h.re - x.im * h.im, old.im + x.re * h.im + x.im * h.re});
}

/* With the window as a + b x^32 + c x^64, each third is a + b r + c r^2 for a cube root r of i. */
ALWAYS_INLINE void split_window(struct cvec z[BIN_VECTORS], const float *in)
{
    UNROLLED
    for (size_t v = 0; v < THIRD_VECTORS; v++) {
        const float *re = in - OVERLAP_TAPS + v * LANES, *im = re + OVERLAP_BINS;
        const struct cvec a = {load(re), load(im)}, b = {load(re + THIRD), load(im + THIRD)},
                          c = {load(re + 2L * THIRD), load(im + 2L * THIRD)};
        const struct cvec p = {c.re - b.im, c.im + b.re}, q = {b.re - c.im, b.im + c.re};
        const struct cvec u = {a.re + p.re * 0.5f, a.im + p.im * 0.5f};
        z[v] = (struct cvec){u.re + q.re * SINE_60, u.im + q.im * SINE_60};
        z[v + THIRD_VECTORS] = (struct cvec){u.re - q.re * SINE_60, u.im - q.im * SINE_60};
        z[v + 2L * THIRD_VECTORS] = (struct cvec){a.re - p.re, a.im - p.im};
    }
}

/* The same for a filter, where a and b are real and c is 0. */
ALWAYS_INLINE void split_filter(struct cvec z[BIN_VECTORS], const float *taps, size_t count)
{
    UNROLLED
    for (size_t v = 0; v < THIRD_VECTORS; v++) {
        const vec a = v * LANES < count ? load(taps + v * LANES) : (vec){0};
        const vec b = THIRD + v * LANES < count ? load(taps + THIRD + v * LANES) : (vec){0};
        z[v] = (struct cvec){a + b * SINE_60, b * 0.5f};
        z[v + THIRD_VECTORS] = (struct cvec){a - b * SINE_60, b * 0.5f};
        z[v + 2L * THIRD_VECTORS] = (struct cvec){a, -b};
    }
}

/* Gives `a` the first of each pair of runs of n lanes, and `b` the second. It undoes itself. */
ALWAYS_INLINE void trade_runs(vec *a, vec *b, const size_t n)
{
    const vec first = *a, second = *b;
#define TRADE(run)                                                                                 \
    if (n == (run)) {                                                                              \
        *a = SHUFFLE(first, second, PICK_FIRST, (run) % LANES);                                    \
        *b = SHUFFLE(first, second, PICK_SECOND, (run) % LANES);                                   \
    }
    TRADE(8) TRADE(4) TRADE(2) TRADE(1)
#undef TRADE
}

ALWAYS_INLINE void butterfly(struct cvec *a, struct cvec *b, struct cvec w, const size_t half)
{
    trade_runs(&a->re, &b->re, half < LANES ? half : 0);
    trade_runs(&a->im, &b->im, half < LANES ? half : 0);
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
    trade_runs(&a->re, &b->re, half < LANES ? half : 0);
    trade_runs(&a->im, &b->im, half < LANES ? half : 0);
}

/* Runs the halvings on `count` transforms side by side, which hides their latency. */
ALWAYS_INLINE void halve(struct cvec z[][BIN_VECTORS], const size_t count, const bool back)
{
    UNROLLED
    for (size_t i = 0; i < OVERLAP_STAGES; i++) {
        const size_t stage = back ? OVERLAP_STAGES - 1 - i : i, half = THIRD / 2 >> stage;
        const size_t apart = half > LANES ? half / LANES : 1;
        UNROLLED
        for (size_t j = 0; j < BIN_VECTORS / 2; j++) {
            const size_t v = j / apart * apart + j;
            const struct cvec w = {load(overlap_twiddles[stage].re + j * LANES),
                                   load(overlap_twiddles[stage].im + j * LANES)};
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

static void overlap_prepare(float *spectrum, const float *taps, size_t count)
{
    struct cvec z[1][BIN_VECTORS];
    split_filter(z[0], taps, count);
    halve(z, 1, false);
    UNROLLED
    for (size_t v = 0; v < BIN_VECTORS; v++)
        store_bins(spectrum, v, z[0][v]);
}

static void overlap_pair(float *sums, const float *in, const float *spectra)
{
    struct cvec z[1][BIN_VECTORS];
    split_window(z[0], in);
    halve(z, 1, false);
    UNROLLED
    for (size_t v = 0; v < BIN_VECTORS; v++) {
        add_product(sums, v, z[0][v], load_bins(spectra, v));
        add_product(sums + OVERLAP_FLOATS, v, z[0][v], load_bins(spectra + OVERLAP_FLOATS, v));
    }
}

static void overlap_fade(float *sums, const float *in, float *spectrum, const float *taps,
                         size_t count)
{
    struct cvec z[2][BIN_VECTORS];
    split_window(z[0], in);
    split_filter(z[1], taps, count);
    halve(z, 2, false);
    UNROLLED
    for (size_t v = 0; v < BIN_VECTORS; v++) {
        add_product(sums, v, z[0][v], load_bins(spectrum, v));
        add_product(sums + OVERLAP_FLOATS, v, z[0][v], z[1][v]);
        store_bins(spectrum, v, z[1][v]);
    }
}

static void overlap_finish(float *out, float *sum, struct ramp gain)
{
    struct cvec z[1][BIN_VECTORS];
    UNROLLED
    for (size_t v = 0; v < BIN_VECTORS; v++) {
        z[0][v] = load_bins(sum, v);
        store_bins(sum, v, (struct cvec){{0}, {0}});
    }
    halve(z, 1, true);

    /* split_window() backwards, for the last four sixths of the window alone, times 3. */
    gain = (struct ramp){gain.start / OVERLAP_BINS, gain.step / OVERLAP_BINS};
    UNROLLED
    for (size_t v = 0; v < THIRD_VECTORS; v++) {
        const struct cvec x = z[0][v], y = z[0][v + THIRD_VECTORS],
                          w = z[0][v + 2L * THIRD_VECTORS];
        const struct cvec p = {(x.re + y.re) * 0.5f - w.re, (x.im + y.im) * 0.5f - w.im};
        const struct cvec q = {(x.re - y.re) * SINE_60, (x.im - y.im) * SINE_60};
        const vec sixths[] = {p.re + q.im, x.im + y.im + w.im, q.im - p.re, p.im - q.re};
        UNROLLED
        for (size_t s = 0; s < COUNT_OF(sixths); s++) {
            const size_t at = s * THIRD + v * LANES;
            store(out + at, load(out + at) + sixths[s] * ramp_from(gain, at));
        }
    }
}
