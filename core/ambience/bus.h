/* The ambience bus, as the ambiences that add to it see it. */
#pragma once

#include "ambience/synthesis.h"

struct ambience_bus {
    const struct fft *fft;
    size_t size, hop, floats;

    float *sums[EARS]; /* the spectra of the frame that is being gathered */
    double direct_power, room_power;
    bool gathered;

    float *window, *signal;
    float *output[EARS]; /* this hop's sound, then the half frame that overlaps the next */
    float send_from, send_to;
    unsigned hops_left;

    /* Work space for one ambience at a time. */
    float *bin_powers, *envelope, *noise, *half_sines;
    float powers[256]; /* of each level of a model */
};
