#include "audio/sink.h"

#include <spa/debug/types.h>
#include <spa/param/audio/format-utils.h>
#include <spa/param/audio/type-info.h>
#include <spa/param/props.h>

#include "enabled.h"
#include "graph/outputs.h"

static void on_process(void *data)
{
    struct sink *sink = data;
    for (struct pw_buffer *buffer; (buffer = pw_stream_dequeue_buffer(sink->stream));)
        pw_stream_queue_buffer(sink->stream, buffer);
    const struct spa_io_position *position = atomic_load(&sink->position);
    if (sink->cycle && position) {
        const struct spa_io_clock clock = position->clock;
        cycle_fill_monitor(sink->cycle, &clock);
    }
}

static void on_io(void *data, uint32_t id, void *area, uint32_t size)
{
    (void)size;
    if (id == SPA_IO_Position)
        atomic_store(&((struct sink *)data)->position, area);
}

/* The front pair's volumes stand for the ears, which makes a balance control work. */
static void on_control(void *data, uint32_t id, const struct pw_stream_control *control)
{
    struct sink *sink = data;
    if (sink->is_showing)
        return;
    if (id == SPA_PROP_mute && control->n_values > 0)
        sink->volume.muted = control->values[0] != 0;
    for (uint32_t ear = 0; id == SPA_PROP_channelVolumes && ear < EARS; ear++)
        if (ear < control->n_values && isfinite(control->values[ear]))
            sink->volume.ears[ear] = sane_gain(control->values[ear]);
    sink->changed(sink->context);
}

static void on_state(void *data, enum pw_stream_state old, enum pw_stream_state state,
                     const char *error)
{
    (void)old;
    struct sink *sink = data;
    if (state == PW_STREAM_STATE_ERROR || state == PW_STREAM_STATE_UNCONNECTED) {
        pw_log_info("otolith: the sink has gone: %s", error ? error : "it was destroyed");
        sink->is_lost = true;
    }
    sink->changed(sink->context);
}

static uint32_t position_of(otolith_channel channel)
{
    for (const struct spa_type_info *type = spa_type_audio_channel; type->name; type++)
        if (strcmp(spa_debug_type_short_name(type->name), channel_name(channel)) == 0)
            return type->type;
    return SPA_AUDIO_CHANNEL_UNKNOWN;
}

static struct pw_properties *properties_of(const struct options *options, bool has_own_volume)
{
    const struct spa_dict_item items[] = {
        {PW_KEY_MEDIA_CLASS, "Audio/Sink"},
        {PW_KEY_NODE_NAME, options->policy.name},
        {PW_KEY_NODE_DESCRIPTION, options->description},
        /* Plasma hides a virtual sink, and GNOME takes its icon from the form factor. */
        {PW_KEY_NODE_VIRTUAL, "false"},
        {PW_KEY_DEVICE_FORM_FACTOR, "headphone"},
        {PW_KEY_DEVICE_ICON_NAME, "audio-headphones"},
        {"resample.disable", "true"},
        {"monitor.channel-volumes", "false"},
        /* These spare the converter from applying the volume, and leave the one that mixers show.
         */
        {"channelmix.min-volume", "1"},
        {"channelmix.max-volume", "1"},
        {"otolith.sink", "true"},
        /* WirePlumber stores no volume for a sink with routes, and restores none over the device's.
         * 0.4 has no other way to ask for that. */
        {"device.routes", has_own_volume ? "0" : "1"},
        /* There is nothing to close, and the timer can crash WirePlumber: see default_sink.c. */
        {"session.suspend-timeout-seconds", "0"},
    };
    return pw_properties_new_dict(&SPA_DICT_INIT_ARRAY(items));
}

