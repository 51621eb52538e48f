/* Other programs that pass sound on: what they keep from the user, and how they are left. */
#include "graph/chains.h"
#include "graph/pins.h"
#include "setup/easyeffects.h"
#include "setup/findings.h"
#include "setup/system.h"

#define RELINK_SECONDS 1.0
/* EasyEffects has followed a new default by then. */
#define SETTLE_SECONDS 0.5

static const char *title_of(const struct object *node, const char *key)
{
    const char *title = object_property(node, key);
    return title[0] ? title : object_property(node, PW_KEY_NODE_NAME);
}

/* For a shell, and all in one word. */
static const char *quoted(const char *text, char *out, size_t size)
{
    format_text(out, size, "'");
    for (const char *at = text; *at; at++)
        append_text(out, size, *at == '\'' ? "'\\''" : "%c", *at);
    append_text(out, size, "'");
    return out;
}

static void check_easyeffects(struct desktop *desktop, const struct enabled *enabled,
                              const struct object *sink)
{
    char fix[2 * PATH_MAX], name[DEVICE_ID_SIZE], file[PATH_MAX];
    struct easyeffects settings;
    read_easyeffects_settings(
        &settings, object_property(node_client(sink), "pipewire.access.portal.app_id")[0]);
    const bool is_behind_us = strcmp(desktop_sink_front(desktop), EASYEFFECTS_SINK) == 0;
    const bool has_apps = sink_first_app(sink) || desktop_is_default(desktop, EASYEFFECTS_SINK) ||
                          (settings.takes_apps && !is_behind_us);
    const struct device *device = desktop_device(desktop, enabled, desktop_sink_target(desktop));
    format_text(fix, sizeof fix,
                "in Easy Effects, turn off 'Process all output streams' and 'Use default output', "
                "give it your headphones, and then choose Easy Effects Sink as the output; or make "
                "its preset the correction, with: otolith device %s headphones=%s, and quit it",
                quoted(device ? device->id : "OUTPUT", name, sizeof name),
                quoted(settings.preset[0] ? settings.preset : "PRESET.json", file, sizeof file));
    if (has_apps && chain_from(sink).leads_back)
        blame(say(LOSS, fix,
                  "Easy Effects takes the apps before Otolith, so they share one place and have no "
                  "surround"),
              "easyeffects-before", "");
    else if (has_apps)
        blame(say(LOSS, fix,
                  "Easy Effects takes the apps past Otolith, so they have no spatial sound"),
              "easyeffects-past", "");
    else if (!is_behind_us && !enabled->follow && strcmp(enabled->target, EASYEFFECTS_SINK) == 0)
        blame(
            say(LOSS, fix, "Easy Effects follows the default output, so its effects are not heard"),
            "easyeffects-unheard", "");
}

static void check_chain(struct desktop *desktop, const struct object *sink)
{
    const struct chain chain = chain_from(sink);
    const char *title = title_of(sink, PW_KEY_NODE_DESCRIPTION);
    const char *fix =
        "give it your headphones as its own target, and then choose it as the output again";
    if (sink_first_app(sink) ||
        desktop_is_default(desktop, object_property(sink, PW_KEY_NODE_NAME)))
        blame(say(LOSS, fix, "'%s' takes apps before Otolith, so they share one place", title),
              "chain-before", title);
    else if (chain.outlet && node_pin(chain.outlet)[0])
        blame(say(LOSS, fix, "'%s' cannot be moved to the headphones, so its effects are not heard",
                  title),
              "chain-unheard", title);
}

static void check_pinned_apps(const struct object *sink)
{
    const struct object *node;
    spa_list_for_each (node, &sink->graph->objects[OBJECT_NODE], link)
        if (stream_is_app(node) && node_plays_to(node, sink))
            blame(
                say(WARNING,
                    "set the app's output device to the default in its own settings, or move it to "
                    "Otolith in a mixer such as pavucontrol",
                    "'%s' is pinned to %s, and so bypasses Otolith",
                    title_of(node, PW_KEY_APP_NAME), object_property(sink, PW_KEY_NODE_NAME)),
                "pinned", title_of(node, PW_KEY_APP_NAME));
}

