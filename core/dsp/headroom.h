/* A steady gain before the limiter. Sound that would keep the limiter at work is turned down by a
 * step, which stays while the sound is loud and then returns slowly. */
#pragma once

#include "dsp/grid.h"

struct headroom {
    struct fader gain;
    float depth_db;   /* by which the gain is down */
    float limited_db; /* the most that the limiter has had to take lately */

    float tick_seconds;
    float wanted_db;
    float strain; /* what the first step has left for the limiter lately, in dB times seconds */
    float hold_seconds, calm_seconds;
};

void headroom_init(struct headroom *headroom, unsigned rate_hz);

/* Audio. Forgets a moment of loud sound, which may have been taken back, but not loud music. */
void headroom_clear(struct headroom *headroom);

/* Audio. `peak` is that of the last tick at the limiter, against its ceiling. */
void headroom_tick(struct headroom *headroom, float peak);
