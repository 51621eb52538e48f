/* ALSA's callbacks for the running stream: its pointers, its state, and when the app wakes.
 *
 * Whatever touches the flow does so between enter() and leave(). ALSA's own lock comes before the
 * feeder's, so nothing calls back into our PCM from in there. */
#include "engine/engine.h"
#include "plugin.h"

enum { LEAST_DRAIN_WAIT_MS = 5, MOST_DRAIN_WAIT_MS = 250 };

#define DRAIN_STALL_SECONDS 5.0

static int64_t avail_frames(const struct plugin *plugin)
{
    return (int64_t)plugin->io.buffer_size + plugin->flow.reported - plugin->flow.written;
}

static bool is_usable(snd_pcm_state_t state)
{
    return state == SND_PCM_STATE_PREPARED || state == SND_PCM_STATE_RUNNING ||
           state == SND_PCM_STATE_PAUSED || state == SND_PCM_STATE_DRAINING;
}

static bool has_frames_waiting(const struct plugin *plugin)
{
    const struct flow *flow = &plugin->flow;
    return flow->state == SND_PCM_STATE_DRAINING
               ? !flow->drained
               : is_flowing(flow) && sent_position(plugin) < flow->written;
}

/* Once the slave has a whole period, it is the one to wake the app. Before that, ALSA's rate
 * converter has not started the card yet. */
static void arrange_wakeup(struct plugin *plugin)
{
    const struct flow *flow = &plugin->flow;
    const bool running = is_flowing(flow) && plugin->slave.started;
    const bool ticking =
        running && flow->sent_out - flow->prepared_out >= (int64_t)plugin->slave.period_frames;
    const bool ready = avail_frames(plugin) >= (int64_t)plugin->avail_min;
    wakeup_set(&plugin->wakeup, running ? plugin->slave.pcm : NULL,
               !is_usable(flow->state) || flow->drained || (!running && is_flowing(flow)) ||
                   (!ticking && ready));
}

/* While frames are waiting, the slave has just been filled. The feeder comes when a third of that
 * is left, so it never wakes for an app that calls more often. */
static void arrange_feeding(struct plugin *plugin)
{
    struct flow *flow = &plugin->flow;
    const struct slave *slave = &plugin->slave;
    if (!has_frames_waiting(plugin) || flow->timer_set_out == flow->sent_out)
        return;
    const size_t sure_frames =
        max_size(slave->buffer_frames - slave->period_frames, slave->period_frames);
    feeder_wake_in(&plugin->feeder, 2.0 / 3 * (double)sure_frames / slave->rate_hz);
    flow->timer_set_out = flow->sent_out;
}

void plugin_feed(void *context)
{
    struct plugin *plugin = context;
    plugin->flow.timer_set_out = -1;
    /* The app finds any trouble by itself, in its next call. */
    if (has_frames_waiting(plugin) && flow_advance(plugin) == 0)
        arrange_feeding(plugin);
    arrange_wakeup(plugin);
}

/* Rewind, forward and reset have no callback: they only move ALSA's pointers. */
static void follow_app(struct plugin *plugin)
{
    struct flow *flow = &plugin->flow;
    const snd_pcm_ioplug_t *io = &plugin->io;
    if (io->hw_ptr != flow->hw_ptr) {
        flow->origin = flow->reported = flow->written =
            flow->played < flow->written ? flow->played : flow->written;
        flow->hw_ptr = flow->appl_ptr = 0;
    } else if (io->appl_ptr == flow->appl_ptr) {
        return;
    }
    const snd_pcm_uframes_t ahead =
        (io->appl_ptr + plugin->boundary - flow->appl_ptr) % plugin->boundary;
    flow->appl_ptr = io->appl_ptr;
    if (ahead < plugin->boundary / 2) {
        flow_forward(plugin, ahead);
    } else {
        const int64_t back = (int64_t)(plugin->boundary - ahead), too_far = back - flow->written;
        flow->written -= too_far > 0 ? flow->written : back;
        flow->origin += too_far > 0 ? too_far : 0;
    }
    if (flow->written < flow->rendered)
        flow_rewind(plugin);
}

static struct plugin *enter(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = plugin_of(io);
    feeder_lock(&plugin->feeder);
    plugin->flow.state = io->state;
    return plugin;
}

static void leave(struct plugin *plugin)
{
    arrange_wakeup(plugin);
    arrange_feeding(plugin);
    feeder_unlock(&plugin->feeder);
}

/* ALSA changes the state only after a callback, and knows no trouble but underruns. */
static void set_state(struct plugin *plugin, snd_pcm_state_t state)
{
    plugin->flow.state = state;
    snd_pcm_ioplug_set_state(&plugin->io, state);
}

static int error_of_state(snd_pcm_state_t state)
{
    return state == SND_PCM_STATE_SUSPENDED      ? -ESTRPIPE
           : state == SND_PCM_STATE_DISCONNECTED ? -ENODEV
                                                 : 0;
}

