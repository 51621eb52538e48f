/* Each link's own sound.
 *
 * PipeWire hands a node the buffers of every link apart, and its library mixes them in our process.
 * One more listener on the node's proxy hears of those buffers too, and maps them as the library
 * does. So each app is read before it is mixed, or faded, with no link or port of our own. The
 * buffers of the node's monitor are found in the same way. */
#pragma once

#include <pipewire/pipewire.h>
#include <spa/node/io.h>

/* What the audio side needs to read one link. */
struct link_sound {
    struct spa_io_buffers *io; /* two of them, if the app is asynchronous */
    bool is_async;
    const struct link_buffer *buffers;
    uint32_t buffer_count;
};

struct links {
    struct pw_mempool *pool;
    struct spa_hook listener;
    struct pw_array mixes;
    /* A link has begun or ceased to be readable. Its memory lasts until this returns. */
    void (*changed)(void *context, bool has_ceased);
    void *context;
};

/* Main loop. Follows the ports of the node that was last exported on that connection. */
int links_open(struct links *links, struct pw_core *core,
               void (*changed)(void *context, bool has_ceased), void *context);

/* Main loop, once the audio side has let go, and while the node is still there. */
void links_close(struct links *links);

/* Main loop. By our port's index and the id of the port at its far end. NULL unless readable. */
const struct link_sound *links_find(const struct links *links, uint32_t port_index,
                                    uint32_t peer_id);

/* Main loop. The buffers of one of the monitor's ports. NULL unless it has any. */
const struct link_sound *links_find_monitor(const struct links *links, uint32_t port_index);

/* Audio, once the node has run. NULL if it brought no sound. Take it once in each cycle; until then
 * it can be read. */
const float *link_read(const struct link_sound *link, const struct spa_io_clock *clock);
const float *link_take(const struct link_sound *link, const struct spa_io_clock *clock);

/* Audio, in the node's own process callback. The samples that a port of the monitor is about to
 * send, or NULL. */
float *link_claim_monitor(const struct link_sound *port, const struct spa_io_clock *clock);
