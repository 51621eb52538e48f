#include "session.h"

#include "engine/engine.h"
#include "graph/card.h"
#include "graph/chains.h"
#include "graph/outputs.h"
#include "graph/pins.h"
#include "quirks.h"

#define LOOK_AGAIN_SECONDS 0.25

struct session {
    struct surroundings *around;
    struct connection for_graph, for_nodes;
    struct graph graph;
    struct sink sink, wide; /* the second may have no stream */
    struct links links[INPUTS];
    struct wire after_wide; /* it makes the sink run after the wide input */
    struct filter filter;
    struct apps apps;
    struct snapshot snapshot;
    struct policy policy;

    /* What the engine is set for. */
    char target_id[DEVICE_ID_SIZE], chain_name[NODE_NAME_SIZE];
    enum treatment treatment;
    unsigned told_delay_frames;
    char stereo_key[NODE_NAME_SIZE],
        stereo_name[NODE_NAME_SIZE]; /* of the last that got binaural sound */
};

static void wake(void *context)
{
    const struct cycle *cycle = &((struct session *)context)->around->cycle;
    cycle->wake(cycle->context);
}

static void on_described(void *context, struct object *node)
{
    apps_on_described(&((struct session *)context)->apps, node);
}

static void on_param(void *context, struct object *node, uint32_t id, const struct spa_pod *param)
{
    apps_on_param(&((struct session *)context)->apps, node, id, param);
    wake(context);
}

static void on_removed(void *context, struct object *object)
{
    apps_on_removed(&((struct session *)context)->apps, object);
}

/* When there is no room, the oldest goes. */
static void on_chosen(void *context)
{
    struct session *session = context;
    struct snapshot *seen = &session->snapshot;
    const struct graph *graph = &session->graph;
    if (seen->choice_count == MOST_CHOICES)
        memmove(seen->choices, seen->choices + 1, --seen->choice_count * sizeof *seen->choices);
    struct choice *choice = &seen->choices[seen->choice_count++];
    *choice = (struct choice){"", graph->choice_is_marked,
                              !graph_is_whole(graph) || !graph->default_sink[0]};
    memcpy(choice->name, graph->chosen_sink, NODE_NAME_SIZE);
}

/* This cannot wait for the next update, or an app's first cycle might be missed. */
static void on_links_changed(void *context, bool has_ceased)
{
    struct session *session = context;
    apps_offer_plan(&session->apps);
    if (has_ceased)
        cycle_wait(&session->around->cycle);
}

/* One who has asked for fewer channels than 7.1 gets no more. */
static bool open_inputs(struct session *session, struct pw_core *core)
{
    const struct surroundings *around = session->around;
    return sink_create(&session->sink, core, around->enabled.own_volume) >= 0 &&
           links_open(&session->links[INPUT_SINK], core, on_links_changed, session) == 0 &&
           (around->options.layout.count < 8 ||
            (sink_create(&session->wide, core, false) >= 0 &&
             links_open(&session->links[INPUT_WIDE], core, on_links_changed, session) == 0));
}

struct session *session_open(struct surroundings *around)
{
    static const struct graph_events events = {wake, on_described, on_param, on_removed, on_chosen};
    const struct options *options = &around->options;
    struct session *session = calloc(1, sizeof *session);
    if (!session)
        return NULL;
    session->around = around;
    session->sink = (struct sink){options, wake, session, &around->cycle};
    session->wide = (struct sink){options, wake, session};
    session->apps = (struct apps){
        &session->graph, session->links, &around->cycle, around->host, {NO_ID, NO_ID}};
    session->snapshot.arguments = &options->policy;
    session->snapshot.enabled = &around->enabled;
    store_take_enabled(&around->store, &around->enabled);
    policy_start(&session->policy, &around->history, &around->enabled, clock_seconds());

    if (connection_open(&session->for_graph, around->context, options->remote, wake, session) &&
        connection_open(&session->for_nodes, around->context, options->remote, wake, session)) {
        struct pw_core *core = session->for_nodes.core;
        if (graph_open(&session->graph, session->for_graph.core, &events, session) == 0 &&
            open_inputs(session, core) &&
            filter_create(&session->filter, core, options->policy.name, &around->cycle) >= 0)
            return session;
        pw_log_error(
            "otolith: cannot make the nodes; are the client-node and adapter modules loaded?");
    }
    session_close(session, false);
    return NULL;
}

