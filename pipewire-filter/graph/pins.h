/* Where the session manager is to link a stream or a smart filter, and our own requests about that,
 * which are called pins. Main loop only.
 *
 * A pin is a sink's name in the metadata that mixers use for a move. WirePlumber follows a name,
 * but stores only a number, so no pin outlasts its node. Its type tells it from a move, even to a
 * later process of ours. */
#pragma once

#include "graph/graph.h"

/* The sink that a stream's own properties or a mixer have given it, if that sink is there. */
const struct object *stream_own_target(const struct object *stream);

bool stream_can_move(const struct object *stream);

/* WirePlumber 0.5 puts a smart filter before its target. One with no target goes before whichever
 * sink is the default. */
bool sink_is_smart(const struct object *sink);
bool smart_sink_has_no_target(const struct object *sink);

/* For a stream, or the sink of a smart filter. With "", there is no pin, and what it had displaced
 * is back. */
const char *node_pin(const struct object *node);
void node_set_pin(struct object *node, const char *sink_name);
void graph_clear_pins(struct graph *graph);

/* For graph.c and defaults.c. The first takes any metadata object, and binds that of the filters.
 */
void pins_open(struct graph *graph, uint32_t id, const struct spa_dict *props);
void pins_close(struct graph *graph);
int pins_on_metadata(void *data, uint32_t node_id, const char *key, const char *type,
                     const char *value);
