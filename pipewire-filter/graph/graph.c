#include "graph/graph.h"

#include "graph/card.h"
#include "graph/defaults.h"
#include "graph/pins.h"

const char *object_property(const struct object *object, const char *key)
{
    const char *value = object ? pw_properties_get(object->props, key) : NULL;
    return value ? value : "";
}

uint32_t object_number(const struct object *object, const char *key)
{
    return object ? pw_properties_get_uint32(object->props, key, NO_ID) : NO_ID;
}

bool object_is_sink(const struct object *node)
{
    const char *class = object_property(node, PW_KEY_MEDIA_CLASS);
    return strcmp(class, "Audio/Sink") == 0 || strcmp(class, "Audio/Duplex") == 0;
}

bool object_is_playback(const struct object *node)
{
    return strcmp(object_property(node, PW_KEY_MEDIA_CLASS), "Stream/Output/Audio") == 0;
}

bool object_is_otolith(const struct object *node)
{
    return spa_atob(object_property(node, "otolith.sink"));
}

/* Ids are small, since PipeWire uses each again as soon as it can. */
static struct object **slot_of(const struct graph *graph, uint32_t id)
{
    return id < pw_array_get_len(&graph->by_id, struct object *)
               ? pw_array_get_unchecked(&graph->by_id, id, struct object *)
               : NULL;
}

struct object *graph_find(const struct graph *graph, enum object_kind kind, uint32_t id)
{
    struct object **slot = slot_of(graph, id);
    return slot && *slot && (*slot)->kind == kind ? *slot : NULL;
}

struct object *node_client(const struct object *node)
{
    return graph_find(node->graph, OBJECT_CLIENT, object_number(node, PW_KEY_CLIENT_ID));
}

struct object *graph_find_sink(const struct graph *graph, const char *name)
{
    struct object *node;
    spa_list_for_each (node, &graph->objects[OBJECT_NODE], link)
        if (object_is_sink(node) && strcmp(object_property(node, PW_KEY_NODE_NAME), name) == 0)
            return node;
    return NULL;
}

bool graph_has_sinks(const struct graph *graph)
{
    const struct object *node;
    spa_list_for_each (node, &graph->objects[OBJECT_NODE], link)
        if (object_is_sink(node))
            return true;
    return false;
}

struct object *node_find_port(const struct object *node, bool is_input, const char *key,
                              const char *value)
{
    struct object *port;
    if (!node)
        return NULL;
    spa_list_for_each (port, &node->graph->objects[OBJECT_PORT], link)
        if (port->node_id == node->id && port->is_input == is_input &&
            strcmp(object_property(port, key), value) == 0)
            return port;
    return NULL;
}

static void on_node_info(void *data, const struct pw_node_info *info)
{
    struct object *node = data;
    node->state = info->state;
    if (info->change_mask & PW_NODE_CHANGE_MASK_PROPS) {
        pw_properties_update(node->props, info->props);
        node->described = true;
        NOTIFY(node->graph, described, node);
    }
    NOTIFY(node->graph, changed);
}

static void on_param(void *data, int sequence, uint32_t id, uint32_t index, uint32_t next,
                     const struct spa_pod *param)
{
    (void)sequence;
    (void)next;
    struct object *node = data;
    if (param && (node->kind == OBJECT_CARD || object_is_sink(node))) {
        card_take_param(node, id, param);
        NOTIFY(node->graph, changed);
    }
    /* The first format is the preferred one. Other kinds may start at any index. */
    if (param && (index == 0 || id != SPA_PARAM_EnumFormat))
        NOTIFY(node->graph, param, node, id, param);
}

static void on_client_info(void *data, const struct pw_client_info *info)
{
    struct object *client = data;
    if (info->props)
        pw_properties_update(client->props, info->props);
}

static void on_link_info(void *data, const struct pw_link_info *info)
{
    struct object *link = data;
    if (info->props && pw_properties_update(link->props, info->props) > 0)
        NOTIFY(link->graph, changed);
}