static const struct object *find_input(const struct session *session, const struct sink *input)
{
    return input->stream
               ? graph_find(&session->graph, OBJECT_NODE, pw_stream_get_node_id(input->stream))
               : NULL;
}

/* PipeWire 1.6 can fail our sink for good if the session manager replaces its ports while our link
 * from its monitor is being revived. The node itself is not told. */
static bool has_failed(const struct object *node)
{
    return node && node->state == PW_NODE_STATE_ERROR;
}

bool session_is_lost(const struct session *session)
{
    return has_failed(find_input(session, &session->sink)) ||
           has_failed(find_input(session, &session->wide)) ||
           has_failed(filter_find(&session->filter, &session->graph)) ||
           session->for_graph.is_lost || session->for_nodes.is_lost || session->sink.is_lost ||
           session->wide.is_lost || session->filter.is_lost;
}

static const struct object *node_of(const struct session *session, const struct output *output)
{
    return output ? graph_find(&session->graph, OBJECT_NODE, output->node_id) : NULL;
}

void session_close(struct session *session, bool daemon_stays)
{
    struct surroundings *around = session->around;
    const struct output *hushed = policy_hushed(&session->policy, &session->snapshot);
    if (hushed && node_of(session, hushed))
        sink_set_ears(node_of(session, hushed), &session->policy.volume.hush.volume);
    session->apps.is_closing = daemon_stays;
    if (daemon_stays)
        graph_clear_pins(&session->graph);
    wire_cut(&session->after_wide);
    filter_destroy(&session->filter);
    graph_close(&session->graph);
    cycle_offer(&around->cycle, NULL);
    cycle_wait(&around->cycle);
    for (int input = 0; input < INPUTS; input++)
        links_close(&session->links[input]);
    sink_destroy(&session->wide);
    sink_destroy(&session->sink);
    cycle_clear(&around->cycle);
    connection_close(&session->for_nodes);
    connection_close(&session->for_graph);
    host_set_devices(around->host, NULL, 0);
    host_set_output(around->host, NULL, NULL);
    free(session);
}

static void take_snapshot(struct session *session, const struct object *sink)
{
    struct surroundings *around = session->around;
    struct snapshot *seen = &session->snapshot;
    const struct graph *graph = &session->graph;
    const struct object *card, *chosen = graph_find_sink(graph, graph->chosen_sink);
    store_take_enabled(&around->store, &around->enabled);
    outputs_survey(
        &seen->outputs, graph,
        &(struct claims){named_target(seen->arguments, seen->enabled), &seen->enabled->claimed});
    host_set_devices(around->host, seen->outputs.devices, seen->outputs.count);
    seen->card_count = 0;
    spa_list_for_each (card, &graph->objects[OBJECT_CARD], link)
        if (seen->card_count < MOST_DEVICES)
            seen->card_ids[seen->card_count++] = card->id;

    seen->has_session_manager = graph->defaults != NULL;
    seen->has_wireplumber_0_4 = quirk_has_wireplumber_0_4(graph);
    memcpy(seen->default_sink, graph->default_sink, NODE_NAME_SIZE);
    memcpy(seen->chosen_sink, graph->chosen_sink, NODE_NAME_SIZE);
    seen->is_rereading = graph->reread != NULL;
    seen->other_otolith_is_chosen =
        strcmp(graph->chosen_sink, seen->arguments->name) != 0 && object_is_otolith(chosen);
    seen->has_apps = session->apps.any_is_running;
    seen->apps_stirred_at = session->apps.stirred_at;
    seen->is_paused = strcmp(graph->paused, object_property(sink, PW_KEY_OBJECT_SERIAL)) == 0;
    seen->has_volume = sink_has_volume(&session->sink);
    seen->volume = session->sink.volume;
}

