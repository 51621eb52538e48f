/* A mirror of the parts of PipeWire's graph that we care about. The module and the command both
 * use this folder. Main loop only. */
#pragma once

#include <pipewire/extensions/metadata.h>
#include <pipewire/pipewire.h>

#include "policy/snapshot.h"

#define DEFAULT_SINK_KEY "default.audio.sink"
#define CHOSEN_SINK_KEY "default.configured.audio.sink"
#define PROFILE_DEVICE_KEY "card.profile.device"

enum object_kind {
    OBJECT_CLIENT,
    OBJECT_NODE,
    OBJECT_CARD,
    OBJECT_PORT,
    OBJECT_LINK,
    OBJECT_KINDS
};

struct object {
    struct spa_list link;
    struct graph *graph;
    uint32_t id;
    enum object_kind kind;
    struct pw_properties *props;
    struct pw_properties *metadata; /* what others have said of a node, for pins.c */
    double born_at;

    uint32_t node_id; /* a port's node, or the node that a link comes from */
    uint32_t to_node_id, from_port_id, to_port_id;
    uint32_t index; /* a port's, among its node's inputs or outputs */
    bool is_input;

    /* Clients, cards, nodes and the links of all but streams are bound, for the rest of their
     * properties. */
    struct pw_proxy *proxy;
    struct spa_hook listener;
    bool described;
    enum pw_node_state state;
    void *details; /* a card's routes or a sink's volume, for card.c */

    /* For chains.c. */
    unsigned walk;
    uint32_t end_serial;
    bool leads_on, led_back;
    bool is_refused; /* we have asked for its end */

    void *owner; /* whatever the graph's user keeps for it */
};

/* Any may be NULL. */
struct graph_events {
    void (*changed)(void *context);
    void (*described)(void *context, struct object *node);
    void (*param)(void *context, struct object *node, uint32_t id, const struct spa_pod *param);
    void (*removed)(void *context, struct object *object);
    void (*chosen)(void *context); /* for each change of `chosen_sink`, in order */
};

struct graph {
    struct pw_core *core;
    struct pw_registry *registry;
    struct spa_hook listener, core_listener, metadata_listener, filters_listener;
    int awaited_sequence, trips_left;
    struct spa_list objects[OBJECT_KINDS];
    struct pw_array by_id;
    const struct graph_events *events;
    void *context;
    unsigned walks;

    struct pw_metadata *defaults, *filters; /* the session manager's, or NULL */
    uint32_t defaults_id, filters_id;
    char default_sink[NODE_NAME_SIZE], chosen_sink[NODE_NAME_SIZE];
    bool choice_is_marked;
    char paused[24]; /* the serial of an Otolith sink that is to leave the default alone */

    struct pw_properties *heard;  /* the defaults as they were told */
    struct pw_properties *reread; /* what a new binding has told so far, or NULL */
    int reread_sequence;
    double doubted_at, written_at, read_at, reread_due;
};

int graph_open(struct graph *graph, struct pw_core *core, const struct graph_events *events,
               void *context);
void graph_close(struct graph *graph);

/* Whether all that was there when the graph was opened has been reported. */
static inline bool graph_is_whole(const struct graph *graph)
{
    return graph->trips_left == 0;
}

struct object *graph_find(const struct graph *graph, enum object_kind kind, uint32_t id);

/* Its client, or NULL. */
struct object *node_client(const struct object *node);

struct object *graph_find_sink(const struct graph *graph, const char *name);
bool graph_has_sinks(const struct graph *graph);

/* The port of a node whose property has that value. The node may be NULL. */
struct object *node_find_port(const struct object *node, bool is_input, const char *key,
                              const char *value);

/* The property, or "". */
const char *object_property(const struct object *object, const char *key);

/* The property, or NO_ID. */
uint32_t object_number(const struct object *object, const char *key);

bool object_is_sink(const struct object *node);
bool object_is_playback(const struct object *node);

/* Whether it is the sink or the wide input of any Otolith. */
bool object_is_otolith(const struct object *node);

/* Makes a sink the user's choice of default; "" leaves the choice to the session manager. A marked
 * choice can be told from anyone else's when it comes back. */
void graph_choose_sink(struct graph *graph, const char *name, bool marked);

/* Writes the default itself, as the session manager does, with a remark that its readers ignore. */
void graph_rewrite_default(struct graph *graph, const char *name, const char *remark);
bool graph_default_has_remark(const struct graph *graph, const char *remark);

/* Tells an Otolith sink to stop following, or with NULL lets it go on. This travels the same way
 * as a choice does, so the two arrive in order. */
void graph_pause_sink(struct graph *graph, const struct object *sink);

/* Makes the session manager look over its links. It does so when any node's target changes, so this
 * changes that of a node which it does not link. */
void graph_ask_for_links(struct graph *graph, uint32_t unmanaged_node_id);

/* Reads the defaults again if a change to them may have been lost. Returns whether to call again
 * soon. While `reread` is set, the mirror may be out of date. */
bool graph_check_defaults(struct graph *graph);
