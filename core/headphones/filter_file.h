/* A headphone correction as its file describes it, for no rate in particular. Control side only. */
#pragma once

#include <limits.h>

#include "dsp/biquad.h"
#include "dsp/sound.h"

enum {
    EQ_MOST_FILTERS = 64, /* for each ear */
    EQ_MOST_POINTS = 4096,
    EQ_MOST_CURVES = 8,
    EQ_MOST_FIRS = 4,        /* for each ear */
    EQ_MOST_FIR_SECONDS = 5, /* of one ear's responses and delays together */
    EQ_MOST_GAIN_DB = 120,
    EQ_HIGHEST_HZ = 96000,
    BOTH_EARS = 1 << LEFT | 1 << RIGHT,
};

enum filter_width { WIDTH_Q, WIDTH_OCTAVES, WIDTH_SLOPE };

struct eq_filter {
    enum biquad_kind kind;
    double frequency_hz, gain_db, width;
    enum filter_width width_is;
    bool at_corner; /* a shelf's frequency is its corner, not its middle */
    /* A filter that is not in the Cookbook is an analogue prototype: the factors of 1, s and s^2,
     * with s = j at the frequency. Its kind then only says on which side it acts. */
    bool is_prototype;
    double top[3], bottom[3];
};

/* A GraphicEQ line: points of rising frequency, joined by straight lines on a log scale. */
struct eq_curve {
    size_t first, count;
    unsigned ears; /* a bit for each */
};

struct eq_ear {
    double preamp_db, delay_seconds;
    struct eq_filter filters[EQ_MOST_FILTERS];
    struct sound firs[EQ_MOST_FIRS]; /* of one channel each */
    size_t filter_count, fir_count;
};

struct filter_file {
    struct eq_ear ears[EARS];
    struct eq_curve curves[EQ_MOST_CURVES];
    struct {
        double frequency_hz, gain_db;
    } points[EQ_MOST_POINTS];
    size_t curve_count, point_count;
    char head[PATH_MAX];   /* the file of a binaural response among them, or "" */
    otolith_error warning; /* what was left out or is in doubt; its code is 0 if nothing is */
};

/* Reads any kind of correction. What we cannot obey is refused by name. */
int filter_file_read(struct filter_file **read, const char *path, otolith_error *error);
void filter_file_destroy(struct filter_file *file);

/* section.c: a filter at a rate. It returns false if the filter has nothing to do there. */
bool section_design(const struct eq_filter *filter, unsigned rate_hz, struct biquad *section);

/* fir.c: one ear's GraphicEQ lines at a frequency. */
double curves_db(const struct filter_file *file, int ear, double frequency_hz);

/* fir.c: the curves, responses and delays as one response for each ear. It stays empty if the file
 * has none of them. */
int fir_design(const struct filter_file *file, unsigned rate_hz, struct sound *taps,
               otolith_error *error);
