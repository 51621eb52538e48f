/* How the commands reach the running hosts; and `forget` and `get`. */
#include "live/live.h"

#include <unistd.h>

#include "common/cli.h"
#include "engine/engine.h"
#include "text/unicode.h"

#define SURVEY_SECONDS 1.0
#define BUILD_SECONDS 60.0

struct hosts all_hosts;

int survey_hosts(struct hosts *hosts, otolith_error *error)
{
    const int result = hosts_scan(hosts, error);
    if (result == 0)
        hosts_ask(hosts, request_create("list"), SURVEY_SECONDS);
    return result;
}

bool survey(void)
{
    otolith_error error;
    const bool ok = survey_hosts(&all_hosts, &error) == 0;
    if (!ok)
        report(&error);
    for (size_t i = 0; i < all_hosts.count; i++)
        if (all_hosts.links[i].mute)
            complain("process %d does not answer; is it stopped?",
                     socket_pid(all_hosts.links[i].name));
    return ok;
}

void settings_from_files(otolith_settings *settings, const struct app *app, bool complain_of_files)
{
    struct user_rules user = {0};
    user_rules_refresh(&user);
    for (enum rules_file file = 0; file < RULES_FILES; file++)
        if (user.files[file].problems && complain_of_files)
            complain("%s", user.files[file].first_problem.message);
    layers_apply(&(struct layers){&user}, app, settings);
    user_rules_free(&user);
}

void device_settings_from_files(otolith_settings *settings, const struct device *device)
{
    struct user_rules user = {0};
    user_rules_refresh(&user);
    rules_apply_device(&user, device, settings);
    user_rules_free(&user);
}

static bool has_id(const cJSON *stream, void *addressee)
{
    return strcmp(json_text(stream, "id", ""), ((struct addressee *)addressee)->given) == 0;
}

static bool matches(const cJSON *stream, void *addressee)
{
    struct app app;
    app_from_report(&app, stream);
    return app_matches(&app, ((struct addressee *)addressee)->given);
}

static bool has_name(const cJSON *stream, void *addressee)
{
    return same_name(json_text(stream, "app", ""), ((struct addressee *)addressee)->given);
}

bool is_addressed(const cJSON *stream, struct addressee *addressee)
{
    return (addressee->subject.id[0] ? has_id : matches)(stream, addressee);
}

static bool looks_like_id(const char *text)
{
    const size_t pid = strspn(text, "0123456789");
    return pid > 0 && text[pid] == '.' && text[pid + 1] &&
           !text[pid + 1 + strspn(text + pid + 1, "0123456789")];
}

int identify(struct addressee *addressee, const char *given, otolith_error *error)
{
    *addressee = (struct addressee){given, {SUBJECT_APP}};
    struct subject *subject = &addressee->subject;
    if (!given[0] || strlen(given) >= APP_NAME_SIZE)
        usage_error("an app's name has 1 to %d bytes", APP_NAME_SIZE - 1);
    survey();
    const cJSON *stream = find_stream(&all_hosts, has_id, addressee);
    if (stream)
        subject_of_stream(subject, stream);
    else if ((stream = find_stream(&all_hosts, has_name, addressee)))
        pattern_for_name(given, subject->pattern, sizeof subject->pattern);
    else
        unicode_repair(given, subject->pattern, sizeof subject->pattern);
    if (!stream && !(stream = find_stream(&all_hosts, matches, addressee)) && looks_like_id(given))
        return FAIL(error, -ENOENT, "no stream has the id %s; 'otolith list' shows them", given);

    struct app app = {0};
    format_text(app.name, APP_NAME_SIZE, "%s", given);
    settings_from_files(&addressee->settings, &app, true);
    if (stream)
        own_settings_of(stream, &addressee->settings);
    return 0;
}

static void tell_side_effects(const struct errand *errand)
{
    if (errand->warning.code)
        complain("%s", errand->warning.message);
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (errand->overridden[key])
            complain(
                "the output in use has a %s setting of its own, which wins; see 'otolith device'",
                setting_table[key].name);
}

static bool looks_like_model(const otolith_settings *change)
{
    const char *file = settings_file(change, KEY_HEADPHONES);
    return file && !file_stamp(file) && !strchr(strrchr(file, '/'), '.');
}

int change_and_wait(const struct subject *subject, const otolith_settings *change,
                    const otolith_settings *before, otolith_error *error)
{
    struct errands errands;
    int result = errands_open(&errands, &all_hosts, 0, error);
    if (result == 0)
        result = change ? errands_change(&errands, subject, change, before, error)
                        : errands_forget(&errands, subject, error);
    struct errand *errand = errands_await(&errands);
    close(errands.bell);
    if (!errand)
        return result;
    tell_side_effects(errand);
    *error = errand->error;
    if (error->code == -ENOENT && change && looks_like_model(change))
        append_text(error->message, sizeof error->message,
                    "; to find headphones by name, run 'otolith headphones search WORDS'");
    const int streams = subject->kind == SUBJECT_APP ? errand->matched : 0;
    result = error->code ? error->code : streams + (change ? 0 : errand->forgotten);
    free(errand);
    return result;
}

