/* The sink that users see. The session manager links apps to it as to any other, so mixers show one
 * sink and its volume. Main loop only.
 *
 * An app's ports copy the sink's, so a channel that the sink lacks is lost inside the app, and a
 * default sink of more than 7.1 breaks many games. So there is a second, wide input that mixers do
 * not list, for the streams that need it. */
#pragma once

#include <pipewire/pipewire.h>
#include <spa/param/latency-utils.h>

#include "audio/cycle.h"
#include "options.h"

struct sink {
    const struct options *options;
    void (*changed)(void *context);
    void *context;
    struct cycle *cycle; /* NULL for the wide input */

    struct pw_stream *stream;
    struct spa_hook listener;
    _Atomic(const struct spa_io_position *) position;
    struct volume_pair volume; /* as mixers show it */
    bool is_showing;           /* we are setting that at this moment */
    bool is_lost;
};

/* The first four fields are the caller's. Only a sink with a volume of its own has it stored. */
int sink_create(struct sink *sink, struct pw_core *core, bool has_own_volume);
void sink_destroy(struct sink *sink);

bool sink_has_volume(const struct sink *sink);
void sink_show_volume(struct sink *sink, struct volume_pair volume);
void sink_report_latency(struct sink *sink, const struct spa_latency_info *latency);
