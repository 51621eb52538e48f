/* Where the test sound goes: 7.1 that is heard as an app's would be. */
#pragma once

#include "common/player.h"

struct outlet {
    otolith_settings given, forced;
    struct layout layout;
    snd_pcm_t *sink; /* if the sink renders it */
    struct player player;
    struct host_stream *stream;
};

/* `device` may be NULL. `given` holds for this sound alone. Close it even if this fails. */
int outlet_open(struct outlet *outlet, const char *device, const otolith_settings *given,
                otolith_error *error);

/* Plays one block in one channel. */
int outlet_play(struct outlet *outlet, otolith_channel channel, const float *samples,
                otolith_error *error);

/* From now on, all channels circle the head. */
int outlet_orbit(struct outlet *outlet, double degrees_a_second, otolith_error *error);
void outlet_close(struct outlet *outlet, bool play_out);
