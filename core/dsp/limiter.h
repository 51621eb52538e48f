/* The last stage: a look-ahead limiter for both ears together. It heeds the peaks between samples
 * too, which a codec or a converter would clip. Below its ceiling it is a pure delay. */
#pragma once

#include "dsp/grid.h"

enum { LIMITER_MOST_AHEAD = HIGHEST_RATE / 1000, LIMITER_POINTS = 3, LIMITER_MOST_REACH = 16 };

#define LIMITER_CEILING 0.98f

struct limiter {
    unsigned ahead_frames, hold_frames;
    unsigned reach_frames;  /* to each side, of the filters for the points between two samples */
    unsigned window_frames; /* what is left of the look-ahead after them */
    float taps[LIMITER_POINTS][2 * LIMITER_MOST_REACH];
    double release;

    float delayed[EARS][LIMITER_MOST_AHEAD + TICK_FRAMES];
    double gain;
    float peak;
    unsigned holding, unsettled; /* frames before the gain may rise, and before it is all 1 */
    float recent[LIMITER_MOST_AHEAD], *oldest;
    double recent_sum;
};

void limiter_init(struct limiter *limiter, unsigned rate_hz);

/* Audio. */
void limiter_clear(struct limiter *limiter);

/* Audio. The input's peak since the last call. */
static inline float limiter_take_peak(struct limiter *limiter)
{
    const float peak = limiter->peak;
    limiter->peak = 0;
    return peak;
}

/* Audio. Takes at most one tick; the output is ahead_frames late. */
void limiter_run(struct limiter *limiter, const float *const in[EARS], float *const out[EARS],
                 unsigned frames);
