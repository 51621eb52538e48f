#include "client/picture.h"

#define ROLE_PREFIX "role:"
#define METER_FALL_DB 2.5 /* for each report */

struct meter {
    uint64_t id_hash;
    float levels_db[OTOLITH_MAX_CHANNELS];
};

struct making {
    struct picture *picture;
    const struct picture_sources *sources;
    struct meter meters[PICTURE_MOST_APPS]; /* of the last picture */
    size_t meter_count;
};

static uint64_t id_hash(const struct shown_app *app)
{
    return hash_bytes(HASH_START, app->subject.id, strlen(app->subject.id));
}

/* A report or a file may be older than the user's last key press. */
static void add_unsaved(const struct picture_sources *sources, const struct subject *subject,
                        otolith_settings *settings)
{
    for (const struct errand *errand = sources->errands; errand; errand = errand->next) {
        const bool is_untried = errand->step <= STEP_TRY && names_file(&errand->change);
        if (is_untried || !subject_equal(&errand->subject, subject))
            continue;
        otolith_settings given = errand->change;
        for (enum key key = 0; key < KEY_COUNT; key++)
            given.states[key] = settings_has(&given, key) ? KEY_GIVEN : KEY_ABSENT;
        settings_merge(settings, &given, EVERY_SCOPE);
    }
}

static void find_changed(const struct picture_sources *sources, const struct subject *subject,
                         const struct app *who, bool changed[KEY_COUNT])
{
    otolith_settings given = {0};
    rules_apply(&sources->rules->files[RULES_REMEMBERED], who, &given);
    add_unsaved(sources, subject, &given);
    for (enum key key = 0; key < KEY_COUNT; key++)
        changed[key] = settings_has(&given, key);
}

static void settings_by_rules(const struct picture_sources *sources, const struct app *who,
                              otolith_settings *settings)
{
    layers_apply(&(struct layers){sources->rules}, who, settings);
}

static void find_points(struct shown_app *app)
{
    static struct shape_points shape;
    const bool shaped = OTOLITH_SHAPES &&
                        strcmp(settings_text(&app->settings, KEY_SHAPE), "point") != 0 &&
                        shape_points_make(&shape, &app->settings, NULL) == 0;
    app->point_count = shaped ? shape.count : 0;
    for (unsigned i = 0; i < app->point_count; i++)
        app->points[i] = shape.points[i].offset_m;
}

