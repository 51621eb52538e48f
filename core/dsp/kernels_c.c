/* The kernels in plain C: the reference for the others, and the tier for any other CPU. */
#include "dsp/kernels.h"

static float peak(const float *in, size_t n)
{
    float most = 0;
    for (size_t i = 0; i < n; i++)
        most = fabsf(in[i]) > most || isnan(in[i]) ? fabsf(in[i]) : most;
    return most;
}

static float admit(float *out, const float *in, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = fabsf(in[i]) <= LARGEST_INPUT ? in[i] : 0;
    return peak(out, n);
}

static void scale(float *out, const float *in, struct ramp gain, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = in[i] * ramp_at(gain, i);
}

static void scale_add(float *out, const float *in, struct ramp gain, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] += in[i] * ramp_at(gain, i);
}

static void fan_out(const struct fan_run *run, const struct fan *fans, size_t count, size_t n)
{
    for (const struct fan *fan = fans; fan < fans + count; fan++)
        for (int j = 0; j < 3; j++)
            scale_add(run->outputs[fan->outputs[j]],
                      run->ring + ((run->place - fan->delay_frames) & run->mask),
                      (struct ramp){ramp_at(fan->gains[j], run->first), fan->gains[j].step}, n);
}

static void all_pass(float *samples, float *delayed, float feedback, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float old = delayed[i];
        delayed[i] = samples[i] + feedback * old;
        samples[i] = old - feedback * delayed[i];
    }
}

static void filter_bands(struct band_filters *f, const float *mid, const float *side,
                         struct band_mixes *out, unsigned first, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float share = (float)(first + i) / TICK_FRAMES;
        float parts[BAND_WEIGHTS] = {0};
        for (int b = 0; b < STEREO_BANDS; b++) {
            float y[2] = {mid[i], side[i]};
            for (int s = MID; s <= SIDE; s++) {
                y[s] += f->feedback[1][b] * f->outputs[s][1][b];
                y[s] += f->feedback[0][b] * f->outputs[s][0][b];
                f->outputs[s][1][b] = f->outputs[s][0][b];
                f->outputs[s][0][b] = y[s];
            }
            f->sums.mid[b] += y[MID] * y[MID];
            f->sums.side[b] += y[SIDE] * y[SIDE];
            f->sums.shared[b] += y[MID] * y[SIDE];
            for (int w = 0; w < BAND_WEIGHTS; w++)
                parts[w] += y[w % 2] * (f->from[w][b] + (f->to[w][b] - f->from[w][b]) * share);
        }
        out->centre[i] = parts[CENTRE_FROM_MID] + parts[CENTRE_FROM_SIDE];
        out->diffuse[MID][i] = parts[DIFFUSE_MID];
        out->diffuse[SIDE][i] = parts[DIFFUSE_SIDE];
    }
}

static void blend(float *out, const float *const rows[3], const float weights[3], size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = rows[0][i] * weights[0] + rows[1][i] * weights[1] + rows[2][i] * weights[2];
}

static float fir_at(const float *in, const float *taps, size_t count)
{
    float sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += taps[k] * *(in - k);
    return sum;
}

static void fir_add(float *out, const float *in, const float *taps, size_t count, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] += fir_at(in + i, taps, count);
}

static void fir_fade_add(float *out, const float *in, const float *from, const float *to,
                         size_t count, struct ramp share, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float before = fir_at(in + i, from, count), after = fir_at(in + i, to, count);
        out[i] += before + (after - before) * ramp_at(share, i);
    }
}

/* Here a spectrum is just the taps, and a sum is just the output. */
static void fade_prepare(float *spectrum, const float *taps, size_t count)
{
    silence(spectrum, FADE_TAPS);
    memcpy(spectrum, taps, min_size(count, FADE_TAPS) * sizeof *taps);
}

static void fade_add(float *sums, const float *in, float *spectrum, const float *taps, size_t count)
{
    fir_add(sums, in, spectrum, FADE_TAPS, TICK_FRAMES);
    fade_prepare(spectrum, taps, count);
    fir_add(sums + OVERLAP_FLOATS, in, spectrum, FADE_TAPS, TICK_FRAMES);
}

static void fade_finish(float *out, float *sum, struct ramp gain)
{
    scale_add(out, sum, gain, TICK_FRAMES);
    silence(sum, TICK_FRAMES);
}

