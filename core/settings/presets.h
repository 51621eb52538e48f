/* Presets: what is remembered of the scene and the apps, under a name. Outputs are no part of one.
 */
#pragma once

#include "settings/rules.h"

#define PRESETS_FOLDER "presets" /* in the data folder */
#define PRESET_SUFFIX ".conf"

enum { PRESET_NAME_SIZE = 81 };

struct preset {
    char name[PRESET_NAME_SIZE];
    const char *about; /* a constant; NULL for one that the user has saved */
    bool is_stored;    /* in a file, and not built in */
    bool is_automatic; /* stored by a switch, to get back what it replaced */
    bool is_in_use;
};

/* The user's own, then the built-in ones, then the automatic ones. Returns how many there are, or
 * a negative errno. The caller frees `list`. */
int presets_list(struct preset **list, otolith_error *error);

/* The same, and reads them to find the one that is in use. */
int presets_list_with_use(struct preset **list, otolith_error *error);

/* In any letter case. */
int preset_find(const char *name, struct preset *preset, otolith_error *error);

/* Whether a file in their folder is one, by its name. */
bool is_preset_file(const char *file);

/* The file of a stored one. */
int preset_path(const char *name, char path[PATH_MAX], otolith_error *error);

/* A built-in one has no rules. Free them even after a failure. */
int preset_read(const struct preset *preset, struct rules *rules, otolith_error *error);

int preset_save(const char *name, otolith_error *error);
int preset_remove(const struct preset *preset, otolith_error *error);

/* Changes what is remembered, and returns whether that differs. The hosts have yet to be told. */
int preset_use(const struct preset *preset, bool head_has_room, otolith_error *error);
