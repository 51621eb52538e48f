/* The engine and its streams, from the inside. Each field belongs to one side, or is a hand-over
 * between them. engine.c and stream.c are the control side, and render.c is the audio side. */
#pragma once

#include "dsp/limiter.h"
#include "engine/voice.h"
#include "headphones/equaliser.h"
#include "room/room.h"

/* What something was built from. It is stale when the settings change, or the file does; a file
 * that has only gone away is no reason to stop using what was read from it. */
struct recipe {
    uint64_t settings, file;
};

static inline bool recipe_differs(struct recipe old, struct recipe now)
{
    return old.settings != now.settings || (now.file && now.file != old.file);
}

/* The recipe of the keys from `first` to `last`, added to `recipe`. */
struct recipe recipe_add(struct recipe recipe, const otolith_settings *settings, enum key first,
                         enum key last);

struct scene_order {
    struct quaternion head;
    float master_gain;
};

/* What a stream needs to know of the scene. */
struct surroundings {
    struct listener *listener;
    double nearby_m, speed_of_sound, room_gain;
    bool compare;
};

struct otolith_stream {
    struct parcel parcel;

    /* Audio side. */
    otolith_stream *next_playing;
    const float *planes[OTOLITH_MAX_CHANNELS];
    struct motion motion;
    struct parcel *path;

    /* Handed over. */
    struct crossfade voices;
    struct mailbox mailbox;
    _Atomic(struct parcel *) offered_path;
    atomic_bool closing;
    _Atomic float peaks[OTOLITH_MAX_CHANNELS];
    struct layout layout;
    struct ambience *ambience;
    struct motion_order orders[MAILBOX_SLOTS];

    /* Control side. */
    otolith_engine *engine;
    otolith_stream *next;
    struct stream_state {
        struct recipe voice, path;
        double reach_m, path_reach_m;
        bool voice_depends_on_place;
    } state, prepared_state;
    struct parcel *prepared_voice, *prepared_path;
    struct motion_order order;
    otolith_settings settings;
};

struct level {
    struct fader fader;
    float target;
};

struct otolith_engine {
    /* Audio side. */
    struct mix mix;
    uint64_t now, sounding_until;
    otolith_stream *playing;
    struct ambience_bus *playing_ambiences;
    struct head head;
    struct level master, volumes[EARS];
    float level_step;
    const float *binaural[EARS];
    struct limiter limiter;

    /* Handed over. */
    struct crossfade rooms, equalisers;
    struct parcel_stack arrivals, trash;
    struct mailbox mailbox;
    struct scene_order orders[MAILBOX_SLOTS];
    unsigned rate_hz;

    /* Control side. */
    otolith_stream *streams;
    struct listener *listeners;
    struct ambience_bus *ambience_bus;
    uint64_t ambiences_made;
    struct surroundings surroundings;
    struct recipe listener_recipe, room_recipe, equaliser_recipe;
    otolith_error warning;
    otolith_settings settings;
};

/* Control. A change to a stream is prepared, which may fail, and then committed or dropped. */
int stream_prepare(otolith_stream *stream, const otolith_settings *settings,
                   const struct surroundings *around, otolith_error *error);
void stream_commit(otolith_stream *stream);
void stream_drop_prepared(otolith_stream *stream);

/* Audio. Gives the next render sound that an Otolith has rendered already. It joins the output
 * after the headphone EQ. Either ear may be NULL. */
void engine_feed_binaural(otolith_engine *engine, const float *const ears[EARS]);

/* Audio. The gains of a sink's volume control, which come just before the limiter. */
void engine_set_volume(otolith_engine *engine, const float gains[EARS]);

/* Audio. The most frames, up to `limit`, that end on a tick. A host that cuts its own blocks should
 * cut there, since whole ticks cost about half as much. `limit` is a multiple of TICK_FRAMES. */
static inline size_t engine_best_block(const otolith_engine *engine, size_t limit)
{
    return limit - (size_t)(engine->now % TICK_FRAMES);
}

/* Control. Whether the HRTF file in use has a room of its own. */
static inline bool engine_hrtf_has_room(const otolith_engine *engine)
{
    return engine->surroundings.listener && engine->surroundings.listener->bank;
}
