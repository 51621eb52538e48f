/* What `otolith enable` leaves in enabled.conf, for the module and for `otolith disable`. It needs
 * nothing of PipeWire, since the command reads it in any build. */
#pragma once

#include "policy/snapshot.h"

#define SINK_NAME "otolith"
#define FILTER_SUFFIX "-filter" /* after the sink's name, for the node that plays to the device */
#define WIDE_SUFFIX "-wide"     /* likewise, for the input with more channels */

/* Returns -ENOENT if Otolith is not enabled. A file of any age is read as one of today's. */
int enabled_read(struct enabled *enabled, otolith_error *error);
int enabled_write(const struct enabled *enabled, otolith_error *error);
void enabled_remove(void);

/* A number that changes when the file does, or 0 if there is none. */
uint64_t enabled_stamp(void);

/* The module's own memory of where the sound has been, so that it is the same after a login. */
void history_read(struct names *history);
int history_write(const struct names *history, otolith_error *error);

/* How `otolith disable` turned an output down, for the next `enable`. */
struct lowered {
    char id[DEVICE_ID_SIZE];
    double by_db, from_gain;
};

int lowered_read(struct lowered *lowered);
int lowered_write(const struct lowered *lowered, otolith_error *error);
void lowered_remove(void);
