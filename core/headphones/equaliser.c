#include "headphones/equaliser.h"

#include "dsp/convolver.h"
#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "headphones/filter_file.h"

#define CURVE_SECONDS 0.17 /* enough to follow a curve down to 20 Hz */
#define HIGHEST_FREQUENCY 0.49
#define MOST_BOOST_DB 30.0
#define LONGEST_TAIL_SECONDS 2.0

struct equaliser {
    struct parcel parcel;
    float preamp[EARS];
    struct biquad sections[EARS][EQ_MOST_FILTERS];
    size_t counts[EARS];
    struct convolver *curves;
    uint64_t tail_frames, now, ringing_until;
};

static struct biquad design(const struct eq_filter *filter, unsigned rate_hz)
{
    const double a = db_to_gain(filter->gain_db / 2), sum = a + 1 / a;
    double frequency = fmin(filter->frequency_hz / rate_hz, HIGHEST_FREQUENCY), q = filter->width;
    if (filter->width_is == WIDTH_SLOPE) {
        q = 1 / sqrt(sum * (1 / filter->width - 1) + 2);
    } else if (filter->width_is == WIDTH_OCTAVES) {
        const double w = 2 * M_PI * frequency;
        q = fmax(1e-3, 1 / (2 * sinh(M_LN2 / 2 * filter->width * w / sin(w))));
    }
    if (filter->at_corner) {
        const double decades = fabs(filter->gain_db) / 80 * ((1 / square(q) - 2) / sum + 1);
        frequency *= pow(10, filter->kind == BIQUAD_LOW_SHELF ? decades : -decades);
    }
    return biquad_design(filter->kind, clamp(frequency, 1e-6, HIGHEST_FREQUENCY), q,
                         filter->gain_db);
}

/* At a low rate, a filter that only acts above the band has nothing to do. */
static bool is_out_of_band(const struct eq_filter *filter, unsigned rate_hz)
{
    const bool acts_below = filter->kind == BIQUAD_LOW_SHELF || filter->kind == BIQUAD_HIGH_PASS ||
                            filter->kind == BIQUAD_BAND_PASS;
    return !acts_below && filter->frequency_hz > HIGHEST_FREQUENCY * rate_hz;
}

static void add_sections(struct equaliser *eq, const struct filter_file *file, unsigned rate_hz)
{
    for (const struct eq_filter *f = file->filters; f < file->filters + file->filter_count; f++) {
        if (is_out_of_band(f, rate_hz))
            continue;
        const struct biquad section = design(f, rate_hz);
        for (int ear = 0; ear < EARS; ear++)
            if (f->ears >> ear & 1)
                eq->sections[ear][eq->counts[ear]++] = section;
        const double slowest =
            (fabs(section.a1) + sqrt(fmax(0, square(section.a1) - 4 * section.a2))) / 2;
        const double radius = clamp(fmax(slowest, sqrt(fabs(section.a2))), 0.1, 1 - 1e-9);
        const double tail_frames = fmin(log(1e-6) / log(radius), LONGEST_TAIL_SECONDS * rate_hz);
        eq->tail_frames = max_size(eq->tail_frames, (size_t)tail_frames);
    }
}

static double curves_db(const struct filter_file *file, int ear, double frequency_hz)
{
    double sum_db = 0;
    for (const struct eq_curve *c = file->curves; c < file->curves + file->curve_count; c++) {
        size_t low = c->first, high = c->first + c->count - 1;
        while (high - low > 1) {
            const size_t middle = (low + high) / 2;
            *(file->points[middle].frequency_hz <= frequency_hz ? &low : &high) = middle;
        }
        const double below = file->points[low].frequency_hz,
                     above = file->points[high].frequency_hz;
        const double share = frequency_hz >= above ? 1
                             : frequency_hz <= below
                                 ? 0
                                 : log(frequency_hz / below) / log(above / below);
        if (c->ears >> ear & 1)
            sum_db += lerp(file->points[low].gain_db, file->points[high].gain_db, share);
    }
    return sum_db;
}

