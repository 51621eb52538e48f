/* The host as its jobs, its requests and its server see it. All of this needs the host's lock,
 * which is never held while anything is built. */
#pragma once

#include "base/thread.h"
#include "engine/engine.h"
#include "host/host.h"
#include "host/protocol.h"

enum { STREAM_ID_SIZE = 24 };

/* The settings of the scene, or of one stream. */
struct host_settings {
    otolith_settings live;    /* set through the socket; it wins over all files */
    otolith_settings applied; /* what it is playing with */
    otolith_settings next_live, next_applied;
    bool edited; /* the last two hold a plan */
};

struct host_stream {
    struct host_stream *next;
    char id[STREAM_ID_SIZE];
    struct app app;
    char icon[APP_NAME_SIZE], title[APP_NAME_SIZE];
    bool stands_apart; /* it has been set on its own, or kept from following another */
    struct layout layout;
    char *ambience;
    enum sound_source source;
    otolith_stream *handle;
    float levels[MOST_CHANNELS];
    otolith_settings properties, forced;
    struct host_settings settings;
};

struct host_device {
    struct device device;
    otolith_settings live;
};

/* Something that was asked of the host. It is done whole or not at all. */
struct job {
    struct job *next;
    enum {
        JOB_CHANGE, /* lays `change` over the live settings of those that it addresses */
        JOB_FORGET, /* empties their live settings, and then reloads */
        JOB_RELOAD, /* brings the scene and all streams in line with the user's files */
    } kind;
    bool to_scene, only_checks;
    bool to_device;  /* with `to_scene`: it is for the layer of the outputs that match `pattern` */
    bool new_device; /* nothing of the scene that is playing may be fallen back on */
    /* Only such a job builds for a stream that is yet to be heard, so that no other waits for it.
     * With an id, `change` holds that stream's properties. With `to_scene`, it starts an engine. */
    bool launches;
    char id[STREAM_ID_SIZE], pattern[2 * APP_NAME_SIZE];
    char remembered_for[2 * APP_NAME_SIZE]; /* other streams of this app are to stay as they are */
    otolith_settings change;
    const otolith_settings
        *insisted; /* files named here or in `change` must work; others fall back */

    int result, matched;
    otolith_error error;
    bool queued, abandoned; /* if nobody waits for it, its queue frees it */
};

/* Jobs that need something built, and the thread that builds it while there are any. */
struct job_queue {
    struct job_queue *next; /* among the host's own */
    struct host *host;
    struct job *jobs;
    pthread_t thread;
    bool running, joinable;
};

struct host {
    pthread_mutex_t lock;
    struct host_options options;
    struct server *server;
    pid_t pid;

    otolith_engine *engine, *last_engine;
    atomic_bool has_started; /* the engine has its scene */
    unsigned rate_hz;
    struct host_stream *streams, *departed; /* the latest to depart first */
    struct user_rules rules;
    otolith_settings arguments;
    struct host_settings scene;
    struct job_queue scene_queue, stream_queue; /* so that a place never waits for a room */
    struct job_queue *own_queues; /* one for each stream that is being built, or for the scene */

    struct host_device *devices;
    size_t device_count;
    struct device playing_to; /* whose settings the scene has; its id is empty if there is none */
    enum playback playback;
    char in_use[DEVICE_ID_SIZE];
    const char *mode;

    uint64_t changes; /* counts all that a subscriber should hear of */
    char target[APP_NAME_SIZE];
    otolith_error last_warning;
    struct host_health health;
};

void host_warn(struct host *host, const otolith_error *warning);
void host_tell_owner(const struct host *host);

/* Reads the user's files again, and says whether either had changed. */
bool host_read_files(struct host *host);

/* Does so too, and brings everything in line with them if they had. */
void host_follow_files(struct host *host);

/* job.c. Does the job and says so, unless it needs something built. */
bool job_try(struct host *host, struct job *job);

/* Does so many jobs of a list together, so that only the last of several changes to one thing is
 * built. It lets go of the lock while it builds. Each job gets its own result. */
void jobs_run(struct host *host, struct job *jobs, size_t count);

/* What is remembered for an app reaches all its streams through the files. Putting a stream's
 * present values of those keys into `live` keeps that from moving it. */
void hold_still(const struct host_settings *settings, const otolith_settings *keys,
                otolith_settings *live);

/* titles.c. The first takes a stream that has ended, and says whether it keeps it. The second gives
 * a stream the place that its title last had, and says whether there was one. */
bool titles_keep(struct host *host, struct host_stream *stream);
bool titles_restore(struct host *host, struct host_stream *stream);
void titles_commit(struct host *host, const struct job *job);
void titles_free(struct host *host);

/* devices.c. An output's live settings, and what a job does to them. */
const otolith_settings *device_live(const struct host *host, const struct device *device);
void device_edit(const struct device *device, const struct job *job, otolith_settings *live);
void devices_commit(struct host *host, struct job *job);

/* Lays an output's sections of the files, and then `live`, over `settings`. */
void device_gather(const struct host *host, const struct device *device,
                   const otolith_settings *live, otolith_settings *settings);
void devices_add_state(const struct host *host, cJSON *message);

/* queue.c. Does a job from malloc() at once if it can, and else queues it. `in_turn` keeps it
 * behind those that are queued. Nothing is built until queues_start(), so that a burst can be taken
 * whole. */
void job_submit(struct host *host, struct job *job, bool in_turn);
void job_abandon(struct job *job);

/* Leaves a copy of one of the host's own jobs to a thread. A failure is a warning. */
void job_run_soon(struct host *host, const struct job *job);
void queues_start(struct host *host);

/* Drops the jobs that wait, and waits for those that are under way. It takes the lock itself. */
void queues_stop(struct host *host);

/* requests.c. What one connection has asked for. */
struct session {
    bool subscribed, wants_levels, turns_head, compares;
    uint64_t changes_sent;
    struct reply *owed; /* in order */
    unsigned owed_count, jobs_owed, places_owed, reloads_owed;
};

/* Takes one request, which is NULL if its line was not a JSON object. Returns -EAGAIN if it must
 * wait for the session's earlier ones, or -ENOMEM. */
int request_handle(struct host *host, struct session *session, const cJSON *request);
cJSON *request_refusal(const char *message);

/* The next reply, if it is ready. */
cJSON *session_take_reply(struct session *session);

/* Undoes what lasts only as long as a connection. */
void session_end(struct host *host, struct session *session);

/* state.c. `event` is NULL for a reply. */
cJSON *message_create(const char *event);
void state_add(const struct host *host, cJSON *message);

/* The events that subscribers get. Levels are read once for all of them. */
cJSON *event_state(const struct host *host);
cJSON *event_levels(const struct host *host);
void host_read_levels(struct host *host);

/* server.c. The socket and its thread. server_stop() takes the lock itself. */
struct server *server_start(struct host *host, otolith_error *error);
void server_stop(struct server *server, bool forked);
void server_wake(struct server *server);
