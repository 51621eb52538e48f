/* `otolith export`: the user's settings and presets, with the files that they name. */
#include <sys/stat.h>
#include <zip.h>

#include "backup/backup.h"
#include "headphones/filter_file.h"
#include "live/live.h"
#include "settings/kept.h"
#include "settings/presets.h"

/* A file that a setting names. It has a folder of its own, for the files that it names in turn. */
struct chosen {
    struct chosen *next;
    char path[PATH_MAX], entry[PATH_MAX]; /* no entry if it cannot be used */
};

struct packing {
    zip_t *zip;
    struct chosen *chosen;
    unsigned folders;
    uint64_t bytes;
    bool in_preset;
};

static int add_entry(struct packing *packing, const char *name, zip_source_t *source, size_t size,
                     otolith_error *error)
{
    if (!source || zip_file_add(packing->zip, name, source, ZIP_FL_OVERWRITE) < 0) {
        zip_source_free(source);
        return FAIL(error, -EIO, "%s: %s", name, zip_strerror(packing->zip));
    }
    if ((packing->bytes += size) >> 30 >= EXPORT_MOST_GIB ||
        zip_get_num_entries(packing->zip, 0) > EXPORT_MOST_ENTRIES)
        return FAIL(error, -EFBIG, "the set-up has more than the limit of %d files and %d GiB",
                    EXPORT_MOST_ENTRIES, EXPORT_MOST_GIB);
    return 0;
}

static int add_file(struct packing *packing, const char *name, const char *path,
                    otolith_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return fail_errno(error, path);
    return add_entry(packing, name, zip_source_file(packing->zip, path, 0, 0),
                     (size_t)status.st_size, error);
}

/* How much of two whole paths is folders that they share, with the last slash. */
static size_t shared_length(const char *a, const char *b)
{
    size_t length = 0;
    for (size_t i = 0; a[i] && a[i] == b[i]; i++)
        length = a[i] == '/' ? i + 1 : length;
    return length;
}

/* The files keep their places among each other. One from outside the first one's folder may have
 * been found by its whole path, so it also goes beside the first, where the readers look next. */
static int add_files(struct packing *packing, char (*paths)[2][PATH_MAX], size_t count,
                     char entry[PATH_MAX], otolith_error *error)
{
    const char *first = paths[0][1];
    const size_t own = shared_length(first, first);
    size_t root = own;
    for (size_t i = 1; i < count; i++)
        root = min_size(root, shared_length(first, paths[i][1]));
    packing->folders++;
    int result = 0;
    for (size_t i = count; result == 0 && i-- > 0;) {
        const char *tidy = paths[i][1];
        format_text(entry, PATH_MAX, FILES_FOLDER "%u/%.*s%s", packing->folders, (int)(own - root),
                    first + root, strrchr(tidy, '/') + 1);
        if (shared_length(first, tidy) < own && zip_name_locate(packing->zip, entry, 0) < 0)
            result = add_file(packing, entry, paths[i][0], error);
        format_text(entry, PATH_MAX, FILES_FOLDER "%u/%s", packing->folders, tidy + root);
        result = result < 0 ? result : add_file(packing, entry, paths[i][0], error);
    }
    return result;
}

/* Each has its path as it was read, and then made tidy. */
static size_t note_path(char (*paths)[2][PATH_MAX], size_t count, const char *path)
{
    format_text(paths[count][0], PATH_MAX, "%s", path);
    path_tidy(memcpy(paths[count][1], paths[count][0], PATH_MAX));
    return count + (path[0] != '\0');
}

/* Only a correction names other files. */
static int add_chosen(struct packing *packing, enum key key, const char *path, char entry[PATH_MAX],
                      otolith_error *error)
{
    static char paths[KEPT_MOST_FILES + 2][2][PATH_MAX];
    size_t count = note_path(paths, 0, path);
    struct keeping keeping;
    struct filter_file *file = NULL;
    keeping_begin(&keeping);
    if (key == KEY_HEADPHONES && filter_file_read(&file, path, NULL) == 0)
        count = note_path(paths, count, file->head);
    for (size_t i = 1; i < keeping.count; i++)
        count = note_path(paths, count, keeping.files[i].path);
    keeping_end(&keeping);
    filter_file_destroy(file);
    return add_files(packing, paths, count, entry, error);
}

