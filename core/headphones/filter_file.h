/* A headphone correction as AutoEq and Equalizer APO write it. */
#pragma once

#include "dsp/biquad.h"

enum { EQ_MOST_FILTERS = 64, EQ_MOST_POINTS = 4096, EQ_MOST_CURVES = 8 };

enum filter_width { WIDTH_Q, WIDTH_OCTAVES, WIDTH_SLOPE };

struct eq_filter {
    enum biquad_kind kind;
    double frequency_hz, gain_db, width;
    enum filter_width width_is;
    bool at_corner; /* a shelf's frequency is its corner, not its middle */
    unsigned ears;  /* a bit for each */
};

/* A GraphicEQ line: points of rising frequency, joined by straight lines on a log scale. */
struct eq_curve {
    size_t first, count;
    unsigned ears;
};

struct filter_file {
    double preamp_db[EARS];
    struct eq_filter filters[EQ_MOST_FILTERS];
    struct eq_curve curves[EQ_MOST_CURVES];
    struct {
        double frequency_hz, gain_db;
    } points[EQ_MOST_POINTS];
    size_t filter_count, curve_count, point_count;
};

/* Control. A directive that we cannot obey is refused by name. */
int filter_file_read(struct filter_file *file, const char *path, otolith_error *error);
