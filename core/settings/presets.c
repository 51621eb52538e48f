#include "settings/presets.h"

#include <dirent.h>
#include <unistd.h>

#include "settings/remembered.h"
#include "text/unicode.h"

#define PREVIOUS "previous"
#define UNSAVED "unsaved"

/* A built-in preset replaces the room and the aids in [scene], where an aid holds for every app. */
static const struct built_in {
    const char *name, *about;
    const char *room[2][2], *aids[2][2];
} built_ins[] = {
    {"music", "a studio, and stereo as it was mixed", {{"room", "studio"}}},
    {"film",
     "a living room, stereo spread into surround, and clearer speech",
     {{"room", "living"}},
     {{"upmix", "true"}, {"dialogue", "3"}}},
    {"game",
     "a faint studio, since games bring their own rooms",
     {{"room", "studio"}, {"room_level", "-16"}}},
};

static bool is_room_or_aid(enum key key)
{
    return (key >= KEY_ROOM && key <= KEY_ROOM_SEED) || (key >= KEY_UPMIX && key <= KEY_DUCK);
}

static void settings_of(const struct built_in *built_in, bool head_has_room,
                        otolith_settings *settings)
{
    const struct origin origin = {.scope = SCOPE_ANY};
    for (enum key key = 0; key < KEY_COUNT; key++)
        settings->states[key] = is_room_or_aid(key) ? KEY_WITHDRAWN : KEY_ABSENT;
    for (size_t i = 0; i < COUNT_OF(built_in->room); i++) {
        if (built_in->room[i][0] && !head_has_room)
            settings_parse(settings, built_in->room[i][0], built_in->room[i][1], origin, NULL);
        if (built_in->aids[i][0])
            settings_parse(settings, built_in->aids[i][0], built_in->aids[i][1], origin, NULL);
    }
}

/* Sums of hashes, by which two set-ups are the same in whatever order they were made. */
struct marks {
    uint64_t room_and_aids, correction, rest;
};

static bool is_scene_correction(const struct rule *rule)
{
    return !rule->pattern && rule->key == KEY_HEADPHONES;
}

static struct marks marks_of(const struct rules *rules)
{
    struct marks marks = {0};
    for (size_t i = 0; i < rules->count; i++) {
        const struct rule *rule = &rules->entries[i];
        if (!rule->value || rule->for_device)
            continue;
        const char *pattern = rule->pattern ? rule->pattern : "";
        uint64_t hash = hash_bytes(HASH_START ^ rule->key, pattern, strlen(pattern) + 1);
        hash = hash_bytes(hash, rule->value, strlen(rule->value));
        *(is_scene_correction(rule)                     ? &marks.correction
          : !rule->pattern && is_room_or_aid(rule->key) ? &marks.room_and_aids
                                                        : &marks.rest) += random_bits(&hash);
    }
    return marks;
}

static bool has_room_and_aids(struct marks marks, const struct built_in *built_in, bool no_room)
{
    otolith_settings settings;
    struct rules rules = {0};
    settings_of(built_in, no_room, &settings);
    rules_merge(&rules, NULL, false, &settings);
    const bool has = rules.count && marks_of(&rules).room_and_aids == marks.room_and_aids;
    rules_free(&rules);
    return has;
}

static const struct built_in *built_in_of(struct marks marks)
{
    for (size_t i = 0; i < 2 * COUNT_OF(built_ins); i++)
        if (has_room_and_aids(marks, &built_ins[i / 2], i % 2))
            return &built_ins[i / 2];
    return NULL;
}

/* As in an address, %XX stands for a byte that a file's name cannot have there. */
int preset_path(const char *name, char path[PATH_MAX], otolith_error *error)
{
    char file[PATH_MAX] = PRESETS_FOLDER "/";
    for (const char *at = name; *at; at++) {
        if (*at == '/' || *at == '%' || (*at == '.' && at == name))
            append_text(file, sizeof file, "%%%02X", *at);
        else
            append_text(file, sizeof file, "%c", *at);
    }
    append_text(file, sizeof file, PRESET_SUFFIX);
    return user_path(FOLDER_DATA, file, path, error);
}

bool is_preset_file(const char *file)
{
    const char *end = strrchr(file, '.');
    return file[0] != '.' && !strchr(file, '/') && end && strcmp(end, PRESET_SUFFIX) == 0;
}

static bool name_from_file(const char *file, char name[PRESET_NAME_SIZE])
{
    const char *end = strrchr(file, '.');
    size_t length = 0;
    if (!is_preset_file(file))
        return false;
    for (; file < end && length + 1 < PRESET_NAME_SIZE; file += *file == '%' ? 3 : 1)
        name[length++] =
            (char)(*file == '%' ? strtol((const char[]){file[1], file[2], 0}, NULL, 16) : *file);
    name[length] = '\0';
    return file == end;
}

