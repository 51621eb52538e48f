/* The early reflections of all streams, on their way to the ears.
 *
 * They are panned onto nine buses that are fixed to the head, so each bus has one filter that never
 * changes, however many streams there are and however the head turns. */
#pragma once

#include "hrtf/set.h"
#include "room/directions.h"

struct reflections {
    /* Each bus has so many past frames, and then this tick. They slide along, because a ring would
     * touch twice the memory. */
    float *samples;
    size_t kept_frames;
    float *tips[ROOM_BUSES]; /* where this slice is being summed */
    uint64_t opened_until, awake_until;
    unsigned tail_ticks;
    struct filter_pair filters[ROOM_BUSES];
};

/* Control. Start from zeroed memory, and free it even after a failure. */
int reflections_init(struct reflections *reflections, const struct hrtf_set *set);
void reflections_free(struct reflections *reflections);

/* Audio. Returns the buses to add this slice to. */
float *const *reflections_open(struct reflections *reflections, struct slice slice);

/* Audio. Adds the slice to the ears. Returns false once there is nothing left to play. */
bool reflections_run(struct reflections *reflections, struct slice slice, struct ear_bus *out);

/* Audio. */
static inline void reflections_clear(struct reflections *reflections)
{
    reflections->awake_until = 0;
}
