/* The kernels in the compiler's vector types. The build compiles this file once for each
 * instruction set, giving kernels_sse2, kernels_avx2, kernels_avx512 and kernels_neon. */
#include "dsp/kernels.h"
#include "dsp/vector.h"

enum {
    /* Output vectors that a filter keeps in registers: enough to hide the latency of FMA. */
    FIR_WIDTH = LANES == 16 ? 4 : 8,
    FADE_WIDTH = 4,
    /* Taps one vector apart read the same inputs, shifted. So many of them share each load. */
    FIR_DEPTH = 4,
    FADE_DEPTH = LANES == 16 ? 4 : 2,
    CHUNK_VECTORS = CHUNK_FLOATS / LANES,
    /* A long response does not fit in the near caches. */
    PREFETCH_FLOATS = 32 * CHUNK_FLOATS,
};

ALWAYS_INLINE vec ramp_from(struct ramp ramp, size_t frame)
{
    return ramp.start + ramp.step * (lane_numbers() + (float)(int)frame);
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

static float admit(float *out, const float *in, size_t n)
{
    vec most = {0};
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        const vec raw = load(in + i);
        const vec sound = (vec)((ivec)raw & (magnitude(raw) <= (float)LARGEST_INPUT));
        store(out + i, sound);
        most = larger(most, magnitude(sound));
    }
    if (i < n)
        most = larger(most, splat(kernels_c.admit(out + i, in + i, n - i)));
    return largest_lane(most);
}

static float peak(const float *in, size_t n)
{
    vec most = {0};
    size_t i = 0;
    for (; i + LANES <= n; i += LANES)
        most = larger(most, magnitude(load(in + i)));
    if (i < n)
        most = larger(most, splat(kernels_c.peak(in + i, n - i)));
    return largest_lane(most);
}

static void scale(float *out, const float *in, struct ramp gain, size_t n)
{
    size_t i = 0;
    for (; i + LANES <= n; i += LANES)
        store(out + i, load(in + i) * ramp_from(gain, i));
    for (; i < n; i++)
        out[i] = in[i] * ramp_at(gain, i);
}

static void scale_add(float *out, const float *in, struct ramp gain, size_t n)
{
    size_t i = 0;
    for (; i + LANES <= n; i += LANES)
        store(out + i, load(out + i) + load(in + i) * ramp_from(gain, i));
    for (; i < n; i++)
        out[i] += in[i] * ramp_at(gain, i);
}

static void blend(float *out, const float *const rows[3], const float weights[3], size_t n)
{
    const float *a = rows[0], *b = rows[1], *c = rows[2];
    const float wa = weights[0], wb = weights[1], wc = weights[2];
    for (size_t i = 0; i < n; i += LANES)
        store(out + i, load(a + i) * wa + load(b + i) * wb + load(c + i) * wc);
}

/* What one call filters. Without `fading`, only taps[0] is used. */
struct fir_job {
    float *out;
    const float *in, *taps[2];
    size_t count, n;
    struct ramp share;
};

/* Runs taps first .. first + depth * LANES over `width` vectors of output. */
ALWAYS_INLINE void fir_taps(vec sums[2][FIR_WIDTH], const struct fir_job *job, size_t at,
                            size_t first, const bool fading, const int width, const int depth)
{
    for (size_t k = first; k < first + LANES; k++) {
        const float *in = job->in + at - k;
        UNROLLED
        for (int shift = 1 - depth; shift < width; shift++) {
            vec x = load(in + (ptrdiff_t)shift * LANES);
            KEEP_IN_REGISTER(x);
            UNROLLED
            for (int d = 0; d < depth; d++) {
                const int v = shift + d;
                if (v < 0 || v >= width)
                    continue;
                sums[0][v] += x * job->taps[0][k + (size_t)d * LANES];
                if (fading)
                    sums[1][v] += x * job->taps[1][k + (size_t)d * LANES];
            }
        }
    }
}

