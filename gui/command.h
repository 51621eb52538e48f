/* Runs the otolith command without waiting for it. Enabling, the doctor, the test sound and
 * tracking are the command's own work, so the window has no second copy of their rules. */
#pragma once

#include <cjson/cJSON.h>
#include <gio/gio.h>

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct outcome {
    const cJSON *json;   /* what it printed, if that was JSON; else NULL */
    const char *failure; /* why it failed, or NULL if it did not */
};

typedef void command_done(void *context, struct outcome outcome);

/* Calls `done`, which may be NULL, when the command has ended, unless `owner` has gone by then. */
void command_run(const char *const *words, gpointer owner, command_done *done, void *context);

GSubprocess *command_start(const char *const *words, GSubprocessFlags flags, GError **error);

/* The command's own complaint in what it wrote to standard error. Free it with g_free(). */
char *command_complaint(const char *errors);

/* A path from the window's own folder, so that an installation can be moved. Free it. */
char *beside_program(const char *name);

/* A copy of part of an outcome, which lasts until its owner goes or keeps another. */
cJSON *json_kept_by(gpointer owner, const cJSON *json);
