/* Reads a configuration of Equalizer APO, whose language AutoEq and Room EQ Wizard also write.
 *
 * A configuration may hold lines for several devices, which must not be played all together. So it
 * is read twice: once to see which devices it names, and once to obey the lines for one of them.
 */
#include "headphones/apo.h"

#include <ctype.h>

#include "text/unicode.h"

enum { MOST_DEPTH = 16, MOST_FILES = 128, MOST_DEVICES = 16, DEVICE_SIZE = 256 };

/* One file of those that include each other. What it selects ends with it. */
struct level {
    struct text text;
    uint64_t stamp;
    unsigned marks;
    int places[EARS];         /* each ear's place among the selected channels, or -1 */
    char device[DEVICE_SIZE]; /* empty for all */
    bool is_capture, past_title, expects_name;
};

struct reader {
    struct filter_file *file; /* NULL while the devices are surveyed */
    struct level levels[MOST_DEPTH];
    size_t depth, files, bytes;
    char devices[MOST_DEVICES][DEVICE_SIZE];
    size_t device_count;
    const char *chosen;
    bool has_filters;
};

static struct level *innermost(struct reader *reader)
{
    return &reader->levels[reader->depth - 1];
}

static bool is_any_of(const char *word, const char *const *names)
{
    while (*names && !same_name(word, *names))
        names++;
    return *names != NULL;
}

static bool mentions_any_of(const char *text, const char *const *parts)
{
    while (*parts && !strcasestr(text, *parts))
        parts++;
    return *parts != NULL;
}

static char *without_comment(char *text)
{
    text[strcspn(text, "#")] = '\0';
    return text;
}

static int enter(struct reader *reader, const char *path, otolith_error *error)
{
    const uint64_t stamp = file_stamp(path);
    for (size_t i = 0; i < reader->depth; i++)
        if (reader->levels[i].stamp == stamp)
            return FAIL(error, -ELOOP, "%s includes itself, in a cycle", path);
    if (reader->depth == MOST_DEPTH)
        return FAIL(error, -ELOOP, "Include is nested deeper than the limit of %d", MOST_DEPTH);
    if (reader->files++ >= MOST_FILES || reader->bytes > TEXT_LIMIT_BYTES)
        return FAIL(error, -E2BIG, "more is included than the limit of %d files and %d MiB",
                    MOST_FILES, TEXT_LIMIT_BYTES >> 20);

    struct level *level = &reader->levels[reader->depth];
    *level = reader->depth ? *innermost(reader) : (struct level){.places = {0, 1}};
    const int result = text_open(&level->text, path, error);
    if (result < 0)
        return result;
    level->stamp = stamp;
    level->marks = apo_decimal_marks(level->text.content);
    level->past_title = false;
    reader->bytes += strlen(level->text.content);
    reader->depth++;
    return 0;
}

/* A # may be part of a name, so it starts a comment only if there is no such file. */
static int find_file(const struct level *level, char *name, char path[PATH_MAX],
                     otolith_error *error)
{
    static const char padding[] = " \t\",;";
    name = text_trim(name, padding);
    const int result = windows_path_find(name, level->text.folder, path, error);
    char *comment = strrchr(name, '#');
    if (result == 0 || !comment)
        return result;
    *comment = '\0';
    return windows_path_find(text_trim(name, padding), level->text.folder, path, NULL) < 0 ? result
                                                                                           : 0;
}

static int read_channels(struct level *level, struct apo_words *words, otolith_error *error)
{
    static const char *const names[EARS][3] = {{"L", "1"}, {"R", "2"}};
    static const char *const others[] = {"C", "LFE", "SUB", "RL", "RR", "RC", "SL", "SR",
                                         "3", "4",   "5",   "6",  "7",  "8",  NULL};
    level->places[LEFT] = level->places[RIGHT] = -1;
    for (int place = 0; place == 0 || words->word[0]; place++) {
        const char *name = apo_take_word(words);
        const bool all = same_name(name, "all");
        bool known = all || is_any_of(name, others);
        for (int ear = 0; ear < EARS; ear++) {
            if (all || is_any_of(name, names[ear])) {
                level->places[ear] = all ? ear : place;
                known = true;
            }
        }
        if (!known)
            return FAIL(error, -ENOTSUP, "the channel '%.40s' is not supported (legal: L, R, all)",
                        name);
    }
    return 0;
}

/* Both stages of playback come before the headphones. */
static int read_stage(struct level *level, struct apo_words *words, otolith_error *error)
{
    level->is_capture = true;
    do {
        if (apo_accept(words, "pre-mix") || apo_accept(words, "post-mix"))
            level->is_capture = false;
        else if (!apo_accept(words, "capture"))
            return FAIL(error, -EINVAL, "unknown stage '%.40s' (legal: pre-mix, post-mix, capture)",
                        words->word);
    } while (words->word[0]);
    return 0;
}

