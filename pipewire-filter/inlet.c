/* An app's way into the filter: its taps.
 *
 * To move an app, the session manager suspends it and replaces its ports, with our taps still on
 * them. PipeWire 0.3.65 then undoes the links port by port, and crashes if one that is left still
 * joins the app to a running graph. So only the app's first port is linked to the filter. The rest
 * go to a side node that leads nowhere, and hands their samples over in memory. An app wakes its
 * peers in the order in which they were linked, so the side node runs before the filter. While
 * another app is being linked, though, PipeWire may wake the filter early.
 *
 * PipeWire 1.x has no such crash, and there all taps go straight to the filter. A side node would
 * cost a wake-up, and for an asynchronous app nothing would make it run first. */
#include "module.h"

enum { FIRST = 0 };

/* If PipeWire still has messages for a port that is gone, it fails the node. If it has them for a
 * node, it leaks their descriptors. So an inlet rests for a while after its last link. On a busy
 * machine no time is long enough, so it also waits for a round trip to the daemon. */
#define REST_SECONDS 0.2

static void process_side(void *context, const struct spa_io_clock *clock, bool restarted)
{
    (void)restarted;
    struct inlet *inlet = context;
    const size_t frames = (size_t)clock->duration;
    for (unsigned c = FIRST + 1; c < OTOLITH_MAX_CHANNELS; c++) {
        const float *samples = port_take_input(inlet->ports[c], frames);
        inlet->has_samples[c] = samples && frames <= LARGEST_QUANTUM;
        if (inlet->has_samples[c])
            memcpy(inlet->side_samples[c], samples, frames * sizeof *samples);
    }
    inlet->side_position = clock->position;
}

/* Links come to life one by one. A mono app would be heard twice, from its first tap and from its
 * other channels in the rest, so the taps are used only once all of them have delivered. */
void inlet_take(struct inlet *inlet, const struct spa_io_clock *clock, const float **planes)
{
    const bool side_has_run = !inlet->side || inlet->side_position == clock->position;
    unsigned missing = atomic_load(&inlet->side_channels);
    planes[FIRST] = port_take_input(inlet->ports[FIRST], (size_t)clock->duration);
    for (unsigned c = FIRST + 1; c < OTOLITH_MAX_CHANNELS; c++) {
        if (inlet->side)
            planes[c] = side_has_run && inlet->has_samples[c] ? inlet->side_samples[c] : NULL;
        else
            planes[c] = port_take_input(inlet->ports[c], (size_t)clock->duration);
        missing &= ~((unsigned)(planes[c] != NULL) << c);
        inlet->tap.late[c] = planes[FIRST] && !side_has_run;
        inlet->has_samples[c] = false;
    }
    inlet->is_whole |= planes[FIRST] && !missing;
    if (!inlet->is_whole)
        memset(planes, 0, OTOLITH_MAX_CHANNELS * sizeof *planes);
}

static bool add_port(struct module *module, struct inlet *inlet, unsigned c)
{
    const char *channel = channel_name(module->options.layout.channels[c]);
    const bool on_side = inlet->side && c != FIRST;
    char name[32];
    format_text(name, sizeof name, "app%u_%s", module->inlets_made, channel);
    return (!on_side || (inlet->side_samples[c] = alloc_floats(LARGEST_QUANTUM))) &&
           (inlet->ports[c] = node_add_port(on_side ? inlet->side : module->node,
                                            SPA_DIRECTION_INPUT, name, channel, true));
}

/* A mono app is on all of the sink's channels, or from PipeWire 0.3.66 on the front pair. All of
 * those are tapped, and one of them is played. */