/* What is heard: the file, or else our copy of it. NULL if there is neither. */
static const char *find_usable(enum key key, const char *path, char copy[PATH_MAX])
{
    otolith_error error;
    if (try_file(key, path, &error) == 0)
        return kept_stand_in(path, copy);
    if (kept_copy(path, copy))
        return copy;
    complain("%s; it is left out", error.message);
    return NULL;
}

static int pack_named_file(void *context, enum key key, char name[PATH_MAX], otolith_error *error)
{
    struct packing *packing = context;
    struct chosen *chosen = packing->chosen;
    while (chosen && strcmp(chosen->path, name) != 0)
        chosen = chosen->next;
    if (!chosen) {
        char copy[PATH_MAX];
        if (!(chosen = calloc(1, sizeof *chosen)))
            return FAIL_NO_MEMORY(error);
        chosen->next = packing->chosen;
        packing->chosen = chosen;
        format_text(chosen->path, PATH_MAX, "%s", name);
        const char *usable = find_usable(key, name, copy);
        if (usable && add_chosen(packing, key, usable, chosen->entry, error) < 0)
            return error->code;
    }
    return chosen->entry[0] &&
           format_text(name, PATH_MAX, "%s%s", packing->in_preset ? "../" : "", chosen->entry);
}

static int add_member(struct packing *packing, const struct member *member, otolith_error *error)
{
    char *bytes;
    size_t size;
    packing->in_preset = strchr(member->name, '/');
    const int result = member_read(member->path, pack_named_file, packing, &bytes, &size, error);
    if (result < 0)
        return result;
    zip_source_t *source = zip_source_buffer(packing->zip, bytes, size, true);
    if (!source)
        free(bytes);
    return add_entry(packing, member->name, source, size, error);
}

static int pack(struct packing *packing, otolith_error *error)
{
    char presets[PATH_MAX];
    struct member *members = NULL;
    const size_t size = strlen(MANIFEST_TEXT);
    int result =
        add_entry(packing, MANIFEST, zip_source_buffer(packing->zip, MANIFEST_TEXT, size, false),
                  size, error);
    if (result == 0)
        result = user_path(FOLDER_DATA, PRESETS_FOLDER, presets, error);
    const int count = result < 0 ? result : members_list(presets, &members, error);
    for (int i = 0; result == 0 && i < count; i++)
        result = file_stamp(members[i].path) ? add_member(packing, &members[i], error) : 0;
    free(members);
    return count < 0 ? count : result;
}

static int export_to(const char *path, otolith_error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && (!S_ISREG(status.st_mode) || status.st_size) &&
        !is_export(path))
        return FAIL(error, -EEXIST,
                    "%s: is there already, and is not an export; choose another name", path);
    struct packing packing = {zip_open(path, ZIP_CREATE | ZIP_TRUNCATE, NULL)};
    if (!packing.zip)
        return fail_errno(error, path);
    int result = pack(&packing, error);
    if (result == 0 && zip_close(packing.zip) < 0)
        result = FAIL(error, -EIO, "%s: %s", path, zip_strerror(packing.zip));
    if (result < 0)
        zip_discard(packing.zip);
    for (struct chosen *chosen; (chosen = packing.chosen); free(chosen))
        packing.chosen = chosen->next;
    return result < 0 ? result : (int)packing.folders;
}

static int command_export(struct words *words)
{
    const char *path = take_word(words, "the file");
    otolith_settings scene;
    otolith_error error;
    expect_no_more(words);
    /* This tells of a bad line, and notes the last good form. */
    settings_from_files(&scene, NULL, true);
    const int files = export_to(path, &error);
    if (files < 0)
        return report(&error);
    printf("Your settings and presets, and %d %s that they name, are in ", files,
           files == 1 ? "file" : "files");
    print_safely(path, 0);
    puts(".");
    return EXIT_SUCCESS;
}

/* clang-format off */
const struct command backup_commands[] = {
    {"export", "export FILE",
     "put all your settings in one file, to keep or to take along",
     "FILE is a ZIP archive. It has your settings and presets, your choice of head tracker,\n"
     "and the corrections, heads, rooms and other files that they name.\n\n"
     "Example:\n"
     "  otolith export ~/otolith.zip\n",
     command_export},
    {"restore", "restore FILE [--json]",
     "take your settings from an export",
     "It writes only in Otolith's own folders. It keeps the settings that it replaces in a\n"
     "folder, and restoring that folder brings them back. A head tracker that would listen\n"
     "to other computers is left off. --json prints that folder, as 'replaced'.\n\n"
     "Example:\n"
     "  otolith restore ~/otolith.zip\n",
     command_restore},
    {0},
};
/* clang-format on */
