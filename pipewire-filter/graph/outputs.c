#include "graph/outputs.h"

#include "graph/card.h"
#include "graph/chains.h"
#include "graph/pins.h"
#include "text/unicode.h"

/* How long a new sink gets to show its ports and its route, and the session manager to pick
 * another route once a plug has made the active one unavailable. */
#define SETTLE_SECONDS 0.5
#define LOUDEST_GAIN 10.0

float sane_gain(float gain)
{
    return isfinite(gain) ? (float)clamp(gain, 0, LOUDEST_GAIN) : 0;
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
            stream_is_app(graph_find(sink->graph, OBJECT_NODE, link->node_id)))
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

static const char *why_unknown(const char *port_type, bool may_be_headset, bool is_chain)
{
    return is_chain         ? "it passes its sound on to another output"
           : may_be_headset ? "USB headsets and loudspeakers both call their port a speaker"
           : strcmp(port_type, "handsfree") == 0
               ? "Bluetooth calls it hands-free, as it does both earbuds and cars"
           : strcmp(port_type, "bluetooth") == 0 ? "it has no Bluetooth class"
                                                 : "it does not say what it is";
}

/* Naming a target outweighs what it says of itself, unless it has several ports: the name of a
 * laptop's card covers its loudspeakers too. */
static void judge(struct device *device, const struct object *sink, const char *port_type,
                  const struct claims *claims, bool is_chain)
{
    const bool named = strcmp(device->name, claims->named) == 0;
    const bool may_be_headset = strcmp(port_type, "speaker") == 0 && sink_has_microphone(sink) &&
                                !device->port[0] &&
                                strcmp(sink_or_card_property(sink, PW_KEY_DEVICE_BUS), "usb") == 0;
    const int by_port = may_be_headset ? DEVICE_AUTO : kind_of_word(port_type);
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
    decide(device, DEVICE_AUTO, why_unknown(port_type, may_be_headset, is_chain));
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

/* WirePlumber 0.5.13 hides a headset's own sink behind a stereo loopback, on the same card. */
static bool is_in_a_call(const struct object *sink)
{
    const struct object *card = sink_card(sink), *node;
    spa_list_for_each (node, &sink->graph->objects[OBJECT_NODE], link)
        if ((node == sink || (card && sink_card(node) == card)) &&
            spa_strstartswith(object_property(node, PW_KEY_MEDIA_CLASS), "Audio/Sink") &&
            strcmp(object_property(node, "api.bluez5.profile"), "headset-head-unit") == 0)
            return true;
    return false;
}

/* The sound leaves a null sink by its monitor, which need not have the sink's volume. */
static bool ignores_its_volume(const struct object *sink)
{
    return !sink_is_device(sink) &&
           strcmp(object_property(sink, PW_KEY_FACTORY_NAME), "support.null-audio-sink") == 0 &&
           !spa_atob(object_property(sink, "monitor.channel-volumes"));
}

static void survey_chain(struct output *output, const struct object *sink,
                         const struct chain *chain)
{
    const struct object *outlet = chain->outlet;
    output->is_smart = sink_is_smart(sink) && !sink_is_device(sink);
    const struct object *led = output->is_smart ? sink : outlet;
    output->can_be_led = output->is_smart
                             ? smart_sink_has_no_target(sink)
                             : outlet && stream_can_move(outlet) && !stream_own_target(outlet);
    output->led_id = output->can_be_led ? led->id : NO_ID;
    output->is_led = output->can_be_led && node_pin(led)[0];
    output->safe = !chain->leads_back;
    output->is_virtual = chain_passes_on(chain);
    output->links_itself = chain->has_parts && !object_property(sink, PW_KEY_NODE_LINK_GROUP)[0];
    output->has_stray = chain->has_stray;
}

static void survey_one(struct output *output, struct device *device, const struct object *sink,
                       const struct chain *chain, const struct claims *claims)
{
    const struct card_route *route = sink_route(sink);
    const char *address = sink_or_card_property(sink, "api.bluez5.address");
    const unsigned inputs = input_count(sink), ports = sink_port_count(sink);
    const bool lacks_route = !route && object_property(sink, PROFILE_DEVICE_KEY)[0];
    const struct volume *volume = ignores_its_volume(sink) ? NULL : sink_volume(sink);
    *output = (struct output){
        .device = device,
        .node_id = sink->id,
        .card_id = sink_card(sink) ? sink_card(sink)->id : NO_ID,
        .priority = pw_properties_get_int32(sink->props, PW_KEY_PRIORITY_SESSION, 0),
        .app_linked_at = last_app_link(sink),
        .available = sink->described && (!route || route->available),
        .bluetooth = strcmp(sink_or_card_property(sink, PW_KEY_DEVICE_API), "bluez5") == 0,
        .mono = inputs == 1 || is_in_a_call(sink),
        .is_idle = sink->state == PW_NODE_STATE_IDLE,
        .has_volume = volume != NULL,
    };
    survey_chain(output, sink, chain);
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
    device->has_apps = isfinite(output->app_linked_at);
    judge(device, sink, route ? route->type : "", claims, chain->end || chain->leads_back);
    format_text(output->key, sizeof output->key, "%s", address[0] ? address : device->name);
}

static struct output *output_of(struct outputs *outputs, const struct object *sink)
{
    for (size_t i = 0; sink && i < outputs->count; i++)
        if (outputs->list[i].node_id == sink->id)
            return &outputs->list[i];
    return NULL;
}

void outputs_survey(struct outputs *outputs, const struct graph *graph, const struct claims *claims)
{
    struct chain chains[MOST_DEVICES];
    const struct object *node;
    size_t count = 0;
    spa_list_for_each (node, &graph->objects[OBJECT_NODE], link) {
        if (!object_is_sink(node) || object_is_otolith(node) || count == MOST_DEVICES)
            continue;
        chains[count] = chain_from(node);
        survey_one(&outputs->list[count], &outputs->devices[count], node, &chains[count], claims);
        count++;
    }
    outputs->count = count;
    for (size_t i = 0; i < count; i++) {
        struct output *output = &outputs->list[i], *next = output_of(outputs, chains[i].next);
        output->end = output_of(outputs, chains[i].end);
        output->next = next;
        if (output->is_smart && output->safe && next &&
            (!next->filter ||
             chains[next->filter - outputs->list].smart_count < chains[i].smart_count))
            next->filter = output;
    }
}
