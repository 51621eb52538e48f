/* Each cue is Oomen's building block with a delay of one sample at 96 kHz:
 *
 *     H(z) = 1 + gain z^-1 / (1 - feedback z^-1)
 *
 * A positive gain dulls, and a negative one thins the bass. That is a first-order shelf, so at
 * other rates it is replaced by the first-order shelf with the same magnitude. */
#include "spatial/cues.h"

#include "dsp/biquad.h"
#include "dsp/kernels.h"

#define PROTOTYPE_RATE_HZ 96000.0
#define MATCHED_AT_HZ 12000.0

enum { DISTANCE, VERTICAL, STAGES, MOST_READINGS = 3 };

/* y[i] = now * x[i] + before * x[i - 1] + pole * y[i - 1] */
struct shelf {
    float now, before, pole;
};

struct cues {
    struct cue_options options;
    /* The prototype's sin^2(w / 2) is near slope * s / (1 - bend * s), where s is ours. */
    double slope, bend;
    struct shelf from[STAGES], to[STAGES];
    struct last {
        float x, y;
    } last[MOST_READINGS][STAGES];
};

static const struct shelf flat = {1, 0, 0};

struct cues *cues_create(const struct cue_options *options, unsigned rate_hz)
{
    struct cues *cues = alloc_aligned(1, sizeof *cues);
    if (!cues)
        return NULL;
    const double hz = fmin(MATCHED_AT_HZ, 0.3 * rate_hz), ours = square(sin(M_PI * hz / rate_hz));
    cues->options = *options;
    cues->slope = square(rate_hz / PROTOTYPE_RATE_HZ);
    cues->bend = 1 / ours - cues->slope / square(sin(M_PI * hz / PROTOTYPE_RATE_HZ));
    return cues;
}

/* Moves a pole or a zero of the prototype to this rate. */
static double translate(const struct cues *cues, double root)
{
    return pole_from_steepness(fmax(-0.24, root / square(1 - root) * cues->slope - cues->bend / 4));
}

static struct shelf block(const struct cues *cues, double gain, double feedback, double at_0_hz)
{
    if (gain == 0)
        return flat;
    const double zero = translate(cues, feedback - gain), pole = translate(cues, feedback);
    const double scale = at_0_hz * (1 - pole) / (1 - zero);
    return (struct shelf){(float)scale, (float)(-scale * zero), (float)pole};
}

/* The level is left to the law of distance, so the gain at 0 Hz is 1. */
static struct shelf dull(const struct cues *cues, struct cue cue, double amount)
{
    const double gain = 0.98 * cue.strength * amount;
    return block(cues, gain, gain * cue.steepness, 1);
}

/* The feedback puts the corner between 1600 and 150 Hz, and the treble keeps its level. */
static struct shelf thin(const struct cues *cues, struct cue cue, double amount)
{
    const double cut = 0.95 * cue.strength * amount, feedback = 0.9 + 0.09 * cue.steepness;
    return block(cues, -cut * (1 - feedback), feedback, 1 - cut);
}

void cues_aim(struct cues *cues, double height, double remoteness)
{
    const struct cue_options *options = &cues->options;
    memcpy(cues->from, cues->to, sizeof cues->from);
    cues->to[DISTANCE] =
        dull(cues, options->distance, remoteness > 1 ? 1 - 1 / sqrt(remoteness) : 0);
    cues->to[VERTICAL] =
        height > 0 ? thin(cues, options->height, height) : dull(cues, options->depth, -height);
}

static bool is_flat(struct shelf shelf)
{
    return shelf.now == 1 && shelf.before == 0 && shelf.pole == 0;
}

void cues_run(struct cues *cues, int reading, float *samples, struct ramp share, unsigned frames)
{
    float padded[OVERREAD + SLICE_CAPACITY] VECTOR_ALIGNED, *in = padded + OVERREAD;
    for (int stage = 0; stage < STAGES; stage++) {
        const struct shelf to = cues->to[stage], from = share.step != 0 ? cues->from[stage] : to;
        struct last *last = &cues->last[reading][stage];
        in[-2] = in[-1] = last->x;
        last->x = samples[frames - 1];
        if (is_flat(from) && is_flat(to)) {
            last->y = last->x;
            continue;
        }
        const struct pole_zero filter = {ramp_by_share(from.now, to.now, share),
                                         ramp_by_share(from.before, to.before, share),
                                         ramp_by_share(from.pole, to.pole, share), 1};
        memcpy(in, samples, frames * sizeof *in);
        last->y = dsp->pole_zero(samples, in, &filter, last->y, frames);
    }
}

void cues_clear(struct cues *cues)
{
    memset(cues->last, 0, sizeof cues->last);
}
