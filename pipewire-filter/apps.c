/* Apps: who they are, what they really send, and whether they play to us. */
#include <spa/debug/types.h>
#include <spa/param/audio/format-utils.h>
#include <spa/param/audio/type-info.h>
#include <spa/param/props.h>

#include "card.h"
#include "host/protocol.h"
#include "module.h"
#include "text/unicode.h"

#define PROPERTY_PREFIX "otolith."
#define RENDERED_PROPERTY "otolith.rendered"
#define UPMIX_KEY "channelmix.upmix"
#define RELINK_SECONDS 0.2
#define MOVE_SECONDS 0.5

/* What we keep for each playback stream in the graph, whether it plays to us or not. */
struct player {
    struct layout layout; /* empty if it has channels that the sink lacks, or has not said */
    bool format_known, format_final;
    bool upmix_known, upmixes, upmix_stopped, was_linked, last_link_was_to_us;
    double relink_at; /* 0 while it has links, and INFINITY once they have been asked for */
    double matched_at, parted_at; /* when each tap last had its link, and when one first had not */
    struct inlet *inlet;
    bool inlet_outdated, refused;
    uint64_t properties_hash;
};

/* The stream's ports copy the sink's. Only its format tells what the app sends. */
static void read_format(const struct module *module, struct player *player,
                        const struct spa_pod *param)
{
    struct spa_audio_info_raw format = {0};
    struct layout layout = {0};
    spa_format_audio_raw_parse(param, &format);
    if (format.channels == 1 && format.position[0] <= SPA_AUDIO_CHANNEL_MONO)
        layout_standard(&layout, 1);
    for (uint32_t i = 0; layout.count == i && i < format.channels && i < OTOLITH_MAX_CHANNELS;
         i++) {
        const char *name =
            spa_debug_type_find_short_name(spa_type_audio_channel, format.position[i]);
        const int channel = name ? channel_from_name(name) : -1;
        if (layout_find(&module->options.layout, channel) >= 0 &&
            layout_find(&layout, channel) < 0 &&
            strcmp(name, channel_name((otolith_channel)channel)) == 0)
            layout.channels[layout.count++] = (otolith_channel)channel;
    }
    if (layout.count != format.channels)
        layout = (struct layout){0};
    player->inlet_outdated |= memcmp(&layout, &player->layout, sizeof layout) != 0;
    player->layout = layout;
    player->format_known = true;
}

/* Since PipeWire 0.3.68 the switch is on but does nothing, unless the user has set one of these. */
static bool makes_channels(const char *key, const struct spa_pod *value)
{
    const char *method;
    float hz;
    if (strcmp(key, UPMIX_KEY "-method") == 0)
        return spa_pod_get_string(value, &method) < 0 || strcmp(method, "none") != 0;
    return (strcmp(key, "channelmix.fc-cutoff") == 0 ||
            strcmp(key, "channelmix.lfe-cutoff") == 0) &&
           spa_pod_get_float(value, &hz) >= 0 && hz > 0;
}

static void read_upmix(struct player *player, const struct spa_pod *param)
{
    const struct spa_pod_prop *list = spa_pod_find_prop(param, NULL, SPA_PROP_params);
    struct spa_pod_parser parser;
    struct spa_pod_frame frame;
    if (!list || player->upmix_known)
        return;
    spa_pod_parser_pod(&parser, &list->value);
    if (spa_pod_parser_push_struct(&parser, &frame) < 0)
        return;
    const char *key;
    struct spa_pod *value;
    bool is_on = false, has_effect = false;
    while (spa_pod_parser_get_string(&parser, &key) >= 0 &&
           spa_pod_parser_get_pod(&parser, &value) >= 0) {
        if (strcmp(key, UPMIX_KEY) == 0)
            player->upmix_known = spa_pod_get_bool(value, &is_on) >= 0;
        has_effect |= makes_channels(key, value);
    }
    player->upmixes = is_on && has_effect;
}

/* PipeWire would fill all of the sink's channels with fake surround made from stereo. */
static void stop_upmix(struct object *node, struct player *player, bool stop)
{
    if (!player->upmixes || player->upmix_stopped == stop)
        return;
    player->upmix_stopped = stop;
    node_set_switch(node, UPMIX_KEY, !stop);
}

