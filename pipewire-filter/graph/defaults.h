/* What graph.c, defaults.c and pins.c share. */
#pragma once

#include "graph/graph.h"

#define NOTIFY(graph, event, ...)                                                                  \
    do {                                                                                           \
        if ((graph)->events && (graph)->events->event)                                             \
            (graph)->events->event((graph)->context, ##__VA_ARGS__);                               \
    } while (0)

/* Takes any metadata object, and binds it if it holds the defaults. */
void defaults_open(struct graph *graph, uint32_t id, const struct spa_dict *props);
void defaults_close(struct graph *graph);
void defaults_on_done(struct graph *graph, int sequence);

/* Whether a round trip has overtaken the answer to our binding, so that another is needed. */
bool defaults_are_late(const struct graph *graph);
