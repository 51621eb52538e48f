/* The graph's mirror of the session manager's defaults.
 *
 * While any client is binding to a metadata object, PipeWire tells its changes to that client
 * alone, and the others never hear of them. Most programs bind as they connect. So after one has
 * connected, we bind anew and compare.
 */
#include "graph/defaults.h"

#include <cjson/cJSON.h>

#include "graph/pins.h"

/* The mark is white space inside the value, which no reader of JSON minds. */
#define MARK "\t"
#define PAUSED_KEY "otolith.paused"
/* Our binding hides changes from others too, so it waits until a brief client's are over, and until
 * the session manager has passed on our own. */
#define REREAD_SECONDS 0.2
/* After this, there really is no default. */
#define LATE_SECONDS 2.0

static const char *const keys[] = {PAUSED_KEY, CHOSEN_SINK_KEY, DEFAULT_SINK_KEY};

/* A NULL key stands for all. */
static void take(struct graph *graph, const char *key, const char *value)
{
    cJSON *json = value ? cJSON_Parse(value) : NULL;
    const char *name = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(json, "name"));
    if (!key || strcmp(key, DEFAULT_SINK_KEY) == 0)
        format_text(graph->default_sink, NODE_NAME_SIZE, "%s", name ? name : "");
    if (!key || strcmp(key, CHOSEN_SINK_KEY) == 0)
        format_text(graph->chosen_sink, NODE_NAME_SIZE, "%s", name ? name : "");
    if (!key || strcmp(key, PAUSED_KEY) == 0)
        format_text(graph->paused, sizeof graph->paused, "%s", value ? value : "");
    cJSON_Delete(json);
    if (spa_streq(key, CHOSEN_SINK_KEY)) {
        graph->choice_is_marked = value && spa_strstartswith(value, "{" MARK);
        NOTIFY(graph, chosen);
    }
    NOTIFY(graph, changed);
}

static int on_metadata(void *data, uint32_t subject, const char *key, const char *type,
                       const char *value)
{
    struct graph *graph = data;
    if (subject != PW_ID_CORE)
        return pins_on_metadata(graph, subject, key, type, value);
    struct pw_properties *values = graph->reread ? graph->reread : graph->heard;
    if (key)
        pw_properties_set(values, key, value);
    else
        pw_properties_clear(values);
    if (!graph->reread)
        take(graph, key, value);
    return 0;
}

void graph_choose_sink(struct graph *graph, const char *name, bool marked)
{
    cJSON *json = cJSON_CreateString(name);
    char *quoted = cJSON_PrintUnformatted(json), value[8 * NODE_NAME_SIZE];
    if (graph->defaults && quoted &&
        format_text(value, sizeof value, "{%s\"name\":%s}", marked ? MARK : "", quoted))
        pw_metadata_set_property(graph->defaults, PW_ID_CORE, CHOSEN_SINK_KEY,
                                 name[0] ? "Spa:String:JSON" : NULL, name[0] ? value : NULL);
    graph->written_at = clock_seconds();
    cJSON_free(quoted);
    cJSON_Delete(json);
}

void graph_rewrite_default(struct graph *graph, const char *name, const char *remark)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "name", name);
    if (remark[0])
        cJSON_AddStringToObject(json, "remark", remark);
    char *value = cJSON_PrintUnformatted(json);
    if (graph->defaults && value) {
        pw_metadata_set_property(graph->defaults, PW_ID_CORE, DEFAULT_SINK_KEY, "Spa:String:JSON",
                                 value);
        on_metadata(graph, PW_ID_CORE, DEFAULT_SINK_KEY, NULL, value);
    }
    cJSON_free(value);
    cJSON_Delete(json);
}

bool graph_default_has_remark(const struct graph *graph, const char *remark)
{
    const char *value = graph->heard ? pw_properties_get(graph->heard, DEFAULT_SINK_KEY) : NULL;
    return value && strstr(value, remark);
}

void graph_pause_sink(struct graph *graph, const struct object *sink)
{
    if (graph->defaults && (sink || graph->paused[0]))
        pw_metadata_set_property(graph->defaults, PW_ID_CORE, PAUSED_KEY, NULL,
                                 sink ? object_property(sink, PW_KEY_OBJECT_SERIAL) : NULL);
}

