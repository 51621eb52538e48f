#include "power.h"

#include "command.h"

/* A fault must last this long, since each start passes through some. */
#define CONFIRM_SECONDS 0.7
#define FAULT_SECONDS 5.0
#define ROUTINE_SECONDS 30.0
#define OUTPUTS_SECONDS 4.0 /* while there is no sink to tell of them */
#define SILENCE_SECONDS 2.0

struct watch {
    struct power power;
    Model *model;
    GQueue commands; /* the words of those that wait */
    bool busy, is_listing, is_unsure, was_active;
    cJSON *enabling; /* the doctor's command to enable it again as it was; or NULL */
    uint64_t signs, last_causes;
    double next_check, next_listing;
};

static void run_next(struct watch *watch);

static void on_devices(void *context, struct outcome outcome)
{
    struct watch *watch = context;
    struct remote *remote = model_remote(watch->model);
    const cJSON *devices = cJSON_GetObjectItemCaseSensitive(outcome.json, "devices");
    watch->is_listing = false;
    if (devices ? cJSON_Compare(devices, remote->devices, true) : !remote->devices)
        return;
    remote_offer_devices(remote, cJSON_Duplicate(devices, true));
    model_refresh(watch->model);
}

static void list_devices(struct watch *watch)
{
    watch->next_listing = clock_seconds() + OUTPUTS_SECONDS;
    if (watch->is_listing)
        return;
    watch->is_listing = true;
    if (model_picture(watch->model)->sink)
        on_devices(watch, (struct outcome){0});
    else
        command_run(WORDS("device", "--json"), watch->model, on_devices, watch);
}

static uint64_t hash_text(uint64_t hash, const char *text)
{
    return hash_bytes(hash, text, strlen(text) + 1);
}

/* A sink that PipeWire loads by itself is on too, if the sound goes through it. */
static void read_report(struct watch *watch, const cJSON *report, cJSON *findings)
{
    const cJSON *finding;
    bool has_sound = report && model_picture(watch->model)->sink;
    g_clear_pointer(&watch->enabling, cJSON_Delete);
    cJSON_ArrayForEach (finding, cJSON_GetObjectItemCaseSensitive(report, "findings")) {
        const char *cause = json_text(finding, "cause", "");
        const cJSON *command = cJSON_GetObjectItemCaseSensitive(finding, "command");
        if (cause[0])
            cJSON_AddItemToArray(findings, cJSON_Duplicate(finding, true));
        has_sound &= strcmp(cause, "not-default") != 0 && strcmp(cause, "no-sink") != 0;
        if (command && !watch->enabling)
            watch->enabling = cJSON_Duplicate(command, true);
    }
    watch->power.enabled = has_sound || json_flag(report, "enabled");
    watch->power.has_pipewire = strcmp(json_text(report, "system", ""), "pipewire") == 0;
}

static void on_checked(void *context, struct outcome outcome)
{
    struct watch *watch = context;
    struct power *power = &watch->power;
    watch->busy = false;
    if (watch->commands.length) {
        run_next(watch);
        return;
    }
    cJSON *findings = cJSON_CreateArray();
    const cJSON *finding;
    uint64_t causes = 0;
    read_report(watch, outcome.json, findings);
    cJSON_ArrayForEach (finding, findings)
        causes = hash_text(causes + 1, json_text(finding, "cause", ""));
    const bool is_sure = !causes || !power->known || causes == watch->last_causes;
    cJSON_Delete(is_sure || power->is_switching ? power->findings : findings);
    if (is_sure || power->is_switching)
        power->findings = findings;
    g_free(power->failure);
    power->failure = outcome.json ? NULL : g_strdup(outcome.failure);
    power->known = true;
    power->is_switching &= !is_sure;
    watch->is_unsure = !is_sure;
    watch->last_causes = causes;
    watch->next_check = clock_seconds() + (!is_sure                   ? CONFIRM_SECONDS
                                           : causes && power->enabled ? FAULT_SECONDS
                                                                      : ROUTINE_SECONDS);
    model_refresh(watch->model);
}

/* A number that changes with what the doctor looks at. What is remembered changes with every drag,
 * so it counts only while it may mend a fault, or is the one source of the devices' settings. */
