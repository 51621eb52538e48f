#include "node.h"

#include <spa/node/utils.h>
#include <spa/param/audio/format-utils.h>
#include <spa/pod/filter.h>
#include <stdatomic.h>
#include <unistd.h>

enum { MOST_PORTS = 1024, MOST_BUFFERS = 64, SYNC_POLL_US = 100 };
enum { PARAM_FORMATS, PARAM_IO, PARAM_FORMAT, PARAM_BUFFERS, PARAM_LATENCY, PARAM_COUNT };

struct port {
    struct node *node;
    enum spa_direction direction;
    uint32_t id;
    char name[48];
    const char *channel;
    bool passive;
    struct spa_param_info params[PARAM_COUNT];
    bool has_format;

    _Atomic(struct spa_io_buffers *) io;
    atomic_uint buffer_count;
    struct spa_buffer *buffers[MOST_BUFFERS];
    unsigned next_buffer;
};

struct node {
    struct spa_node interface;
    struct spa_hook_list listeners;
    struct pw_properties *props;
    struct pw_proxy *proxy;
    const struct node_events *events;
    void *context;
    struct port *ports[2][MOST_PORTS];
    _Atomic(struct spa_io_position *) position;
    atomic_uint cycles; /* odd while the audio thread is in one */
    atomic_bool restarted;
};

static struct port *find_port(const struct node *node, enum spa_direction direction, uint32_t id)
{
    return direction <= SPA_DIRECTION_OUTPUT && id < MOST_PORTS ? node->ports[direction][id] : NULL;
}

void node_sync(struct node *node)
{
    const unsigned cycle = atomic_load(&node->cycles);
    while (cycle % 2 && atomic_load(&node->cycles) == cycle)
        usleep(SYNC_POLL_US);
}

static void announce_port(struct node *node, struct port *port, bool whole)
{
    const struct spa_dict_item items[] = {
        {PW_KEY_FORMAT_DSP, "32 bit float mono audio"},
        {PW_KEY_PORT_NAME, port->name},
        {PW_KEY_AUDIO_CHANNEL, port->channel},
        {"port.passive", port->passive ? "true" : "false"},
    };
    struct spa_dict props = SPA_DICT_INIT_ARRAY(items);
    const struct spa_port_info info = {
        .change_mask = SPA_PORT_CHANGE_MASK_PARAMS |
                       (whole ? SPA_PORT_CHANGE_MASK_FLAGS | SPA_PORT_CHANGE_MASK_PROPS : 0),
        .props = &props,
        .params = port->params,
        .n_params = PARAM_COUNT,
    };
    spa_node_emit_port_info(&node->listeners, port->direction, port->id, &info);
}

static int add_listener(void *object, struct spa_hook *listener,
                        const struct spa_node_events *events, void *data)
{
    struct node *node = object;
    struct spa_hook_list others;
    const struct spa_node_info info = {
        .max_input_ports = MOST_PORTS,
        .max_output_ports = MOST_PORTS,
        .change_mask = SPA_NODE_CHANGE_MASK_FLAGS | SPA_NODE_CHANGE_MASK_PROPS,
        .flags = SPA_NODE_FLAG_RT,
        .props = &node->props->dict,
    };
    spa_hook_list_isolate(&node->listeners, &others, listener, events, data);
    spa_node_emit_info(&node->listeners, &info);
    for (int direction = 0; direction < 2; direction++)
        for (int id = 0; id < MOST_PORTS; id++)
            if (node->ports[direction][id])
                announce_port(node, node->ports[direction][id], true);
    spa_hook_list_join(&node->listeners, &others);
    return 0;
}

static int set_callbacks(void *object, const struct spa_node_callbacks *callbacks, void *data)
{
    (void)object;
    (void)callbacks;
    (void)data;
    return 0;
}

static int set_io(void *object, uint32_t id, void *data, size_t size)
{
    struct node *node = object;
    if (id == SPA_IO_Position) {
        atomic_store(&node->position, size >= sizeof(struct spa_io_clock) ? data : NULL);
        node_sync(node);
    }
    return 0;
}

static int send_command(void *object, const struct spa_command *command)
{
    struct node *node = object;
    if (SPA_NODE_COMMAND_ID(command) == SPA_NODE_COMMAND_Start)
        atomic_store(&node->restarted, true);
    return 0;
}

/* Inputs report the latency that changes nothing when combined with another, so an app sees the
 * sink's alone. A real one would have to be taken back from ports that the app may have removed,
 * and that fails its stream. */