/* The line has patterns between semicolons, and is for any device that one of them matches. */
static void read_device(struct reader *reader, char *patterns)
{
    struct level *level = innermost(reader);
    char *rest;
    format_text(level->device, DEVICE_SIZE, "%s", text_trim(patterns, " \t\",;"));
    for (char *one = strtok_r(patterns, ";", &rest); one; one = strtok_r(NULL, ";", &rest))
        if (same_name(text_trim(one, " \t\","), "all"))
            format_text(level->device, DEVICE_SIZE, "%s",
                        reader->depth > 1 ? level[-1].device : "");
}

/* Editors write lines that copy each channel to itself. */
static int read_copy(struct apo_words *words, otolith_error *error)
{
    while (words->word[0]) {
        const char *word = apo_take_word(words);
        const size_t length = strcspn(word, "=");
        if (strlen(word) != 2 * length + 1 || strncmp(word, word + length + 1, length) != 0)
            return FAIL(error, -ENOTSUP,
                        "the directive 'Copy' is not supported, since a correction keeps the ears "
                        "apart; remove it or put # before it");
    }
    return 0;
}

static int obey(struct reader *reader, const char *name, char *rest, otolith_error *error)
{
    static const struct {
        const char *name;
        int (*read)(struct filter_file *, unsigned, struct apo_words *, otolith_error *);
    } shapers[] = {{"Filter", apo_read_filter},
                   {"GraphicEQ", apo_read_curve},
                   {"Preamp", apo_read_preamp},
                   {"Delay", apo_read_delay}};
    struct level *level = innermost(reader);
    const unsigned ears = (level->places[LEFT] >= 0) << LEFT | (level->places[RIGHT] >= 0) << RIGHT;
    char path[PATH_MAX];
    if (!ears && !same_name(name, "Channel")) {
        add_warning(reader->file, "the lines for channels other than L and R are left out");
        return 0;
    }
    reader->has_filters = true;
    if (same_name(name, "Convolution")) {
        const int result = find_file(level, rest, path, error);
        return result < 0 ? result : add_fir(reader->file, path, level->places, false, error);
    }

    struct apo_words words = apo_words_of(without_comment(rest), level->marks);
    for (size_t i = 0; i < COUNT_OF(shapers); i++)
        if (same_name(name, shapers[i].name))
            return shapers[i].read(reader->file, ears, &words, error);
    if (same_name(name, "Channel"))
        return read_channels(level, &words, error);
    if (same_name(name, "Copy"))
        return read_copy(&words, error);
    return FAIL(error, -ENOTSUP,
                "the directive '%.40s' is not supported (legal: Preamp, Filter, GraphicEQ, "
                "Convolution, Delay, Channel, Include, Device, Stage); remove it or put # before "
                "it",
                name);
}

static void note_device(struct reader *reader, const char *device)
{
    for (size_t i = 0; i < reader->device_count; i++)
        if (same_name(reader->devices[i], device))
            return;
    if (device[0] && reader->device_count < MOST_DEVICES)
        format_text(reader->devices[reader->device_count++], DEVICE_SIZE, "%s", device);
}

static int read_directive(struct reader *reader, const char *name, char *rest, otolith_error *error)
{
    struct level *level = innermost(reader);
    char path[PATH_MAX];
    if (same_name(name, "Device")) {
        read_device(reader, without_comment(rest));
        return 0;
    }
    if (reader->file && level->device[0] && !same_name(level->device, reader->chosen))
        return 0;
    if (same_name(name, "Stage")) {
        struct apo_words words = apo_words_of(without_comment(rest), 0);
        return read_stage(level, &words, error);
    }
    if (level->is_capture)
        return 0;
    if (!reader->file)
        note_device(reader, level->device);
    if (same_name(name, "Include")) {
        const int result = find_file(level, rest, path, error);
        return result < 0 ? result : enter(reader, path, error);
    }
    return reader->file ? obey(reader, name, rest, error) : 0;
}

/* A slip in a file's first line must not pass for a title, least of all one that hides its preamp.
 */
static bool looks_like_directive(const char *line)
{
    char letters[sizeof "preamp"] = "";
    const char *end = line + strcspn(line, "#");
    for (const char *at = line; at < end; at++)
        if (isalpha_l((unsigned char)*at, plain_locale()))
            append_text(letters, sizeof letters, "%c", *at);
    while (end > line && strchr(" \t\",;", end[-1]))
        end--;
    const bool ends_in_db = end - line > 2 && strncasecmp_l(end - 2, "dB", 2, plain_locale()) == 0;
    return strpbrk(line, "0123456789") &&
           (ends_in_db || same_name(letters, "preamp") || strcasestr(line, " Fc "));
}

