/* The kernels in the compiler's vector types. The build compiles this file once for each
 * instruction set, giving kernels_sse2, kernels_avx2, kernels_avx512 and kernels_neon. */
#include "dsp/block_vector.h"
#include "dsp/delay_vector.h"
#include "dsp/kernels.h"
#include "dsp/overlap_vector.h"
#include "dsp/recursion_vector.h"
#include "dsp/vector.h"

enum {
    /* A filter works on so many vectors of output, in enough sums to hide the latency of FMA. */
    FIR_WIDTH = 8,
    /* Taps one vector apart read the same inputs, shifted. So many of them share each load. */
    FIR_DEPTH = 4,
};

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
    for (; gain.step == 0 && i + LANES <= n; i += LANES)
        store(out + i, load(in + i) * gain.start);
    for (; i + LANES <= n; i += LANES)
        store(out + i, load(in + i) * ramp_from(gain, i));
    for (; i < n; i++)
        out[i] = in[i] * ramp_at(gain, i);
}

static void scale_add(float *out, const float *in, struct ramp gain, size_t n)
{
    size_t i = 0;
    for (; gain.step == 0 && i + LANES <= n; i += LANES)
        store(out + i, load(out + i) + load(in + i) * gain.start);
    for (; i + LANES <= n; i += LANES)
        store(out + i, load(out + i) + load(in + i) * ramp_from(gain, i));
    for (; i < n; i++)
        out[i] += in[i] * ramp_at(gain, i);
}

ALWAYS_INLINE void fan_to(const struct fan_run *run, const struct fan *fan, int outputs, size_t n)
{
    const float *in = run->ring + ((run->place - fan->delay_frames) & run->mask);
    const struct ramp gains[3] = {fan->gains[0], fan->gains[1], fan->gains[2]};
    float *const out[3] = {run->outputs[fan->outputs[0]], run->outputs[fan->outputs[1]],
                           run->outputs[fan->outputs[2]]};
    vec frames = lane_numbers() + (float)(int)run->first;
    size_t i = 0;
    for (; i + LANES <= n; i += LANES, frames += LANES) {
        const vec x = load(in + i);
        UNROLLED
        for (int j = 0; j < outputs; j++)
            store(out[j] + i, load(out[j] + i) + x * (gains[j].start + gains[j].step * frames));
    }
    for (; i < n; i++)
        for (int j = 0; j < outputs; j++)
            out[j][i] += in[i] * ramp_at(gains[j], run->first + i);
}

static void fan_out(const struct fan_run *run, const struct fan *fans, size_t count, size_t n)
{
    for (const struct fan *fan = fans; fan < fans + count; fan++)
        prefetch(run->ring + ((run->place - fan->delay_frames) & run->mask), SLICE_CAPACITY);
    for (const struct fan *fan = fans; fan < fans + count; fan++) {
        if (fan->gains[2].start == 0 && fan->gains[2].step == 0)
            fan_to(run, fan, 2, n);
        else
            fan_to(run, fan, 3, n);
    }
}

ALWAYS_INLINE void all_pass_vector(float *samples, float *delayed, float feedback, vec in, vec old)
{
    const vec sum = in + feedback * old;
    store(delayed, sum);
    store(samples, old - feedback * sum);
}

/* The last vector may overlap the one before it, so it is read first. */
static void all_pass(float *samples, float *delayed, float feedback, size_t n)
{
    if (n < LANES) {
        kernels_c.all_pass(samples, delayed, feedback, n);
        return;
    }
    const size_t last = n - LANES;
    const vec last_in = load(samples + last), last_old = load(delayed + last);
    for (size_t i = 0; i < last; i += LANES)
        all_pass_vector(samples + i, delayed + i, feedback, load(samples + i), load(delayed + i));
    all_pass_vector(samples + last, delayed + last, feedback, last_in, last_old);
}

