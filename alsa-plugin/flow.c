/* The running stream: from the app into the ring, and from the ring to the slave. */
#include "engine/engine.h"
#include "plugin.h"

enum { DRAIN_WAIT_MS = 100 };

#define DRAIN_STALL_SECONDS 5.0

static float *ring_at(const struct plugin *plugin, unsigned channel, int64_t position)
{
    return plugin->ring + channel * plugin->ring_frames + (uint64_t)position % plugin->ring_frames;
}

/* How many of `frames` lie together in the ring from a position. */
static size_t ring_run(const struct plugin *plugin, int64_t position, size_t frames)
{
    return min_size(frames, plugin->ring_frames - (uint64_t)position % plugin->ring_frames);
}

/* Stores the app's frames, or silence for NULL. */
static void ring_write(struct plugin *plugin, const snd_pcm_channel_area_t *areas,
                       snd_pcm_uframes_t offset, size_t frames)
{
    for (size_t done = 0, run; done < frames; done += run) {
        run = ring_run(plugin, plugin->flow.written, frames - done);
        for (unsigned c = 0; c < plugin->io.channels; c++) {
            float *to = ring_at(plugin, c, plugin->flow.written);
            if (areas)
                samples_to_floats(to, &areas[c], offset + done, run, plugin->io.format);
            else
                memset(to, 0, run * sizeof *to);
        }
        plugin->flow.written += (int64_t)run;
    }
}

/* Renders up to `frames` into the block: the app's if any are left before `end`, else the tail. */
static void render(struct plugin *plugin, int64_t end, size_t frames)
{
    struct flow *flow = &plugin->flow;
    otolith_stream *stream = host_stream_handle(plugin->stream);
    const float *planes[OTOLITH_MAX_CHANNELS];
    float left[BLOCK_FRAMES], right[BLOCK_FRAMES];
    frames = min_size(frames, engine_best_block(plugin->engine, BLOCK_FRAMES));
    if (flow->rendered < end && stream) {
        frames = ring_run(plugin, flow->rendered, min_size(frames, (size_t)(end - flow->rendered)));
        for (unsigned c = 0; c < plugin->io.channels; c++)
            planes[c] = ring_at(plugin, c, flow->rendered);
        otolith_stream_feed(stream, planes);
    }
    const double start = clock_seconds();
    otolith_engine_render(plugin->engine, left, right, frames);
    host_note_work(host_health(plugin->host), clock_seconds() - start,
                   (double)frames / plugin->io.rate);
    samples_interleave(flow->block, left, right, frames, plugin->slave.format);
    flow->rendered += (int64_t)frames;
    flow->block_frames = frames;
    flow->block_sent = 0;
}

static int64_t sent_position(const struct flow *flow)
{
    return flow->rendered - (int64_t)(flow->block_frames - flow->block_sent);
}

/* Takes the engine back to a position by playing it the frames before, unheard. */
static void go_back_to(struct plugin *plugin, int64_t position)
{
    struct flow *flow = &plugin->flow;
    otolith_engine_reset(plugin->engine);
    flow->rendered = position - (int64_t)min_size((size_t)position, plugin->history_frames);
    while (flow->rendered < position)
        render(plugin, position, BLOCK_FRAMES);
    flow->block_frames = flow->block_sent = 0;
}

/* What the slave will not give back stays as it is, and so much of the app's new audio is
 * skipped, which keeps the time right. */
static void take_back(struct plugin *plugin)
{
    struct flow *flow = &plugin->flow;
    snd_pcm_t *slave = plugin->slave.pcm;
    int64_t position = sent_position(flow);
    const int64_t wanted = position - flow->written, possible = snd_pcm_rewindable(slave);
    if (wanted > 0 && possible > 0) {
        const snd_pcm_sframes_t got =
            snd_pcm_rewind(slave, (snd_pcm_uframes_t)(wanted < possible ? wanted : possible));
        position -= got > 0 ? got : 0;
    }
    if (position < flow->rendered)
        go_back_to(plugin, position);
}

