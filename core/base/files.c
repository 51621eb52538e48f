#include "base/files.h"

#include <fcntl.h>
#include <ftw.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/draft.h"

static int fail_too_long(otolith_error *error, const char *name)
{
    return FAIL(error, -ENAMETOOLONG, "%.60s...: the file name is too long", name);
}

static int in_home(const char *name, char *path, size_t size, otolith_error *error)
{
    const char *home = getenv("HOME");
    struct passwd entry, *found = NULL;
    char storage[4096];
    if (!home || home[0] != '/') {
        if (getpwuid_r(geteuid(), &entry, storage, sizeof storage, &found) != 0 || !found)
            return FAIL(error, -ENOENT, "there is no home folder: set HOME");
        home = found->pw_dir;
    }
    return format_text(path, size, "%s/%s", home, name) ? 0 : fail_too_long(error, name);
}

/* Programs started outside a login session have no XDG_RUNTIME_DIR, yet must find each other. */
static void default_runtime_folder(char path[PATH_MAX])
{
    struct stat status;
    format_text(path, PATH_MAX, "/run/user/%u", (unsigned)geteuid());
    if (stat(path, &status) != 0)
        format_text(path, PATH_MAX, "/tmp/otolith-%u", (unsigned)geteuid());
}

int xdg_path(enum user_folder folder, const char *name, char path[PATH_MAX], otolith_error *error)
{
    static const struct {
        const char *variable, *in_home;
    } folders[] = {
        [FOLDER_CONFIG] = {"XDG_CONFIG_HOME", ".config"},
        [FOLDER_DATA] = {"XDG_DATA_HOME", ".local/share"},
        [FOLDER_STATE] = {"XDG_STATE_HOME", ".local/state"},
        [FOLDER_CACHE] = {"XDG_CACHE_HOME", ".cache"},
        [FOLDER_RUNTIME] = {"XDG_RUNTIME_DIR", NULL},
    };
    char fallback[PATH_MAX];
    const char *base = getenv(folders[folder].variable);
    if (!base || base[0] != '/') {
        base = fallback;
        if (folder == FOLDER_RUNTIME)
            default_runtime_folder(fallback);
        else if (in_home(folders[folder].in_home, fallback, sizeof fallback, error) < 0)
            return -ENOENT;
    }
    return format_text(path, PATH_MAX, "%s/%s", base, name) ? 0 : fail_too_long(error, base);
}

int user_path(enum user_folder folder, const char *name, char path[PATH_MAX], otolith_error *error)
{
    char ours[PATH_MAX];
    format_text(ours, sizeof ours, "otolith%s%s", name ? "/" : "", name ? name : "");
    return xdg_path(folder, ours, path, error);
}

bool path_is_in_cache(const char *path)
{
    char cache[PATH_MAX];
    return user_path(FOLDER_CACHE, "", cache, NULL) == 0 &&
           strncmp(path, cache, strlen(cache)) == 0;
}

int path_resolve(const char *name, const char *base, char *path, size_t size, otolith_error *error)
{
    if (name[0] == '~' && name[1] == '/')
        return in_home(name + 2, path, size, error);
    if (name[0] == '/')
        return format_text(path, size, "%s", name) ? 0 : fail_too_long(error, name);

    char working[PATH_MAX];
    if (!base && !(base = getcwd(working, sizeof working)))
        return fail_errno(error, "the working directory");
    if (strncmp(name, "./", 2) == 0)
        name += 2;
    return format_text(path, size, "%s/%s", base, name) ? 0 : fail_too_long(error, name);
}

void path_folder(const char *path, char folder[PATH_MAX])
{
    if (path_resolve(path, NULL, folder, PATH_MAX, NULL) < 0)
        format_text(folder, PATH_MAX, "./");
    *strrchr(folder, '/') = '\0';
}

