/* Hardware and software parameters, for the app and for the slave. */
#include <unistd.h>

#include "plugin.h"

/* Rendered again after a rewind, so that the filters and a short room are as they were. */
#define HISTORY_SECONDS 0.3

static void warn(void *context, const char *message)
{
    (void)context;
    SNDERR("otolith: %s", message);
}

static int report(const otolith_error *error)
{
    warn(NULL, error->message);
    return error->code == -ENOMEM ? -ENOMEM : -EINVAL;
}

int plugin_open_host(struct plugin *plugin)
{
    plugin->pid = getpid();
    plugin->stream = NULL;
    plugin->host = host_create(
        &(struct host_options){.kind = "alsa", .arguments = &plugin->arguments, .warn = warn});
    return plugin->host ? 0 : -ENOMEM;
}

int plugin_constrain(struct plugin *plugin)
{
    static const unsigned accesses[] = {
        SND_PCM_ACCESS_RW_INTERLEAVED, SND_PCM_ACCESS_RW_NONINTERLEAVED,
        SND_PCM_ACCESS_MMAP_INTERLEAVED, SND_PCM_ACCESS_MMAP_NONINTERLEAVED};
    static const unsigned channels[] = {1, 2, 3, 4, 5, 6, 7, 8, 12};
    snd_pcm_ioplug_t *io = &plugin->io;
    const bool ok =
        snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_ACCESS, COUNT_OF(accesses), accesses) >=
            0 &&
        snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_FORMAT, FORMAT_COUNT, sample_formats) >=
            0 &&
        snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_CHANNELS, COUNT_OF(channels),
                                      channels) >= 0 &&
        snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_RATE, OTOLITH_MIN_RATE,
                                        OTOLITH_MAX_RATE) >= 0 &&
        snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 64, 1 << 20) >= 0 &&
        snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_BUFFER_BYTES, 128, 1 << 21) >= 0;
    /* Any limit on the number of periods would also make ALSA insist on a whole number. */
    return ok ? 0 : -ENOMEM;
}

static int choose_format(struct slave *slave, snd_pcm_hw_params_t *params)
{
    for (int i = 0; i < FORMAT_COUNT; i++) {
        slave->format = (snd_pcm_format_t)sample_formats[i];
        if ((slave->wanted_format == SND_PCM_FORMAT_UNKNOWN ||
             slave->wanted_format == slave->format) &&
            snd_pcm_hw_params_set_format(slave->pcm, params, slave->format) == 0)
            return 0;
    }
    return -EINVAL;
}

static int set_up_slave(struct slave *slave, const snd_pcm_ioplug_t *io)
{
    snd_pcm_t *pcm = slave->pcm;
    snd_pcm_hw_params_t *params;
    snd_pcm_hw_params_alloca(&params);
    slave->period_frames = io->period_size;
    int result;
    if ((result = snd_pcm_hw_params_any(pcm, params)) < 0 ||
        (result = snd_pcm_hw_params_set_access(pcm, params, SND_PCM_ACCESS_RW_INTERLEAVED)) < 0 ||
        (result = choose_format(slave, params)) < 0 ||
        (result = snd_pcm_hw_params_set_channels(pcm, params, EARS)) < 0 ||
        (result = snd_pcm_hw_params_set_rate(pcm, params, io->rate, 0)) < 0 ||
        (result =
             snd_pcm_hw_params_set_period_size_near(pcm, params, &slave->period_frames, NULL)) < 0)
        return result;
    slave->buffer_frames =
        max_size(round_up(io->buffer_size, slave->period_frames), 3 * slave->period_frames);
    if ((result = snd_pcm_hw_params_set_buffer_size_near(pcm, params, &slave->buffer_frames)) < 0 ||
        (result = snd_pcm_hw_params(pcm, params)) < 0)
        return result;
    return snd_pcm_get_params(pcm, &slave->buffer_frames, &slave->period_frames);
}

