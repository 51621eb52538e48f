/* A link of our own. A zeroed one is not connected. Main loop only. */
#pragma once

#include "graph/graph.h"

struct wire {
    struct graph *graph;
    struct pw_proxy *proxy;
    struct spa_hook listener;
    uint32_t from_serial, to_serial;
};

/* Brings the wire to join two ports, or removes it if either is NULL. A passive link does not
 * keep a device awake. Returns whether it made a new link. */
bool wire_set(struct wire *wire, const struct object *from, const struct object *to, bool passive);
void wire_cut(struct wire *wire);

/* Replaces another program's link by a new one, which outlives us. Does nothing to one of those. */
void link_remake(struct object *link);
