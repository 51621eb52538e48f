/* A draft has no name until it is whole, so a writer that is killed leaves nothing. Only on file
 * systems that cannot do that, such as FAT and NFS, is it named from the start. */
#include "base/draft.h"

#include <dirent.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define SUFFIX ".draft-" /* and six characters */
#define OWN_FILES "/proc/self/fd"

/* A draft is locked while it is written, so one that can be locked has lost its writer. Nothing
 * may ever write a cache file's name again, so all the drafts there go. */
static void remove_dead_drafts(const char *path, const char *folder)
{
    const char *name = path_is_in_cache(path) ? NULL : basename(path);
    DIR *listing = opendir(folder);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        if (name ? strncmp(entry->d_name, name, strlen(name)) != 0 ||
                       fnmatch(SUFFIX "??????", entry->d_name + strlen(name), 0) != 0
                 : fnmatch("*" SUFFIX "??????", entry->d_name, 0) != 0)
            continue;
        const int fd =
            openat(dirfd(listing), entry->d_name, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
        if (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) == 0)
            unlinkat(dirfd(listing), entry->d_name, 0);
        if (fd >= 0)
            close(fd);
    }
    if (listing)
        closedir(listing);
}

/* Links the draft under a new name, or creates it there if it is not open yet. */
static int give_name(struct draft *draft, otolith_error *error)
{
    char own[32];
    uint64_t random = (uint64_t)(clock_seconds() * 1e9) ^ (uint64_t)getpid() << 40;
    format_text(own, sizeof own, OWN_FILES "/%d", draft->fd);
    do {
        errno = ENAMETOOLONG;
        if (format_text(draft->name, PATH_MAX, "%s" SUFFIX "%06x", draft->path,
                        (unsigned)(random_bits(&random) >> 40)) &&
            (draft->fd >= 0 ? linkat(AT_FDCWD, own, AT_FDCWD, draft->name, AT_SYMLINK_FOLLOW)
                            : (draft->fd = open(draft->name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC,
                                                0666))) >= 0)
            return 0;
    } while (errno == EEXIST);
    draft->name[0] = '\0';
    return fail_errno(error, draft->path);
}

int draft_open(struct draft *draft, const char *path, otolith_error *error)
{
    char folder[PATH_MAX];
    struct stat status;
    draft->name[0] = '\0';
    if (!realpath(path, draft->path))
        format_text(draft->path, PATH_MAX, "%s", path);
    /* Not made absolute, which might lead to another mount of the same folder. */
    format_text(folder, sizeof folder, "%.*s.", (int)(basename(draft->path) - draft->path),
                draft->path);
    remove_dead_drafts(draft->path, folder);
    draft->fd =
        access(OWN_FILES, F_OK) == 0 ? open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666) : -1;
    for (;;) {
        const int result = draft->fd < 0 ? give_name(draft, error) : 0;
        if (result < 0)
            return result;
        /* Another writer may have taken it for a dead one, just before it was locked. */
        if (flock(draft->fd, LOCK_EX) != 0 || !draft->name[0] || access(draft->name, F_OK) == 0)
            break;
        close(draft->fd);
        draft->fd = -1;
    }
    if (stat(draft->path, &status) == 0)
        fchmod(draft->fd, status.st_mode & 0777);
    return 0;
}

int draft_close(struct draft *draft, int result, otolith_error *error)
{
    if (result == 0 && !draft->name[0])
        result = give_name(draft, error);
    /* A network's file system reports a full disk as any descriptor is closed. The lock stays. */
    if (result == 0 &&
        (close(fcntl(draft->fd, F_DUPFD_CLOEXEC, 0)) != 0 || rename(draft->name, draft->path) != 0))
        result = fail_errno(error, draft->path);
    if (result < 0 && draft->name[0])
        unlink(draft->name);
    if (draft->fd >= 0)
        close(draft->fd);
    draft->fd = -1;
    draft->name[0] = '\0';
    return result;
}