static uint64_t read_signs(const struct watch *watch)
{
    static const char *const fields[] = {"through", "target", "mode", "warning"};
    const struct remote *remote = model_remote(watch->model);
    const struct picture *picture = &remote->picture;
    g_autofree char *asoundrc = g_build_filename(g_get_home_dir(), ".asoundrc", NULL);
    char enabled[PATH_MAX] = "";
    user_path(FOLDER_STATE, "enabled.conf", enabled, NULL);
    const uint64_t stamps[] = {
        file_stamp(asoundrc),
        file_stamp(enabled),
        remote->rules.stamps[RULES_CONFIG],
        watch->last_causes || remote->devices ? remote->rules.stamps[RULES_REMEMBERED] : 0,
        (uint64_t)json_number(picture->sink, "pid", 0),
        watch->power.is_sink_silent};
    uint64_t signs = hash_bytes(HASH_START, stamps, sizeof stamps);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        signs = hash_text(signs, json_text(picture->sink, fields[i], ""));
    for (size_t i = 0; i < picture->device_count; i++)
        signs = hash_bytes(signs + picture->devices[i].has_apps, &picture->devices[i].kind,
                           sizeof picture->devices[i].kind);
    return signs;
}

static void check(struct watch *watch)
{
    watch->busy = true;
    watch->signs = read_signs(watch);
    command_run(WORDS("doctor", "--json"), watch->model, on_checked, watch);
    list_devices(watch);
}

static void on_ran(void *context, struct outcome outcome)
{
    struct watch *watch = context;
    watch->busy = false;
    model_say(watch->model, outcome.failure);
    if (outcome.failure)
        g_queue_clear_full(&watch->commands, (GDestroyNotify)g_strfreev);
    (watch->commands.length ? run_next : check)(watch);
}

static void run_next(struct watch *watch)
{
    if (watch->busy)
        return;
    g_auto(GStrv) words = g_queue_pop_head(&watch->commands);
    watch->busy = true;
    command_run((const char *const *)words, watch->model, on_ran, watch);
}

static bool is_sink_silent(const struct hosts *hosts)
{
    for (const struct link *link = hosts->links; link < hosts->links + hosts->count; link++)
        if (link_is_sink(link) && clock_seconds() > link->stirred_at + SILENCE_SECONDS)
            return true;
    return false;
}

/* With ALSA alone the doctor opens the sound card, so it is not asked as a matter of routine. */
static void on_tick(void *context)
{
    struct watch *watch = context;
    GtkWindow *window =
        gtk_application_get_active_window(GTK_APPLICATION(g_application_get_default()));
    const bool is_silent = is_sink_silent(&model_remote(watch->model)->hosts);
    if (is_silent != watch->power.is_sink_silent) {
        watch->power.is_sink_silent = is_silent;
        model_refresh(watch->model);
    }
    if (watch->busy || !window)
        return;
    const bool active = gtk_window_is_active(window);
    const bool is_troubled = watch->last_causes && (watch->power.enabled || watch->is_unsure);
    const bool due = clock_seconds() >= watch->next_check &&
                     (is_troubled || (active && watch->power.has_pipewire));
    if (read_signs(watch) != watch->signs || due || (active && !watch->was_active))
        check(watch);
    else if (clock_seconds() >= watch->next_listing)
        list_devices(watch);
    watch->was_active = active;
}

static struct watch *watch_of(Model *model)
{
    static struct watch watch;
    if (!watch.model) {
        watch.model = model;
        model_listen(model, MODEL_TICK, model, on_tick, &watch);
        check(&watch);
    }
    return &watch;
}

const struct power *power_of(Model *model)
{
    return &watch_of(model)->power;
}

void power_run(Model *model, const char *const *words)
{
    g_queue_push_tail(&watch_of(model)->commands, g_strdupv((char **)words));
    run_next(watch_of(model));
}

void power_switch(Model *model, bool on)
{
    struct watch *watch = watch_of(model);
    char **last = g_queue_peek_tail(&watch->commands);
    if (last && g_strv_contains(WORDS("enable", "disable"), last[0])) /* That flip is outdated. */
        g_strfreev(g_queue_pop_tail(&watch->commands));
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, "enable", "--no-claim", NULL);
    for (const cJSON *word = cJSON_GetArrayItem(watch->enabling, 1); word; word = word->next)
        g_strv_builder_add(builder, cJSON_GetStringValue(word));
    g_auto(GStrv) enabling = g_strv_builder_end(builder);
    watch->power.enabled = on;
    watch->power.is_switching = true;
    power_run(model, on ? (const char *const *)enabling : WORDS("disable"));
    model_refresh(model);
}

void power_set_kind(Model *model, const struct shown_device *device, bool is_headphones)
{
    power_run(model, WORDS("device", device->subject.id,
                           is_headphones ? "kind=headphones" : "kind=speakers"));
}
