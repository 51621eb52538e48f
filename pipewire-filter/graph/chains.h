/* Where sound goes on to from a sink that is no device: through an equaliser, an echo canceller, a
 * combined sink or EasyEffects. Main loop only. */
#pragma once

#include "graph/graph.h"

#define EASYEFFECTS_SINK "easyeffects_sink"

struct chain {
    const struct object *next; /* the first sink after it that is no smart filter, or NULL */
    const struct object *end;  /* where it last came out, unless that was in several sinks */
    struct object *outlet;     /* the one stream by which it leaves, or NULL */
    unsigned smart_count;      /* of the smart filters before `next` */
    bool leads_back;           /* to an Otolith sink */
    bool has_parts;            /* other nodes belong to it */
    bool has_stray;            /* see stream_is_stray() */
};

/* Whether its sink passes sound on at all. */
static inline bool chain_passes_on(const struct chain *chain)
{
    return chain->has_parts || chain->end || chain->leads_back;
}

/* It is empty for a device. */
struct chain chain_from(const struct object *sink);

/* Afterwards, and until the next walk, node_is_downstream() says whether what we play to that sink
 * reaches a node. `sink` may be NULL. */
void graph_trace_from(struct graph *graph, const struct object *sink);
bool node_is_downstream(const struct object *node);

bool sink_is_device(const struct object *sink);

/* Whether it is the sink of EasyEffects, or one of the filters behind that. */
bool node_is_easyeffects(const struct object *node);

/* Whether it is an app's stream, and not the output of some filter. */
bool stream_is_app(const struct object *stream);

bool node_plays_to(const struct object *node, const struct object *sink);

/* An app that is linked straight to a sink, or NULL. The sink may be NULL. */
const struct object *sink_first_app(const struct object *sink);

/* A combined sink with no list of members adopts every sink. This is its stream to ours, which can
 * only double the sound or loop. */
bool stream_is_stray(const struct object *stream);
