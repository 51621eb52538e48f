/* What all parts of the window share: the client of the hosts, and the app that is chosen. Each
 * part follows the model, and draws itself again from it when it has changed. */
#pragma once

#include <adwaita.h>

#include "client/remote.h"

#define TYPE_MODEL (model_get_type())
G_DECLARE_FINAL_TYPE(Model, model, OTOLITH, MODEL, GObject)

enum model_event {
    MODEL_CHANGED,
    MODEL_LEVELS,
    MODEL_MESSAGE, /* model_message() is new */
    MODEL_TICK,    /* every REMOTE_SCAN_SECONDS, for those who watch a file */
    MODEL_EVENTS
};

extern const struct subject the_scene;

Model *model_create(void);

/* Remembers what is not remembered yet, and leaves the hosts. */
void model_close(Model *model);

struct remote *model_remote(Model *model);
const struct picture *model_picture(Model *model);

/* Calls `listener` at each such event, for as long as `owner` lives. */
void model_listen(Model *model, enum model_event event, gpointer owner,
                  void (*listener)(void *context), void *context);

/* Tells the listeners that something has changed. */
void model_refresh(Model *model);

/* True while the listeners set their controls, which must not be taken for the user's doing. */
bool model_is_refreshing(Model *model);

/* The pointer stays valid, and follows the choice. With no app, it is a subject that is not shown.
 */
const struct subject *model_chosen(Model *model);
void model_choose(Model *model, const struct subject *app);

void model_change(Model *model, const struct subject *subject, const otolith_settings *change);
void model_set_number(Model *model, const struct subject *subject, enum key key, double value);

/* The value is as the command would take it: a word, a file's name, or "default". */
void model_set_text(Model *model, const struct subject *subject, enum key key, const char *value);
void model_set_file(Model *model, const struct subject *subject, enum key key, GFile *file);

/* Says so, and returns NULL, if the file is not on this computer. */
const char *model_path_of(Model *model, GFile *file);

/* Whether a setting can do anything for the subject now. */
bool model_applies(Model *model, const struct subject *subject, enum key key);

/* A refusal for the user to read. NULL takes it away. */
void model_say(Model *model, const char *message);

/* The refusal, or a warning about a change that was made, or NULL. */
const char *model_message(Model *model, bool *only_warning);