int make_parents(const char *path, otolith_error *error)
{
    char partial[PATH_MAX];
    if (!format_text(partial, sizeof partial, "%s", path))
        return fail_too_long(error, path);
    for (char *slash = strchr(partial + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(partial, 0700) != 0 && errno != EEXIST)
            return fail_errno(error, partial);
        *slash = '/';
    }
    return 0;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

void folder_remove(const char *path)
{
    enum { OPEN_FOLDERS = 16 };
    nftw(path, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
}

static _Thread_local struct file_watcher *watcher;

struct file_watcher *files_watch(struct file_watcher *next)
{
    struct file_watcher *before = watcher;
    watcher = next;
    return before;
}

int file_note_reading(const char *path, int fd, otolith_error *error)
{
    return watcher ? watcher->opened(watcher, path, fd, error) : 0;
}

int file_open(const char *path, size_t limit_bytes, size_t *size, otolith_error *error)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return fail_errno(error, path);

    struct stat status;
    int result;
    if (fstat(fd, &status) != 0) {
        result = fail_errno(error, path);
    } else if (!S_ISREG(status.st_mode)) {
        result = FAIL(error, -EINVAL, "%s: is %s, not a file", path,
                      S_ISDIR(status.st_mode) ? "a folder" : "a device or a pipe");
    } else if ((uint64_t)status.st_size > limit_bytes) {
        result =
            FAIL(error, -EFBIG, "%s: is larger than the limit of %zu MiB", path, limit_bytes >> 20);
    } else if ((result = file_note_reading(path, fd, error)) == 0) {
        *size = (size_t)status.st_size;
        return fd;
    }
    close(fd);
    return result;
}

int file_read(const char *path, size_t limit_bytes, char **data, size_t *size, otolith_error *error)
{
    size_t expected = 0, have = 0;
    const int fd = file_open(path, limit_bytes, &expected, error);
    if (fd < 0)
        return fd;

    char *bytes = malloc(expected + 1);
    int result = bytes ? 0 : FAIL_NO_MEMORY(error);
    while (result == 0 && have < expected) {
        const ssize_t got = read(fd, bytes + have, expected - have);
        if (got > 0)
            have += (size_t)got;
        else if (got == 0)
            break;
        else if (errno != EINTR)
            result = fail_errno(error, path);
    }
    close(fd);
    if (result != 0) {
        free(bytes);
        return result;
    }
    bytes[have] = '\0';
    *data = bytes;
    *size = have;
    return 0;
}

bool write_all(int fd, const void *bytes, size_t size)
{
    const char *data = bytes;
    while (size > 0) {
        const ssize_t done = write(fd, data, size);
        if (done < 0 && errno != EINTR)
            return false;
        if (done > 0) {
            data += done;
            size -= (size_t)done;
        }
    }
    return true;
}

int file_replace(const char *path, const void *data, size_t size, otolith_error *error)
{
    struct draft draft;
    int result = draft_open(&draft, path, error);
    if (result == 0 && (!write_all(draft.fd, data, size) || fsync(draft.fd) != 0))
        result = fail_errno(error, draft.path);
    return draft_close(&draft, result, error);
}

int file_store(const char *path, const void *data, size_t size, otolith_error *error)
{
    const int result = make_parents(path, error);
    return result < 0 ? result : file_replace(path, data, size, error);
}

int file_lock(const char *path, double wait_seconds, otolith_error *error)
{
    char name[PATH_MAX + 8];
    format_text(name, sizeof name, "%s.lock", path);
    const int fd = open(name, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0)
        return fail_errno(error, name);
    for (const double start = clock_seconds(); flock(fd, LOCK_EX | LOCK_NB) != 0; usleep(2000)) {
        if (errno != EWOULDBLOCK || clock_seconds() - start > wait_seconds) {
            close(fd);
            return FAIL(error, -EBUSY, "%s: cannot be locked; is another otolith stopped?", name);
        }
    }
    return fd;
}

uint64_t file_stamp(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return 0;
    const uint64_t facts[] = {status.st_ino, (uint64_t)status.st_size,
                              (uint64_t)status.st_mtim.tv_sec, (uint64_t)status.st_mtim.tv_nsec};
    return hash_bytes(HASH_START, facts, sizeof facts) | 1;
}
