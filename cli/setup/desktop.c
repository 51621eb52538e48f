/* A short visit to PipeWire. */
#include <dlfcn.h>

#include "graph/card.h"
#include "graph/chains.h"
#include "graph/outputs.h"
#include "graph/pins.h"
#include "live/live.h"
#include "setup/system.h"

#define ANSWER_SECONDS 3.0
/* By then a link to replaced ports has gone again, or our sink has placed the app. */
#define FIRM_SECONDS 0.25

struct desktop {
    struct pw_loop *loop;
    struct pw_context *context;
    struct pw_core *core;
    struct spa_hook listener;
    struct graph graph;
    struct outputs outputs;
    struct volume wanted_volume;
    double quiet_since; /* when an app was last seen to play straight to the device */
    int awaited, answered;
    bool lost;
};

static void on_done(void *data, uint32_t id, int sequence)
{
    if (id == PW_ID_CORE)
        ((struct desktop *)data)->answered = sequence;
}

static void on_error(void *data, uint32_t id, int sequence, int code, const char *message)
{
    (void)sequence;
    (void)message;
    ((struct desktop *)data)->lost |= id == PW_ID_CORE && code == -EPIPE;
}

bool desktop_await(struct desktop *desktop, bool (*condition)(struct desktop *, const char *name),
                   const char *name, double seconds)
{
    /* PipeWire may lose the news that we wait for, so a long wait reads the defaults again. */
    desktop->graph.doubted_at = clock_seconds();
    pw_loop_enter(desktop->loop);
    for (const double end = clock_seconds() + seconds;
         !condition(desktop, name) && !desktop->lost && clock_seconds() < end;) {
        graph_check_defaults(&desktop->graph);
        pw_loop_iterate(desktop->loop, 20);
    }
    pw_loop_leave(desktop->loop);
    return condition(desktop, name);
}

static bool has_answered(struct desktop *desktop, const char *name)
{
    (void)name;
    return desktop->answered == desktop->awaited;
}

static bool round_trip(struct desktop *desktop)
{
    desktop->awaited = pw_core_sync(desktop->core, PW_ID_CORE, 0);
    return desktop_await(desktop, has_answered, NULL, ANSWER_SECONDS);
}

/* A card in another process tells its routes later than the daemon tells the rest. */
static bool has_settled(struct desktop *desktop, const char *name)
{
    static const struct names none;
    const struct outputs *outputs = &desktop->outputs;
    bool settled = graph_is_whole(&desktop->graph);
    outputs_survey(&desktop->outputs, &desktop->graph, &(struct claims){name, &none});
    for (size_t i = 0; i < outputs->count; i++)
        settled &= clock_seconds() >= outputs->list[i].settles_at;
    return settled;
}

struct desktop *desktop_connect(void)
{
    static const struct pw_core_events events = {PW_VERSION_CORE_EVENTS, .done = on_done,
                                                 .error = on_error};
    struct desktop *desktop = calloc(1, sizeof *desktop);
    if (!desktop)
        return NULL;
    pw_init(NULL, NULL);
    if (!getenv("PIPEWIRE_DEBUG"))
        pw_log_set_level(SPA_LOG_LEVEL_NONE);
    if ((desktop->loop = pw_loop_new(NULL)) &&
        (desktop->context = pw_context_new(desktop->loop, NULL, 0)) &&
        (desktop->core = pw_context_connect(desktop->context, NULL, 0))) {
        pw_core_add_listener(desktop->core, &desktop->listener, &events, desktop);
        if (graph_open(&desktop->graph, desktop->core, NULL, NULL) == 0 &&
            (desktop_await(desktop, has_settled, "", ANSWER_SECONDS) ||
             graph_is_whole(&desktop->graph)))
            return desktop;
    }
    desktop_disconnect(desktop);
    return NULL;
}

void desktop_disconnect(struct desktop *desktop)
{
    if (!desktop)
        return;
    graph_close(&desktop->graph);
    if (desktop->core) {
        spa_hook_remove(&desktop->listener);
        pw_core_disconnect(desktop->core);
    }
    if (desktop->context)
        pw_context_destroy(desktop->context);
    if (desktop->loop)
        pw_loop_destroy(desktop->loop);
    free(desktop);
}

struct desktop_state desktop_state(const struct desktop *desktop)
{
    const struct graph *graph = &desktop->graph;
    return (struct desktop_state){graph->defaults != NULL, graph_has_sinks(graph),
                                  graph->default_sink, graph->chosen_sink};
}

