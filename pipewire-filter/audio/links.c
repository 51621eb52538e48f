#include "audio/links.h"

#include <pipewire/extensions/client-node.h>

#include "base/base.h"

enum { MOST_PROXIES = 64 };

struct link_buffer {
    struct pw_memmap *maps[2]; /* of the buffer, and of its samples if they lie apart */
    volatile struct spa_chunk *chunk;
    uint8_t *bytes;
    uint32_t size;
};

/* PipeWire's word for a link's end at a port. It uses their numbers again, so none is ever freed.
 */
struct mix {
    uint32_t direction, port_index, id, peer_id;
    struct pw_memmap *io_map;
    struct link_sound sound;
};

static bool is_readable(const struct mix *mix)
{
    return mix->sound.buffer_count > 0 && (mix->direction == SPA_DIRECTION_OUTPUT ||
                                           (mix->peer_id != SPA_ID_INVALID && mix->sound.io));
}

static struct mix *mix_of(struct links *links, uint32_t direction, uint32_t port_index, uint32_t id)
{
    struct mix *mix;
    if (direction == SPA_DIRECTION_INPUT && id == SPA_ID_INVALID)
        return NULL;
    pw_array_for_each (mix, &links->mixes)
        if (mix->direction == direction && mix->port_index == port_index && mix->id == id)
            return mix;
    if ((mix = pw_array_add(&links->mixes, sizeof *mix)))
        *mix = (struct mix){direction, port_index, id, SPA_ID_INVALID};
    return mix;
}

static void free_buffers(const struct link_sound *sound)
{
    for (uint32_t i = 0; i < sound->buffer_count; i++) {
        pw_memmap_free(sound->buffers[i].maps[0]);
        pw_memmap_free(sound->buffers[i].maps[1]);
    }
    free((void *)sound->buffers);
}

/* Frees what the new state no longer has. */
static int replace(struct links *links, struct mix *mix, struct mix next)
{
    const struct mix old = *mix;
    *mix = next;
    if (is_readable(&old) || is_readable(&next))
        links->changed(links->context, is_readable(&old));
    if (old.io_map != next.io_map)
        pw_memmap_free(old.io_map);
    if (old.sound.buffers != next.sound.buffers)
        free_buffers(&old.sound);
    return 0;
}

/* The chunk follows the metas. The samples are in the same block, or have one of their own. */
static struct link_buffer map_buffer(struct pw_mempool *pool, enum pw_memmap_flags access,
                                     const struct pw_client_node_buffer *given)
{
    const struct spa_buffer *layout = given->buffer;
    struct link_buffer buffer = {
        {pw_mempool_map_id(pool, given->mem_id, access, given->offset, given->size, NULL)}};
    uint64_t chunk_at = 0;
    for (uint32_t i = 0; i < layout->n_metas; i++)
        chunk_at += round_up(layout->metas[i].size, 8);
    if (!buffer.maps[0] || layout->n_datas < 1 || chunk_at + sizeof *buffer.chunk > given->size)
        return buffer;
    const struct spa_data *data = &layout->datas[0];
    const uint32_t place = SPA_PTR_TO_UINT32(data->data);
    uint8_t *block = buffer.maps[0]->ptr;
    if (data->type == SPA_DATA_MemPtr && (uint64_t)place + data->maxsize <= given->size)
        buffer.bytes = block + place;
    if (data->type == SPA_DATA_MemId &&
        (buffer.maps[1] =
             pw_mempool_map_id(pool, place, access, data->mapoffset, data->maxsize, NULL)))
        buffer.bytes = buffer.maps[1]->ptr;
    buffer.chunk = (struct spa_chunk *)(block + chunk_at);
    buffer.size = data->maxsize;
    return buffer;
}

static int on_buffers(void *data, enum spa_direction direction, uint32_t port_index, uint32_t id,
                      uint32_t flags, uint32_t count, struct pw_client_node_buffer *given)
{
    (void)flags;
    struct links *links = data;
    struct mix *mix = mix_of(links, direction, port_index, id);
    if (!mix)
        return 0;
    struct link_buffer *buffers = count ? calloc(count, sizeof *buffers) : NULL;
    for (uint32_t i = 0; buffers && i < count; i++)
        buffers[i] = map_buffer(links->pool,
                                direction == SPA_DIRECTION_INPUT ? PW_MEMMAP_FLAG_READ
                                                                 : PW_MEMMAP_FLAG_READWRITE,
                                &given[i]);
    struct mix next = *mix;
    next.sound.buffers = buffers;
    next.sound.buffer_count = buffers ? count : 0;
    return replace(links, mix, next);
}

/* A port's format takes all its buffers with it, unsaid. */
static int on_port_param(void *data, enum spa_direction direction, uint32_t port_index, uint32_t id,
                         uint32_t flags, const struct spa_pod *param)
{
    (void)param;
    struct links *links = data;
    const struct mix *mix;
    pw_array_for_each (mix, &links->mixes)
        if (id == SPA_PARAM_Format && mix->direction == direction && mix->port_index == port_index)
            on_buffers(links, direction, port_index, mix->id, flags, 0, NULL);
    return 0;
}

/* The size tells an asynchronous link, since the headers of PipeWire 0.3 have no name for it. */
static int on_io(void *data, enum spa_direction direction, uint32_t port_index, uint32_t id,
                 uint32_t kind, uint32_t memory_id, uint32_t offset, uint32_t size)
{
    struct links *links = data;
    struct mix *mix =
        direction == SPA_DIRECTION_INPUT ? mix_of(links, direction, port_index, id) : NULL;
    const bool is_async = size == 2 * sizeof(struct spa_io_buffers);
    if (!mix || (kind != SPA_IO_Buffers && !is_async && memory_id != SPA_ID_INVALID))
        return 0;
    struct mix next = *mix;
    next.io_map = memory_id == SPA_ID_INVALID || size < sizeof(struct spa_io_buffers)
                      ? NULL
                      : pw_mempool_map_id(links->pool, memory_id, PW_MEMMAP_FLAG_READWRITE, offset,
                                          size, NULL);
    next.sound.io = next.io_map ? next.io_map->ptr : NULL;
    next.sound.is_async = is_async;
    return replace(links, mix, next);
}

