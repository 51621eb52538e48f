/* `otolith place` and `otolith set`. */
#include "live/live.h"
#include "live/steps.h"
#include "text/unicode.h"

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

static const struct place_word *find_place(const char *given)
{
    const struct place_word *word = place_words;
    while (word->word && !same_name(word->word, given))
        word++;
    return word->word ? word : NULL;
}

/* The first word that is neither a direction nor a setting. If there is none, the app has such a
 * name, and comes first. */
static const char *take_app(struct words *words)
{
    int at = 0;
    while (at < words->count && (find_place(words->list[at]) || strchr(words->list[at], '=')))
        at++;
    return at == 0 || at == words->count ? take_word(words, "the app") : take_word_at(words, at);
}

/* "front left" is front-left, and so is "left front". */
static void take_direction(struct words *words, otolith_settings *change)
{
    char joined[128] = "", reversed[sizeof joined] = "";
    for (int at = 0; at < words->count;) {
        if (strchr(words->list[at], '=')) {
            at++;
            continue;
        }
        const char *word = take_word_at(words, at);
        format_text(reversed, sizeof reversed, "%s-%s", word, joined);
        append_text(joined, sizeof joined, "%s%s", joined[0] ? "-" : "", word[0] ? word : " ");
    }
    const struct place_word *word = find_place(joined) ? find_place(joined) : find_place(reversed);
    if (!joined[0])
        return;
    if (!word)
        usage_error(
            "unknown place '%s' (legal: front, left, right, behind, above, below, front-left, "
            "front-right, behind-left, behind-right, or KEY=VALUE)",
            joined);
    settings_put(change, KEY_AZIMUTH, word->azimuth_deg);
    settings_put(change, KEY_ELEVATION, word->elevation_deg);
}

struct stepping {
    struct addressee *addressee;
    struct steps *steps;
    cJSON *streams;
    bool differ;
};

static bool note_stream(const cJSON *stream, void *context)
{
    struct stepping *stepping = context;
    otolith_settings settings = {0};
    if (is_addressed(stream, stepping->addressee)) {
        own_settings_of(stream, &settings);
        stepping->differ |= steps_note(stepping->steps, &settings);
        cJSON_AddItemToArray(stepping->streams, cJSON_Duplicate(stream, true));
    }
    return false;
}

static int step_each(const cJSON *streams, const struct steps *steps, const otolith_settings *given,
                     otolith_error *error)
{
    const cJSON *stream;
    cJSON_ArrayForEach (stream, streams) {
        struct subject subject;
        otolith_settings before = {0}, change = *given;
        subject_of_stream(&subject, stream);
        own_settings_of(stream, &before);
        steps_take(steps, &before, &change);
        if (change_and_wait(&subject, &change, &before, error) < 0)
            return error->code;
    }
    return cJSON_GetArraySize(streams);
}

/* One value for all that match would make a quiet app as loud as its neighbour. So streams that
 * differ, and all those of a glob, each take the step from where they are. */
static int step_app(struct addressee *addressee, struct steps *steps, otolith_settings *change,
                    otolith_error *error)
{
    struct stepping stepping = {addressee, steps, cJSON_CreateArray()};
    const char *given = addressee->given;
    const bool is_group = strcmp(addressee->subject.pattern, given) == 0 &&
                          (strpbrk(given, "*?") || strncasecmp(given, "role:", 5) == 0);
    find_stream(&all_hosts, note_stream, &stepping);
    int result;
    if (is_group && cJSON_GetArraySize(stepping.streams) == 0) {
        result = FAIL(error, -ENOENT, "no app that matches '%s' is playing, so none can be stepped",
                      given);
    } else if (is_group || stepping.differ) {
        result = step_each(stepping.streams, steps, change, error);
    } else {
        steps_take(steps, &addressee->settings, change);
        result = change_and_wait(&addressee->subject, change, &addressee->settings, error);
        if (result >= 0)
            steps_print(steps, change);
    }
    cJSON_Delete(stepping.streams);
    return result;
}

int command_place(struct words *words)
{
    const char *app = take_app(words);
    otolith_settings change = {0};
    struct steps steps;
    if (words->count == 0)
        usage_error("say where: a word such as 'left', or KEY=VALUE");
    take_direction(words, &change);
    take_steps(words, SCOPE_STREAM, &steps);
    take_settings(words, SCOPE_STREAM, &change);

    struct addressee addressee;
    otolith_error error;
    if (steps_take_turn(&steps, &error) < 0 || identify(&addressee, app, &error) < 0)
        return report(&error);
    const int matched =
        steps.count ? step_app(&addressee, &steps, &change, &error)
                    : change_and_wait(&addressee.subject, &change, &addressee.settings, &error);
    if (matched == 0) {
        print_safely(app, 0);
        puts(" is not playing; its place is remembered.");
    }
    return matched < 0 ? report(&error) : EXIT_SUCCESS;
}

/* A step starts from what is heard. Where that is the output's own value, it changes that one. A
 * sink that stands aside reports the settings of another output, so then the files count. */
static void step_scene(const struct steps *steps, const otolith_settings *stored,
                       otolith_settings *change, otolith_settings *for_output)
{
    otolith_settings now = *stored, own = {0}, reported = {0}, stepped = {0};
    own_settings_of(output_in_use(&all_hosts), &own);
    settings_from_report(&reported, scene_report(&all_hosts));
    const bool is_aside = strcmp(json_text(sink_report(&all_hosts), "mode", ""), "aside") == 0;
    for (enum key key = 0; is_aside && key < KEY_COUNT; key++)
        if (!(setting_table[key].flags & SETTING_TRANSIENT))
            reported.states[key] = KEY_ABSENT;
    settings_merge(&now, &own, SCOPE_SCENE);
    settings_merge(&now, &reported, SCOPE_SCENE);
    steps_take(steps, &now, &stepped);
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (settings_has(&stepped, key))
            settings_put(settings_has(&own, key) ? for_output : change, key, stepped.numbers[key]);
}

static bool is_empty(const otolith_settings *change)
{
    return !memchr(change->states, KEY_GIVEN, KEY_COUNT) &&
           !memchr(change->states, KEY_WITHDRAWN, KEY_COUNT);
}

int command_set(struct words *words)
{
    otolith_settings change = {0}, for_output = {0}, scene;
    struct steps steps;
    struct subject output;
    otolith_error error;
    if (words->count == 0)
        usage_error("say what to set, as KEY=VALUE");
    take_steps(words, SCOPE_SCENE, &steps);
    take_settings(words, SCOPE_SCENE, &change);
    if (steps_take_turn(&steps, &error) < 0)
        return report(&error);
    settings_from_files(&scene, NULL, true);
    survey();
    if (steps.count)
        step_scene(&steps, &scene, &change, &for_output);
    subject_of_output(&output, output_in_use(&all_hosts));
    if ((!is_empty(&change) &&
         change_and_wait(&(struct subject){0}, &change, &scene, &error) < 0) ||
        (!is_empty(&for_output) && change_and_wait(&output, &for_output, &scene, &error) < 0))
        return report(&error);
    settings_merge(&change, &for_output, SCOPE_SCENE);
    steps_print(&steps, &change);
    return EXIT_SUCCESS;
}
