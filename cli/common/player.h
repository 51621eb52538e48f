/* A host of the CLI's own that plays to an ALSA device, for `ambience play` and `test`. */
#pragma once

#include <alsa/asoundlib.h>

#include "common/cli.h"
#include "host/host.h"

enum { PLAYER_RATE = 48000, PLAYER_BLOCK_FRAMES = 480 };

struct player {
    snd_pcm_t *pcm;
    struct host *host;
    uint64_t frames_played;
};

/* A NULL device is the default. `settings` win over the user's files. Close it even if it fails. */
int player_open(struct player *player, const char *kind, const char *device,
                const otolith_settings *settings, otolith_error *error);

/* Renders one block of what was fed, and waits until the device has room for it. */
int player_play_block(struct player *player, otolith_error *error);

static inline double player_seconds(const struct player *player)
{
    return (double)player->frames_played / PLAYER_RATE;
}

void player_close(struct player *player, bool play_out);

/* For sound that is not rendered here. The first returns ALSA's code, and the second how many times
 * the device had run dry. */
int pcm_open(snd_pcm_t **pcm, const char *name, snd_pcm_format_t format, unsigned channels);
int pcm_write_block(snd_pcm_t *pcm, const void *frames, otolith_error *error);

/* Keeps alsa-lib's own messages off the terminal, for a caller that expects failures. */
void quieten_alsa(bool quiet);
