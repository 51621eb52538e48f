/* What `export` and `restore` share. docs/files.md describes the archive. */
#pragma once

#include "common/cli.h"

#define MANIFEST "otolith-export.conf"
#define MANIFEST_TEXT "# Otolith's settings. 'otolith restore' puts them in place.\nversion = 1\n"
#define FILES_FOLDER "files/"
#define TRACKING_MEMBER "tracking.conf"

enum { EXPORT_VERSION = 1, EXPORT_MOST_ENTRIES = 10000, EXPORT_MOST_GIB = 2 };

/* members.c. One of the user's files of settings. */
struct member {
    char name[NAME_MAX + 16]; /* in an archive */
    char path[PATH_MAX];      /* in the user's folders */
};

/* Those that every user may have, and the presets that are in a folder. Returns how many, or a
 * negative errno. The caller frees `list`. */
int members_list(const char *presets_folder, struct member **list, otolith_error *error);
bool is_member(const char *name);

/* It is given the file that a setting names, and may put another name there. It returns whether it
 * has, or a negative errno. */
typedef int renamer(void *context, enum key key, char name[PATH_MAX], otolith_error *error);

/* Reads a file of settings, with the names that `rename` gives. Its other lines stay as they were
 * written. The caller frees `bytes`. */
int member_read(const char *path, renamer *rename, void *context, char **bytes, size_t *size,
                otolith_error *error);

/* Takes the "." and ".." out of a whole path, in place. */
void path_tidy(char *path);

/* unpack.c. Writes the entries into an empty folder, and refuses any that no export has. */
int unpack(const char *archive, const char *folder, otolith_error *error);
bool is_export(const char *archive);

/* Refuses a folder that holds no export, or a newer one. `shown` is what to call it. */
int check_manifest(const char *folder, const char *shown, otolith_error *error);

int command_restore(struct words *words);
