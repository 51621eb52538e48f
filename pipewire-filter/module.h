/* libpipewire-module-otolith: one sink, and a place for every app.
 *
 *     context.modules = [
 *         { name = libpipewire-module-otolith
 *           args = { target = "alsa_output.usb-headphones" room = living }
 *           flags = [ nofail ] }
 *     ]
 *
 * The session manager links apps to the sink as to any other, so mixers show one sink and its
 * volume. We add links of our own, the taps, from each app to the filter node, and from the filter
 * to the device:
 *
 *     app --> sink ----mix----> filter --> device
 *       \------------tap-------/
 *
 * process.c and parts of inlet.c and mix.c run on the audio thread, and the rest on the main loop.
 */
#pragma once

#include <pipewire/impl.h>

#include "follow.h"
#include "host/host.h"
#include "node.h"
#include "unmixer.h"

enum { MOST_APPS = MOST_TAPS };

struct options {
    char name[NODE_NAME_SIZE], description[NODE_NAME_SIZE], target[NODE_NAME_SIZE],
        remote[NODE_NAME_SIZE];
    bool fall_back, follow, follow_given;
    struct layout layout;
    otolith_settings settings;
};

/* An app's way into the filter. Its arrays are indexed by the sink's channels. */
struct inlet {
    struct port *ports[OTOLITH_MAX_CHANNELS];
    struct wire wires[OTOLITH_MAX_CHANNELS];
    struct layout layout;                     /* the app's own */
    unsigned char from[OTOLITH_MAX_CHANNELS]; /* the sink's channel for each of those */
    struct host_stream *stream;               /* NULL if its sound is binaural already */
    struct node *side;                        /* NULL if all its taps go straight to the filter */
    struct spa_list link;                     /* once it is retired */
    double unlinked_at;
    uint64_t last_trip;        /* the round trip that must end before it is freed */
    atomic_uint side_channels; /* a bit for each but the first that is linked */

    /* The audio thread's own. */
    struct tap tap;
    float *side_samples[OTOLITH_MAX_CHANNELS];
    bool has_samples[OTOLITH_MAX_CHANNELS], is_whole;
    uint64_t side_position;
};

/* All that the audio thread works from. A new one replaces it whole. */
struct plan {
    otolith_engine *engine;
    unsigned rate_hz;
    otolith_stream *rest, *mono_rest;
    size_t count;
    struct inlet *inlets[MOST_APPS];
    otolith_stream *streams[MOST_APPS];
};

/* PipeWire 0.3.65 mixes up the descriptors that it passes when a connection has more than 32 KiB
 * waiting. The registry sends most of the bytes and the nodes get all the descriptors, so each has
 * a connection of its own. */
enum { FOR_GRAPH, FOR_SINK, FOR_FILTER, CONNECTIONS };

struct connection {
    struct module *module;
    struct pw_core *core;
    struct spa_hook listener;
    int awaited_sequence; /* of the round trip that is under way, or 0 */
};

struct level_pair {
    float ears[EARS];
    bool muted;
};

struct sink_volume {
    struct level_pair shown;
    bool changed, showing;          /* by the user; by us, at this moment */
    bool own;                       /* it has yet to be merged into the device's */
    char device_id[DEVICE_ID_SIZE]; /* whose it is */
    double created_at, driven_at;
};

struct module {
    struct pw_context *context;
    struct pw_loop *loop;
    struct spa_hook module_listener, context_listener;
    struct spa_source *wake_up, *timer;
    double timer_at; /* when it is due, or 0 */
    struct options options;
    struct host *host;
    struct host_stream *rest, *mono_rest;
    unsigned rate_hz;

    /* These last as long as the connection to the daemon. */
    struct connection connections[CONNECTIONS];
    uint64_t trips_begun, trips_ended;
    struct spa_hook sink_listener;
    bool connected, connection_lost, closing;
    struct graph graph;
    struct pw_stream *sink;
    struct node *node;
    struct port *mix_ports[OTOLITH_MAX_CHANNELS], *output_ports[EARS], *awake_port;
    struct wire mix_wires[OTOLITH_MAX_CHANNELS], output_wires[EARS], awake_wire;
    struct inlet *inlets[MOST_APPS];
    unsigned inlets_made;
    struct spa_list retired_inlets;
    struct follower follower;
    char target_key[NODE_NAME_SIZE], target_id[DEVICE_ID_SIZE]; /* what the engine is set for */
    enum treatment treatment;
    struct sink_volume volume;
    struct spa_latency_info device_latency;

