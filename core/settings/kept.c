/* Each chosen file has a folder, named by a hash of its path. In there, it and the files that it
 * names have their whole paths, so that they find each other as the originals did. */
#include "settings/kept.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/draft.h"
#include "settings/presets.h"

#define KEPT_FOLDER "kept"

enum { NAME_DIGITS = 16, UNUSED_SECONDS = 30 * 24 * 3600 };

static uint64_t hash_of(const char *chosen)
{
    return hash_bytes(HASH_START, chosen, strlen(chosen));
}

static bool climbs_past_root(const char *path)
{
    int depth = 0;
    for (size_t length; depth >= 0 && *(path += strspn(path, "/")); path += length) {
        length = strcspn(path, "/");
        depth += length > 2 || strspn(path, ".") < length ? 1 : 1 - (int)length;
    }
    return depth < 0;
}

/* An empty `path` gives the folder itself. */
static bool place_of(const char *chosen, const char *path, char place[PATH_MAX])
{
    char name[PATH_MAX];
    return !climbs_past_root(path) &&
           format_text(name, sizeof name, KEPT_FOLDER "/%016" PRIx64 "%s", hash_of(chosen), path) &&
           user_path(FOLDER_DATA, name, place, NULL) == 0;
}

static void note_use(const char *chosen)
{
    char folder[PATH_MAX];
    if (place_of(chosen, "", folder))
        utimensat(AT_FDCWD, folder, NULL, 0);
}

static int on_opened(struct file_watcher *watcher, const char *path, int fd, otolith_error *error)
{
    (void)fd;
    (void)error;
    struct keeping *keeping = (struct keeping *)watcher;
    bool is_new = !path_is_in_cache(path);
    for (size_t i = 0; i < keeping->count; i++)
        is_new &= strcmp(keeping->files[i].path, path) != 0;
    if (is_new && keeping->count < KEPT_MOST_FILES &&
        (keeping->files[keeping->count].path = strdup(path)))
        keeping->files[keeping->count++].stamp = file_stamp(path);
    return 0;
}

void keeping_begin(struct keeping *keeping)
{
    *keeping = (struct keeping){{on_opened}};
    keeping->before = files_watch(&keeping->watcher);
}

void keeping_end(struct keeping *keeping)
{
    files_watch(keeping->before);
    while (keeping->count)
        free(keeping->files[--keeping->count].path);
}

static bool is_copy_of(const char *copy, const struct stat *original)
{
    struct stat status;
    return stat(copy, &status) == 0 && status.st_size == original->st_size &&
           memcmp(&status.st_mtim, &original->st_mtim, sizeof status.st_mtim) == 0;
}

/* One that has changed since it was read may no longer be good. */
static void copy_file(const char *path, uint64_t stamp, const char *copy)
{
    struct stat status;
    struct draft draft;
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd >= 0 && fstat(fd, &status) == 0 && !is_copy_of(copy, &status) &&
        make_parents(copy, NULL) == 0) {
        ssize_t sent = draft_open(&draft, copy, NULL) == 0 ? 1 : -1;
        while (sent > 0)
            sent = sendfile(draft.fd, fd, NULL, INT_MAX);
        const bool is_whole =
            sent == 0 && file_stamp(path) == stamp &&
            futimens(draft.fd, (struct timespec[]){status.st_atim, status.st_mtim}) == 0 &&
            fsync(draft.fd) == 0;
        draft_close(&draft, is_whole ? 0 : -EIO, NULL);
    }
    if (fd >= 0)
        close(fd);
}

void keeping_save(const struct keeping *keeping, const char *chosen)
{
    char copy[PATH_MAX];
    for (size_t i = keeping->count; i-- > 0;) /* The chosen file was read first, and comes last. */
        if (place_of(chosen, keeping->files[i].path, copy))
            copy_file(keeping->files[i].path, keeping->files[i].stamp, copy);
    note_use(chosen);
}

const char *kept_copy(const char *chosen, char copy[PATH_MAX])
{
    if (!place_of(chosen, chosen, copy) || !file_stamp(copy))
        return NULL;
    note_use(chosen);
    return copy;
}

const char *kept_stand_in(const char *chosen, char copy[PATH_MAX])
{
    return !file_stamp(chosen) && kept_copy(chosen, copy) ? copy : chosen;
}

static bool may_name(const struct rules *rules, uint64_t hash)
{
    bool may = rules->problems > 0;
    for (size_t i = 0; i < rules->count; i++)
        may |= hash_of(rules->entries[i].value) == hash;
    return may;
}

static bool is_named(const struct user_rules *user, uint64_t hash)
{
    struct preset *presets;
    const int count = presets_list(&presets, NULL);
    bool named = count < 0 || may_name(&user->files[RULES_CONFIG], hash) ||
                 may_name(&user->files[RULES_REMEMBERED], hash);
    for (int i = 0; i < count && !named; i++) {
        struct rules rules;
        preset_read(&presets[i], &rules, NULL);
        named = may_name(&rules, hash);
        rules_free(&rules);
    }
    free(presets);
    return named;
}

void kept_prune(void)
{
    char root[PATH_MAX], folder[PATH_MAX];
    struct user_rules user = {0};
    DIR *listing = user_path(FOLDER_DATA, KEPT_FOLDER, root, NULL) == 0 ? opendir(root) : NULL;
    if (!listing)
        return;
    user_rules_refresh(&user);
    for (const struct dirent *entry; (entry = readdir(listing));) {
        char *end;
        struct stat status;
        const uint64_t hash = strtoull(entry->d_name, &end, 16);
        if (end == entry->d_name + NAME_DIGITS && !*end &&
            format_text(folder, sizeof folder, "%s/%s", root, entry->d_name) &&
            lstat(folder, &status) == 0 && status.st_mtime < time(NULL) - UNUSED_SECONDS &&
            !is_named(&user, hash))
            folder_remove(folder);
    }
    user_rules_free(&user);
    closedir(listing);
}
