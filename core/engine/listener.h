/* An HRTF set as one engine uses it. Voices keep it alive after the engine has moved on. */
#pragma once

#include <stdatomic.h>

#include "dsp/convolver.h"
#include "hrtf/set.h"

struct listener {
    /* The audio side's, if the set has a bank: the loudspeakers' buses and their convolver. */
    float speakers[BANK_SPEAKERS][TICK_FRAMES] VECTOR_ALIGNED;
    struct convolver *bank;
    struct listener *next_ringing;
    atomic_bool ringing; /* it is in the audio side's list */

    struct hrtf_set set;
    struct listener *next;
    unsigned users;
};

/* Control. The listener starts with no users. */
int listener_create(struct listener **created, const char *path, unsigned rate_hz, bool equalise,
                    otolith_error *error);

/* Control. Frees those in a list that have no user and have rung out, or else all of them. */
void listeners_collect(struct listener **list, bool all);

/* Audio. Puts it in the list, if it has a bank and is not there yet. */
static inline void listener_ring(struct listener *listener, struct listener **ringing)
{
    if (listener->bank && !atomic_load_explicit(&listener->ringing, memory_order_relaxed)) {
        atomic_store(&listener->ringing, true);
        listener->next_ringing = *ringing;
        *ringing = listener;
    }
}

/* Audio. Plays the banks in the list into the ears, and drops those that have fallen asleep. */
void listeners_run(struct listener **ringing, float *const ears[EARS], struct slice slice);
