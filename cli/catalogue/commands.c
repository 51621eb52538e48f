/* `otolith headphones`. */
#include <unistd.h>

#include "catalogue/search.h"
#include "live/live.h"
#include "setup/system.h"
#include "text/unicode.h"

#define CREDIT                                                                                     \
    "From OPRA, the open catalogue of headphone corrections (" OPRA_LICENCE "): " OPRA_LINK

enum { MOST_MODELS = 8, SHOWN_OF_FIRST = 4, WORDS_SIZE = 512, MOST_NAMESAKES = 1000 };

/* With its vendor. Returns `title`. */
static const char *model_of(const struct hit *hit, char title[2 * FIELD_SIZE])
{
    char product[FIELD_SIZE], details[2 * FIELD_SIZE];
    hit_describe(hit, product, details);
    format_text(title, (size_t)2 * FIELD_SIZE, "%s %s", hit->namesake->vendor, product);
    return title;
}

static void print_model(const struct hit *hit)
{
    char title[2 * FIELD_SIZE];
    print_safely(model_of(hit, title), 0);
}

static void print_measurement(const struct hit *hit)
{
    char product[FIELD_SIZE], details[2 * FIELD_SIZE], line[4 * FIELD_SIZE];
    hit_describe(hit, product, details);
    format_text(line, sizeof line, "  By %s%s%s", hit->correction->author, details[0] ? ": " : "",
                details);
    print_safely(line, 0);
    printf("\n    ");
    print_safely(hit->correction->id, 0);
    putchar('\n');
}

static void print_hits(const struct hit *hits, int count, bool all)
{
    for (int first = 0, own; first < count; first += own) {
        own = hits_of_model(hits + first, count - first);
        const int shown = all ? own : (int)min_size((size_t)own, first ? 1 : SHOWN_OF_FIRST);
        print_model(&hits[first]);
        putchar('\n');
        for (int i = 0; i < shown; i++)
            print_measurement(&hits[first + i]);
        if (shown < own)
            printf("  and %d more\n", own - shown);
    }
    puts("\n" CREDIT "\nTo hear one, run 'otolith headphones use ID'.");
}

static void print_hits_as_json(const struct hit *hits, int count)
{
    cJSON *all = cJSON_CreateObject(), *array = cJSON_AddArrayToObject(all, "corrections");
    for (const struct hit *hit = hits; hit < hits + count; hit++) {
        char product[FIELD_SIZE], details[2 * FIELD_SIZE];
        cJSON *item = cJSON_CreateObject();
        hit_describe(hit, product, details);
        json_add_text(item, "id", hit->correction->id);
        json_add_text(item, "vendor", hit->namesake->vendor);
        json_add_text(item, "product", product);
        json_add_text(item, "author", hit->correction->author);
        json_add_text(item, "details", details);
        json_add_text(item, "link", hit->correction->link);
        cJSON_AddItemToArray(array, item);
    }
    json_add_text(all, "credit", CREDIT);
    print_json(all);
}

/* How many hits the best few models have. An output's name is seldom a model's, so there only
 * those count that it plainly names. */
static int count_shown(const struct hit *hits, int count, bool is_suggestion)
{
    int shown = 0;
    for (int models = 0; models < MOST_MODELS && shown < count; models++) {
        if (is_suggestion && !hits[shown].is_plausible)
            break;
        shown += hits_of_model(hits + shown, count - shown);
    }
    return shown;
}

static int name_output_in_use(char name[WORDS_SIZE], otolith_error *error)
{
    cJSON *outputs = list_devices();
    unicode_repair(json_text(find_in_use(outputs), "description", ""), name, WORDS_SIZE);
    cJSON_Delete(outputs);
    return name[0] ? 0
                   : FAIL(error, -ENOENT,
                          "no output says what it is called; give the name of your headphones");
}

