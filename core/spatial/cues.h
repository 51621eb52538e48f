/* Oomen's cues for distance, height and depth (WO 2021/118352).
 *
 * Everything in this folder comes from that application. The meson option `shapes` leaves it out,
 * so every call into it stands behind OTOLITH_SHAPES. */
#pragma once

#include "dsp/grid.h"

#define CUES_TAIL_SECONDS 0.05

struct cue {
    double strength, steepness; /* 0 to 1 */
};

struct cue_options {
    struct cue distance, height, depth;
};

static inline bool cues_wanted(const struct cue_options *options)
{
    return options->distance.strength > 0 || options->height.strength > 0 ||
           options->depth.strength > 0;
}

struct cues;

/* Control. The cues for up to three readings of one source. Release them with free(). */
struct cues *cues_create(const struct cue_options *options, unsigned rate_hz);

/* Audio, as are all below. `height` is the sine of the elevation; `remoteness` is the distance
 * over `nearby`. Sets the next target, and makes the last one the start. */
void cues_aim(struct cues *cues, double height, double remoteness);

/* Filters up to a tick in place; `share` says how far each frame is from the start to the target.
 */
void cues_run(struct cues *cues, int reading, float *samples, struct ramp share, unsigned frames);

void cues_clear(struct cues *cues);
