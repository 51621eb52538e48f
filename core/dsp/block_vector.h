/* The convolver's kernels in vectors. Only kernels_vector.c includes this. */
#pragma once

#include "dsp/butterfly_vector.h"

enum {
    /* A pass over a part's bins runs one stage or two, and so splits it in two or four. */
    MOST_WAYS = 4,
    /* The products read so many chunks ahead, since a long response is not in the near caches. */
    LEAST_AHEAD = 16,
};

ALWAYS_INLINE struct cvec load_split(const float *re)
{
    return (struct cvec){load(re), load(re + CHUNK_BINS)};
}

ALWAYS_INLINE void store_split(float *re, struct cvec bins)
{
    store(re, bins.re);
    store(re + CHUNK_BINS, bins.im);
}

ALWAYS_INLINE struct cvec splat_twiddle(struct twiddle w)
{
    return (struct cvec){splat(w.re), splat(w.im)};
}

/* The twiddle of a part's second half is i times that of its first. */
ALWAYS_INLINE void split_ways(struct cvec z[MOST_WAYS], const size_t ways, struct cvec outer,
                              struct cvec inner, const bool back)
{
    const struct cvec second = {-inner.im, inner.re};
    if (back && ways == MOST_WAYS) {
        butterfly_back(&z[0], &z[1], inner, LANES);
        butterfly_back(&z[2], &z[3], second, LANES);
    }
    UNROLLED
    for (size_t k = 0; k < ways / 2; k++) {
        if (back)
            butterfly_back(&z[k], &z[k + ways / 2], outer, LANES);
        else
            butterfly(&z[k], &z[k + ways / 2], outer, LANES);
    }
    if (!back && ways == MOST_WAYS) {
        butterfly(&z[0], &z[1], inner, LANES);
        butterfly(&z[2], &z[3], second, LANES);
    }
}

/* One pass over a part of so many bins. That over the whole has a ring, to read or to add to. */
ALWAYS_INLINE void run_pass(float *spectrum, size_t bins, const struct twiddle *parts, size_t part,
                            const size_t ways, const struct ring_place *whole, const bool back)
{
    const struct cvec outer = splat_twiddle(parts[part]), inner = splat_twiddle(parts[2 * part]);
    const struct ring_place ring = whole ? *whole : (struct ring_place){0};
    const size_t apart = bins / ways;
    for (size_t i = 0; i < apart; i += LANES) {
        float *first = spectrum + bin_place(i);
        struct cvec z[MOST_WAYS];
        UNROLLED
        for (size_t k = 0; k < ways; k++)
            z[k] = whole && !back ? (struct cvec){load(place_ahead(ring, i + k * apart)),
                                                  load(place_ahead(ring, i + k * apart + bins))}
                                  : load_split(first + 2 * k * apart);
        split_ways(z, ways, outer, inner, back);
        UNROLLED
        for (size_t k = 0; k < ways; k++) {
            if (whole && back)
                store(place_ahead(ring, i + k * apart),
                      load(place_ahead(ring, i + k * apart)) + z[k].im);
            else
                store_split(first + 2 * k * apart, z[k]);
        }
    }
}

ALWAYS_INLINE void run_leaf(float *spectrum, const struct leaf_twiddles *twiddles, const bool back)
{
    struct cvec z[LEAF_VECTORS];
    UNROLLED
    for (size_t v = 0; v < LEAF_VECTORS; v++)
        z[v] = load_split(spectrum + bin_place(v * LANES));
    halve_leaves((struct cvec *const[]){z}, 1, twiddles, 1, back);
    UNROLLED
    for (size_t v = 0; v < LEAF_VECTORS; v++)
        store_split(spectrum + bin_place(v * LANES), z[v]);
}

/* The first pass takes one stage if that leaves an even number above the leaves. */
ALWAYS_INLINE size_t first_ways(size_t frames)
{
    return __builtin_ctzl(frames / LEAF_BINS) % 2 ? 2 : MOST_WAYS;
}

