/* Whatever is linked to the sink is an app, and has a stream. Main loop only. */
#pragma once

#include "audio/cycle.h"
#include "graph/graph.h"

struct apps {
    struct graph *graph;
    const struct links *links;
    struct cycle *cycle;
    struct host *host;

    uint32_t sink_id;
    struct layout sink_layout; /* of the ports that it has, by their index */
    otolith_engine *engine;    /* the one that the plan is for */
    double stirred_at;
    bool any_is_running;
    bool is_closing; /* the apps outlive us, so they get back what we have changed */
};

/* The graph's events. */
void apps_on_described(struct apps *apps, struct object *node);
void apps_on_param(struct apps *apps, struct object *node, uint32_t id,
                   const struct spa_pod *param);
void apps_on_removed(struct apps *apps, struct object *object);

/* Opens and closes streams, and offers a plan. Returns when to call again, or INFINITY. */
double apps_update(struct apps *apps, const struct object *sink, const struct object *filter);

/* Offers a plan of the streams and links as they are. */
void apps_offer_plan(struct apps *apps);
