/* All that lasts as long as the connection to the daemon: our two nodes, the mirror of the graph,
 * and the policy's state. Main loop only. */
#pragma once

#include "apps.h"
#include "audio/filter.h"
#include "audio/sink.h"
#include "connection.h"
#include "policy/policy.h"
#include "store.h"

/* What outlives a session. */
struct surroundings {
    struct pw_context *context;
    struct options options;
    struct host *host;
    struct cycle cycle; /* its `wake` asks for session_update() */
    struct store store;
    struct enabled enabled;
    struct names history;
};

struct session;

/* NULL if there is no daemon, or it cannot make our nodes. */
struct session *session_open(struct surroundings *around);
bool session_is_lost(const struct session *session);

/* With `daemon_stays`, the apps get back what we have changed of them. */
void session_close(struct session *session, bool daemon_stays);

/* Takes a snapshot, has the policy decide, and applies that. Returns when to call again. */
double session_update(struct session *session);
