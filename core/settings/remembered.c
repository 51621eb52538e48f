#include "settings/remembered.h"

#include <unistd.h>

#include "text/unicode.h"

#define LOCK_WAIT_SECONDS 20.0

/* The file, read under the lock. */
struct store {
    char path[PATH_MAX];
    int lock;
    struct rules rules;
};

static void store_close(struct store *store)
{
    rules_free(&store->rules);
    close(store->lock);
}

static int store_open(struct store *store, otolith_error *error)
{
    int result = rules_path(RULES_REMEMBERED, store->path, error);
    if (result < 0 || (result = make_parents(store->path, error)) < 0)
        return result;
    if ((store->lock = file_lock(store->path, LOCK_WAIT_SECONDS, error)) < 0)
        return store->lock;
    rules_read(&store->rules, store->path);
    if (store->rules.problems == 0)
        return 0;

    /* Writing back only what was understood would lose the rest. */
    result = FAIL(error, -EINVAL, "%s. Mend or delete that file; it was left as it is",
                  store->rules.first_problem.message);
    store_close(store);
    return result;
}

static int store_save(const struct store *store, otolith_error *error)
{
    char *text = rules_to_text(&store->rules);
    int result;
    if (!text)
        result = FAIL_NO_MEMORY(error);
    else if (strlen(text) > TEXT_LIMIT_BYTES || store->rules.count > RULES_MOST_ENTRIES)
        result = FAIL(error, -EFBIG, "%s: is full; forget some apps", store->path);
    else
        result = file_replace(store->path, text, strlen(text), error);
    free(text);
    return result;
}

static void drop(struct rule *rule)
{
    free(rule->value);
    rule->value = NULL;
}

/* The changed keys move to the end, so that the latest command wins where patterns overlap. The
 * pattern's other keys stay where they are. */
static int merge_section(struct rules *rules, const char *pattern, bool for_device,
                         const otolith_settings *change)
{
    const struct rule *last = NULL;
    for (struct rule *rule = rules->entries; rule < rules->entries + rules->count; rule++) {
        if (rule_is_for(rule, pattern, for_device) && change->states[rule->key])
            drop(rule);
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

    struct store store;
    int result = store_open(&store, error);
    if (result < 0)
        return result;
    if (merge_section(&store.rules, pattern, for_device, change) < 0)
        result = FAIL_NO_MEMORY(error);
    else
        result = store_save(&store, error);
    store_close(&store);
    return result;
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

static int store_removal(const char *pattern, bool for_device, otolith_error *error)
{
    struct store store;
    int result = store_open(&store, error), gone = 0;
    if (result < 0)
        return result;
    for (size_t i = 0; i < store.rules.count; i++) {
        if (store.rules.entries[i].for_device == for_device &&
            is_forgotten(store.rules.entries[i].pattern, pattern)) {
            drop(&store.rules.entries[i]);
            gone++;
        }
    }
    result = gone ? store_save(&store, error) : 0;
    store_close(&store);
    return result < 0 ? result : gone;
}

int forget(const char *pattern, otolith_error *error)
{
    return store_removal(pattern, false, error);
}

int forget_device(const char *pattern, otolith_error *error)
{
    return store_removal(pattern, true, error);
}
