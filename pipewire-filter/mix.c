/* How the sum of all apps gets from the sink to the filter.
 *
 * Each link costs PipeWire some work in every cycle. So only the monitor's first channel is linked,
 * which makes the filter run after the sink, and the others are read from the sink's own buffer.
 * That buffer has been through the sink's converter, which we ask to leave it alone. If its first
 * channel keeps differing from the monitor's, all the channels are linked instead. Before PipeWire
 * 1.0 they always are, since 0.3.65's converter cannot be kept from applying the sink's volume. */
#include "dsp/kernels.h"
#include "module.h"

/* In a row. When the device changes, the two can differ for a cycle. */
enum { MOST_ODD_CYCLES = 3 };

void mix_reset(struct module *module)
{
    atomic_store(&module->mix_is_linked, strtol(pw_get_library_version(), NULL, 10) < 1);
}

static const struct object *monitor_of(const struct module *module, const struct object *sink,
                                       unsigned c)
{
    return graph_find_port(&module->graph, sink->id, false, PW_KEY_AUDIO_CHANNEL,
                           channel_name(module->options.layout.channels[c]));
}

const struct object *mix_link(struct module *module, const struct object *sink)
{
    const unsigned channels = module->options.layout.count;
    const unsigned links = atomic_load(&module->mix_is_linked) ? channels : 1;
    const struct object *last = monitor_of(module, sink, channels - 1);
    for (unsigned c = 0; c < links; c++) {
        /* The last link waits for the last port, so that it tells when the sink has them all. */
        const bool is_last = c == links - 1;
        if (wire_set(&module->mix_wires[c], &module->graph,
                     is_last && !last ? NULL : monitor_of(module, sink, c),
                     routing_port(module, module->mix_ports[c], true), true) &&
            is_last)
            sink_on_new_ports(module, sink);
    }
    return last;
}

void mix_forget_buffer(struct module *module)
{
    atomic_store(&module->sink_buffer, NULL);
    if (module->node)
        node_sync(module->node);
}

void mix_take(struct module *module, size_t frames, const float *planes[OTOLITH_MAX_CHANNELS])
{
    const struct spa_buffer *buffer = atomic_exchange(&module->sink_buffer, NULL);
    const bool is_linked = atomic_load(&module->mix_is_linked);
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        planes[c] = c == 0 || is_linked ? port_take_input(module->mix_ports[c], frames) : NULL;
    if (is_linked || !planes[0] || !buffer || buffer->n_datas != module->options.layout.count)
        return;
    const float *first = samples_in(&buffer->datas[0], frames);
    if (first && memcmp((const void *)first, planes[0], frames * sizeof *first) == 0) {
        module->odd_cycles = 0;
        for (unsigned c = 1; c < buffer->n_datas; c++)
            planes[c] = samples_in(&buffer->datas[c], frames);
        return;
    }
    const bool is_muted = first && dsp->peak(first, frames) == 0; /* Then it needs no mix. */
    if (!is_muted && ++module->odd_cycles > MOST_ODD_CYCLES) {
        atomic_store(&module->mix_is_linked, true);
        module_wake(module);
    }
}