static const char *property_of(const struct object *node, const char *key)
{
    const uint32_t client_id =
        pw_properties_get_uint32(node->props, PW_KEY_CLIENT_ID, SPA_ID_INVALID);
    const char *own = object_property(node, key);
    return own[0] ? own : object_property(graph_find(node->graph, OBJECT_CLIENT, client_id), key);
}

/* ALSA's bridges call an app "PipeWire ALSA [aplay]" or "ALSA plug-in [aplay]". */
static void name_of(const struct object *node, char name[APP_NAME_SIZE])
{
    const char *given = object_property(node, PW_KEY_APP_NAME);
    if (!given[0] && !pw_properties_get(node->props, PW_KEY_NODE_LINK_GROUP))
        given = property_of(node, PW_KEY_APP_NAME);
    if (!given[0])
        given = object_property(node, PW_KEY_NODE_NAME);
    const char *open = strchr(given, '['), *close = strrchr(given, ']');
    if (open && close > open &&
        (spa_strstartswith(given, "PipeWire ALSA [") || spa_strstartswith(given, "ALSA plug-in [")))
        format_text(name, APP_NAME_SIZE, "%.*s", (int)(close - open - 1), open + 1);
    else
        format_text(name, APP_NAME_SIZE, "%s", given);
}

/* Many Flatpaks call themselves Chromium. Only the sandbox says who they are. */
static const char *flatpak_id_of(const struct object *node)
{
    const char *id = property_of(node, "pipewire.access.portal.app_id");
    return id[0] ? id : property_of(node, "pipewire.sec.app-id");
}

/* Two of PulseAudio's roles have other names in PipeWire, and apps use either. */
static void role_of(const struct object *node, char role[APP_ROLE_SIZE])
{
    const char *given = property_of(node, PW_KEY_MEDIA_ROLE);
    format_text(role, APP_ROLE_SIZE, "%s",
                same_name(given, "event")   ? "notification"
                : same_name(given, "phone") ? "communication"
                                            : given);
    for (char *at = role; *at; at++)
        *at = (char)(*at >= 'A' && *at <= 'Z' ? *at - 'A' + 'a' : *at);
}

/* Returns a hash of them all, to tell when they change. A NULL `settings` reads only that. */
static uint64_t read_properties(const struct object *node, otolith_settings *settings)
{
    const struct origin origin = {.scope = SCOPE_STREAM, .absolute_only = true};
    const struct spa_dict_item *item;
    otolith_error error;
    uint64_t hash = 0;
    spa_dict_for_each (item, &node->props->dict) {
        if (!spa_strstartswith(item->key, PROPERTY_PREFIX) ||
            strcmp(item->key, RENDERED_PROPERTY) == 0)
            continue;
        hash += hash_bytes(hash_bytes(HASH_START, item->key, strlen(item->key)), item->value,
                           strlen(item->value));
        if (settings && settings_parse(settings, item->key + strlen(PROPERTY_PREFIX), item->value,
                                       origin, &error) < 0)
            pw_log_warn("otolith: a property of node %u: %s", node->id, error.message);
    }
    return hash;
}

struct search {
    int pid;
    bool found;
};

static void match_host(void *context, const char *name)
{
    struct search *search = context;
    search->found |= socket_pid(name) == search->pid && !spa_strstartswith(name, "pipewire-");
}

/* A process with a control socket of its own renders its own sound. `otolith render` signs its
 * files, and pw-play passes the signature on. */
static bool is_rendered(const struct object *node, const struct player *player)
{
    char folder[PATH_MAX];
    struct search search = {(int)strtol(property_of(node, PW_KEY_APP_PROCESS_ID), NULL, 10), false};
    if (player->layout.count != EARS)
        return false;
    if (socket_folder(folder, false, NULL) == 0)
        sockets_visit(folder, match_host, &search);
    return search.found || spa_atob(property_of(node, RENDERED_PROPERTY)) ||
           spa_strstartswith(object_property(node, PW_KEY_MEDIA_SOFTWARE), "Otolith");
}

static void close_inlet(struct module *module, struct player *player)
{
    if (!player->inlet)
        return;
    for (size_t i = 0; i < MOST_APPS; i++)
        if (module->inlets[i] == player->inlet)
            module->inlets[i] = NULL;
    plan_publish(module);
    inlet_retire(module, player->inlet);
    player->inlet = NULL;
}