static void on_card_info(void *data, const struct pw_device_info *info)
{
    struct object *card = data;
    if (info->change_mask & PW_DEVICE_CHANGE_MASK_PROPS)
        pw_properties_update(card->props, info->props);
    /* A subscription brings no news from a card that lives in another process, as most do. */
    for (uint32_t i = 0; info->change_mask & PW_DEVICE_CHANGE_MASK_PARAMS && i < info->n_params;
         i++)
        if (info->params[i].flags & SPA_PARAM_INFO_READ)
            card_read_param(card, info->params[i].id);
    NOTIFY(card->graph, changed);
}

static void bind_object(struct object *object, const char *type)
{
    static const struct pw_client_events client_events = {PW_VERSION_CLIENT_EVENTS,
                                                          .info = on_client_info};
    static const struct pw_node_events node_events = {PW_VERSION_NODE_EVENTS, .info = on_node_info,
                                                      .param = on_param};
    static const struct pw_device_events card_events = {PW_VERSION_DEVICE_EVENTS,
                                                        .info = on_card_info, .param = on_param};
    static const struct pw_link_events link_events = {PW_VERSION_LINK_EVENTS, .info = on_link_info};
    static const void *const events[OBJECT_KINDS] = {&client_events, &node_events, &card_events,
                                                     NULL, &link_events};
    static const uint32_t versions[OBJECT_KINDS] = {PW_VERSION_CLIENT, PW_VERSION_NODE,
                                                    PW_VERSION_DEVICE, 0, PW_VERSION_LINK};
    uint32_t volume[] = {SPA_PARAM_Props};
    object->proxy =
        pw_registry_bind(object->graph->registry, object->id, type, versions[object->kind], 0);
    if (!object->proxy)
        return;
    pw_proxy_add_object_listener(object->proxy, &object->listener, events[object->kind], object);
    if (object_is_sink(object))
        pw_node_subscribe_params((struct pw_node *)object->proxy, volume, COUNT_OF(volume));
}

static void describe(struct object *object, const char *type)
{
    const bool is_link = object->kind == OBJECT_LINK;
    object->node_id = object_number(object, is_link ? PW_KEY_LINK_OUTPUT_NODE : PW_KEY_NODE_ID);
    object->to_node_id = object_number(object, PW_KEY_LINK_INPUT_NODE);
    object->from_port_id = object_number(object, PW_KEY_LINK_OUTPUT_PORT);
    object->to_port_id = object_number(object, PW_KEY_LINK_INPUT_PORT);
    object->index = object_number(object, PW_KEY_PORT_ID);
    object->is_input = strcmp(object_property(object, PW_KEY_PORT_DIRECTION), "in") == 0;

    if (object->kind == OBJECT_CLIENT ||
        (object->kind == OBJECT_CARD &&
         strcmp(object_property(object, PW_KEY_MEDIA_CLASS), "Audio/Device") == 0) ||
        object->kind == OBJECT_NODE ||
        (is_link && !object_is_playback(graph_find(object->graph, OBJECT_NODE, object->node_id))))
        bind_object(object, type);
}

static void on_global(void *data, uint32_t id, uint32_t permissions, const char *type,
                      uint32_t version, const struct spa_dict *props)
{
    (void)permissions;
    (void)version;
    static const char *const types[OBJECT_KINDS] = {
        PW_TYPE_INTERFACE_Client, PW_TYPE_INTERFACE_Node, PW_TYPE_INTERFACE_Device,
        PW_TYPE_INTERFACE_Port, PW_TYPE_INTERFACE_Link};
    struct graph *graph = data;
    if (props && strcmp(type, PW_TYPE_INTERFACE_Metadata) == 0) {
        defaults_open(graph, id, props);
        pins_open(graph, id, props);
    }
    enum object_kind kind = 0;
    while (kind < OBJECT_KINDS && strcmp(type, types[kind]) != 0)
        kind++;
    for (struct object **slot;
         !slot_of(graph, id) && (slot = pw_array_add(&graph->by_id, sizeof(struct object *)));)
        *slot = NULL;
    struct object *object =
        kind < OBJECT_KINDS && props && slot_of(graph, id) ? calloc(1, sizeof *object) : NULL;
    if (!object)
        return;
    if (!(object->props = pw_properties_new_dict(props)) ||
        (kind == OBJECT_NODE && !(object->metadata = pw_properties_new(NULL, NULL)))) {
        pw_properties_free(object->props);
        free(object);
        return;
    }
    *slot_of(graph, id) = object;
    object->graph = graph;
    object->id = id;
    object->kind = kind;
    object->born_at = clock_seconds();
    if (kind == OBJECT_CLIENT)
        graph->doubted_at = object->born_at;
    spa_list_append(&graph->objects[kind], &object->link);
    describe(object, type);
    NOTIFY(graph, changed);
}

