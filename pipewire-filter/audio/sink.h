/* The sink that users see. The session manager links apps to it as to any other, so mixers show one
 * sink and its volume. Its own mix goes to the monitor alone. Main loop only. */
#pragma once

#include <pipewire/pipewire.h>
#include <spa/param/latency-utils.h>

#include "options.h"

struct sink {
    const struct options *options;
    void (*changed)(void *context);
    void *context;

    struct pw_stream *stream;
    struct spa_hook listener;
    struct volume_pair volume; /* as mixers show it */
    bool is_showing;           /* we are setting that at this moment */
    bool has_top_priority, is_lost;
};

/* The first three fields are the caller's. Only a sink with a volume of its own has it stored. */
int sink_create(struct sink *sink, struct pw_core *core, bool has_own_volume);
void sink_destroy(struct sink *sink);

bool sink_has_volume(const struct sink *sink);
void sink_show_volume(struct sink *sink, struct volume_pair volume);
void sink_report_latency(struct sink *sink, const struct spa_latency_info *latency);

#define TOP_PRIORITY "9999"
void sink_set_top_priority(struct sink *sink, bool top);
