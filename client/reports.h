/* How a client reads what the running hosts and the user's files say. */
#pragma once

#include "client/links.h"
#include "settings/rules.h"

/* A device has a setting of its own, its kind, beside the scene's. */
#define EVERY_SCOPE ((enum scope)(SCOPE_ANY | SCOPE_DEVICE))

/* The app that the test sound plays as. */
#define TEST_APP_NAME "otolith test"

/* Calls `visit` for each stream in the links' replies until it returns true, and returns it. */
const cJSON *find_stream(const struct hosts *hosts,
                         bool (*visit)(const cJSON *stream, void *context), void *context);

/* Who plays a stream that a host reported. */
void app_from_report(struct app *app, const cJSON *stream);

/* The settings that a host reported. */
void settings_from_report(otolith_settings *settings, const cJSON *object);

/* Those of a stream or an output, which may be NULL. */
void own_settings_of(const cJSON *report, otolith_settings *settings);

/* Whether the host is the PipeWire sink, which speaks for the desktop. */
bool link_is_sink(const struct link *link);

/* The scene as the hosts report it, or NULL if none does. */
const cJSON *scene_report(const struct hosts *hosts);

/* Whether that scene's head is one that no size changes. */
bool head_is_fixed(const struct hosts *hosts);

/* Whether a change gives any setting a file. */
bool names_file(const otolith_settings *change);

/* Tries the files that a change names in this process: no host may be running, and what a host
 * cannot use must not be remembered. On success `error` holds a warning, or has a code of 0. */
int try_files(const otolith_settings *change, const otolith_settings *base, otolith_error *error);