static struct spa_pod *build_param(const struct port *port, uint32_t id,
                                   struct spa_pod_builder *builder)
{
    struct spa_audio_info_dsp format = {.format = SPA_AUDIO_FORMAT_DSP_F32};
    struct spa_latency_info neutral;
    spa_latency_info_combine_start(&neutral, SPA_DIRECTION_INPUT);
    const int bytes = LARGEST_QUANTUM * sizeof(float), stride = sizeof(float);
    if (id == SPA_PARAM_EnumFormat || (id == SPA_PARAM_Format && port->has_format))
        return spa_format_audio_dsp_build(builder, id, &format);
    if (id == SPA_PARAM_Latency && port->direction == SPA_DIRECTION_INPUT)
        return spa_latency_build(builder, id, &neutral);
    if (id == SPA_PARAM_IO)
        return spa_pod_builder_add_object(builder, SPA_TYPE_OBJECT_ParamIO, id, SPA_PARAM_IO_id,
                                          SPA_POD_Id(SPA_IO_Buffers), SPA_PARAM_IO_size,
                                          SPA_POD_Int(sizeof(struct spa_io_buffers)));
    if (id == SPA_PARAM_Buffers)
        return spa_pod_builder_add_object(
            builder, SPA_TYPE_OBJECT_ParamBuffers, id, SPA_PARAM_BUFFERS_buffers,
            SPA_POD_CHOICE_RANGE_Int(1, 1, MOST_BUFFERS), SPA_PARAM_BUFFERS_blocks, SPA_POD_Int(1),
            SPA_PARAM_BUFFERS_size, SPA_POD_CHOICE_RANGE_Int(bytes, stride, INT32_MAX),
            SPA_PARAM_BUFFERS_stride, SPA_POD_Int(stride));
    return NULL;
}

/* Each kind of parameter has one value at most. */
static int port_enum_params(void *object, int sequence, enum spa_direction direction,
                            uint32_t port_id, uint32_t id, uint32_t start, uint32_t most,
                            const struct spa_pod *filter)
{
    struct node *node = object;
    const struct port *port = find_port(node, direction, port_id);
    uint8_t memory[2048];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    struct spa_result_node_params result = {.id = id, .index = 0, .next = 1};
    if (!port || most == 0)
        return -EINVAL;
    const struct spa_pod *param = build_param(port, id, &builder);
    if (param && start == 0 && spa_pod_filter(&builder, &result.param, param, filter) >= 0)
        spa_node_emit_result(&node->listeners, sequence, 0, SPA_RESULT_TYPE_NODE_PARAMS, &result);
    return param ? 0 : -ENOENT;
}

static int port_use_buffers(void *object, enum spa_direction direction, uint32_t port_id,
                            uint32_t flags, struct spa_buffer **buffers, uint32_t count)
{
    (void)flags;
    struct node *node = object;
    struct port *port = find_port(node, direction, port_id);
    if (!port || count > MOST_BUFFERS)
        return -EINVAL;
    if (atomic_exchange(&port->buffer_count, 0))
        node_sync(node);
    for (uint32_t i = 0; i < count; i++) {
        if (buffers[i]->n_datas < 1 || !buffers[i]->datas[0].data)
            return -EINVAL;
        port->buffers[i] = buffers[i];
    }
    atomic_store(&port->buffer_count, count);
    return 0;
}

static int port_set_param(void *object, enum spa_direction direction, uint32_t port_id, uint32_t id,
                          uint32_t flags, const struct spa_pod *param)
{
    (void)flags;
    struct node *node = object;
    struct port *port = find_port(node, direction, port_id);
    struct spa_latency_info latency;
    if (!port)
        return -EINVAL;
    if (id == SPA_PARAM_Format) {
        port->has_format = param != NULL;
        port->params[PARAM_FORMAT].flags = param ? SPA_PARAM_INFO_READWRITE : SPA_PARAM_INFO_WRITE;
        if (!param)
            port_use_buffers(node, direction, port_id, 0, NULL, 0);
        announce_port(node, port, false);
    } else if (id == SPA_PARAM_Latency && direction == SPA_DIRECTION_OUTPUT && port_id == 0 &&
               param && spa_latency_parse(param, &latency) >= 0 &&
               latency.direction == SPA_DIRECTION_INPUT) {
        node->events->latency(node->context, &latency);
    }
    return 0;
}

static int port_set_io(void *object, enum spa_direction direction, uint32_t port_id, uint32_t id,
                       void *data, size_t size)
{
    struct node *node = object;
    struct port *port = find_port(node, direction, port_id);
    if (!port || id != SPA_IO_Buffers)
        return port ? -ENOENT : -EINVAL;
    if (atomic_exchange(&port->io, size >= sizeof(struct spa_io_buffers) ? data : NULL))
        node_sync(node);
    return 0;
}

static int port_reuse_buffer(void *object, uint32_t port_id, uint32_t buffer_id)
{
    (void)object;
    (void)port_id;
    (void)buffer_id;
    return 0;
}

static int process(void *object)
{
    struct node *node = object;
    atomic_fetch_add(&node->cycles, 1);
    const struct spa_io_position *position = atomic_load(&node->position);
    if (position)
        node->events->process(node->context, &position->clock,
                              atomic_exchange(&node->restarted, false));
    atomic_fetch_add(&node->cycles, 1);
    return SPA_STATUS_NEED_DATA | SPA_STATUS_HAVE_DATA;
}

