/* Random filters of this length would colour the sound wherever the copies add up. So the copies
 * are an orthogonal mix (a DCT) of the plain signal and of all-pass versions of it, whose delays
 * differ by about a cycle across any third of an octave. The copies are then uncorrelated and of
 * equal power, yet their sum is exactly the input: a width near 0 changes nothing, and neither
 * does the bass, which the head cannot tell apart. One equaliser takes out what colour is left. */
#include "spread/width.h"

#include <complex.h>

#include "dsp/convolver.h"
#include "spread/spread.h"

#define FILTER_SECONDS 0.042
#define LEAST_DELAY_SECONDS 0.0015 /* more than any interaural delay */
#define CYCLES 4.3                 /* frequency over the width of a third of an octave */
#define KNEE_HZ 100.0
#define MOST_CORRECTION 16.0f

enum { MOST_TAPS = 2 * HRTF_MOST_TAPS, BINS_A_TAP = 2 };

struct width {
    struct spread spread;
    struct convolver *copier;
    struct speaker speaker;
    double width_deg;
    float weights[WIDTH_MOST_COPIES][WIDTH_MOST_COPIES]; /* [mode][copy] */
    float directions_spread;
    struct vec3 directions[WIDTH_MOST_COPIES];

    /* The equaliser, at the start and the end of this tick, and what it is gliding to. */
    size_t taps;
    float from[MOST_TAPS], to[MOST_TAPS], target[MOST_TAPS];
    float input[MOST_TAPS + SLICE_CAPACITY]; /* the last `taps` frames, and then the slice */
    struct probe probe;
    float *modes; /* each mode's spectrum at both ears */
    double *sums; /* of two spectra's powers, up to each bin */
};

/* Delays fall with frequency, so a click stays short; they level off to fit the filter. */
static double group_delay_seconds(unsigned mode, double frequency_hz)
{
    const double ideal =
        mode * LEAST_DELAY_SECONDS + pow(mode, 0.85) * CYCLES / (frequency_hz + KNEE_HZ);
    const double ceiling = FILTER_SECONDS * (0.4 + 0.06 * mode);
    return ceiling * tanh(ideal / ceiling);
}

static void weigh_modes(struct width *width, double correlation)
{
    const double count = width->spread.source_count;
    const double unlike = sqrt(2 * (1 - correlation) / (1 + (count - 1) * correlation));
    for (unsigned mode = 0; mode < count; mode++)
        for (unsigned copy = 0; copy < count; copy++)
            width->weights[mode][copy] =
                (float)((mode ? unlike * cos(M_PI * mode * (copy + 0.5) / count) : 1) / count);
}

/* Leaves a mode's all-pass filter in the bench's signal. */
static void make_mode(struct fft_bench *bench, unsigned mode, unsigned rate_hz, size_t frames)
{
    const double step_hz = rate_hz / (double)bench->size;
    double phase = 0;
    for (size_t k = 0; k < bench->bins; k++) {
        ((float complex *)bench->spectrum)[k] = cexpf(-I * (float)wrap_rad(phase));
        phase += 2 * M_PI * step_hz * group_delay_seconds(mode, ((double)k + 0.5) * step_hz);
    }
    fft_bench_synthesise(bench);
    for (size_t i = 0; i < frames; i++)
        bench->signal[i] *= fminf(1, 8 * (float)(frames - i) / (float)frames);
}

static struct convolver *make_copier(const struct width *width, unsigned rate_hz, size_t frames)
{
    const unsigned copies = width->spread.source_count;
    struct convolver_path paths[WIDTH_MOST_COPIES];
    struct convolver *copier = NULL;
    struct fft_bench bench;
    float *taps = alloc_floats(copies * frames);
    if (fft_bench_init(&bench, power_of_two_from(2 * frames)) == 0 && taps) {
        for (unsigned mode = 0; mode < copies; mode++) {
            make_mode(&bench, mode, rate_hz, frames);
            for (unsigned copy = 0; copy < copies; copy++)
                dsp->scale_add(taps + copy * frames, bench.signal,
                               ramp_steady(width->weights[mode][copy]), frames);
            paths[mode] = (struct convolver_path){0, mode, taps + mode * frames};
        }
        copier = convolver_create(paths, copies, frames);
    }
    fft_bench_free(&bench);
    free(taps);
    return copier;
}

static struct vec3 direction_of_copy(const struct width *width, float spread, unsigned copy)
{
    return speaker_direction(&width->speaker, spread, width_offset_rad(width->width_deg, copy));
}

/* The running sum, from bin to bin, of the power in several spectra. */
static void sum_powers(double *sums, const float *spectra, size_t count,
                       const struct fft_bench *bench)
{
    sums[0] = 0;
    for (size_t k = 0; k < bench->bins; k++) {
        float power = 0;
        for (size_t i = 0; i < count; i++)
            power += bin_power(spectra + i * fft_floats(bench->size), k);
        sums[k + 1] = sums[k] + power;
    }
}

/* Finds the filter that brings both ears' power, in thirds of an octave, to that of a point. The
 * modes are unlike, so their powers add. */