/* A title, and what Room EQ Wizard puts above its filters, is passed over. */
static int read_line(struct reader *reader, char *line, otolith_error *error)
{
    static const char *const notes[] = {"Dated", "Notes", "Equaliser", "Equalizer", "Title", NULL};
    static const char *const numeric[] = {"Filter", "Preamp", "Channel", "GraphicEQ", NULL};
    static const char *const others[] = {"Include", "Convolution", "Device", "Stage",
                                         "Delay",   "Copy",        NULL};
    struct level *level = innermost(reader);
    char *colon = line + strcspn(line, "#:"), start[41];
    const bool is_suspect = !level->expects_name && looks_like_directive(line);
    format_text(start, sizeof start, "%s", line);
    const bool has_colon = *colon == ':', expected_name = level->expects_name;
    *colon = '\0';
    if (strcasestr(line, "Filter Settings file"))
        level->past_title = false;
    const bool has_digits = strpbrk(line, "0123456789"), names_file = strchr(line, '.');
    struct apo_words words = apo_words_of(line, 0);
    char name[48];
    format_text(name, sizeof name, "%.*s", (int)strcspn(words.word, "0123456789"), words.word);
    if (!apo_take_word(&words)[0])
        return 0;

    const bool known = is_any_of(name, numeric) || is_any_of(name, others);
    const bool lacks_colon =
        (is_any_of(name, numeric) && has_digits) ||
        (names_file && (same_name(name, "Include") || same_name(name, "Convolution")));
    const bool is_title = has_colon ? !known && (words.word[0] || expected_name) : !lacks_colon;
    level->expects_name = same_name(name, "Equaliser") || same_name(name, "Equalizer");
    if ((is_title && !level->past_title && !is_suspect) || (has_colon && is_any_of(name, notes)))
        return 0;
    level->past_title = true;
    char *rest = has_colon ? colon + 1 : colon;
    const char *garbled = strstr(rest, UNKNOWN_CHARACTER);
    if (text_check(&level->text, name, error) < 0 ||
        (garbled && garbled < rest + strcspn(rest, "#") &&
         text_check(&level->text, garbled, error) < 0))
        return -EINVAL;
    if (is_title && is_suspect)
        return FAIL(
            error, -EINVAL,
            "'%s' is not a directive; write it as in 'Preamp: -6 dB', or put # before a title",
            start);
    if (known && !has_colon)
        return FAIL(error, -EINVAL, "'%s' needs a colon after it", name);
    return read_directive(reader, name, rest, error);
}

/* The survey passes over what is wrong, since that may be for another device. */
static int read_all(struct reader *reader, const char *path, otolith_error *error)
{
    reader->files = reader->bytes = 0;
    int result = enter(reader, path, error);
    while (reader->depth) {
        char *line = result == 0 ? text_next_line(&innermost(reader)->text) : NULL;
        if (!line) {
            if (result < 0 && reader->depth == 1)
                text_blame(&reader->levels[0].text, result, error);
            text_close(&reader->levels[--reader->depth].text);
        } else if (!reader->file) {
            read_line(reader, line, NULL);
        } else if ((result = read_line(reader, line, error)) < 0 && reader->depth > 1) {
            text_blame(&innermost(reader)->text, result, error);
        }
    }
    return result;
}

/* The only output that is named, or else the only one whose name says that it is worn. */
static int choose_device(struct reader *reader, struct filter_file *file, otolith_error *error)
{
    static const char *const inputs[] = {"microphone", "mikrofon", NULL};
    static const char *const worn[] = {"headphone", "headset",   "earphone", "kopfh",
                                       "casque",    "auricular", "cuffie",   NULL};
    char list[400] = "";
    const char *output = "", *headphones = "";
    size_t outputs = 0, pairs = 0;
    for (size_t i = 0; i < reader->device_count; i++) {
        const char *device = reader->devices[i];
        if (mentions_any_of(device, inputs))
            continue;
        append_text(list, sizeof list, "%s'%.60s'", outputs++ ? ", " : "", output = device);
        if (mentions_any_of(device, worn)) {
            headphones = device;
            pairs++;
        }
    }
    if (outputs > 1 && pairs != 1)
        return FAIL(error, -EINVAL,
                    "has lines for several devices (%s); keep the Device section for these "
                    "headphones alone, or give the file that it includes",
                    list);
    reader->chosen = outputs > 1 ? headphones : output;
    if (reader->device_count > 1 && outputs)
        add_warning(file, "the lines for devices other than '%.80s' are left out", reader->chosen);
    return 0;
}

int apo_read(struct filter_file *file, const char *path, otolith_error *error)
{
    struct reader *reader = calloc(1, sizeof *reader);
    if (!reader)
        return FAIL_NO_MEMORY(error);
    int result = read_all(reader, path, error);
    if (result == 0 && (result = choose_device(reader, file, error)) < 0)
        error_prefix(error, "%s", path);
    reader->file = file;
    if (result == 0)
        result = read_all(reader, path, error);
    if (result == 0 && !reader->has_filters)
        result = FAIL(error, -EINVAL,
                      "%s: has no Preamp, Filter, GraphicEQ or Convolution line for headphones; "
                      "from AutoEq, take the ParametricEQ, GraphicEQ or WAV file, and from Room EQ "
                      "Wizard, 'Export filter settings as text'",
                      path);
    free(reader);
    return result;
}