bool desktop_has_sink(const struct desktop *desktop, const char *name)
{
    return graph_find_sink(&desktop->graph, name) != NULL;
}

void desktop_choose_sink(struct desktop *desktop, const char *name)
{
    graph_choose_sink(&desktop->graph, name, false);
    round_trip(desktop);
}

/* A device may round a volume to its own steps. */
static bool has_wanted_volume(struct desktop *desktop, const char *name)
{
    const struct object *sink = graph_find_sink(&desktop->graph, name);
    const struct volume *volume = sink ? sink_volume(sink) : NULL,
                        *wanted = &desktop->wanted_volume;
    return !volume ||
           (volume->muted == wanted->muted &&
            fabsf(volume->channels[0] - wanted->channels[0]) <= 0.05f * wanted->channels[0]);
}

/* Returns the sink, with its volume in `wanted_volume`; or NULL if it has none. */
static const struct object *take_volume(struct desktop *desktop, const char *name)
{
    const struct object *sink = graph_find_sink(&desktop->graph, name);
    if (!sink || !sink_volume(sink))
        return NULL;
    desktop->wanted_volume = *sink_volume(sink);
    return sink;
}

static void put_volume(struct desktop *desktop, const struct object *sink, const char *name)
{
    sink_set_volume(sink, &desktop->wanted_volume);
    round_trip(desktop);
    desktop_await(desktop, has_wanted_volume, name, ANSWER_SECONDS);
}

bool desktop_mute_sink(struct desktop *desktop, const char *name, bool muted)
{
    const struct object *sink = take_volume(desktop, name);
    if (!sink || desktop->wanted_volume.muted == muted)
        return false;
    desktop->wanted_volume.muted = muted;
    put_volume(desktop, sink, name);
    return true;
}

double desktop_scale_volume(struct desktop *desktop, const char *name, double factor,
                            double most_gain)
{
    const struct object *sink = take_volume(desktop, name);
    struct volume *volume = &desktop->wanted_volume;
    double loudest = 0;
    for (uint32_t c = 0; sink && c < volume->count; c++)
        loudest = fmax(loudest, volume->channels[c]);
    if (loudest == 0)
        return 0;
    for (uint32_t c = 0; c < volume->count; c++)
        volume->channels[c] *= (float)fmin(factor, fmax(1, most_gain / loudest));
    put_volume(desktop, sink, name);
    return loudest;
}

/* It is beside the library, whose folder is not the same on every system that a bundle runs on. */
const char *desktop_module_folder(char folder[PATH_MAX])
{
    Dl_info library;
    path_folder(dladdr(pw_get_library_version(), &library) ? library.dli_fname : "", folder);
    append_text(folder, PATH_MAX, "/pipewire-0.3");
    return folder;
}

static int priority_of(const struct object *sink)
{
    return pw_properties_get_int32(sink->props, PW_KEY_PRIORITY_SESSION, 0);
}

bool desktop_sink_ranks_first(const struct desktop *desktop, const char *name)
{
    const struct object *sink = graph_find_sink(&desktop->graph, name), *other;
    spa_list_for_each (other, &desktop->graph.objects[OBJECT_NODE], link)
        if (sink && other != sink && object_is_sink(other) && !object_is_otolith(other) &&
            priority_of(other) >= priority_of(sink))
            return false;
    return sink != NULL;
}

void desktop_pause_sink(struct desktop *desktop, bool paused)
{
    graph_pause_sink(&desktop->graph, paused ? graph_find_sink(&desktop->graph, SINK_NAME) : NULL);
    round_trip(desktop);
}

static const struct object *our_entry(const struct graph *graph)
{
    const struct object *link;
    spa_list_for_each (link, &graph->objects[OBJECT_LINK], link) {
        const struct object *from = graph_find(graph, OBJECT_NODE, link->node_id);
        const struct object *to = graph_find(graph, OBJECT_NODE, link->to_node_id);
        if (strcmp(object_property(from, PW_KEY_NODE_NAME), SINK_NAME FILTER_SUFFIX) == 0 &&
            object_is_sink(to))
            return to;
    }
    return NULL;
}

const char *desktop_sink_front(const struct desktop *desktop)
{
    const struct object *entry = our_entry(&desktop->graph);
    const struct object *next = entry && sink_is_smart(entry) ? chain_from(entry).next : NULL;
    return object_property(next ? next : entry, PW_KEY_NODE_NAME);
}

const char *desktop_sink_target(const struct desktop *desktop)
{
    return desktop_device_behind(desktop, desktop_sink_front(desktop));
}