/* While no device is in use, what has been led stays where it is. */
static void apply_pins(struct session *session, const struct actions *actions)
{
    struct object *node;
    if (actions->is_in_front && !actions->target)
        return;
    spa_list_for_each (node, &session->graph.objects[OBJECT_NODE], link) {
        const struct output *to = NULL;
        if (actions->leads_chain && node->id == actions->chain->led_id)
            to = actions->target;
        else if (actions->is_in_front && smart_sink_has_no_target(node) && !sink_is_device(node))
            to = actions_first_sink(actions);
        if (!stream_is_app(node))
            node_set_pin(node, to ? to->device->name : "");
    }
}

static void apply_default(struct session *session, const struct actions *actions)
{
    struct surroundings *around = session->around;
    const struct outputs *outputs = &session->snapshot.outputs;
    if (actions->unpauses)
        graph_pause_sink(&session->graph, NULL);
    quirk_show_headset(&session->graph, around->options.policy.name,
                       session->snapshot.has_wireplumber_0_4 && actions->choice_count == 0 &&
                           (actions->target ? actions->target->bluetooth
                                            : session->policy.follow.in_use.bluetooth));
    for (size_t i = 0; i < actions->choice_count; i++)
        graph_choose_sink(&session->graph, actions->choices[i], true);
    for (size_t i = 0; i < outputs->count; i++)
        if (actions->suspends >> i & 1)
            pw_node_send_command((struct pw_node *)node_of(session, &outputs->list[i])->proxy,
                                 &SPA_NODE_COMMAND_INIT(SPA_NODE_COMMAND_Suspend));
    if (actions->gives_up_on)
        pw_log_warn("otolith: another program keeps making %s the default sink",
                    actions->gives_up_on->device->name);
    if (actions->claims)
        names_push(&around->enabled.claimed, actions->claims->device->id);
    if (actions->saves_history) {
        around->history = session->policy.follow.history;
        store_save_history(&around->store, &around->history);
    }
}

static void apply_volume(struct session *session, const struct actions *actions)
{
    struct surroundings *around = session->around;
    for (int ear = 0; ear < EARS; ear++)
        atomic_store(&around->cycle.gains[ear], actions->gains[ear]);
    if (actions->shows_volume)
        sink_show_volume(&session->sink, actions->volume);
    for (size_t i = 0; i < actions->setting_count; i++)
        sink_set_ears(node_of(session, actions->settings[i].output), &actions->settings[i].volume);
    if (actions->has_merged_own_volume) {
        around->enabled.own_volume = false;
        store_note_merged_volume(&around->store);
    }
}

/* A headset's call profile is another sink, and must not lose the settings of the first. */
static void prepare_for(struct session *session, const struct output *target,
                        const struct output *chain)
{
    struct device device = *target->device;
    if (chain) {
        memcpy(device.chain_name, chain->device->name, NODE_NAME_SIZE);
        memcpy(device.chain_description, chain->device->description, NODE_NAME_SIZE);
    }
    if (session->treatment == TREAT_BINAURAL) {
        memcpy(session->stereo_key, target->key, NODE_NAME_SIZE);
        memcpy(session->stereo_name, device.name, NODE_NAME_SIZE);
    } else if (strcmp(session->stereo_key, target->key) == 0) {
        memcpy(device.stereo_name, session->stereo_name, NODE_NAME_SIZE);
    }
    host_play_to_soon(session->around->host, &device,
                      session->treatment == TREAT_BINAURAL ? PLAYBACK_BINAURAL
                      : session->treatment == TREAT_MONO   ? PLAYBACK_MONO
                                                           : PLAYBACK_PLAIN);
}

/* No device may hear another's correction. So the output is silent from before the engine changes
 * until that is done and the last link to the old device has gone. The sound under way is dropped.
 */