void graph_ask_for_links(struct graph *graph, uint32_t unmanaged_node_id)
{
    if (!graph->defaults)
        return;
    pw_metadata_set_property(graph->defaults, unmanaged_node_id, PW_KEY_TARGET_OBJECT, "Spa:Id",
                             "-1");
    pw_metadata_set_property(graph->defaults, unmanaged_node_id, PW_KEY_TARGET_OBJECT, NULL, NULL);
}

static void bind_metadata(struct graph *graph)
{
    static const struct pw_metadata_events events = {PW_VERSION_METADATA_EVENTS,
                                                     .property = on_metadata};
    struct pw_metadata *metadata = pw_registry_bind(
        graph->registry, graph->defaults_id, PW_TYPE_INTERFACE_Metadata, PW_VERSION_METADATA, 0);
    if (!metadata)
        return;
    if (graph->defaults) {
        spa_hook_remove(&graph->metadata_listener);
        pw_proxy_destroy((struct pw_proxy *)graph->defaults);
    }
    graph->defaults = metadata;
    pw_proxy_add_object_listener((struct pw_proxy *)metadata, &graph->metadata_listener, &events,
                                 graph);
}

void defaults_open(struct graph *graph, uint32_t id, const struct spa_dict *props)
{
    if (graph->heard || !spa_streq(spa_dict_lookup(props, PW_KEY_METADATA_NAME), "default") ||
        !(graph->heard = pw_properties_new(NULL, NULL)))
        return;
    graph->defaults_id = id;
    graph->read_at = clock_seconds();
    bind_metadata(graph);
}

void defaults_close(struct graph *graph)
{
    pw_properties_free(graph->heard);
    pw_properties_free(graph->reread);
    graph->heard = graph->reread = NULL;
    if (!graph->defaults)
        return;
    spa_hook_remove(&graph->metadata_listener);
    pw_proxy_destroy((struct pw_proxy *)graph->defaults);
    graph->defaults = NULL;
    graph->default_sink[0] = graph->chosen_sink[0] = '\0';
    struct object *node;
    spa_list_for_each (node, &graph->objects[OBJECT_NODE], link)
        pw_properties_clear(node->metadata);
}

bool graph_check_defaults(struct graph *graph)
{
    const double now = clock_seconds();
    if (!graph->defaults || graph->read_at >= graph->doubted_at + REREAD_SECONDS) {
        graph->reread_due = 0;
        return false;
    }
    if (graph->reread_due == 0)
        graph->reread_due = graph->doubted_at + REREAD_SECONDS;
    if (!graph->reread && now >= fmax(graph->reread_due, graph->written_at + REREAD_SECONDS) &&
        (graph->reread = pw_properties_new(NULL, NULL))) {
        graph->read_at = now;
        graph->reread_due = now + REREAD_SECONDS;
        bind_metadata(graph);
        graph->reread_sequence = pw_core_sync(graph->core, PW_ID_CORE, 0);
    }
    return true;
}

/* The daemon holds a client's requests back until the session manager has answered its binding, so
 * a round trip should end after the defaults have come. But a change of the client's permissions
 * lets them go too, and WirePlumber 0.5.18 makes one for each new client. The defaults come all at
 * once, and where there is a sink they name one. */
bool defaults_are_late(const struct graph *graph)
{
    return graph->defaults && graph_has_sinks(graph) &&
           !pw_properties_get(graph->reread ? graph->reread : graph->heard, DEFAULT_SINK_KEY) &&
           clock_seconds() < graph->read_at + LATE_SECONDS;
}

void defaults_on_done(struct graph *graph, int sequence)
{
    if (!graph->reread || sequence != graph->reread_sequence)
        return;
    if (defaults_are_late(graph)) {
        graph->reread_sequence = pw_core_sync(graph->core, PW_ID_CORE, 0);
        return;
    }
    struct pw_properties *before = graph->heard;
    graph->heard = graph->reread;
    graph->reread = NULL;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *value = pw_properties_get(graph->heard, keys[i]);
        if (!spa_streq(value, pw_properties_get(before, keys[i])))
            take(graph, keys[i], value);
    }
    pw_properties_free(before);
    NOTIFY(graph, changed);
}
