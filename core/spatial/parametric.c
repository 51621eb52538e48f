#include "spatial/parametric.h"

#include "dsp/kernels.h"

#define TICKS_A_SECOND 44100.0
#define HALF_HEAD_TICKS 12.5
#define NOTCH_TICKS 3.0
#define SCALE 256.0
#define QUIETEST 2.0
#define LEFT_REVERB_SHARE 0.95

static const double echo_ticks[EARS] = {[LEFT] = 1777, [RIGHT] = 2039};

void parametric_resample(float *out, const float *in, double position, double ratio, unsigned first,
                         size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const double at = position + ratio * (double)(first + (unsigned)i);
        const int older = (int)at;
        out[i] = in[older] + (float)(at - older) * (in[older + 1] - in[older]);
    }
}

double parametric_itd_seconds(struct vec3 direction)
{
    return 2 * HALF_HEAD_TICKS / TICKS_A_SECOND * direction.y;
}

double parametric_reverb_level(const struct parametric_options *options, double distance_m, int ear)
{
    const double steps = fmax(0, distance_m - options->reverb_nearby_m) / options->reverb_step_m;
    const double level = fmin(options->reverb_min + steps, options->reverb_max) / SCALE;
    return ear == LEFT ? level * LEFT_REVERB_SHARE : level;
}

/* The shadow behind follows the cosine, as in Platt's appendix; the sine in his prose would jump
 * at the side. */
void parametric_cuts(struct vec3 direction, double distance_m, double nearby_m, int ear,
                     double *beta_db, double *alpha_db)
{
    const double away = ear == LEFT ? -direction.y : direction.y;
    *beta_db =
        fmax(0, distance_m - nearby_m) / 10 + 10 * fmax(0, away) + 10 * fmax(0, -direction.x);
    *alpha_db = *beta_db / 2 + 5 * fabsf(direction.x) - 2.5;
}

/* A table has one entry a decibel, and is mirrored for negative cuts. */
static double look_up(const unsigned char *table, size_t count, double cut_db)
{
    const double at = fmin(fabs(cut_db), (double)count - 1);
    const size_t below = min_size((size_t)at, count - 2);
    return copysign(lerp(table[below], table[below + 1], at - (double)below), cut_db) / SCALE;
}

struct shaping parametric_shaping(double beta_db, double alpha_db)
{
    static const unsigned char alphas[] = {0,  15, 27,  38,  48,  56,  64,  72,  77,  82, 88,
                                           92, 96, 102, 103, 105, 107, 110, 112, 113, 115};
    static const unsigned char betas[] = {0, 15, 30, 46, 59, 73, 87, 102, 112, 127};
    const double beta = look_up(betas, COUNT_OF(betas), beta_db);
    const double alpha = look_up(alphas, COUNT_OF(alphas), alpha_db) * (1 - beta);
    return (struct shaping){(float)(1 - fabs(alpha) - fabs(beta)), (float)alpha, (float)beta};
}

double parametric_volume(double distance_m, double nearby_m)
{
    return distance_m <= nearby_m ? 1 : fmax(nearby_m / distance_m, QUIETEST / SCALE);
}

struct parametric *parametric_create(const struct parametric_options *options, unsigned rate_hz)
{
    unsigned frames[EARS];
    for (int ear = 0; ear < EARS; ear++)
        frames[ear] =
            options->reverb ? (unsigned)lround(echo_ticks[ear] * rate_hz / TICKS_A_SECOND) : 0;
    struct parametric *state =
        alloc_aligned(1, sizeof *state + (frames[LEFT] + frames[RIGHT]) * sizeof(float));
    if (!state)
        return NULL;
    state->options = *options;
    state->ticks_a_frame = TICKS_A_SECOND / rate_hz;
    for (int ear = 0; ear < EARS; ear++) {
        state->ears[ear].echoes = (float *)(state + 1) + (ear == LEFT ? 0 : frames[LEFT]);
        state->ears[ear].echo_frames = frames[ear];
    }
    return state;
}