static int on_peer(void *data, enum spa_direction direction, uint32_t port_index, uint32_t id,
                   uint32_t peer_id, const struct spa_dict *props)
{
    (void)props;
    struct mix *mix = mix_of(data, direction, port_index, id);
    if (!mix || mix->peer_id == peer_id)
        return 0;
    struct mix next = peer_id == SPA_ID_INVALID ? (struct mix){direction, port_index, id} : *mix;
    next.peer_id = peer_id;
    return replace(data, mix, next);
}

int links_open(struct links *links, struct pw_core *core,
               void (*changed)(void *context, bool has_ceased), void *context)
{
    static const struct pw_client_node_events events = {
        PW_VERSION_CLIENT_NODE_EVENTS, .port_set_param = on_port_param,
        .port_use_buffers = on_buffers, .port_set_io = on_io, .port_set_mix_info = on_peer};
    for (uint32_t id = MOST_PROXIES; id-- > 0;) {
        struct pw_proxy *proxy = pw_core_find_proxy(core, id);
        if (!proxy || strcmp(pw_proxy_get_type(proxy, NULL), PW_TYPE_INTERFACE_ClientNode) != 0)
            continue;
        *links = (struct links){pw_core_get_mempool(core), .changed = changed, .context = context};
        pw_array_init(&links->mixes, 64 * sizeof(struct mix));
        pw_proxy_add_object_listener(proxy, &links->listener, &events, links);
        return 0;
    }
    return -ENOENT;
}

void links_close(struct links *links)
{
    const struct mix *mix;
    if (!links->pool)
        return;
    spa_hook_remove(&links->listener);
    pw_array_for_each (mix, &links->mixes) {
        pw_memmap_free(mix->io_map);
        free_buffers(&mix->sound);
    }
    pw_array_clear(&links->mixes);
    *links = (struct links){0};
}

const struct link_sound *links_find(const struct links *links, uint32_t port_index,
                                    uint32_t peer_id)
{
    const struct mix *mix;
    pw_array_for_each (mix, &links->mixes)
        if (mix->direction == SPA_DIRECTION_INPUT && mix->peer_id == peer_id &&
            mix->port_index == port_index && is_readable(mix))
            return &mix->sound;
    return NULL;
}

/* All the links of an output share its buffers. */
const struct link_sound *links_find_monitor(const struct links *links, uint32_t port_index)
{
    const struct mix *mix;
    pw_array_for_each (mix, &links->mixes)
        if (mix->direction == SPA_DIRECTION_OUTPUT && mix->port_index == port_index &&
            is_readable(mix))
            return &mix->sound;
    return NULL;
}

/* The headers of PipeWire 0.3 have padding where this count is. */
static uint32_t cycle_of(const struct spa_io_clock *clock)
{
    struct {
        uint64_t next_nsec, target_rate, target_duration;
        uint32_t target_seq, cycle;
    } tail;
    memcpy(&tail, (const char *)clock + offsetof(struct spa_io_clock, next_nsec), sizeof tail);
    return tail.cycle;
}

static uint32_t *id_place(const struct link_sound *link, const struct spa_io_clock *clock)
{
    return &link->io[link->is_async ? cycle_of(clock) & 1 : 0].buffer_id;
}

/* An app owns all this memory, so each figure is read once and checked. */
static const float *samples_of(const struct link_sound *link, uint32_t id,
                               const struct spa_io_clock *clock)
{
    if (id >= link->buffer_count || !link->buffers[id].bytes)
        return NULL;
    const struct link_buffer *buffer = &link->buffers[id];
    const struct spa_chunk chunk = *buffer->chunk;
    const uint64_t size = clock->duration * sizeof(float);
    const bool has_sound = !(chunk.flags & SPA_CHUNK_FLAG_EMPTY) && chunk.size >= size &&
                           chunk.offset % sizeof(float) == 0 && chunk.offset + size <= buffer->size;
    return has_sound ? (const float *)(buffer->bytes + chunk.offset) : NULL;
}

const float *link_read(const struct link_sound *link, const struct spa_io_clock *clock)
{
    return samples_of(link, __atomic_load_n(id_place(link, clock), __ATOMIC_ACQUIRE), clock);
}

/* The library's mixer has cleared the status, so the id alone says that a buffer is new. Clearing
 * it keeps a link that has stopped from repeating its last. */
const float *link_take(const struct link_sound *link, const struct spa_io_clock *clock)
{
    return samples_of(
        link, __atomic_exchange_n(id_place(link, clock), SPA_ID_INVALID, __ATOMIC_ACQUIRE), clock);
}

/* The library keeps to itself which buffer it has just filled, and a late reader may have the
 * other. But it sets that one's stride, which no reader of single channels needs, so we clear it.
 */
float *link_claim_monitor(const struct link_sound *port, const struct spa_io_clock *clock)
{
    for (const struct link_buffer *each = port->buffers;
         each && each < port->buffers + port->buffer_count; each++) {
        if (!each->bytes || each->chunk->stride == 0)
            continue;
        each->chunk->stride = 0;
        return clock->duration * sizeof(float) <= each->size ? (float *)each->bytes : NULL;
    }
    return NULL;
}
