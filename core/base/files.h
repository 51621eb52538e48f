/* The user's folders, and whole files read or replaced safely. Control side only. */
#pragma once

#include <limits.h>

#include "base/base.h"

enum user_folder { FOLDER_CONFIG, FOLDER_DATA, FOLDER_STATE, FOLDER_CACHE, FOLDER_RUNTIME };

/* Otolith's own folder of that kind, with `name` appended unless it is NULL. Creates nothing. */
int user_path(enum user_folder folder, const char *name, char path[PATH_MAX], otolith_error *error);

/* The XDG base folder itself, for the files of other programs. */
int xdg_path(enum user_folder folder, const char *name, char path[PATH_MAX], otolith_error *error);

/* Whether an absolute path leads into Otolith's cache. */
bool path_is_in_cache(const char *path);

/* Makes `name` absolute. It expands `~`, and takes a relative name from `base`, or from the
 * working directory if that is NULL. */
int path_resolve(const char *name, const char *base, char *path, size_t size, otolith_error *error);

/* The folder that holds `path`. */
void path_folder(const char *path, char folder[PATH_MAX]);

/* Creates the folders that lead to the file `path`, for the user alone. */
int make_parents(const char *path, otolith_error *error);

/* With all that is in it. It follows no link. */
void folder_remove(const char *path);

/* It hears of each file that one thread opens for reading, and can refuse it. */
struct file_watcher {
    int (*opened)(struct file_watcher *watcher, const char *path, int fd, otolith_error *error);
};

/* For this thread. Returns the one that there was; either may be NULL. */
struct file_watcher *files_watch(struct file_watcher *next);

/* Tells the watcher of a file that was not opened by the functions here. */
int file_note_reading(const char *path, int fd, otolith_error *error);

/* Opens a regular file for reading and returns its descriptor. Anything else is refused, since
 * a pipe or a device could block for ever. */
int file_open(const char *path, size_t limit_bytes, size_t *size, otolith_error *error);

/* Reads a whole file, with a NUL after it. The caller frees `data`. */
int file_read(const char *path, size_t limit_bytes, char **data, size_t *size,
              otolith_error *error);

/* Says whether it could; if not, errno says why. */
bool write_all(int fd, const void *bytes, size_t size);

/* Replaces a file whole or not at all, as base/draft.h does. */
int file_replace(const char *path, const void *data, size_t size, otolith_error *error);

/* Likewise, after making the folders that lead to it. */
int file_store(const char *path, const void *data, size_t size, otolith_error *error);

/* Takes turns with other processes, by the file `path`.lock. It returns a descriptor, whose closing
 * ends the turn, or -EBUSY if the turn does not come in time. */
int file_lock(const char *path, double wait_seconds, otolith_error *error);

/* A number that changes when the file does, or 0 if there is no such file. */
uint64_t file_stamp(const char *path);