double parametric_tail_seconds(const struct parametric_options *options)
{
    if (!options->reverb || options->reverb_max == 0)
        return 0;
    const double trips_to_fade = log(1e-5) / log(options->reverb_max / SCALE);
    return (trips_to_fade + 1) * echo_ticks[RIGHT] / TICKS_A_SECOND;
}

void parametric_aim(struct parametric *state, struct vec3 direction, double distance_m,
                    double nearby_m, double gain)
{
    const struct parametric_options *options = &state->options;
    if (options->volume)
        gain *= parametric_volume(distance_m, nearby_m);
    for (int side = 0; side < EARS; side++) {
        struct parametric_ear *ear = &state->ears[side];
        double beta_db = 0, alpha_db = 0;
        if (options->filter)
            parametric_cuts(direction, distance_m, nearby_m, side, &beta_db, &alpha_db);
        const struct shaping shaping = parametric_shaping(beta_db, alpha_db);

        /* The low-pass keeps its time constant at this rate, and its gain at 0 Hz. */
        const double pole = powf(shaping.low_pass, (float)state->ticks_a_frame);
        const double scale = gain * (1 - pole) / (1 - shaping.low_pass);
        ear->from = ear->to;
        ear->to.reverb = (float)parametric_reverb_level(options, distance_m, side);
        ear->to.direct = (float)(shaping.direct * scale);
        ear->to.notch = (float)(shaping.notch * scale);
        ear->to.pole = (float)pole;
    }
}

/* Each ear's sound gives way to its echo, and then becomes the other's. An echo is longer than a
 * tick, and a run ends where either ring does. */
static void reverberate(struct parametric *state, float *const ears[EARS], struct ramp share,
                        unsigned frames)
{
    struct parametric_ear *const both = state->ears;
    for (size_t at = 0, run; at < frames; at += run) {
        const struct ramp rest = {ramp_at(share, at), share.step};
        run = min_size(frames - at, min_size(both[LEFT].echo_frames - both[LEFT].echo_at,
                                             both[RIGHT].echo_frames - both[RIGHT].echo_at));
        for (int side = 0; side < EARS; side++) {
            const struct parametric_ear *ear = &both[side];
            const struct ramp level = ramp_by_share(ear->from.reverb, ear->to.reverb, rest);
            float *samples = ears[side] + at;
            dsp->scale(samples, samples, (struct ramp){1 - level.start, -level.step}, run);
            dsp->scale_add(samples, ear->echoes + ear->echo_at, level, run);
        }
        for (int side = 0; side < EARS; side++) {
            struct parametric_ear *ear = &both[side];
            memcpy(ear->echoes + ear->echo_at, ears[!side] + at, run * sizeof(float));
            ear->echo_at =
                ear->echo_at + run == ear->echo_frames ? 0 : ear->echo_at + (unsigned)run;
        }
    }
}

static void shape(struct parametric_ear *ear, double notch_frames, float *samples,
                  struct ramp share, unsigned frames)
{
    const struct pole_zero filter = {ramp_by_share(ear->from.direct, ear->to.direct, share),
                                     ramp_by_share(ear->from.notch, ear->to.notch, share),
                                     ramp_by_share(ear->from.pole, ear->to.pole, share),
                                     (float)notch_frames};
    const float *in = memcpy(ear->past + NOTCH_MOST_FRAMES, samples, frames * sizeof *in);
    ear->output = dsp->pole_zero(samples, in, &filter, ear->output, frames);
    memmove(ear->past, ear->past + frames, NOTCH_MOST_FRAMES * sizeof *in);
}

void parametric_run(struct parametric *state, float *const ears[EARS], struct ramp share,
                    unsigned frames)
{
    if (state->options.reverb)
        reverberate(state, ears, share, frames);
    for (int side = 0; side < EARS; side++)
        shape(&state->ears[side], NOTCH_TICKS / state->ticks_a_frame, ears[side], share, frames);
}

void parametric_clear(struct parametric *state)
{
    for (struct parametric_ear *ear = state->ears; ear < state->ears + EARS; ear++) {
        silence(ear->echoes, ear->echo_frames);
        silence(ear->past, COUNT_OF(ear->past));
        ear->output = 0;
    }
}
