#include "headphones/equaliser.h"

#include "dsp/convolver.h"
#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "headphones/readers.h"

#define MOST_BOOST_DB 30.0
#define LONGEST_TAIL_SECONDS 2.0

enum { CURVE_RATE_HZ = 48000, LEAST_CURVE_BINS = 1 << 14 };

struct equaliser {
    struct parcel parcel;
    float preamp[EARS];
    struct biquad sections[EARS][EQ_MOST_FILTERS];
    size_t counts[EARS];
    struct convolver *convolver;
    uint64_t tail_frames, now, ringing_until;
    struct loudness loudness;
    unsigned delay_frames;
    char head[PATH_MAX];
    otolith_error warning;
};

/* A correction at one rate, while it is checked or drawn. */
struct design {
    struct filter_file *file;
    unsigned rate_hz;
    struct sound taps;
    struct fft_bench spectra[EARS]; /* of the taps, if there are any */
    const struct equaliser *eq;     /* which has its sections */
};

static void add_sections(struct equaliser *eq, const struct eq_ear *from, int ear, unsigned rate_hz)
{
    for (size_t i = 0; i < from->filter_count; i++) {
        struct biquad section;
        if (!section_design(&from->filters[i], rate_hz, &section))
            continue;
        eq->sections[ear][eq->counts[ear]++] = section;
        const double slowest =
            (fabs(section.a1) + sqrt(fmax(0, square(section.a1) - 4 * section.a2))) / 2;
        const double radius = clamp(fmax(slowest, sqrt(fabs(section.a2))), 0.1, 1 - 1e-9);
        const double tail_frames = fmin(log(1e-6) / log(radius), LONGEST_TAIL_SECONDS * rate_hz);
        eq->tail_frames = max_size(eq->tail_frames, (size_t)tail_frames);
    }
}

static double level_db(const void *context, int ear, double frequency_hz)
{
    const struct design *design = context;
    const struct equaliser *eq = design->eq;
    const double frequency = clamp(frequency_hz / design->rate_hz, 0, 0.5);
    const struct fft_bench *spectrum = &design->spectra[ear];
    double sum_db = design->file->ears[ear].preamp_db;
    for (size_t i = 0; i < eq->counts[ear]; i++)
        sum_db += 20 * log10(cabs(biquad_response(&eq->sections[ear][i], frequency)) + 1e-30);
    if (design->taps.samples) {
        const double at = frequency * (double)spectrum->size;
        const size_t below = (size_t)at, above = min_size(below + 1, spectrum->bins - 1);
        sum_db += 10 * log10(lerp(bin_power(spectrum->spectrum, below),
                                  bin_power(spectrum->spectrum, above), at - floor(at)) +
                             1e-30);
    }
    return sum_db;
}

/* The frequency of the strongest bin from `low_hz` to `high_hz`. */
static double fir_peak_hz(const struct design *design, int ear, double low_hz, double high_hz)
{
    const struct fft_bench *bench = &design->spectra[ear];
    const double bin_hz = design->rate_hz / (double)bench->size;
    size_t best = (size_t)(low_hz / bin_hz);
    for (size_t k = best; k < bench->bins && (double)k * bin_hz <= high_hz; k++)
        if (!(bin_power(bench->spectrum, k) <= bin_power(bench->spectrum, best)))
            best = k;
    return (double)best * bin_hz;
}

/* A slip such as "Gain 60 dB" for "6.0" must not reach anyone's ears. */
static int check_boost(const struct design *design, int ear, otolith_error *error)
{
    enum { STEPS = 200 };
    const struct eq_ear *own = &design->file->ears[ear];
    const double step = pow(design->rate_hz / 2.0, 1.0 / (STEPS - 1));
    for (size_t i = 0; i < STEPS + own->filter_count; i++) {
        double hz = i < STEPS ? pow(step, (double)i) : own->filters[i - STEPS].frequency_hz;
        if (i < STEPS && design->taps.samples)
            hz = fir_peak_hz(design, ear, hz / step, hz);
        const double boost_db = level_db(design, ear, hz);
        if (!(boost_db <= MOST_BOOST_DB))
            return FAIL(error, -EINVAL,
                        "boosts %.0f Hz by %.0f dB; the limit is %.0f dB, so lower its Preamp", hz,
                        boost_db, MOST_BOOST_DB);
    }
    return 0;
}

