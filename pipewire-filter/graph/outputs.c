#include "graph/outputs.h"

#include "graph/card.h"
#include "text/unicode.h"

/* How long a new sink gets to show its ports and its route, and the session manager to pick
 * another route once a plug has made the active one unavailable. */
#define SETTLE_SECONDS 0.5
#define LOUDEST_GAIN 10.0

float sane_gain(float gain)
{
    return isfinite(gain) ? (float)clamp(gain, 0, LOUDEST_GAIN) : 0;
}

bool object_is_otolith(const struct object *node)
{
    return spa_atob(object_property(node, "otolith.sink"));
}

/* A virtual sink passes its sound on through a stream of the same link group. */
static const struct object *next_in_chain(const struct graph *graph, const struct object *sink)
{
    const char *group = object_property(sink, PW_KEY_NODE_LINK_GROUP);
    const struct object *link;
    spa_list_for_each (link, &graph->objects[OBJECT_LINK], link) {
        if (link->node_id != sink->id && !group[0])
            continue;
        const struct object *to = graph_find(graph, OBJECT_NODE, link->to_node_id);
        const struct object *from = graph_find(graph, OBJECT_NODE, link->node_id);
        if (object_is_sink(to) &&
            (from == sink || strcmp(object_property(from, PW_KEY_NODE_LINK_GROUP), group) == 0))
            return to;
    }
    return NULL;
}

static bool is_safe(const struct graph *graph, const struct object *sink)
{
    enum { LONGEST_CHAIN = 8 };
    for (int step = 0; sink && step < LONGEST_CHAIN; step++, sink = next_in_chain(graph, sink))
        if (object_is_otolith(sink))
            return false;
    return !sink;
}

static unsigned input_count(const struct object *sink)
{
    const struct object *port;
    unsigned count = 0;
    spa_list_for_each (port, &sink->graph->objects[OBJECT_PORT], link)
        count += port->node_id == sink->id && port->is_input;
    return count;
}

static double last_app_link(const struct object *sink)
{
    const struct object *link;
    double latest = -INFINITY;
    spa_list_for_each (link, &sink->graph->objects[OBJECT_LINK], link)
        if (link->to_node_id == sink->id &&
            object_is_playback(graph_find(sink->graph, OBJECT_NODE, link->node_id)))
            latest = fmax(latest, link->born_at);
    return latest;
}

/* Port types and form factors share most of their words. A line or S/PDIF output says nothing:
 * it may as well lead to a headphone amplifier. */
static int kind_of_word(const char *word)
{
    static const char *const headphones[] = {"headphones", "headphone", "headset"};
    static const char *const speakers[] = {"speaker", "hdmi",     "tv",       "hifi",
                                           "car",     "portable", "earpiece", "computer"};
    for (size_t i = 0; i < COUNT_OF(headphones); i++)
        if (strcmp(word, headphones[i]) == 0)
            return DEVICE_HEADPHONES;
    for (size_t i = 0; i < COUNT_OF(speakers); i++)
        if (strcmp(word, speakers[i]) == 0)
            return DEVICE_SPEAKERS;
    return DEVICE_AUTO;
}

static const char *sink_or_card_property(const struct object *sink, const char *key)
{
    const char *own = object_property(sink, key);
    return own[0] ? own : object_property(sink_card(sink), key);
}

static void decide(struct device *device, int kind, const char *why)
{
    if (device->kind == DEVICE_AUTO) {
        device->kind = kind;
        device->why = why;
    }
}

/* Naming a target outweighs what it says of itself, unless it has several ports: the name of a
 * laptop's card covers its loudspeakers too. */
