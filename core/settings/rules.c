#include "settings/rules.h"

#include <fnmatch.h>
#include <stdio.h>

#include "text/unicode.h"

/* Where the reader is. */
struct cursor {
    struct text text;
    enum { BEFORE_SECTIONS, IN_SECTION, IN_BAD_SECTION } place;
    const char *pattern;
    bool for_device;
};

int rules_path(enum rules_file file, char path[PATH_MAX], otolith_error *error)
{
    return file == RULES_CONFIG ? user_path(FOLDER_CONFIG, "otolith.conf", path, error)
                                : user_path(FOLDER_STATE, "remembered.conf", path, error);
}

int rules_add(struct rules *rules, const char *pattern, bool for_device, enum key key,
              const char *value)
{
    if (rules->count == rules->capacity) {
        const size_t capacity = max_size(16, 2 * rules->capacity);
        struct rule *larger = reallocarray(rules->entries, capacity, sizeof *larger);
        if (!larger)
            return -ENOMEM;
        rules->entries = larger;
        rules->capacity = capacity;
    }
    const struct rule rule = {pattern ? strdup(pattern) : NULL, strdup(value), key, rules->sections,
                              for_device};
    if (!rule.value || (pattern && !rule.pattern)) {
        free(rule.pattern);
        free(rule.value);
        return -ENOMEM;
    }
    rules->entries[rules->count++] = rule;
    return 0;
}

bool rule_is_for(const struct rule *rule, const char *pattern, bool for_device)
{
    return rule->for_device == for_device &&
           (rule->pattern && pattern ? same_name(rule->pattern, pattern)
                                     : rule->pattern == pattern);
}

void rule_drop(struct rule *rule)
{
    free(rule->value);
    rule->value = NULL;
}

int rules_merge(struct rules *rules, const char *pattern, bool for_device,
                const otolith_settings *change)
{
    const struct rule *last = NULL;
    for (struct rule *rule = rules->entries; rule < rules->entries + rules->count; rule++) {
        if (rule_is_for(rule, pattern, for_device) && change->states[rule->key])
            rule_drop(rule);
        last = rule->value ? rule : last;
    }
    char number[NUMBER_SIZE];
    rules->sections =
        last && rule_is_for(last, pattern, for_device) ? last->section : rules->sections + 1;
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (settings_has(change, key) && !(setting_table[key].flags & SETTING_TRANSIENT) &&
            rules_add(rules, pattern, for_device, key, settings_format(change, key, number)) < 0)
            return -ENOMEM;
    return 0;
}

void rules_free(struct rules *rules)
{
    for (size_t i = 0; i < rules->count; i++) {
        free(rules->entries[i].pattern);
        free(rules->entries[i].value);
    }
    free(rules->entries);
    memset(rules, 0, sizeof *rules);
}

int ini_preamble(const struct ini_line *line, unsigned newest, otolith_error *error)
{
    double version;
    if (same_name(line->key, "version")) {
        if (number_parse(line->value, (struct number_form){0}, &version, error) < 0)
            return -EINVAL;
        if (version > newest)
            return FAIL(error, -ENOTSUP,
                        "is format version %.20s, from a newer Otolith; this one "
                        "reads up to %u",
                        line->value, newest);
        return 0;
    }
    otolith_settings trial = {0};
    if (settings_parse(&trial, line->key, line->value, (struct origin){.scope = SCOPE_ANY}, NULL) <
            0 ||
        (key_is_text(key_find(line->key, SCOPE_ANY, NULL)) && strchr(line->value, ' ')))
        return 0;
    return FAIL(error, -EINVAL, "'%s' needs a section, such as [scene], above it", line->key);
}

static int enter_section(struct rules *rules, struct cursor *cursor, const struct ini_line *line,
                         otolith_error *error)
{
    const bool scene = same_name(line->section, "scene") && !line->label[0];
    cursor->for_device = same_name(line->section, "device");
    const bool named = (cursor->for_device || same_name(line->section, "app")) && line->label[0];
    cursor->place = scene || named ? IN_SECTION : IN_BAD_SECTION;
    cursor->pattern = named ? line->label : NULL;
    rules->sections++;
    if (cursor->place == IN_BAD_SECTION)
        return FAIL(error, -EINVAL,
                    "unknown section [%.40s] (legal: [scene], [app NAME], [device NAME])",
                    line->section);
    if (strlen(line->label) >= (size_t)2 * APP_NAME_SIZE) {
        cursor->place = IN_BAD_SECTION;
        return FAIL(error, -EINVAL, "the %s's name is too long",
                    cursor->for_device ? "device" : "app");
    }
    return 0;
}