static int search(struct words *words, struct catalogue *catalogue, otolith_error *error)
{
    const bool as_json = take_flag(words, "--json"), all = take_flag(words, "--all");
    const bool suggests = words->count == 0;
    char text[WORDS_SIZE];
    struct hit *hits;
    take_phrase(words, text, sizeof text);
    if (suggests && name_output_in_use(text, error) < 0)
        return error->code;
    if (catalogue_load(catalogue, error) < 0) {
        if (as_json)
            printf("{\"cause\":\"%s\"}\n", error->code == -ENETUNREACH ? "download" : "catalogue");
        return error->code;
    }
    int count = catalogue_search(catalogue, text, &hits);
    if (count < 0)
        return FAIL_NO_MEMORY(error);
    count = all && !suggests ? count : count_shown(hits, count, suggests);
    if (as_json) {
        print_hits_as_json(hits, count);
    } else if (count > 0) {
        print_hits(hits, count, all);
    } else {
        printf("Nothing in the catalogue is called '");
        print_safely(text, 0);
        puts(suggests ? "', as the output in use is. Give the name of your headphones." : "'.");
    }
    free(hits);
    return 0;
}

/* A file that the user has edited, or that an older catalogue gave, may be another output's. So it
 * is never replaced. Returns whether the file is new. */
static int store_correction(const struct hit *hit, const char *text, char path[PATH_MAX],
                            otolith_error *error)
{
    char title[2 * FIELD_SIZE], model[120], by[60];
    unicode_repair(model_of(hit, title), model, sizeof model);
    unicode_repair(hit->correction->author, by, sizeof by);
    for (int number = 1; number < MOST_NAMESAKES; number++) {
        char name[NAME_MAX + 16] = "corrections/", *stored = NULL;
        size_t size;
        append_text(name, sizeof name, "%s, by %s, from OPRA", model + strspn(model, "."), by);
        for (char *slash = strchr(name, '/'); (slash = strchr(slash + 1, '/'));)
            *slash = '-';
        if (number > 1)
            append_text(name, sizeof name, " (%d)", number);
        append_text(name, sizeof name, ".txt");
        if (user_path(FOLDER_DATA, name, path, error) < 0)
            return error->code;
        if (!file_stamp(path))
            return file_store(path, text, strlen(text), error) < 0 ? error->code : 1;
        const bool is_same = file_read(path, TEXT_LIMIT_BYTES, &stored, &size, NULL) == 0 &&
                             strcmp(stored, text) == 0;
        free(stored);
        if (is_same)
            return 0;
    }
    return FAIL(error, -EEXIST, "%s: there are too many of that name; remove some", path);
}

/* What it is for, and the words that say so. */
struct wearer {
    struct subject subject;
    char title[2 * DEVICE_ID_SIZE];
    bool is_unknown;
};

static int find_wearer(const char *device, struct wearer *wearer, otolith_error *error)
{
    *wearer = (struct wearer){.title = "every output"};
    if (device) {
        const bool is_there = name_device(device, &wearer->subject);
        format_text(wearer->title, sizeof wearer->title, "%s%s", device,
                    is_there ? "" : ", which is not connected");
        return 0;
    }
    survey();
    const cJSON *output = output_in_use(&all_hosts);
    if (!sink_report(&all_hosts))
        return 0;
    if (!output || device_kind_from_json(output) == DEVICE_SPEAKERS)
        return FAIL(error, -ENODEV,
                    "no headphones are in use; connect them, or name their output with --device");
    const char *mode = json_text(sink_report(&all_hosts), "mode", "");
    if (strcmp(mode, "mono") == 0)
        return FAIL(error, -EBUSY, "in a call the headset is another output; try again afterwards");
    subject_of_output(&wearer->subject, output);
    format_text(wearer->title, sizeof wearer->title, "%s", json_text(output, "description", ""));
    wearer->is_unknown = strcmp(mode, "aside") == 0;
    return 0;
}