static bool add_ports(struct module *module, struct inlet *inlet)
{
    static const struct node_events events = {.process = process_side};
    const struct layout *sink = &module->options.layout;
    const bool is_old = module->graph.daemon_major < 1;
    const unsigned mono_channels = !inlet->tap.is_mono ? 0 : is_old ? sink->count : EARS;
    char name[NODE_NAME_SIZE + 24];
    format_text(name, sizeof name, "%s-tap%u", module->options.name, ++module->inlets_made);
    if (is_old && !(inlet->side = node_create(module->connections[FOR_FILTER].core,
                                              pw_properties_new(PW_KEY_NODE_NAME, name, NULL),
                                              &events, inlet)))
        return false;

    for (unsigned c = 0; c < sink->count; c++) {
        const int own = layout_find(&inlet->layout, (int)sink->channels[c]);
        if (own >= 0)
            inlet->from[own] = (unsigned char)c;
        if ((c == FIRST || own >= 0 || c < mono_channels) && !add_port(module, inlet, c))
            return false;
    }
    return true;
}

struct inlet *inlet_create(struct module *module, const struct layout *layout)
{
    struct inlet *inlet = alloc_aligned(1, sizeof *inlet);
    if (!inlet)
        return NULL;
    inlet->layout = *layout;
    inlet->tap.is_mono = layout->channels[0] == OTOLITH_MONO;
    if (add_ports(module, inlet))
        return inlet;
    inlet_retire(module, inlet);
    return NULL;
}

void inlet_retire(struct module *module, struct inlet *inlet)
{
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        wire_cut(&inlet->wires[c]);
    host_remove_stream(module->host, inlet->stream);
    inlet->unlinked_at = INFINITY;
    spa_list_append(&module->retired_inlets, &inlet->link);
}

void inlet_link(struct module *module, struct inlet *inlet, const struct object *const *app_ports)
{
    struct graph *graph = &module->graph;
    bool side_is_linked = true;
    unsigned side_channels = 0;
    for (unsigned c = FIRST + 1; c < OTOLITH_MAX_CHANNELS; c++) {
        if (!inlet->ports[c])
            continue;
        const struct object *port = routing_port(module, inlet->ports[c], true);
        if (wire_set(&inlet->wires[c], graph, app_ports[c], port, true) && inlet->side)
            wire_cut(&inlet->wires[FIRST]);
        side_is_linked &= port != NULL;
        side_channels |= (unsigned)(app_ports[c] != NULL) << c;
    }
    atomic_store(&inlet->side_channels, side_channels);
    wire_set(&inlet->wires[FIRST], graph, side_is_linked ? app_ports[FIRST] : NULL,
             routing_port(module, inlet->ports[FIRST], true), true);
}

bool inlet_has_stray_tap(const struct inlet *inlet, const struct object *const *app_ports)
{
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        if (inlet->wires[c].proxy && !app_ports[c])
            return true;
    return false;
}

static bool is_linked(const struct module *module, const struct inlet *inlet)
{
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++) {
        const struct object *port = inlet->ports[c] ? routing_port(module, inlet->ports[c], true)
                                                    : NULL,
                            *link;
        spa_list_for_each (link, &module->graph.objects[OBJECT_LINK], link)
            if (port && link->to_port_id == port->id)
                return true;
    }
    return false;
}

static void destroy(struct inlet *inlet)
{
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        if (inlet->ports[c] && (c == FIRST || !inlet->side))
            node_remove_port(inlet->ports[c]);
    node_destroy(inlet->side);
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        free(inlet->side_samples[c]);
    spa_list_remove(&inlet->link);
    free(inlet);
}

bool inlets_collect(struct module *module, bool at_once)
{
    const double now = clock_seconds();
    struct inlet *inlet, *next;
    spa_list_for_each_safe (inlet, next, &module->retired_inlets, link) {
        inlet->unlinked_at = is_linked(module, inlet) ? INFINITY : fmin(inlet->unlinked_at, now);
        const bool has_rested = now > inlet->unlinked_at + REST_SECONDS;
        if (!has_rested)
            inlet->last_trip = 0;
        else if (inlet->last_trip == 0)
            inlet->last_trip = module->trips_begun + 1;
        if (at_once || (has_rested && !module_waits_for_trip(module, inlet->last_trip)))
            destroy(inlet);
    }
    return !spa_list_is_empty(&module->retired_inlets);
}
