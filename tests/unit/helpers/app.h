/* An ALSA program, for the tests that drive the plugin through alsa-lib's public API. */
#pragma once

#include <alsa/asoundlib.h>

#include "fake_card.h"
#include "support.h"

enum { LATENCY = 57 };

struct wish {
    snd_pcm_format_t format;
    snd_pcm_access_t access;
    unsigned channels;
    snd_pcm_uframes_t period_frames, buffer_frames;
};

static const struct wish usual_wish = {SND_PCM_FORMAT_FLOAT, SND_PCM_ACCESS_RW_INTERLEAVED, 1, 512,
                                       2048};

/* Opens a PCM of type otolith with these further fields, over the fake card unless they say
 * otherwise. Returns ALSA's result. */
int try_open(snd_pcm_t **pcm, const char *fields, int mode);
int try_wish(snd_pcm_t *pcm, struct wish wish);

/* The same, failing the test if they fail. */
snd_pcm_t *open_pcm(const char *fields, int mode, struct wish wish);

/* What an engine with these settings makes of a mono signal, in the left ear. */
float *expected_sound(const char *pairs, const float *in, size_t frames, size_t total_frames);

/* All that alsa-lib has been asked to print. */
extern char alsa_messages[4096];