/* Returns 0, or the error that the app should see. */
static int advance(struct plugin *plugin)
{
    const int result = flow_advance(plugin);
    if (result == -EPIPE || result == 0)
        return result;
    set_state(plugin, result == -ESTRPIPE ? SND_PCM_STATE_SUSPENDED : SND_PCM_STATE_DISCONNECTED);
    return error_of_state(plugin->flow.state);
}

/* Many apps take an empty buffer for an underrun, so the pointer is held one short until all is
 * played. ALSA ends a drain when the two pointers meet, so then it even steps back. */
static void report_progress(struct plugin *plugin)
{
    struct flow *flow = &plugin->flow;
    const int64_t short_of_end = flow->written - 1;
    int64_t reached = flow->played;
    if (reached < flow->written) {
        reached += (int64_t)plugin->slack_frames;
        reached = reached < short_of_end ? reached : short_of_end;
    }
    if (reached > flow->reported)
        flow->reported = reached;
    if (flow->drained)
        flow->reported = flow->written;
    else if (flow->state == SND_PCM_STATE_DRAINING && flow->reported > short_of_end)
        flow->reported = short_of_end;
}

snd_pcm_sframes_t plugin_pointer(snd_pcm_ioplug_t *io)
{
    if (!is_usable(io->state))
        return (snd_pcm_sframes_t)io->hw_ptr;
    struct plugin *plugin = enter(io);
    struct flow *flow = &plugin->flow;
    follow_app(plugin);
    const bool underrun = advance(plugin) == -EPIPE;
    if (!underrun) {
        report_progress(plugin);
        const uint64_t position = (uint64_t)(flow->reported - flow->origin) + plugin->boundary;
        flow->hw_ptr = (snd_pcm_uframes_t)(position % plugin->boundary);
    }
    const snd_pcm_sframes_t pointer = underrun ? -EPIPE : (snd_pcm_sframes_t)flow->hw_ptr;
    leave(plugin);
    /* Only this moves the trigger's timestamp, by which apps tell how long an underrun lasted. */
    if (underrun)
        snd_pcm_drop(io->pcm);
    return pointer;
}

snd_pcm_sframes_t plugin_transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t size)
{
    (void)areas;
    (void)offset;
    if (error_of_state(io->state) < 0)
        return error_of_state(io->state);
    feeder_follow_fork(&plugin_of(io)->feeder);
    struct plugin *plugin = enter(io);
    follow_app(plugin);
    ring_write(plugin, plugin->incoming, plugin->incoming_offset, size);
    plugin->flow.appl_ptr = (io->appl_ptr + size) % plugin->boundary;
    /* The frames are ours now. If the slave is in trouble, the app's next call hears of it. */
    advance(plugin);
    if (is_flowing(&plugin->flow))
        plugin->flow.playing_out = false;
    leave(plugin);
    return (snd_pcm_sframes_t)size;
}

int plugin_prepare(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = enter(io);
    plugin->flow = (struct flow){.state = SND_PCM_STATE_PREPARED, .tail_end = -1};
    ring_go_back_to(plugin, 0);
    const int result = flow_restart(plugin);
    leave(plugin);
    return result;
}

static int run(struct plugin *plugin)
{
    set_state(plugin, SND_PCM_STATE_RUNNING);
    follow_app(plugin);
    const int result = advance(plugin);
    return result == -EPIPE ? 0 : result;
}

int plugin_start(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = enter(io);
    const int result = run(plugin);
    leave(plugin);
    return result;
}

int plugin_stop(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = enter(io);
    plugin->flow.state = SND_PCM_STATE_SETUP;
    plugin->slave.started = false;
    snd_pcm_drop(plugin->slave.pcm);
    leave(plugin);
    return 0;
}

int plugin_pause(snd_pcm_ioplug_t *io, int enable)
{
    struct plugin *plugin = enter(io);
    follow_app(plugin);
    int result = enable ? flow_pause(plugin) : flow_unpause(plugin);
    if (result == 0 && enable)
        plugin->flow.state = SND_PCM_STATE_PAUSED;
    else if (result == 0)
        result = run(plugin);
    leave(plugin);
    return result;
}

int plugin_resume(snd_pcm_ioplug_t *io)
{
    if (io->state != SND_PCM_STATE_SUSPENDED)
        return 0;
    struct plugin *plugin = enter(io);
    const bool resumed = snd_pcm_resume(plugin->slave.pcm) == 0 &&
                         snd_pcm_state(plugin->slave.pcm) != SND_PCM_STATE_SUSPENDED;
    int result = resumed ? 0 : flow_restart(plugin);
    if (result == 0)
        result = run(plugin);
    leave(plugin);
    return result;
}

