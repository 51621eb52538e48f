/* Plays `otolith test`, and tells where the sound should come from. */
#pragma once

#include "model.h"

/* `where` is a phrase, or NULL when the sound has come to its end by itself. */
typedef void sound_listener(void *context, const char *where);

/* Start from zeroed memory that `owner` owns. The sound stops when that leaves the window. */
struct test_sound {
    Model *model;
    sound_listener *listener;
    void *context;
    GSubprocess *process; /* NULL unless it plays */
    GCancellable *reading;
    char last_line[1024];
};

void test_sound_init(struct test_sound *sound, GtkWidget *owner, Model *model,
                     sound_listener *listener, void *context);

/* In place of what it was playing. `options` are the command's. */
void test_sound_play(struct test_sound *sound, const char *const *options);
void test_sound_stop(struct test_sound *sound);

/* A row with a button that plays it. `options` must be constant. */
GtkWidget *test_sound_row_create(Model *model, const char *title, const char *at_rest,
                                 const char *const *options);
