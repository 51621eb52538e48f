/* Second-order sections, by the formulas of Bristow-Johnson's Audio EQ Cookbook, and the two
 * other pieces of filter arithmetic that several parts share. */
#pragma once

#include <complex.h>

#include "base/base.h"

enum biquad_kind {
    BIQUAD_PEAK,
    BIQUAD_LOW_SHELF,
    BIQUAD_HIGH_SHELF,
    BIQUAD_LOW_PASS,
    BIQUAD_HIGH_PASS,
    BIQUAD_BAND_PASS,
    BIQUAD_NOTCH,
    BIQUAD_ALL_PASS,
};

/* Doubles, because a 20 Hz section at 192 kHz is noisy in floats. */
struct biquad {
    double b0, b1, b2, a1, a2;
    double state[2];
};

/* `frequency` is in cycles a frame, under 0.5. Only peaks and shelves use the gain. */
struct biquad biquad_design(enum biquad_kind kind, double frequency, double q, double gain_db);

static inline struct biquad biquad_butterworth(enum biquad_kind kind, double frequency)
{
    return biquad_design(kind, fmin(frequency, 0.45), M_SQRT1_2, 0);
}

double complex biquad_response(const struct biquad *section, double frequency);

/* Audio. Runs a cascade in place. */
void biquad_run(struct biquad *sections, size_t count, float *samples, size_t frames);
void biquad_clear(struct biquad *sections, size_t count);

/* The pole p with p / (1 - p)^2 = q, for q > -1/4. The one-pole filter with that pole and unit
 * gain at 0 Hz passes the power 1 / (1 + 4 q sin^2(w / 2)). */
static inline double pole_from_steepness(double q)
{
    return 2 * q / (1 + 2 * q + sqrt(1 + 4 * q));
}

/* How much each hertz of pink noise adds to loudness, by ITU-R BS.1770's K weighting. */
double pink_loudness_weight(double frequency_hz);