/* Runs one vector of bands for up to LANES frames, and adds each band's part to the three mixes. */
ALWAYS_INLINE void filter_some_bands(struct band_filters *f, size_t b, const float *const in[2],
                                     vec mixes[3][LANES], size_t first, size_t n)
{
    const vec a1 = load(f->feedback[0] + b), a2 = load(f->feedback[1] + b);
    vec mid1 = load(f->outputs[MID][0] + b), mid2 = load(f->outputs[MID][1] + b);
    vec side1 = load(f->outputs[SIDE][0] + b), side2 = load(f->outputs[SIDE][1] + b);
    vec mids = load(f->sums.mid + b), sides = load(f->sums.side + b);
    vec shared = load(f->sums.shared + b), weights[BAND_WEIGHTS], steps[BAND_WEIGHTS];
    UNROLLED
    for (int w = 0; w < BAND_WEIGHTS; w++) {
        steps[w] = (load(f->to[w] + b) - load(f->from[w] + b)) * (1.0f / TICK_FRAMES);
        weights[w] = load(f->from[w] + b) + steps[w] * (float)(int)first;
    }
    UNROLLED
    for (size_t i = 0; i < n; i++) {
        const vec mid = in[MID][i] + a2 * mid2 + a1 * mid1;
        const vec side = in[SIDE][i] + a2 * side2 + a1 * side1;
        mid2 = mid1, mid1 = mid, side2 = side1, side1 = side;
        mids += mid * mid, sides += side * side, shared += mid * side;
        if (b == 0)
            mixes[0][i] = mixes[1][i] = mixes[2][i] = (vec){0};
        mixes[0][i] =
            mixes[0][i] + mid * weights[CENTRE_FROM_MID] + side * weights[CENTRE_FROM_SIDE];
        mixes[1][i] += mid * weights[DIFFUSE_MID];
        mixes[2][i] += side * weights[DIFFUSE_SIDE];
        UNROLLED
        for (int w = 0; w < BAND_WEIGHTS; w++)
            weights[w] += steps[w];
    }
    store(f->outputs[MID][0] + b, mid1), store(f->outputs[MID][1] + b, mid2);
    store(f->outputs[SIDE][0] + b, side1), store(f->outputs[SIDE][1] + b, side2);
    store(f->sums.mid + b, mids), store(f->sums.side + b, sides), store(f->sums.shared + b, shared);
}

