#include "audio/filter.h"

#include "enabled.h"
#include "quirks.h"

static const char *const port_names[FILTER_PORTS] = {"output_FL", "output_FR", "after_sink",
                                                     "keep_awake"};

/* Audio. Returns NULL if the port has no buffer for so many frames. */
static float *give_buffer(void *port, uint64_t frames)
{
    struct pw_buffer *buffer = pw_filter_dequeue_buffer(port);
    if (!buffer)
        return NULL;
    struct spa_data *data = &buffer->buffer->datas[0];
    const bool fits = frames * sizeof(float) <= data->maxsize;
    *data->chunk = (struct spa_chunk){.size = fits ? (uint32_t)(frames * sizeof(float)) : 0,
                                      .stride = sizeof(float)};
    pw_filter_queue_buffer(port, buffer);
    return fits ? data->data : NULL;
}

static void on_process(void *data, struct spa_io_position *position)
{
    struct filter *filter = data;
    const struct spa_io_clock clock =
        position->clock; /* If we are late, the next cycle changes it. */
    for (int port = EARS; port < FILTER_PORTS; port++)
        pw_filter_get_dsp_buffer(filter->ports[port], 0);
    cycle_run(filter->cycle, &clock,
              (float *const[]){give_buffer(filter->ports[LEFT], clock.duration),
                               give_buffer(filter->ports[RIGHT], clock.duration)});
    /* If that has begun, the device has gone on without this one's sound. */
    if (*(const volatile uint64_t *)&position->clock.position >= clock.position + clock.duration)
        atomic_fetch_add(&filter->cycle->health->xruns, 1);
}

static void on_state(void *data, enum pw_filter_state old, enum pw_filter_state state,
                     const char *error)
{
    (void)old;
    (void)error;
    struct filter *filter = data;
    filter->is_lost |= state == PW_FILTER_STATE_ERROR || state == PW_FILTER_STATE_UNCONNECTED;
    atomic_store(&filter->cycle->restarted, true);
    filter->cycle->wake(filter->cycle->context);
}

static void on_param(void *data, void *port, uint32_t id, const struct spa_pod *param)
{
    struct filter *filter = data;
    struct spa_latency_info latency;
    if (port != filter->ports[LEFT] || id != SPA_PARAM_Latency || !param ||
        spa_latency_parse(param, &latency) < 0 || latency.direction != SPA_DIRECTION_INPUT)
        return;
    filter->device_latency = latency;
    filter->has_new_latency = true;
    filter->cycle->wake(filter->cycle->context);
}

int filter_create(struct filter *filter, struct pw_core *core, const char *sink_name,
                  struct cycle *cycle)
{
    static const struct pw_filter_events events = {
        PW_VERSION_FILTER_EVENTS, .state_changed = on_state, .param_changed = on_param,
        .process = on_process};
    static const char *const channels[FILTER_PORTS] = {"FL", "FR", "UNK", "UNK"};
    char name[NODE_NAME_SIZE + sizeof FILTER_SUFFIX];
    format_text(name, sizeof name, "%s" FILTER_SUFFIX, sink_name);
    *filter = (struct filter){cycle, .device_latency = SPA_LATENCY_INFO(SPA_DIRECTION_INPUT)};
    filter->node = pw_filter_new(
        core, name,
        pw_properties_new(PW_KEY_NODE_NAME, name, PW_KEY_NODE_DESCRIPTION, "Otolith filter",
                          PW_KEY_MEDIA_TYPE, "Audio", PW_KEY_MEDIA_CATEGORY, "Filter",
                          PW_KEY_MEDIA_ROLE, "DSP", PW_KEY_NODE_WANT_DRIVER, "false", NULL));
    if (!filter->node)
        return -ENOMEM;
    pw_filter_add_listener(filter->node, &filter->listener, &events, filter);
    for (int port = 0; port < FILTER_PORTS; port++) {
        filter->ports[port] = pw_filter_add_port(
            filter->node, port < EARS ? PW_DIRECTION_OUTPUT : PW_DIRECTION_INPUT,
            PW_FILTER_PORT_FLAG_MAP_BUFFERS, 0,
            pw_properties_new(PW_KEY_FORMAT_DSP, "32 bit float mono audio", PW_KEY_PORT_NAME,
                              port_names[port], PW_KEY_AUDIO_CHANNEL, channels[port],
                              "port.passive",
                              port == PORT_KEEP_AWAKE ? "false" : quirk_word_for_passive(), NULL),
            NULL, 0);
        if (!filter->ports[port])
            return -ENOMEM;
    }
    return pw_filter_connect(filter->node,
                             PW_FILTER_FLAG_RT_PROCESS | PW_FILTER_FLAG_CUSTOM_LATENCY, NULL, 0);
}

void filter_destroy(struct filter *filter)
{
    for (int port = 0; port < FILTER_PORTS; port++)
        wire_cut(&filter->wires[port]);
    if (!filter->node)
        return;
    pw_filter_disconnect(filter->node);
    spa_hook_remove(&filter->listener);
    pw_filter_destroy(filter->node);
    filter->node = NULL;
}

const struct object *filter_find(const struct filter *filter, const struct graph *graph)
{
    return graph_find(graph, OBJECT_NODE, pw_filter_get_node_id(filter->node));
}

static const struct object *own_port(const struct filter *filter, const struct graph *graph,
                                     int port)
{
    return node_find_port(filter_find(filter, graph), port >= EARS, PW_KEY_PORT_NAME,
                          port_names[port]);
}

/* All the other links are passive, so the device sleeps when the last app stops. */
bool filter_follow_sink(struct filter *filter, const struct object *sink, bool keeps_awake)
{
    const struct object *monitor = node_find_port(sink, false, PW_KEY_PORT_MONITOR, "true");
    wire_set(&filter->wires[PORT_KEEP_AWAKE], keeps_awake ? monitor : NULL,
             own_port(filter, sink->graph, PORT_KEEP_AWAKE), false);
    return wire_set(&filter->wires[PORT_AFTER_SINK], monitor,
                    own_port(filter, sink->graph, PORT_AFTER_SINK), true);
}

static const struct object *device_port(const struct object *device, int ear)
{
    static const char *const channels[][EARS] = {{"FL", "FR"}, {"AUX0", "AUX1"}, {"MONO", "MONO"}};
    const struct object *port = NULL;
    for (size_t i = 0; !port && i < COUNT_OF(channels); i++)
        port = node_find_port(device, true, PW_KEY_AUDIO_CHANNEL, channels[i][ear]);
    return port ? port : node_find_port(device, true, PW_KEY_PORT_ID, ear == LEFT ? "0" : "1");
}

bool filter_play_to(struct filter *filter, const struct graph *graph, const struct object *device)
{
    const struct object *ports[EARS] = {device_port(device, LEFT), device_port(device, RIGHT)},
                        *link;
    if (ports[RIGHT] == ports[LEFT])
        ports[RIGHT] = NULL;
    for (int ear = 0; ear < EARS; ear++)
        wire_set(&filter->wires[ear], own_port(filter, graph, ear), ports[ear], true);
    spa_list_for_each (link, &graph->objects[OBJECT_LINK], link)
        if (link->node_id == pw_filter_get_node_id(filter->node) &&
            (!device || link->to_node_id != device->id))
            return false;
    return true;
}
