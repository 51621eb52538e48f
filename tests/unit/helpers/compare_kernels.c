#include "compare_kernels.h"

enum { ROUNDS = 400, MOST = 200, BEFORE = 512, SIZE = 2048 };

/* One random call's arguments. Both tiers start from the same output, so that a kernel which
 * writes too far shows too. */
struct trial {
    float a[SIZE], b[SIZE], c[SIZE], start[SIZE];
    size_t n, taps, offset;
    struct ramp ramp, delay;
    float pole;
    uint64_t key;
};

enum kernel {
    ADMIT,
    PEAK,
    SCALE,
    SCALE_ADD,
    FAN_OUT,
    ALL_PASS,
    FILTER_BANDS,
    BLEND,
    FIR,
    FIR_FADE,
    FADE,
    HALVES,
    HALF_FADE,
    RESAMPLE,
    CREEP,
    UNTANGLE,
    ONE_POLE,
    POLE_ZERO,
    CONVOLVE,
    BLOCKS,
    MULTIPLY,
    NOISE,
    KERNELS
};

static const char *const names[KERNELS] = {"admit",
                                           "peak",
                                           "scale",
                                           "scale_add",
                                           "fan_out",
                                           "all_pass",
                                           "filter_bands",
                                           "blend",
                                           "fir_add",
                                           "fir_fade_add",
                                           "fade",
                                           "halves",
                                           "half_fade",
                                           "resample",
                                           "creep",
                                           "untangle",
                                           "one_pole",
                                           "pole_zero",
                                           "convolve_spectra",
                                           "blocks",
                                           "spectrum_multiply_add",
                                           "noise"};

static void make_trial(struct trial *t, uint64_t *random)
{
    for (size_t i = 0; i < SIZE; i++) {
        t->a[i] = (float)(2 * random_uniform(random) - 1);
        t->b[i] = (float)(2 * random_uniform(random) - 1);
        t->c[i] = (float)(2 * random_uniform(random) - 1);
        t->start[i] = (float)random_uniform(random);
    }
    t->n = 1 + random_bits(random) % MOST;
    t->taps = FIR_TAP_STEP * (1 + random_bits(random) % 16);
    t->offset = random_bits(random) % 16;
    t->ramp = ramp_between(t->a[0], t->b[0], 0, (unsigned)t->n);
    /* These are exact in floats, so fused and unfused arithmetic pick the same frames. */
    t->delay = (struct ramp){120 + rintf(8192 * t->a[1]) / 1024, rintf(512 * t->b[1]) / 1024};
    t->pole = 0.99f * t->start[0];
    t->key = random_bits(random);
}

static float admit_faults(const struct kernels *k, const struct trial *t, float *out)
{
    static const float faults[] = {NAN, INFINITY, -INFINITY, 1e30f, -16.5f, 16};
    float in[MOST];
    for (size_t i = 0; i < t->n; i++)
        in[i] = t->start[i] < 0.1f ? faults[i % COUNT_OF(faults)] : t->a[i];
    return k->admit(out, in, t->n);
}

static bool keeps_nan(const struct kernels *k, const struct trial *t)
{
    float in[MOST];
    memcpy(in, t->a, sizeof in);
    in[t->key % t->n] = NAN;
    return isnan(k->peak(in, t->n));
}

/* What lies past the input must not reach the output. */
static float pole_zero(const struct kernels *k, const struct trial *t, const float *in, float *out)
{
    const unsigned n = (unsigned)t->n;
    const struct pole_zero filter = {t->ramp, ramp_between(t->c[0], t->c[1], 0, n),
                                     ramp_between(t->pole, 0.9f * t->c[2], 0, n), 14 * t->start[1]};
    float padded[OVERREAD + MOST + OVERREAD];
    for (size_t i = 0; i < COUNT_OF(padded); i++)
        padded[i] = i < OVERREAD + n ? in[i] : NAN;
    return k->pole_zero(out, padded + OVERREAD, &filter, t->b[2], n);
}

static void convolve_spectra(const struct kernels *k, const struct trial *t, float *out)
{
    const size_t partitions = 1 + t->n % 17;
    k->convolve_spectra(&(struct spectrum_run){
        .in = t->a,
        .response = t->b,
        .out = out,
        .sums = out + 4L * CHUNK_FLOATS,
        .history = out + (4L + 2L * BATCH_BLOCKS) * CHUNK_FLOATS,
        .chunks = 1 + (t->key >> 8 & 1),
        .partitions = partitions,
        .newest = t->key % partitions,
        .place_in_batch = (t->key >> 16) % BATCH_BLOCKS,
        .adds = t->key >> 24 & 1,
    });
}

