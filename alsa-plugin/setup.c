/* What follows from the app's choice of hardware and software parameters. */
#include <unistd.h>

#include "plugin.h"

/* Rendered again after a rewind, so that the filters and a short room are as they were. */
#define HISTORY_SECONDS 0.5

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

int plugin_use_layout(struct plugin *plugin, const struct layout *layout)
{
    if (plugin->stream && layout_same_channels(layout, &plugin->layout))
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
    return 0;
}

/* ALSA sets the inner PCM up first, and the front after it. */
int plugin_set_sizes(snd_pcm_ioplug_t *io, snd_pcm_hw_params_t *params)
{
    (void)params;
    struct plugin *plugin = plugin_of(io);
    int result = start_engine(plugin);
    if (result == 0 && (result = slave_set_up(&plugin->slave, io->rate, io->period_size,
                                              io->buffer_size, &plugin->slack_frames)) < 0)
        SNDERR("otolith: the slave cannot play stereo at %u Hz: %s", io->rate,
               snd_strerror(result));
    return result;
}

static int allocate(struct plugin *plugin)
{
    const snd_pcm_ioplug_t *io = &plugin->io;
    const bool converts = plugin->slave.rate_hz != io->rate;
    plugin_free_buffers(plugin);
    plugin->history_frames = (size_t)(HISTORY_SECONDS * io->rate);
    plugin->ring_frames = io->buffer_size + most_ahead_frames(plugin) + plugin->history_frames;
    plugin->ring = alloc_floats(plugin->ring_frames * plugin->front.channels);
    plugin->block =
        alloc_aligned((size_t)in_slave_frames(plugin, BLOCK_FRAMES), EARS * sizeof(float));
    plugin->converter = converts ? rate_converter_create(plugin->slave.ratio, BLOCK_FRAMES) : NULL;
    return plugin->ring && plugin->block && (plugin->converter || !converts) ? 0 : -ENOMEM;
}

void plugin_free_buffers(struct plugin *plugin)
{
    free(plugin->ring);
    free(plugin->block);
    rate_converter_destroy(plugin->converter);
}

int plugin_set_channels(snd_pcm_extplug_t *front, snd_pcm_hw_params_t *params)
{
    (void)params;
    struct plugin *plugin = front->private_data;
    const snd_pcm_ioplug_t *io = &plugin->io;
    struct layout layout = plugin->chosen_layout;
    if (layout.count != front->channels &&
        !channel_order_layout(&plugin->order, front->channels, &layout))
        return -EINVAL;
    int result = plugin_use_layout(plugin, &layout);
    if (result < 0 || (result = allocate(plugin)) < 0)
        return result;

    /* Without the thread it still plays, for an app that calls often enough. */
    const int64_t queued = (int64_t)(io->buffer_size + plugin->slack_frames);
    if (in_slave_frames(plugin, queued) > (int64_t)plugin->slave.buffer_frames &&
        (result = feeder_start(&plugin->feeder, plugin_feed, plugin)) < 0)
        SNDERR("otolith: cannot start a thread: %s", snd_strerror(result));
    return 0;
}

int plugin_hw_free(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = plugin_of(io);
    feeder_stop(&plugin->feeder);
    plugin->slave.started = false;
    wakeup_set(&plugin->wakeup, NULL, true);
    if (snd_pcm_state(plugin->slave.pcm) != SND_PCM_STATE_OPEN) {
        snd_pcm_drop(plugin->slave.pcm);
        snd_pcm_hw_free(plugin->slave.pcm);
    }
    return 0;
}

int plugin_sw_params(snd_pcm_ioplug_t *io, snd_pcm_sw_params_t *params)
{
    struct plugin *plugin = plugin_of(io);
    feeder_lock(&plugin->feeder);
    snd_pcm_sw_params_get_boundary(params, &plugin->boundary);
    snd_pcm_sw_params_get_avail_min(params, &plugin->avail_min);
    snd_pcm_sw_params_get_stop_threshold(params, &plugin->stop_threshold);
    plugin->avail_min = min_size(plugin->avail_min, io->buffer_size);
    /* The slave is ready when the app would be. */
    const int64_t queued = (int64_t)(io->buffer_size + plugin->slack_frames - plugin->avail_min);
    const int result = slave_set_thresholds(
        &plugin->slave, (snd_pcm_uframes_t)in_slave_frames(plugin, queued), never_stops(plugin));
    feeder_unlock(&plugin->feeder);
    return result;
}
