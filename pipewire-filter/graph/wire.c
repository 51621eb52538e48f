#include "graph/wire.h"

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
    struct pw_properties *props =
        from && to ? pw_properties_new(PW_KEY_LINK_PASSIVE, passive ? "true" : "false", NULL)
                   : NULL;
    if (!props)
        return false;
    pw_properties_setf(props, PW_KEY_LINK_OUTPUT_NODE, "%u", from->node_id);
    pw_properties_setf(props, PW_KEY_LINK_OUTPUT_PORT, "%u", from->id);
    pw_properties_setf(props, PW_KEY_LINK_INPUT_NODE, "%u", to->node_id);
    pw_properties_setf(props, PW_KEY_LINK_INPUT_PORT, "%u", to->id);
    *wire = (struct wire){.graph = from->graph, .from_serial = from_serial, .to_serial = to_serial};
    wire->proxy = pw_core_create_object(from->graph->core, "link-factory", PW_TYPE_INTERFACE_Link,
                                        PW_VERSION_LINK, &props->dict, 0);
    if (wire->proxy)
        pw_proxy_add_listener(wire->proxy, &wire->listener, &events, wire);
    pw_properties_free(props);
    return true;
}
