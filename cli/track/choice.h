/* What `otolith track on` remembers, in tracking.conf in the state folder. */
#pragma once

#include "common/cli.h"

enum { MOST_CHOICE_WORDS = 320, CHOICE_BYTES = 8192 };

struct tracking_choice {
    bool on;
    int count;
    char *words[MOST_CHOICE_WORDS]; /* the tracker's command line, held in `bytes` */
    char bytes[CHOICE_BYTES];
    size_t size;
};

int choice_add(struct tracking_choice *choice, const char *word, otolith_error *error);

/* Without a file, and after a failure, the choice is off and has no words. */
int choice_read(struct tracking_choice *choice, otolith_error *error);
int choice_write(const struct tracking_choice *choice, otolith_error *error);

/* The same two, for a file elsewhere. */
int choice_read_from(struct tracking_choice *choice, const char *path, otolith_error *error);
int choice_write_to(const struct tracking_choice *choice, const char *path, otolith_error *error);
