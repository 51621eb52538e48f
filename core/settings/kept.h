/* Copies of the files that the user has chosen, for when an original has gone or is broken. People
 * choose a correction in Downloads and then tidy up, and its preamp must not go with it. */
#pragma once

#include "settings/rules.h"

enum { KEPT_MOST_FILES = 160 }; /* more than a correction may include and name */

/* The files that one thread reads while it uses a chosen one, which may name others. */
struct keeping {
    struct file_watcher watcher, *before;
    struct {
        char *path;
        uint64_t stamp;
    } files[KEPT_MOST_FILES];
    size_t count;
};

void keeping_begin(struct keeping *keeping);

/* Copies what has been read and has changed since the last time. A failure is passed over. */
void keeping_save(const struct keeping *keeping, const char *chosen);
void keeping_end(struct keeping *keeping);

/* The copy of a chosen file, or NULL if there is none. */
const char *kept_copy(const char *chosen, char copy[PATH_MAX]);

/* The file itself, unless it has gone and there is a copy. */
const char *kept_stand_in(const char *chosen, char copy[PATH_MAX]);

/* Removes the copies that no setting or preset names, and that nothing has used for a month. */
void kept_prune(void);
