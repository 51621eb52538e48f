#include "graph/card.h"

#include <spa/param/props.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>
#include <spa/pod/parser.h>

enum { MOST_ROUTES = 64, DEVICE_BITS = 64 };

/* If a client exits while it is reading a card's route, as pactl may, PipeWire gives everyone the
 * old route until another reader has had its answer. So we read a new one for a while, and read a
 * volume back as soon as we have set it. */
#define DOUBT_SECONDS 2.0
#define REREAD_SECONDS 0.2

#define MOST_TRIM 4.0f

struct card {
    double read_at, doubted_until;
    struct card_route active[MOST_ROUTES];
    unsigned active_count;
    uint64_t devices[MOST_ROUTES]; /* by a route's index, a bit for each sink that can use it */
    bool has_input;
};

/* A node has several Props, and only one of them holds the volume. */
static void read_volume(struct volume *volume, const struct spa_pod *props)
{
    const struct spa_pod_prop *channels = spa_pod_find_prop(props, NULL, SPA_PROP_channelVolumes),
                              *mute = spa_pod_find_prop(props, NULL, SPA_PROP_mute);
    if (channels)
        volume->count = spa_pod_copy_array(&channels->value, SPA_TYPE_Float, volume->channels,
                                           SPA_AUDIO_MAX_CHANNELS);
    if (mute)
        spa_pod_get_bool(&mute->value, &volume->muted);
}

/* The information is a count, and then keys and values by turns. */
static const char *port_type(const struct spa_pod *info)
{
    struct spa_pod_parser parser;
    struct spa_pod_frame frame;
    const char *key, *value;
    int32_t count;
    spa_pod_parser_pod(&parser, info);
    if (spa_pod_parser_push_struct(&parser, &frame) < 0 ||
        spa_pod_parser_get_int(&parser, &count) < 0)
        return "";
    while (spa_pod_parser_get_string(&parser, &key) >= 0 &&
           spa_pod_parser_get_string(&parser, &value) >= 0)
        if (strcmp(key, "port.type") == 0)
            return value;
    return "";
}

static void take_active_route(struct card *card, const struct spa_pod *param)
{
    struct card_route route = {0};
    uint32_t direction, available = SPA_PARAM_AVAILABILITY_unknown;
    const char *name = "", *description = "";
    struct spa_pod *info = NULL, *props = NULL;
    /* clang-format off */
    if (spa_pod_parse_object(param, SPA_TYPE_OBJECT_ParamRoute, NULL,
            SPA_PARAM_ROUTE_index, SPA_POD_Int(&route.index),
            SPA_PARAM_ROUTE_direction, SPA_POD_Id(&direction),
            SPA_PARAM_ROUTE_device, SPA_POD_Int(&route.device),
            SPA_PARAM_ROUTE_name, SPA_POD_OPT_String(&name),
            SPA_PARAM_ROUTE_description, SPA_POD_OPT_String(&description),
            SPA_PARAM_ROUTE_available, SPA_POD_OPT_Id(&available),
            SPA_PARAM_ROUTE_info, SPA_POD_OPT_Pod(&info),
            SPA_PARAM_ROUTE_props, SPA_POD_OPT_Pod(&props)) < 0 ||
        direction != SPA_DIRECTION_OUTPUT)
        return;
    /* clang-format on */
    format_text(route.name, sizeof route.name, "%s", name ? name : "");
    format_text(route.description, sizeof route.description, "%s", description ? description : "");
    format_text(route.type, sizeof route.type, "%s", info ? port_type(info) : "");
    route.available = available != SPA_PARAM_AVAILABILITY_no;
    if (props)
        read_volume(&route.volume, props);

    unsigned at = 0;
    while (at < card->active_count && card->active[at].device != route.device)
        at++;
    if (at == MOST_ROUTES)
        return;
    struct card_route *old = &card->active[at];
    const bool same = old->index == route.index && old->available == route.available;
    route.changed_at = same ? old->changed_at : clock_seconds();
    card->active_count += at == card->active_count;
    *old = route;
}