static void ask_to_forget(const char *field)
{
    cJSON *request = request_create("forget");
    cJSON_AddTrueToObject(request, "scene");
    cJSON_AddStringToObject(request, field, "*");
    hosts_ask(&all_hosts, request, BUILD_SECONDS);
}

void put_files_in_force(bool for_outputs_too)
{
    survey();
    if (for_outputs_too)
        ask_to_forget("device");
    ask_to_forget("app");
    for (size_t i = 0; i < all_hosts.count; i++)
        if (json_text(all_hosts.links[i].reply, "error", NULL))
            complain("%s", json_text(all_hosts.links[i].reply, "error", ""));
}

int try_file(enum key key, const char *path, otolith_error *error)
{
    static const otolith_settings defaults;
    otolith_settings change = {0};
    const int result = settings_parse(&change, setting_table[key].name, path,
                                      (struct origin){.scope = SCOPE_ANY}, error);
    return result < 0 ? result : try_files(&change, &defaults, error);
}

int command_forget(struct words *words)
{
    const bool scene = take_flag(words, "--scene");
    const char *app = scene ? NULL : take_word(words, "the app");
    expect_no_more(words);
    struct addressee addressee = {0};
    otolith_error error;
    if (scene)
        survey();
    else if (identify(&addressee, app, &error) < 0)
        return report(&error);
    const int reached = change_and_wait(&addressee.subject, NULL, NULL, &error);
    if (reached == 0)
        puts("Nothing was remembered.");
    return reached < 0 ? report(&error) : EXIT_SUCCESS;
}

const cJSON *find_in_use(const cJSON *outputs)
{
    const cJSON *output;
    cJSON_ArrayForEach (output, outputs)
        if (json_flag(output, "in_use"))
            return output;
    return NULL;
}

const cJSON *output_in_use(const struct hosts *hosts)
{
    const cJSON *output = NULL;
    for (size_t i = 0; i < hosts->count && !output; i++)
        output = find_in_use(cJSON_GetObjectItemCaseSensitive(hosts->links[i].reply, "devices"));
    return output;
}

const cJSON *sink_report(const struct hosts *hosts)
{
    for (const struct link *link = hosts->links; link < hosts->links + hosts->count; link++)
        if (link_is_sink(link) && link->reply && link->fd >= 0)
            return cJSON_GetObjectItemCaseSensitive(link->reply, "host");
    return NULL;
}

/* A running host knows its own arguments and the head's pose; PipeWire's speaks for the desktop. */
void scene_as_heard(otolith_settings *scene, const struct hosts *hosts, bool complain_of_files)
{
    settings_from_files(scene, NULL, complain_of_files);
    settings_from_report(scene, scene_report(hosts));
}

bool hrtf_has_room(const otolith_settings *settings)
{
    const char *file = settings_file(settings, KEY_HRTF);
    otolith_settings trial = {0};
    if (!file)
        return false;
    settings_put_text(&trial, KEY_HRTF, file);
    settings_put_text(&trial, KEY_ROOM, "off");
    otolith_engine *engine = engine_on_trial(&trial, NULL);
    const bool has_room = engine && engine_hrtf_has_room(engine);
    otolith_engine_destroy(engine);
    return has_room;
}

int command_get(struct words *words)
{
    const bool as_json = take_flag(words, "--json");
    const char *app = take_option(words, "--app");
    otolith_error error;
    const int key =
        words->count ? key_find(take_word(words, "the key"), SCOPE_ANY, &error) : KEY_COUNT;
    if (key < 0)
        usage_error("%s", error.message);
    expect_no_more(words);

    struct addressee addressee;
    otolith_settings *settings = &addressee.settings;
    if (!app) {
        survey();
        scene_as_heard(settings, &all_hosts, true);
    } else if (identify(&addressee, app, &error) < 0) {
        return report(&error);
    }
    settings_resolve(settings, !settings_has(settings, KEY_ROOM) && hrtf_has_room(settings));

    const enum scope scope = key < KEY_COUNT ? key_scope(key) : app ? SCOPE_STREAM : SCOPE_SCENE;
    cJSON *json = settings_to_json(settings, scope, false);
    char number[NUMBER_SIZE];
    for (int each = 0; each < KEY_COUNT; each++) {
        if (key < KEY_COUNT ? each != key : key_scope(each) != scope) {
            cJSON_DeleteItemFromObjectCaseSensitive(json, setting_table[each].name);
        } else if (!as_json) {
            printf("%s%s", key < KEY_COUNT ? "" : setting_table[each].name,
                   key < KEY_COUNT ? "" : " = ");
            print_safely(settings_format(settings, each, number), 0);
            putchar('\n');
        }
    }
    if (as_json)
        print_json(json);
    else
        cJSON_Delete(json);
    return EXIT_SUCCESS;
}
