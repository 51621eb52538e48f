/* The ALSA PCM:
 *
 *     pcm.radio { type otolith; slave.pcm "default"; name "radio"; azimuth -60; room "off" }
 *
 * It has no audio thread. The app's frames go into a ring, and from there through the engine to
 * the slave whenever the app writes, polls or asks how far it has got. So the app's buffer need
 * not match the slave's, and what has not been heard yet can be rendered again after a rewind.
 *
 * ALSA holds the PCM's lock in `transfer`, `pointer`, `start`, `stop`, `pause` and `delay`. The
 * callbacks that it makes without the lock reach the stream through snd_pcm_avail_update().
 */
#pragma once

#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>

#include "control/host.h"

enum { BLOCK_FRAMES = 256 };

struct slave {
    snd_pcm_t *pcm;
    snd_pcm_format_t wanted_format, format;
    snd_pcm_uframes_t buffer_frames, period_frames;
    bool started;
};

/* Positions count the app's frames since the PCM was prepared. */
struct flow {
    int64_t written;  /* by the app */
    int64_t rendered; /* by the engine; past `written` in the tail, or after a failed rewind */
    int64_t played;   /* by the slave */
    int64_t reported; /* to ALSA, as played */
    int64_t origin;   /* where ALSA's own pointers were last 0 */
    int64_t tail_end; /* while draining, once the engine has fallen silent; else -1 */
    snd_pcm_uframes_t appl_ptr, hw_ptr; /* ALSA's pointers as we last left them */
    bool drained;

    unsigned char block[BLOCK_FRAMES * EARS * 4]; /* rendered, in the slave's format */
    size_t block_frames, block_sent;
};

struct plugin {
    snd_pcm_ioplug_t io;
    struct slave slave;
    struct flow flow;

    float *ring; /* one plane after another */
    size_t ring_frames, history_frames;
    snd_pcm_uframes_t boundary, avail_min;
    snd_pcm_uframes_t slack_frames; /* queued beyond the app's buffer, for a coarser slave */
    bool never_stops;               /* the app does not want to hear of underruns */

    struct host *host;
    struct host_stream *stream;
    otolith_engine *engine;
    pid_t pid;
    struct layout layout, chosen_layout;
    struct app app;
    otolith_settings arguments;
};

static inline struct plugin *plugin_of(snd_pcm_ioplug_t *io)
{
    return io->private_data;
}

/* setup.c */
int plugin_open_host(struct plugin *plugin);
int plugin_constrain(struct plugin *plugin);
int plugin_use_layout(struct plugin *plugin, const struct layout *layout);
int plugin_hw_params(snd_pcm_ioplug_t *io, snd_pcm_hw_params_t *params);
int plugin_hw_free(snd_pcm_ioplug_t *io);
int plugin_sw_params(snd_pcm_ioplug_t *io, snd_pcm_sw_params_t *params);

/* flow.c */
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
int plugin_poll_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count,
                        unsigned short *revents);

/* channel_map.c */
bool layout_in_alsa_order(struct layout *layout, unsigned count);
snd_pcm_chmap_query_t **plugin_query_chmaps(snd_pcm_ioplug_t *io);
snd_pcm_chmap_t *plugin_get_chmap(snd_pcm_ioplug_t *io);
int plugin_set_chmap(snd_pcm_ioplug_t *io, const snd_pcm_chmap_t *map);

/* samples.c. The formats are in the order in which we would have the slave take them. */
enum { FORMAT_COUNT = 6 };
extern const unsigned sample_formats[FORMAT_COUNT];
void samples_to_floats(float *out, const snd_pcm_channel_area_t *area, snd_pcm_uframes_t offset,
                       size_t frames, snd_pcm_format_t format);
void samples_interleave(void *out, const float *left, const float *right, size_t frames,
                        snd_pcm_format_t format);
