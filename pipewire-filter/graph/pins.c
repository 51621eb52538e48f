#include "graph/pins.h"

#include <cjson/cJSON.h>

#include "graph/defaults.h"

#define PIN_KEY "otolith.pin" /* in a node's `metadata`; it is also the type of what we write */
#define OLD_TARGET_KEY "target.node"
#define SMART_KEY "filter.smart"
#define SMART_TARGET_KEY "filter.smart.target"

/* The metadata wins over the node's property. NULL if neither has it. */
static const char *told(const struct object *node, const char *key)
{
    const char *value = pw_properties_get(node->metadata, key);
    return value ? value : pw_properties_get(node->props, key);
}

const struct object *stream_own_target(const struct object *stream)
{
    const struct {
        const struct pw_properties *source;
        const char *key, *number_key;
    } ways[] = {{stream->metadata, PW_KEY_TARGET_OBJECT, PW_KEY_OBJECT_SERIAL},
                {stream->metadata, OLD_TARGET_KEY, PW_KEY_OBJECT_ID},
                {stream->props, PW_KEY_TARGET_OBJECT, PW_KEY_OBJECT_SERIAL},
                {stream->props, "node.target", PW_KEY_OBJECT_ID}};
    const struct object *node;
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        const char *target = pw_properties_get(ways[i].source, ways[i].key);
        if (!target || !target[0])
            continue;
        spa_list_for_each (node, &stream->graph->objects[OBJECT_NODE], link)
            if (object_is_sink(node) &&
                (strcmp(object_property(node, PW_KEY_NODE_NAME), target) == 0 ||
                 strcmp(object_property(node, PW_KEY_OBJECT_PATH), target) == 0 ||
                 strcmp(object_property(node, ways[i].number_key), target) == 0))
                return node;
        break;
    }
    return NULL;
}

bool stream_can_move(const struct object *stream)
{
    return stream->graph->defaults && object_is_playback(stream) &&
           spa_atob(object_property(stream, PW_KEY_NODE_AUTOCONNECT)) &&
           !spa_atob(object_property(stream, PW_KEY_NODE_DONT_RECONNECT)) &&
           !spa_atob(object_property(stream, "node.dont-move")) &&
           !spa_atob(object_property(stream, "node.dont-fallback"));
}

bool sink_is_smart(const struct object *sink)
{
    return sink->graph->filters && object_is_sink(sink) && spa_atob(told(sink, SMART_KEY)) &&
           !spa_atob(told(sink, SMART_KEY ".disabled"));
}

bool smart_sink_has_no_target(const struct object *sink)
{
    return sink_is_smart(sink) && !told(sink, SMART_TARGET_KEY);
}

const char *node_pin(const struct object *node)
{
    const char *name = pw_properties_get(node->metadata, PIN_KEY);
    return name ? name : "";
}

static void pin_filter(const struct object *sink, const char *name)
{
    cJSON *rule = cJSON_CreateObject();
    cJSON_AddStringToObject(rule, PW_KEY_NODE_NAME, name);
    char *value = name[0] ? cJSON_PrintUnformatted(rule) : NULL;
    pw_metadata_set_property(sink->graph->filters, sink->id, SMART_TARGET_KEY,
                             value ? PIN_KEY : NULL, value);
    cJSON_free(value);
    cJSON_Delete(rule);
}

/* The mirror does not wait for the echo, which PipeWire may lose. */
void node_set_pin(struct object *node, const char *name)
{
    struct graph *graph = node->graph;
    const bool is_filter = object_is_sink(node);
    if (strcmp(node_pin(node), name) == 0 || !(is_filter ? graph->filters : graph->defaults))
        return;
    const char *displaced = pw_properties_get(node->metadata, PW_KEY_TARGET_OBJECT);
    if (is_filter)
        pin_filter(node, name);
    else if (name[0])
        pw_metadata_set_property(graph->defaults, node->id, PW_KEY_TARGET_OBJECT, PIN_KEY, name);
    else
        pw_metadata_set_property(graph->defaults, node->id, PW_KEY_TARGET_OBJECT,
                                 displaced ? "Spa:Id" : NULL, displaced);
    pw_properties_set(node->metadata, PIN_KEY, name[0] ? name : NULL);
    graph->written_at = clock_seconds();
}

void graph_clear_pins(struct graph *graph)
{
    struct object *node;
    spa_list_for_each (node, &graph->objects[OBJECT_NODE], link)
        node_set_pin(node, "");
}

int pins_on_metadata(void *data, uint32_t node_id, const char *key, const char *type,
                     const char *value)
{
    struct graph *graph = data;
    struct object *node = graph_find(graph, OBJECT_NODE, node_id);
    if (!node)
        return 0;
    const bool is_pin = value && spa_streq(type, PIN_KEY);
    cJSON *rule = is_pin && object_is_sink(node) ? cJSON_Parse(value) : NULL;
    if (rule)
        value = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(rule, PW_KEY_NODE_NAME));
    if (spa_streq(key, PW_KEY_TARGET_OBJECT) || spa_streq(key, SMART_TARGET_KEY))
        pw_properties_set(node->metadata, PIN_KEY, is_pin ? value : NULL);
    if (!key)
        pw_properties_clear(node->metadata);
    else if (!is_pin)
        pw_properties_set(node->metadata, key, value);
    cJSON_Delete(rule);
    NOTIFY(graph, changed);
    return 0;
}

void pins_open(struct graph *graph, uint32_t id, const struct spa_dict *props)
{
    static const struct pw_metadata_events events = {PW_VERSION_METADATA_EVENTS,
                                                     .property = pins_on_metadata};
    if (graph->filters || !spa_streq(spa_dict_lookup(props, PW_KEY_METADATA_NAME), "filters"))
        return;
    graph->filters_id = id;
    graph->filters =
        pw_registry_bind(graph->registry, id, PW_TYPE_INTERFACE_Metadata, PW_VERSION_METADATA, 0);
    if (graph->filters)
        pw_proxy_add_object_listener((struct pw_proxy *)graph->filters, &graph->filters_listener,
                                     &events, graph);
}

void pins_close(struct graph *graph)
{
    if (!graph->filters)
        return;
    spa_hook_remove(&graph->filters_listener);
    pw_proxy_destroy((struct pw_proxy *)graph->filters);
    graph->filters = NULL;
}
