/* The ALSA PCM:
 *
 *     pcm.radio { type otolith; slave.pcm "default"; name "radio"; azimuth -60; room "off" }
 *
 * The app's frames go into a ring, and from there through the engine to the slave whenever the app
 * writes, polls or asks how far it has got. So the app's buffer need not match the slave's, and
 * what has not been heard yet can be rendered again after a rewind. Only an app whose buffer is
 * larger than the slave's gets an audio thread, the feeder.
 *
 *     front.c    what the app opens, and the sizes that it is offered
 *     setup.c    what follows from the app's choice of parameters
 *     stream.c   ALSA's callbacks for the running stream
 *     flow.c     from the ring to the slave; ring.c renders on the way
 */
#pragma once

#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>

#include "feeder.h"
#include "host/host.h"
#include "slave.h"
#include "wakeup.h"

enum { BLOCK_FRAMES = 256 };

/* Positions count the app's frames since the PCM was prepared. Those that end in `_out` count the
 * slave's, which differ where we convert the rate. */
struct flow {
    snd_pcm_state_t state; /* ALSA's, copied so that the feeder need not read it there */
    int64_t written;       /* by the app */
    int64_t rendered;      /* by the engine; past `written` in the tail, or after a failed rewind */
    int64_t played;        /* by the slave; past `written` if an app that never stops is late */
    int64_t reported;      /* to ALSA, as played */
    int64_t origin;        /* where ALSA's own pointers were last 0 */
    int64_t sent_out;      /* to the slave */
    int64_t prepared_out;  /* where the slave was last prepared */
    int64_t timer_set_out; /* `sent_out` when the feeder's timer was set */
    int64_t tail_end;      /* while draining, once the engine has fallen silent; else -1 */
    snd_pcm_uframes_t appl_ptr, hw_ptr; /* ALSA's pointers as we last left them */
    bool drained;
    bool playing_out; /* a pause could not stop the slave, which may run dry without blame */
    size_t block_frames, block_sent;
};

/* Which channel is which, for an app that sets no channel map. */
struct channel_order {
    bool wav;
    struct layout listed; /* for its own count of channels */
};

struct plugin {
    snd_pcm_extplug_t front;                /* has the app's format and channels */
    snd_pcm_ioplug_t io;                    /* has its rate, sizes and state */
    const snd_pcm_channel_area_t *incoming; /* the frames that the front is passing on */
    snd_pcm_uframes_t incoming_offset;

    struct slave slave;
    struct flow flow;
    struct feeder feeder;
    struct wakeup wakeup;

    float *ring; /* one plane after another */
    size_t ring_frames, history_frames;
    struct rate_converter *converter; /* NULL if the slave takes the app's rate */
    unsigned char *block;             /* rendered, in the slave's format */
    snd_pcm_uframes_t boundary, avail_min, stop_threshold;
    snd_pcm_uframes_t slack_frames; /* queued beyond the app's buffer, for a coarser slave */

    struct host *host;
    struct host_stream *stream;
    otolith_engine *engine;
    pid_t pid;
    struct layout layout, chosen_layout;
    struct channel_order order;
    struct app app;
    otolith_settings arguments;
};

static inline struct plugin *plugin_of(snd_pcm_ioplug_t *io)
{
    return io->private_data;
}

/* The app has asked that the stream go on through an underrun. */
static inline bool never_stops(const struct plugin *plugin)
{
    return plugin->stop_threshold > plugin->io.buffer_size;
}

static inline int64_t in_app_frames(const struct plugin *plugin, int64_t position_out)
{
    return ratio_to_input(plugin->slave.ratio, position_out);
}

static inline int64_t in_slave_frames(const struct plugin *plugin, int64_t position)
{
    return ratio_to_output(plugin->slave.ratio, position);
}

/* How far the pointer that the app sees may be ahead of the slave. ALSA's rate converter holds back
 * less than a period, but rounds its own pointer by a frame or two. */