static void half_prepare(float *spectrum, const float *taps)
{
    memcpy(spectrum, taps, HALF_TAPS * sizeof *taps);
}

static void half_add(float *sums, const float *in, const float *spectra, size_t halves)
{
    for (size_t i = 0; i < 2 * halves; i++)
        fir_add(sums + i * OVERLAP_FLOATS, in + i / 2 * HALF_FRAMES,
                spectra + i % 2 * OVERLAP_FLOATS, HALF_TAPS, HALF_FRAMES);
}

static void half_fade_add(float *sums, const float *const in[2], const float *from, const float *to)
{
    for (size_t i = 0; i < 4; i++)
        fir_add(sums + i * OVERLAP_FLOATS, in[i / 2], (i % 2 ? to : from) + i / 2 * OVERLAP_FLOATS,
                FADE_TAPS, HALF_FRAMES);
}

static void half_finish(float *first, float *second, float *sums)
{
    scale_add(first, sums, ramp_steady(1), HALF_FRAMES);
    scale_add(second, sums + OVERLAP_FLOATS, ramp_steady(1), HALF_FRAMES);
    silence(sums, 2L * OVERLAP_FLOATS);
}

static float interpolate(const float *at, const struct sinc_table *table, float delay_frames)
{
    float between, sum = 0;
    const struct sinc_row *row = sinc_row_at(table, delay_frames, &between);
    for (int k = 0; k < SINC_TAPS; k++)
        sum += (row->taps[k] + row->to_next[k] * between) * at[k - SINC_TAPS / 2];
    return sum;
}

static void resample(float *out, const float *in, const struct sinc_table *table, struct ramp delay,
                     unsigned first, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float frames = ramp_at(delay, first + i);
        out[i] = interpolate(in + i - (int)frames, table, frames - (float)(int)frames);
    }
}

static void creep(float *out, const float *in, const struct sinc_table *table, struct ramp delay,
                  unsigned first, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const size_t into = i % CREEP_FRAMES, start = first + i - into;
        const float from = interpolate(in + i, table, ramp_at(delay, start));
        const float to = interpolate(in + i, table, ramp_at(delay, start + CREEP_FRAMES));
        out[i] = from + (to - from) * (float)into / CREEP_FRAMES;
    }
}

static float one_pole(float *out, const float *in, float pole, float previous, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = previous = (1 - pole) * in[i] + pole * previous;
    return previous;
}

static float pole_zero(float *out, const float *in, const struct pole_zero *filter, float previous,
                       size_t n)
{
    const int whole = (int)filter->lag_frames;
    const float fraction = filter->lag_frames - (float)whole;
    for (size_t i = 0; i < n; i++) {
        const float *newer = in + i - whole;
        const float lagged = newer[0] + (newer[-1] - newer[0]) * fraction;
        out[i] = previous = ramp_at(filter->direct, i) * in[i] +
                            ramp_at(filter->lagged, i) * lagged +
                            ramp_at(filter->pole, i) * previous;
    }
    return previous;
}

static void spectrum_multiply_add(float *out, const float *x, const float *h, size_t n)
{
    for (size_t i = 0; i < n; i += 2) {
        out[i] += x[i] * h[i] - x[i + 1] * h[i + 1];
        out[i + 1] += x[i] * h[i + 1] + x[i + 1] * h[i];
    }
}

/* The butterflies between bins that are `half` apart. */
static void run_stage(float *spectrum, const struct block_twiddles *twiddles, size_t half,
                      bool back)
{
    for (size_t i = 0; i < twiddles->frames / 2; i++) {
        float *a = spectrum + bin_place(i / half * half + i);
        float *b = spectrum + bin_place(i / half * half + i + half);
        const struct twiddle w = block_twiddle(twiddles, half, i);
        const float re = back ? a[0] - b[0] : b[0];
        const float im = back ? a[CHUNK_BINS] - b[CHUNK_BINS] : b[CHUNK_BINS];
        const float sine = back ? -w.im : w.im;
        const float turned[2] = {re * w.re - im * sine, re * sine + im * w.re};
        for (size_t part = 0; part < 2; part++, a += CHUNK_BINS, b += CHUNK_BINS) {
            const float first = *a;
            *a += back ? *b : turned[part];
            *b = back ? turned[part] : first - turned[part];
        }
    }
}