static void judge(struct device *device, const struct object *sink, const char *port_type,
                  const struct claims *claims)
{
    const bool named = strcmp(device->name, claims->named) == 0;
    const int by_port = kind_of_word(port_type);
    const int by_form = kind_of_word(sink_or_card_property(sink, PW_KEY_DEVICE_FORM_FACTOR));
    if (named && !device->port[0])
        decide(device, DEVICE_HEADPHONES, "it was named as the target");
    decide(device, by_port,
           by_port == DEVICE_HEADPHONES     ? "its port is for headphones"
           : strcmp(port_type, "hdmi") == 0 ? "its port is HDMI"
                                            : "its port is for loudspeakers");
    decide(device, by_form,
           by_form == DEVICE_HEADPHONES ? "its form factor is headphones"
                                        : "its form factor is a loudspeaker");
    if (named)
        decide(device, DEVICE_HEADPHONES, "it was named as the target");
    if (names_have(claims->enabled_on, device->id) || names_have(claims->enabled_on, device->name))
        decide(device, DEVICE_HEADPHONES, "Otolith was enabled on it");
    decide(device, DEVICE_AUTO, "it does not say what it is");
}

static void describe(struct device *device, const struct object *sink,
                     const struct card_route *route)
{
    const char *description = object_property(sink, PW_KEY_NODE_DESCRIPTION);
    unicode_repair(object_property(sink, PW_KEY_NODE_NAME), device->name, DEVICE_NAME_SIZE);
    unicode_repair(description[0] ? description : device->name, device->description,
                   DEVICE_NAME_SIZE);
    if (route) {
        unicode_repair(route->name, device->port, DEVICE_NAME_SIZE);
        unicode_repair(route->description, device->port_description, DEVICE_NAME_SIZE);
    }
    format_text(device->id, DEVICE_ID_SIZE, "%s%s%s", device->name, route ? ":" : "", device->port);
}

static void survey_one(struct output *output, struct device *device, const struct object *sink,
                       const struct claims *claims)
{
    const struct card_route *route = sink_route(sink);
    const char *address = object_property(sink, "api.bluez5.address");
    const unsigned inputs = input_count(sink), ports = sink_port_count(sink);
    const bool lacks_route = !route && object_property(sink, PROFILE_DEVICE_KEY)[0];
    const struct volume *volume = sink_volume(sink);
    *output = (struct output){
        .device = device,
        .node_id = sink->id,
        .card_id = sink_card(sink) ? sink_card(sink)->id : NO_ID,
        .priority = pw_properties_get_int32(sink->props, PW_KEY_PRIORITY_SESSION, 0),
        .app_linked_at = last_app_link(sink),
        .available = !route || route->available,
        .safe = sink->described && is_safe(sink->graph, sink),
        /* A card that UCM splits into several sinks gives them a link group too. */
        .is_virtual = object_property(sink, PW_KEY_NODE_LINK_GROUP)[0] && !sink_card(sink),
        .bluetooth = strcmp(object_property(sink, PW_KEY_DEVICE_API), "bluez5") == 0,
        .mono = inputs == 1 ||
                strcmp(object_property(sink, "api.bluez5.profile"), "headset-head-unit") == 0,
        .is_idle = sink->state == PW_NODE_STATE_IDLE,
        .has_volume = volume != NULL,
    };
    if (!sink->described || !inputs || lacks_route)
        output->settles_at = sink->born_at + SETTLE_SECONDS;
    if (route && !route->available && ports > 1)
        output->settles_at = fmax(output->settles_at, route->changed_at + SETTLE_SECONDS);
    if (volume)
        output->volume = (struct volume_pair){
            {sane_gain(volume->channels[0]), sane_gain(volume->channels[volume->count > 1])},
            volume->muted};
    memset(device, 0, sizeof *device);
    /* The routes of a Bluetooth device are its profiles, not places to plug into. */
    describe(device, sink, ports > 1 && !output->bluetooth ? route : NULL);
    judge(device, sink, route ? route->type : "", claims);
    format_text(output->key, sizeof output->key, "%s", address[0] ? address : device->name);
}

void outputs_survey(struct outputs *outputs, const struct graph *graph, const struct claims *claims)
{
    const struct object *node;
    outputs->count = 0;
    spa_list_for_each (node, &graph->objects[OBJECT_NODE], link) {
        if (!object_is_sink(node) || object_is_otolith(node) || outputs->count == MOST_DEVICES)
            continue;
        survey_one(&outputs->list[outputs->count], &outputs->devices[outputs->count], node, claims);
        outputs->count++;
    }
}