ALWAYS_INLINE void run_first_pass(float *spectrum, const struct block_twiddles *twiddles,
                                  const struct ring_place *ring, const bool back)
{
    const struct ring_place whole = *ring;
    if (first_ways(twiddles->frames) == 2)
        run_pass(spectrum, twiddles->frames, twiddles->parts, 1, 2, &whole, back);
    else
        run_pass(spectrum, twiddles->frames, twiddles->parts, 1, MOST_WAYS, &whole, back);
}

/* The pass over the part of so many bins that holds bin `at`. */
ALWAYS_INLINE void run_later_pass(float *spectrum, const struct block_twiddles *twiddles, size_t at,
                                  size_t bins, const bool back)
{
    run_pass(spectrum + 2 * (at & -bins), bins, twiddles->parts,
             (twiddles->frames + at) >> __builtin_ctzl(bins), MOST_WAYS, NULL, back);
}

/* Each part is finished before the next is begun, while it is still in the nearest cache. */
static void block_forward(float *spectrum, const struct block_twiddles *twiddles,
                          const struct ring_place *in)
{
    const size_t frames = twiddles->frames, largest = frames / first_ways(frames);
    run_first_pass(spectrum, twiddles, in, false);
    for (size_t at = 0; at < frames; at += LEAF_BINS) {
        for (size_t bins = largest; bins > LEAF_BINS; bins /= MOST_WAYS)
            if ((at & (bins - 1)) == 0)
                run_later_pass(spectrum, twiddles, at, bins, false);
        run_leaf(spectrum + 2 * at, twiddles->leaves + at / LEAF_BINS, false);
    }
}

static void block_inverse(const struct ring_place *out, const struct block_twiddles *twiddles,
                          float *spectrum)
{
    const size_t frames = twiddles->frames;
    for (size_t at = 0; at < frames; at += LEAF_BINS) {
        run_leaf(spectrum + 2 * at, twiddles->leaves + at / LEAF_BINS, true);
        for (size_t bins = (size_t)MOST_WAYS * LEAF_BINS;
             bins < frames && ((at + LEAF_BINS) & (bins - 1)) == 0; bins *= MOST_WAYS)
            run_later_pass(spectrum, twiddles, at, bins, true);
    }
    run_first_pass(spectrum, twiddles, out, true);
}

/* Where one vector of a chunk is in the ring of past blocks, and in the response. */
struct dot {
    const float *x, *start, *end, *h;
};

/* Takes one past block through the partitions that it meets in the next so many blocks. */
ALWAYS_INLINE void dot_step(struct cvec sums[BATCH_BLOCKS], struct dot *dot, const size_t blocks)
{
    const struct cvec x = load_split(dot->x);
    UNROLLED
    for (size_t t = 0; t < blocks; t++) {
        struct cvec h = load_split(dot->h + t * CHUNK_FLOATS);
        KEEP_IN_REGISTER(h.re);
        KEEP_IN_REGISTER(h.im);
        sums[t] = plus_product(sums[t], x, h);
    }
    dot->h += CHUNK_FLOATS;
    dot->x = dot->x + CHUNK_FLOATS == dot->end ? dot->start : dot->x + CHUNK_FLOATS;
}

