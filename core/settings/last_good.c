/* Reads the user's two files as they change. While one has a line that cannot be read, nothing that
 * it set before is dropped, since that line may be what kept an app quiet. The settings file is
 * written by hand, so its last good form is stored too, for the programs that start meanwhile. */
#include "settings/kept.h"

#define LAST_GOOD_FILE "last-good.conf"

enum { MOST_CARRIED = 1000 };

/* The first that says the same kind of thing, from `start` on and round; or `count`. */
static size_t find_match(const struct rules *rules, const struct rule *old, const bool *is_taken,
                         size_t start)
{
    for (size_t step = 0; step < rules->count; step++) {
        const size_t at = (start + step) % rules->count;
        if (!is_taken[at] && rules->entries[at].key == old->key &&
            rule_is_for(&rules->entries[at], old->pattern, old->for_device))
            return at;
    }
    return rules->count;
}

/* It joins a neighbour's section if it can, so that x, y and z stay together. */
static bool insert(struct rules *rules, size_t at, const struct rule *old)
{
    rules->sections++;
    if (rules_add(rules, old->pattern, old->for_device, old->key, old->value) < 0)
        return false;
    struct rule rule = rules->entries[rules->count - 1];
    for (size_t near = at - (at > 0); near <= at && near + 1 < rules->count; near++)
        if (rule_is_for(&rules->entries[near], old->pattern, old->for_device))
            rule.section = rules->entries[near].section;
    memmove(rules->entries + at + 1, rules->entries + at, (rules->count - 1 - at) * sizeof rule);
    rules->entries[at] = rule;
    return true;
}

/* Each keeps its place in the order, since later sections win. */
static void carry_over(struct rules *rules, const struct rules *before)
{
    bool *is_taken = calloc(rules->count + MOST_CARRIED, sizeof *is_taken);
    size_t carried = 0;
    for (size_t i = 0, next = 0; is_taken && i < before->count && carried < MOST_CARRIED; i++) {
        size_t at = find_match(rules, &before->entries[i], is_taken, next);
        if (at == rules->count) {
            if (!insert(rules, at = next, &before->entries[i]))
                break;
            memmove(is_taken + at + 1, is_taken + at, rules->count - 1 - at);
            carried++;
        }
        is_taken[at] = true;
        next = at + 1;
    }
    free(is_taken);
    if (carried)
        append_text(rules->first_problem.message, sizeof rules->first_problem.message,
                    "; the earlier values stay until it is mended");
}

static bool names_no_file(const struct rule *rule)
{
    char copy[PATH_MAX];
    return rule->value[0] == '/' && !file_stamp(kept_stand_in(rule->value, copy));
}

/* A slip in a file's name reads well, but must not cost the file that was there before. */
static void mend_file_names(struct rules *rules, const struct rules *before,
                            char awaited[SETTING_TEXT_SIZE])
{
    char path[PATH_MAX] = "";
    size_t missing = 0;
    for (struct rule *rule = rules->entries;
         rule < rules->entries + rules->count && missing < MOST_CARRIED; rule++) {
        if (!names_no_file(rule))
            continue;
        missing++;
        const struct rule *good = NULL;
        for (const struct rule *old = before->entries; old < before->entries + before->count; old++)
            if (old->key == rule->key && rule_is_for(old, rule->pattern, rule->for_device))
                good = old;
        char *value = good && !names_no_file(good) ? strdup(good->value) : NULL;
        if (!value)
            continue;
        format_text(awaited, SETTING_TEXT_SIZE, "%s", rule->value);
        rules_path(RULES_CONFIG, path, NULL);
        if (rules->problems++ == 0)
            error_set(&rules->first_problem, -ENOENT, "%s: %s: %s: %s, so %s stays", path,
                      setting_table[rule->key].name, rule->value, strerror(ENOENT), value);
        free(rule->value);
        rule->value = value;
    }
}

static void store(const struct rules *rules, const char *path)
{
    char *text = rules_to_text(rules), *stored = NULL;
    size_t size;
    file_read(path, TEXT_LIMIT_BYTES, &stored, &size, NULL);
    if (text && (stored ? strcmp(stored, text) != 0 : rules->count > 0))
        file_store(path, text, strlen(text), NULL);
    free(stored);
    free(text);
}

static void reload(struct user_rules *user, enum rules_file file)
{
    char path[PATH_MAX];
    struct rules *rules = &user->files[file], before = *rules;
    const bool is_stored =
        file == RULES_CONFIG && user_path(FOLDER_STATE, LAST_GOOD_FILE, path, NULL) == 0;
    rules_load(rules, file);
    if (is_stored && before.count == 0) {
        rules_free(&before);
        rules_read(&before, path);
    }
    if (rules->problems)
        carry_over(rules, &before);
    if (is_stored) {
        user->awaited[0] = '\0';
        mend_file_names(rules, &before, user->awaited);
        store(rules, path);
    }
    rules_free(&before);
}

unsigned user_rules_refresh(struct user_rules *user)
{
    unsigned changed = 0;
    for (enum rules_file file = 0; file < RULES_FILES; file++) {
        char path[PATH_MAX];
        const uint64_t stamp = rules_path(file, path, NULL) == 0 ? file_stamp(path) : 0;
        const bool has_come = file == RULES_CONFIG && user->awaited[0] && file_stamp(user->awaited);
        if (stamp == user->stamps[file] && !has_come)
            continue;
        user->stamps[file] = stamp;
        reload(user, file);
        changed |= 1u << file;
    }
    return changed;
}

void user_rules_free(struct user_rules *user)
{
    for (enum rules_file file = 0; file < RULES_FILES; file++)
        rules_free(&user->files[file]);
}
