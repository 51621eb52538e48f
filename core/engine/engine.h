/* The engine and its streams, from the inside. Each field belongs to one side, or is a hand-over
 * between them. engine.c and stream.c are the control side, and render.c is the audio side. */
#pragma once

#include "dsp/headroom.h"
#include "dsp/limiter.h"
#include "engine/change.h"
#include "engine/crossfade.h"
#include "headphones/equaliser.h"
#include "headphones/tone.h"
#include "prepare/duck.h"
#include "room/room.h"

struct scene_order {
    struct quaternion head;
    float master_gain, early_gain, room_size_m;
    float tail_share; /* of the room's gain */
    bool is_mono;
    struct tone_order tone;
};

/* The control side keeps two of each state: as it is, and as a change has planned it. */
struct scene_state {
    struct parts parts;
    struct shared_hrtf *hrtf; /* NULL if the default could not be loaded */
    struct room *room;        /* the newest, which the audio side never lets go of */
    double room_gain, early_share, room_size_m;
    struct loudness correction;
    struct tone_order tone;
    double correction_db;                    /* by how much those two change the loudness */
    char correction_head[SETTING_TEXT_SIZE]; /* as equaliser_head() gives it */
    otolith_error warnings[COSTS];
    otolith_settings settings;
};

struct stream_state {
    struct parts parts;
    struct motion_order order;
    double reach_frames, path_farthest_m;
    uint32_t reflection_frames;
    otolith_settings settings;
};

struct otolith_stream {
    struct parcel parcel;

    /* Audio side. */
    otolith_stream *next_playing;
    struct motion motion;
    struct parcel *path;
    struct duck duck;

    /* Handed over. */
    struct crossfade voices;
    struct mailbox mailbox;
    _Atomic(struct parcel *) offered_path;
    atomic_bool closing;
    struct ambience *ambience;
    struct motion_order orders[MAILBOX_SLOTS];
    struct layout layout;
    _Atomic float peaks[MOST_CHANNELS];
    const float *planes[MOST_CHANNELS]; /* the audio side's */
    _Atomic float numbers[KEY_COUNT];   /* for the stages */

    /* Control side. */
    otolith_engine *engine;
    otolith_stream *next, *next_planned;
    uint64_t serial;
    bool is_rendered;     /* it is binaural already, and has had its headphone correction */
    atomic_bool launched; /* the audio side has been given it */
    struct stream_state state, planned;
};

struct level {
    struct fader fader;
    float target;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the fields are grouped by side */
struct otolith_engine {
    /* Audio side. */
    struct mix mix;
    uint64_t now, sounding_until;
    otolith_stream *playing;
    struct ambience_bus *playing_ambiences;
    struct head head;
    struct level master, early, volumes[EARS];
    float ambience_send;
    float level_step;
    bool is_mono;
    struct tone tone;
    struct ducking ducking;
    struct headroom headroom;
    struct limiter limiter;

    /* Handed over. */
    struct crossfade rooms, equalisers;
    struct parcel_stack arrivals, trash;
    struct mailbox mailbox;
    struct scene_order orders[MAILBOX_SLOTS];
    _Atomic float headroom_db, limited_db; /* as struct headroom has them */
    atomic_uint correction_frames;         /* by which the headphone correction delays */
    unsigned rate_hz;

    /* Control side. */
    bool keeps_files; /* it copies those that it reads, and uses a copy whose original has gone */
    otolith_stream *streams;
    struct ambience_bus *ambience_bus;
    uint64_t ambiences_made;
    struct scene_state scene, planned;
};

/* Control. These three make an engine or a stream that has no settings yet. The first change that
 * is committed for it brings it to life. */
otolith_engine *engine_allocate(unsigned rate_hz, otolith_error *error);
otolith_stream *stream_allocate(otolith_engine *engine, unsigned channels,
                                const otolith_channel *layout, otolith_error *error);
otolith_stream *ambience_allocate(otolith_engine *engine, const char *model, otolith_error *error);

/* Control. An engine that reads the user's files as a host would, to see whether they work. */
otolith_engine *engine_on_trial(const otolith_settings *settings, otolith_error *error);

/* Control. Gives every setting the value that it has in this scene. */
void scene_resolve(const struct scene_state *scene, otolith_settings *settings);

/* Any thread. The latency that a player should allow for, which includes the correction's. */
static inline unsigned engine_delay_frames(const otolith_engine *engine)
{
    return otolith_engine_latency(engine) + atomic_load(&engine->correction_frames);
}

/* Any thread. What `gain` and `mute` make of a stream. A host raises sound that is binaural already
 * only to undo a master that it has had. */
static inline float stream_level(const otolith_stream *stream)
{
    const float gain_db = atomic_load_explicit(&stream->numbers[KEY_GAIN], memory_order_relaxed);
    return atomic_load_explicit(&stream->numbers[KEY_MUTE], memory_order_relaxed) != 0
               ? 0
               : (float)db_to_gain(stream->is_rendered ? fminf(gain_db, 0) : gain_db);
}

/* Audio. The gains of a sink's volume control, which come just before the limiter. */
void engine_set_volume(otolith_engine *engine, const float gains[EARS]);

/* Audio. The most frames, up to `limit`, that end on a tick. A host that cuts its own blocks should
 * cut there, since whole ticks cost about half as much. `limit` is a multiple of TICK_FRAMES. */
static inline size_t engine_best_block(const otolith_engine *engine, size_t limit)
{
    return limit - (size_t)(engine->now % TICK_FRAMES);
}

/* Control. Whether the HRTF file in use holds loudspeakers' responses, which no size changes. */
static inline bool engine_hrtf_is_fixed(const otolith_engine *engine)
{
    return engine->scene.hrtf && engine->scene.hrtf->set.header->bank_role == BANK_EVERYTHING;
}

/* Control. Whether the HRTF file in use has a room of its own. */
static inline bool engine_hrtf_has_room(const otolith_engine *engine)
{
    return engine->scene.hrtf && engine->scene.hrtf->bank;
}
