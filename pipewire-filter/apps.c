#include "apps.h"

#include "graph/chains.h"
#include "graph/pins.h"
#include "identity.h"
#include "quirks.h"

/* What we keep for each node in the graph, whether it plays to us or not. */
struct player {
    /* A playback stream's ports copy the sink's. Only its format tells what it sends. */
    struct layout format;
    bool format_known, format_final;
    struct app_quirks quirks;

    /* Where its links go: a bit for each kind of channel, and for those that can carry its sound.
     */
    uint64_t linked, heard;
    bool plays_wide, plays_elsewhere;

    struct layout layout; /* empty unless it is ours */
    bool belongs_wide;
    bool is_widened;    /* to all of its input's channels */
    float monitor_gain; /* the audio side's */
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

static uint64_t channel_bits(const struct layout *layout)
{
    uint64_t bits = 0;
    for (unsigned c = 0; c < layout->count; c++)
        bits |= UINT64_C(1) << layout->channels[c];
    return bits;
}

/* The session manager may give an input other ports than we asked for, as its mono setting does. */
static struct layout layout_of_ports(const struct object *input)
{
    const char *names[MOST_CHANNELS] = {0};
    const struct object *port;
    struct layout layout = {0};
    unsigned count = 0;
    spa_list_for_each (port, &input->graph->objects[OBJECT_PORT], link)
        if (port->node_id == input->id && port->is_input && port->index < MOST_CHANNELS)
            names[port->index] = pw_properties_get(port->props, PW_KEY_AUDIO_CHANNEL);
    bool are_known = true;
    for (; count < MOST_CHANNELS && names[count]; count++)
        are_known &= layout_add_named(&layout, names[count]);
    if (!are_known && !layout_standard(&layout, count))
        layout_standard(&layout, EARS);
    return layout;
}

struct link_end {
    struct player *player; /* at its start, or NULL */
    int input;             /* or INPUTS if it leads elsewhere */
    uint32_t port;
    int channel; /* the port's, or -1 */
};

static struct link_end follow_link(const struct apps *apps, const struct object *link)
{
    const struct object *from = graph_find(apps->graph, OBJECT_NODE, link->node_id),
                        *to = graph_find(apps->graph, OBJECT_PORT, link->to_port_id);
    struct link_end end = {from && from->id != apps->node_ids[INPUT_WIDE] ? from->owner : NULL, 0,
                           to ? to->index : NO_ID, -1};
    while (end.input < INPUTS && link->to_node_id != apps->node_ids[end.input])
        end.input++;
    if (end.input < INPUTS && end.port < apps->layouts[end.input].count)
        end.channel = (int)apps->layouts[end.input].channels[end.port];
    return end;
}

/* Such a port only copies one of ours, for a channel that the app does not send. */
static bool is_padding(const struct object *link, const struct link_end *end)
{
    const struct object *from = graph_find(link->graph, OBJECT_PORT, link->from_port_id);
    return end->player->format.count && layout_find(&end->player->format, end->channel) < 0 &&
           strcmp(object_property(from, PW_KEY_AUDIO_CHANNEL),
                  channel_name((otolith_channel)end->channel)) == 0;
}

/* Returns how many links lead to us. */
static size_t trace_links(const struct apps *apps)
{
    const struct object *node, *link;
    size_t count = 0;
    FOR_EACH_PLAYER (node, player, apps)
        player->linked = player->heard = player->plays_wide = player->plays_elsewhere = false;
    spa_list_for_each (link, &apps->graph->objects[OBJECT_LINK], link) {
        const struct link_end end = follow_link(apps, link);
        if (end.player)
            end.player->plays_elsewhere |= end.input == INPUTS;
        if (!end.player || end.channel < 0)
            continue;
        end.player->plays_wide |= end.input == INPUT_WIDE;
        end.player->linked |= UINT64_C(1) << end.channel;
        end.player->heard |= (uint64_t)!is_padding(link, &end) << end.channel;
        count++;
    }
    return count;
}

/* A mono app is on several of the sink's ports, and the first of them is played. */
static int channel_of(const struct link_end *end)
{
    if (is_mono(&end->player->layout))
        return end->channel == __builtin_ctzll(end->player->linked) ? 0 : -1;
    return layout_find(&end->player->layout, end->channel);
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
            *player->planned =
                (struct plan_stream){player->handle, .monitor_gain = &player->monitor_gain};
    }
    spa_list_for_each (link, &apps->graph->objects[OBJECT_LINK], link) {
        const struct link_end end = follow_link(apps, link);
        const int channel =
            end.player && end.player->planned && end.channel >= 0 ? channel_of(&end) : -1;
        const struct link_sound *sound =
            channel < 0 ? NULL : links_find(&apps->links[end.input], end.port, link->from_port_id);
        if (sound)
            plan_add_feed(plan, end.player->planned, (unsigned)channel, sound,
                          &apps->layouts[INPUT_SINK]);
    }
    for (uint32_t port = 0; plan && port < OTOLITH_MAX_CHANNELS; port++) {
        const struct link_sound *sound = links_find_monitor(&apps->links[INPUT_SINK], port);
        plan->monitor[port] = sound ? *sound : (struct link_sound){0};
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
    player->monitor_gain = NAN;
    if ((player->stream = app_add_stream(node, layout, apps->host)))
        player->layout = *layout;
}

/* What has no format, such as a JACK client, is stereo until a link says otherwise. */
static struct layout choose_layout(const struct apps *apps, const struct object *node,
                                   struct player *player)
{
    const struct layout *input = &apps->layouts[player->plays_wide || player->belongs_wide];
    struct layout own = player->format;
    if (!object_is_playback(node))
        layout_standard(&own, EARS);
    const bool is_whole = own.count && !(channel_bits(&own) & ~channel_bits(input));
    player->is_widened |= (player->heard & ~channel_bits(&own)) != 0;
    return is_mono(&own) || (is_whole && !player->is_widened) ? own : *input;
}

static bool is_meant_for_us(const struct object *node, const struct our_nodes *ours)
{
    const struct object *target = stream_own_target(node);
    return target ? target == ours->inputs[INPUT_SINK] : ours->is_in_front;
}

/* Being ready before the session manager links an app keeps its first sound from being lost. */
static bool is_expected(const struct object *node, const struct our_nodes *ours)
{
    return object_is_playback(node) && spa_atob(object_property(node, PW_KEY_NODE_AUTOCONNECT)) &&
           is_meant_for_us(node, ours);
}

/* A stream goes to the wide input if that has a channel of its own which the sink lacks. */
static void choose_input(const struct apps *apps, struct object *node, struct player *player,
                         const struct our_nodes *ours)
{
    const uint64_t gained = channel_bits(&player->format) &
                            channel_bits(&apps->layouts[INPUT_WIDE]) &
                            ~channel_bits(&apps->layouts[INPUT_SINK]);
    player->belongs_wide =
        gained && stream_is_app(node) && stream_can_move(node) && is_meant_for_us(node, ours);
    if (stream_is_app(node) && (!player->belongs_wide || quirk_is_safe_to_move(node)))
        node_set_pin(node, player->belongs_wide
                               ? object_property(ours->inputs[INPUT_WIDE], PW_KEY_NODE_NAME)
                               : "");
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

/* Our own sound is never played again, whatever brings it back. */
double apps_update(struct apps *apps, const struct our_nodes *ours)
{
    struct object *node;
    double ask_again_at = INFINITY;
    for (int input = 0; input < INPUTS; input++) {
        const struct object *own = ours->inputs[input];
        apps->node_ids[input] = own ? own->id : NO_ID;
        apps->layouts[input] = own ? layout_of_ports(own) : (struct layout){0};
    }
    apps->any_is_running = apps->any_is_wide = false;
    trace_links(apps);
    graph_trace_from(apps->graph, ours->entry);
    FOR_EACH_PLAYER (node, player, apps) {
        const bool is_linked = player->linked || player->plays_elsewhere;
        const bool is_ours = !node_is_downstream(node) &&
                             (player->linked || (!is_linked && is_expected(node, ours)));
        choose_input(apps, node, player, ours);
        if (object_is_playback(node) &&
            quirk_needs_relinking(&player->quirks, is_linked, is_ours, &ask_again_at))
            graph_ask_for_links(apps->graph, ours->filter->id);
        /* Between two sinks, WirePlumber 0.5 replaces the app's ports. It takes any change of the
         * app's Props as the sign that they are ready, and would link those that are gone. */
        if (is_linked || !player->quirks.was_linked)
            quirk_stop_upmix(&player->quirks, node, is_ours);
        update_stream(apps, node, player, is_ours);
        apps->any_is_running |= is_ours && player->linked && is_running(node);
        apps->any_is_wide |= player->plays_wide;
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
    if (player && player->stream)
        host_set_title(apps->host, player->stream, stream_title(node));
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