/* Someone who has just chosen a correction wants to hear it, so it is turned on too. */
static int apply(const struct hit *hit, const struct wearer *wearer, otolith_error *error)
{
    char path[PATH_MAX], *text;
    otolith_settings change = {0}, scene;
    int is_new = correction_to_text(hit->correction, &text, error);
    if (is_new == 0)
        is_new = store_correction(hit, text, path, error);
    free(text);
    settings_from_files(&scene, NULL, true);
    change.states[KEY_CORRECTION] = KEY_WITHDRAWN;
    if (!settings_on(&scene, KEY_CORRECTION))
        settings_put(&change, KEY_CORRECTION, true);
    if (is_new < 0 ||
        settings_parse(&change, "headphones", path, (struct origin){SCOPE_SCENE}, error) < 0 ||
        change_and_wait(&wearer->subject, &change, &scene, error) < 0) {
        if (is_new > 0)
            unlink(path);
        error_prefix(error, "%s", hit->correction->id);
        return error->code;
    }
    printf("The correction of the ");
    print_model(hit);
    printf(" now holds for ");
    print_safely(wearer->title, 0);
    puts(".");
    print_measurement(hit);
    puts(CREDIT);
    if (wearer->is_unknown)
        puts("Otolith is not playing to that output yet; 'otolith doctor' says why.");
    return 0;
}

static int use(struct words *words, struct catalogue *catalogue, otolith_error *error)
{
    const char *device = take_option(words, "--device");
    char text[WORDS_SIZE];
    struct wearer wearer;
    struct hit *hits;
    if (!take_phrase(words, text, sizeof text)[0])
        usage_error("say which: an id from 'otolith headphones search', or the model's name");
    if (catalogue_load(catalogue, error) < 0 || find_wearer(device, &wearer, error) < 0)
        return error->code;
    for (const struct correction *correction = catalogue->corrections;
         correction < catalogue->corrections + catalogue->count; correction++)
        if (strcmp(correction->id, text) == 0)
            return apply(&(struct hit){correction, correction}, &wearer, error);
    if (strstr(text, "::"))
        return FAIL(error, -ENOENT, "the catalogue has no correction with the id '%s'", text);

    const int count = catalogue_search(catalogue, text, &hits);
    int result = count < 0 ? FAIL_NO_MEMORY(error) : 0;
    if (count == 0) {
        result = FAIL(error, -ENOENT, "nothing in the catalogue is called '%s'", text);
    } else if (hits_are_certain(hits, count)) {
        result = apply(hits, &wearer, error);
    } else if (count > 0) {
        print_hits(hits, count_shown(hits, count, false), false);
        fflush(stdout);
        result = FAIL(error, -EINVAL,
                      "'%s' is not surely one model, so nothing was changed; give an id", text);
    }
    free(hits);
    return result;
}

static int update(struct words *words, struct catalogue *catalogue, otolith_error *error)
{
    expect_no_more(words);
    const int result = catalogue_update(catalogue, error);
    if (result == 0)
        printf("The catalogue has %zu corrections.\n" CREDIT "\n", catalogue->count);
    return result;
}

static int command_headphones(struct words *words)
{
    const char *verb = take_word(words, "search, use or update");
    int (*run)(struct words *, struct catalogue *, otolith_error *) =
        strcmp(verb, "search") == 0   ? search
        : strcmp(verb, "use") == 0    ? use
        : strcmp(verb, "update") == 0 ? update
                                      : NULL;
    if (!run)
        usage_error("unknown verb '%s' (legal: search, use, update)", verb);
    struct catalogue catalogue = {0};
    otolith_error error;
    const int result = run(words, &catalogue, &error);
    catalogue_close(&catalogue);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}

/* clang-format off */
const struct command catalogue_commands[] = {
    {"headphones",
     "headphones search [WORD...] [--all] [--json]\n"
     "headphones use ID|WORD... [--device NAME]\n"
     "headphones update",
     "find the correction for your headphones by name, and use it",
     "The corrections come from OPRA's catalogue, which the first search downloads and\n"
     "'update' gets again. With no words, 'search' goes by the name of the output in use.\n"
     "--all lists every match and every measurement.\n\n"
     "'use' keeps the correction as a file, for the output in use or the one that --device\n"
     "names. Where no sink runs, it is for every output. Words must name one model exactly.\n\n"
     "Examples:\n"
     "  otolith headphones search hd 650\n"
     "  otolith headphones use sennheiser hd 650\n",
     command_headphones, (const char *const[]){"search", "use", "update", NULL}},
    {0},
};
/* clang-format on */
