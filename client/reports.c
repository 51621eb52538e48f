#include "client/reports.h"

#include "engine/engine.h"

const cJSON *find_stream(const struct hosts *hosts,
                         bool (*visit)(const cJSON *stream, void *context), void *context)
{
    const cJSON *stream;
    for (size_t i = 0; i < hosts->count; i++)
        cJSON_ArrayForEach (stream,
                            cJSON_GetObjectItemCaseSensitive(hosts->links[i].reply, "streams"))
            if (visit(stream, context))
                return stream;
    return NULL;
}

void app_from_report(struct app *app, const cJSON *stream)
{
    memset(app, 0, sizeof *app);
    format_text(app->name, sizeof app->name, "%s", json_text(stream, "app", ""));
    format_text(app->binary, sizeof app->binary, "%s", json_text(stream, "binary", ""));
    format_text(app->id, sizeof app->id, "%s", json_text(stream, "app_id", ""));
    format_text(app->role, sizeof app->role, "%s", json_text(stream, "role", ""));
}

void settings_from_report(otolith_settings *settings, const cJSON *object)
{
    /* Key by key, so that one which only a newer host knows does not hide the rest. */
    const cJSON *item;
    cJSON_ArrayForEach (item, object)
        setting_from_json(settings, item, EVERY_SCOPE, NULL);
    settings->states[KEY_X] = settings->states[KEY_Y] = settings->states[KEY_Z] = KEY_ABSENT;
}

void own_settings_of(const cJSON *report, otolith_settings *settings)
{
    settings_from_report(settings, cJSON_GetObjectItemCaseSensitive(report, "settings"));
}

bool link_is_sink(const struct link *link)
{
    return strncmp(link->name, "pipewire-", strlen("pipewire-")) == 0;
}

/* The sink's reply, or else the first that has a scene. */
static const cJSON *leading_reply(const struct hosts *hosts)
{
    const cJSON *reply = NULL;
    for (const struct link *link = hosts->links; link < hosts->links + hosts->count; link++)
        if (cJSON_HasObjectItem(link->reply, "scene") && (!reply || link_is_sink(link)))
            reply = link->reply;
    return reply;
}

const cJSON *scene_report(const struct hosts *hosts)
{
    return cJSON_GetObjectItemCaseSensitive(leading_reply(hosts), "scene");
}

bool head_is_fixed(const struct hosts *hosts)
{
    return json_flag(cJSON_GetObjectItemCaseSensitive(leading_reply(hosts), "host"), "fixed_head");
}

bool names_file(const otolith_settings *change)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (key_is_text(key) && settings_file(change, key))
            return true;
    return false;
}

int try_files(const otolith_settings *change, const otolith_settings *base, otolith_error *error)
{
    otolith_settings trial = {0};
    *error = (otolith_error){0};
    if (!names_file(change))
        return 0;
    settings_put_text(&trial, KEY_ROOM, "off");
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (!key_is_text(key) && settings_has(base, key))
            settings_put(&trial, key, settings_number(base, key));
    settings_merge(&trial, change, SCOPE_ANY);
    otolith_engine *engine = engine_on_trial(&trial, error);
    const bool ok = engine && otolith_stream_create(engine, 1, NULL, &trial, error) &&
                    (!settings_file(change, KEY_MORPH_TO) ||
                     otolith_ambience_create(engine, "rain", &trial, error));
    if (ok && otolith_engine_warning(engine))
        error_set(error, -EINVAL, "%s", otolith_engine_warning(engine));
    otolith_engine_destroy(engine);
    return ok ? 0 : error->code;
}