/* Tiers may lay out spectra as they like, so these kernels are compared as a chain. Its second
 * round uses the spectrum that the fade left, and the sums that the finish cleared. */
static void fade(const struct kernels *k, const struct trial *t, const float *in, float *out)
{
    float spectrum[OVERLAP_FLOATS], sums[2 * OVERLAP_FLOATS] = {0};
    k->fade_prepare(spectrum, t->b, t->taps);
    for (size_t round = 0; round < 2; round++) {
        k->fade_add(sums, in + round * MOST, spectrum, t->c + round, t->taps);
        k->fade_finish(out + 2 * round * TICK_FRAMES, sums, ramp_steady(t->pole));
        k->fade_finish(out + (2 * round + 1) * TICK_FRAMES, sums + OVERLAP_FLOATS,
                       ramp_between(t->a[0], t->b[0], 0, TICK_FRAMES));
    }
}

static void halves(const struct kernels *k, const struct trial *t, const float *in, float *out)
{
    float spectra[2][OVERLAP_FLOATS], sums[2][2 * OVERLAP_FLOATS] = {{0}};
    k->half_prepare(spectra[0], t->b);
    k->half_prepare(spectra[1], t->c);
    for (size_t round = 0; round < 2; round++) {
        k->half_add((float *)sums, in + round, (float *)spectra, 2);
        k->half_add(sums[round], in + MOST, (float *)spectra, 1);
        for (size_t half = 0; half < 2; half++, out += 2L * HALF_FRAMES)
            k->half_finish(out, out + HALF_FRAMES, sums[half]);
    }
}

static void half_fade(const struct kernels *k, const struct trial *t, const float *in, float *out)
{
    float from[2][OVERLAP_FLOATS], to[2][OVERLAP_FLOATS], sums[2][2 * OVERLAP_FLOATS] = {{0}};
    for (size_t i = 0; i < 2; i++) {
        k->fade_prepare(from[i], t->b + i, t->taps);
        k->fade_prepare(to[i], t->c + i, t->taps);
    }
    for (size_t round = 0; round < 2; round++)
        k->half_fade_add((float *)sums, (const float *const[]){in + round, in + MOST},
                         (float *)from, (float *)to);
    for (size_t i = 0; i < 2; i++, out += 2L * HALF_FRAMES)
        k->half_finish(out, out + HALF_FRAMES, sums[i]);
}

/* The places vary, so that blocks of every size wrap round their rings. */
static void blocks(const struct kernels *k, const struct trial *t, float *out)
{
    enum { SIZES = 5, MOST_FLOATS = TICK_FRAMES << SIZES };
    static float spectra[3][MOST_FLOATS], history[MOST_FLOATS], sums[BATCH_BLOCKS * MOST_FLOATS];
    const size_t frames = (size_t)TICK_FRAMES << t->n % SIZES, place = t->offset * TICK_FRAMES;
    struct block_twiddles twiddles;
    if (block_twiddles_init(&twiddles, frames) < 0)
        abort();
    k->block_forward(spectra[0], &twiddles, &(struct ring_place){(float *)t->a, place, SIZE - 1});
    k->block_forward(spectra[1], &twiddles, &(struct ring_place){(float *)t->b, 0, SIZE - 1});
    k->convolve_spectra(&(struct spectrum_run){
        .in = spectra[0],
        .response = spectra[1],
        .out = spectra[2],
        .history = history,
        .sums = sums,
        .chunks = frames / CHUNK_BINS,
        .partitions = 1,
    });
    k->block_inverse(&(struct ring_place){out, place, SIZE / 2 - 1}, &twiddles, spectra[2]);
    block_twiddles_free(&twiddles);
}

static void fan_out(const struct kernels *k, const struct trial *t, const float *in, float *out)
{
    const struct fan fans[] = {
        {(uint32_t)t->offset, {0, 1, 2}, {t->ramp, ramp_steady(t->pole), {0, 1e-3f}}},
        {700, {1, 3, 0}, {{1, -2e-3f}, t->ramp, ramp_steady(0)}},
    };
    float *const outputs[] = {out, out + BEFORE, out + 2L * BEFORE, out + 3L * BEFORE};
    k->fan_out(&(struct fan_run){in, (uint32_t)t->key, 1023, outputs, (unsigned)t->offset}, fans,
               COUNT_OF(fans), t->n);
}