static inline size_t most_ahead_frames(const struct plugin *plugin)
{
    return plugin->slack_frames +
           (size_t)in_app_frames(plugin, (int64_t)plugin->slave.period_frames) + 8;
}

/* The app's frame that one of the slave's stands for. */
static inline int64_t position_of(const struct plugin *plugin, int64_t position_out)
{
    const bool is_end = position_out == in_slave_frames(plugin, plugin->flow.rendered);
    return is_end ? plugin->flow.rendered : in_app_frames(plugin, position_out);
}

static inline int64_t sent_position(const struct plugin *plugin)
{
    return position_of(plugin, plugin->flow.sent_out);
}

static inline int64_t converter_latency(const struct plugin *plugin)
{
    return plugin->converter ? (int64_t)rate_converter_latency(plugin->converter) : 0;
}

static inline bool is_flowing(const struct flow *flow)
{
    return flow->state == SND_PCM_STATE_RUNNING || flow->state == SND_PCM_STATE_DRAINING;
}

/* front.c. The PCM owns the plugin from here on, and frees it if it fails. */
int front_open(struct plugin *plugin, snd_pcm_t **pcm, const char *name, snd_config_t *root,
               snd_config_t *conf, int mode);
/* front_open() comes back through the entry point for its inner PCM, which this opens. Returns 1
 * at any other time. */
int front_open_inner(snd_pcm_t **pcm, int mode);

/* setup.c */
int plugin_open_host(struct plugin *plugin);
int plugin_use_layout(struct plugin *plugin, const struct layout *layout);
int plugin_set_sizes(snd_pcm_ioplug_t *io, snd_pcm_hw_params_t *params);
int plugin_set_channels(snd_pcm_extplug_t *front, snd_pcm_hw_params_t *params);
void plugin_free_buffers(struct plugin *plugin);
int plugin_hw_free(snd_pcm_ioplug_t *io);
int plugin_sw_params(snd_pcm_ioplug_t *io, snd_pcm_sw_params_t *params);

/* stream.c */
int plugin_prepare(snd_pcm_ioplug_t *io);
int plugin_start(snd_pcm_ioplug_t *io);
int plugin_stop(snd_pcm_ioplug_t *io);
int plugin_pause(snd_pcm_ioplug_t *io, int enable);
int plugin_resume(snd_pcm_ioplug_t *io);
int plugin_drain(snd_pcm_ioplug_t *io);
int plugin_delay(snd_pcm_ioplug_t *io, snd_pcm_sframes_t *delay);
snd_pcm_sframes_t plugin_pointer(snd_pcm_ioplug_t *io);
snd_pcm_sframes_t plugin_transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t size);
int plugin_poll_descriptors(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned space);
int plugin_poll_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count,
                        unsigned short *revents);
/* The feeder's work. */
void plugin_feed(void *context);

/* flow.c. These return 0, or -EPIPE for an underrun that the app should hear of, or the slave's
 * error. */
int flow_advance(struct plugin *plugin);
int flow_restart(struct plugin *plugin);
int flow_pause(struct plugin *plugin);
int flow_unpause(struct plugin *plugin);
void flow_rewind(struct plugin *plugin);
void flow_forward(struct plugin *plugin, size_t frames);

/* ring.c. NULL areas store silence. */
void ring_write(struct plugin *plugin, const snd_pcm_channel_area_t *areas,
                snd_pcm_uframes_t offset, size_t frames);
void ring_render(struct plugin *plugin, int64_t end, size_t frames);
void ring_go_back_to(struct plugin *plugin, int64_t position);

/* channel_map.c */
int channel_order_parse(struct channel_order *order, const char *text, otolith_error *error);
bool channel_order_layout(const struct channel_order *order, unsigned count, struct layout *layout);
snd_pcm_chmap_query_t **plugin_query_chmaps(snd_pcm_extplug_t *front);
snd_pcm_chmap_t *plugin_get_chmap(snd_pcm_extplug_t *front);
int plugin_set_chmap(snd_pcm_extplug_t *front, const snd_pcm_chmap_t *map);
