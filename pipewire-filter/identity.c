#include "identity.h"

#include <spa/debug/types.h>
#include <spa/param/audio/format-utils.h>
#include <spa/param/audio/type-info.h>

#include "graph/chains.h"
#include "host/protocol.h"
#include "quirks.h"
#include "text/unicode.h"

#define PROPERTY_PREFIX "otolith."
#define RENDERED_PROPERTY "otolith.rendered"

static const char *property_of(const struct object *node, const char *key)
{
    const char *own = object_property(node, key);
    return own[0] ? own : object_property(node_client(node), key);
}

/* ALSA's bridges call an app "PipeWire ALSA [aplay]" or "ALSA plug-in [aplay]". */
static void name_of(const struct object *node, char name[APP_NAME_SIZE])
{
    const char *given =
        node_is_easyeffects(node) ? "Easy Effects" : object_property(node, PW_KEY_APP_NAME);
    if (!given[0] && object_is_playback(node) && !object_property(node, PW_KEY_NODE_LINK_GROUP)[0])
        given = property_of(node, PW_KEY_APP_NAME);
    if (!given[0])
        given = object_property(node, PW_KEY_NODE_NAME);
    const char *open = strchr(given, '['), *close = strrchr(given, ']');
    if (open && close > open &&
        (spa_strstartswith(given, "PipeWire ALSA [") || spa_strstartswith(given, "ALSA plug-in [")))
        format_text(name, APP_NAME_SIZE, "%.*s", (int)(close - open - 1), open + 1);
    else
        format_text(name, APP_NAME_SIZE, "%s", given);
}

const char *stream_title(const struct object *node)
{
    return node_is_easyeffects(node)  ? "all of its apps, mixed into one"
           : object_is_playback(node) ? object_property(node, PW_KEY_MEDIA_NAME)
                                      : "";
}

/* Many Flatpaks call themselves Chromium. Only the sandbox says who they are. */
static const char *flatpak_id_of(const struct object *node)
{
    const char *id = property_of(node, "pipewire.access.portal.app_id");
    return id[0] ? id : property_of(node, "pipewire.sec.app-id");
}

/* Two of PulseAudio's roles have other names in PipeWire, and apps use either. */
static void role_of(const struct object *node, char role[APP_ROLE_SIZE])
{
    const char *given = property_of(node, PW_KEY_MEDIA_ROLE);
    format_text(role, APP_ROLE_SIZE, "%s",
                same_name(given, "event")   ? "notification"
                : same_name(given, "phone") ? "communication"
                                            : given);
    for (char *at = role; *at; at++)
        *at = (char)(*at >= 'A' && *at <= 'Z' ? *at - 'A' + 'a' : *at);
}

/* The daemon, and pipewire-pulse for its clients, give these properties, and no app can undo them.
 */
static bool is_sandboxed(const struct object *node)
{
    static const char *const keys[] = {PW_KEY_ACCESS, PW_KEY_CLIENT_ACCESS};
    const struct object *client = node_client(node);
    bool is_free = client && !flatpak_id_of(node)[0] &&
                   !object_property(client, "pipewire.sec.engine")[0] &&
                   !object_property(client, "pipewire.snap.id")[0];
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const char *access = object_property(client, keys[i]);
        is_free &= !access[0] || strcmp(access, "unrestricted") == 0 ||
                   strcmp(access, "allowed") == 0 || strcmp(access, "default") == 0;
    }
    return !is_free;
}

static bool is_setting(const char *key)
{
    return spa_strstartswith(key, PROPERTY_PREFIX) && strcmp(key, RENDERED_PROPERTY) != 0;
}

uint64_t app_hash_settings(const struct object *node)
{
    const struct spa_dict_item *item;
    uint64_t hash = 0;
    spa_dict_for_each (item, &node->props->dict)
        if (is_setting(item->key))
            hash += hash_bytes(hash_bytes(HASH_START, item->key, strlen(item->key)), item->value,
                               strlen(item->value));
    return hash;
}

void app_read_settings(const struct object *node, otolith_settings *settings)
{
    const struct origin origin = {.scope = SCOPE_STREAM, .absolute_only = true};
    const struct spa_dict_item *item;
    otolith_error error;
    memset(settings, 0, sizeof *settings);
    spa_dict_for_each (item, &node->props->dict) {
        if (!is_setting(item->key))
            continue;
        int key = settings_parse(settings, item->key + strlen(PROPERTY_PREFIX), item->value, origin,
                                 &error);
        if (key >= 0 && key_is_text(key) && settings_file(settings, key) && is_sandboxed(node)) {
            settings->states[key] = KEY_ABSENT;
            key = FAIL(&error, -EPERM, "%s: a sandboxed app cannot name a file", item->key);
        }
        if (key < 0)
            pw_log_warn("otolith: a property of node %u: %s", node->id, error.message);
    }
}

struct search {
    int pid;
    bool found;
};

static void match_host(void *context, const char *name)
{
    struct search *search = context;
    search->found |= socket_pid(name) == search->pid && !spa_strstartswith(name, "pipewire-");
}

/* A process with a control socket of its own renders its own sound. `otolith render` signs its
 * files, and pw-play passes the signature on. */
static enum sound_source source_of(const struct object *node)
{
    char folder[PATH_MAX];
    struct search search = {(int)strtol(property_of(node, PW_KEY_APP_PROCESS_ID), NULL, 10), false};
    if (socket_folder(folder, false, NULL) == 0)
        sockets_visit(folder, match_host, &search);
    const bool is_rendered =
        spa_atob(property_of(node, RENDERED_PROPERTY)) ||
        spa_strstartswith(object_property(node, PW_KEY_MEDIA_SOFTWARE), "Otolith");
    return search.found ? SOUND_HOSTED : is_rendered ? SOUND_RENDERED : SOUND_RAW;
}

struct host_stream *app_add_stream(const struct object *node, const struct layout *layout,
                                   struct host *host)
{
    char name[APP_NAME_SIZE], role[APP_ROLE_SIZE];
    otolith_settings properties;
    name_of(node, name);
    role_of(node, role);
    app_read_settings(node, &properties);
    return host_add_stream_soon(
        host,
        &(struct stream_description){
            name, property_of(node, PW_KEY_APP_PROCESS_BINARY), quirk_true_layout(node, layout),
            .properties = &properties, .app_id = flatpak_id_of(node), .role = role,
            .title = stream_title(node), .icon = property_of(node, PW_KEY_APP_ICON_NAME),
            .source = layout->count == EARS ? source_of(node) : SOUND_RAW});
}

struct layout layout_of_format(const struct spa_pod *param)
{
    struct spa_audio_info_raw format = {0};
    struct layout layout = {0};
    spa_format_audio_raw_parse(param, &format);
    if (format.channels == 1 && format.position[0] <= SPA_AUDIO_CHANNEL_MONO)
        layout_standard(&layout, 1);
    for (uint32_t i = 0; layout.count == i && i < format.channels && i < MOST_CHANNELS; i++)
        layout_add_named(
            &layout, spa_debug_type_find_short_name(spa_type_audio_channel, format.position[i]));
    return layout.count == format.channels ? layout : (struct layout){0};
}

bool layout_add_named(struct layout *layout, const char *name)
{
    const int channel = name ? channel_from_name(name) : -1;
    const bool is_new = channel >= 0 && layout_find(layout, channel) < 0 &&
                        strcmp(name, channel_name((otolith_channel)channel)) == 0;
    if (is_new)
        layout->channels[layout->count++] = (otolith_channel)channel;
    return is_new;
}