static int read_line(struct rules *rules, struct cursor *cursor, char *text, otolith_error *error)
{
    struct ini_line line;
    int result = ini_split(text, &line, error);
    if (result < 0)
        return result;
    if ((line.section || cursor->place == IN_SECTION) &&
        ini_check(&cursor->text, &line, error) < 0) {
        cursor->place = line.section ? IN_BAD_SECTION : cursor->place;
        return -EINVAL;
    }
    if (line.section)
        return enter_section(rules, cursor, &line, error);
    if (cursor->place != IN_SECTION)
        return cursor->place == IN_BAD_SECTION ? 0 : ini_preamble(&line, RULES_VERSION, error);
    if (rules->count == RULES_MOST_ENTRIES)
        return FAIL(error, -E2BIG, "more settings than the limit of %d", RULES_MOST_ENTRIES);

    otolith_settings parsed = {0};
    const enum scope scope = cursor->for_device ? SCOPE_OF_DEVICES
                             : cursor->pattern  ? SCOPE_STREAM
                                                : SCOPE_ANY;
    const struct origin origin = {scope, cursor->text.folder, false, cursor->text.decimal_comma};
    char number[NUMBER_SIZE];
    const int key = settings_parse(&parsed, line.key, line.value, origin, error);
    if (key < 0)
        return key;
    if (cursor->for_device && device_check_settings(&parsed, error) < 0)
        return -EINVAL;
    result = rules_add(rules, cursor->pattern, cursor->for_device, key,
                       settings_format(&parsed, key, number));
    return result < 0 ? FAIL_NO_MEMORY(error) : 0;
}

void rules_read(struct rules *rules, const char *path)
{
    enum { MOST_PROBLEMS = 1000 };
    struct cursor cursor = {.place = BEFORE_SECTIONS};
    otolith_error error;
    memset(rules, 0, sizeof *rules);
    const int result = text_open(&cursor.text, path, &rules->first_problem);
    if (result < 0) {
        rules->problems = result != -ENOENT && result != -ENOTDIR;
        return;
    }
    for (char *line; rules->problems < MOST_PROBLEMS && (line = text_next_line(&cursor.text));) {
        /* What follows a mistyped heading must not fall to the section before it. */
        const bool is_heading = line[0] == '[' || (strchr(line, ']') && !strchr(line, '='));
        if (read_line(rules, &cursor, line, &error) == 0)
            continue;
        cursor.place = is_heading ? IN_BAD_SECTION : cursor.place;
        if (rules->problems++ == 0) {
            text_blame(&cursor.text, error.code, &error);
            rules->first_problem = error;
        }
    }
    text_close(&cursor.text);
}

void rules_load(struct rules *rules, enum rules_file file)
{
    char path[PATH_MAX];
    if (rules_path(file, path, NULL) == 0)
        rules_read(rules, path);
    else
        memset(rules, 0, sizeof *rules);
}

static void write_rules(FILE *out, const struct rules *rules)
{
    char quoted[4 * SETTING_TEXT_SIZE + 3];
    const struct rule *before = NULL;
    fprintf(out, "# Written by the otolith command. Your own settings go in otolith.conf.\n");
    fprintf(out, "version = %d\n", RULES_VERSION);
    for (const struct rule *rule = rules->entries; rule < rules->entries + rules->count; rule++) {
        if (!rule->value)
            continue;
        if (!before || before->section != rule->section) {
            ini_quote(rule->pattern ? rule->pattern : "", quoted, sizeof quoted);
            fprintf(out, "\n[%s%s]\n",
                    rule->for_device ? "device "
                    : rule->pattern  ? "app "
                                     : "scene",
                    rule->pattern ? quoted : "");
        }
        ini_quote(rule->value, quoted, sizeof quoted);
        fprintf(out, "%s = %s\n", setting_table[rule->key].name,
                key_is_text(rule->key) ? quoted : rule->value);
        before = rule;
    }
}

char *rules_to_text(const struct rules *rules)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    write_rules(out, rules);
    const bool failed = ferror(out);
    if (fclose(out) == 0 && !failed)
        return text;
    free(text);
    return NULL;
}

int rules_store(const struct rules *rules, const char *path, otolith_error *error)
{
    char *text = rules_to_text(rules);
    int result;
    if (!text)
        result = FAIL_NO_MEMORY(error);
    else if (strlen(text) > TEXT_LIMIT_BYTES || rules->count > RULES_MOST_ENTRIES)
        result = FAIL(error, -EFBIG, "%s: is full; forget some apps", path);
    else
        result = file_store(path, text, strlen(text), error);
    free(text);
    return result;
}

static bool name_matches(const char *name, const char *pattern)
{
    const locale_t before = uselocale(plain_locale());
    const bool matches =
        name[0] && (same_name(name, pattern) || !fnmatch(pattern, name, FNM_CASEFOLD));
    uselocale(before);
    return matches;
}

/* "vesktop" names dev.vencord.Vesktop, and "spotify" com.spotify.Client. */
static bool names_part_of(const char *id, const char *word)
{
    char part[APP_NAME_SIZE];
    for (const char *dot = id; (dot = strchr(dot, '.')); dot++) {
        format_text(part, sizeof part, "%.*s", (int)strcspn(dot + 1, "."), dot + 1);
        if (part[0] && same_name(part, word))
            return true;
    }
    return false;
}

