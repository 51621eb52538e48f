/* The commands that talk to running hosts: list, place, forget, set and get. */
#include "live/live.h"

#include <unistd.h>

#include "common/cli.h"
#include "engine/engine.h"
#include "text/unicode.h"

#define SURVEY_SECONDS 1.0
#define LEAST_SHOWN_DB 0.2

const struct place_word place_words[] = {
    {"front", 0, 0},
    {"left", 90, 0},
    {"right", -90, 0},
    {"behind", 180, 0},
    {"above", 0, 90},
    {"below", 0, -90},
    {"front-left", 45, 0},
    {"front-right", -45, 0},
    {"behind-left", 135, 0},
    {"behind-right", -135, 0},
    {"back", 180, 0},
    {"back-left", 135, 0},
    {"back-right", -135, 0},
    {"rear", 180, 0},
    {"rear-left", 135, 0},
    {"rear-right", -135, 0},
    {"centre", 0, 0},
    {"center", 0, 0},
    {0},
};

static struct hosts all_hosts;

int survey_hosts(struct hosts *hosts, otolith_error *error)
{
    const int result = hosts_scan(hosts, error);
    if (result == 0)
        hosts_ask(hosts, request_create("list"), SURVEY_SECONDS);
    return result;
}

/* The files still work without the sockets, so only `list` fails for want of them. */
static bool survey(void)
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

static bool collect_stream(const cJSON *stream, void *array)
{
    cJSON_AddItemToArray(array, cJSON_Duplicate(stream, true));
    return false;
}

static void print_row(const cJSON *stream)
{
    otolith_settings settings = {0}, standard = {0};
    settings_from_report(&settings, cJSON_GetObjectItemCaseSensitive(stream, "settings"));
    print_safely(json_text(stream, "id", ""), 11);
    print_safely(json_text(stream, "app", ""), 19);
    putchar(' ');
    print_safely(json_text(stream, "host", ""), 9);
    printf("%2.0f %7.0f %9.0f %6.1f m ", json_number(stream, "channels", 0),
           settings_number(&settings, KEY_AZIMUTH), settings_number(&settings, KEY_ELEVATION),
           settings_number(&settings, KEY_DISTANCE));

    char number[NUMBER_SIZE], usual[NUMBER_SIZE];
    settings_put(&standard, KEY_RENDERER, settings_number(&settings, KEY_RENDERER));
    settings_put_text(&standard, KEY_SHAPE, settings_text(&settings, KEY_SHAPE));
    settings_resolve(&standard, false);
    standard.states[KEY_RENDERER] = standard.states[KEY_SHAPE] = KEY_ABSENT;
    for (int i = 0; i < 3; i++)
        settings_put(&standard, polar_keys[i], settings_number(&settings, polar_keys[i]));
    settings_drop_xyz(&standard);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (key_scope(key) == SCOPE_STREAM && strcmp(settings_format(&settings, key, number),
                                                     settings_format(&standard, key, usual)) != 0) {
            printf(" %s=", setting_table[key].name);
            print_safely(settings_format(&settings, key, number), 0);
        }
    }
    puts(cJSON_IsTrue(cJSON_GetObjectItemCaseSensitive(stream, "rendered")) ? " (binaural already)"
                                                                            : "");
    if (json_text(stream, "title", "")[0]) {
        printf("%13s", "");
        print_safely(json_text(stream, "title", ""), 0);
        putchar('\n');
    }
}

bool describe_limiting(const cJSON *host, char text[LIMITING_SIZE])
{
    const double headroom_db = json_number(host, "headroom", 0),
                 limiter_db = json_number(host, "limiter", 0);
    format_text(text, LIMITING_SIZE, "it is turned down by %.1f dB", headroom_db);
    if (limiter_db >= LEAST_SHOWN_DB)
        append_text(text, LIMITING_SIZE, ", and the limiter takes up to %.1f dB more", limiter_db);
    return headroom_db >= LEAST_SHOWN_DB || limiter_db >= LEAST_SHOWN_DB;
}

static int command_list(struct words *words)
{
    const bool as_json = take_flag(words, "--json");
    expect_no_more(words);
    if (!survey())
        return EXIT_FAILURE;
    cJSON *list = cJSON_CreateObject(), *streams = cJSON_AddArrayToObject(list, "streams");
    find_stream(&all_hosts, collect_stream, streams);
    if (as_json) {
        print_json(list);
        return EXIT_SUCCESS;
    }
    const cJSON *stream;
    puts(
        cJSON_GetArraySize(streams)
            ? "ID         APP                 HOST     CH AZIMUTH ELEVATION DISTANCE"
            : "Nothing is playing through Otolith. If you hear an app, 'otolith doctor' says why.");
    cJSON_ArrayForEach (stream, streams)
        print_row(stream);
    for (size_t i = 0; cJSON_GetArraySize(streams) && i < all_hosts.count; i++) {
        char text[LIMITING_SIZE];
        if (describe_limiting(cJSON_GetObjectItemCaseSensitive(all_hosts.links[i].reply, "host"),
                              text))
            printf("The sound is past full scale: %s.\n", text);
    }
    cJSON_Delete(list);
    return EXIT_SUCCESS;
}

/* Whom a command is for: one stream by its id, or all that match a pattern. */
struct addressee {
    const char *given;
    struct subject subject;
    otolith_settings settings; /* as they are now */
};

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

static bool looks_like_id(const char *text)
{
    const size_t pid = strspn(text, "0123456789");
    return pid > 0 && text[pid] == '.' && text[pid + 1] &&
           !text[pid + 1 + strspn(text + pid + 1, "0123456789")];
}

