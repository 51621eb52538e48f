/* What a sound card says of its sinks: the active port of each, and its volume. Main loop only. */
#pragma once

#include <spa/param/audio/raw.h>

#include "graph/graph.h"

struct volume {
    float channels[SPA_AUDIO_MAX_CHANNELS];
    uint32_t count; /* 0 if there is no volume */
    bool muted;
};

/* PipeWire calls a card's port a route. */
struct card_route {
    int32_t index, device; /* `device` is the card's own number for the sink */
    char name[NODE_NAME_SIZE / 2], description[NODE_NAME_SIZE / 2], type[32];
    bool available;
    double changed_at; /* when it became the active one, or its availability changed */
    struct volume volume;
};

/* For graph.c. The first asks a card for a parameter that may have changed, if it is of use. The
 * second takes one of a card or a sink into the object's `details`. */
void card_read_param(struct object *object, uint32_t id);
void card_take_param(struct object *object, uint32_t id, const struct spa_pod *param);

/* Reads again the routes that may be out of date. Returns whether to call again soon. */
bool cards_check_routes(struct graph *graph);

/* NULL if the sink has none. */
struct object *sink_card(const struct object *sink);
const struct card_route *sink_route(const struct object *sink);

/* How many ports of its card the sink can play to. */
unsigned sink_port_count(const struct object *sink);

bool sink_has_microphone(const struct object *sink);

/* The route's volume, or the node's if it has no route. NULL if it has not told us of one. */
const struct volume *sink_volume(const struct object *sink);
void sink_set_volume(const struct object *sink, const struct volume *volume);

/* Sets the two channels that we play to, and moves the others with them. The sink must have a
 * volume. */
void sink_set_ears(const struct object *sink, const struct volume_pair *pair);

/* Sets an option of the converter inside a sink or a stream. */
void node_set_switch(const struct object *node, const char *key, bool value);
