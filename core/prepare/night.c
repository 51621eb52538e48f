/* Evens out loud and quiet passages, with one gain for all channels so that nothing moves.
 *
 * The gain answers to the loudest moment of the last second and a half. It therefore falls at once
 * for a loud sound, but stands still between syllables and through short pauses. */
#include "dsp/kernels.h"
#include "prepare/level.h"
#include "prepare/stage.h"

/* At night=1, a level's distance from the pivot shrinks to a third. Levels are rms, in dBFS. */
#define PIVOT_DB (-26.0f)
#define SLOPE (2 / 3.0f)
#define MOST_BOOST_DB 15.0f
/* What is under the first of these is hiss, and is not raised. The second gets the whole boost. */
#define HISS_DB (-57.0f)
#define SOUND_DB (-53.0f)
/* A boost never takes a sample past this, so a sudden bang in a quiet scene is not made worse. */
#define BOOSTED_PEAK 0.35f
/* A new sound cannot wait to be measured. Once its peaks come out this far over the recent ones, it
 * gets the gain of a level that is this far under them. */
#define ONSET_RATIO 1.2f
#define ONSET_CREST_DB 6.0f
/* So it does after one tick, if that had so many times the power of the loudest recent moment. */
#define ONSET_POWER 10.0f
/* That guess is let go of as the measurement catches up. */
#define ONSET_DB_A_SECOND 25.0f

#define MOMENT_SECONDS 0.03
#define SPAN_SECONDS 0.1
#define FALL_SECONDS 0.008
#define RISE_SECONDS 0.8
#define GLIDE_SECONDS 0.003

enum { SPANS = 15 };

/* Mean squares: of the stream as a whole, and of its loudest channel. */
struct loudness {
    float whole, channel;
};

struct night {
    struct stage stage;
    unsigned count, span_ticks;
    uint32_t room_only; /* These channels repeat the others, so they are not measured. */
    float moment_share, fall_share, rise_share, glide_share, onset_step_db;
    float energies[MOST_CHANNELS]; /* in this tick */
    struct follower {
        struct loudness moment, spans[SPANS], held; /* `held` is the greatest of the spans */
        float peaks[SPANS], onset_peak;             /* of the output */
        unsigned ticks;
        float gain_db, onset_db; /* the lower of the two holds */
        struct smoother gain;
    } follower;
    float amount, from, cap;
    float peak; /* of the input, in this tick */
    float out[][SLICE_CAPACITY] VECTOR_ALIGNED;
};

static bool wanted(const struct stage_plan *plan)
{
    return settings_on(plan->settings, KEY_NIGHT) && plan->layout.count > 0;
}

static struct stage *create(struct stage_plan *plan)
{
    const unsigned rate_hz = plan->renderer->rate_hz, count = plan->layout.count;
    struct night *night = alloc_aligned(1, sizeof *night + count * sizeof *night->out);
    if (!night)
        return NULL;
    night->count = count;
    night->room_only = plan->layout.room_only;
    night->span_ticks = ticks_in(SPAN_SECONDS, rate_hz);
    night->moment_share = lag_share(MOMENT_SECONDS, rate_hz);
    night->fall_share = lag_share(FALL_SECONDS, rate_hz);
    night->rise_share = lag_share(RISE_SECONDS, rate_hz);
    night->glide_share = lag_share(GLIDE_SECONDS, rate_hz);
    night->onset_step_db = ONSET_DB_A_SECOND * TICK_FRAMES / (float)rate_hz;
    night->follower.gain = (struct smoother){1, 1};
    night->from = 1;
    night->cap = INFINITY;
    return &night->stage;
}

/* Sound that is fading in from another voice is no onset. */
static void inherit(struct stage *stage, const struct stage *old)
{
    struct follower *follower = &((struct night *)stage)->follower;
    if (old)
        *follower = ((const struct night *)old)->follower;
    else
        follower->onset_peak = INFINITY;
}

static struct loudness louder(struct loudness a, struct loudness b)
{
    return (struct loudness){greater(a.whole, b.whole), greater(a.channel, b.channel)};
}

/* Returns the mean square of the last tick. */
static float measure(struct night *night)
{
    struct follower *f = &night->follower;
    struct loudness now = {0, 0};
    for (unsigned c = 0; c < night->count; c++) {
        const float power = night->room_only >> c & 1 ? 0 : night->energies[c] / TICK_FRAMES;
        now.whole += night->count > 1 ? power / 2 : power; /* Mono is heard in both ears. */
        now.channel = greater(now.channel, power);
        night->energies[c] = 0;
    }
    f->moment.whole += (now.whole - f->moment.whole) * night->moment_share;
    f->moment.channel += (now.channel - f->moment.channel) * night->moment_share;
    if (++f->ticks == night->span_ticks) {
        f->ticks = 0;
        memmove(f->spans + 1, f->spans, (SPANS - 1) * sizeof *f->spans);
        memmove(f->peaks + 1, f->peaks, (SPANS - 1) * sizeof *f->peaks);
        f->held = f->spans[0] = (struct loudness){0, 0};
        f->onset_peak = f->peaks[0] = 0;
        for (int i = 1; i < SPANS; i++) {
            f->held = louder(f->held, f->spans[i]);
            f->onset_peak = greater(f->onset_peak, ONSET_RATIO * f->peaks[i]);
        }
    }
    f->spans[0] = louder(f->spans[0], f->moment);
    f->held = louder(f->held, f->moment);
    return now.whole;
}

