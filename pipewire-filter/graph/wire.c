#include "graph/wire.h"

#define REMADE_KEY "otolith.remade"

/* It frees `props`. */
static struct pw_proxy *create_link(const struct object *from, const struct object *to,
                                    struct pw_properties *props)
{
    if (!props)
        return NULL;
    pw_properties_setf(props, PW_KEY_LINK_OUTPUT_NODE, "%u", from->node_id);
    pw_properties_setf(props, PW_KEY_LINK_OUTPUT_PORT, "%u", from->id);
    pw_properties_setf(props, PW_KEY_LINK_INPUT_NODE, "%u", to->node_id);
    pw_properties_setf(props, PW_KEY_LINK_INPUT_PORT, "%u", to->id);
    struct pw_proxy *proxy =
        pw_core_create_object(from->graph->core, "link-factory", PW_TYPE_INTERFACE_Link,
                              PW_VERSION_LINK, &props->dict, 0);
    pw_properties_free(props);
    return proxy;
}

void link_remake(struct object *link)
{
    const struct object *from = graph_find(link->graph, OBJECT_PORT, link->from_port_id),
                        *to = graph_find(link->graph, OBJECT_PORT, link->to_port_id);
    if (!from || !to || link->is_refused || object_property(link, REMADE_KEY)[0])
        return;
    link->is_refused = true;
    pw_registry_destroy(link->graph->registry, link->id);
    struct pw_proxy *proxy = create_link(
        from, to,
        pw_properties_new(PW_KEY_OBJECT_LINGER, "true", REMADE_KEY, "true", PW_KEY_LINK_PASSIVE,
                          object_property(link, PW_KEY_LINK_PASSIVE), NULL));
    if (proxy)
        pw_proxy_destroy(proxy);
}

void wire_cut(struct wire *wire)
{
    if (wire->proxy) {
        spa_hook_remove(&wire->listener);
        pw_proxy_destroy(wire->proxy);
    }
    *wire = (struct wire){0};
}

/* Someone else cut it, or one of its ports went away. */
static void on_wire_removed(void *data)
{
    struct wire *wire = data;
    struct graph *graph = wire->graph;
    wire_cut(wire);
    graph->events->changed(graph->context);
}

/* A link that PipeWire refuses is tried again only when a port changes, or we would spin. Serials
 * tell that, where ids are soon used again. */
bool wire_set(struct wire *wire, const struct object *from, const struct object *to, bool passive)
{
    static const struct pw_proxy_events events = {PW_VERSION_PROXY_EVENTS,
                                                  .removed = on_wire_removed};
    const uint32_t from_serial = object_number(from, PW_KEY_OBJECT_SERIAL);
    const uint32_t to_serial = object_number(to, PW_KEY_OBJECT_SERIAL);
    if (wire->proxy && wire->from_serial == from_serial && wire->to_serial == to_serial)
        return false;
    wire_cut(wire);
    if (!from || !to)
        return false;
    *wire = (struct wire){.graph = from->graph, .from_serial = from_serial, .to_serial = to_serial};
    wire->proxy = create_link(
        from, to, pw_properties_new(PW_KEY_LINK_PASSIVE, passive ? "true" : "false", NULL));
    if (wire->proxy)
        pw_proxy_add_listener(wire->proxy, &wire->listener, &events, wire);
    return true;
}
