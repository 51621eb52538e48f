/* One connection to the daemon. Main loop only.
 *
 * PipeWire 0.3.65 mixes up the descriptors that it passes when a connection has more than 32 KiB
 * waiting. The registry sends most of the bytes and the nodes get all the descriptors, so the
 * module has a connection for each. */
#pragma once

#include <pipewire/pipewire.h>

struct connection {
    struct pw_core *core;
    struct spa_hook listener;
    bool is_lost;
    void (*changed)(void *context);
    void *context;
};

/* `remote` is "" for the usual daemon. */
bool connection_open(struct connection *connection, struct pw_context *context, const char *remote,
                     void (*changed)(void *context), void *changed_context);
void connection_close(struct connection *connection);