static struct convolver *design_curves(const struct filter_file *file, unsigned rate_hz)
{
    const size_t frames = (size_t)(CURVE_SECONDS * rate_hz), size = power_of_two_from(4 * frames);
    struct fft_bench bench = {0};
    float *taps = alloc_floats(EARS * frames), *power = alloc_floats(fft_bins(size));
    struct convolver *convolver = NULL;
    if (taps && power && fft_bench_init(&bench, size) == 0) {
        for (int ear = 0; ear < EARS; ear++) {
            for (size_t k = 0; k < bench.bins; k++)
                power[k] =
                    (float)db_to_gain(2 * curves_db(file, ear, (double)k * rate_hz / (double)size));
            fft_bench_minimum_phase(&bench, power);
            fft_bench_synthesise(&bench);
            for (size_t i = 0; i < frames; i++)
                taps[(size_t)ear * frames + i] =
                    bench.signal[i] * fminf(1, 4 * (float)(frames - i) / (float)frames);
        }
        const struct convolver_path paths[] = {{LEFT, LEFT, taps}, {RIGHT, RIGHT, taps + frames}};
        convolver = convolver_create(paths, EARS, frames);
    }
    fft_bench_free(&bench);
    free(taps);
    free(power);
    return convolver;
}

static double boost_db(const struct equaliser *eq, const struct filter_file *file, unsigned rate_hz,
                       double frequency_hz)
{
    double most_db = -INFINITY;
    frequency_hz = fmin(frequency_hz, rate_hz / 2.0);
    for (int ear = 0; ear < EARS; ear++) {
        double sum_db = file->preamp_db[ear] + curves_db(file, ear, frequency_hz);
        for (size_t i = 0; i < eq->counts[ear]; i++)
            sum_db +=
                20 *
                log10(cabs(biquad_response(&eq->sections[ear][i], frequency_hz / rate_hz)) + 1e-30);
        most_db = fmax(most_db, sum_db);
    }
    return most_db;
}

/* A slip such as "Gain 60 dB" for "6.0" must not reach anyone's ears. */
static int check_boost(const struct equaliser *eq, const struct filter_file *file, unsigned rate_hz,
                       otolith_error *error)
{
    enum { STEPS = 200 };
    for (size_t i = 0; i < STEPS + file->filter_count + file->point_count; i++) {
        const double hz = i < STEPS ? pow(rate_hz / 2.0, (double)i / (STEPS - 1))
                          : i < STEPS + file->filter_count
                              ? file->filters[i - STEPS].frequency_hz
                              : file->points[i - STEPS - file->filter_count].frequency_hz;
        const double level_db = boost_db(eq, file, rate_hz, hz);
        if (level_db > MOST_BOOST_DB)
            return FAIL(error, -EINVAL,
                        "boosts %.0f Hz by %.0f dB; the limit is %.0f dB, so lower its Preamp", hz,
                        level_db, MOST_BOOST_DB);
    }
    return 0;
}

static int load(struct equaliser *eq, const char *path, unsigned rate_hz, otolith_error *error)
{
    struct filter_file *file = malloc(sizeof *file);
    int result = file ? filter_file_read(file, path, error) : FAIL_NO_MEMORY(error);
    if (result == 0) {
        for (int ear = 0; ear < EARS; ear++)
            eq->preamp[ear] = (float)db_to_gain(fmin(file->preamp_db[ear], 200));
        add_sections(eq, file, rate_hz);
        if ((result = check_boost(eq, file, rate_hz, error)) < 0)
            error_prefix(error, "%s", path);
    }
    if (result == 0 && file->curve_count && !(eq->curves = design_curves(file, rate_hz)))
        result = FAIL_NO_MEMORY(error);
    free(file);
    return result;
}

static void destroy(struct parcel *parcel)
{
    convolver_destroy(((struct equaliser *)parcel)->curves);
    free(parcel);
}

int equaliser_create(struct equaliser **created, const char *path, unsigned rate_hz,
                     otolith_error *error)
{
    struct equaliser *eq = calloc(1, sizeof *eq);
    if (!eq)
        return FAIL_NO_MEMORY(error);
    eq->parcel.destroy = destroy;
    eq->preamp[LEFT] = eq->preamp[RIGHT] = 1;
    const int result = path ? load(eq, path, rate_hz, error) : 0;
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
        if (!eq->curves)
            dsp->scale_add(out[ear], filtered[ear], ramp_steady(1), slice.frames);
    }
    if (eq->curves)
        convolver_run(eq->curves, (const float *const[]){filtered[LEFT], filtered[RIGHT]}, out,
                      slice);
}

bool equaliser_sounding(const struct equaliser *eq)
{
    return eq && (eq->now < eq->ringing_until || (eq->curves && convolver_sounding(eq->curves)));
}

bool equaliser_asleep(const struct equaliser *eq)
{
    return eq->now >= eq->ringing_until && (!eq->curves || convolver_asleep(eq->curves));
}

void equaliser_clear(struct equaliser *eq)
{
    if (!eq)
        return;
    for (int ear = 0; ear < EARS; ear++)
        biquad_clear(eq->sections[ear], eq->counts[ear]);
    if (eq->curves)
        convolver_clear(eq->curves);
    eq->ringing_until = 0;
}
