/* Platt's renderer (WO 94/10815): a head made of two delays, a notch and a low-pass filter. His
 * figures are for 44.1 kHz and decimetres; these functions take any rate, and metres. */
#pragma once

#include "base/geometry.h"
#include "dsp/grid.h"

struct parametric_options {
    bool filter, volume, reverb;
    double reverb_min, reverb_max; /* in 256ths */
    double reverb_nearby_m, reverb_step_m;
};

/* The weights of the input, of the input three ticks ago, and of the last output. */
struct shaping {
    float direct, notch, low_pass;
};

/* The resampler: out[i] is the input at position + ratio * (first + i), on the straight line
 * between the two samples around it. */
void parametric_resample(float *out, const float *in, double position, double ratio, unsigned first,
                         size_t n);

/* How much later the right ear hears than the left. */
double parametric_itd_seconds(struct vec3 direction);

/* The feedback into one ear. */
double parametric_reverb_level(const struct parametric_options *options, double distance_m,
                               int ear);

/* Beta and alpha for one ear, in dB. */
void parametric_cuts(struct vec3 direction, double distance_m, double nearby_m, int ear,
                     double *beta_db, double *alpha_db);

struct shaping parametric_shaping(double beta_db, double alpha_db);

double parametric_volume(double distance_m, double nearby_m);

enum { NOTCH_MOST_FRAMES = 64 };

struct parametric_ear {
    struct {
        float reverb, direct, notch, pole; /* the weights include the volume */
    } from, to;
    float *echoes; /* the other ear's past output, a ring */
    unsigned echo_frames, echo_at;
    float past[NOTCH_MOST_FRAMES + SLICE_CAPACITY], output;
};

struct parametric {
    struct parametric_options options;
    struct parametric_ear ears[EARS];
    double ticks_a_frame;
};

/* Control. Release the result with free(). */
struct parametric *parametric_create(const struct parametric_options *options, unsigned rate_hz);

/* Control. How long it rings. */
double parametric_tail_seconds(const struct parametric_options *options);

/* Audio, as are all below. Sets the next target, and makes the last one the start. */
void parametric_aim(struct parametric *state, struct vec3 direction, double distance_m,
                    double nearby_m, double gain);

/* Reverb, shaping and volume, on the ears' resampled signals, in place. `share` says how far each
 * frame is from the start to the target. */
void parametric_run(struct parametric *state, float *const ears[EARS], struct ramp share,
                    unsigned frames);

void parametric_clear(struct parametric *state);