/* Rewind, forward and reset have no callback: they only move ALSA's pointers. */
static void follow_app(struct plugin *plugin)
{
    struct flow *flow = &plugin->flow;
    const snd_pcm_ioplug_t *io = &plugin->io;
    if (io->hw_ptr != flow->hw_ptr) {
        flow->origin = flow->written = flow->reported;
        flow->hw_ptr = flow->appl_ptr = 0;
    } else if (io->appl_ptr == flow->appl_ptr) {
        return;
    }
    const snd_pcm_uframes_t ahead =
        (io->appl_ptr + plugin->boundary - flow->appl_ptr) % plugin->boundary;
    flow->appl_ptr = io->appl_ptr;
    if (ahead < plugin->boundary / 2) {
        ring_write(plugin, NULL, 0, min_size(ahead, io->buffer_size));
    } else {
        const int64_t back = (int64_t)(plugin->boundary - ahead), too_far = back - flow->written;
        flow->written -= too_far > 0 ? flow->written : back;
        flow->origin += too_far > 0 ? too_far : 0;
    }
    if (flow->written < flow->rendered)
        take_back(plugin);
}

/* Starts the slave again from what it had played, for it has lost what it held. */
static int refill(struct plugin *plugin, int64_t played)
{
    snd_pcm_drop(plugin->slave.pcm);
    plugin->slave.started = false;
    if (played < sent_position(&plugin->flow))
        go_back_to(plugin, played);
    return snd_pcm_prepare(plugin->slave.pcm);
}

/* A slave that is itself a plugin tells of these two only through its state. */
static snd_pcm_sframes_t room_in(snd_pcm_t *slave)
{
    const snd_pcm_sframes_t room = snd_pcm_avail(slave);
    const snd_pcm_state_t state = snd_pcm_state(slave);
    return state == SND_PCM_STATE_SUSPENDED      ? -ESTRPIPE
           : state == SND_PCM_STATE_DISCONNECTED ? -ENODEV
                                                 : room;
}

static int send_block(struct plugin *plugin, snd_pcm_sframes_t *room)
{
    struct flow *flow = &plugin->flow;
    const size_t frame_bytes =
        EARS * (size_t)snd_pcm_format_physical_width(plugin->slave.format) / 8;
    const snd_pcm_sframes_t sent =
        snd_pcm_writei(plugin->slave.pcm, flow->block + flow->block_sent * frame_bytes,
                       flow->block_frames - flow->block_sent);
    if (sent <= 0) {
        *room = 0;
        return sent == -EAGAIN ? 0 : (int)sent;
    }
    flow->block_sent += (size_t)sent;
    *room -= sent;
    return 0;
}

/* Sends all that the slave has room for. A drain goes on into the engine's tail, and with `pad`
 * into silence, so that a slave which moves whole periods only lets the end out. */
static int send_all(struct plugin *plugin, bool pad)
{
    struct flow *flow = &plugin->flow;
    const bool draining = plugin->io.state == SND_PCM_STATE_DRAINING;
    snd_pcm_sframes_t room = room_in(plugin->slave.pcm);
    int result = room < 0 ? (int)room : 0;
    while (result == 0 && room > 0) {
        if (flow->block_sent == flow->block_frames) {
            const bool more = flow->rendered < flow->written ||
                              (draining && otolith_engine_sounding(plugin->engine));
            if (!more && draining && flow->tail_end < 0)
                flow->tail_end = flow->rendered;
            if (!more && !pad)
                break;
            render(plugin, flow->written, (size_t)room);
        }
        result = send_block(plugin, &room);
        /* A slave that is not paced has room again at once. */
        if (result == 0 && room <= 0 && !pad && flow->block_sent == flow->block_frames)
            room = snd_pcm_avail_update(plugin->slave.pcm);
    }
    if (result == 0 && !plugin->slave.started && flow->rendered > flow->played) {
        result = snd_pcm_state(plugin->slave.pcm) == SND_PCM_STATE_PREPARED
                     ? snd_pcm_start(plugin->slave.pcm)
                     : 0;
        plugin->slave.started = result == 0;
    }
    return result;
}

static int measure(struct plugin *plugin)
{
    const snd_pcm_sframes_t room = snd_pcm_avail_update(plugin->slave.pcm);
    if (room < 0)
        return (int)room;
    const int64_t held = (int64_t)plugin->slave.buffer_frames - room;
    const int64_t played = sent_position(&plugin->flow) - (held > 0 ? held : 0);
    if (played > plugin->flow.played)
        plugin->flow.played = played;
    return 0;
}

