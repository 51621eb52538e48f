/* What the ALSA plugin, the PipeWire module and the CLI's players have in common: an engine, its
 * streams by name, the layers of settings over them, and a control socket.
 *
 * These functions are control side, and may be called from any thread: each takes the host's
 * lock, and lets go of it while it builds. Those that end in _soon leave the building and the
 * reading of files to a thread. The audio side uses the engine and its streams directly.
 */
#pragma once

#include <stdatomic.h>

#include "settings/rules.h"
#include "spatial/layout.h"

struct host;
struct host_stream;

struct host_options {
    const char *kind; /* "alsa", "pipewire", ...; it must outlive the host */
    const otolith_settings *arguments;
    bool arguments_win; /* over the user's files, as those of a command do */
    bool trims_heap; /* when idle; not for a guest, whose host would wait for the heap meanwhile */
    void (*warn)(void *context, const char *message);
    void *context;
    /* The user's files have been read again, an output's kind or the delay may have changed, or
     * work that was left to a thread is done. It is called in one of the host's threads, with the
     * lock held. */
    void (*changed)(void *context);
};

/* Fails only without memory. Trouble with the socket or the user's files is a warning. */
struct host *host_create(const struct host_options *options);

/* Once the audio side has stopped. In a forked child it leaves the parent's socket alone. */
void host_destroy(struct host *host);

/* Makes an engine for a rate, unless there is one, and moves all streams to it. The audio side
 * may go on with the last until host_retire_engine(). At the first start, a file that cannot be
 * used is a failure if the host's arguments name it; otherwise it is a warning. */
int host_start(struct host *host, unsigned rate_hz, otolith_error *error);
void host_start_soon(struct host *host, unsigned rate_hz);
void host_retire_engine(struct host *host);

/* NULL while a start is under way, and after one has failed. */
otolith_engine *host_engine(struct host *host);

/* Whether a start or a change of output is under way. */
bool host_is_preparing(struct host *host);

enum sound_source {
    SOUND_RAW,
    SOUND_RENDERED, /* it is binaural already, and needs only its levels */
    SOUND_HOSTED,   /* likewise, but another host lists it and has given it the user's levels */
};

struct stream_description {
    const char *name, *binary;
    struct layout layout;
    const char *ambience;                     /* a model to play, in place of a layout */
    const otolith_settings *properties;       /* the stream's own wishes, or NULL */
    const otolith_settings *forced;           /* what wins over the user's files, or NULL */
    const otolith_settings *insisted;         /* files named here must work; others fall back */
    const char *app_id, *role, *icon, *title; /* each may be NULL */
    enum sound_source source;
};

/* The host must have started. */
struct host_stream *host_add_stream(struct host *host, const struct stream_description *description,
                                    otolith_error *error);
struct host_stream *host_add_stream_soon(struct host *host,
                                         const struct stream_description *description);
void host_remove_stream(struct host *host, struct host_stream *stream);
void host_set_title(struct host *host, struct host_stream *stream, const char *title);
void host_set_properties_soon(struct host *host, struct host_stream *stream,
                              const otolith_settings *properties);

/* What to feed, or NULL until it has been built. Then it changes only with the engine. It takes no
 * lock, so the thread that starts the host may call it as the audio side. */
otolith_stream *host_stream_handle(const struct host_stream *stream);

/* For a host that chooses among outputs. Tells it all that there are, and corrects the kind of
 * each by the user's settings. */
void host_set_devices(struct host *host, struct device *devices, size_t count);

/* Gives the scene that output's settings. */
void host_play_to_soon(struct host *host, const struct device *device, enum playback playback);

/* For the state: where the sound goes, which may be nowhere, and how. `mode` is a constant. */
void host_set_output(struct host *host, const struct device *device, const char *mode);

/* The audio side's own account of how it is doing. */
struct host_health {
    _Atomic float load; /* the share of real time spent rendering, over about a second */
    atomic_uint xruns;
};

struct host_health *host_health(struct host *host);

/* Audio. */
static inline void host_note_work(struct host_health *health, double spent_seconds,
                                  double audio_seconds)
{
    const float load = atomic_load_explicit(&health->load, memory_order_relaxed);
    atomic_store_explicit(&health->load, (float)((load + spent_seconds) / (1 + audio_seconds)),
                          memory_order_relaxed);
}