int preset_read(const struct preset *preset, struct rules *rules, otolith_error *error)
{
    char path[PATH_MAX];
    memset(rules, 0, sizeof *rules);
    const int result = preset->is_stored ? preset_path(preset->name, path, error) : 0;
    if (result == 0 && preset->is_stored)
        rules_read(rules, path);
    return rules->problems ? FAIL(error, -EINVAL, "%s", rules->first_problem.message) : result;
}

/* Returns whether it could be read. */
static bool read_marks(const struct preset *preset, struct marks *marks)
{
    struct rules rules;
    const bool is_read = preset_read(preset, &rules, NULL) == 0 && preset->is_stored;
    *marks = marks_of(&rules);
    rules_free(&rules);
    return is_read;
}

static const struct preset *find_in(const struct preset *list, int count, const char *name)
{
    for (int i = 0; i < count; i++)
        if (same_name(list[i].name, name))
            return &list[i];
    return NULL;
}

static bool is_automatic(const char *name)
{
    return same_name(name, PREVIOUS) || same_name(name, UNSAVED);
}

static int add_stored(struct preset *list, int count, const char *file, bool automatic)
{
    char path[PATH_MAX];
    struct preset *preset = &list[count];
    *preset = (struct preset){.is_stored = true, .is_automatic = automatic};
    if (!name_from_file(file, preset->name) || is_automatic(preset->name) != automatic ||
        preset_path(preset->name, path, NULL) < 0 || !file_stamp(path))
        return count;
    if (automatic)
        preset->about = same_name(preset->name, PREVIOUS)
                            ? "what you had before the last switch"
                            : "the last set-up that you left without saving it";
    return count + 1;
}

int presets_list(struct preset **list, otolith_error *error)
{
    char folder[PATH_MAX];
    struct dirent **files = NULL;
    int count = user_path(FOLDER_DATA, PRESETS_FOLDER, folder, error);
    const int found = count < 0 ? 0 : scandir(folder, &files, NULL, versionsort);
    if (found < 0 && errno != ENOENT)
        count = fail_errno(error, folder);
    *list = calloc((found > 0 ? (size_t)found : 0) + COUNT_OF(built_ins) + 1, sizeof **list);
    count = *list ? count : FAIL_NO_MEMORY(error);
    for (int i = 0; count >= 0 && i < found; i++)
        count = add_stored(*list, count, files[i]->d_name, false);
    for (size_t i = 0; count >= 0 && i < COUNT_OF(built_ins); i++) {
        (*list)[count] = (struct preset){.about = built_ins[i].about};
        format_text((*list)[count].name, PRESET_NAME_SIZE, "%s", built_ins[i].name);
        count += !find_in(*list, count, built_ins[i].name);
    }
    for (int i = 0; i < found; i++) {
        count = count < 0 ? count : add_stored(*list, count, files[i]->d_name, true);
        free(files[i]);
    }
    free(files);
    return count;
}

int presets_list_with_use(struct preset **list, otolith_error *error)
{
    struct rules remembered;
    rules_load(&remembered, RULES_REMEMBERED);
    const struct marks now = marks_of(&remembered);
    rules_free(&remembered);
    const struct built_in *built_in = built_in_of(now);
    const int count = presets_list(list, error);
    bool is_found = false;
    for (int i = 0; i < count && !is_found; i++) {
        struct preset *preset = &(*list)[i];
        struct marks marks;
        is_found = preset->is_in_use =
            preset->is_stored
                ? !preset->is_automatic && read_marks(preset, &marks) && marks.rest == now.rest &&
                      marks.room_and_aids == now.room_and_aids &&
                      (!marks.correction || marks.correction == now.correction)
                : built_in && strcmp(built_in->name, preset->name) == 0;
    }
    return count;
}

int preset_find(const char *name, struct preset *preset, otolith_error *error)
{
    struct preset *list;
    const int count = presets_list(&list, error);
    const struct preset *found = find_in(list, count, name);
    if (found)
        *preset = *found;
    free(list);
    if (count < 0 || found)
        return count < 0 ? count : 0;
    return FAIL(error, -ENOENT, "there is no preset '%s'; 'otolith preset list' shows them", name);
}

/* Appends the rules that `wanted` picks. Those of different sections stay apart. */
static int copy_rules(struct rules *to, const struct rules *from,
                      bool (*wanted)(const struct rule *rule), otolith_error *error)
{
    const struct rule *last = NULL;
    for (size_t i = 0; i < from->count; i++) {
        const struct rule *rule = &from->entries[i];
        if (!rule->value || !wanted(rule))
            continue;
        to->sections += !last || last->section != rule->section;
        if (rules_add(to, rule->pattern, rule->for_device, rule->key, rule->value) < 0)
            return FAIL_NO_MEMORY(error);
        last = rule;
    }
    return 0;
}

static bool is_for_output(const struct rule *rule)
{
    return rule->for_device;
}

static bool is_for_preset(const struct rule *rule)
{
    return !rule->for_device;
}

