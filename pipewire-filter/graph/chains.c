#include "graph/chains.h"

#include "graph/card.h"
#include "graph/pins.h"

#define FOR_EACH(each, graph, kind) spa_list_for_each (each, &(graph)->objects[kind], link)

struct walk {
    struct chain chain;
    bool passes_devices;
    bool has_several_ends;
    unsigned exits;
};

static const char *link_group(const struct object *node)
{
    return object_property(node, PW_KEY_NODE_LINK_GROUP);
}

static bool is_called_virtual(const struct object *node)
{
    return spa_atob(object_property(node, PW_KEY_NODE_VIRTUAL));
}

/* A card that UCM splits gives its sinks a link group too, and so does WirePlumber 0.5.13 to a
 * headset. A null sink that has been given a priority stands for a device. */
bool sink_is_device(const struct object *sink)
{
    return sink_card(sink) || object_property(sink, PW_KEY_DEVICE_API)[0] ||
           (!link_group(sink)[0] && !is_called_virtual(sink) &&
            pw_properties_get_int32(sink->props, PW_KEY_PRIORITY_SESSION, 0) > 0);
}

bool node_is_easyeffects(const struct object *node)
{
    const char *name = object_property(node, PW_KEY_NODE_NAME);
    return strcmp(name, EASYEFFECTS_SINK) == 0 || spa_strstartswith(name, "ee_soe_");
}

bool stream_is_app(const struct object *stream)
{
    return object_is_playback(stream) && !link_group(stream)[0];
}

bool node_plays_to(const struct object *node, const struct object *sink)
{
    const struct object *link;
    FOR_EACH (link, node->graph, OBJECT_LINK)
        if (sink && link->node_id == node->id && link->to_node_id == sink->id)
            return true;
    return false;
}

const struct object *sink_first_app(const struct object *sink)
{
    const struct object *node;
    if (!sink)
        return NULL;
    FOR_EACH (node, sink->graph, OBJECT_NODE)
        if (stream_is_app(node) && node_plays_to(node, sink))
            return node;
    return NULL;
}

/* Whether sound passes between them with no link. EasyEffects does link its nodes, but only while
 * it plays, and the last first. */
static bool passes_to(const struct object *node, const struct object *other)
{
    const char *group = object_property(node, PW_KEY_NODE_GROUP);
    if (link_group(node)[0])
        return !object_is_playback(node) && object_is_playback(other) &&
               strcmp(link_group(node), link_group(other)) == 0;
    return group[0] && object_is_sink(node) && is_called_virtual(node) && !object_is_sink(other) &&
           strcmp(group, object_property(other, PW_KEY_NODE_GROUP)) == 0;
}

static bool has_sibling_for(const struct object *stream, const struct object *sink)
{
    const struct object *other;
    FOR_EACH (other, stream->graph, OBJECT_NODE)
        if (strcmp(link_group(other), link_group(stream)) == 0 && object_is_playback(other) &&
            stream_own_target(other) == sink)
            return true;
    return false;
}

bool stream_is_stray(const struct object *stream)
{
    const struct object *sink;
    unsigned devices = 0;
    if (!link_group(stream)[0] || !object_is_playback(stream) ||
        !object_is_otolith(stream_own_target(stream)))
        return false;
    FOR_EACH (sink, stream->graph, OBJECT_NODE) {
        if (!object_is_sink(sink) || object_is_otolith(sink) || !sink_is_device(sink))
            continue;
        if (!has_sibling_for(stream, sink))
            return false;
        devices++;
    }
    return devices > 0;
}

/* Returns whether the sound goes on from there to some sink. */
/* NOLINTNEXTLINE(misc-no-recursion): it visits each node once */
static bool visit(struct walk *walk, struct object *node)
{
    struct chain *chain = &walk->chain;
    struct object *other, *link;
    if (node->walk == node->graph->walks)
        return node->leads_on;
    node->walk = node->graph->walks;
    node->leads_on = false;
    if (stream_is_stray(node)) {
        chain->has_stray = true;
        return false;
    }
    bool is_exit = false;
    FOR_EACH (link, node->graph, OBJECT_LINK) {
        if (link->node_id != node->id ||
            !(other = graph_find(node->graph, OBJECT_NODE, link->to_node_id)))
            continue;
        const bool is_ours = object_is_otolith(other), is_sink = object_is_sink(other);
        const bool stops = is_ours || (is_sink && sink_is_device(other) && !walk->passes_devices);
        if (is_sink && !chain->next)
            chain->next = other;
        if (!stops && visit(walk, other)) {
            node->leads_on = true;
        } else if (is_ours || is_sink) {
            node->leads_on = is_exit = true;
            chain->leads_back |= is_ours;
            walk->has_several_ends |= !is_ours && chain->end && chain->end != other;
            chain->end = is_ours ? chain->end : other;
        }
    }
    if (is_exit || (object_is_playback(node) && !node->leads_on))
        chain->outlet = walk->exits++ ? NULL : node;
    FOR_EACH (other, node->graph, OBJECT_NODE)
        if (passes_to(node, other)) {
            chain->has_parts = true;
            node->leads_on |= visit(walk, other);
        }
    return node->leads_on;
}

static struct walk walk_from(const struct object *sink)
{
    struct walk walk = {0};
    sink->graph->walks++;
    if (!sink_is_device(sink))
        visit(&walk, graph_find(sink->graph, OBJECT_NODE, sink->id));
    return walk;
}

static const struct object *find_by_serial(const struct graph *graph, uint32_t serial)
{
    const struct object *node;
    FOR_EACH (node, graph, OBJECT_NODE)
        if (object_number(node, PW_KEY_OBJECT_SERIAL) == serial)
            return node;
    return NULL;
}

/* A chain has no links while it is moved, and EasyEffects has none while it rests. It is then taken
 * to lead where it last did. As EasyEffects relinks, even its filters go for a moment. */
struct chain chain_from(const struct object *sink)
{
    enum { MOST_SMART_FILTERS = 16 };
    struct object *own = graph_find(sink->graph, OBJECT_NODE, sink->id);
    const struct walk walk = walk_from(sink);
    struct chain chain = walk.chain;
    chain.has_parts |= node_is_easyeffects(sink);
    if (chain.end)
        own->end_serial =
            walk.has_several_ends ? 0 : object_number(chain.end, PW_KEY_OBJECT_SERIAL);
    if (chain.end || chain.leads_back || !chain.has_parts)
        own->led_back = chain.leads_back;
    if (!chain_passes_on(&chain))
        own->end_serial = 0;
    chain.end = own->end_serial ? find_by_serial(sink->graph, own->end_serial) : NULL;
    chain.leads_back = own->led_back;
    for (; chain.next && sink_is_smart(chain.next) && !sink_is_device(chain.next) &&
           chain.smart_count < MOST_SMART_FILTERS;
         chain.smart_count++)
        chain.next = walk_from(chain.next).chain.next;
    return chain;
}

void graph_trace_from(struct graph *graph, const struct object *sink)
{
    graph->walks++;
    if (sink)
        visit(&(struct walk){.passes_devices = true}, graph_find(graph, OBJECT_NODE, sink->id));
}

bool node_is_downstream(const struct object *node)
{
    return node->walk == node->graph->walks;
}