static bool links_are_still(struct desktop *desktop, const char *name)
{
    (void)name;
    const struct object *link;
    spa_list_for_each (link, &desktop_graph(desktop)->objects[OBJECT_LINK], link)
        if (clock_seconds() < link->born_at + SETTLE_SECONDS)
            return false;
    return true;
}

static void diagnose(struct desktop *desktop, const struct enabled *enabled, bool names_apps)
{
    const struct object *sink;
    if (!desktop_default_reaches_us(desktop))
        return;
    spa_list_for_each (sink, &desktop_graph(desktop)->objects[OBJECT_NODE], link) {
        const char *name = object_property(sink, PW_KEY_NODE_NAME);
        if (!object_is_sink(sink) || object_is_otolith(sink))
            continue;
        if (node_is_easyeffects(sink))
            check_easyeffects(desktop, enabled, sink);
        else if (chain_from(sink).leads_back)
            check_chain(desktop, sink);
        else if (names_apps &&
                 (strcmp(desktop_device_behind(desktop, name), desktop_sink_target(desktop)) == 0))
            check_pinned_apps(sink);
    }
}

void neighbours_diagnose(struct desktop *desktop, const struct enabled *enabled)
{
    diagnose(desktop, enabled, true);
}

/* Apps may still be on their way to us, so those on the device are not named. */
void neighbours_warn(struct desktop *desktop, const struct enabled *enabled)
{
    if (desktop_has_sink(desktop, EASYEFFECTS_SINK) ||
        desktop_sink_is_chain(desktop, enabled->target))
        desktop_await(desktop, links_are_still, NULL, 2 * RELINK_SECONDS);
    diagnose(desktop, enabled, false);
}

bool neighbours_have_settled(struct desktop *desktop, const char *name)
{
    const struct object *sink = graph_find_sink(desktop_graph(desktop), name);
    return links_are_still(desktop, NULL) && desktop_sink_target(desktop)[0] &&
           desktop_default_reaches_us(desktop) &&
           (desktop_is_default(desktop, name) || strcmp(desktop_sink_front(desktop), name) == 0 ||
            (sink && sink_is_smart(sink)));
}

static bool has_let_go(struct desktop *desktop, const char *name)
{
    (void)name;
    const struct object *sink = graph_find_sink(desktop_graph(desktop), EASYEFFECTS_SINK);
    return !sink || !chain_from(sink).leads_back;
}

static bool has_no_apps(struct desktop *desktop, const char *name)
{
    return !sink_first_app(graph_find_sink(desktop_graph(desktop), name));
}

/* EasyEffects follows a new default a moment later. If our sink went first, it would then destroy
 * its lost links by their ids, which another app's links may have by then. */
static void await_easyeffects(struct desktop *desktop)
{
    desktop_await(desktop, has_let_go, NULL, RELINK_SECONDS);
    desktop_await(desktop, links_are_still, NULL, RELINK_SECONDS);
}

/* EasyEffects plays to the last default other than its own sink, and would wait for ours for ever.
 * So the device is the default for a moment, and is muted while apps may reach it. */
void neighbours_release(struct desktop *desktop, const char *device)
{
    if (!desktop_has_sink(desktop, EASYEFFECTS_SINK) ||
        strcmp(desktop_sink_front(desktop), EASYEFFECTS_SINK) == 0)
        return;
    if (!desktop_is_default(desktop, EASYEFFECTS_SINK) || !device[0]) {
        await_easyeffects(desktop);
        return;
    }
    const bool was_heard = desktop_mute_sink(desktop, device, true);
    desktop_choose_sink(desktop, device);
    desktop_await(desktop, desktop_is_default, device, RELINK_SECONDS);
    await_easyeffects(desktop);
    desktop_choose_sink(desktop, EASYEFFECTS_SINK);
    desktop_await(desktop, desktop_is_default, EASYEFFECTS_SINK, RELINK_SECONDS);
    desktop_await(desktop, has_no_apps, device, RELINK_SECONDS);
    if (was_heard)
        desktop_mute_sink(desktop, device, false);
}