static void remove_object(struct object *object)
{
    NOTIFY(object->graph, removed, object);
    spa_list_remove(&object->link);
    *slot_of(object->graph, object->id) = NULL;
    if (object->proxy) {
        spa_hook_remove(&object->listener);
        pw_proxy_destroy(object->proxy);
    }
    pw_properties_free(object->props);
    pw_properties_free(object->metadata);
    free(object->details);
    free(object);
}

static void on_global_remove(void *data, uint32_t id)
{
    struct graph *graph = data;
    if (id == graph->defaults_id)
        defaults_close(graph);
    if (id == graph->filters_id)
        pins_close(graph);
    if (slot_of(graph, id) && *slot_of(graph, id))
        remove_object(*slot_of(graph, id));
    NOTIFY(graph, changed);
}

static void on_core_done(void *data, uint32_t id, int sequence)
{
    struct graph *graph = data;
    if (id == PW_ID_CORE)
        defaults_on_done(graph, sequence);
    if (id != PW_ID_CORE || sequence != graph->awaited_sequence || graph_is_whole(graph))
        return;
    graph->trips_left -= graph->trips_left > 1 || !defaults_are_late(graph);
    if (graph->trips_left > 0)
        graph->awaited_sequence = pw_core_sync(graph->core, PW_ID_CORE, 0);
    NOTIFY(graph, changed);
}

int graph_open(struct graph *graph, struct pw_core *core, const struct graph_events *events,
               void *context)
{
    static const struct pw_registry_events registry_events = {
        PW_VERSION_REGISTRY_EVENTS, .global = on_global, .global_remove = on_global_remove};
    static const struct pw_core_events core_events = {PW_VERSION_CORE_EVENTS, .done = on_core_done};
    /* The first round trip brings the objects, and the second what binding to them tells. */
    *graph = (struct graph){.core = core, .events = events, .context = context, .trips_left = 2};
    for (enum object_kind kind = 0; kind < OBJECT_KINDS; kind++)
        spa_list_init(&graph->objects[kind]);
    pw_array_init(&graph->by_id, 1024);
    if (!(graph->registry = pw_core_get_registry(core, PW_VERSION_REGISTRY, 0)))
        return -ENOMEM;
    pw_registry_add_listener(graph->registry, &graph->listener, &registry_events, graph);
    pw_core_add_listener(core, &graph->core_listener, &core_events, graph);
    graph->awaited_sequence = pw_core_sync(core, PW_ID_CORE, 0);
    return 0;
}

void graph_close(struct graph *graph)
{
    if (!graph->registry)
        return;
    for (enum object_kind kind = 0; kind < OBJECT_KINDS; kind++) {
        struct object *object, *next;
        spa_list_for_each_safe (object, next, &graph->objects[kind], link)
            remove_object(object);
    }
    pw_array_clear(&graph->by_id);
    defaults_close(graph);
    pins_close(graph);
    spa_hook_remove(&graph->listener);
    spa_hook_remove(&graph->core_listener);
    pw_proxy_destroy((struct pw_proxy *)graph->registry);
    graph->registry = NULL;
}
