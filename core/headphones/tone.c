#include "headphones/tone.h"

#include "dsp/biquad.h"
#include "dsp/kernels.h"

#define GLIDE_DB_A_SECOND 120.0
#define TAIL_SECONDS 0.05 /* in which the lowest shelf falls by 120 dB */

/* The middle of a shelf, in cycles a frame. */
static double frequency_of(int shelf, unsigned rate_hz)
{
    return fmin((shelf == SHELF_BASS ? 105.0 : 4000.0) / rate_hz, 0.45);
}

static bool is_neutral(const struct tone_order *order)
{
    return order->shelves_db[SHELF_BASS] == 0 && order->shelves_db[SHELF_TREBLE] == 0;
}

double tone_set_trim(struct tone_order *order, const struct loudness *correction, unsigned rate_hz)
{
    order->trim_db = 0;
    if (is_neutral(order))
        return 0;
    struct loudness toned = *correction;
    for (int shelf = 0; shelf < SHELVES; shelf++) {
        const struct biquad section =
            biquad_design(shelf == SHELF_BASS ? BIQUAD_LOW_SHELF : BIQUAD_HIGH_SHELF,
                          frequency_of(shelf, rate_hz), M_SQRT1_2, order->shelves_db[shelf]);
        loudness_filter(&toned, &section, rate_hz);
    }
    double excess_db = 0;
    for (int kind = 0; kind < SPECTRA; kind++)
        excess_db = fmax(excess_db, loudness_most_db(&toned, kind) - MOST_LOUDER_DB -
                                        fmin(0, loudness_most_db(correction, kind)));
    order->trim_db = (float)-excess_db;
    return loudness_db(&toned) - loudness_db(correction) - excess_db;
}

static void move(struct fader *fader, double to, bool jumps)
{
    *fader = (struct fader){jumps ? (float)to : fader->to, (float)to};
}

/* These give the very shelves of the Audio EQ Cookbook. */
static void aim(struct tone *tone, bool jumps)
{
    for (int which = 0; which < SHELVES; which++) {
        struct shelf *shelf = &tone->shelves[which];
        const bool is_low = which == SHELF_BASS;
        const double a = db_to_gain(tone->now.shelves_db[which] / 2.0);
        const double tuning = tan(M_PI * frequency_of(which, tone->rate_hz));
        move(&shelf->tuning, is_low ? tuning / sqrt(a) : tuning * sqrt(a), jumps);
        move(&shelf->shares[0], is_low ? 1 : a * a, jumps);
        move(&shelf->shares[1], M_SQRT2 * (a - 1) * (is_low ? 1 : -a), jumps);
        move(&shelf->shares[2], (a * a - 1) * (is_low ? 1 : -1), jumps);
    }
    move(&tone->trim, db_to_gain(tone->now.trim_db), jumps);
}

void tone_init(struct tone *tone, unsigned rate_hz)
{
    *tone = (struct tone){.rate_hz = rate_hz, .is_flat = true};
    aim(tone, true);
}

/* All three arrive together, so the way is no louder than the louder of its ends. */
static void glide(struct tone_order *now, const struct tone_order *target, double share)
{
    for (int shelf = 0; shelf < SHELVES; shelf++)
        now->shelves_db[shelf] =
            (float)lerp(now->shelves_db[shelf], target->shelves_db[shelf], share);
    now->trim_db = (float)lerp(now->trim_db, target->trim_db, share);
}

void tone_tick(struct tone *tone, bool is_heard)
{
    float apart_db = fabsf(tone->target.trim_db - tone->now.trim_db);
    for (int shelf = 0; shelf < SHELVES; shelf++)
        apart_db =
            fmaxf(apart_db, fabsf(tone->target.shelves_db[shelf] - tone->now.shelves_db[shelf]));
    if (apart_db == 0 && !tone->is_moving)
        return;
    const double step_db = GLIDE_DB_A_SECOND * TICK_FRAMES / tone->rate_hz;
    if (is_heard && apart_db > step_db)
        glide(&tone->now, &tone->target, step_db / apart_db);
    else
        tone->now = tone->target;
    aim(tone, !is_heard);
    tone->is_moving = is_heard && apart_db > 0;
    tone->is_flat = !tone->is_moving && is_neutral(&tone->now);
    if (tone->is_flat)
        tone_clear(tone);
}

static void run_shelf(struct shelf *shelf, float *const ears[EARS], struct slice slice)
{
    const struct ramp tuning = fader_ramp(shelf->tuning, slice);
    struct ramp shares[3];
    for (int i = 0; i < 3; i++)
        shares[i] = fader_ramp(shelf->shares[i], slice);
    for (unsigned i = 0; i < slice.frames; i++) {
        const double g = ramp_at(tuning, i), scale = 1 / (1 + g * (g + M_SQRT2));
        for (int ear = 0; ear < EARS; ear++) {
            double *state = shelf->state[ear];
            const double in = ears[ear][i], band = scale * (state[0] + g * (in - state[1])),
                         low = state[1] + g * band;
            state[0] = 2 * band - state[0];
            state[1] = 2 * low - state[1];
            ears[ear][i] = (float)(ramp_at(shares[0], i) * in + ramp_at(shares[1], i) * band +
                                   ramp_at(shares[2], i) * low);
        }
    }
}

bool tone_run(struct tone *tone, float *const ears[EARS], struct slice slice)
{
    if (tone->is_flat)
        return false;
    if (dsp->peak(ears[LEFT], slice.frames) > 0 || dsp->peak(ears[RIGHT], slice.frames) > 0)
        tone->ringing_until = slice.start - slice_phase(slice) +
                              (uint64_t)TICK_FRAMES * (1 + ticks_in(TAIL_SECONDS, tone->rate_hz));
    for (int shelf = 0; shelf < SHELVES; shelf++)
        run_shelf(&tone->shelves[shelf], ears, slice);
    for (int ear = 0; ear < EARS; ear++)
        dsp->scale(ears[ear], ears[ear], fader_ramp(tone->trim, slice), slice.frames);
    if (slice.start + slice.frames >= tone->ringing_until)
        tone_clear(tone);
    return tone->ringing_until > 0;
}

void tone_clear(struct tone *tone)
{
    for (int shelf = 0; shelf < SHELVES; shelf++)
        memset(tone->shelves[shelf].state, 0, sizeof tone->shelves[shelf].state);
    tone->ringing_until = 0;
}
