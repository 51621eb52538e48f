/* The headphone correction: biquads for its filters, and a convolver for its curves and FIR files.
 */
#pragma once

#include "base/handover.h"
#include "dsp/grid.h"
#include "headphones/loudness.h"

struct equaliser;

/* How much of a correction is played. The last two are flat. */
enum correcting {
    CORRECT_ALL,
    CORRECT_LOUDNESS,
    CORRECT_LOSS, /* its loudness, if that is lower */
};

/* Control. A NULL path gives one that changes nothing. It starts with its parcel. */
int equaliser_create(struct equaliser **created, const char *path, enum correcting how,
                     unsigned rate_hz, otolith_error *error);

/* Control. */
const struct loudness *equaliser_loudness(const struct equaliser *equaliser);

/* Control. The file of a binaural response that came with it, and is to be the head; or "". */
const char *equaliser_head(const struct equaliser *equaliser);

/* Control. The frames until its response peaks in the earlier ear. */
unsigned equaliser_delay(const struct equaliser *equaliser);

/* Control. What was left out of the file, or is in doubt. Its code is 0 if nothing is. */
const otolith_error *equaliser_warning(const struct equaliser *equaliser);

/* Control, on any thread. The level of a correction for each ear at `count` frequencies, as it is
 * played at 48 kHz, with its preamp. */
int correction_curve(const char *path, const double *hz, size_t count, double *const db[EARS],
                     otolith_error *error);

/* Audio. Adds one slice of the ears, times `share` and filtered, to `out`. */
void equaliser_run(struct equaliser *equaliser, const float *const in[EARS], struct ramp share,
                   float *const out[EARS], struct slice slice);

/* Audio. True while slices of silence may be left out. */
bool equaliser_asleep(const struct equaliser *equaliser);

/* Audio. Both accept NULL. */
bool equaliser_sounding(const struct equaliser *equaliser);
void equaliser_clear(struct equaliser *equaliser);
