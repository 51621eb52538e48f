#include "settings/remembered.h"

#include <unistd.h>

#include "text/unicode.h"

#define LOCK_WAIT_SECONDS 20.0

/* What a change or a removal is for. */
struct target {
    const char *pattern;
    bool for_device;
    const otolith_settings *change;
};

int remembered_lock(char path[PATH_MAX], otolith_error *error)
{
    int result = rules_path(RULES_REMEMBERED, path, error);
    if (result < 0 || (result = make_parents(path, error)) < 0)
        return result;
    return file_lock(path, LOCK_WAIT_SECONDS, error);
}

int remembered_edit(remembered_editor *edit, const void *context, otolith_error *error)
{
    char path[PATH_MAX];
    struct rules rules;
    const int lock = remembered_lock(path, error);
    if (lock < 0)
        return lock;
    rules_read(&rules, path);
    /* Writing back only what was understood would lose the rest. */
    const int edited =
        rules.problems ? FAIL(error, -EINVAL, "%s. Mend or delete that file; it was left as it is",
                              rules.first_problem.message)
                       : edit(&rules, context, error);
    const int stored = edited > 0 ? rules_store(&rules, path, error) : 0;
    rules_free(&rules);
    close(lock);
    return stored < 0 ? stored : edited;
}

static int merge(struct rules *rules, const void *context, otolith_error *error)
{
    const struct target *target = context;
    return rules_merge(rules, target->pattern, target->for_device, target->change) < 0
               ? FAIL_NO_MEMORY(error)
               : 1;
}

static int store_change(const char *pattern, bool for_device, const otolith_settings *change,
                        otolith_error *error)
{
    bool lasting = false;
    for (enum key key = 0; key < KEY_COUNT; key++)
        lasting |= change->states[key] && !(setting_table[key].flags & SETTING_TRANSIENT);
    if (!lasting)
        return 0;
    if (pattern && (!pattern[0] || strlen(pattern) >= (size_t)2 * APP_NAME_SIZE))
        return FAIL(error, -EINVAL, "the %s's name is empty or too long",
                    for_device ? "device" : "app");
    const int result = remembered_edit(merge, &(struct target){pattern, for_device, change}, error);
    return result < 0 ? result : 0;
}

int remember(const char *pattern, const otolith_settings *change, otolith_error *error)
{
    return store_change(pattern, false, change, error);
}

int remember_device(const char *pattern, const otolith_settings *change, otolith_error *error)
{
    return store_change(pattern, true, change, error);
}

static bool is_forgotten(const char *stored, const char *pattern)
{
    if (!stored || !pattern)
        return stored == pattern;
    struct app app = {0};
    char literal[4 * APP_NAME_SIZE];
    format_text(app.name, sizeof app.name, "%s", stored);
    pattern_for_name(pattern, literal, sizeof literal);
    return same_name(stored, pattern) || same_name(stored, literal) || app_matches(&app, pattern);
}

static int remove_matching(struct rules *rules, const void *context, otolith_error *error)
{
    (void)error;
    const struct target *target = context;
    int gone = 0;
    for (size_t i = 0; i < rules->count; i++) {
        if (rules->entries[i].for_device == target->for_device &&
            is_forgotten(rules->entries[i].pattern, target->pattern)) {
            rule_drop(&rules->entries[i]);
            gone++;
        }
    }
    return gone;
}

int forget(const char *pattern, otolith_error *error)
{
    return remembered_edit(remove_matching, &(struct target){pattern, false}, error);
}

int forget_device(const char *pattern, otolith_error *error)
{
    return remembered_edit(remove_matching, &(struct target){pattern, true}, error);
}