/* The first block of a batch, for the vector at float `at` of a chunk. */
ALWAYS_INLINE void start_batch(const struct spectrum_run *run, size_t chunk, size_t at)
{
    const size_t row_floats = run->partitions * CHUNK_FLOATS, row = chunk * row_floats + at;
    const size_t bin = chunk * CHUNK_FLOATS + at;
    /* Each of a chunk's vectors fetches its share of a later chunk. */
    const size_t ahead = max_size(run->partitions, LEAST_AHEAD) * CHUNK_FLOATS + at;
    float *start = run->history + row, *newest = start + run->newest * CHUNK_FLOATS;
    struct dot dot = {newest, start, start + row_floats, run->response + row};
    struct cvec sums[BATCH_BLOCKS] = {0};
    store_split(newest, load_split(run->in + bin));
    if (run->adds)
        sums[0] = load_split(run->out + bin);
    size_t left = run->partitions;
    for (; left >= BATCH_BLOCKS; left--) {
        prefetch(dot.h + ahead, 2L * LANES);
        prefetch(dot.x + ahead, 2L * LANES);
        dot_step(sums, &dot, BATCH_BLOCKS);
    }
    UNROLLED
    for (size_t blocks = BATCH_BLOCKS - 1; blocks > 0; blocks--) {
        prefetch(dot.h + ahead, 2L * LANES);
        prefetch(dot.x + ahead, 2L * LANES);
        if (blocks <= left)
            dot_step(sums, &dot, blocks);
    }
    store_split(run->out + bin, sums[0]);
    UNROLLED
    for (size_t t = 1; t < BATCH_BLOCKS; t++)
        store_split(run->sums + (chunk * (BATCH_BLOCKS - 1) + t - 1) * CHUNK_FLOATS + at, sums[t]);
}

/* A later block, for a whole chunk. */
ALWAYS_INLINE void finish_block(const struct spectrum_run *run, size_t chunk)
{
    enum { VECTORS = CHUNK_BINS / LANES };
    const size_t row = chunk * run->partitions * CHUNK_FLOATS, bin = chunk * CHUNK_FLOATS;
    const float *saved =
        run->sums + (chunk * (BATCH_BLOCKS - 1) + run->place_in_batch - 1) * CHUNK_FLOATS;
    const float *h = run->response + row;
    struct cvec sums[VECTORS];
    UNROLLED
    for (size_t v = 0; v < VECTORS; v++) {
        const struct cvec x = load_split(run->in + bin + v * LANES);
        store_split(run->history + row + run->newest * CHUNK_FLOATS + v * LANES, x);
        sums[v] = plus_product(load_split(saved + v * LANES), x, load_split(h + v * LANES));
    }
    for (size_t p = 1, past = run->newest; p < min_size(run->place_in_batch, run->partitions);
         p++) {
        past = past + 1 == run->partitions ? 0 : past + 1;
        const float *x = run->history + row + past * CHUNK_FLOATS;
        UNROLLED
        for (size_t v = 0; v < VECTORS; v++)
            sums[v] = plus_product(sums[v], load_split(x + v * LANES),
                                   load_split(h + p * CHUNK_FLOATS + v * LANES));
    }
    UNROLLED
    for (size_t v = 0; v < VECTORS; v++) {
        float *out = run->out + bin + v * LANES;
        if (run->adds)
            sums[v] = (struct cvec){sums[v].re + load(out), sums[v].im + load(out + CHUNK_BINS)};
        store_split(out, sums[v]);
    }
}

/* The later blocks of a batch read a few lines here and there, which the CPU cannot foresee. */
ALWAYS_INLINE void prefetch_chunk(const struct spectrum_run *run, size_t chunk)
{
    const size_t row = chunk * run->partitions, floats = run->place_in_batch * CHUNK_FLOATS;
    prefetch(run->response + row * CHUNK_FLOATS, floats);
    prefetch(run->history + (row + run->newest) * CHUNK_FLOATS, floats);
    prefetch(run->sums + chunk * (BATCH_BLOCKS - 1) * CHUNK_FLOATS + floats - CHUNK_FLOATS,
             CHUNK_FLOATS);
}

static void convolve_spectra(const struct spectrum_run *given)
{
    const struct spectrum_run run = *given; /* which no store can then change */
    for (size_t chunk = 0; run.place_in_batch == 0 && chunk < run.chunks; chunk++)
        for (size_t at = 0; at < CHUNK_BINS; at += LANES)
            start_batch(&run, chunk, at);
    for (size_t chunk = 0; run.place_in_batch > 0 && chunk < run.chunks; chunk++)
        prefetch_chunk(&run, chunk);
    for (size_t chunk = 0; run.place_in_batch > 0 && chunk < run.chunks; chunk++)
        finish_block(&run, chunk);
}
