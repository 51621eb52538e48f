/* A voice is one way of playing a stream: its stages, the sources that its channels become, and
 * their renderer. The control side builds it whole. Whatever glides changes within a voice; any
 * other change is a cross-fade to a new one. */
#pragma once

#include "ambience/synthesis.h"
#include "dsp/biquad.h"
#include "engine/shared_hrtf.h"
#include "prepare/stage.h"
#include "room/send.h"
#include "spatial/propagation.h"
#include "spread/spread.h"

enum {
    /* A fast move cuts a tick in segments, none shorter than 8 frames. */
    SPLIT_DEPTH = 4,
    MOST_SEGMENTS = 1 << SPLIT_DEPTH,
    ALL_CHANNELS = -1,
};

/* One channel, or their sum for a shape, with all that it becomes. It sleeps through silence. */
struct channel {
    uint64_t awake_until, aimed_at;
    bool awake, feeds_room; /* one that does not goes to the ears by its downmix */
    int index;
    struct speaker speaker;
    float air_output, direction_spread;
    struct vec3 direction; /* of the loudspeaker, at that spread */

    /* The plain signal. The room hears it, and so does a point's source. */
    struct delay_line line;
    struct {
        double delay_frames;
        float ears[EARS];
    } from, to;

    struct source *sources;
    unsigned source_count, line_count;
    struct spread *spread;    /* NULL for a point */
    struct delay_line *lines; /* of the spread's signals */
    struct biquad low_pass[2];

    struct delay_line heard; /* with Doppler: the plain signal as it arrives, for the room */
    struct room_send send;
};

struct voice {
    struct parcel parcel;
    struct shared_hrtf *hrtf;
    struct renderer renderer;
    struct ambience_voice *ambience;
    struct channel *channels;
    unsigned channel_count, awake_count, input_count;
    uint64_t tail_frames;
    uint32_t reflection_frames;
    bool plain, compares, is_rendered, absorbs, splits, spreads, has_bank;
    struct propagation propagation; /* with no ring unless Doppler has been on */

    /* This tick. The views are worked out only if some channel is awake. */
    struct pose from, to;
    struct delay_curve delay;
    double sent_delay_frames, longest_delay_frames, air_distance_m;
    struct fader output;
    float air_pole;
    bool moving, planned, last_view_holds, views_are_still;
    unsigned segment_count;
    struct stages stages;
    unsigned char segment_ends[MOST_SEGMENTS];
    struct view views[MOST_SEGMENTS + 1];

    struct layout layout; /* after the stages */
    const _Atomic float *numbers;
};

/* What a voice is built from, beside its settings. It points at nothing of the stream's, which may
 * go while the voice is being built. */
struct voice_plan {
    struct layout layout;
    struct ambience ambience;
    struct shared_hrtf *hrtf;   /* NULL for plain stereo, or if there is none */
    uint32_t reflection_frames; /* the longest delay that a reflection may need */
    bool is_ambience, parametric, plain, compares, is_rendered;
    double reach_frames; /* the longest delay that Doppler may need */
    struct pose pose;    /* where it starts */
};

/* Control. From resolved settings. Destroy the result as a parcel. */
int voice_create(struct voice **created, const struct voice_plan *plan,
                 const otolith_settings *settings, unsigned rate_hz, otolith_error *error);

/* One tick of the engine's buses, indexed by the phase within the tick. */
struct mix {
    struct ear_bus out;
    float rendered[EARS][TICK_FRAMES] VECTOR_ALIGNED; /* it joins after the headphone correction */
    struct room_buses room;
    struct shared_hrtf *ringing;
    const struct head *head;
    bool has_rendered;
};

/* Audio, as are all below. `old` is the voice that this one takes over from while it sounds, or
 * NULL. */
void voice_start(struct voice *voice, const struct pose *pose, const struct head *head,
                 const struct voice *old);
void voice_tick(struct voice *voice, const struct motion *motion, const struct head *head,
                struct fader output);

/* Adds a slice to the mix. `in` has each channel's samples, or NULL where they are silent. */
void voice_render(struct voice *voice, const float *const *in, struct fader input, struct mix *mix,
                  struct slice slice);

/* Where an ambience is, at the end of this tick. */
struct ambience_aim voice_ambience_aim(const struct voice *voice, const struct head *head);

void voice_clear(struct voice *voice);

/* Finds the view at the end of each of the tick's segments. */
void voice_plan_tick(struct voice *voice, const struct head *head);

/* channel.c. `in` is NULL for silence. */
void channel_render(struct voice *voice, struct channel *channel, const float *in, struct mix *mix,
                    struct slice slice);
void channel_sleep(struct voice *voice, struct channel *channel);

/* The room falls off more slowly than the direct sound, so their ratio tells the distance. */
static inline float room_gain(const struct view *view)
{
    return view->gain * view->room_send * sqrtf(distance_gain(view->distance_m, view->nearby_m));
}

/* Plain stereo is as loud as the stream's direct sound. For `compare`, the room counts too. */
static inline float plain_gain(const struct voice *voice, const struct view *view)
{
    const float direct = view->gain * distance_gain(view->distance_m, view->nearby_m);
    return voice->compares ? hypotf(direct, room_gain(view) * view->room_level) : direct;
}
