/* A sound card for PipeWire that is not there: a device with routes, and a null sink for it.
 *
 *     fake-device NAME PRIORITY FORM-FACTOR PORT-TYPE...
 *
 * Like a real card, it only says which ports are available, and the session manager picks one.
 * Each port has a volume, which the sink applies, so that its monitor carries what would be heard.
 * With several ports, the last is a jack. A name that starts with "bluez" makes a Bluetooth device.
 * One that starts with "usb" is on that bus. The type "mic" is a microphone, which Bluetooth has
 * only in its mono profile. Standard input takes these lines: plug, unplug   the jack mono, stereo
 * the profile hide           the sink becomes internal, as WirePlumber 0.5.13 makes a headset's
 *     stall          it stops itself before each of the next two requests about its route
 *     knob           it turns itself to 20%, and stops before the next such request
 * Once a port has been picked, standard output gets its type whenever the route is read.
 */
#include <pipewire/pipewire.h>
#include <signal.h>
#include <spa/monitor/device.h>
#include <spa/monitor/utils.h>
#include <spa/param/audio/raw.h>
#include <spa/param/props.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>
#include <spa/pod/parser.h>
#include <stdio.h>
#include <unistd.h>

enum { MOST_PORTS = 4, SINK_DEVICE = 1, PROFILE = 1, CALL_PROFILE = 2 };
enum { PROFILES, ACTIVE_PROFILE, ROUTES, ACTIVE_ROUTE, PARAMS };

static struct {
    const char *name, *priority;
    bool bluetooth, plugged, mono, picked, has_mic, is_hidden;
    struct port {
        const char *type;
        float volumes[2];
        bool muted;
    } ports[MOST_PORTS];
    int port_count, active, stalls;

    struct pw_main_loop *loop;
    struct pw_core *core;
    struct pw_proxy *proxy, *sink;
    struct pw_properties *props;
    struct spa_hook_list listeners;
    struct spa_param_info params[PARAMS];
} card;

static uint32_t channels(void)
{
    return card.mono ? 1 : 2;
}

static bool has_call_profile(void)
{
    return card.bluetooth && card.has_mic;
}

static int active_profile(void)
{
    return has_call_profile() && card.mono ? CALL_PROFILE : PROFILE;
}

static struct spa_pod *build_volume(struct spa_pod_builder *builder, uint32_t id)
{
    struct port *port = &card.ports[card.active];
    return spa_pod_builder_add_object(
        builder, SPA_TYPE_OBJECT_Props, id, SPA_PROP_mute, SPA_POD_Bool(port->muted),
        SPA_PROP_channelVolumes,
        SPA_POD_Array(sizeof(float), SPA_TYPE_Float, channels(), port->volumes));
}

static struct spa_pod *build_route(struct spa_pod_builder *builder, uint32_t id, int index)
{
    const bool is_mic = index == card.port_count;
    const char *type = is_mic ? "mic" : card.ports[index].type;
    const bool is_jack = index > 0 && index == card.port_count - 1;
    const bool available = is_jack ? card.plugged : !card.plugged;
    const int32_t devices[] = {is_mic ? 0 : SINK_DEVICE},
                  profiles[] = {has_call_profile() ? CALL_PROFILE : PROFILE, PROFILE};
    char name[64];
    struct spa_pod_frame frame;
    snprintf(name, sizeof name, "output-%s", type);
    spa_pod_builder_push_object(builder, &frame, SPA_TYPE_OBJECT_ParamRoute, id);
    /* clang-format off */
    spa_pod_builder_add(builder,
        SPA_PARAM_ROUTE_index, SPA_POD_Int(index),
        SPA_PARAM_ROUTE_direction, SPA_POD_Id(is_mic ? SPA_DIRECTION_INPUT : SPA_DIRECTION_OUTPUT),
        SPA_PARAM_ROUTE_name, SPA_POD_String(name),
        SPA_PARAM_ROUTE_description, SPA_POD_String(type),
        SPA_PARAM_ROUTE_priority, SPA_POD_Int(100 - index),
        SPA_PARAM_ROUTE_available,
            SPA_POD_Id(available ? SPA_PARAM_AVAILABILITY_yes : SPA_PARAM_AVAILABILITY_no),
        SPA_PARAM_ROUTE_profiles,
            SPA_POD_Array(sizeof(int32_t), SPA_TYPE_Int, 1 + (has_call_profile() && !is_mic), profiles),
        SPA_PARAM_ROUTE_devices, SPA_POD_Array(sizeof(int32_t), SPA_TYPE_Int, 1, devices), 0);
    /* clang-format on */
    spa_pod_builder_prop(builder, SPA_PARAM_ROUTE_info, 0);
    spa_pod_builder_add_struct(builder, SPA_POD_Int(1), SPA_POD_String("port.type"),
                               SPA_POD_String(type));
    if (id == SPA_PARAM_Route) {
        spa_pod_builder_add(builder, SPA_PARAM_ROUTE_device, SPA_POD_Int(SINK_DEVICE),
                            SPA_PARAM_ROUTE_profile, SPA_POD_Int(active_profile()),
                            SPA_PARAM_ROUTE_save, SPA_POD_Bool(true), 0);
        spa_pod_builder_prop(builder, SPA_PARAM_ROUTE_props, 0);
        build_volume(builder, id);
    }
    return spa_pod_builder_pop(builder, &frame);
}