int plugin_use_layout(struct plugin *plugin, const struct layout *layout)
{
    if (plugin->stream && layout->count == plugin->layout.count &&
        memcmp(layout->channels, plugin->layout.channels,
               layout->count * sizeof *layout->channels) == 0)
        return 0;
    otolith_error error;
    const struct stream_description description = {.name = plugin->app.name,
                                                   .binary = plugin->app.binary,
                                                   .layout = *layout,
                                                   .insisted = &plugin->arguments};
    struct host_stream *stream = host_add_stream(plugin->host, &description, &error);
    if (!stream)
        return report(&error);
    host_remove_stream(plugin->host, plugin->stream);
    plugin->stream = stream;
    plugin->layout = *layout;
    return 0;
}

static int start_engine(struct plugin *plugin)
{
    otolith_error error;
    if (plugin->pid != getpid()) { /* A forked child that goes on playing becomes a host itself. */
        host_destroy(plugin->host);
        if (plugin_open_host(plugin) < 0)
            return -ENOMEM;
    }
    const int result = host_start(plugin->host, plugin->io.rate, &error);
    host_retire_engine(plugin->host);
    if (result < 0)
        return report(&error);
    plugin->engine = host_engine(plugin->host);

    struct layout layout = plugin->chosen_layout;
    if (layout.count != plugin->io.channels && !layout_in_alsa_order(&layout, plugin->io.channels))
        return -EINVAL;
    return plugin_use_layout(plugin, &layout);
}

int plugin_hw_params(snd_pcm_ioplug_t *io, snd_pcm_hw_params_t *params)
{
    (void)params;
    struct plugin *plugin = plugin_of(io);
    int result = start_engine(plugin);
    if (result < 0)
        return result;
    if ((result = set_up_slave(&plugin->slave, io)) < 0) {
        SNDERR("otolith: the slave cannot play stereo at %u Hz: %s", io->rate,
               snd_strerror(result));
        return result;
    }
    /* The app is woken only once a period of the slave, so two of those must stay queued. */
    const snd_pcm_uframes_t least = 2 * plugin->slave.period_frames;
    plugin->slack_frames = least - min_size(least, io->buffer_size);

    free(plugin->ring);
    plugin->history_frames = (size_t)(HISTORY_SECONDS * io->rate);
    plugin->ring_frames = io->buffer_size + plugin->slack_frames + plugin->history_frames;
    plugin->ring = alloc_floats(plugin->ring_frames * io->channels);
    return plugin->ring ? 0 : -ENOMEM;
}

int plugin_hw_free(snd_pcm_ioplug_t *io)
{
    snd_pcm_t *slave = plugin_of(io)->slave.pcm;
    if (snd_pcm_state(slave) != SND_PCM_STATE_OPEN) {
        snd_pcm_drop(slave);
        snd_pcm_hw_free(slave);
    }
    return 0;
}

int plugin_sw_params(snd_pcm_ioplug_t *io, snd_pcm_sw_params_t *params)
{
    struct plugin *plugin = plugin_of(io);
    const struct slave *slave = &plugin->slave;
    snd_pcm_uframes_t stop_threshold, boundary;
    snd_pcm_sw_params_get_boundary(params, &plugin->boundary);
    snd_pcm_sw_params_get_avail_min(params, &plugin->avail_min);
    snd_pcm_sw_params_get_stop_threshold(params, &stop_threshold);
    plugin->never_stops = stop_threshold >= plugin->boundary;
    plugin->avail_min = min_size(plugin->avail_min, io->buffer_size);

    /* The slave is ready when the app would be, and at least once in each of its own periods. */
    const snd_pcm_uframes_t queued = io->buffer_size + plugin->slack_frames - plugin->avail_min;
    const snd_pcm_uframes_t room = slave->buffer_frames - min_size(slave->buffer_frames, queued);
    snd_pcm_sw_params_t *ours;
    snd_pcm_sw_params_alloca(&ours);
    int result;
    if ((result = snd_pcm_sw_params_current(slave->pcm, ours)) < 0 ||
        (result = snd_pcm_sw_params_get_boundary(ours, &boundary)) < 0 ||
        (result = snd_pcm_sw_params_set_start_threshold(slave->pcm, ours, boundary)) < 0 ||
        (result = snd_pcm_sw_params_set_avail_min(slave->pcm, ours,
                                                  max_size(room, slave->period_frames))) < 0)
        return result;
    return snd_pcm_sw_params(slave->pcm, ours);
}
