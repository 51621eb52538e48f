/* The reader of each kind of head file, and what they share. Control side only. */
#pragma once

#include <limits.h>

#include "hrtf/measured.h"

enum {
    MEASURED_LIMIT_BYTES = 1 << 30,
    MEASURED_MOST_SAMPLES = 1 << 28,
    MEASURED_LOWEST_RATE = 4000,
    MEASURED_HIGHEST_RATE = 768000,
};

int sofa_read(const char *path, struct measured *measured, otolith_error *error);
int speakers_read(const char *path, struct measured *measured, otolith_error *error);
int mhr_read(const char *path, struct measured *measured, otolith_error *error);

/* sides.c: mirrors a set whose azimuths run clockwise, and notes that or any other misfit. */
void measured_check_sides(struct measured *measured);

/* copy.c: a measured set as plain numbers, which the command leaves in the cache for the hosts. */
#define COPY_PREFIX "imported-"

/* Where the copy of a file, as it now is, belongs. */
int copy_path(const char *original, char path[PATH_MAX], otolith_error *error);

/* Each of these says whether it could. One that could not leaves `measured` empty. */
bool copy_write(int fd, const struct measured *measured);
bool copy_decode(const void *bytes, size_t size, struct measured *measured);
bool copy_read(const char *original, struct measured *measured);

/* Lets the copy, if there is one, serve another file that holds the same. */
void copy_share(const char *original, const char *same);

/* Two sets that are the same have the same number. */
uint64_t copy_checksum(const struct measured *measured);
