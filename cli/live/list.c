/* `otolith list`: the streams, and the apps that are only remembered. */
#include "live/live.h"
#include "text/unicode.h"

#define LEAST_SHOWN_DB 0.2

static bool collect_stream(const cJSON *stream, void *array)
{
    cJSON_AddItemToArray(array, cJSON_Duplicate(stream, true));
    return false;
}

static void print_row(const cJSON *stream)
{
    otolith_settings settings = {0}, standard = {0};
    own_settings_of(stream, &settings);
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
    puts(json_flag(stream, "rendered") ? " (binaural already)" : "");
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

static bool is_covered(const cJSON *stream, void *pattern)
{
    struct app app;
    app_from_report(&app, stream);
    return app_matches(&app, pattern);
}

static bool is_for_app(const struct rule *rule)
{
    return rule->pattern && !rule->for_device;
}

static int compare_apps(const void *one, const void *other)
{
    const struct rule *a = one, *b = other;
    const int order = strcasecmp(is_for_app(a) ? a->pattern : "", is_for_app(b) ? b->pattern : "");
    return order ? order : (a->section > b->section) - (a->section < b->section);
}

/* Those that are not playing, each with the settings that are remembered under its name. */
static void add_remembered(cJSON *array)
{
    struct rules rules;
    rules_load(&rules, RULES_REMEMBERED);
    if (rules.count)
        qsort(rules.entries, rules.count, sizeof *rules.entries, compare_apps);
    for (size_t first = 0, end; first < rules.count; first = end) {
        const struct rule *rule = &rules.entries[first];
        otolith_settings settings = {0};
        for (end = first;
             end < rules.count && rule_is_for(&rules.entries[end], rule->pattern, rule->for_device);
             end++)
            settings_parse(&settings, setting_table[rules.entries[end].key].name,
                           rules.entries[end].value, (struct origin){.scope = SCOPE_ANY}, NULL);
        if (!is_for_app(rule) || find_stream(&all_hosts, is_covered, rule->pattern))
            continue;
        cJSON *app = cJSON_CreateObject();
        json_add_text(app, "app", rule->pattern);
        cJSON_AddItemToObject(app, "settings", given_to_json(&settings, SCOPE_STREAM));
        cJSON_AddItemToArray(array, app);
    }
    rules_free(&rules);
}

static void print_remembered(const cJSON *app)
{
    otolith_settings settings = {0};
    char number[NUMBER_SIZE];
    own_settings_of(app, &settings);
    printf("%11s", "");
    print_safely(json_text(app, "app", ""), 19);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (!settings_has(&settings, key))
            continue;
        printf(" %s=", setting_table[key].name);
        print_safely(settings_format(&settings, key, number), 0);
    }
    putchar('\n');
}

int command_list(struct words *words)
{
    const bool as_json = take_flag(words, "--json");
    expect_no_more(words);
    if (!survey())
        return EXIT_FAILURE;
    cJSON *list = cJSON_CreateObject(), *streams = cJSON_AddArrayToObject(list, "streams");
    find_stream(&all_hosts, collect_stream, streams);
    cJSON *remembered = cJSON_AddArrayToObject(list, "remembered");
    add_remembered(remembered);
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
    if (cJSON_GetArraySize(remembered))
        puts("\nRemembered, and not playing:");
    cJSON_ArrayForEach (stream, remembered)
        print_remembered(stream);
    cJSON_Delete(list);
    return EXIT_SUCCESS;
}
