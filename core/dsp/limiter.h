/* The last stage: a look-ahead limiter for both ears together. Below its ceiling it is a pure
 * delay. */
#pragma once

#include "dsp/grid.h"

enum { LIMITER_MOST_AHEAD = HIGHEST_RATE / 1000 };

#define LIMITER_CEILING 0.99f

struct limiter {
    unsigned ahead_frames, hold_frames;
    double release;

    float delayed[EARS][LIMITER_MOST_AHEAD + TICK_FRAMES];
    double gain;
    unsigned holding, unsettled; /* frames before the gain may rise, and before it is all 1 */
    float recent[LIMITER_MOST_AHEAD], *oldest;
    double recent_sum;
};

void limiter_init(struct limiter *limiter, unsigned rate_hz);

/* Audio. */
void limiter_clear(struct limiter *limiter);

/* Audio. Takes at most one tick; the output is ahead_frames late. */
void limiter_run(struct limiter *limiter, const float *const in[EARS], float *const out[EARS],
                 unsigned frames);
