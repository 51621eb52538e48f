/* The host as its requests and its server see it. All of this needs the host's lock. */
#pragma once

#include <pthread.h>

#include "control/host.h"
#include "control/protocol.h"

enum { STREAM_ID_SIZE = 24 };

struct host_stream {
    struct host_stream *next;
    char id[STREAM_ID_SIZE];
    struct app app;
    struct layout layout;
    char *ambience;
    bool hidden;
    otolith_stream *handle;
    float levels[OTOLITH_MAX_CHANNELS];
    otolith_settings properties, forced;
    otolith_settings live;    /* set through the socket; it wins over all files */
    otolith_settings applied; /* what it is playing with */
};

struct host {
    pthread_mutex_t lock;
    struct host_options options;
    struct server *server;
    pid_t pid;

    otolith_engine *engine, *last_engine;
    unsigned rate_hz;
    struct host_stream *streams;
    struct rules config, remembered;
    uint64_t stamps[2];
    otolith_settings arguments, live, applied;

    uint64_t changes; /* counts all that a subscriber should hear of */
    char target[APP_NAME_SIZE];
    otolith_error last_warning;
    struct host_health health;
};

void host_warn(struct host *host, const otolith_error *warning);

/* Applies a change from the socket to a stream, or with NULL to the scene, whole or not at all. */
int host_change(struct host *host, struct host_stream *stream, const otolith_settings *change,
                otolith_error *error);

/* Reads the user's files again, and brings the scene and all streams in line with them. */
void host_reload(struct host *host);

/* What one connection has asked for. */
struct session {
    bool subscribed, wants_levels, turns_head, compares;
    uint64_t changes_sent;
};

/* Answers one request, which is NULL if its line was not a JSON object. */
cJSON *request_handle(struct host *host, struct session *session, const cJSON *request);
cJSON *request_refusal(const char *message);

/* Undoes what lasts only as long as a connection. */
void session_end(struct host *host, const struct session *session);

/* The events that subscribers get. Levels are read once for all of them. */
cJSON *event_state(const struct host *host);
cJSON *event_levels(const struct host *host);
void host_read_levels(struct host *host);

/* The socket and its thread. Neither is called with the lock held. */
struct server *server_start(struct host *host, otolith_error *error);
void server_stop(struct server *server, bool forked);
