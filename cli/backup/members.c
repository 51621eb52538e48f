/* The files of settings that travel, and the names of other files in them. */
#include <dirent.h>

#include "backup/backup.h"
#include "settings/presets.h"

static const struct {
    const char *name;
    enum user_folder folder;
} fixed[] = {
    {"otolith.conf", FOLDER_CONFIG},
    {"last-good.conf", FOLDER_STATE},
    {"remembered.conf", FOLDER_STATE},
    {TRACKING_MEMBER, FOLDER_STATE},
};

bool is_member(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(fixed); i++)
        if (strcmp(name, fixed[i].name) == 0)
            return true;
    const size_t length = strlen(PRESETS_FOLDER "/");
    return strncmp(name, PRESETS_FOLDER "/", length) == 0 && is_preset_file(name + length);
}

static int is_preset_entry(const struct dirent *entry)
{
    return is_preset_file(entry->d_name);
}

int members_list(const char *presets_folder, struct member **list, otolith_error *error)
{
    struct dirent **files = NULL;
    const int found = scandir(presets_folder, &files, is_preset_entry, alphasort);
    int result = found < 0 && errno != ENOENT ? fail_errno(error, presets_folder) : 0;
    const size_t count = COUNT_OF(fixed) + (found > 0 ? (size_t)found : 0);
    if (!(*list = calloc(count, sizeof **list)))
        result = FAIL_NO_MEMORY(error);
    for (size_t i = 0; result == 0 && i < count; i++) {
        struct member *member = &(*list)[i];
        const bool is_fixed = i < COUNT_OF(fixed);
        format_text(member->name, sizeof member->name, "%s%s", is_fixed ? "" : PRESETS_FOLDER "/",
                    is_fixed ? fixed[i].name : files[i - COUNT_OF(fixed)]->d_name);
        result =
            user_path(is_fixed ? fixed[i].folder : FOLDER_DATA, member->name, member->path, error);
    }
    for (int i = 0; i < found; i++)
        free(files[i]);
    free(files);
    return result < 0 ? result : (int)count;
}

void path_tidy(char *path)
{
    char *out = path;
    for (const char *at = path; *(at += strspn(at, "/"));) {
        const size_t length = strcspn(at, "/");
        if (length > 2 || strspn(at, ".") < length) {
            *out++ = '/';
            out = (char *)memmove(out, at, length) + length;
        } else if (length == 2 && out > path) {
            out = memrchr(path, '/', (size_t)(out - path));
        }
        at += length;
    }
    *out = '\0';
}

/* The key of a line that names a file, or -1. */
static int read_name(const struct text *text, const struct ini_line *line, char name[PATH_MAX])
{
    otolith_settings parsed = {0};
    const int key = settings_parse(&parsed, line->key, line->value,
                                   (struct origin){SCOPE_ANY, text->folder}, NULL);
    if (key < 0 || !key_is_text(key) || !settings_file(&parsed, key))
        return -1;
    format_text(name, PATH_MAX, "%s", settings_file(&parsed, key));
    return key;
}

/* Returns where the comment at the end of the old line starts, or that end. */
static const char *write_line(FILE *out, enum key key, const char *name, const char *old)
{
    char quoted[4 * PATH_MAX + 3];
    ini_quote(name, quoted, sizeof quoted);
    fprintf(out, "%s = %s", setting_table[key].name, quoted);
    while (!strchr("\r\n", *old) && !(strchr(" \t", *old) && old[1] && strchr("#;", old[1])))
        old++;
    return old;
}

/* `whole` is the text before any of it was split. Returns how many names have changed. */
static int write_renamed(FILE *out, struct text *text, const char *whole, renamer *rename,
                         void *context, otolith_error *error)
{
    const char *written = whole;
    bool in_section = false;
    int count = 0;
    for (char *next; (next = text_next_line(text));) {
        const char *old = whole + (next - text->content);
        char name[PATH_MAX];
        struct ini_line line;
        if (ini_split(next, &line, NULL) < 0)
            continue;
        in_section |= line.section != NULL;
        const int key = in_section && line.key ? read_name(text, &line, name) : -1;
        const int is_renamed = key < 0 ? 0 : rename(context, key, name, error);
        if (is_renamed < 0)
            return is_renamed;
        if (is_renamed) {
            fwrite(written, 1, (size_t)(old - written), out);
            written = write_line(out, key, name, old);
            count++;
        }
    }
    fputs(written, out);
    return count;
}

int member_read(const char *path, renamer *rename, void *context, char **bytes, size_t *size,
                otolith_error *error)
{
    struct text text;
    int result = 0;
    *bytes = NULL;
    if (text_open(&text, path, NULL) == 0) {
        char *whole = strdup(text.content);
        FILE *out = whole ? open_memstream(bytes, size) : NULL;
        result = out ? write_renamed(out, &text, whole, rename, context, error) : -ENOMEM;
        const bool has_failed = !out || ferror(out);
        if ((out && fclose(out) != 0) || has_failed)
            result = FAIL_NO_MEMORY(error);
        free(whole);
        text_close(&text);
    }
    if (result > 0)
        return 0;
    free(*bytes);
    *bytes = NULL;
    return result < 0 ? result : file_read(path, TEXT_LIMIT_BYTES, bytes, size, error);
}