static float power_db(float power)
{
    return 10 * log10f(power + 1e-12f);
}

static float gain_of(float level_db)
{
    return expf(level_db * (float)(M_LN10 / 20));
}

static float even_gain_db(const struct night *night, float level_db)
{
    return night->amount * lesser(SLOPE * (PIVOT_DB - level_db), MOST_BOOST_DB);
}

static void hold_down(struct follower *f, float gain)
{
    f->gain = (struct smoother){lesser(f->gain.first, gain), lesser(f->gain.value, gain)};
    f->onset_db = lesser(f->onset_db, 20 * log10f(gain));
}

static void tick(struct stage *stage, const struct stage_tick *tick)
{
    struct night *night = (struct night *)stage;
    struct follower *f = &night->follower;
    f->onset_db = lesser(f->onset_db + night->onset_step_db, MOST_BOOST_DB);
    if (night->cap < f->gain.value) {
        hold_down(f, night->cap);
        f->gain_db = lesser(f->gain_db, 20 * log10f(greater(1, BOOSTED_PEAK / night->peak)));
    }
    night->cap = INFINITY;
    night->from = f->gain.value;
    f->peaks[0] = greater(f->peaks[0], night->peak * night->from);
    night->peak = 0;
    const float before = f->held.whole, power = measure(night);

    night->amount = atomic_load_explicit(&tick->numbers[KEY_NIGHT], memory_order_relaxed);
    const float even_db = even_gain_db(night, power_db(f->held.whole));
    if (f->gain_db > even_db) {
        f->gain_db += (even_db - f->gain_db) * night->fall_share;
    } else {
        /* In a long pause a boost ebbs away, but a cut stays for the speaker's next words. */
        const double sound =
            clamp((power_db(f->held.channel) - HISS_DB) / (SOUND_DB - HISS_DB), 0, 1);
        const float target_db = (float)lerp(lesser(f->gain_db, 0), even_db, sound);
        f->gain_db += (target_db - f->gain_db) * night->rise_share;
    }
    smooth(&f->gain, gain_of(lesser(f->gain_db, f->onset_db)), night->glide_share);
    if (power > ONSET_POWER * before && isfinite(f->onset_peak))
        hold_down(f, gain_of(even_gain_db(night, power_db(power))));
}

/* The greatest gain for a sample of that size. It falls without a step as the size grows. */
static float cap_for(const struct night *night, float peak)
{
    const float even = gain_of(even_gain_db(night, power_db(peak * peak) - ONSET_CREST_DB));
    return lesser(greater(1, BOOSTED_PEAK / peak),
                  greater(even, night->follower.onset_peak / peak));
}

/* Lowers the gain on the very sample that needs it. */
static void run_capped(struct night *night, const float *const *planes, struct ramp gain,
                       size_t frames)
{
    for (size_t i = 0; i < frames; i++) {
        float peak = 0;
        for (unsigned c = 0; c < night->count; c++)
            peak = planes[c] ? greater(peak, fabsf(planes[c][i])) : peak;
        if (peak > night->peak)
            night->cap = cap_for(night, night->peak = peak);
        for (unsigned c = 0; c < night->count; c++)
            if (planes[c])
                night->out[c][i] = planes[c][i] * lesser(ramp_at(gain, i), night->cap);
    }
}

static void run(struct stage *stage, const float *planes[MOST_CHANNELS], struct slice slice)
{
    struct night *night = (struct night *)stage;
    const float to = night->follower.gain.value, most = greater(night->from, to);
    const struct ramp gain = ramp_between(night->from, to, slice_phase(slice), TICK_FRAMES);
    float peak = night->peak;
    for (unsigned c = 0; c < night->count; c++) {
        if (!planes[c])
            continue;
        night->energies[c] += sum_of_squares(planes[c], slice.frames);
        peak = greater(peak, dsp->peak(planes[c], slice.frames));
    }
    const bool capped = most * peak > lesser(BOOSTED_PEAK, night->follower.onset_peak) &&
                        cap_for(night, peak) < most;
    if (capped)
        run_capped(night, planes, gain, slice.frames);
    night->peak = peak;
    for (unsigned c = 0; c < night->count; c++) {
        if (planes[c] && !capped)
            dsp->scale(night->out[c], planes[c], gain, slice.frames);
        planes[c] = planes[c] ? night->out[c] : NULL;
    }
}

/* It holds no sound, and its gain should outlast a pause or a seek. */
static void clear(struct stage *stage)
{
    (void)stage;
}

const struct stage_kind night_stage = {.wanted = wanted,
                                       .create = create,
                                       .inherit = inherit,
                                       .tick = tick,
                                       .run = run,
                                       .clear = clear};
