#include "connection.h"

#include <errno.h>
#include <spa/utils/string.h>

static void on_error(void *data, uint32_t id, int sequence, int code, const char *message)
{
    (void)sequence;
    struct connection *connection = data;
    pw_log_info("otolith: object %u: %s", id, message);
    /* After that mix-up of descriptors, only a new connection works. */
    if (id == PW_ID_CORE && (code == -EPIPE || spa_strstartswith(message, "invalid mem id"))) {
        connection->is_lost = true;
        connection->changed(connection->context);
    }
}

bool connection_open(struct connection *connection, struct pw_context *context, const char *remote,
                     void (*changed)(void *context), void *changed_context)
{
    static const struct pw_core_events events = {PW_VERSION_CORE_EVENTS, .error = on_error};
    *connection = (struct connection){.changed = changed, .context = changed_context};
    connection->core = pw_context_connect(
        context, remote[0] ? pw_properties_new(PW_KEY_REMOTE_NAME, remote, NULL) : NULL, 0);
    if (connection->core)
        pw_core_add_listener(connection->core, &connection->listener, &events, connection);
    return connection->core != NULL;
}

void connection_close(struct connection *connection)
{
    if (!connection->core)
        return;
    spa_hook_remove(&connection->listener);
    pw_core_disconnect(connection->core);
    connection->core = NULL;
}