static bool add_stream(struct module *module, const struct object *node, struct player *player,
                       struct inlet *inlet)
{
    char name[APP_NAME_SIZE], role[APP_ROLE_SIZE];
    otolith_settings properties = {0};
    otolith_error error;
    name_of(node, name);
    role_of(node, role);
    player->properties_hash = read_properties(node, &properties);
    const struct stream_description description = {name,
                                                   property_of(node, PW_KEY_APP_PROCESS_BINARY),
                                                   inlet->layout,
                                                   .properties = &properties,
                                                   .app_id = flatpak_id_of(node),
                                                   .role = role,
                                                   .icon = property_of(node, PW_KEY_APP_ICON_NAME)};
    if (!(inlet->stream = host_add_stream(module->host, &description, &error)))
        pw_log_warn("otolith: node %u plays at the default place: %s", node->id, error.message);
    return inlet->stream != NULL;
}

/* Past the limit an app gets none, and is heard as part of the rest. */
static void open_inlet(struct module *module, const struct object *node, struct player *player)
{
    size_t slot = 0;
    while (slot < MOST_APPS && module->inlets[slot])
        slot++;
    const struct layout *layout = player->layout.count ? &player->layout : &module->options.layout;
    struct inlet *inlet = slot < MOST_APPS ? inlet_create(module, layout) : NULL;
    if (!inlet)
        return;
    if (!is_rendered(node, player) && !add_stream(module, node, player, inlet)) {
        inlet_retire(module, inlet);
        player->refused = true;
        return;
    }
    player->inlet = module->inlets[slot] = inlet;
    player->inlet_outdated = false;
    plan_publish(module);
}

/* Where an app's links go: for each of the sink's channels, the app's port that feeds it. */
struct course {
    const struct object *ports[OTOLITH_MAX_CHANNELS];
    bool to_us, elsewhere;
    double last_linked_at;
};

static bool is_tap(const struct module *module, const struct player *player,
                   const struct object *link)
{
    return link->to_node_id == node_id(module->node) ||
           (player->inlet && player->inlet->side &&
            link->to_node_id == node_id(player->inlet->side));
}

static struct course course_of(const struct module *module, const struct object *node,
                               uint32_t sink_id)
{
    const struct graph *graph = &module->graph;
    struct course course = {0};
    const struct object *link;
    spa_list_for_each (link, &graph->objects[OBJECT_LINK], link) {
        if (link->node_id != node->id || is_tap(module, node->owner, link))
            continue;
        course.last_linked_at = fmax(course.last_linked_at, link->born_at);
        course.elsewhere |= link->to_node_id != sink_id;
        if (link->to_node_id != sink_id)
            continue;
        const char *name =
            object_property(graph_find(graph, OBJECT_PORT, link->to_port_id), PW_KEY_AUDIO_CHANNEL);
        const int c = layout_find(&module->options.layout, channel_from_name(name));
        if (c >= 0)
            course.ports[c] = graph_find(graph, OBJECT_PORT, link->from_port_id);
        course.to_us = true;
    }
    return course;
}

/* Being ready before the session manager links an app keeps its first sound in its own place. */
static bool is_expected(const struct module *module, const struct object *node, uint32_t sink_id)
{
    const char *target = object_property(node, PW_KEY_TARGET_OBJECT);
    if (!target[0])
        target = object_property(node, "node.target");
    if (!target[0])
        target = module->graph.default_sink;
    const char *serial =
        object_property(graph_find(&module->graph, OBJECT_NODE, sink_id), PW_KEY_OBJECT_SERIAL);
    return spa_atob(object_property(node, PW_KEY_NODE_AUTOCONNECT)) &&
           (strcmp(target, module->options.name) == 0 ||
            (target[0] && strcmp(target, serial) == 0));
}

/* WirePlumber 0.5 can fail to link an app that it moves, and does not try again by itself. */
static void mend_links(struct module *module, struct player *player, bool are_missing)
{
    if (!are_missing)
        player->relink_at = 0;
    else if (player->relink_at == 0)
        player->relink_at = clock_seconds() + RELINK_SECONDS;
    if (are_missing && isfinite(player->relink_at) &&
        !module_waits_until(module, player->relink_at)) {
        graph_ask_for_links(&module->graph, node_id(module->node));
        player->relink_at = INFINITY;
    }
}