/* Sleeps until the slave has room or the tail should be out. Returns how much has been played. */
static int64_t wait_in_drain(struct plugin *plugin)
{
    const struct flow *flow = &plugin->flow;
    feeder_lock(&plugin->feeder);
    const int64_t played = flow->played;
    const double left_ms = flow->tail_end < 0
                               ? INFINITY
                               : 1000.0 * (double)(flow->tail_end - played) / plugin->io.rate;
    feeder_unlock(&plugin->feeder);
    poll(&(struct pollfd){.fd = plugin->wakeup.descriptor, .events = POLLIN}, 1,
         (int)clamp(left_ms + 1, LEAST_DRAIN_WAIT_MS, MOST_DRAIN_WAIT_MS));
    feeder_lock(&plugin->feeder);
    wakeup_slave_is_ready(&plugin->wakeup, plugin->slave.pcm);
    feeder_unlock(&plugin->feeder);
    return played;
}

int plugin_drain(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = plugin_of(io);
    const double patience =
        DRAIN_STALL_SECONDS + (double)plugin->slave.period_frames / plugin->slave.rate_hz;
    double last_progress = clock_seconds();
    for (int64_t last_played = -1;;) {
        snd_pcm_avail_update(io->pcm);
        if (io->state != SND_PCM_STATE_DRAINING || io->nonblock == 2) /* 2 is snd_pcm_abort() */
            return error_of_state(io->state);
        if (io->nonblock)
            return -EAGAIN;
        const int64_t played = wait_in_drain(plugin);
        if (played != last_played)
            last_progress = clock_seconds();
        else if (clock_seconds() - last_progress > patience)
            return -EIO;
        last_played = played;
    }
}

/* Once all is played, the delay is 0, or negative by how late an app that never stops is. */
static int64_t delay_frames(struct plugin *plugin)
{
    const struct flow *flow = &plugin->flow;
    int64_t frames = flow->written - flow->played;
    if (frames <= 0)
        return flow->state == SND_PCM_STATE_RUNNING && never_stops(plugin) ? frames : 0;
    snd_pcm_sframes_t in_slave;
    if (is_flowing(flow) && plugin->slave.started &&
        snd_pcm_delay(plugin->slave.pcm, &in_slave) == 0)
        frames = flow->written - position_of(plugin, flow->sent_out - in_slave);
    frames += engine_delay_frames(plugin->engine) + converter_latency(plugin);
    return frames > 0 ? frames : 0;
}

int plugin_delay(snd_pcm_ioplug_t *io, snd_pcm_sframes_t *delay)
{
    if (io->state == SND_PCM_STATE_OPEN)
        return -EBADFD;
    const snd_pcm_sframes_t avail = snd_pcm_avail_update(io->pcm);
    if (avail < 0 || error_of_state(io->state) < 0)
        return avail < 0 ? (int)avail : error_of_state(io->state);
    struct plugin *plugin = enter(io);
    *delay = io->state == SND_PCM_STATE_SETUP ? 0 : (snd_pcm_sframes_t)delay_frames(plugin);
    leave(plugin);
    return 0;
}

int plugin_poll_descriptors(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned space)
{
    if (space < 1)
        return 0;
    if (io->state == SND_PCM_STATE_PREPARED || io->state == SND_PCM_STATE_PAUSED)
        snd_pcm_avail_update(io->pcm); /* The app may have rewound. */
    *fds = (struct pollfd){.fd = plugin_of(io)->wakeup.descriptor, .events = POLLIN};
    return 1;
}

/* ALSA's rate converter keeps part of a period to itself, so the card beneath it is ready before
 * the app is. So is a slave that cannot wait. Sending the app back to sleep would make it spin, and
 * waiting for a later period would risk an underrun. So it is given the room that it is short of.
 */
static void make_ready(struct plugin *plugin)
{
    struct flow *flow = &plugin->flow;
    const int64_t needed = flow->written - (int64_t)(plugin->io.buffer_size - plugin->avail_min);
    if (flow->state == SND_PCM_STATE_RUNNING && sent_position(plugin) >= flow->written &&
        needed > flow->reported && needed <= flow->played + (int64_t)most_ahead_frames(plugin))
        flow->reported = needed;
}

int plugin_poll_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count,
                        unsigned short *revents)
{
    (void)fds;
    (void)count;
    struct plugin *plugin = enter(io);
    if (wakeup_slave_is_ready(&plugin->wakeup, plugin->slave.pcm) ||
        slave_cannot_wait(&plugin->slave)) {
        follow_app(plugin);
        if (advance(plugin) == 0)
            make_ready(plugin);
    }
    leave(plugin);
    const snd_pcm_sframes_t avail = snd_pcm_avail_update(io->pcm);
    if (io->state == SND_PCM_STATE_DRAINING)
        *revents = 0;
    else if (avail < 0 || !is_usable(io->state))
        *revents = POLLOUT | POLLERR;
    else
        *revents = (snd_pcm_uframes_t)avail >= plugin->avail_min ? POLLOUT : 0;
    return 0;
}
