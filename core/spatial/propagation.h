/* What sound meets on its way: the delay that gives Doppler shift, and the air. */
#pragma once

#include "base/geometry.h"

/* Sound that left from `place`, and took `delay_frames` to arrive. */
struct arrival {
    struct polar place;
    double delay_frames;
};

/* The places of recent ticks, kept until their sound has arrived. */
struct propagation {
    struct arrival *ring;
    size_t size;
    uint64_t sent, heard; /* ticks: the newest, and the last whose sound has arrived */
    double frames_a_metre, longest_frames;
    double speed; /* of the delay, in frames a tick */
};

/* Control. Beyond `reach_m` the delay stops growing. */
int propagation_init(struct propagation *propagation, double frames_a_metre, double reach_m);
void propagation_free(struct propagation *propagation);

/* Audio. Starts from a source that has always stood there, and returns what is heard of it. */
struct arrival propagation_start(struct propagation *propagation, struct polar place);

/* Audio. Takes where the source is at the end of a tick, and returns what is heard then. */
struct arrival propagation_tick(struct propagation *propagation, struct polar place);

/* Audio. How long the sound that is leaving now will take. */
double propagation_newest_delay(const struct propagation *propagation);

/* The pole of the one-pole low-pass that stands for the air beyond the first metre. */
float air_pole(double distance_m, unsigned rate_hz);