/* To move an app, WirePlumber unlinks it, suspends it and replaces its ports. Meanwhile PipeWire
 * revives our taps, and the app applies their format to its new ports. To cut a tap just then
 * clears that format as WirePlumber reads it, and WirePlumber then waits for the ports for ever. So
 * the taps are left to go with the old ports, unless the app gets new links or was not moved. */
static bool may_be_moving(struct module *module, const struct object *node, struct player *player,
                          const struct course *course)
{
    if (!player->inlet || !inlet_has_stray_tap(player->inlet, course->ports)) {
        player->matched_at = clock_seconds();
        player->parted_at = INFINITY;
        return false;
    }
    player->parted_at = fmin(player->parted_at, clock_seconds());
    return course->last_linked_at < player->matched_at &&
           (node->state == PW_NODE_STATE_SUSPENDED ||
            module_waits_until(module, player->parted_at + MOVE_SECONDS));
}

static void update_inlet(struct module *module, const struct object *node, struct player *player,
                         const struct course *course, bool ours)
{
    if (!ours || player->inlet_outdated)
        close_inlet(module, player);
    if (ours && player->format_known && !player->inlet && !player->refused)
        open_inlet(module, node, player);
    if (player->inlet)
        inlet_link(module, player->inlet, course->ports);
}

static bool update_app(struct module *module, struct object *node, struct player *player,
                       uint32_t sink_id)
{
    const struct course course = course_of(module, node, sink_id);
    const bool ours = course.to_us || (!course.elsewhere && is_expected(module, node, sink_id));
    const bool linked = course.to_us || course.elsewhere;
    const bool is_moving = may_be_moving(module, node, player, &course);
    player->was_linked |= linked;
    if (linked)
        player->last_link_was_to_us = course.to_us;
    mend_links(module, player,
               !linked && player->was_linked && (ours || player->last_link_was_to_us));
    /* Between two sinks, WirePlumber 0.5 replaces the app's ports. It takes any change of the app's
     * Props for the end of that, links the ports that are gone, and leaves the app silent. */
    if (!is_moving && (linked || !player->was_linked))
        stop_upmix(node, player, ours);
    if (!is_moving)
        update_inlet(module, node, player, &course, ours);
    /* A passive stream, such as an effect's output, runs only because we do. */
    const char *passive = object_property(node, PW_KEY_NODE_PASSIVE);
    return course.to_us && node->state == PW_NODE_STATE_RUNNING &&
           !(spa_atob(passive) || strstr(passive, "out"));
}

bool apps_update(struct module *module, uint32_t sink_id)
{
    bool running = false;
    struct object *node;
    spa_list_for_each (node, &module->graph.objects[OBJECT_NODE], link)
        if (node->owner)
            running |= update_app(module, node, node->owner, sink_id);
    return running;
}

static void on_changed(void *context)
{
    module_wake(context);
}

static void on_described(void *context, struct object *node)
{
    struct module *module = context;
    struct player *player = node->owner;
    uint32_t params[] = {SPA_PARAM_Props, SPA_PARAM_EnumFormat, SPA_PARAM_Format};
    if (!player && object_is_playback(node) && (node->owner = calloc(1, sizeof *player)))
        pw_node_subscribe_params((struct pw_node *)node->proxy, params, COUNT_OF(params));
    if (player && player->inlet && player->inlet->stream &&
        read_properties(node, NULL) != player->properties_hash) {
        otolith_settings properties = {0};
        player->properties_hash = read_properties(node, &properties);
        host_set_stream_properties(module->host, player->inlet->stream, &properties);
    }
}

static void on_param(void *context, struct object *node, uint32_t id, const struct spa_pod *param)
{
    struct module *module = context;
    struct player *player = node->owner;
    if (!player)
        return;
    module->follower.now.stirred_at = clock_seconds();
    player->format_final |= id == SPA_PARAM_Format;
    if (id == SPA_PARAM_Props)
        read_upmix(player, param);
    else if (id == SPA_PARAM_Format || !player->format_final)
        read_format(module, player, param);
    module_wake(module);
}

static void on_removed(void *context, struct object *object)
{
    struct module *module = context;
    struct player *player = object->owner;
    if (!player)
        return;
    if (module->closing)
        stop_upmix(object, player, false);
    close_inlet(module, player);
    free(player);
}

static void on_chosen(void *context)
{
    follow_choice(context);
}

const struct graph_events app_events = {on_changed, on_described, on_param, on_removed, on_chosen};