static void design_equaliser(struct width *width)
{
    const struct view *view = &width->spread.matched;
    const unsigned copies = width->spread.source_count;
    struct probe *probe = &width->probe;
    const size_t bins = probe->bench.bins, floats = fft_floats(probe->bench.size);
    double *wanted = width->sums, *got = wanted + bins + 1;
    silence(width->modes, (size_t)copies * EARS * floats);
    for (unsigned copy = 0; copy < copies; copy++) {
        probe_measure(probe,
                      basis_apply(&view->facing, direction_of_copy(width, view->spread, copy)), 0);
        for (size_t i = 0; i < (size_t)copies * EARS; i++)
            dsp->scale_add(width->modes + i * floats, probe->spectra[i % EARS],
                           ramp_steady(width->weights[i / EARS][copy]), floats);
    }
    sum_powers(got, width->modes, (size_t)copies * EARS, &probe->bench);
    probe_measure(
        probe, basis_apply(&view->facing, speaker_direction(&width->speaker, view->spread, 0)), 0);
    for (size_t ear = 0; ear < EARS; ear++)
        memcpy(width->modes + ear * floats, probe->spectra[ear], floats * sizeof(float));
    sum_powers(wanted, width->modes, EARS, &probe->bench);

    for (size_t k = 0; k < bins; k++) {
        const size_t low = k - k / 12, high = min_size(k + k / 12 + 1, bins);
        const double ratio = (wanted[high] - wanted[low] + 1e-4) / (got[high] - got[low] + 1e-4);
        width->modes[k] = (float)clamp(ratio, 1 / MOST_CORRECTION, MOST_CORRECTION);
    }
    fft_bench_minimum_phase(&probe->bench, width->modes);
    fft_bench_synthesise(&probe->bench);
    for (size_t i = 0; i < width->taps; i++)
        width->target[i] =
            probe->bench.signal[i] * fminf(1, 4 * (float)(width->taps - i) / (float)width->taps);
}

static void match(struct spread *spread, unsigned tick)
{
    struct width *width = (struct width *)spread;
    const float share = spread_glide_share(tick);
    if (tick == 0)
        design_equaliser(width);
    for (size_t i = 0; i < width->taps; i++) {
        width->from[i] = width->to[i];
        width->to[i] = width->to[i] * (1 - share) + width->target[i] * share;
    }
}

static int create(struct spread **created, const struct spread_plan *plan, otolith_error *error)
{
    const unsigned rate_hz = plan->renderer->rate_hz;
    const size_t frames = (size_t)(FILTER_SECONDS * rate_hz),
                 taps = 2 * (size_t)hrtf_taps_at(rate_hz);
    const size_t size = power_of_two_from(taps * BINS_A_TAP * 2);
    struct width *width = calloc(1, sizeof *width);
    if (!(*created = (struct spread *)width))
        return FAIL_NO_MEMORY(error);
    width->speaker = plan->speaker;
    width->width_deg = settings_number(plan->settings, KEY_WIDTH);
    width->directions_spread = NAN;
    width->taps = taps;
    const unsigned copies = width_copies(width->width_deg);
    width->spread = (struct spread){&width_kind, copies, copies, frames + taps, plan->view};
    weigh_modes(width, settings_number(plan->settings, KEY_CORRELATION));
    if (probe_init(&width->probe, plan->renderer, size) < 0 ||
        !(width->sums = alloc_aligned(2 * (width->probe.bench.bins + 1), sizeof(double))) ||
        !(width->modes = alloc_floats((size_t)copies * EARS * fft_floats(size))) ||
        !(width->copier = make_copier(width, rate_hz, frames)))
        return FAIL_NO_MEMORY(error);
    design_equaliser(width);
    memcpy(width->to, width->target, sizeof width->to);
    return 0;
}

static void destroy(struct spread *spread)
{
    struct width *width = (struct width *)spread;
    convolver_destroy(width->copier);
    probe_free(&width->probe);
    free(width->modes);
    free(width->sums);
    free(width);
}

static bool wanted(const otolith_settings *settings)
{
    return settings_on(settings, KEY_WIDTH);
}

static unsigned signal_of(const struct spread *spread, unsigned source)
{
    (void)spread;
    return source;
}

static void aim(struct spread *spread, const struct view *view, unsigned source, struct aim *aim)
{
    struct width *width = (struct width *)spread;
    for (unsigned i = 0; view->spread != width->directions_spread && i < spread->source_count; i++)
        width->directions[i] = direction_of_copy(width, view->spread, i);
    width->directions_spread = view->spread;
    aim->direction = basis_apply(&view->facing, width->directions[source]);
}

static void run(struct spread *spread, const float *in, struct delay_line *lines,
                struct slice slice)
{
    struct width *width = (struct width *)spread;
    float equalised[TICK_FRAMES] VECTOR_ALIGNED = {0}, *out[WIDTH_MOST_COPIES];
    float *now = memcpy(width->input + width->taps, in, slice.frames * sizeof *in);
    if (spread->busy_ticks > 0)
        dsp->fir_fade_add(equalised, now, width->from, width->to, width->taps,
                          fader_ramp((struct fader){0, 1}, slice), slice.frames);
    else
        dsp->fir_add(equalised, now, width->to, width->taps, slice.frames);
    memmove(width->input, width->input + slice.frames, width->taps * sizeof *in);

    for (unsigned i = 0; i < spread->signal_count; i++)
        silence(out[i] = delay_line_tip(&lines[i], slice), slice.frames);
    convolver_run(width->copier, (const float *const[]){equalised}, out, slice);
    for (unsigned i = 0; i < spread->signal_count; i++)
        delay_line_seal(&lines[i], slice);
}

static void clear(struct spread *spread)
{
    struct width *width = (struct width *)spread;
    convolver_clear(width->copier);
    silence(width->input, width->taps);
}

const struct spread_kind width_kind = {false, wanted, create, destroy, signal_of,
                                       match, aim,    run,    clear};
