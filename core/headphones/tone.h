/* The tone controls: a shelf for the bass and one for the treble, which glide. */
#pragma once

#include "dsp/grid.h"
#include "headphones/loudness.h"

enum { SHELF_BASS, SHELF_TREBLE, SHELVES };

struct tone_order {
    float shelves_db[SHELVES], trim_db;
};

/* Control. Sets the trim, so that the shelves are no blast, alone or after that correction. Returns
 * by how much they and the trim then change the loudness. */
double tone_set_trim(struct tone_order *order, const struct loudness *correction, unsigned rate_hz);

/* A state-variable filter, whose state stays meaningful while its gain moves. */
struct shelf {
    struct fader tuning, shares[3]; /* of the input, the band-pass and the low-pass */
    double state[EARS][2];
};

struct tone {
    struct tone_order target, now;
    struct shelf shelves[SHELVES];
    struct fader trim;
    bool is_flat, is_moving; /* throughout this tick */
    uint64_t ringing_until;
    unsigned rate_hz;
};

/* Control. */
void tone_init(struct tone *tone, unsigned rate_hz);

/* Audio. With no sound about, it takes its target at once. */
void tone_tick(struct tone *tone, bool is_heard);

/* Audio. Filters one slice in place, and says whether it still rings. */
bool tone_run(struct tone *tone, float *const ears[EARS], struct slice slice);
void tone_clear(struct tone *tone);
