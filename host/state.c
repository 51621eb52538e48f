/* What a host says of itself. docs/protocol.md describes each field. */
#include "host/host_internal.h"

static cJSON *resolved_json(const struct host *host, const otolith_settings *applied,
                            enum scope scope)
{
    otolith_settings resolved = *applied;
    if (host->engine)
        scene_resolve(&host->engine->scene, &resolved);
    else
        settings_resolve(&resolved, false);
    return settings_to_json(&resolved, scope, false);
}

static bool is_listed(const struct host_stream *stream)
{
    return stream->source != SOUND_HOSTED && (!stream->handle || stream->handle->launched);
}

static unsigned channel_count(const struct host_stream *stream)
{
    return stream->ambience ? 1 : stream->layout.count;
}

static cJSON *stream_json(const struct host *host, const struct host_stream *stream)
{
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "id", stream->id);
    cJSON_AddStringToObject(object, "app", stream->app.name);
    cJSON_AddStringToObject(object, "binary", stream->app.binary);
    cJSON_AddStringToObject(object, "app_id", stream->app.id);
    cJSON_AddStringToObject(object, "role", stream->app.role);
    cJSON_AddStringToObject(object, "title", stream->title);
    cJSON_AddStringToObject(object, "icon", stream->icon);
    cJSON_AddStringToObject(object, "host", host->options.kind);
    cJSON_AddNumberToObject(object, "channels", channel_count(stream));
    cJSON *layout = cJSON_AddArrayToObject(object, "layout");
    for (unsigned c = 0; c < channel_count(stream); c++)
        cJSON_AddItemToArray(layout, cJSON_CreateString(channel_name(stream->layout.channels[c])));
    cJSON_AddBoolToObject(object, "rendered", stream->source == SOUND_RENDERED);
    cJSON_AddItemToObject(object, "settings",
                          resolved_json(host, &stream->settings.applied, SCOPE_STREAM));
    return object;
}

static void add_decibels(cJSON *object, const char *name, double level_db)
{
    cJSON_AddNumberToObject(object, name, rint(100 * level_db) / 100 + 0.0);
}

void state_add(const struct host *host, cJSON *message)
{
    cJSON *about = cJSON_AddObjectToObject(message, "host");
    cJSON_AddStringToObject(about, "kind", host->options.kind);
    cJSON_AddNumberToObject(about, "pid", host->pid);
    cJSON_AddStringToObject(about, "release", otolith_version());
    cJSON_AddNumberToObject(about, "rate", host->rate_hz);
    cJSON_AddNumberToObject(about, "latency", host->engine ? engine_delay_frames(host->engine) : 0);
    cJSON_AddNumberToObject(about, "load", rint(1e5 * atomic_load(&host->health.load)) / 1e5);
    cJSON_AddNumberToObject(about, "xruns", atomic_load(&host->health.xruns));
    if (host->engine) {
        cJSON_AddBoolToObject(about, "fixed_head", engine_hrtf_is_fixed(host->engine));
        add_decibels(about, "correction", host->engine->scene.correction_db);
        add_decibels(about, "headroom", atomic_load(&host->engine->headroom_db));
        add_decibels(about, "limiter", atomic_load(&host->engine->limited_db));
    }
    cJSON_AddStringToObject(about, "target", host->target);
    cJSON_AddStringToObject(about, "through", host->target[0] ? host->playing_to.chain_name : "");
    cJSON_AddStringToObject(about, "mode", host->mode ? host->mode : "binaural");
    json_add_text(about, "warning", host->last_warning.message);
    cJSON_AddItemToObject(message, "scene", resolved_json(host, &host->scene.applied, SCOPE_SCENE));

    devices_add_state(host, message);

    cJSON *streams = cJSON_AddArrayToObject(message, "streams");
    for (const struct host_stream *stream = host->streams; stream; stream = stream->next)
        if (is_listed(stream))
            cJSON_AddItemToArray(streams, stream_json(host, stream));
}

cJSON *message_create(const char *event)
{
    cJSON *message = cJSON_CreateObject();
    cJSON_AddNumberToObject(message, "version", PROTOCOL_VERSION);
    if (event)
        cJSON_AddStringToObject(message, "event", event);
    return message;
}

cJSON *event_state(const struct host *host)
{
    cJSON *message = message_create("state");
    state_add(host, message);
    return message;
}

void host_read_levels(struct host *host)
{
    for (struct host_stream *stream = host->streams; stream; stream = stream->next)
        for (unsigned c = 0; stream->handle && c < channel_count(stream); c++)
            stream->levels[c] = otolith_stream_take_peak(stream->handle, c);
}

cJSON *event_levels(const struct host *host)
{
    cJSON *message = message_create("levels"), *levels = cJSON_AddObjectToObject(message, "levels");
    for (const struct host_stream *stream = host->streams; stream; stream = stream->next) {
        if (!is_listed(stream))
            continue;
        cJSON *channels = cJSON_AddArrayToObject(levels, stream->id);
        for (unsigned c = 0; c < channel_count(stream); c++)
            cJSON_AddItemToArray(channels,
                                 cJSON_CreateNumber(rint(20 * log10(stream->levels[c] + 1e-6))));
    }
    return message;
}
