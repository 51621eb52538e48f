/* A node with mono float ports that come and go while it runs.
 *
 * It is written against spa_node, because pw_filter frees a removed port without waiting for the
 * audio thread, which may be walking the list of ports.
 */
#pragma once

#include <pipewire/pipewire.h>
#include <spa/node/io.h>
#include <spa/param/latency-utils.h>

#include "base/base.h"

enum { LARGEST_QUANTUM = 8192 };

struct node;
struct port;

struct node_events {
    /* Audio thread. `restarted` is true for the first cycle after a pause. */
    void (*process)(void *context, const struct spa_io_clock *clock, bool restarted);
    /* Main loop. The latency from the outputs to the ears has changed. Only for a node with
     * outputs. */
    void (*latency)(void *context, const struct spa_latency_info *latency);
};

/* Main loop, as are all but the last three. Takes over the properties. */
struct node *node_create(struct pw_core *core, struct pw_properties *props,
                         const struct node_events *events, void *context);
void node_destroy(struct node *node);

/* Its id in the graph, or SPA_ID_INVALID until it has one. */
uint32_t node_id(const struct node *node);

/* The links of a passive port keep no device awake. */
struct port *node_add_port(struct node *node, enum spa_direction direction, const char *name,
                           const char *channel, bool passive);
const char *port_name(const struct port *port);
uint32_t port_node_id(const struct port *port);

/* The audio thread must no longer be able to reach the port. */
void node_remove_port(struct port *port);

/* Waits until the audio thread has left the cycle that it is in, if any. What was unpublished
 * before the call can then be freed. */
void node_sync(struct node *node);

/* Audio thread. NULL unless it holds so many frames. */
const float *samples_in(const struct spa_data *data, size_t frames);

/* Audio thread, once a cycle for each port. Both return NULL if there is no buffer. */
const float *port_take_input(struct port *port, size_t frames);
float *port_give_output(struct port *port, size_t frames);