static void block_forward(float *spectrum, const struct block_twiddles *twiddles,
                          const struct ring_place *in)
{
    for (size_t i = 0; i < twiddles->frames; i++) {
        spectrum[bin_place(i)] = *place_ahead(*in, i);
        spectrum[bin_place(i) + CHUNK_BINS] = *place_ahead(*in, twiddles->frames + i);
    }
    for (size_t half = twiddles->frames / 2; half > 0; half /= 2)
        run_stage(spectrum, twiddles, half, false);
}

static void block_inverse(const struct ring_place *out, const struct block_twiddles *twiddles,
                          float *spectrum)
{
    for (size_t half = 1; half < twiddles->frames; half *= 2)
        run_stage(spectrum, twiddles, half, true);
    for (size_t i = 0; i < twiddles->frames; i++)
        *place_ahead(*out, i) += spectrum[bin_place(i) + CHUNK_BINS];
}

/* sum += x[p] * response[p + ahead], for p under `count`. */
static void dot_chunks(float *sum, const struct spectrum_run *run, size_t chunk, size_t ahead,
                       size_t count)
{
    const size_t row = chunk * run->partitions;
    for (size_t p = 0; p < count && p + ahead < run->partitions; p++) {
        const float *x = run->history + (row + (run->newest + p) % run->partitions) * CHUNK_FLOATS;
        const float *h = run->response + (row + p + ahead) * CHUNK_FLOATS;
        for (size_t re = 0, im = CHUNK_BINS; re < CHUNK_BINS; re++, im++) {
            sum[re] += x[re] * h[re] - x[im] * h[im];
            sum[im] += x[re] * h[im] + x[im] * h[re];
        }
    }
}

static void convolve_spectra(const struct spectrum_run *run)
{
    const size_t place = run->place_in_batch;
    for (size_t chunk = 0; chunk < run->chunks; chunk++) {
        float *out = run->out + chunk * CHUNK_FLOATS;
        float *sums = run->sums + chunk * (BATCH_BLOCKS - 1) * CHUNK_FLOATS;
        memcpy(run->history + (chunk * run->partitions + run->newest) * CHUNK_FLOATS,
               run->in + chunk * CHUNK_FLOATS, CHUNK_FLOATS * sizeof *out);
        if (!run->adds)
            silence(out, CHUNK_FLOATS);
        dot_chunks(out, run, chunk, 0, place ? place : run->partitions);
        if (place)
            scale_add(out, sums + (place - 1) * CHUNK_FLOATS, ramp_steady(1), CHUNK_FLOATS);
        for (size_t ahead = 1; !place && ahead < BATCH_BLOCKS; ahead++, sums += CHUNK_FLOATS) {
            silence(sums, CHUNK_FLOATS);
            dot_chunks(sums, run, chunk, ahead, run->partitions);
        }
    }
}

static void untangle(float *bins, const float *twiddles, float gain, size_t count)
{
    for (size_t i = 0; i < count; i += 2) {
        float *bin = bins + i, *mirror = bins + 2 * count - i, d[2] = {0, 0};
        const float a[2] = {bin[0], bin[1]}, m[2] = {mirror[0], -mirror[1]};
        spectrum_multiply_add(d, (const float[]){a[0] - m[0], a[1] - m[1]}, twiddles + i, 2);
        bin[0] = gain * (m[0] + d[0]);
        bin[1] = gain * (m[1] + d[1]);
        mirror[0] = gain * (a[0] - d[0]);
        mirror[1] = gain * (d[1] - a[1]);
    }
}

static void noise(float *out, const float *envelope, uint64_t key, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        uint32_t h = (uint32_t)key + (uint32_t)i;
        h = (h ^ h >> 16) * NOISE_MIX_1 ^ (uint32_t)(key >> 32);
        h = (h ^ h >> 15) * NOISE_MIX_2;
        h ^= h >> 16;
        const uint32_t sum = (h & 255) + (h >> 8 & 255) + (h >> 16 & 255) + (h >> 24);
        out[i] = envelope[i] * (float)((int)sum - NOISE_MEAN) * NOISE_SCALE;
    }
}

const struct kernels kernels_c = KERNEL_TABLE("c");
