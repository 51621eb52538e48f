#include "apps.h"

#include "identity.h"
#include "quirks.h"

/* What we keep for each node in the graph, whether it plays to us or not. */
struct player {
    /* A playback stream's ports copy the sink's. Only its format tells what it sends. */
    struct layout format;
    bool format_known, format_final;
    struct app_quirks quirks;

    /* Where its links go. */
    unsigned linked,
        heard; /* a bit for each port of the sink; for those that can carry its sound */
    bool plays_elsewhere;

    struct layout layout; /* empty unless it is ours */
    bool is_widened;      /* to all of the sink's channels */
    struct host_stream *stream;
    otolith_stream *handle;
    uint64_t settings_hash;
    struct plan_stream *planned;
};

#define FOR_EACH_PLAYER(node, player, apps)                                                        \
    spa_list_for_each (node, &(apps)->graph->objects[OBJECT_NODE], link)                           \
        for (struct player * (player) = (node)->owner; (player); (player) = NULL)

static bool is_mono(const struct layout *layout)
{
    return layout->count == 1 && layout->channels[0] == OTOLITH_MONO;
}

/* The session manager may give the sink other ports than we asked for, as its mono setting does. */
static struct layout layout_of_ports(const struct object *sink)
{
    const char *names[OTOLITH_MAX_CHANNELS] = {0};
    const struct object *port;
    struct layout layout = {0};
    unsigned count = 0;
    spa_list_for_each (port, &sink->graph->objects[OBJECT_PORT], link)
        if (port->node_id == sink->id && port->is_input && port->index < OTOLITH_MAX_CHANNELS)
            names[port->index] = pw_properties_get(port->props, PW_KEY_AUDIO_CHANNEL);
    bool are_known = true;
    for (; count < OTOLITH_MAX_CHANNELS && names[count]; count++)
        are_known &= layout_add_named(&layout, names[count]);
    if (!are_known && !layout_standard(&layout, count))
        layout_standard(&layout, EARS);
    return layout;
}

/* The player at the start of a link, or NULL. `port` is the sink's that it ends on, or -1. */
static struct player *follow_link(const struct apps *apps, const struct object *link, int *port)
{
    const struct object *from = graph_find(apps->graph, OBJECT_NODE, link->node_id),
                        *to = graph_find(apps->graph, OBJECT_PORT, link->to_port_id);
    const bool is_to_us =
        link->to_node_id == apps->sink_id && to && to->index < apps->sink_layout.count;
    *port = is_to_us ? (int)to->index : -1;
    return from ? from->owner : NULL;
}

/* Such a port only copies one of the sink's, for a channel that the app does not send. */
static bool is_padding(const struct apps *apps, const struct player *player,
                       const struct object *link, int port)
{
    const otolith_channel channel = apps->sink_layout.channels[port];
    const struct object *from = graph_find(apps->graph, OBJECT_PORT, link->from_port_id);
    return player->format.count && layout_find(&player->format, (int)channel) < 0 &&
           strcmp(object_property(from, PW_KEY_AUDIO_CHANNEL), channel_name(channel)) == 0;
}

/* Returns how many links lead to the sink. */
static size_t trace_links(const struct apps *apps)
{
    const struct object *node, *link;
    size_t count = 0;
    FOR_EACH_PLAYER (node, player, apps)
        player->linked = player->heard = player->plays_elsewhere = false;
    spa_list_for_each (link, &apps->graph->objects[OBJECT_LINK], link) {
        int port;
        struct player *player = follow_link(apps, link, &port);
        if (player)
            player->plays_elsewhere |= link->to_node_id != apps->sink_id;
        if (!player || port < 0)
            continue;
        player->linked |= 1u << port;
        player->heard |= (unsigned)!is_padding(apps, player, link, port) << port;
        count++;
    }
    return count;
}

/* A mono app is on several of the sink's ports, and the first of them is played. */
static int channel_of(const struct apps *apps, const struct player *player, int port)
{
    if (is_mono(&player->layout))
        return port == __builtin_ctz(player->linked) ? 0 : -1;
    return layout_find(&player->layout, (int)apps->sink_layout.channels[port]);
}

void apps_offer_plan(struct apps *apps)
{
    const struct object *node, *link;
    size_t count = 0;
    FOR_EACH_PLAYER (node, player, apps)
        count += player->layout.count > 0;
    struct plan *plan = plan_create(apps->engine, count, trace_links(apps));
    FOR_EACH_PLAYER (node, player, apps) {
        const bool is_ready = plan && player->layout.count && player->handle;
        player->planned = is_ready ? &plan->streams[plan->stream_count++] : NULL;
        if (is_ready)
            *player->planned = (struct plan_stream){player->handle};
    }
    spa_list_for_each (link, &apps->graph->objects[OBJECT_LINK], link) {
        int port;
        const struct player *player = follow_link(apps, link, &port);
        const int channel =
            player && player->planned && port >= 0 ? channel_of(apps, player, port) : -1;
        const struct link_sound *sound =
            channel < 0 ? NULL : links_find(apps->links, (uint32_t)port, link->from_port_id);
        if (sound)
            plan_add_feed(plan, player->planned, (unsigned)channel, sound);
    }
    cycle_offer(apps->cycle, plan);
}

static void close_stream(struct apps *apps, struct player *player)
{
    if (!player->layout.count)
        return;
    player->layout.count = 0;
    apps_offer_plan(apps);
    cycle_wait(apps->cycle);
    host_remove_stream(apps->host, player->stream);
    player->stream = NULL;
    player->handle = NULL;
}