static bool tail_is_out(struct plugin *plugin)
{
    snd_pcm_sframes_t delay;
    const struct flow *flow = &plugin->flow;
    return flow->tail_end >= 0 && flow->played >= flow->tail_end &&
           (snd_pcm_delay(plugin->slave.pcm, &delay) < 0 ||
            sent_position(flow) - delay >= flow->tail_end);
}

static int pump(struct plugin *plugin)
{
    struct flow *flow = &plugin->flow;
    int result = send_all(plugin, false);
    if (result == 0)
        result = measure(plugin);
    if (result == 0 && flow->tail_end >= 0 && !(flow->drained = tail_is_out(plugin)))
        result = send_all(plugin, true);
    return result;
}

/* Returns 0, or the error that the app should see. Any negative pointer means an underrun to ALSA,
 * so the other troubles are set as states. */
static int advance(struct plugin *plugin)
{
    snd_pcm_ioplug_t *io = &plugin->io;
    const bool draining = io->state == SND_PCM_STATE_DRAINING;
    if (io->state != SND_PCM_STATE_RUNNING && !draining)
        return 0;
    int result = pump(plugin);
    if (result == -EPIPE) {
        atomic_fetch_add(&host_health(plugin->host)->xruns, 1);
        plugin->flow.played = sent_position(&plugin->flow);
        const bool more_to_play = plugin->flow.rendered < plugin->flow.written;
        if ((plugin->never_stops || draining || more_to_play) &&
            (result = refill(plugin, plugin->flow.played)) == 0)
            result = pump(plugin);
    }
    if (result == -EPIPE || result == 0)
        return result;
    snd_pcm_ioplug_set_state(io, result == -ESTRPIPE ? SND_PCM_STATE_SUSPENDED
                                                     : SND_PCM_STATE_DISCONNECTED);
    return result == -ESTRPIPE ? result : -ENODEV;
}

snd_pcm_sframes_t plugin_pointer(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = plugin_of(io);
    struct flow *flow = &plugin->flow;
    if (io->state == SND_PCM_STATE_OPEN || io->state == SND_PCM_STATE_SETUP ||
        io->state == SND_PCM_STATE_XRUN)
        return (snd_pcm_sframes_t)io->hw_ptr;
    follow_app(plugin);
    if (advance(plugin) == -EPIPE)
        return -EPIPE;

    /* ALSA ends a drain as soon as the pointer reaches the app's, so it is held one short. */
    const bool unfinished =
        io->state == SND_PCM_STATE_DRAINING ? !flow->drained : flow->played < flow->written;
    const int64_t reached =
        flow->drained ? flow->written : flow->played + (int64_t)plugin->slack_frames;
    const int64_t most = flow->written - unfinished;
    if (reached > flow->reported && most > flow->reported)
        flow->reported = reached < most ? reached : most;
    flow->hw_ptr =
        (snd_pcm_uframes_t)((uint64_t)(flow->reported - flow->origin + (int64_t)plugin->boundary) %
                            plugin->boundary);
    return (snd_pcm_sframes_t)flow->hw_ptr;
}

snd_pcm_sframes_t plugin_transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t size)
{
    struct plugin *plugin = plugin_of(io);
    if (io->state == SND_PCM_STATE_SUSPENDED || io->state == SND_PCM_STATE_DISCONNECTED)
        return io->state == SND_PCM_STATE_SUSPENDED ? -ESTRPIPE : -ENODEV;
    follow_app(plugin);
    ring_write(plugin, areas, offset, size);
    plugin->flow.appl_ptr = (io->appl_ptr + size) % plugin->boundary;
    /* The frames are ours now. If the slave is in trouble, the app's next call hears of it. */
    advance(plugin);
    return (snd_pcm_sframes_t)size;
}

int plugin_prepare(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = plugin_of(io);
    plugin->flow = (struct flow){.tail_end = -1};
    otolith_engine_reset(plugin->engine);
    return refill(plugin, 0);
}

