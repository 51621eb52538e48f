/* What `otolith enable` leaves in enabled.conf, for the module and for `otolith disable`. It needs
 * nothing of PipeWire, since the command reads it in any build. */
#pragma once

#include "settings/rules.h"

#define SINK_NAME "otolith"

enum { NODE_NAME_SIZE = DEVICE_NAME_SIZE, MOST_NAMES = 16 };

/* The latest first. */
struct names {
    char list[MOST_NAMES][DEVICE_ID_SIZE];
    unsigned count;
};

bool names_have(const struct names *names, const char *name);

/* Puts a name first. When there is no room, the oldest goes. */
void names_push(struct names *names, const char *name);

struct enabled {
    char target[NODE_NAME_SIZE];          /* the default sink at the time, or the one named */
    char previous_choice[NODE_NAME_SIZE]; /* empty if the user had never chosen a default */
    bool named, follow;
    struct names claimed; /* the outputs that Otolith was enabled on */
    bool is_first_format; /* it has no `follow` */
    bool own_volume; /* the sink had a volume apart from the device's, which is yet to be merged */
};

/* Returns -ENOENT if Otolith is not enabled. */
int enabled_read(struct enabled *enabled, otolith_error *error);
int enabled_write(const struct enabled *enabled, otolith_error *error);
void enabled_remove(void);

/* A number that changes when the file does, or 0 if there is none. */
uint64_t enabled_stamp(void);

/* The module's own memory of where the sound has been, so that it is the same after a login. */
void history_read(struct names *history);
int history_write(const struct names *history, otolith_error *error);
