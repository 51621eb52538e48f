/* What Otolith is doing, in the window's own words: one line, and a banner if there is more to say.
 */
#pragma once

#include "model.h"

enum remedy {
    REMEDY_NONE,
    REMEDY_TURN_ON,
    REMEDY_RESTART,
    REMEDY_TAKE_OVER,
    REMEDY_HEADPHONES, /* the output in use is */
    REMEDY_SPEAKERS,
    REMEDY_USE_HEADPHONES, /* `subject` is their output */
    REMEDY_OPEN,           /* `subject` is a file */
    REMEDY_RESET,          /* `subject` is a setting of the scene */
};

/* Its pointers last until the model changes. */
struct condition {
    const char *state;
    char title[1024], detail[2048]; /* the title is empty if there is no banner */
    bool is_fault;
    enum remedy remedies[2];
    const char *subject;
};

void condition_find(Model *model, struct condition *condition);

const char *remedy_label(enum remedy remedy);
void remedy_apply(Model *model, GtkWidget *from, enum remedy remedy, const char *subject);

/* A message of the command's or a host's, without its folders and its advice for a terminal. Free
 * it with g_free(). */
char *plain_message(const char *message);
