/* A running tracker: from one kind's reports to every host. */
#pragma once

#include "track/kind.h"

/* options.c. Takes all the words: the kind and its options. */
void take_track_options(struct words *words, struct track_options *options);

/* tracker.c. A process has one tracker. */
int tracker_open(const struct track_options *options, bool background, otolith_error *error);

/* Runs it until a stop signal, or until `end_fd` (which may be -1) can be read, and closes it. */
void tracker_run(int end_fd);
