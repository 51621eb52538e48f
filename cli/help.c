/* Help, the settings reference and shell completion, all from the two tables. */
#include <ctype.h>

#include "commands.h"
#include "live/live.h"
#include "settings/presets.h"
#include "text/unicode.h"

enum style { STYLE_TERMINAL, STYLE_MARKDOWN, STYLE_SCDOC };

static void print_overview(void)
{
    printf(
        "Otolith puts Linux audio outside your head.\n\nUsage: otolith COMMAND [ARGUMENT...]\n\n");
    const struct command *command;
    for (size_t i = 0; (command = command_at(i)); i++)
        printf("  %-10s %s\n", command->name, command->summary);
    printf("\nTo begin:\n  otolith enable\n  otolith headphones search\n  otolith test\n"
           "  otolith place firefox left\n\n"
           "'otolith COMMAND --help' has examples; 'otolith --version' gives the version.\n");
}

static void print_command(const struct command *command)
{
    const char *lead = "Usage:";
    for (const char *line = command->usage; *line; lead = "") {
        const int length = (int)strcspn(line, "\n");
        printf("%-6s otolith %.*s\n", lead, length, line);
        line += length + (line[length] != '\0');
    }
    printf("\n%c%s.\n\n%s", toupper(command->summary[0]), command->summary + 1, command->details);
}

static void print_commands_for_scdoc(void)
{
    const struct command *command;
    for (size_t i = 0; (command = command_at(i)); i++) {
        printf("## %s\n\n```\n", command->name);
        print_command(command);
        printf("```\n\n");
    }
}

static void print_setting(enum key key, enum style style)
{
    static const otolith_settings none;
    const struct setting *row = &setting_table[key];
    char range[128], number[NUMBER_SIZE];
    key_describe_range(key, range, sizeof range);
    const char *standard = row->derived ? row->derived : settings_format(&none, key, number);
    const char *note = row->flags & SETTING_TRANSIENT ? " It is never remembered." : "";
    const char *scope = row->scope == SCOPE_SCENE    ? "scene"
                        : row->scope == SCOPE_STREAM ? "stream"
                                                     : "device";

    if (style == STYLE_MARKDOWN) {
        if (row->group)
            printf("\n### %s (%s)\n\n| Setting | Values | Default | Meaning |\n|---|---|---|---|\n",
                   row->group, scope);
        printf("| `%s` | %s | %s | %s%s |\n", row->name, range, standard, row->help, note);
    } else if (style == STYLE_SCDOC) {
        if (row->group)
            printf("## %s (%s)\n\n", row->group, scope);
        printf("*%s* (%s)\n\t%s%s The default is %s.\n\n", row->name, range, row->help, note,
               standard);
    } else {
        if (row->group)
            printf("%s%s (otolith %s)\n", key ? "\n" : "", row->group,
                   row->scope == SCOPE_SCENE    ? "set"
                   : row->scope == SCOPE_STREAM ? "place"
                                                : "device");
        printf("  %-19s %s%s\n  %-19s Values: %s. Default: %s.\n", row->name, row->help, note, "",
               range, standard);
    }
}

static int command_help(struct words *words)
{
    const enum style style = take_flag(words, "--markdown") ? STYLE_MARKDOWN
                             : take_flag(words, "--scdoc")  ? STYLE_SCDOC
                                                            : STYLE_TERMINAL;
    if (words->count == 0) {
        (style == STYLE_SCDOC ? print_commands_for_scdoc : print_overview)();
        return EXIT_SUCCESS;
    }
    const char *topic = take_word(words, "the topic");
    expect_no_more(words);
    if (strcmp(topic, "settings") == 0) {
        for (enum key key = 0; key < KEY_COUNT; key++)
            print_setting(key, style);
        return EXIT_SUCCESS;
    }
    if (!find_command(topic))
        usage_error("unknown command '%s'", topic);
    print_command(find_command(topic));
    return EXIT_SUCCESS;
}

static void offer(const char *typed, const char *prefix, const char *word, size_t length)
{
    char whole[APP_NAME_SIZE + 64], printable[sizeof whole];
    format_text(whole, sizeof whole, "%s%.*s", prefix, (int)length, word);
    /* A name that a terminal would obey can be reached by its id. */
    if (strncasecmp(whole, typed, strlen(typed)) == 0 &&
        strcmp(unicode_printable(whole, printable, sizeof printable), whole) == 0)
        puts(whole);
}

static void offer_all(const char *typed, const char *prefix, const char *const *words)
{
    for (; words && *words; words++)
        offer(typed, prefix, *words, strlen(*words));
}

static bool offer_app(const cJSON *stream, void *typed)
{
    const char *name = json_text(stream, "app", "");
    offer(typed, "", name, strlen(name));
    return false;
}