static struct shown_app *begin_app(struct picture *picture)
{
    struct shown_app *app = &picture->apps[picture->app_count++];
    memset(app, 0, sizeof *app);
    app->subject.kind = SUBJECT_APP;
    for (int c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        app->levels_db[c] = SILENT_DB;
    return app;
}

static void finish_app(const struct picture_sources *sources, struct shown_app *app)
{
    add_unsaved(sources, &app->subject, &app->settings);
    settings_resolve(&app->settings, false);
    find_changed(sources, &app->subject, &app->who, app->changed);
    find_points(app);
}

static bool add_stream(const cJSON *stream, void *context)
{
    const struct making *making = context;
    struct shown_app *app = begin_app(making->picture);
    const cJSON *channel;
    app_from_report(&app->who, stream);
    subject_of_stream(&app->subject, stream);
    format_text(app->icon, sizeof app->icon, "%s", json_text(stream, "icon", ""));
    format_text(app->title, sizeof app->title, "%s", json_text(stream, "title", ""));
    app->is_ambience = strcmp(json_text(stream, "host", ""), "ambience") == 0;
    app->is_rendered = json_flag(stream, "rendered");
    cJSON_ArrayForEach (channel, cJSON_GetObjectItemCaseSensitive(stream, "layout")) {
        const int kind = cJSON_IsString(channel) ? channel_from_name(channel->valuestring) : -1;
        if (app->layout.count < OTOLITH_MAX_CHANNELS)
            app->layout.channels[app->layout.count++] =
                kind < 0 ? OTOLITH_MONO : (otolith_channel)kind;
    }
    for (size_t i = 0; i < making->meter_count; i++)
        if (making->meters[i].id_hash == id_hash(app))
            memcpy(app->levels_db, making->meters[i].levels_db, sizeof app->levels_db);
    own_settings_of(stream, &app->settings);
    finish_app(making->sources, app);
    return making->picture->app_count == PICTURE_MOST_APPS;
}

static bool is_shown(const struct picture *picture, const char *pattern)
{
    for (size_t i = 0; i < picture->app_count; i++)
        if (i < picture->playing ? app_matches(&picture->apps[i].who, pattern)
                                 : strcmp(picture->apps[i].subject.pattern, pattern) == 0)
            return true;
    return false;
}

static void add_silent_app(struct picture *picture, const struct picture_sources *sources,
                           const char *pattern)
{
    struct shown_app *app = begin_app(picture);
    format_text(app->subject.pattern, sizeof app->subject.pattern, "%s", pattern);
    for (const char *at = pattern; *at; at++) {
        at += at[0] == '\\' && at[1]; /* This undoes pattern_for_name(). */
        append_text(app->who.name, sizeof app->who.name, "%c", *at);
    }
    if (strncmp(pattern, ROLE_PREFIX, strlen(ROLE_PREFIX)) == 0)
        format_text(app->who.role, sizeof app->who.role, "%s", pattern + strlen(ROLE_PREFIX));
    settings_by_rules(sources, &app->who, &app->settings);
    finish_app(sources, app);
}

/* The latest come last in the file, and are the ones to show if there are too many. */
static void add_silent_apps(struct picture *picture, const struct picture_sources *sources)
{
    const struct rules *rules = &sources->rules->files[RULES_REMEMBERED];
    for (size_t i = rules->count; i-- > 0 && picture->app_count < PICTURE_MOST_APPS;)
        if (rules->entries[i].pattern && !rules->entries[i].for_device &&
            !is_shown(picture, rules->entries[i].pattern))
            add_silent_app(picture, sources, rules->entries[i].pattern);
}

static void add_device(struct picture *picture, const struct picture_sources *sources,
                       const cJSON *report)
{
    struct shown_device *device = &picture->devices[picture->device_count++];
    const char *id = json_text(report, "id", ""), *port = json_text(report, "port_description", ""),
               *description = json_text(report, "description", "");
    memset(device, 0, sizeof *device);
    subject_of_output(&device->subject, report);
    format_text(device->title, sizeof device->title, "%s%s%s", port, port[0] ? " - " : "",
                description[0] ? description : id);
    device->kind = device_kind_from_json(report);
    device->in_use = json_flag(report, "in_use");
    device->has_apps = json_flag(report, "has_apps");

    otolith_settings own = {0};
    own_settings_of(report, &own);
    add_unsaved(sources, &device->subject, &own);
    for (enum key key = 0; key < KEY_COUNT; key++)
        device->changed[key] = settings_has(&own, key);
    settings_by_rules(sources, NULL, &device->settings);
    settings_merge(&device->settings, &own, EVERY_SCOPE);
    if (device->in_use)
        settings_merge(&picture->scene, &own, SCOPE_SCENE);
    settings_resolve(&device->settings, false);
}

static void add_desktop(struct picture *picture, const struct picture_sources *sources)
{
    const cJSON *devices = sources->devices, *device;
    picture->sink = NULL;
    for (size_t i = 0; i < sources->hosts->count; i++) {
        const struct link *link = &sources->hosts->links[i];
        if (!link_is_sink(link) || !link->reply)
            continue;
        picture->sink = cJSON_GetObjectItemCaseSensitive(link->reply, "host");
        devices = cJSON_GetObjectItemCaseSensitive(link->reply, "devices");
    }
    picture->device_count = 0;
    cJSON_ArrayForEach (device, devices)
        if (picture->device_count < PICTURE_MOST_DEVICES)
            add_device(picture, sources, device);
}

static void make_scene(struct picture *picture, const struct picture_sources *sources)
{
    static const struct subject scene;
    settings_by_rules(sources, NULL, &picture->scene);
    settings_from_report(&picture->scene, scene_report(sources->hosts));
    picture->has_fixed_head = head_is_fixed(sources->hosts);
    add_unsaved(sources, &scene, &picture->scene);
    find_changed(sources, &scene, NULL, picture->scene_changed);
    add_desktop(picture, sources);
    const struct shown_device *device = picture_device_in_use(picture);
    for (enum key key = 0; device && key < KEY_COUNT; key++)
        picture->scene_changed[key] |= device->changed[key];
    settings_resolve(&picture->scene, false);
}

void picture_make(struct picture *picture, const struct picture_sources *sources)
{
    struct making making = {picture, sources, .meter_count = picture->playing};
    for (size_t i = 0; i < picture->playing; i++) {
        making.meters[i].id_hash = id_hash(&picture->apps[i]);
        memcpy(making.meters[i].levels_db, picture->apps[i].levels_db,
               sizeof making.meters[i].levels_db);
    }
    picture->app_count = 0;
    find_stream(sources->hosts, add_stream, &making);
    picture->playing = picture->app_count;
    add_silent_apps(picture, sources);
    make_scene(picture, sources);
}

bool picture_read_levels(struct picture *picture, const cJSON *levels)
{
    bool moved = false;
    for (struct shown_app *app = picture->apps; app < picture->apps + picture->playing; app++) {
        const cJSON *level;
        unsigned c = 0;
        cJSON_ArrayForEach (level, cJSON_GetObjectItemCaseSensitive(levels, app->subject.id)) {
            if (c == OTOLITH_MAX_CHANNELS)
                break;
            const float shown = (float)fmax(level->valuedouble, app->levels_db[c] - METER_FALL_DB);
            moved |= shown != app->levels_db[c];
            app->levels_db[c++] = shown;
        }
    }
    return moved;
}

const struct shown_app *picture_app(const struct picture *picture, const struct subject *subject)
{
    for (size_t i = 0; i < picture->app_count; i++)
        if (subject_equal(&picture->apps[i].subject, subject))
            return &picture->apps[i];
    return NULL;
}

const struct shown_device *picture_device(const struct picture *picture,
                                          const struct subject *subject)
{
    for (size_t i = 0; i < picture->device_count; i++)
        if (subject_equal(&picture->devices[i].subject, subject))
            return &picture->devices[i];
    return NULL;
}

const struct shown_device *picture_device_in_use(const struct picture *picture)
{
    for (size_t i = 0; i < picture->device_count; i++)
        if (picture->devices[i].in_use)
            return &picture->devices[i];
    return NULL;
}

const otolith_settings *picture_settings(const struct picture *picture,
                                         const struct subject *subject)
{
    if (subject->kind == SUBJECT_SCENE)
        return &picture->scene;
    const struct shown_app *app = picture_app(picture, subject);
    const struct shown_device *device = picture_device(picture, subject);
    return app ? &app->settings : device ? &device->settings : NULL;
}

bool picture_is_changed(const struct picture *picture, const struct subject *subject, enum key key)
{
    if (subject->kind == SUBJECT_SCENE)
        return picture->scene_changed[key];
    const struct shown_app *app = picture_app(picture, subject);
    const struct shown_device *device = picture_device(picture, subject);
    return app ? app->changed[key] : device && device->changed[key];
}

const char *picture_telling_title(const struct picture *picture, const struct shown_app *app)
{
    for (const struct shown_app *each = picture->apps; each < picture->apps + picture->playing;
         each++)
        if (strcmp(each->who.name, app->who.name) == 0 && strcmp(each->title, app->title) != 0)
            return app->title;
    return "";
}

void app_describe_place(const struct shown_app *app, const char *degree, char *text, size_t size)
{
    const otolith_settings *settings = &app->settings;
    const double azimuth_deg = rint(settings_number(settings, KEY_AZIMUTH));
    const char *words = settings_on(settings, KEY_MUTE)     ? "muted"
                        : settings_on(settings, KEY_BYPASS) ? "bypass"
                        : settings_file(settings, KEY_PATH) ? "on a path"
                        : settings_on(settings, KEY_ORBIT)  ? "orbiting"
                        : azimuth_deg == 0                  ? "in front"
                        : fabs(azimuth_deg) == 180          ? "behind"
                                                            : NULL;
    if (words)
        format_text(text, size, "%s", words);
    else
        format_text(text, size, "%.0f%s %s", fabs(azimuth_deg), degree,
                    azimuth_deg > 0 ? "left" : "right");
}