static struct spa_pod *build_profile(struct spa_pod_builder *builder, uint32_t id, int index)
{
    const int32_t devices[] = {SINK_DEVICE};
    struct spa_pod_frame profile, classes;
    spa_pod_builder_push_object(builder, &profile, SPA_TYPE_OBJECT_ParamProfile, id);
    spa_pod_builder_add(
        builder, SPA_PARAM_PROFILE_index, SPA_POD_Int(index), SPA_PARAM_PROFILE_name,
        SPA_POD_String(index == PROFILE ? "output" : "call"), SPA_PARAM_PROFILE_description,
        SPA_POD_String("Output"), SPA_PARAM_PROFILE_priority, SPA_POD_Int(index == PROFILE ? 2 : 1),
        SPA_PARAM_PROFILE_available, SPA_POD_Id(SPA_PARAM_AVAILABILITY_yes), 0);
    spa_pod_builder_prop(builder, SPA_PARAM_PROFILE_classes, 0);
    spa_pod_builder_push_struct(builder, &classes);
    spa_pod_builder_int(builder, 1);
    spa_pod_builder_add_struct(builder, SPA_POD_String("Audio/Sink"), SPA_POD_Int(1),
                               SPA_POD_String("card.profile.devices"),
                               SPA_POD_Array(sizeof(int32_t), SPA_TYPE_Int, 1, devices));
    spa_pod_builder_pop(builder, &classes);
    return spa_pod_builder_pop(builder, &profile);
}

static void stall_if_asked(void)
{
    if (card.stalls > 0) {
        card.stalls--;
        raise(SIGSTOP);
    }
}

static int enum_params(void *object, int sequence, uint32_t id, uint32_t start, uint32_t most,
                       const struct spa_pod *filter)
{
    (void)object;
    (void)filter;
    if (id == SPA_PARAM_Route && card.picked) {
        stall_if_asked();
        dprintf(STDOUT_FILENO, "%s\n", card.ports[card.active].type);
    }
    const uint32_t count = id == SPA_PARAM_EnumRoute
                               ? (uint32_t)card.port_count + card.has_mic
                               : 1u + (id == SPA_PARAM_EnumProfile && has_call_profile());
    for (uint32_t index = start; index < count && index - start < most; index++) {
        uint8_t memory[2048];
        struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
        struct spa_result_device_params result = {.id = id, .index = index, .next = index + 1};
        if (id == SPA_PARAM_EnumRoute || id == SPA_PARAM_Route)
            result.param =
                build_route(&builder, id, id == SPA_PARAM_Route ? card.active : (int)index);
        else if (id == SPA_PARAM_EnumProfile || id == SPA_PARAM_Profile)
            result.param = build_profile(
                &builder, id, id == SPA_PARAM_Profile ? active_profile() : PROFILE + (int)index);
        else
            return -ENOENT;
        spa_device_emit_result(&card.listeners, sequence, 0, SPA_RESULT_TYPE_DEVICE_PARAMS,
                               &result);
    }
    return 0;
}

static void announce(void)
{
    struct spa_device_info info = SPA_DEVICE_INFO_INIT();
    info.change_mask = SPA_DEVICE_CHANGE_MASK_PROPS | SPA_DEVICE_CHANGE_MASK_PARAMS;
    info.props = &card.props->dict;
    info.params = card.params;
    info.n_params = PARAMS;
    spa_device_emit_info(&card.listeners, &info);
}

