/* How much louder a filter makes the sound. Control side only. */
#pragma once

#include "dsp/biquad.h"

/* No correction and no tone control may add more than this. */
#define MOST_LOUDER_DB 3.0

enum { SPECTRUM_PINK, SPECTRUM_MUSIC, SPECTRA, LOUDNESS_BANDS = 50 };

/* The power that comes out in each band, where all that goes in is 1. */
struct loudness {
    float bands[SPECTRA][EARS][LOUDNESS_BANDS];
};

/* A NULL `level_db` stands for no filter. */
void loudness_measure(struct loudness *loudness, unsigned rate_hz,
                      double (*level_db)(const void *context, int ear, double frequency_hz),
                      const void *context);

void loudness_scale(struct loudness *loudness, double gain_db);

/* Adds a filter that is smooth within a band. */
void loudness_filter(struct loudness *loudness, const struct biquad *section, unsigned rate_hz);

/* For pink noise in both ears. */
double loudness_db(const struct loudness *loudness);

/* For one spectrum, in the louder ear. */
double loudness_most_db(const struct loudness *loudness, int kind);
