/* Takes a sink's mix apart again.
 *
 * Each app's own signal arrives on a tap, and the sum of all apps as the mix. The mix less the taps
 * is whatever has no tap: an app's first milliseconds, or the apps past the limit. That rest is
 * played at the default place, so no sound is lost and none is doubled.
 */
#pragma once

#include "dsp/grid.h"
#include "spatial/layout.h"

enum { UNMIX_FRAMES = 256, MOST_TAPS = 64 };

/* Its arrays are indexed by the sink's channels. A zeroed tap is a new one. */
struct tap {
    /* In: NULL if absent. Out: NULL if not to be played. */
    const float *samples[OTOLITH_MAX_CHANNELS];
    bool is_mono;                    /* in */
    bool late[OTOLITH_MAX_CHANNELS]; /* in: absent although the app is playing */
    const float *first;              /* the first channel as it came in */
    bool heard[OTOLITH_MAX_CHANNELS], sounded[OTOLITH_MAX_CHANNELS]; /* ever; when last on time */
    float in_rest[OTOLITH_MAX_CHANNELS]; /* the share that the rest is still playing */
    float of_rest[OTOLITH_MAX_CHANNELS]; /* the share of the rest that it is still playing */
    float faded[OTOLITH_MAX_CHANNELS][UNMIX_FRAMES];
};

struct unmixer {
    /* The results, each NULL if it is silent. */
    const float *rest[OTOLITH_MAX_CHANNELS], *mono_rest;

    struct layout layout;
    bool rest_sounded[OTOLITH_MAX_CHANNELS];
    float rest_ended_at[OTOLITH_MAX_CHANNELS]; /* its last sample */
    float rest_power[OTOLITH_MAX_CHANNELS];    /* its mean square in the last block */
    float buffers[OTOLITH_MAX_CHANNELS][UNMIX_FRAMES];
};

/* Audio. At most UNMIX_FRAMES and MOST_TAPS; a NULL channel of the mix is silence. */
void unmix(struct unmixer *unmixer, const float *const *mix, struct tap *const *taps,
           size_t tap_count, size_t frames);

/* Audio. Adds a tap's channel to a sum that starts as NULL, and lives in `buffer`. */
void add_to_sum(const float **sum, float *buffer, const float *samples, float gain, size_t frames);