static void take_possible_route(struct card *card, const struct spa_pod *param)
{
    uint32_t direction;
    int32_t index, devices[DEVICE_BITS];
    struct spa_pod *list;
    if (spa_pod_parse_object(param, SPA_TYPE_OBJECT_ParamRoute, NULL, SPA_PARAM_ROUTE_index,
                             SPA_POD_Int(&index), SPA_PARAM_ROUTE_direction, SPA_POD_Id(&direction),
                             SPA_PARAM_ROUTE_devices, SPA_POD_Pod(&list)) < 0)
        return;
    card->has_input |= direction == SPA_DIRECTION_INPUT;
    if (direction != SPA_DIRECTION_OUTPUT || index < 0 || index >= MOST_ROUTES || !list)
        return;
    card->devices[index] = 0;
    for (uint32_t i = spa_pod_copy_array(list, SPA_TYPE_Int, devices, DEVICE_BITS); i-- > 0;)
        if (devices[i] >= 0 && devices[i] < DEVICE_BITS)
            card->devices[index] |= UINT64_C(1) << devices[i];
}

static void *details_of(struct object *object)
{
    if (!object->details)
        object->details =
            calloc(1, object->kind == OBJECT_CARD ? sizeof(struct card) : sizeof(struct volume));
    return object->details;
}

static void ask_for(const struct object *card, uint32_t id)
{
    pw_device_enum_params((struct pw_device *)card->proxy, 0, id, 0, UINT32_MAX, NULL);
}

void card_read_param(struct object *object, uint32_t id)
{
    struct card *card = details_of(object);
    if (!card || (id != SPA_PARAM_EnumRoute && id != SPA_PARAM_Route))
        return;
    ask_for(object, id);
    if (id == SPA_PARAM_Route) {
        card->read_at = clock_seconds();
        card->doubted_until = card->read_at + DOUBT_SECONDS;
    }
}

bool cards_check_routes(struct graph *graph)
{
    const double now = clock_seconds();
    bool in_doubt = false;
    struct object *object;
    spa_list_for_each (object, &graph->objects[OBJECT_CARD], link) {
        struct card *card = object->details;
        if (!card || card->read_at >= card->doubted_until)
            continue;
        in_doubt = true;
        if (now >= card->read_at + REREAD_SECONDS) {
            card->read_at = now;
            ask_for(object, SPA_PARAM_Route);
        }
    }
    return in_doubt;
}

void card_take_param(struct object *object, uint32_t id, const struct spa_pod *param)
{
    const bool is_card = object->kind == OBJECT_CARD;
    if (!details_of(object))
        return;
    if (!is_card && id == SPA_PARAM_Props)
        read_volume(object->details, param);
    else if (is_card && id == SPA_PARAM_Route)
        take_active_route(object->details, param);
    else if (is_card && id == SPA_PARAM_EnumRoute)
        take_possible_route(object->details, param);
}

struct object *sink_card(const struct object *sink)
{
    return graph_find(sink->graph, OBJECT_CARD, object_number(sink, PW_KEY_DEVICE_ID));
}

static const struct card *card_of(const struct object *sink, int32_t *device)
{
    const struct object *card = sink_card(sink);
    *device = pw_properties_get_int32(sink->props, PROFILE_DEVICE_KEY, -1);
    return card && *device >= 0 ? card->details : NULL;
}

const struct card_route *sink_route(const struct object *sink)
{
    int32_t device;
    const struct card *card = card_of(sink, &device);
    for (unsigned i = 0; card && i < card->active_count; i++)
        if (card->active[i].device == device)
            return &card->active[i];
    return NULL;
}