static void apply_volume(void)
{
    uint8_t memory[256];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    if (card.sink)
        pw_node_set_param((struct pw_node *)card.sink, SPA_PARAM_Props, 0,
                          build_volume(&builder, SPA_PARAM_Props));
    card.params[ACTIVE_ROUTE].flags ^= SPA_PARAM_INFO_SERIAL;
    announce();
}

static void make_sink(uint32_t card_id);

static void set_mono(bool mono)
{
    card.mono = mono;
    card.params[ACTIVE_PROFILE].flags ^= has_call_profile() ? SPA_PARAM_INFO_SERIAL : 0;
    make_sink(pw_proxy_get_bound_id(card.proxy));
}

static int set_param(void *object, uint32_t id, uint32_t flags, const struct spa_pod *param)
{
    (void)object;
    (void)flags;
    int32_t index;
    struct spa_pod *props = NULL, *volumes = NULL;
    if (id == SPA_PARAM_Profile &&
        spa_pod_parse_object(param, SPA_TYPE_OBJECT_ParamProfile, NULL, SPA_PARAM_PROFILE_index,
                             SPA_POD_Int(&index)) >= 0 &&
        index != active_profile())
        set_mono(index == CALL_PROFILE);
    if (id != SPA_PARAM_Route)
        return 0;
    if (spa_pod_parse_object(param, SPA_TYPE_OBJECT_ParamRoute, NULL, SPA_PARAM_ROUTE_index,
                             SPA_POD_Int(&index), SPA_PARAM_ROUTE_props,
                             SPA_POD_OPT_Pod(&props)) < 0 ||
        index < 0 || index >= card.port_count)
        return -EINVAL;
    struct port *port = &card.ports[card.active = index];
    card.picked = true;
    stall_if_asked();
    if (props)
        spa_pod_parse_object(props, SPA_TYPE_OBJECT_Props, NULL, SPA_PROP_mute,
                             SPA_POD_OPT_Bool(&port->muted), SPA_PROP_channelVolumes,
                             SPA_POD_OPT_Pod(&volumes));
    if (volumes && spa_pod_copy_array(volumes, SPA_TYPE_Float, port->volumes, 2) == 1)
        port->volumes[1] = port->volumes[0];
    apply_volume();
    return 0;
}

static int add_listener(void *object, struct spa_hook *listener,
                        const struct spa_device_events *events, void *data)
{
    (void)object;
    struct spa_hook_list others;
    spa_hook_list_isolate(&card.listeners, &others, listener, events, data);
    announce();
    spa_hook_list_join(&card.listeners, &others);
    return 0;
}

static int sync_device(void *object, int sequence)
{
    (void)object;
    spa_device_emit_result(&card.listeners, sequence, 0, 0, NULL);
    return 0;
}

static void make_sink(uint32_t card_id)
{
    struct pw_properties *props =
        pw_properties_new(PW_KEY_FACTORY_NAME, "support.null-audio-sink", PW_KEY_MEDIA_CLASS,
                          card.is_hidden ? "Audio/Sink/Internal" : "Audio/Sink",
                          PW_KEY_PRIORITY_SESSION, card.priority, "audio.position",
                          card.mono ? "MONO" : "FL,FR", "monitor.channel-volumes", "true", NULL);
    pw_properties_setf(props, PW_KEY_NODE_NAME, "%s%s", card.name, card.mono ? "-mono" : "");
    pw_properties_setf(props, PW_KEY_NODE_DESCRIPTION, "The %s", card.name);
    pw_properties_setf(props, PW_KEY_DEVICE_ID, "%u", card_id);
    pw_properties_setf(props, "card.profile.device", "%d", SINK_DEVICE);
    pw_properties_setf(props, "device.routes", "%d", card.port_count);
    if (card.bluetooth) {
        pw_properties_set(props, PW_KEY_DEVICE_API, "bluez5");
        pw_properties_setf(props, "api.bluez5.address", "address of %s", card.name);
        pw_properties_set(props, "api.bluez5.profile",
                          card.mono ? "headset-head-unit" : "a2dp-sink");
    }
    if (card.sink)
        pw_proxy_destroy(card.sink);
    card.sink = pw_core_create_object(card.core, "adapter", PW_TYPE_INTERFACE_Node, PW_VERSION_NODE,
                                      &props->dict, 0);
    pw_properties_free(props);
    apply_volume();
}