static struct chain chain_called(const struct desktop *desktop, const char *name)
{
    const struct object *sink = graph_find_sink(&desktop->graph, name);
    return sink && !object_is_otolith(sink) ? chain_from(sink) : (struct chain){0};
}

bool desktop_default_reaches_us(const struct desktop *desktop)
{
    const char *name = desktop->graph.default_sink;
    return strcmp(name, SINK_NAME) == 0 || chain_called(desktop, name).leads_back;
}

bool desktop_sink_is_chain(const struct desktop *desktop, const char *name)
{
    const struct chain chain = chain_called(desktop, name);
    return chain_passes_on(&chain);
}

const char *desktop_device_behind(const struct desktop *desktop, const char *name)
{
    const struct object *end = chain_called(desktop, name).end;
    return end ? object_property(end, PW_KEY_NODE_NAME) : name;
}

void desktop_clear_pins(struct desktop *desktop)
{
    graph_clear_pins(&desktop->graph);
    round_trip(desktop);
}

struct graph *desktop_graph(struct desktop *desktop)
{
    return &desktop->graph;
}

bool desktop_is_default(struct desktop *desktop, const char *name)
{
    return strcmp(desktop->graph.default_sink, name) == 0;
}

const struct device *desktop_devices(struct desktop *desktop, const struct enabled *enabled,
                                     size_t *count)
{
    struct outputs *outputs = &desktop->outputs;
    const char *in_use = desktop_default_reaches_us(desktop)
                             ? desktop_sink_target(desktop)
                             : desktop_device_behind(desktop, desktop->graph.default_sink);
    outputs_survey(outputs, &desktop->graph,
                   &(struct claims){enabled->named ? enabled->target : "", &enabled->claimed});
    for (struct device *each = outputs->devices; each < outputs->devices + outputs->count; each++) {
        otolith_settings given = {0};
        device_settings_from_files(&given, each);
        device_take_kind(each, &given);
        each->in_use = strcmp(each->name, in_use) == 0;
    }
    *count = outputs->count;
    return outputs->devices;
}

const struct device *desktop_device(struct desktop *desktop, const struct enabled *enabled,
                                    const char *name)
{
    size_t count;
    desktop_devices(desktop, enabled, &count);
    const struct output *output = outputs_find(&desktop->outputs, name);
    return output ? output->device : NULL;
}

static bool device_has_only_us(struct desktop *desktop, const char *name)
{
    (void)name;
    const struct object *entry = our_entry(&desktop->graph);
    if (!entry || sink_first_app(entry) ||
        sink_first_app(graph_find_sink(&desktop->graph, desktop_sink_target(desktop))))
        desktop->quiet_since = clock_seconds();
    return clock_seconds() > desktop->quiet_since + FIRM_SECONDS;
}

void desktop_await_our_levels(struct desktop *desktop)
{
    desktop->quiet_since = clock_seconds();
    desktop_await(desktop, device_has_only_us, NULL, ANSWER_SECONDS);
}

void desktop_note_our_apps(struct desktop *desktop)
{
    const struct graph *graph = &desktop->graph;
    const struct object *link;
    spa_list_for_each (link, &graph->objects[OBJECT_LINK], link) {
        struct object *from = graph_find(graph, OBJECT_NODE, link->node_id);
        const char *to =
            object_property(graph_find(graph, OBJECT_NODE, link->to_node_id), PW_KEY_NODE_NAME);
        if (stream_is_app(from) &&
            (strcmp(to, SINK_NAME) == 0 || strcmp(to, SINK_NAME WIDE_SUFFIX) == 0))
            from->owner = desktop;
    }
}

static bool has_left(const struct graph *graph, const struct object *app, const char *sink)
{
    const struct object *link;
    spa_list_for_each (link, &graph->objects[OBJECT_LINK], link) {
        const struct object *to = graph_find(graph, OBJECT_NODE, link->to_node_id);
        if (link->node_id == app->id &&
            (object_is_sink(to) || (object_is_otolith(to) && strcmp(sink, SINK_NAME) != 0)) &&
            strcmp(object_property(to, PW_KEY_NODE_NAME), sink) != 0 &&
            clock_seconds() > link->born_at + FIRM_SECONDS)
            return true;
    }
    return false;
}

bool desktop_apps_have_left(struct desktop *desktop, const char *name)
{
    const struct object *node;
    spa_list_for_each (node, &desktop->graph.objects[OBJECT_NODE], link)
        if (node->owner && !has_left(&desktop->graph, node, name))
            return false;
    return true;
}
