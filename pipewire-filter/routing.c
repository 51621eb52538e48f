/* The links that do not belong to one app: from the sink's monitor, and to the device. */
#include "module.h"

const struct object *routing_port(const struct module *module, const struct port *port,
                                  bool is_input)
{
    return graph_find_port(&module->graph, port_node_id(port), is_input, PW_KEY_PORT_NAME,
                           port_name(port));
}

/* A virtual sink passes its sound on through a stream of the same link group. */
static const struct object *next_in_chain(const struct graph *graph, const struct object *sink)
{
    const char *group = object_property(sink, PW_KEY_NODE_LINK_GROUP);
    const struct object *link;
    spa_list_for_each (link, &graph->objects[OBJECT_LINK], link) {
        const struct object *to = graph_find(graph, OBJECT_NODE, link->to_node_id);
        const struct object *from = graph_find(graph, OBJECT_NODE, link->node_id);
        if (object_is_sink(to) &&
            (from == sink ||
             (group[0] && strcmp(object_property(from, PW_KEY_NODE_LINK_GROUP), group) == 0)))
            return to;
    }
    return NULL;
}

/* Whether sound sent there never comes back to an Otolith sink. */
static bool is_safe(const struct graph *graph, const struct object *sink)
{
    enum { LONGEST_CHAIN = 8 };
    if (!sink || !sink->described)
        return false;
    for (int step = 0; sink && step < LONGEST_CHAIN; step++, sink = next_in_chain(graph, sink))
        if (spa_atob(object_property(sink, "otolith.sink")))
            return false;
    return !sink;
}

/* Other virtual sinks are left out, since they may follow the default, which is us. */
static const struct object *best_device(const struct graph *graph)
{
    const struct object *node, *best = NULL;
    spa_list_for_each (node, &graph->objects[OBJECT_NODE], link) {
        if (!object_is_sink(node) || object_property(node, PW_KEY_NODE_LINK_GROUP)[0] ||
            !is_safe(graph, node))
            continue;
        if (!best || pw_properties_get_int32(node->props, PW_KEY_PRIORITY_SESSION, 0) >
                         pw_properties_get_int32(best->props, PW_KEY_PRIORITY_SESSION, 0))
            best = node;
    }
    return best;
}

/* The target that was asked for; else the last default before us; else the best there is. */
static const struct object *choose_target(struct module *module)
{
    const struct graph *graph = &module->graph;
    if (is_safe(graph, graph_find_sink(graph, graph->default_sink)))
        memcpy(module->last_default, graph->default_sink, NODE_NAME_SIZE);
    const char *wanted = module->options.target[0] ? module->options.target : module->last_default;
    const struct object *target = graph_find_sink(graph, wanted);
    if (target && !target->described)
        return NULL;
    if (is_safe(graph, target))
        return target;
    return module->options.fall_back || !wanted[0] ? best_device(graph) : NULL;
}

static const struct object *device_port(const struct graph *graph, const struct object *device,
                                        int ear)
{
    static const char *const channels[][EARS] = {{"FL", "FR"}, {"AUX0", "AUX1"}, {"MONO", "MONO"}};
    const struct object *port = NULL;
    for (size_t i = 0; device && !port && i < COUNT_OF(channels); i++)
        port = graph_find_port(graph, device->id, true, PW_KEY_AUDIO_CHANNEL, channels[i][ear]);
    return port || !device
               ? port
               : graph_find_port(graph, device->id, true, PW_KEY_PORT_ID, ear == LEFT ? "0" : "1");
}

static void route_output(struct module *module)
{
    const struct object *device = choose_target(module);
    for (int ear = 0; ear < EARS; ear++)
        wire_set(&module->output_wires[ear], &module->graph,
                 routing_port(module, module->output_ports[ear], false),
                 device_port(&module->graph, device, ear), true);
    const char *name = object_property(device, PW_KEY_NODE_NAME);
    if (strcmp(name, module->target) != 0) {
        format_text(module->target, NODE_NAME_SIZE, "%s", name);
        host_set_target(module->host, name);
    }
}

bool routing_update(struct module *module)
{
    struct graph *graph = &module->graph;
    const struct layout *layout = &module->options.layout;
    const uint32_t sink_id = pw_stream_get_node_id(module->sink);
    if (sink_id == SPA_ID_INVALID || node_id(module->node) == SPA_ID_INVALID)
        return false;
    const bool apps_running = apps_update(module, sink_id);
    route_output(module);

    const struct object *monitor = NULL;
    for (unsigned c = 0; c < layout->count; c++) {
        monitor = graph_find_port(graph, sink_id, false, PW_KEY_AUDIO_CHANNEL,
                                  channel_name(layout->channels[c]));
        wire_set(&module->mix_wires[c], graph, monitor,
                 routing_port(module, module->mix_ports[c], true), true);
    }
    /* All those links are passive, so the device sleeps when the last app stops. One that is not
     * keeps it awake until the tail is out. */
    const bool awake = apps_running || atomic_load(&module->sounding);
    wire_set(&module->awake_wire, graph, awake ? monitor : NULL,
             routing_port(module, module->awake_port, true), false);
    return inlets_collect(module, false) || (awake && !apps_running);
}

void routing_cut(struct module *module)
{
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        wire_cut(&module->mix_wires[c]);
    wire_cut(&module->output_wires[LEFT]);
    wire_cut(&module->output_wires[RIGHT]);
    wire_cut(&module->awake_wire);
}