static int store(const char *name, const struct rules *remembered, otolith_error *error)
{
    char path[PATH_MAX];
    struct rules own = {0};
    int result = preset_path(name, path, error);
    if (result == 0 && (result = copy_rules(&own, remembered, is_for_preset, error)) == 0)
        result = rules_store(&own, path, error);
    rules_free(&own);
    return result;
}

int preset_save(const char *name, otolith_error *error)
{
    char printable[4 * PRESET_NAME_SIZE];
    if (!name[0] || strlen(name) >= PRESET_NAME_SIZE ||
        strcmp(unicode_printable(name, printable, sizeof printable), name) != 0)
        return FAIL(error, -EINVAL, "a preset's name is text of 1 to %d bytes, on one line",
                    PRESET_NAME_SIZE - 1);
    if (is_automatic(name))
        return FAIL(error, -EINVAL, "'%s' is replaced at every switch, so choose another name",
                    name);
    struct preset old;
    struct rules remembered;
    rules_load(&remembered, RULES_REMEMBERED);
    const int result =
        remembered.problems
            ? FAIL(error, -EINVAL, "%s", remembered.first_problem.message)
            : store(preset_find(name, &old, NULL) == 0 ? old.name : name, &remembered, error);
    rules_free(&remembered);
    return result;
}

int preset_remove(const struct preset *preset, otolith_error *error)
{
    char path[PATH_MAX];
    if (!preset->is_stored)
        return FAIL(error, -EPERM, "'%s' is built in, so it cannot be removed", preset->name);
    const int result = preset_path(preset->name, path, error);
    return result < 0 || unlink(path) == 0 ? result : fail_errno(error, path);
}

/* Whether a stored preset, perhaps with a built-in one after it, gives that set-up again. */
static bool can_be_had_back(struct marks now)
{
    struct preset *list;
    const int count = presets_list(&list, NULL);
    const bool is_built_in = built_in_of(now);
    bool can = !now.rest && (is_built_in || !now.room_and_aids);
    for (int i = 0; i < count && !can; i++) {
        struct marks marks;
        can = !same_name(list[i].name, PREVIOUS) && read_marks(&list[i], &marks) &&
              marks.rest == now.rest && (is_built_in || marks.room_and_aids == now.room_and_aids);
    }
    free(list);
    return can;
}

struct switching {
    const struct preset *preset;
    bool head_has_room;
};

/* A correction belongs to the headphones, so it stays unless the preset has one to put there. */
static int plan_switch(const struct switching *switching, const struct rules *remembered,
                       struct rules *next, otolith_error *error)
{
    const struct preset *preset = switching->preset;
    struct rules own;
    otolith_settings change;
    int result = preset_read(preset, &own, error);
    if (result == 0)
        result = copy_rules(next, preset->is_stored ? &own : remembered, is_for_preset, error);
    rules_free(&own);
    if (result == 0 && !marks_of(next).correction)
        result = copy_rules(next, remembered, is_scene_correction, error);
    for (size_t i = 0; i < next->count; i++)
        if (is_scene_correction(&next->entries[i]) &&
            strcmp(next->entries[i].value, "default") == 0)
            rule_drop(&next->entries[i]);
    for (size_t i = 0; result == 0 && !preset->is_stored && i < COUNT_OF(built_ins); i++) {
        settings_of(&built_ins[i], switching->head_has_room, &change);
        if (strcmp(built_ins[i].name, preset->name) == 0 &&
            rules_merge(next, NULL, false, &change) < 0)
            result = FAIL_NO_MEMORY(error);
    }
    return result < 0 ? result : copy_rules(next, remembered, is_for_output, error);
}

/* Going back touches the correction only if the switch does. */
static int store_what_is_left(struct rules *left, bool changes_correction, otolith_error *error)
{
    const struct marks marks = marks_of(left);
    for (size_t i = 0; !changes_correction && i < left->count; i++)
        if (is_scene_correction(&left->entries[i]))
            rule_drop(&left->entries[i]);
    left->sections++;
    if (changes_correction && !marks.correction &&
        rules_add(left, NULL, false, KEY_HEADPHONES, "default") < 0)
        return FAIL_NO_MEMORY(error);
    const int result = can_be_had_back(marks) ? 0 : store(UNSAVED, left, error);
    return result < 0 ? result : store(PREVIOUS, left, error);
}

static int make_switch(struct rules *remembered, const void *switching, otolith_error *error)
{
    struct rules next = {0};
    int result = plan_switch(switching, remembered, &next, error);
    const struct marks before = marks_of(remembered), after = marks_of(&next);
    const bool differs = memcmp(&before, &after, sizeof before) != 0;
    if (result == 0 && differs)
        result = store_what_is_left(remembered, before.correction != after.correction, error);
    rules_free(remembered);
    *remembered = next;
    return result < 0 ? result : 1 + differs;
}

int preset_use(const struct preset *preset, bool head_has_room, otolith_error *error)
{
    const int result =
        remembered_edit(make_switch, &(struct switching){preset, head_has_room}, error);
    return result < 0 ? result : result > 1;
}
