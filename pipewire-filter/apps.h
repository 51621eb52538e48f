/* Whatever is linked to the sink is an app, and has a stream. Main loop only. */
#pragma once

#include "audio/cycle.h"
#include "graph/graph.h"

enum { INPUT_SINK, INPUT_WIDE, INPUTS };

struct apps {
    struct graph *graph;
    const struct links *links; /* of each input */
    struct cycle *cycle;
    struct host *host;

    uint32_t node_ids[INPUTS];
    struct layout layouts[INPUTS]; /* of the ports that each has, by their index */
    otolith_engine *engine;        /* the one that the plan is for */
    double stirred_at;
    bool any_is_running, any_is_wide;
    bool is_closing; /* the apps outlive us, so they get back what we have changed */
};

/* The graph's events. */
void apps_on_described(struct apps *apps, struct object *node);
void apps_on_param(struct apps *apps, struct object *node, uint32_t id,
                   const struct spa_pod *param);
void apps_on_removed(struct apps *apps, struct object *object);

struct our_nodes {
    const struct object *inputs[INPUTS]; /* the wide one may be NULL */
    const struct object *filter, *entry; /* what that plays to, or NULL */
    bool is_in_front;                    /* the sink is the default, or is about to be */
};

/* Opens and closes streams, and offers a plan. Returns when to call again, or INFINITY. */
double apps_update(struct apps *apps, const struct our_nodes *ours);

/* Offers a plan of the streams and links as they are. */
void apps_offer_plan(struct apps *apps);