static void on_bound(void *data, uint32_t id)
{
    (void)data;
    make_sink(id);
}

static void on_input(void *data, int fd, uint32_t mask)
{
    (void)data;
    (void)mask;
    char line[16] = "";
    size_t length = 0;
    while (length < sizeof line - 1 && read(fd, &line[length], 1) == 1 && line[length] != '\n')
        length++;
    if (spa_streq(line, "plug\n") || spa_streq(line, "unplug\n")) {
        card.plugged = line[0] == 'p';
        card.params[ROUTES].flags ^= SPA_PARAM_INFO_SERIAL;
        apply_volume();
    } else if (spa_streq(line, "mono\n") || spa_streq(line, "stereo\n")) {
        set_mono(line[0] == 'm');
    } else if (spa_streq(line, "hide\n")) {
        card.is_hidden = true;
        set_mono(card.mono);
    } else if (spa_streq(line, "stall\n")) {
        card.stalls = 2;
    } else if (spa_streq(line, "knob\n")) {
        card.ports[card.active].volumes[0] = card.ports[card.active].volumes[1] = 0.008f;
        card.stalls = 1;
        apply_volume();
    } else {
        pw_main_loop_quit(card.loop);
    }
}

int main(int count, char **words)
{
    static const struct spa_device_methods methods = {
        SPA_VERSION_DEVICE_METHODS, .add_listener = add_listener, .sync = sync_device,
        .enum_params = enum_params, .set_param = set_param};
    static const struct pw_proxy_events events = {PW_VERSION_PROXY_EVENTS, .bound = on_bound};
    static struct spa_device device;
    static struct spa_hook listener;
    if (count < 5 || count > 4 + MOST_PORTS)
        return 2;
    card.name = words[1];
    card.priority = words[2];
    card.bluetooth = spa_strstartswith(card.name, "bluez");
    for (int i = 4; i < count; i++)
        if (spa_streq(words[i], "mic"))
            card.has_mic = true;
        else
            card.ports[card.port_count++] = (struct port){words[i], {1, 1}, false};
    card.params[PROFILES] = SPA_PARAM_INFO(SPA_PARAM_EnumProfile, SPA_PARAM_INFO_READ);
    card.params[ACTIVE_PROFILE] = SPA_PARAM_INFO(SPA_PARAM_Profile, SPA_PARAM_INFO_READWRITE);
    card.params[ROUTES] = SPA_PARAM_INFO(SPA_PARAM_EnumRoute, SPA_PARAM_INFO_READ);
    card.params[ACTIVE_ROUTE] = SPA_PARAM_INFO(SPA_PARAM_Route, SPA_PARAM_INFO_READWRITE);
    spa_hook_list_init(&card.listeners);
    device.iface =
        SPA_INTERFACE_INIT(SPA_TYPE_INTERFACE_Device, SPA_VERSION_DEVICE, &methods, NULL);

    pw_init(NULL, NULL);
    card.props = pw_properties_new(PW_KEY_MEDIA_CLASS, "Audio/Device", PW_KEY_DEVICE_FORM_FACTOR,
                                   words[3], NULL);
    pw_properties_setf(card.props, PW_KEY_DEVICE_NAME, "card-%s", card.name);
    if (spa_strstartswith(card.name, "usb"))
        pw_properties_set(card.props, PW_KEY_DEVICE_BUS, "usb");
    if (has_call_profile()) {
        pw_properties_set(card.props, PW_KEY_DEVICE_API, "bluez5");
        pw_properties_set(card.props, PW_KEY_DEVICE_DESCRIPTION, card.name);
        pw_properties_setf(card.props, "api.bluez5.address", "address of %s", card.name);
    }
    card.loop = pw_main_loop_new(NULL);
    struct pw_loop *loop = pw_main_loop_get_loop(card.loop);
    card.core = pw_context_connect(pw_context_new(loop, NULL, 0), NULL, 0);
    if (!card.core || !(card.proxy = pw_core_export(card.core, SPA_TYPE_INTERFACE_Device,
                                                    &card.props->dict, &device, 0)))
        return 1;
    pw_proxy_add_listener(card.proxy, &listener, &events, NULL);
    pw_loop_add_io(loop, STDIN_FILENO, SPA_IO_IN | SPA_IO_HUP, false, on_input, NULL);
    pw_main_loop_run(card.loop);
    _exit(0); /* as abruptly as a device that is pulled out */
}
