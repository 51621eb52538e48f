#include "track/choice.h"

#include "text/unicode.h"

#define FILE_NAME "tracking.conf"

enum { CHOICE_VERSION = 1 };

int choice_add(struct tracking_choice *choice, const char *word, otolith_error *error)
{
    const size_t size = strlen(word) + 1;
    if (choice->count == MOST_CHOICE_WORDS || size > CHOICE_BYTES - choice->size)
        return FAIL(error, -E2BIG, "the tracker's options are too long");
    choice->words[choice->count++] = memcpy(choice->bytes + choice->size, word, size);
    choice->size += size;
    return 0;
}

static int read_line(struct tracking_choice *choice, const struct ini_line *line,
                     otolith_error *error)
{
    if (same_name(line->key, "argument"))
        return choice_add(choice, line->value, error);
    if (!same_name(line->key, "on"))
        return ini_preamble(line, CHOICE_VERSION, error);
    choice->on = same_name(line->value, "true");
    if (!choice->on && !same_name(line->value, "false"))
        return FAIL(error, -EINVAL, "on: '%.40s' is neither true nor false", line->value);
    return 0;
}

int choice_read_from(struct tracking_choice *choice, const char *path, otolith_error *error)
{
    struct text text = {0};
    struct ini_line line;
    memset(choice, 0, sizeof *choice);
    int result = text_open(&text, path, error);
    for (char *next; result == 0 && (next = text_next_line(&text));) {
        if ((result = ini_split(next, &line, error)) == 0 && line.key)
            result = read_line(choice, &line, error);
        if (result < 0)
            text_blame(&text, result, error);
    }
    text_close(&text);
    if (result < 0)
        memset(choice, 0, sizeof *choice);
    return result == -ENOENT ? 0 : result;
}

int choice_read(struct tracking_choice *choice, otolith_error *error)
{
    char path[PATH_MAX];
    memset(choice, 0, sizeof *choice);
    const int result = user_path(FOLDER_STATE, FILE_NAME, path, error);
    return result == 0 ? choice_read_from(choice, path, error) : result == -ENOENT ? 0 : result;
}

int choice_write_to(const struct tracking_choice *choice, const char *path, otolith_error *error)
{
    static char quoted[4 * CHOICE_BYTES + 3], text[sizeof quoted + 16 * MOST_CHOICE_WORDS + 128];
    format_text(text, sizeof text, "# Written by 'otolith track on'.\nversion = %d\non = %s\n",
                CHOICE_VERSION, choice->on ? "true" : "false");
    for (int i = 0; i < choice->count; i++) {
        ini_quote(choice->words[i], quoted, sizeof quoted);
        append_text(text, sizeof text, "argument = %s\n", quoted);
    }
    return file_store(path, text, strlen(text), error);
}

int choice_write(const struct tracking_choice *choice, otolith_error *error)
{
    char path[PATH_MAX];
    const int result = user_path(FOLDER_STATE, FILE_NAME, path, error);
    return result < 0 ? result : choice_write_to(choice, path, error);
}
