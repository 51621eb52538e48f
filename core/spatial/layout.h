/* Where each channel's virtual loudspeaker stands. */
#pragma once

#include "base/geometry.h"

enum {
    CHANNEL_KINDS = OTOLITH_AMBISONIC_LAST + 1,
    MOST_HARMONICS = CHANNEL_KINDS - OTOLITH_AMBISONIC,
    MOST_BESIDE_AMBISONICS = 16, /* other channels in the same stream */
};

/* The most that a stream has, before or after it is prepared. */
enum { MOST_CHANNELS = OTOLITH_MAX_LAYOUT_CHANNELS };

struct layout {
    unsigned count;
    otolith_channel channels[MOST_CHANNELS];
    uint32_t room_only; /* a bit for each channel that a stage makes for the room alone */
};

enum route {
    ROUTE_PLACED, /* through the head, from its direction, and to the room */
    ROUTE_EARS,   /* to the ears by its downmix, and not to the room */
    ROUTE_ROOM,   /* to the room alone, from its direction */
};

struct speaker {
    float azimuth_rad, elevation_rad;
    float gain;
    float downmix[EARS]; /* its gains in plain stereo */
    bool is_lfe;
    enum route route;
};

static inline bool channel_is_ambisonic(otolith_channel channel)
{
    return channel >= OTOLITH_AMBISONIC && channel <= OTOLITH_AMBISONIC_LAST;
}

/* The layout of a WAV file with that many channels, if there is a usual one. */
bool layout_standard(struct layout *layout, unsigned count);
bool layout_in_alsa_order(struct layout *layout, unsigned count);

/* From the channels that a program gives, or from their count alone if `given` is NULL. */
int layout_take(struct layout *layout, unsigned count, const otolith_channel *given,
                otolith_error *error);

struct speaker layout_speaker(const struct layout *layout, unsigned index);

/* Its direction from a stream that is straight ahead, once spread out and turned aside. */
static inline struct vec3 speaker_direction(const struct speaker *speaker, double spread,
                                            double aside_rad)
{
    return direction_of(speaker->azimuth_rad * spread + aside_rad, speaker->elevation_rad * spread);
}

/* "FL", "LFE" and so on, as ALSA and PipeWire spell them; "ACN0" and so on for ambisonics. */
const char *channel_name(otolith_channel channel);

/* The channel of that name, or of the nearest place that we have; -1 if there is none. */
int channel_from_name(const char *name);

static inline bool layout_same_channels(const struct layout *a, const struct layout *b)
{
    return a->count == b->count &&
           memcmp(a->channels, b->channels, a->count * sizeof *a->channels) == 0;
}

/* The index of a channel, or -1. */
int layout_find(const struct layout *layout, int channel);
