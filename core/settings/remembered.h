/* Changes what the CLI remembers. Each change is whole or not at all, and takes its turn. */
#pragma once

#include "settings/rules.h"

/* Merges a change into an app's section, or into the scene's if `pattern` is NULL. Transient keys
 * are left out. */
int remember(const char *pattern, const otolith_settings *change, otolith_error *error);

/* Removes the sections whose pattern is, or is matched by, `pattern`; or the scene's if it is
 * NULL. Returns how many settings went. */
int forget(const char *pattern, otolith_error *error);

/* The same two, for an output's sections. */
int remember_device(const char *pattern, const otolith_settings *change, otolith_error *error);
int forget_device(const char *pattern, otolith_error *error);

/* It returns more than 0 to have the rules stored, and that result is passed on. */
typedef int remembered_editor(struct rules *rules, const void *context, otolith_error *error);
int remembered_edit(remembered_editor *edit, const void *context, otolith_error *error);

/* The turn to change the file, as file_lock() gives it. */
int remembered_lock(char path[PATH_MAX], otolith_error *error);
