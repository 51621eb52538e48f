/* What sound meets on its way: the delay that gives Doppler shift, and the air. */
#pragma once

#include "spatial/motion.h"

/* Sound that left from `place`, and took `delay_frames` to arrive. */
struct arrival {
    struct polar place;
    double delay_frames;
};

/* The delay through one tick: a parabola that joins those of its neighbours without a corner. */
struct delay_curve {
    double from, to, bend; /* in frames */
};

static inline double delay_curve_at(const struct delay_curve *curve, double share)
{
    return lerp(curve->from, curve->to, share) - curve->bend * share * (1 - share);
}

/* The places of recent ticks, kept until their sound has arrived. */
struct propagation {
    struct arrival *ring;
    size_t size;
    uint64_t sent, heard; /* ticks: the newest, and the last whose sound has arrived */
    double longest_frames;
    double speed;           /* of the delay, in frames a tick */
    double heard_frames[2]; /* the true delay at the ends of the last two ticks, newest first */
};

/* Control. The delay never grows past `longest_frames`. */
int propagation_init(struct propagation *propagation, double longest_frames);
void propagation_free(struct propagation *propagation);

/* Audio. Takes the delay over from `before`, so that the sound has no gap; if that is NULL, the
 * source has always stood there. Returns the delay. */
double propagation_start(struct propagation *propagation, const struct pose *pose,
                         const struct propagation *before);

/* Audio. Takes where the source is at the end of a tick, and returns where it is heard from then.
 * `delay` becomes the tick's curve. */
struct polar propagation_tick(struct propagation *propagation, const struct pose *pose,
                              struct delay_curve *delay);

/* Audio. How long the sound that is leaving now will take. */
double propagation_newest_delay(const struct propagation *propagation);

/* The pole of the one-pole low-pass that stands for the air beyond the first metre. */
float air_pole(double distance_m, unsigned rate_hz);