unsigned sink_port_count(const struct object *sink)
{
    int32_t device;
    const struct card *card = card_of(sink, &device);
    unsigned count = 0;
    for (unsigned i = 0; card && device < DEVICE_BITS && i < MOST_ROUTES; i++)
        count += card->devices[i] >> device & 1;
    return count;
}

bool sink_has_microphone(const struct object *sink)
{
    int32_t device;
    const struct card *card = card_of(sink, &device);
    return card && card->has_input;
}

static const struct card_route *route_with_volume(const struct object *sink)
{
    const struct card_route *route = sink_route(sink);
    return route && route->volume.count ? route : NULL;
}

const struct volume *sink_volume(const struct object *sink)
{
    const struct card_route *route = route_with_volume(sink);
    const struct volume *volume = route ? &route->volume : sink->details;
    return volume && volume->count ? volume : NULL;
}

static struct spa_pod *build_props(struct spa_pod_builder *builder, uint32_t id,
                                   const struct volume *volume)
{
    return spa_pod_builder_add_object(
        builder, SPA_TYPE_OBJECT_Props, id, SPA_PROP_channelVolumes,
        SPA_POD_Array(sizeof(float), SPA_TYPE_Float, volume->count, volume->channels),
        SPA_PROP_mute, SPA_POD_Bool(volume->muted));
}

void node_set_switch(const struct object *node, const char *key, bool value)
{
    uint8_t memory[256];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    struct spa_pod_frame object, list;
    spa_pod_builder_push_object(&builder, &object, SPA_TYPE_OBJECT_Props, SPA_PARAM_Props);
    spa_pod_builder_prop(&builder, SPA_PROP_params, 0);
    spa_pod_builder_push_struct(&builder, &list);
    spa_pod_builder_string(&builder, key);
    spa_pod_builder_bool(&builder, value);
    spa_pod_builder_pop(&builder, &list);
    pw_node_set_param((struct pw_node *)node->proxy, SPA_PARAM_Props, 0,
                      spa_pod_builder_pop(&builder, &object));
}

void sink_set_volume(const struct object *sink, const struct volume *volume)
{
    uint8_t memory[2048];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    const struct card_route *route = route_with_volume(sink);
    const struct spa_pod *props =
        build_props(&builder, route ? SPA_PARAM_Route : SPA_PARAM_Props, volume);
    if (!route) {
        pw_node_set_param((struct pw_node *)sink->proxy, SPA_PARAM_Props, 0, props);
        return;
    }
    const struct spa_pod *param = spa_pod_builder_add_object(
        &builder, SPA_TYPE_OBJECT_ParamRoute, SPA_PARAM_Route, SPA_PARAM_ROUTE_index,
        SPA_POD_Int(route->index), SPA_PARAM_ROUTE_device, SPA_POD_Int(route->device),
        SPA_PARAM_ROUTE_props, SPA_POD_PodObject(props), SPA_PARAM_ROUTE_save, SPA_POD_Bool(true));
    const struct object *card = sink_card(sink);
    pw_device_set_param((struct pw_device *)card->proxy, SPA_PARAM_Route, 0, param);
    ask_for(card, SPA_PARAM_Route); /* so that there is a first reader who stays */
}

/* The other channels keep their trim against the first two, unless it is too great to be one. */
void sink_set_ears(const struct object *sink, const struct volume_pair *pair)
{
    struct volume volume = *sink_volume(sink);
    const float before = fmaxf(volume.channels[LEFT], volume.channels[RIGHT]),
                after = fmaxf(pair->ears[LEFT], pair->ears[RIGHT]);
    for (uint32_t c = 0; c < volume.count; c++) {
        const bool has_trim = c >= EARS && volume.channels[c] < MOST_TRIM * before;
        volume.channels[c] = c < EARS && volume.count > 1 ? pair->ears[c]
                             : has_trim                   ? after * volume.channels[c] / before
                                                          : after;
    }
    volume.muted = pair->muted;
    sink_set_volume(sink, &volume);
}