static void offer_apps(char *typed)
{
    static struct hosts hosts;
    struct rules remembered;
    if (hosts_scan(&hosts, NULL) == 0)
        hosts_ask(&hosts, request_create("list"), 0.3);
    find_stream(&hosts, offer_app, typed);
    hosts_close(&hosts);
    rules_load(&remembered, RULES_REMEMBERED);
    for (const struct rule *rule = remembered.entries; rule < remembered.entries + remembered.count;
         rule++)
        if (rule->pattern && !rule->for_device &&
            (rule == remembered.entries || rule->section != rule[-1].section))
            offer(typed, "", rule->pattern, strlen(rule->pattern));
    rules_free(&remembered);
}

static void offer_settings(const char *typed, enum scope scope, const char *suffix)
{
    static const char *const switches[] = {"true", "false", NULL};
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const struct setting *row = &setting_table[key];
        char prefix[48];
        format_text(prefix, sizeof prefix, "%s%s", row->name, suffix);
        if (!(key_scope(key) & scope))
            continue;
        if (strchr(typed, '='))
            offer_all(typed, prefix, row->kind == KIND_SWITCH ? switches : row->words);
        else
            offer(typed, prefix, "", 0);
    }
}

/* For the commands that can start from the present value. */
static void offer_changes(const char *typed, enum scope scope)
{
    offer_settings(typed, scope, "=");
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (key_scope(key) & scope && setting_table[key].kind == KIND_SWITCH && strchr(typed, '='))
            offer(typed, setting_table[key].name, "=toggle", strlen("=toggle"));
}

static void offer_presets(const char *typed)
{
    struct preset *presets;
    const int count = presets_list(&presets, NULL);
    for (int i = 0; i < count; i++)
        offer(typed, presets[i].name, "", 0);
    free(presets);
}

static void offer_options(const char *typed, const char *text)
{
    for (const char *option = text; (option = strstr(option, "--")); option += 2)
        if (strstr(text, "Example") == NULL || option < strstr(text, "Example"))
            offer(typed, "", option, strspn(option, "-abcdefghijklmnopqrstuvwxyz"));
}

static void offer_arguments(const struct command *command, int position, char *typed)
{
    const char *name = command->name;
    const bool place = strcmp(name, "place") == 0, ambience = strcmp(name, "ambience") == 0;
    if (position == 1 && (place || strcmp(name, "forget") == 0)) {
        offer_apps(typed);
    } else if (place) {
        for (const struct place_word *word = place_words; word->word; word++)
            offer(typed, "", word->word, strlen(word->word));
        offer_changes(typed, SCOPE_STREAM);
    } else if (strcmp(name, "set") == 0) {
        offer_changes(typed, SCOPE_SCENE);
    } else if (strcmp(name, "room") == 0 && position > 1) {
        offer_settings(typed, SCOPE_SCENE, "=");
    } else if (strcmp(name, "device") == 0 && position > 1) {
        offer_changes(typed, SCOPE_OF_DEVICES);
    } else if (strcmp(name, "preset") == 0 && position == 2) {
        offer_presets(typed);
    } else if (strcmp(name, "get") == 0) {
        offer_settings(typed, SCOPE_ANY, "");
    } else if (position == 1 && command->verbs) {
        offer_all(typed, "", command->verbs);
    } else if (ambience && position == 2) {
        offer_all(typed, "", setting_table[KEY_MORPH_TO].words + 1);
    } else if (strcmp(name, "test") == 0 ||
               (position > 2 && (ambience || strcmp(name, "render") == 0))) {
        offer_settings(typed, SCOPE_ANY, "=");
    }
}

static int command_complete(struct words *words)
{
    if (words->count == 0)
        usage_error("the words are missing");
    char *typed = words->list[words->count - 1];
    const bool wants_topic = words->count == 2 && strcmp(words->list[0], "help") == 0;
    if (wants_topic)
        offer(typed, "settings", "", 0);
    const struct command *command;
    for (size_t i = 0; (command = command_at(i)); i++) {
        if (words->count == 1 || wants_topic) {
            offer(typed, command->name, "", 0);
        } else if (strcmp(command->name, words->list[0]) == 0 && typed[0] == '-') {
            offer_options(typed, command->usage);
            offer_options(typed, command->details);
        } else if (strcmp(command->name, words->list[0]) == 0) {
            offer_arguments(command, words->count - 1, typed);
        }
    }
    return EXIT_SUCCESS;
}

/* clang-format off */
const struct command help_commands[] = {
    {"help", "help [COMMAND]\nhelp settings [--markdown|--scdoc]",
     "explain a command, or list the settings",
     "Example:\n"
     "  otolith help settings\n",
     command_help},
    {"complete", "complete WORD...",
     "complete the last word of a command line, for shells",
     "Example:\n"
     "  otolith complete place mpv azi\n",
     command_complete},
    {0},
};
/* clang-format on */
