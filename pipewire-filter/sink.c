/* The sink that users see. It only hands its input to the filter. As a stream it is never a driver,
 * which is what makes the mix and the taps line up. */
#include <spa/debug/types.h>
#include <spa/param/audio/format-utils.h>
#include <spa/param/audio/type-info.h>

#include "card.h"
#include "module.h"

#define MONITOR_VOLUMES_KEY "monitor.channel-volumes"

static void on_process(void *data)
{
    struct module *module = data;
    for (struct pw_buffer *buffer; (buffer = pw_stream_dequeue_buffer(module->sink));) {
        atomic_store(&module->sink_buffer, buffer->buffer);
        pw_stream_queue_buffer(module->sink, buffer); /* It is not filled until the next cycle. */
    }
}

static void on_buffer_removed(void *data, struct pw_buffer *buffer)
{
    (void)buffer;
    mix_forget_buffer(data);
}

static void on_control(void *data, uint32_t id, const struct pw_stream_control *control)
{
    volume_on_control(data, id, control);
}

static void on_state(void *data, enum pw_stream_state old, enum pw_stream_state state,
                     const char *error)
{
    (void)old;
    struct module *module = data;
    if (state == PW_STREAM_STATE_ERROR || state == PW_STREAM_STATE_UNCONNECTED) {
        pw_log_info("otolith: the sink has gone: %s", error ? error : "it was destroyed");
        module->connection_lost = true;
    }
    module_wake(module);
}

static uint32_t position_of(otolith_channel channel)
{
    for (const struct spa_type_info *type = spa_type_audio_channel; type->name; type++)
        if (strcmp(spa_debug_type_short_name(type->name), channel_name(channel)) == 0)
            return type->type;
    return SPA_AUDIO_CHANNEL_UNKNOWN;
}

static struct pw_properties *sink_properties(const struct module *module)
{
    const struct spa_dict_item items[] = {
        {PW_KEY_MEDIA_CLASS, "Audio/Sink"},
        {PW_KEY_NODE_NAME, module->options.name},
        {PW_KEY_NODE_DESCRIPTION, module->options.description},
        {PW_KEY_NODE_VIRTUAL, "true"},
        {PW_KEY_DEVICE_ICON_NAME, "audio-card"},
        {"resample.disable", "true"},
        {MONITOR_VOLUMES_KEY, "false"},
        /* These bound the volume that the converter applies, and not the one that mixers show. */
        {"channelmix.min-volume", "1"},
        {"channelmix.max-volume", "1"},
        {"otolith.sink", "true"},
        /* WirePlumber stores no volume for a sink with routes, and restores none over the device's.
         * 0.4 has no other way to ask for that. */
        {"device.routes", module->volume.own ? "0" : "1"},
        /* There is nothing to close, and the timer can crash WirePlumber: see default_sink.c. */
        {"session.suspend-timeout-seconds", "0"},
    };
    return pw_properties_new_dict(&SPA_DICT_INIT_ARRAY(items));
}

int sink_create(struct module *module)
{
    static const struct pw_stream_events events = {
        PW_VERSION_STREAM_EVENTS, .state_changed = on_state, .control_info = on_control,
        .remove_buffer = on_buffer_removed, .process = on_process};
    const struct options *options = &module->options;
    volume_reset(module);
    mix_reset(module);
    module->sink = pw_stream_new(module->connections[FOR_SINK].core, options->description,
                                 sink_properties(module));
    if (!module->sink)
        return -ENOMEM;
    pw_stream_add_listener(module->sink, &module->sink_listener, &events, module);

    struct spa_audio_info_raw format = {.format = SPA_AUDIO_FORMAT_F32P,
                                        .channels = options->layout.count};
    for (unsigned c = 0; c < format.channels; c++)
        format.position[c] = position_of(options->layout.channels[c]);
    uint8_t memory[1024];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    const struct spa_pod *param =
        spa_format_audio_raw_build(&builder, SPA_PARAM_EnumFormat, &format);
    return pw_stream_connect(module->sink, PW_DIRECTION_INPUT, PW_ID_ANY,
                             PW_STREAM_FLAG_MAP_BUFFERS | PW_STREAM_FLAG_RT_PROCESS, &param, 1);
}

/* New ports know nothing of the latency. And on PipeWire 1.4, a sink that has never played tells
 * nobody of a change of its volume, not even us, until one of its converter's options is set. */
void sink_on_new_ports(struct module *module, const struct object *sink)
{
    sink_report_latency(module);
    node_set_switch(sink, MONITOR_VOLUMES_KEY, false);
}

void sink_destroy(struct module *module)
{
    if (!module->sink)
        return;
    struct spa_hook *listener = &module->sink_listener;
    pw_stream_disconnect(module->sink);
    mix_forget_buffer(module);
    spa_hook_remove(listener);
    pw_stream_destroy(module->sink);
    module->sink = NULL;
}

void sink_report_latency(struct module *module)
{
    struct spa_latency_info latency = module->device_latency;
    const otolith_engine *engine = host_engine(module->host);
    latency.min_rate += engine ? otolith_engine_latency(engine) : 0;
    latency.max_rate += engine ? otolith_engine_latency(engine) : 0;
    uint8_t memory[512];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    const struct spa_pod *param = spa_latency_build(&builder, SPA_PARAM_Latency, &latency);
    if (module->sink)
        pw_stream_update_params(module->sink, &param, 1);
}
