/* The node that runs the cycle, and its links. No sound enters by its inputs: one link from the
 * sink's monitor makes it run after the sink, and another keeps the device awake. Main loop only.
 */
#pragma once

#include <spa/param/latency-utils.h>

#include "audio/cycle.h"
#include "graph/wire.h"

enum { PORT_LEFT = LEFT, PORT_RIGHT = RIGHT, PORT_AFTER_SINK, PORT_KEEP_AWAKE, FILTER_PORTS };

struct filter {
    struct cycle *cycle;
    struct pw_filter *node;
    struct spa_hook listener;
    void *ports[FILTER_PORTS];
    struct wire wires[FILTER_PORTS];
    struct spa_latency_info device_latency;
    bool has_new_latency; /* the caller clears it */
    bool is_lost;
};

int filter_create(struct filter *filter, struct pw_core *core, const char *sink_name,
                  struct cycle *cycle);
void filter_destroy(struct filter *filter);

/* NULL until the graph has it. */
const struct object *filter_find(const struct filter *filter, const struct graph *graph);

/* Returns whether the sink has new ports. */
bool filter_follow_sink(struct filter *filter, const struct object *sink, bool keeps_awake);

/* `device` may be NULL. Returns whether no link leads anywhere else any more. */
bool filter_play_to(struct filter *filter, const struct graph *graph, const struct object *device);