static void open_stream(struct apps *apps, const struct object *node, struct player *player,
                        const struct layout *layout)
{
    player->settings_hash = app_hash_settings(node);
    if ((player->stream = app_add_stream(node, layout, apps->host)))
        player->layout = *layout;
}

/* What has no format, such as a JACK client, is stereo until a link says otherwise. */
static struct layout choose_layout(const struct apps *apps, const struct object *node,
                                   struct player *player)
{
    struct layout own = player->format;
    if (!object_is_playback(node))
        layout_standard(&own, EARS);
    unsigned ports = 0;
    for (unsigned c = 0; c < own.count; c++) {
        const int port = layout_find(&apps->sink_layout, (int)own.channels[c]);
        ports |= port < 0 ? 0 : 1u << port;
    }
    const bool is_whole = own.count && (unsigned)__builtin_popcount(ports) == own.count;
    player->is_widened |= player->heard & ~ports;
    return is_mono(&own) || (is_whole && !player->is_widened) ? own : apps->sink_layout;
}

/* Being ready before the session manager links an app keeps its first sound from being lost. */
static bool is_expected(const struct object *node, const struct object *sink)
{
    const char *target = object_property(node, PW_KEY_TARGET_OBJECT);
    if (!target[0])
        target = object_property(node, "node.target");
    if (!target[0])
        target = node->graph->default_sink;
    return object_is_playback(node) && spa_atob(object_property(node, PW_KEY_NODE_AUTOCONNECT)) &&
           (strcmp(target, object_property(sink, PW_KEY_NODE_NAME)) == 0 ||
            strcmp(target, object_property(sink, PW_KEY_OBJECT_SERIAL)) == 0);
}

static void update_stream(struct apps *apps, const struct object *node, struct player *player,
                          bool is_ours)
{
    player->is_widened &= is_ours;
    const bool is_known = is_ours && (player->format_known || !object_is_playback(node));
    const struct layout layout = is_known ? choose_layout(apps, node, player) : (struct layout){0};
    if (layout_same_channels(&layout, &player->layout))
        return;
    close_stream(apps, player);
    if (layout.count)
        open_stream(apps, node, player, &layout);
}

/* A passive stream, such as an effect's output, runs only because we do. */
static bool is_running(const struct object *node)
{
    const char *passive = object_property(node, PW_KEY_NODE_PASSIVE);
    return object_is_playback(node) && node->state == PW_NODE_STATE_RUNNING &&
           !(spa_atob(passive) || strstr(passive, "out") || strstr(passive, "follow"));
}

/* While a new engine is being made, the old one plays on. */
static void take_engine(struct apps *apps)
{
    const struct object *node;
    const bool is_preparing = host_is_preparing(apps->host);
    otolith_engine *engine = host_engine(apps->host), *old = apps->engine;
    if (engine || !is_preparing) {
        apps->engine = engine;
        FOR_EACH_PLAYER (node, player, apps)
            player->handle = engine && player->stream ? host_stream_handle(player->stream) : NULL;
    }
    apps_offer_plan(apps);
    if (apps->engine != old) {
        cycle_wait(apps->cycle);
        host_retire_engine(apps->host);
    }
}

double apps_update(struct apps *apps, const struct object *sink, const struct object *filter)
{
    const struct object *node;
    double ask_again_at = INFINITY;
    apps->sink_id = sink->id;
    apps->sink_layout = layout_of_ports(sink);
    apps->any_is_running = false;
    trace_links(apps);
    FOR_EACH_PLAYER (node, player, apps) {
        const bool is_linked = player->linked || player->plays_elsewhere;
        const bool is_ours = player->linked || (!is_linked && is_expected(node, sink));
        if (object_is_playback(node) &&
            quirk_needs_relinking(&player->quirks, is_linked, is_ours, &ask_again_at))
            graph_ask_for_links(apps->graph, filter->id);
        /* Between two sinks, WirePlumber 0.5 replaces the app's ports. It takes any change of the
         * app's Props as the sign that they are ready, and would link those that are gone. */
        if (is_linked || !player->quirks.was_linked)
            quirk_stop_upmix(&player->quirks, node, is_ours);
        update_stream(apps, node, player, is_ours);
        apps->any_is_running |= player->linked && is_running(node);
    }
    take_engine(apps);
    return ask_again_at;
}

void apps_on_described(struct apps *apps, struct object *node)
{
    struct player *player = node->owner;
    uint32_t params[] = {SPA_PARAM_Props, SPA_PARAM_EnumFormat, SPA_PARAM_Format};
    if (!player && (node->owner = calloc(1, sizeof *player)) && object_is_playback(node))
        pw_node_subscribe_params((struct pw_node *)node->proxy, params, COUNT_OF(params));
    if (player && player->stream && app_hash_settings(node) != player->settings_hash) {
        otolith_settings properties;
        player->settings_hash = app_hash_settings(node);
        app_read_settings(node, &properties);
        host_set_properties_soon(apps->host, player->stream, &properties);
    }
}

void apps_on_param(struct apps *apps, struct object *node, uint32_t id, const struct spa_pod *param)
{
    struct player *player = node->owner;
    if (!player || !object_is_playback(node))
        return;
    apps->stirred_at = clock_seconds();
    player->format_final |= id == SPA_PARAM_Format;
    if (id == SPA_PARAM_Props) {
        quirks_read_props(&player->quirks, param);
    } else if (id == SPA_PARAM_Format || !player->format_final) {
        player->format = layout_of_format(param);
        player->format_known = true;
    }
}

void apps_on_removed(struct apps *apps, struct object *object)
{
    struct player *player = object->owner;
    if (!player)
        return;
    if (apps->is_closing)
        quirk_stop_upmix(&player->quirks, object, false);
    close_stream(apps, player);
    free(player);
    object->owner = NULL;
}
