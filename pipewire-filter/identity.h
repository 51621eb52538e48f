/* What a node says of itself: who it is, what it wishes for, and what it sends. Main loop only. */
#pragma once

#include "graph/graph.h"
#include "host/host.h"

/* NULL without memory. */
struct host_stream *app_add_stream(const struct object *node, const struct layout *layout,
                                   struct host *host);

/* What it says that it is playing, or "". */
const char *stream_title(const struct object *node);

/* Its properties of the form otolith.KEY, and a number that changes when they do. */
void app_read_settings(const struct object *node, otolith_settings *settings);
uint64_t app_hash_settings(const struct object *node);

/* It is empty if the format has a channel that we do not know. */
struct layout layout_of_format(const struct spa_pod *param);

/* Says whether PipeWire's name is that of a channel which we know and the layout lacked. */
bool layout_add_named(struct layout *layout, const char *name);