static void apply_route(struct session *session, const struct actions *actions)
{
    struct cycle *cycle = &session->around->cycle;
    struct host *host = session->around->host;
    const struct output *target = actions->target, *in_use = actions->in_use;
    const char *id = target ? target->device->id : "";
    const char *chain_name = actions->chain ? actions->chain->device->name : "";
    if (!actions->entry)
        atomic_store(&cycle->is_heard, false);
    if (strcmp(id, session->target_id) != 0 || strcmp(chain_name, session->chain_name) != 0 ||
        actions->treatment != session->treatment) {
        atomic_store(&cycle->is_heard, false);
        cycle_wait(cycle);
        format_text(session->target_id, DEVICE_ID_SIZE, "%s", id);
        format_text(session->chain_name, NODE_NAME_SIZE, "%s", chain_name);
        session->treatment = actions->treatment;
        if (target)
            prepare_for(session, target, actions->chain);
        atomic_fetch_add(&cycle->switches, 1);
    }
    if (filter_play_to(&session->filter, &session->graph, node_of(session, actions->entry)) &&
        !host_is_preparing(host))
        atomic_store(&cycle->is_heard, actions->entry != NULL);

    const bool is_ours = !in_use || (in_use == target && actions->treatment != TREAT_PLAIN);
    host_set_output(host, in_use ? in_use->device : NULL,
                    !is_ours                           ? "aside"
                    : actions->treatment == TREAT_MONO ? "mono"
                                                       : "binaural");
}

static void tell_of_latency(struct session *session, bool has_new_ports)
{
    struct filter *filter = &session->filter;
    const unsigned frames = engine_delay_frames(session->apps.engine);
    if (!has_new_ports && !filter->has_new_latency && frames == session->told_delay_frames)
        return;
    struct spa_latency_info latency = filter->device_latency;
    latency.min_rate += frames;
    latency.max_rate += frames;
    sink_report_latency(&session->sink, &latency);
    if (session->wide.stream)
        sink_report_latency(&session->wide, &latency);
    filter->has_new_latency = false;
    session->told_delay_frames = frames;
}

/* The device is kept awake until the tail is out. Returns whether that is all that is left. */
static bool tend_nodes(struct session *session, const struct our_nodes *ours)
{
    struct cycle *cycle = &session->around->cycle;
    const struct object *sink = ours->inputs[INPUT_SINK];
    const bool is_awake = session->apps.any_is_running || atomic_load(&cycle->sounding);
    atomic_store(&cycle->kept_awake, is_awake);
    const bool has_new_ports = filter_follow_sink(&session->filter, sink, is_awake);
    if (has_new_ports)
        quirk_wake_volume(sink);
    const bool has_wide_link =
        wire_set(&session->after_wide,
                 session->apps.any_is_wide
                     ? node_find_port(ours->inputs[INPUT_WIDE], false, PW_KEY_PORT_MONITOR, "true")
                     : NULL,
                 node_find_port(sink, true, PW_KEY_PORT_ID, "0"), true);
    if (session->apps.engine)
        tell_of_latency(session, has_new_ports || has_wide_link);
    return is_awake && !session->apps.any_is_running;
}

double session_update(struct session *session)
{
    struct graph *graph = &session->graph;
    struct our_nodes ours = {
        {find_input(session, &session->sink), find_input(session, &session->wide)},
        filter_find(&session->filter, graph)};
    const struct object *sink = ours.inputs[INPUT_SINK];
    if (!sink || !sink->described || !ours.filter || !graph_is_whole(graph))
        return INFINITY;
    bool looks_again = graph_check_defaults(graph);
    looks_again |= cards_check_routes(graph);
    quirk_refuse_strays(graph);

    take_snapshot(session, sink);
    const struct actions actions =
        policy_decide(&session->policy, &session->snapshot, clock_seconds());
    session->snapshot.choice_count = 0;
    apply_volume(session, &actions);
    apply_pins(session, &actions);
    apply_default(session, &actions);
    apply_route(session, &actions);
    for (size_t i = 0; i < session->snapshot.outputs.count; i++)
        if (!session->snapshot.outputs.list[i].safe)
            quirk_undo_feedback(node_of(session, &session->snapshot.outputs.list[i]), ours.filter);

    ours.entry = node_of(session, actions.entry ? actions.entry : actions.chain);
    ours.is_in_front = actions.is_in_front;
    const double ask_again_at = fmin(actions.ask_again_at, apps_update(&session->apps, &ours));
    looks_again |= tend_nodes(session, &ours);
    return looks_again ? fmin(ask_again_at, clock_seconds() + LOOK_AGAIN_SECONDS) : ask_again_at;
}