bool app_matches(const struct app *app, const char *pattern)
{
    const char *colon = strchr(pattern, ':');
    char prefix[8] = "";
    if (colon)
        format_text(prefix, sizeof prefix, "%.*s", (int)(colon - pattern), pattern);
    return name_matches(app->name, pattern) || name_matches(app->binary, pattern) ||
           name_matches(app->id, pattern) || names_part_of(app->id, pattern) ||
           (colon && same_name(prefix, "role") &&
            name_matches(app->role, colon + 1 + strspn(colon + 1, " ")));
}

bool device_matches(const struct device *device, const char *pattern)
{
    char described[DEVICE_ID_SIZE] = "";
    if (device->port[0])
        format_text(described, sizeof described, "%s:%s", device->description,
                    device->port_description);
    const char *const names[] = {
        device->id,          device->name,       device->description,
        described,           device->port,       device->port_description,
        device->stereo_name, device->chain_name, device->chain_description};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (name_matches(names[i], pattern))
            return true;
    return false;
}

int device_check_settings(const otolith_settings *settings, otolith_error *error)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (settings->states[key] && setting_table[key].flags & SETTING_TRANSIENT)
            return FAIL(error, -EINVAL,
                        "%s lasts only a while, so an output cannot have it: use 'set'",
                        setting_table[key].name);
    return 0;
}

void device_take_kind(struct device *device, const otolith_settings *given)
{
    if (settings_number(given, KEY_KIND) == DEVICE_AUTO)
        return;
    device->kind = (int)settings_number(given, KEY_KIND);
    device->why = "you said so";
}

void pattern_for_name(const char *name, char *pattern, size_t size)
{
    pattern[0] = '\0';
    for (; *name; name++)
        append_text(pattern, size, "%s%c", strchr("*?[\\", *name) ? "\\" : "", *name);
}

void rules_apply(const struct rules *rules, const struct app *app, otolith_settings *settings)
{
    for (size_t first = 0, end; first < rules->count; first = end) {
        const struct rule *head = &rules->entries[first];
        for (end = first; end < rules->count && rules->entries[end].section == head->section;)
            end++;
        if (head->for_device)
            continue;
        if (app ? !head->pattern || !app_matches(app, head->pattern) : head->pattern != NULL)
            continue;

        /* A section is one layer, so that its x, y and z are taken together. */
        otolith_settings layer = {0};
        for (size_t i = first; i < end; i++)
            settings_parse(&layer, setting_table[rules->entries[i].key].name,
                           rules->entries[i].value, (struct origin){.scope = SCOPE_ANY}, NULL);
        settings_merge(settings, &layer, SCOPE_ANY);
    }
}

static void apply_device(const struct rules *rules, const struct device *device,
                         otolith_settings *settings)
{
    const struct origin origin = {.scope = SCOPE_OF_DEVICES};
    for (const struct rule *rule = rules->entries; rule < rules->entries + rules->count; rule++) {
        if (!rule->for_device || !device_matches(device, rule->pattern))
            continue;
        otolith_settings layer = {0};
        settings_parse(&layer, setting_table[rule->key].name, rule->value, origin, NULL);
        settings_merge(settings, &layer, origin.scope);
    }
}

void rules_apply_device(const struct user_rules *user, const struct device *device,
                        otolith_settings *settings)
{
    for (enum rules_file file = 0; file < RULES_FILES; file++)
        apply_device(&user->files[file], device, settings);
}

/* Those that win over a stream's own properties. */
static void apply_users_layers(const struct layers *layers, const struct app *app,
                               otolith_settings *settings)
{
    const struct rules *remembered = &layers->user->files[RULES_REMEMBERED];
    if (app)
        rules_apply(&layers->user->files[RULES_CONFIG], app, settings);
    rules_apply(remembered, NULL, settings);
    if (app)
        rules_apply(remembered, app, settings);
    if (layers->live)
        settings_merge(settings, layers->live, SCOPE_ANY);
}

/* A stream's own motion would take it from the place that the user has given it. */
static void apply_properties(const struct layers *layers, const struct app *app,
                             otolith_settings *settings)
{
    otolith_settings own = *layers->stream_properties, users = {0};
    if (own.states[KEY_PATH] || own.states[KEY_ORBIT])
        apply_users_layers(layers, app, &users);
    for (int i = 0; i < 3; i++)
        if (settings_has(&users, polar_keys[i]))
            own.states[KEY_PATH] = KEY_ABSENT;
    if (settings_has(&users, KEY_AZIMUTH))
        own.states[KEY_ORBIT] = KEY_ABSENT;
    settings_merge(settings, &own, SCOPE_STREAM);
}

void layers_apply(const struct layers *layers, const struct app *app, otolith_settings *settings)
{
    memset(settings, 0, sizeof *settings);
    rules_apply(&layers->user->files[RULES_CONFIG], NULL, settings);
    if (layers->host_arguments)
        settings_merge(settings, layers->host_arguments, SCOPE_ANY);
    if (layers->stream_properties)
        apply_properties(layers, app, settings);
    apply_users_layers(layers, app, settings);
}