static int identify(struct addressee *addressee, const char *given, otolith_error *error)
{
    *addressee = (struct addressee){given, {SUBJECT_APP}};
    struct subject *subject = &addressee->subject;
    if (!given[0] || strlen(given) >= APP_NAME_SIZE)
        usage_error("an app's name has 1 to %d bytes", APP_NAME_SIZE - 1);
    survey();
    const cJSON *stream = find_stream(&all_hosts, has_id, addressee);
    format_text(subject->id, sizeof subject->id, "%s", stream ? given : "");
    /* The name that a Flatpak gives itself may be that of many other apps. */
    if (stream)
        pattern_for_name(
            json_text(stream, json_text(stream, "app_id", "")[0] ? "app_id" : "app", ""),
            subject->pattern, sizeof subject->pattern);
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
        settings_from_report(&addressee->settings,
                             cJSON_GetObjectItemCaseSensitive(stream, "settings"));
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

int change_and_wait(struct hosts *hosts, const struct subject *subject,
                    const otolith_settings *change, const otolith_settings *before,
                    otolith_error *error)
{
    struct errands errands;
    int result = errands_open(&errands, hosts, 0, error);
    if (result == 0)
        result = change ? errands_change(&errands, subject, change, before, error)
                        : errands_forget(&errands, subject, error);
    struct errand *errand = errands_await(&errands);
    close(errands.bell);
    if (!errand)
        return result;
    tell_side_effects(errand);
    *error = errand->error;
    const int streams = subject->kind == SUBJECT_APP ? errand->matched : 0;
    result = error->code ? error->code : streams + (change ? 0 : errand->forgotten);
    free(errand);
    return result;
}

static void take_place_word(struct words *words, otolith_settings *change)
{
    if (words->count == 0 || strchr(words->list[0], '='))
        return;
    const char *given = take_word(words, "the place");
    const struct place_word *word = place_words;
    while (word->word && !same_name(word->word, given))
        word++;
    if (!word->word)
        usage_error(
            "unknown place '%s' (legal: front, left, right, behind, above, below, front-left, "
            "front-right, behind-left, behind-right, or KEY=VALUE)",
            given);
    settings_put(change, KEY_AZIMUTH, word->azimuth_deg);
    settings_put(change, KEY_ELEVATION, word->elevation_deg);
}

static int command_place(struct words *words)
{
    const char *app = take_word(words, "the app");
    otolith_settings change = {0};
    if (words->count == 0)
        usage_error("say where: a word such as 'left', or KEY=VALUE");
    take_place_word(words, &change);
    take_settings(words, SCOPE_STREAM, &change);

    struct addressee addressee;
    otolith_error error;
    if (identify(&addressee, app, &error) < 0)
        return report(&error);
    const int matched =
        change_and_wait(&all_hosts, &addressee.subject, &change, &addressee.settings, &error);
    if (matched == 0) {
        print_safely(app, 0);
        puts(" is not playing; its place is remembered.");
    }
    return matched < 0 ? report(&error) : EXIT_SUCCESS;
}

static int command_set(struct words *words)
{
    otolith_settings change = {0}, scene;
    otolith_error error;
    if (take_settings(words, SCOPE_SCENE, &change) == 0)
        usage_error("say what to set, as KEY=VALUE");
    settings_from_files(&scene, NULL, true);
    survey();
    const int result = change_and_wait(&all_hosts, &(struct subject){0}, &change, &scene, &error);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}

static int command_forget(struct words *words)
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
    const int reached = change_and_wait(&all_hosts, &addressee.subject, NULL, NULL, &error);
    if (reached == 0)
        puts("Nothing was remembered.");
    return reached < 0 ? report(&error) : EXIT_SUCCESS;
}

/* A running host knows its own arguments and the head's pose; PipeWire's speaks for the desktop. */
void scene_as_heard(otolith_settings *scene, const struct hosts *hosts, bool complain_of_files)
{
    settings_from_files(scene, NULL, complain_of_files);
    settings_from_report(scene, scene_report(hosts));
}

static bool hrtf_has_room(const otolith_settings *settings)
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

static int command_get(struct words *words)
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

/* clang-format off */
const struct command live_commands[] = {
    {"list", "list [--json]",
     "show what is playing, and where",
     "Examples:\n"
     "  otolith list\n"
     "  otolith list --json | jq '.streams[].app'\n",
     command_list},
    {"place", "place APP|ID [WORD] [KEY=VALUE...]",
     "move an app now, and remember it",
     "APP is the app's name, its binary or a glob, in any case; it need not be running.\n"
     "WORD is front, left, right, behind, above, below, front-left, front-right,\n"
     "behind-left or behind-right. KEY=default takes a setting back.\n\n"
     "Examples:\n"
     "  otolith place discord left\n"
     "  otolith place 'fire*' azimuth=-40 distance=2m gain=-3dB\n"
     "  otolith place mpv orbit=30\n",
     command_place},
    {"forget", "forget APP|ID\nforget --scene",
     "drop what 'place' or 'set' remembered",
     "APP is a glob only if it has * or ? in it.\n\n"
     "Examples:\n"
     "  otolith forget discord\n"
     "  otolith forget '*'\n",
     command_forget},
    {"set", "set KEY=VALUE...",
     "change the scene in every host, and remember it",
     "Examples:\n"
     "  otolith set room=living\n"
     "  otolith set hrtf=~/my-head.sofa headphones=~/ParametricEQ.txt\n"
     "  otolith set room=default\n",
     command_set},
    {"get", "get [KEY] [--app APP] [--json]",
     "show the scene's settings, or an app's",
     "Examples:\n"
     "  otolith get room\n"
     "  otolith get azimuth --app mpv\n",
     command_get},
    {0},
};
/* clang-format on */