/* Both ears are lowered alike, so that the balance stays. */
static void set_preamps(struct equaliser *eq, struct design *design, const char *path)
{
    loudness_measure(&eq->loudness, design->rate_hz, level_db, design);
    const double louder_db = fmax(loudness_most_db(&eq->loudness, SPECTRUM_PINK),
                                  loudness_most_db(&eq->loudness, SPECTRUM_MUSIC)),
                 excess_db = fmax(0, louder_db - MOST_LOUDER_DB);
    add_gain(design->file, BOTH_EARS, -excess_db);
    for (int ear = 0; ear < EARS; ear++)
        eq->preamp[ear] = (float)db_to_gain(fmin(design->file->ears[ear].preamp_db, 200));
    loudness_scale(&eq->loudness, -excess_db);
    eq->warning = design->file->warning;
    if (excess_db < 0.05)
        return;
    append_text(eq->warning.message, sizeof eq->warning.message,
                "%sit would make the sound %.1f dB louder, so it is lowered by %.1f dB; give it a "
                "lower Preamp",
                eq->warning.code ? "; " : "", louder_db, excess_db);
    if (!eq->warning.code)
        error_prefix(&eq->warning, "%s", path);
    eq->warning.code = -ERANGE;
}

static int analyse_taps(struct design *design, int ear, otolith_error *error)
{
    const struct sound *taps = &design->taps;
    const size_t size = 2 * power_of_two_from(max_size(taps->frames, LEAST_CURVE_BINS));
    if (fft_bench_init(&design->spectra[ear], size) < 0)
        return FAIL_NO_MEMORY(error);
    fft_bench_analyse(&design->spectra[ear], sound_channel(taps, (unsigned)ear), taps->frames);
    return 0;
}

/* Fills all of the equaliser but its convolver. Free the design even after a failure. */
static int design_from(struct design *design, struct equaliser *eq, const char *path,
                       otolith_error *error)
{
    int result = filter_file_read(&design->file, path, error);
    if (result != 0)
        return result;
    design->eq = eq;
    memcpy(eq->head, design->file->head, sizeof eq->head);
    result = fir_design(design->file, design->rate_hz, &design->taps, error);
    for (int ear = 0; result == 0 && ear < EARS; ear++) {
        add_sections(eq, &design->file->ears[ear], ear, design->rate_hz);
        if (design->taps.samples)
            result = analyse_taps(design, ear, error);
        if (result == 0)
            result = check_boost(design, ear, error);
    }
    if (result < 0)
        error_prefix(error, "%s", path);
    else
        set_preamps(eq, design, path);
    return result;
}

static void design_free(struct design *design)
{
    filter_file_destroy(design->file);
    sound_free(&design->taps);
    for (int ear = 0; ear < EARS; ear++)
        fft_bench_free(&design->spectra[ear]);
}

static void flatten(struct equaliser *eq, double gain_db, unsigned rate_hz)
{
    loudness_measure(&eq->loudness, rate_hz, NULL, NULL);
    loudness_scale(&eq->loudness, gain_db);
    eq->preamp[LEFT] = eq->preamp[RIGHT] = (float)db_to_gain(gain_db);
    eq->counts[LEFT] = eq->counts[RIGHT] = eq->tail_frames = 0;
}

static size_t peak_at(const struct sound *taps, unsigned ear)
{
    const float *samples = sound_channel(taps, ear);
    size_t peak = 0;
    for (size_t i = 0; i < taps->frames; i++)
        peak = fabsf(samples[i]) > fabsf(samples[peak]) ? i : peak;
    return peak;
}

static int load(struct equaliser *eq, const char *path, enum correcting how, unsigned rate_hz,
                otolith_error *error)
{
    struct design design = {.rate_hz = rate_hz};
    int result = design_from(&design, eq, path, error);
    if (result == 0 && how != CORRECT_ALL) {
        flatten(eq, fmin(loudness_db(&eq->loudness), how == CORRECT_LOSS ? 0 : INFINITY), rate_hz);
    } else if (result == 0 && design.taps.samples) {
        const struct convolver_path paths[] = {{LEFT, LEFT, sound_channel(&design.taps, LEFT)},
                                               {RIGHT, RIGHT, sound_channel(&design.taps, RIGHT)}};
        eq->delay_frames =
            (unsigned)min_size(peak_at(&design.taps, LEFT), peak_at(&design.taps, RIGHT));
        if (!(eq->convolver = convolver_create(paths, EARS, design.taps.frames)))
            result = FAIL_NO_MEMORY(error);
    }
    design_free(&design);
    return result;
}

