#include "enabled.h"

#include <unistd.h>

#include "text/unicode.h"

#define ENABLED_FILE "enabled.conf"
#define HISTORY_FILE "outputs.conf"
#define LOWERED_FILE "lowered.conf"

enum {
    FILE_VERSION = 1,
    QUOTED_SIZE = 4 * DEVICE_ID_SIZE + 3,
    FILE_SIZE = (MOST_NAMES + 3) * (QUOTED_SIZE + 32),
};

/* `take` returns 1 if the line was not one of its keys. */
static int read_lines(const char *file,
                      int (*take)(void *, const struct ini_line *, otolith_error *), void *context,
                      otolith_error *error)
{
    char path[PATH_MAX];
    struct text text = {0};
    struct ini_line line;
    int result = user_path(FOLDER_STATE, file, path, error);
    if (result == 0)
        result = text_open(&text, path, error);
    for (char *next; result == 0 && (next = text_next_line(&text));) {
        result = ini_split(next, &line, error);
        if (result == 0 && line.key && (result = take(context, &line, error)) == 1)
            result = ini_preamble(&line, FILE_VERSION, error);
        if (result < 0)
            text_blame(&text, result, error);
    }
    text_close(&text);
    return result;
}

static void add_line(char text[FILE_SIZE], const char *key, const char *value)
{
    char quoted[QUOTED_SIZE];
    ini_quote(value, quoted, sizeof quoted);
    append_text(text, FILE_SIZE, "%s = %s\n", key, quoted);
}

/* The oldest first, so that pushing them as they are read restores the order. */
static void add_names(char text[FILE_SIZE], const char *key, const struct names *names)
{
    for (unsigned i = names->count; i-- > 0;)
        add_line(text, key, names->list[i]);
}

static int write_file(const char *file, const char *text, otolith_error *error)
{
    char path[PATH_MAX];
    const int result = user_path(FOLDER_STATE, file, path, error);
    return result < 0 ? result : file_store(path, text, strlen(text), error);
}

static void remove_file(const char *file)
{
    char path[PATH_MAX];
    if (user_path(FOLDER_STATE, file, path, NULL) == 0)
        unlink(path);
}

static int take_switch(bool *value, const struct ini_line *line, otolith_error *error)
{
    *value = same_name(line->value, "true");
    return *value || same_name(line->value, "false")
               ? 0
               : FAIL(error, -EINVAL, "%s: '%.40s' is not a legal value (legal: true, false)",
                      line->key, line->value);
}

struct reading {
    struct enabled *enabled;
    bool has_follow;
};

static int take_enabled(void *context, const struct ini_line *line, otolith_error *error)
{
    struct reading *reading = context;
    struct enabled *enabled = reading->enabled;
    if (same_name(line->key, "follow")) {
        reading->has_follow = true;
        return take_switch(&enabled->follow, line, error);
    }
    if (same_name(line->key, "own_volume"))
        return take_switch(&enabled->own_volume, line, error);
    if (same_name(line->key, "named"))
        return take_switch(&enabled->named, line, error);
    if (same_name(line->key, "target"))
        format_text(enabled->target, NODE_NAME_SIZE, "%s", line->value);
    else if (same_name(line->key, "previous_choice"))
        format_text(enabled->previous_choice, NODE_NAME_SIZE, "%s", line->value);
    else if (same_name(line->key, "claimed"))
        names_push(&enabled->claimed, line->value);
    else
        return 1;
    return 0;
}

/* Otolith 0.1.0 wrote only the target and the previous choice. A target that was not the user's
 * choice of default must have been named. */
static void migrate(struct enabled *enabled)
{
    enabled->own_volume = true;
    if (!enabled->target[0])
        return;
    names_push(&enabled->claimed, enabled->target);
    enabled->named =
        enabled->previous_choice[0] && strcmp(enabled->previous_choice, enabled->target) != 0;
}

int enabled_read(struct enabled *enabled, otolith_error *error)
{
    struct reading reading = {enabled};
    *enabled = (struct enabled){.follow = true};
    const int result = read_lines(ENABLED_FILE, take_enabled, &reading, error);
    enabled->is_enabled = result != -ENOENT;
    if (result == 0 && !reading.has_follow)
        migrate(enabled);
    return result;
}

int enabled_write(const struct enabled *enabled, otolith_error *error)
{
    char text[FILE_SIZE];
    format_text(text, sizeof text, "version = %d\nfollow = %s\nnamed = %s\n", FILE_VERSION,
                enabled->follow ? "true" : "false", enabled->named ? "true" : "false");
    if (enabled->own_volume)
        add_line(text, "own_volume", "true");
    add_line(text, "target", enabled->target);
    add_line(text, "previous_choice", enabled->previous_choice);
    add_names(text, "claimed", &enabled->claimed);
    return write_file(ENABLED_FILE, text, error);
}

void enabled_remove(void)
{
    remove_file(ENABLED_FILE);
    remove_file(HISTORY_FILE);
}

uint64_t enabled_stamp(void)
{
    char path[PATH_MAX];
    return user_path(FOLDER_STATE, ENABLED_FILE, path, NULL) == 0 ? file_stamp(path) : 0;
}

static int take_history(void *history, const struct ini_line *line, otolith_error *error)
{
    (void)error;
    if (!same_name(line->key, "used"))
        return 1;
    names_push(history, line->value);
    return 0;
}

void history_read(struct names *history)
{
    history->count = 0;
    read_lines(HISTORY_FILE, take_history, history, NULL);
}

int history_write(const struct names *history, otolith_error *error)
{
    char text[FILE_SIZE];
    format_text(text, sizeof text, "version = %d\n", FILE_VERSION);
    add_names(text, "used", history);
    return write_file(HISTORY_FILE, text, error);
}

static int take_lowered(void *context, const struct ini_line *line, otolith_error *error)
{
    struct lowered *lowered = context;
    if (same_name(line->key, "by_db"))
        return number_parse(line->value, (struct number_form){0}, &lowered->by_db, error);
    if (same_name(line->key, "from_gain"))
        return number_parse(line->value, (struct number_form){0}, &lowered->from_gain, error);
    if (!same_name(line->key, "output"))
        return 1;
    format_text(lowered->id, sizeof lowered->id, "%s", line->value);
    return 0;
}

int lowered_read(struct lowered *lowered)
{
    *lowered = (struct lowered){0};
    return read_lines(LOWERED_FILE, take_lowered, lowered, NULL);
}

int lowered_write(const struct lowered *lowered, otolith_error *error)
{
    char text[FILE_SIZE], by[NUMBER_SIZE], from[NUMBER_SIZE];
    format_text(text, sizeof text, "version = %d\nby_db = %s\nfrom_gain = %s\n", FILE_VERSION,
                number_format(lowered->by_db, by), number_format(lowered->from_gain, from));
    add_line(text, "output", lowered->id);
    return write_file(LOWERED_FILE, text, error);
}

void lowered_remove(void)
{
    remove_file(LOWERED_FILE);
}
