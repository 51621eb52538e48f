/* The fade and half kernels in vectors. Only kernels_vector.c includes this.
 *
 * The transform is the one that twiddles.h describes, of 192 real values. x^96 - i is first split
 * in three, and each third is a leaf.
 *
 * FFTW takes about as long for one transform of this size as fade_add() takes for two and their
 * products, which stay in registers.
 */
#pragma once

#include "dsp/butterfly_vector.h"

enum {
    THIRD = LEAF_BINS,
    THIRD_VECTORS = LEAF_VECTORS,
    BIN_VECTORS = 3 * THIRD_VECTORS,
    /* The registers hold two whole transforms, which hides their latency, or else a third of one.
     */
    SIDE_BY_SIDE = LANES == 16 ? 2 : 1,
    PART_VECTORS = LANES == 16 ? BIN_VECTORS : THIRD_VECTORS,
};

#define SINE_60 0.8660254038f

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
    store_bins(sum, v, plus_product(load_bins(sum, v), x, h));
}

/* With the window as a + b x^32 + c x^64, each third is a + b r + c r^2 for a cube root r of i.
 * Only the window's last `frames` are read, and any before them count as zeros. */
ALWAYS_INLINE void split_window(struct cvec z[BIN_VECTORS], const float *end, const size_t frames)
{
    UNROLLED
    for (size_t v = 0; v < THIRD_VECTORS; v++) {
        vec sixths[OVERLAP_FLOATS / THIRD];
        UNROLLED
        for (size_t s = 0, back = OVERLAP_FLOATS; back > 0; s++, back -= THIRD)
            sixths[s] = back <= frames ? load(end - back + v * LANES) : (vec){0};
        const struct cvec a = {sixths[0], sixths[3]}, b = {sixths[1], sixths[4]},
                          c = {sixths[2], sixths[5]};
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

/* Runs the halvings on the part from vector `first` of `count` transforms. */
ALWAYS_INLINE void halve(struct cvec z[][BIN_VECTORS], const size_t count, const size_t first,
                         const bool back)
{
    struct cvec *leaves[SIDE_BY_SIDE];
    UNROLLED
    for (size_t t = 0; t < count; t++)
        leaves[t] = z[t] + first;
    halve_leaves(leaves, count, overlap_twiddles + first / THIRD_VECTORS,
                 PART_VECTORS / THIRD_VECTORS, back);
}

/* Finishes a transform that has been split, and stores it. */
ALWAYS_INLINE void store_spectrum(float *spectrum, struct cvec z[1][BIN_VECTORS])
{
    UNROLLED
    for (size_t first = 0; first < BIN_VECTORS; first += PART_VECTORS) {
        halve(z, 1, first, false);
        UNROLLED
        for (size_t v = first; v < first + PART_VECTORS; v++)
            store_bins(spectrum, v, z[0][v]);
    }
}

static void fade_prepare(float *spectrum, const float *taps, size_t count)
{
    struct cvec z[1][BIN_VECTORS];
    split_filter(z[0], taps, count);
    store_spectrum(spectrum, z);
}

static void fade_add(float *sums, const float *in, float *spectrum, const float *taps, size_t count)
{
    struct cvec z[2][BIN_VECTORS];
    split_window(z[0], in + TICK_FRAMES, OVERLAP_FLOATS);
    split_filter(z[1], taps, count);
    UNROLLED
    for (size_t first = 0; first < BIN_VECTORS; first += PART_VECTORS) {
        UNROLLED
        for (size_t t = 0; t < COUNT_OF(z); t += SIDE_BY_SIDE)
            halve(z + t, SIDE_BY_SIDE, first, false);
        UNROLLED
        for (size_t v = first; v < first + PART_VECTORS; v++) {
            add_product(sums, v, z[0][v], load_bins(spectrum, v));
            add_product(sums + OVERLAP_FLOATS, v, z[0][v], z[1][v]);
            store_bins(spectrum, v, z[1][v]);
        }
    }
}

/* Clears `count` sums, and transforms them back as far as their thirds. */
ALWAYS_INLINE void take_sums(struct cvec z[][BIN_VECTORS], float *sums, const size_t count)
{
    UNROLLED
    for (size_t first = 0; first < BIN_VECTORS; first += PART_VECTORS) {
        UNROLLED
        for (size_t t = 0; t < count; t++) {
            UNROLLED
            for (size_t v = first; v < first + PART_VECTORS; v++) {
                z[t][v] = load_bins(sums + t * OVERLAP_FLOATS, v);
                store_bins(sums + t * OVERLAP_FLOATS, v, (struct cvec){{0}, {0}});
            }
        }
        halve(z, count, first, true);
    }
}

/* split_window() backwards, for the window's last `frames` alone. Adds them, times `gain`. */
ALWAYS_INLINE void join_window(float *out, const struct cvec z[BIN_VECTORS], struct ramp gain,
                               const size_t frames)
{
    gain = (struct ramp){gain.start / OVERLAP_BINS, gain.step / OVERLAP_BINS};
    UNROLLED
    for (size_t v = 0; v < THIRD_VECTORS; v++) {
        const struct cvec x = z[v], y = z[v + THIRD_VECTORS], w = z[v + 2L * THIRD_VECTORS];
        const struct cvec p = {(x.re + y.re) * 0.5f - w.re, (x.im + y.im) * 0.5f - w.im};
        const struct cvec q = {(x.re - y.re) * SINE_60, (x.im - y.im) * SINE_60};
        const vec sixths[] = {p.re + q.im, x.im + y.im + w.im, q.im - p.re, p.im - q.re};
        const vec *wanted = sixths + COUNT_OF(sixths) - frames / THIRD;
        UNROLLED
        for (size_t s = 0; s < frames / THIRD; s++) {
            const size_t at = s * THIRD + v * LANES;
            store(out + at, load(out + at) + wanted[s] * ramp_from(gain, at));
        }
    }
}

static void fade_finish(float *out, float *sum, struct ramp gain)
{
    struct cvec z[1][BIN_VECTORS];
    take_sums(z, sum, 1);
    join_window(out, z[0], gain, TICK_FRAMES);
}

static void half_prepare(float *spectrum, const float *taps)
{
    float window[OVERLAP_FLOATS] = {0};
    struct cvec z[1][BIN_VECTORS];
    memcpy(window, taps, HALF_TAPS * sizeof *taps);
    split_window(z[0], window + OVERLAP_FLOATS, OVERLAP_FLOATS);
    store_spectrum(spectrum, z);
}

ALWAYS_INLINE void add_halves(float *sums, const float *in, const float *spectra,
                              const size_t halves)
{
    struct cvec z[SIDE_BY_SIDE][BIN_VECTORS];
    UNROLLED
    for (size_t t = 0; t < halves; t++)
        split_window(z[t], in + (t + 1) * HALF_FRAMES, OVERLAP_FLOATS);
    UNROLLED
    for (size_t first = 0; first < BIN_VECTORS; first += PART_VECTORS) {
        halve(z, halves, first, false);
        UNROLLED
        for (size_t k = 2 * first; k < 2 * (first + PART_VECTORS); k++) {
            const size_t v = k / 2, side = k % 2;
            const struct cvec filter = load_bins(spectra + side * OVERLAP_FLOATS, v);
            UNROLLED
            for (size_t t = 0; t < halves; t++)
                add_product(sums + (2 * t + side) * OVERLAP_FLOATS, v, z[t][v], filter);
        }
    }
}

static void half_add(float *sums, const float *in, const float *spectra, size_t halves)
{
    prefetch(spectra, 2L * OVERLAP_FLOATS);
    if (SIDE_BY_SIDE == 2 && halves == 2) {
        add_halves(sums, in, spectra, SIDE_BY_SIDE);
        return;
    }
    for (size_t t = 0; t < halves; t++)
        add_halves(sums + 2 * t * OVERLAP_FLOATS, in + t * HALF_FRAMES, spectra, 1);
}

static void half_fade_add(float *sums, const float *const in[2], const float *from, const float *to)
{
    for (size_t done = 0; done < 2; done += SIDE_BY_SIDE) {
        struct cvec z[SIDE_BY_SIDE][BIN_VECTORS];
        UNROLLED
        for (size_t t = 0; t < SIDE_BY_SIDE; t++)
            split_window(z[t], in[done + t] + HALF_FRAMES, FADE_TAPS + HALF_FRAMES);
        UNROLLED
        for (size_t first = 0; first < BIN_VECTORS; first += PART_VECTORS) {
            halve(z, SIDE_BY_SIDE, first, false);
            UNROLLED
            for (size_t k = first * SIDE_BY_SIDE; k < (first + PART_VECTORS) * SIDE_BY_SIDE; k++) {
                const size_t v = k / SIDE_BY_SIDE, t = k % SIDE_BY_SIDE;
                const size_t at = (done + t) * OVERLAP_FLOATS;
                add_product(sums + 2 * at, v, z[t][v], load_bins(from + at, v));
                add_product(sums + 2 * at + OVERLAP_FLOATS, v, z[t][v], load_bins(to + at, v));
            }
        }
    }
}

static void half_finish(float *first, float *second, float *sums)
{
    float *const outs[] = {first, second};
    for (size_t done = 0; done < COUNT_OF(outs); done += SIDE_BY_SIDE) {
        struct cvec z[SIDE_BY_SIDE][BIN_VECTORS];
        take_sums(z, sums + done * OVERLAP_FLOATS, SIDE_BY_SIDE);
        UNROLLED
        for (size_t t = 0; t < SIDE_BY_SIDE; t++)
            join_window(outs[done + t], z[t], ramp_steady(1), HALF_FRAMES);
    }
}
