/* The links to the device, and the one that keeps it awake. */
#include "card.h"
#include "module.h"

const struct object *routing_port(const struct module *module, const struct port *port,
                                  bool is_input)
{
    return graph_find_port(&module->graph, port_node_id(port), is_input, PW_KEY_PORT_NAME,
                           port_name(port));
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

static bool plays_elsewhere(const struct module *module, const struct object *device)
{
    const struct object *link;
    spa_list_for_each (link, &module->graph.objects[OBJECT_LINK], link)
        if (link->node_id == node_id(module->node) && (!device || link->to_node_id != device->id))
            return true;
    return false;
}

/* No device may hear another's correction. So the output is silent from before the engine changes
 * until the last link to the old device has gone, and the sound under way is dropped. */
static void route_output(struct module *module, const struct decision *decision)
{
    const struct output *target = decision->target;
    const struct object *device = target ? target->node : NULL;
    const char *id = target ? target->device->id : "";
    if (strcmp(id, module->target_id) != 0 || decision->treatment != module->treatment) {
        atomic_store(&module->playing, TREAT_SILENT);
        node_sync(module->node);
        format_text(module->target_id, DEVICE_ID_SIZE, "%s", id);
        format_text(module->target_key, NODE_NAME_SIZE, "%s", target ? target->key : "");
        module->treatment = decision->treatment;
        if (target && decision->treatment == TREAT_BINAURAL)
            host_play_to(module->host, target->device);
        atomic_fetch_add(&module->switches, 1);
    }
    const struct object *ports[EARS] = {device_port(&module->graph, device, LEFT),
                                        device_port(&module->graph, device, RIGHT)};
    if (ports[RIGHT] == ports[LEFT])
        ports[RIGHT] = NULL;
    for (int ear = 0; ear < EARS; ear++)
        wire_set(&module->output_wires[ear], &module->graph,
                 routing_port(module, module->output_ports[ear], false), ports[ear], true);
    if (!plays_elsewhere(module, device))
        atomic_store(&module->playing, module->treatment);
}

static void report_output(struct module *module, const struct decision *decision)
{
    static const char *const binaural = "binaural", *const mono = "mono", *const aside = "aside";
    const struct output *output = decision->in_use;
    const bool is_ours =
        !output || (output == decision->target && decision->treatment != TREAT_PLAIN);
    host_set_output(module->host, output ? output->device : NULL,
                    !is_ours                            ? aside
                    : decision->treatment == TREAT_MONO ? mono
                                                        : binaural);
}

bool routing_update(struct module *module)
{
    struct graph *graph = &module->graph;
    const uint32_t sink_id = pw_stream_get_node_id(module->sink);
    const struct object *sink = graph_find(graph, OBJECT_NODE, sink_id);
    if (!sink || !sink->described || node_id(module->node) == SPA_ID_INVALID ||
        !graph_is_whole(graph))
        return false;
    bool in_doubt = graph_check_defaults(graph);
    in_doubt |= cards_check_routes(graph);
    const struct decision decision = follow_update(module);
    const bool volume_waits = volume_update(module, decision.target);
    route_output(module, &decision);
    report_output(module, &decision);
    default_sink_tidy(module, &decision);
    const bool apps_running = apps_update(module, sink_id);

    const struct object *monitor = mix_link(module, sink);
    /* All those links are passive, so the device sleeps when the last app stops. One that is not
     * keeps it awake until the tail is out. */
    const bool awake = apps_running || atomic_load(&module->sounding);
    atomic_store(&module->kept_awake, awake);
    wire_set(&module->awake_wire, graph, awake ? monitor : NULL,
             routing_port(module, module->awake_port, true), false);
    return inlets_collect(module, false) || (awake && !apps_running) || decision.look_again ||
           volume_waits || in_doubt;
}

void routing_cut(struct module *module)
{
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        wire_cut(&module->mix_wires[c]);
    wire_cut(&module->output_wires[LEFT]);
    wire_cut(&module->output_wires[RIGHT]);
    wire_cut(&module->awake_wire);
}