    /* Shared with the audio thread. */
    struct plan plans[2];
    _Atomic(struct plan *) plan;
    _Atomic float gains[EARS];
    _Atomic enum treatment playing; /* silent while the wires lead to the wrong device */
    atomic_uint switches;           /* counts the changes of device or treatment */
    atomic_uint graph_rate_hz;
    atomic_bool sounding, kept_awake;
    atomic_bool mix_is_linked;                      /* every channel of it */
    _Atomic(const struct spa_buffer *) sink_buffer; /* until the filter has taken it */

    /* The audio thread's own. */
    struct unmixer unmixer;
    uint64_t expected_position;
    uint32_t clock_id;
    unsigned switches_seen;
    unsigned odd_cycles; /* in a row, in which the sink's buffer and its monitor have differed */
};

/* options.c */
int options_parse(struct options *options, const char *arguments, otolith_error *error);

/* module.c. Asks for routing_update() soon; any thread. */
void module_wake(struct module *module);

/* Whether that time of clock_seconds() is yet to come. If so, routing_update() runs by then. */
bool module_waits_until(struct module *module, double seconds);

/* Whether round trip number `trip` is yet to end. If so, routing_update() runs when it has. A trip
 * takes in all that the daemon had for the graph when it began, and then all that it had for the
 * filter's nodes. */
bool module_waits_for_trip(struct module *module, uint64_t trip);

/* sink.c */
int sink_create(struct module *module);
void sink_destroy(struct module *module);
void sink_on_new_ports(struct module *module, const struct object *sink);
void sink_report_latency(struct module *module);

/* mix.c */
void mix_reset(struct module *module);

/* Returns a port of the sink's monitor, once it has them all. */
const struct object *mix_link(struct module *module, const struct object *sink);

/* Waits until the audio thread has let go of the sink's buffer. */
void mix_forget_buffer(struct module *module);

/* Audio. This cycle's samples, or NULL, for each of the sink's channels. */
void mix_take(struct module *module, size_t frames, const float *planes[OTOLITH_MAX_CHANNELS]);

/* volume.c */
void volume_reset(struct module *module);
void volume_on_control(struct module *module, uint32_t id, const struct pw_stream_control *control);

/* `output` may be NULL. Returns whether to look again soon. */
bool volume_update(struct module *module, const struct output *output);

/* apps.c */
extern const struct graph_events app_events;

/* Gives each app that plays to the sink its inlet. Returns whether any of them is running. */
bool apps_update(struct module *module, uint32_t sink_id);

/* inlet.c. Retiring an inlet removes its stream too. */
struct inlet *inlet_create(struct module *module, const struct layout *layout);
void inlet_retire(struct module *module, struct inlet *inlet);

/* `app_ports` has the app's port, or NULL, for each of the sink's channels. */
void inlet_link(struct module *module, struct inlet *inlet, const struct object *const *app_ports);

/* Whether one of its taps is on a channel that the app no longer sends to the sink. */
bool inlet_has_stray_tap(const struct inlet *inlet, const struct object *const *app_ports);

/* Frees the retired inlets. Returns whether some are not ready to go yet. */
bool inlets_collect(struct module *module, bool at_once);

/* Audio. This cycle's samples, or NULL, for each of the sink's channels. */
void inlet_take(struct inlet *inlet, const struct spa_io_clock *clock, const float **planes);

/* routing.c. Brings our links in line with the graph. Returns whether to look again soon. */
bool routing_update(struct module *module);
void routing_cut(struct module *module);
const struct object *routing_port(const struct module *module, const struct port *port,
                                  bool is_input);

/* process.c */
void process_cycle(void *context, const struct spa_io_clock *clock, bool restarted);

/* Main loop. Gives the audio thread the current inlets, and waits until it has let go of others. */
void plan_publish(struct module *module);