int correction_curve(const char *path, const double *hz, size_t count, double *const db[EARS],
                     otolith_error *error)
{
    struct design design = {.rate_hz = CURVE_RATE_HZ};
    struct equaliser *eq = calloc(1, sizeof *eq);
    dsp_init();
    const int result = eq ? design_from(&design, eq, path, error) : FAIL_NO_MEMORY(error);
    for (int ear = 0; result == 0 && ear < EARS; ear++)
        for (size_t i = 0; i < count; i++)
            db[ear][i] = level_db(&design, ear, hz[i]);
    design_free(&design);
    free(eq);
    return result;
}

const otolith_error *equaliser_warning(const struct equaliser *eq)
{
    return &eq->warning;
}

const struct loudness *equaliser_loudness(const struct equaliser *eq)
{
    return &eq->loudness;
}

const char *equaliser_head(const struct equaliser *eq)
{
    return eq->head;
}

unsigned equaliser_delay(const struct equaliser *eq)
{
    return eq->delay_frames;
}

static void destroy(struct parcel *parcel)
{
    convolver_destroy(((struct equaliser *)parcel)->convolver);
    free(parcel);
}

int equaliser_create(struct equaliser **created, const char *path, enum correcting how,
                     unsigned rate_hz, otolith_error *error)
{
    struct equaliser *eq = calloc(1, sizeof *eq);
    if (!eq)
        return FAIL_NO_MEMORY(error);
    eq->parcel.destroy = destroy;
    if (!path)
        flatten(eq, 0, rate_hz);
    const int result = path ? load(eq, path, how, rate_hz, error) : 0;
    if (result < 0)
        destroy(&eq->parcel);
    else
        *created = eq;
    return result;
}

void equaliser_run(struct equaliser *eq, const float *const in[EARS], struct ramp share,
                   float *const out[EARS], struct slice slice)
{
    float filtered[EARS][TICK_FRAMES] VECTOR_ALIGNED;
    for (int ear = 0; ear < EARS; ear++) {
        const struct ramp gain = {share.start * eq->preamp[ear], share.step * eq->preamp[ear]};
        dsp->scale(filtered[ear], in[ear], gain, slice.frames);
        if (eq->tail_frames && dsp->peak(filtered[ear], slice.frames) > 0)
            eq->ringing_until = slice.start - slice_phase(slice) + TICK_FRAMES +
                                round_up(eq->tail_frames, TICK_FRAMES);
    }
    eq->now = slice.start + slice.frames;
    for (int ear = 0; ear < EARS; ear++) {
        if (slice.start < eq->ringing_until)
            biquad_run(eq->sections[ear], eq->counts[ear], filtered[ear], slice.frames);
        if (eq->now == eq->ringing_until)
            biquad_clear(eq->sections[ear], eq->counts[ear]);
        if (!eq->convolver)
            dsp->scale_add(out[ear], filtered[ear], ramp_steady(1), slice.frames);
    }
    if (eq->convolver)
        convolver_run(eq->convolver, (const float *const[]){filtered[LEFT], filtered[RIGHT]}, out,
                      slice);
}

bool equaliser_sounding(const struct equaliser *eq)
{
    return eq &&
           (eq->now < eq->ringing_until || (eq->convolver && convolver_sounding(eq->convolver)));
}

bool equaliser_asleep(const struct equaliser *eq)
{
    return eq->now >= eq->ringing_until && (!eq->convolver || convolver_asleep(eq->convolver));
}

void equaliser_clear(struct equaliser *eq)
{
    if (!eq)
        return;
    for (int ear = 0; ear < EARS; ear++)
        biquad_clear(eq->sections[ear], eq->counts[ear]);
    if (eq->convolver)
        convolver_clear(eq->convolver);
    eq->ringing_until = 0;
}