/* An app owns this memory, so each figure is read once and checked. */
const float *samples_in(const struct spa_data *data, size_t frames)
{
    const struct spa_chunk chunk = *data->chunk;
    const size_t bytes = frames * sizeof(float);
    const bool whole = chunk.size >= bytes && chunk.offset % sizeof(float) == 0 &&
                       (uint64_t)chunk.offset + bytes <= data->maxsize;
    return whole ? (const float *)data->data + chunk.offset / sizeof(float) : NULL;
}

const float *port_take_input(struct port *port, size_t frames)
{
    struct spa_io_buffers *io = port ? atomic_load(&port->io) : NULL;
    if (!io)
        return NULL;
    const bool has_data =
        io->status == SPA_STATUS_HAVE_DATA && io->buffer_id < atomic_load(&port->buffer_count);
    io->status = SPA_STATUS_NEED_DATA;
    return has_data ? samples_in(&port->buffers[io->buffer_id]->datas[0], frames) : NULL;
}

float *port_give_output(struct port *port, size_t frames)
{
    struct spa_io_buffers *io = atomic_load(&port->io);
    const unsigned count = atomic_load(&port->buffer_count);
    if (!io || count == 0)
        return NULL;
    const unsigned id = port->next_buffer++ % count;
    struct spa_data *data = &port->buffers[id]->datas[0];
    if (frames * sizeof(float) > data->maxsize)
        return NULL;
    *data->chunk =
        (struct spa_chunk){.size = (uint32_t)(frames * sizeof(float)), .stride = sizeof(float)};
    io->buffer_id = id;
    io->status = SPA_STATUS_HAVE_DATA;
    return data->data;
}

struct node *node_create(struct pw_core *core, struct pw_properties *props,
                         const struct node_events *events, void *context)
{
    static const struct spa_node_methods methods = {
        SPA_VERSION_NODE_METHODS,
        .add_listener = add_listener,
        .set_callbacks = set_callbacks,
        .set_io = set_io,
        .send_command = send_command,
        .port_enum_params = port_enum_params,
        .port_set_param = port_set_param,
        .port_use_buffers = port_use_buffers,
        .port_set_io = port_set_io,
        .port_reuse_buffer = port_reuse_buffer,
        .process = process,
    };
    struct node *node = props ? calloc(1, sizeof *node) : NULL;
    if (!node) {
        pw_properties_free(props);
        return NULL;
    }
    node->interface.iface =
        SPA_INTERFACE_INIT(SPA_TYPE_INTERFACE_Node, SPA_VERSION_NODE, &methods, node);
    node->props = props;
    node->events = events;
    node->context = context;

    spa_hook_list_init(&node->listeners);
    if ((node->proxy =
             pw_core_export(core, SPA_TYPE_INTERFACE_Node, &props->dict, &node->interface, 0)))
        return node;
    node_destroy(node);
    return NULL;
}

void node_destroy(struct node *node)
{
    if (!node)
        return;
    if (node->proxy)
        pw_proxy_destroy(node->proxy);
    for (int direction = 0; direction < 2; direction++)
        for (int id = 0; id < MOST_PORTS; id++)
            free(node->ports[direction][id]);
    pw_properties_free(node->props);
    free(node);
}

uint32_t node_id(const struct node *node)
{
    return pw_proxy_get_bound_id(node->proxy);
}

struct port *node_add_port(struct node *node, enum spa_direction direction, const char *name,
                           const char *channel, bool passive)
{
    uint32_t id = 0;
    while (find_port(node, direction, id))
        id++;
    struct port *port = id < MOST_PORTS ? malloc(sizeof *port) : NULL;
    if (!port)
        return NULL;
    *port = (struct port){
        .node = node,
        .direction = direction,
        .id = id,
        .channel = channel,
        .passive = passive,
        .params =
            {
                [PARAM_FORMATS] = SPA_PARAM_INFO(SPA_PARAM_EnumFormat, SPA_PARAM_INFO_READ),
                [PARAM_IO] = SPA_PARAM_INFO(SPA_PARAM_IO, SPA_PARAM_INFO_READ),
                [PARAM_FORMAT] = SPA_PARAM_INFO(SPA_PARAM_Format, SPA_PARAM_INFO_WRITE),
                [PARAM_BUFFERS] = SPA_PARAM_INFO(SPA_PARAM_Buffers, SPA_PARAM_INFO_READ),
                [PARAM_LATENCY] = SPA_PARAM_INFO(SPA_PARAM_Latency, SPA_PARAM_INFO_READWRITE),
            },
    };
    format_text(port->name, sizeof port->name, "%s", name);
    node->ports[direction][id] = port;
    announce_port(node, port, true);
    return port;
}

const char *port_name(const struct port *port)
{
    return port->name;
}

uint32_t port_node_id(const struct port *port)
{
    return node_id(port->node);
}

void node_remove_port(struct port *port)
{
    struct node *node = port->node;
    spa_node_emit_port_info(&node->listeners, port->direction, port->id, NULL);
    node->ports[port->direction][port->id] = NULL;
    free(port);
}
