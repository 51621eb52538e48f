#include "quirks.h"

#include <spa/param/props.h>
#include <spa/pod/iter.h>
#include <spa/pod/parser.h>

#include "graph/card.h"
#include "graph/chains.h"
#include "graph/wire.h"
#include "policy/policy.h"

#define UPMIX_KEY "channelmix.upmix"
#define HEADSET_REMARK "plays to a bluez_output."
#define RELINK_SECONDS 0.2

bool quirk_has_wireplumber_0_4(const struct graph *graph)
{
    const struct object *client;
    spa_list_for_each (client, &graph->objects[OBJECT_CLIENT], link)
        if (object_property(client, "wireplumber.daemon")[0] &&
            !object_property(client, PW_KEY_APP_VERSION)[0])
            return true;
    return false;
}

const char *quirk_word_for_passive(void)
{
    return strverscmp(pw_get_library_version(), "1.7") < 0 ? "true" : "follow";
}

void quirk_wake_volume(const struct object *sink)
{
    node_set_switch(sink, "monitor.channel-volumes", false);
}

/* Our value may overtake a newer one of WirePlumber's, and is then replaced by what that was. */
void quirk_show_headset(struct graph *graph, const char *sink_name, bool plays_to_bluetooth)
{
    const bool is_wanted = plays_to_bluetooth && strcmp(graph->chosen_sink, sink_name) == 0;
    if (!graph->reread && strcmp(graph->default_sink, sink_name) == 0 &&
        graph_find_sink(graph, graph->chosen_sink) &&
        is_wanted != graph_default_has_remark(graph, HEADSET_REMARK))
        graph_rewrite_default(graph, graph->chosen_sink, is_wanted ? HEADSET_REMARK : "");
}

void quirk_refuse_strays(struct graph *graph)
{
    struct object *node;
    spa_list_for_each (node, &graph->objects[OBJECT_NODE], link)
        if (!node->is_refused && (node->is_refused = stream_is_stray(node)))
            pw_registry_destroy(graph->registry, node->id);
}

void quirk_undo_feedback(const struct object *chain, const struct object *filter)
{
    struct graph *graph = chain->graph;
    struct object *link;
    if (node_plays_to(filter, chain))
        return;
    graph_trace_from(graph, chain);
    spa_list_for_each (link, &graph->objects[OBJECT_LINK], link) {
        const struct object *from = graph_find(graph, OBJECT_NODE, link->node_id);
        if (spa_atob(object_property(link, PW_KEY_LINK_FEEDBACK)) && from &&
            node_is_downstream(from))
            link_remake(link);
    }
}

static bool is_pulse_client(const struct object *app)
{
    return strcmp(object_property(app, PW_KEY_CLIENT_API), "pipewire-pulse") == 0;
}

bool quirk_is_safe_to_move(const struct object *app)
{
    return app->state == PW_NODE_STATE_RUNNING &&
           (!is_pulse_client(app) || object_property(app, "pulse.attr.tlength")[0]);
}

struct layout quirk_true_layout(const struct object *app, const struct layout *layout)
{
    struct layout right, labelled;
    layout_standard(&right, 8);
    labelled = right;
    labelled.channels[6] = OTOLITH_FRONT_LEFT_OF_CENTRE;
    labelled.channels[7] = OTOLITH_FRONT_RIGHT_OF_CENTRE;
    return layout_same_channels(layout, &labelled) && is_pulse_client(app) ? right : *layout;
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

void quirks_read_props(struct app_quirks *quirks, const struct spa_pod *props)
{
    const struct spa_pod_prop *list = spa_pod_find_prop(props, NULL, SPA_PROP_params);
    struct spa_pod_parser parser;
    struct spa_pod_frame frame;
    if (!list || quirks->upmix_known)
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
            quirks->upmix_known = spa_pod_get_bool(value, &is_on) >= 0;
        has_effect |= makes_channels(key, value);
    }
    quirks->upmixes = is_on && has_effect;
}

void quirk_stop_upmix(struct app_quirks *quirks, const struct object *app, bool stops)
{
    if (quirks->upmixes && quirks->upmix_stopped != stops)
        node_set_switch(app, UPMIX_KEY, !stops);
    quirks->upmix_stopped = quirks->upmixes && stops;
}

bool quirk_needs_relinking(struct app_quirks *quirks, bool is_linked, bool is_ours,
                           double *ask_again_at)
{
    const double now = clock_seconds();
    quirks->was_linked |= is_linked;
    quirks->last_link_was_to_us = is_linked ? is_ours : quirks->last_link_was_to_us;
    if (is_linked || !quirks->was_linked || !(is_ours || quirks->last_link_was_to_us)) {
        quirks->relink_at = 0;
        return false;
    }
    quirks->relink_at = quirks->relink_at > 0 ? quirks->relink_at : now + RELINK_SECONDS;
    if (waits_until(quirks->relink_at, now, ask_again_at))
        return false;
    quirks->relink_at = INFINITY;
    return true;
}