static void filter_bands(struct band_filters *filters, const float *mid, const float *side,
                         struct band_mixes *out, unsigned first, size_t n)
{
    size_t at = 0;
    for (; at + LANES <= n; at += LANES) {
        vec mixes[3][LANES];
        UNROLLED
        for (size_t b = 0; b < STEREO_BANDS; b += LANES)
            filter_some_bands(filters, b, (const float *const[]){mid + at, side + at}, mixes,
                              first + at, LANES);
        store(out->centre + at, sum_each(mixes[0]));
        store(out->diffuse[MID] + at, sum_each(mixes[1]));
        store(out->diffuse[SIDE] + at, sum_each(mixes[2]));
    }
    for (; at < n; at++) {
        vec mixes[3][LANES] = {{{0}}};
        for (size_t b = 0; b < STEREO_BANDS; b += LANES)
            filter_some_bands(filters, b, (const float *const[]){mid + at, side + at}, mixes,
                              first + at, 1);
        out->centre[at] = sum_each(mixes[0])[0];
        out->diffuse[MID][at] = sum_each(mixes[1])[0];
        out->diffuse[SIDE][at] = sum_each(mixes[2])[0];
    }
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

/* Runs taps first .. first + depth * LANES over `width` vectors of output. A fading tap is a vector
 * that steps from each of them to the next: that is an addition, which many CPUs do on the side. */
ALWAYS_INLINE void fir_taps(vec sums[FIR_WIDTH], const struct fir_job *job, size_t at, size_t first,
                            const bool fading, const int width, const int depth)
{
    struct {
        float starts[(FIR_DEPTH + 1) * LANES] VECTOR_ALIGNED, steps[(FIR_DEPTH + 1) * LANES];
    } fade;
    if (fading) {
        UNROLLED
        for (size_t k = 0; k < (size_t)depth * LANES; k += LANES) {
            const vec from = load(job->taps[0] + first + k), to = load(job->taps[1] + first + k);
            store(fade.starts + k, from + (to - from) * ramp_at(job->share, at));
            store(fade.steps + k, (to - from) * (job->share.step * LANES));
        }
        KEEP_IN_MEMORY(fade);
    }
    const float *taps = fading ? fade.starts : job->taps[0] + first, *in = job->in + at - first;
    for (size_t k = 0; k < LANES; k++) {
        vec tap[FIR_DEPTH + 1], step[FIR_DEPTH + 1];
        UNROLLED
        for (size_t d = 0; d < (size_t)depth; d++) {
            step[d] = splat(fading ? fade.steps[k + d * LANES] : 0);
            tap[d] = splat(taps[k + d * LANES]);
            if (fading)
                tap[d] += step[d] * (lane_numbers() / LANES);
        }
        UNROLLED
        for (int shift = 1 - depth; shift < width; shift++) {
            vec x = load(in - k + (ptrdiff_t)shift * LANES);
            KEEP_IN_REGISTER(x);
            UNROLLED
            for (int d = 0; d < depth; d++) {
                const int v = shift + d;
                if (v < 0 || v >= width)
                    continue;
                sums[(d * width + v) % FIR_WIDTH] += x * tap[d];
                if (fading)
                    tap[d] += step[d];
            }
        }
    }
}

ALWAYS_INLINE void fir_vectors(const struct fir_job *job, size_t at, const bool fading,
                               const int width)
{
    const size_t group = (size_t)FIR_DEPTH * LANES;
    vec sums[FIR_WIDTH];
    UNROLLED
    for (int v = 0; v < FIR_WIDTH; v++)
        sums[v] = (vec){0};

    size_t k = 0;
    /* A filter with the interpolator folded in has a few vectors over. */
    for (; !fading && (job->count - k) % group && k + group < job->count; k += group + LANES)
        fir_taps(sums, job, at, k, fading, width, FIR_DEPTH + 1);
    for (; k + group <= job->count; k += group)
        fir_taps(sums, job, at, k, fading, width, FIR_DEPTH);
    for (; k < job->count; k += LANES)
        fir_taps(sums, job, at, k, fading, width, 1);

    UNROLLED
    for (int v = width; v < FIR_WIDTH; v++)
        sums[v % width] += sums[v];
    UNROLLED
    for (int v = 0; v < width; v++) {
        const size_t i = at + (size_t)v * LANES;
        add_some(job->out + i, sums[v], width == 1 ? job->n - i : LANES);
    }
}

ALWAYS_INLINE void fir_run(const struct fir_job *job, const bool fading)
{
    const size_t wide = (size_t)FIR_WIDTH * LANES;
    size_t at = 0;
    for (; at + wide <= job->n; at += wide)
        fir_vectors(job, at, fading, FIR_WIDTH);
    for (; at + wide / 2 <= job->n; at += wide / 2)
        fir_vectors(job, at, fading, FIR_WIDTH / 2);
    for (; LANES == 16 && at + wide / 4 <= job->n; at += wide / 4)
        fir_vectors(job, at, fading, FIR_WIDTH / 4);
    for (; at < job->n; at += LANES)
        fir_vectors(job, at, fading, 1);
}

static void fir_add(float *out, const float *in, const float *taps, size_t count, size_t n)
{
    fir_run(&(struct fir_job){out, in, {taps, taps}, count, n, {0, 0}}, false);
}

static void fir_fade_add(float *out, const float *in, const float *from, const float *to,
                         size_t count, struct ramp share, size_t n)
{
    fir_run(&(struct fir_job){out, in, {from, to}, count, n, share}, true);
}

/* From (re * re, im * im) and (re * im, im * re) to the complex products. */
ALWAYS_INLINE vec complex_from(vec alike, vec crossed)
{
    const vec sign = SHUFFLE(splat(-1), splat(1), PICK_FIRST, 1);
    return SHUFFLE(alike, crossed, PICK_FIRST, 1) + SHUFFLE(alike, crossed, PICK_SECOND, 1) * sign;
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