ALWAYS_INLINE void fir_vectors(const struct fir_job *job, size_t at, const bool fading,
                               const int width)
{
    const int depth = fading ? FADE_DEPTH : FIR_DEPTH;
    const size_t group = (size_t)depth * LANES;
    vec sums[2][FIR_WIDTH];
    UNROLLED
    for (int v = 0; v < width; v++)
        sums[0][v] = sums[1][v] = (vec){0};

    size_t k = 0;
    for (; k + group <= job->count; k += group)
        fir_taps(sums, job, at, k, fading, width, depth);
    for (; k < job->count; k += LANES)
        fir_taps(sums, job, at, k, fading, width, 1);

    UNROLLED
    for (int v = 0; v < width; v++) {
        const size_t i = at + (size_t)v * LANES;
        vec y = sums[0][v];
        if (fading)
            y += (sums[1][v] - y) * ramp_from(job->share, i);
        add_some(job->out + i, y, width == 1 ? job->n - i : LANES);
    }
}

ALWAYS_INLINE void fir_run(const struct fir_job *job, const bool fading, const int width)
{
    const size_t wide = (size_t)width * LANES;
    size_t at = 0;
    for (; at + wide <= job->n; at += wide)
        fir_vectors(job, at, fading, width);
    for (; at + wide / 2 <= job->n; at += wide / 2)
        fir_vectors(job, at, fading, width / 2);
    for (; at < job->n; at += LANES)
        fir_vectors(job, at, fading, 1);
}

static void fir_add(float *out, const float *in, const float *taps, size_t count, size_t n)
{
    fir_run(&(struct fir_job){out, in, {taps, taps}, count, n, {0, 0}}, false, FIR_WIDTH);
}

static void fir_fade_add(float *out, const float *in, const float *from, const float *to,
                         size_t count, struct ramp share, size_t n)
{
    fir_run(&(struct fir_job){out, in, {from, to}, count, n, share}, true, FADE_WIDTH);
}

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
    const float *rows = (const float *)table;
    for (size_t at = 0; at < n; at += LANES) {
        /* Lanes past the end repeat the last frame's delay, which keeps their reads in bounds. */
        const vec frame = -larger(-(lane_numbers() + (float)(int)at), splat(1 - (float)(int)n));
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
        const vec y = sum_each(products);
        if (at + LANES <= n) {
            store(out + at, y);
        } else {
            silence(out + at, n - at);
            add_some(out + at, y, n - at);
        }
    }
}

static void creep(float *out, const float *in, const struct sinc_table *table, struct ramp delay,
                  unsigned first, size_t n)
{
    enum { MOST_GROUPS = TICK_FRAMES / CREEP_FRAMES };
    float taps[MOST_GROUPS + 1][SINC_TAPS] VECTOR_ALIGNED;
    int whole[MOST_GROUPS + 1];
    for (size_t g = 0; g <= n / CREEP_FRAMES; g++) {
        const struct sinc_place place = sinc_place_at(delay, first + g * CREEP_FRAMES);
        whole[g] = place.whole;
        UNROLLED
        for (int k = 0; k < SINC_TAPS; k += LANES)
            store(taps[g] + k, load(table->row[place.row].taps + k) +
                                   load(table->row[place.row].to_next + k) * place.between);
    }
    for (size_t at = 0; at < n; at += LANES) {
        const size_t g = at / CREEP_FRAMES;
        const float *window = in + at - whole[g] - SINC_TAPS / 2;
        vec from[2] = {{0}}, to[2] = {{0}}; /* two sums each, to hide the latency of FMA */
        vec x[SINC_TAPS];
        load_sixteen_shifts(x, window);
        UNROLLED
        for (int k = 0; k < SINC_TAPS; k++) {
            from[k % 2] += x[k] * taps[g][k];
            to[k % 2] += x[k] * taps[g + 1][k];
        }
        const vec start = from[0] + from[1];
        const vec share = ramp_from((struct ramp){0, 1.0f / CREEP_FRAMES}, at % CREEP_FRAMES);
        store(out + at, start + (to[0] + to[1] - start) * share);
    }
}

/* The recursion within one vector, by doubling: y[i] += pole^s * y[i - s] for s = 1, 2, 4, 8. */
ALWAYS_INLINE vec decay_across(vec y, float pole)
{
    const vec zero = {0};
    y += SHUFFLE(y, zero, PICK_SHIFTED, 1) * pole;
    pole *= pole;
    y += SHUFFLE(y, zero, PICK_SHIFTED, 2) * pole;
#if LANES > 4
    pole *= pole;
    y += SHUFFLE(y, zero, PICK_SHIFTED, 4) * pole;
#endif
#if LANES > 8
    pole *= pole;
    y += SHUFFLE(y, zero, PICK_SHIFTED, 8) * pole;
#endif
    return y;
}

