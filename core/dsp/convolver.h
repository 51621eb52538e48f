/* Convolution with long responses, from a few inputs to a few outputs, with no latency. */
#pragma once

#include "dsp/grid.h"

enum { CONVOLVER_MOST_PORTS = 8 };

struct convolver_path {
    unsigned input, output;
    const float *taps;
};

struct convolver;

/* Control. Every path has `frames` taps, which are copied, and ports that no other path has
 * both of. Returns NULL without memory. */
struct convolver *convolver_create(const struct convolver_path *paths, unsigned count,
                                   size_t frames);
void convolver_destroy(struct convolver *convolver);

/* Audio. Adds one slice to each output. A NULL input is silence. Slices follow each other without
 * a gap, unless the convolver is asleep or was cleared. */
void convolver_run(struct convolver *convolver, const float *const *in, float *const *out,
                   struct slice slice);

/* Audio. False once the tail has ended. */
bool convolver_sounding(const struct convolver *convolver);

/* Audio. True from a little after that until the next sound: it does no work, and slices of
 * silence may be left out. */
bool convolver_asleep(const struct convolver *convolver);

/* Audio. */
void convolver_clear(struct convolver *convolver);
