/* A source's two short filters, one for each ear.
 *
 * A whole tick is filtered as spectra, which all sources sum before one inverse transform. So is
 * half a tick, if the filters are folded, or fade over the whole tick. Any other slice is filtered
 * directly. The two ways agree to within rounding.
 */
#pragma once

#include "dsp/delay_line.h"

enum {
    PAIR_MOST_TAPS = 1024,
    /* A filter has a start and a target, which swap places. */
    ENDS = 2,
};

/* Where filters add their output. The ears are indexed by the phase within the tick. */
struct ear_bus {
    float ears[EARS][TICK_FRAMES] VECTOR_ALIGNED;
    float steady[TICK_FRAMES / HALF_FRAMES][EARS][OVERLAP_FLOATS];
    float fading[EARS][ENDS][OVERLAP_FLOATS];
    unsigned steady_halves; /* a bit for each that has a sum */
    struct slice faded;     /* what the fading sums hold, if it has frames */
};

/* Audio. Brings what was summed as spectra into the ears. */
void ear_bus_finish(struct ear_bus *bus);

struct filter_pair {
    float *ends;    /* [end][ear][tap] */
    float *history; /* [ear][frame], each filter's recent input */
    float *spectra; /* [partition][ear] */
    float *coming;  /* the same for the target, while a fade goes by halves */
    float *folded;  /* [ear][tap] */
    uint32_t taps, target;
    enum spectra_of { SPECTRA_OF_NONE, SPECTRA_OF_START, SPECTRA_OF_TARGET, SPECTRA_OF_FOLDS } held;

    bool has_coming, is_folded;
    struct fold {
        uint32_t delay_frames, taps;
    } folds[EARS];
};

/* A slice of each ear's input goes at PAIR_MOST_TAPS. The pair puts its history before that. */
struct pair_input {
    float ears[EARS][PAIR_MOST_TAPS + SLICE_CAPACITY] VECTOR_ALIGNED;
};

/* Control. The ears' delays will differ by no more than `most_lag_frames`. */
int filter_pair_init(struct filter_pair *pair, size_t taps, size_t most_lag_frames);
void filter_pair_free(struct filter_pair *pair);

/* Audio, as are all below. */
void filter_pair_clear(struct filter_pair *pair);

/* Makes the target the start. Write the next target, as [ear][tap], where this returns. */
static inline float *filter_pair_next(struct filter_pair *pair)
{
    pair->held = pair->held == SPECTRA_OF_TARGET ? SPECTRA_OF_START : SPECTRA_OF_NONE;
    if (pair->has_coming) {
        float *const old = pair->spectra;
        pair->spectra = pair->coming;
        pair->coming = old;
        pair->held = SPECTRA_OF_START;
        pair->has_coming = false;
    }
    pair->target ^= 1;
    return pair->ends + (size_t)pair->target * EARS * pair->taps;
}

/* Fades from the start to the target by `share`, which over a whole tick must go from 0 to 1, or
 * stay at 1. The pair must not be folded. */
void filter_pair_run(struct filter_pair *pair, struct pair_input *input, struct ramp share,
                     struct slice slice, struct ear_bus *bus);

/* Folds each ear's interpolator into its target, which then reads straight from a line. */
void filter_pair_fold(struct filter_pair *pair, const double delays_frames[EARS]);
void filter_pair_run_folded(struct filter_pair *pair, const struct delay_line *line,
                            struct slice slice, struct ear_bus *bus);

/* Starts to fetch its spectra, while the pair before it runs. */
static inline __attribute__((always_inline)) void
filter_pair_prefetch(const struct filter_pair *pair)
{
    prefetch(pair->spectra, (size_t)EARS * OVERLAP_FLOATS);
}

/* How far back in the line a folded pair reads. */
size_t filter_pair_reach(const struct filter_pair *pair);

/* Makes up the history, as if the line had been read at these delays up to frame `now`. */
void filter_pair_unfold(struct filter_pair *pair, const struct delay_line *line, uint64_t now,
                        const double delays_frames[EARS]);
