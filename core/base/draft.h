/* A file that takes its place only when it is whole. Control side only. */
#pragma once

#include "base/files.h"

struct draft {
    int fd;
    char path[PATH_MAX];
    char name[PATH_MAX]; /* of the draft itself; empty while it has none */
};

/* It follows a symbolic link, keeps the mode of a file that is there, and removes the drafts of
 * writers that were killed. Close it even after a failure. */
int draft_open(struct draft *draft, const char *path, otolith_error *error);

/* Puts the file in its place if `result` is 0, and else removes all trace of it. */
int draft_close(struct draft *draft, int result, otolith_error *error);