static float one_pole(float *samples, float pole, float previous, size_t n)
{
    const vec carried = decay_across((vec){pole}, pole);
    vec last = splat(previous);
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        const vec y = decay_across(load(samples + i) * (1 - pole), pole) + carried * last;
        store(samples + i, y);
        last = SHUFFLE(y, y, PICK_LANE, LANES - 1);
    }
    return i < n ? kernels_c.one_pole(samples + i, pole, last[0], n - i) : last[0];
}

/* From (re * re, im * im) and (re * im, im * re) to the complex products. */
ALWAYS_INLINE vec complex_from(vec alike, vec crossed)
{
    const vec sign = SHUFFLE(splat(-1), splat(1), PICK_FIRST, 1);
    return SHUFFLE(alike, crossed, PICK_FIRST, 1) + SHUFFLE(alike, crossed, PICK_SECOND, 1) * sign;
}

static void spectrum_dot_add(float *out, const float *x, const float *h, size_t first, size_t count)
{
    vec alike[CHUNK_VECTORS], crossed[CHUNK_VECTORS];
    UNROLLED
    for (int v = 0; v < CHUNK_VECTORS; v++)
        alike[v] = crossed[v] = (vec){0};

    const float *end = x + count * CHUNK_FLOATS, *at = x + first * CHUNK_FLOATS;
    for (size_t p = 0; p < count; p++, h += CHUNK_FLOATS) {
        prefetch(h + PREFETCH_FLOATS, CHUNK_FLOATS);
        prefetch(at + PREFETCH_FLOATS, CHUNK_FLOATS);
        UNROLLED
        for (size_t v = 0; v < CHUNK_VECTORS; v++) {
            const vec a = load(at + v * LANES), b = load(h + v * LANES);
            alike[v] += a * b;
            crossed[v] += a * SHUFFLE(b, b, PICK_PARTNER, 1);
        }
        at = at + CHUNK_FLOATS == end ? x : at + CHUNK_FLOATS;
    }
    UNROLLED
    for (size_t v = 0; v < CHUNK_VECTORS; v++)
        add_some(out + v * LANES, complex_from(alike[v], crossed[v]), LANES);
}

static void spectrum_multiply_add(float *out, const float *x, const float *h, size_t n)
{
    for (size_t i = 0; i < n; i += LANES) {
        const vec a = load(x + i), b = load(h + i);
        add_some(out + i, complex_from(a * b, a * SHUFFLE(b, b, PICK_PARTNER, 1)), LANES);
    }
}

ALWAYS_INLINE vec mirrored_conjugates(vec bins)
{
    return SHUFFLE(bins, bins, PICK_MIRRORED, 2) * SHUFFLE(splat(1), splat(-1), PICK_FIRST, 1);
}

static void untangle(float *bins, const float *twiddles, float gain, size_t count)
{
    for (size_t i = 0; i < count; i += LANES) {
        float *mirror = bins + 2 * count + 2 - LANES - i;
        const vec a = load(bins + i), m = mirrored_conjugates(load(mirror)), t = load(twiddles + i);
        const vec d = complex_from((a - m) * t, (a - m) * SHUFFLE(t, t, PICK_PARTNER, 1));
        store(bins + i, (m + d) * gain);
        store(mirror, mirrored_conjugates((a - d) * gain));
    }
}

static void noise(float *out, const float *envelope, uint64_t key, size_t n)
{
    uvec counter = (uvec){EACH_LANE(PICK_SAME, 0)} + (uint32_t)key;
    for (size_t i = 0; i < n; i += LANES, counter += LANES) {
        uvec h = (counter ^ counter >> 16) * NOISE_MIX_1 ^ (uint32_t)(key >> 32);
        h = (h ^ h >> 15) * NOISE_MIX_2;
        h ^= h >> 16;
        h = (h & 0x00ff00ff) + (h >> 8 & 0x00ff00ff);
        const ivec sum = (ivec)((h & 0xffff) + (h >> 16)) - NOISE_MEAN;
        store(out + i, load(envelope + i) * __builtin_convertvector(sum, vec) * NOISE_SCALE);
    }
}

extern const struct kernels TIER_TABLE;
const struct kernels TIER_TABLE = KERNEL_TABLE(TIER_NAME);