/* It has the channels of 9.1.6, 6.1 and 7.1 with a wide front. */
static struct layout widen(struct pw_properties *props, const char *name)
{
    static const otolith_channel more[] = {
        OTOLITH_REAR_CENTRE,   OTOLITH_FRONT_LEFT_OF_CENTRE, OTOLITH_FRONT_RIGHT_OF_CENTRE,
        OTOLITH_WIDE_LEFT,     OTOLITH_WIDE_RIGHT,           OTOLITH_TOP_SIDE_LEFT,
        OTOLITH_TOP_SIDE_RIGHT};
    struct layout layout;
    layout_standard(&layout, OTOLITH_MAX_CHANNELS);
    for (size_t i = 0; i < COUNT_OF(more); i++)
        layout.channels[layout.count++] = more[i];
    pw_properties_set(props, PW_KEY_MEDIA_CLASS, "Audio/Sink/Internal");
    pw_properties_setf(props, PW_KEY_NODE_NAME, "%s" WIDE_SUFFIX, name);
    pw_properties_set(props, PW_KEY_PRIORITY_SESSION, "-1");
    pw_properties_set(props, PW_KEY_NODE_PASSIVE, "out");
    return layout;
}

int sink_create(struct sink *sink, struct pw_core *core, bool has_own_volume)
{
    static const struct pw_stream_events events = {
        PW_VERSION_STREAM_EVENTS, .state_changed = on_state, .control_info = on_control,
        .io_changed = on_io, .process = on_process};
    const struct options *options = sink->options;
    *sink =
        (struct sink){options, sink->changed, sink->context, sink->cycle, .volume.ears = {1, 1}};
    struct pw_properties *props = properties_of(options, has_own_volume);
    if (!props)
        return -ENOMEM;
    const struct layout layout = sink->cycle ? options->layout : widen(props, options->policy.name);
    if (!(sink->stream = pw_stream_new(core, options->description, props)))
        return -ENOMEM;
    pw_stream_add_listener(sink->stream, &sink->listener, &events, sink);

    struct spa_audio_info_raw format = {.format = SPA_AUDIO_FORMAT_F32P, .channels = layout.count};
    for (unsigned c = 0; c < format.channels; c++)
        format.position[c] = position_of(layout.channels[c]);
    uint8_t memory[1024];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    const struct spa_pod *param =
        spa_format_audio_raw_build(&builder, SPA_PARAM_EnumFormat, &format);
    return pw_stream_connect(sink->stream, PW_DIRECTION_INPUT, PW_ID_ANY,
                             PW_STREAM_FLAG_MAP_BUFFERS | PW_STREAM_FLAG_RT_PROCESS, &param, 1);
}

void sink_destroy(struct sink *sink)
{
    if (!sink->stream)
        return;
    pw_stream_disconnect(sink->stream);
    spa_hook_remove(&sink->listener);
    pw_stream_destroy(sink->stream);
    sink->stream = NULL;
}

bool sink_has_volume(const struct sink *sink)
{
    return pw_stream_get_control(sink->stream, SPA_PROP_channelVolumes) != NULL;
}

void sink_show_volume(struct sink *sink, struct volume_pair volume)
{
    const struct layout *layout = &sink->options->layout;
    float channels[OTOLITH_MAX_CHANNELS], mute = volume.muted;
    for (unsigned c = 0; c < layout->count; c++) {
        const float leftward = sinf(layout_speaker(layout, c).azimuth_rad);
        channels[c] = leftward > 0.1f    ? volume.ears[LEFT]
                      : leftward < -0.1f ? volume.ears[RIGHT]
                                         : fmaxf(volume.ears[LEFT], volume.ears[RIGHT]);
    }
    sink->volume = volume;
    sink->is_showing = true;
    pw_stream_set_control(sink->stream, SPA_PROP_channelVolumes, layout->count, channels,
                          SPA_PROP_mute, 1, &mute, 0);
    sink->is_showing = false;
}

void sink_report_latency(struct sink *sink, const struct spa_latency_info *latency)
{
    uint8_t memory[512];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    const struct spa_pod *param = spa_latency_build(&builder, SPA_PARAM_Latency, latency);
    pw_stream_update_params(sink->stream, &param, 1);
}