/* ALSA changes the state only after these callbacks. */
static int run(struct plugin *plugin)
{
    snd_pcm_ioplug_set_state(&plugin->io, SND_PCM_STATE_RUNNING);
    follow_app(plugin);
    const int result = advance(plugin);
    return result == -EPIPE ? 0 : result;
}

int plugin_start(snd_pcm_ioplug_t *io)
{
    return run(plugin_of(io));
}

int plugin_stop(snd_pcm_ioplug_t *io)
{
    struct slave *slave = &plugin_of(io)->slave;
    slave->started = false;
    snd_pcm_drop(slave->pcm);
    return 0;
}

/* ALSA tells every app that we can pause, so a slave that cannot is stopped and refilled. */
int plugin_pause(snd_pcm_ioplug_t *io, int enable)
{
    struct plugin *plugin = plugin_of(io);
    if (enable)
        measure(plugin);
    int result = 0;
    if (plugin->slave.started && snd_pcm_pause(plugin->slave.pcm, enable) < 0)
        result = refill(plugin, plugin->flow.played);
    return result < 0 || enable ? result : run(plugin);
}

int plugin_resume(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = plugin_of(io);
    if (io->state != SND_PCM_STATE_SUSPENDED)
        return 0;
    const bool resumed = snd_pcm_resume(plugin->slave.pcm) == 0 &&
                         snd_pcm_state(plugin->slave.pcm) != SND_PCM_STATE_SUSPENDED;
    const int result = resumed ? 0 : refill(plugin, plugin->flow.played);
    return result < 0 ? result : run(plugin);
}

int plugin_drain(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = plugin_of(io);
    int64_t played = -1;
    for (double last_progress = 0;; snd_pcm_wait(plugin->slave.pcm, DRAIN_WAIT_MS)) {
        snd_pcm_avail_update(io->pcm);
        if (io->state == SND_PCM_STATE_SUSPENDED || io->state == SND_PCM_STATE_DISCONNECTED)
            return io->state == SND_PCM_STATE_SUSPENDED ? -ESTRPIPE : -ENODEV;
        if (io->state != SND_PCM_STATE_DRAINING || io->nonblock == 2) /* 2 is snd_pcm_abort() */
            return 0;
        if (io->nonblock)
            return -EAGAIN;
        if (plugin->flow.played != played)
            last_progress = clock_seconds();
        else if (clock_seconds() - last_progress >
                 DRAIN_STALL_SECONDS + (double)plugin->slave.period_frames / io->rate)
            return -EIO;
        played = plugin->flow.played;
    }
}

int plugin_delay(snd_pcm_ioplug_t *io, snd_pcm_sframes_t *delay)
{
    struct plugin *plugin = plugin_of(io);
    snd_pcm_sframes_t in_slave = 0;
    if (io->state == SND_PCM_STATE_OPEN || io->state == SND_PCM_STATE_XRUN)
        return io->state == SND_PCM_STATE_OPEN ? -EBADFD : -EPIPE;
    if (io->state == SND_PCM_STATE_SETUP) {
        *delay = 0;
        return 0;
    }
    follow_app(plugin);
    int result = advance(plugin);
    if (result < 0 ||
        (plugin->slave.started && (result = snd_pcm_delay(plugin->slave.pcm, &in_slave)) < 0))
        return result;
    const int64_t frames = plugin->flow.written - sent_position(&plugin->flow) + in_slave +
                           otolith_engine_latency(plugin->engine);
    *delay = frames > 0 ? (snd_pcm_sframes_t)frames : 0;
    return 0;
}

int plugin_poll_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count,
                        unsigned short *revents)
{
    struct plugin *plugin = plugin_of(io);
    unsigned short of_slave;
    snd_pcm_poll_descriptors_revents(plugin->slave.pcm, fds, count, &of_slave);
    const snd_pcm_sframes_t avail = snd_pcm_avail_update(io->pcm);
    if (io->state == SND_PCM_STATE_DRAINING)
        *revents = 0;
    else if (avail < 0 ||
             (io->state != SND_PCM_STATE_RUNNING && io->state != SND_PCM_STATE_PREPARED &&
              io->state != SND_PCM_STATE_PAUSED))
        *revents = POLLOUT | POLLERR;
    else
        *revents = (snd_pcm_uframes_t)avail >= plugin->avail_min ? POLLOUT : 0;
    return 0;
}