/* The second round starts from the state that the first left. */
static void filter_bands(const struct kernels *k, const struct trial *t, const float *in,
                         float *out)
{
    const size_t n = 1 + t->n % (TICK_FRAMES - t->offset);
    struct band_filters filters = {0};
    struct band_mixes mixes = {0};
    for (size_t b = 0; b < STEREO_BANDS; b++) {
        filters.feedback[0][b] = t->b[b] / 2;
        filters.feedback[1][b] = -t->start[b] / 2;
        for (size_t w = 0; w < BAND_WEIGHTS; w++) {
            filters.from[w][b] = t->b[MOST + w * STEREO_BANDS + b];
            filters.to[w][b] = t->c[MOST + w * STEREO_BANDS + b];
        }
    }
    for (size_t round = 0; round < 2; round++)
        k->filter_bands(&filters, in + round, t->c + round, &mixes, (unsigned)t->offset, n);
    memcpy(out, &mixes, sizeof mixes);
    for (size_t b = 0; b < STEREO_BANDS; b++) {
        out[BEFORE + 3 * b] = filters.sums.mid[b] / TICK_FRAMES;
        out[BEFORE + 3 * b + 1] = filters.sums.side[b] / TICK_FRAMES;
        out[BEFORE + 3 * b + 2] = filters.sums.shared[b] / TICK_FRAMES;
    }
}

static float call(const struct kernels *k, enum kernel kernel, const struct trial *t, float *out)
{
    const float *in = t->a + BEFORE + t->offset;
    const size_t whole = round_up(t->n, 16);
    switch (kernel) {
    case ADMIT:
        return admit_faults(k, t, out);
    case PEAK:
        return k->peak(in, t->n) + (float)keeps_nan(k, t);
    case ONE_POLE:
        return k->one_pole(out, t->n % 2 ? out : in, t->pole, t->b[0], t->n);
    case POLE_ZERO:
        return pole_zero(k, t, in, out);
    case SCALE:
    case SCALE_ADD:
        (kernel == SCALE ? k->scale : k->scale_add)(
            out, in, t->key % 2 ? t->ramp : ramp_steady(t->pole), t->n);
        break;
    case FAN_OUT:
        fan_out(k, t, in, out);
        break;
    case ALL_PASS:
        memcpy(out + BEFORE, in, t->n * sizeof *in);
        k->all_pass(out + t->offset, out + BEFORE, t->pole, t->n);
        break;
    case FILTER_BANDS:
        filter_bands(k, t, in, out);
        break;
    case BLEND:
        k->blend(out, (const float *const[]){in, t->b, t->c}, t->start, whole);
        break;
    case FIR:
        k->fir_add(out, in, t->b, t->taps, t->n);
        break;
    case FIR_FADE:
        k->fir_fade_add(out, in, t->b, t->c, t->taps, t->ramp, t->n);
        break;
    case FADE:
        fade(k, t, in, out);
        break;
    case HALVES:
        halves(k, t, in, out);
        break;
    case HALF_FADE:
        half_fade(k, t, in, out);
        break;
    case RESAMPLE:
        k->resample(out, in, &sinc_table, t->delay, (unsigned)t->offset, t->n);
        break;
    case CREEP:
        k->creep(out, in, &sinc_table, (struct ramp){0.5f + t->a[2] / 4, t->delay.step / 160},
                 (unsigned)t->offset, CREEP_FRAMES * (1 + t->n % 8));
        break;
    case UNTANGLE:
        k->untangle(out, t->b, t->pole, whole);
        break;
    case CONVOLVE:
        convolve_spectra(k, t, out);
        break;
    case BLOCKS:
        blocks(k, t, out);
        break;
    case MULTIPLY:
        k->spectrum_multiply_add(out, in, t->b, whole);
        break;
    default:
        k->noise(out, in, t->key, whole);
    }
    return 0;
}

const char *compare_kernels(const struct kernels *tier)
{
    static struct trial trial;
    static float expected[SIZE], actual[SIZE];
    uint64_t random = 1;
    dsp_init();
    for (int round = 0; round < ROUNDS; round++) {
        make_trial(&trial, &random);
        for (enum kernel kernel = 0; kernel < KERNELS; kernel++) {
            memcpy(expected, trial.start, sizeof expected);
            memcpy(actual, trial.start, sizeof actual);
            expected[SIZE - 1] = call(&kernels_c, kernel, &trial, expected + trial.offset);
            actual[SIZE - 1] = call(tier, kernel, &trial, actual + trial.offset);
            const float allowed = 2e-6f * kernels_c.peak(expected, SIZE);
            for (size_t i = 0; i < SIZE; i++)
                if (!(fabsf(actual[i] - expected[i]) <= allowed))
                    return names[kernel];
        }
    }
    return NULL;
}
