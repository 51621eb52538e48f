/* The audio thread's cycle, and the plan that it works from. */
#pragma once

#include "audio/links.h"
#include "base/handover.h"
#include "host/host.h"

enum { BLOCK_FRAMES = 256 };

/* One app. */
struct plan_stream {
    otolith_stream *handle;
    const float *planes[MOST_CHANNELS];
    float *monitor_gain; /* as it last was, or NAN; it outlasts the plan */
};

/* One link, into a channel of a stream. */
struct plan_feed {
    struct link_sound link;
    struct plan_stream *stream;
    unsigned channel;
    float *sum; /* for a block, if an earlier feed has the same channel */
    const float *samples;
    float monitor_shares[OTOLITH_MAX_CHANNELS]; /* for each of the monitor's ports */
};

/* A new one replaces it whole. */
struct plan {
    struct parcel parcel;
    otolith_engine *engine; /* NULL for silence */
    struct plan_stream *streams;
    struct plan_feed *feeds;
    size_t stream_count, feed_count;
    struct link_sound monitor[OTOLITH_MAX_CHANNELS];
};

struct cycle {
    struct host_health *health;
    void (*wake)(void *context); /* the audio side's call for the main loop's attention */
    void *context;

    /* From the main loop. */
    _Atomic(struct parcel *) offered;
    _Atomic float gains[EARS];
    atomic_bool is_heard; /* false while the filter leads to the wrong device */
    atomic_uint switches; /* counts the changes of device or treatment */
    atomic_bool restarted, kept_awake;

    /* To the main loop. */
    struct parcel_stack trash;
    atomic_uint count; /* odd while the audio thread is in a cycle */
    atomic_uint rate_hz;
    atomic_bool sounding;

    /* The audio thread's own. */
    struct plan *plan;
    uint64_t expected_position;
    uint32_t clock_id;
    unsigned switches_seen;
};

/* Main loop, as are all but the last two. It has room for so many streams and feeds. Without memory
 * it is NULL, which can be offered too. */
struct plan *plan_create(otolith_engine *engine, size_t most_streams, size_t most_feeds);
void plan_add_feed(struct plan *plan, struct plan_stream *stream, unsigned channel,
                   const struct link_sound *link, const struct layout *monitor);
void cycle_offer(struct cycle *cycle, struct plan *plan);

/* Waits until the audio thread has left the cycle that it is in, if any. What the latest plan lacks
 * can then be freed. */
void cycle_wait(struct cycle *cycle);

/* Frees the plans, once the audio side has stopped. */
void cycle_clear(struct cycle *cycle);

/* Audio, in the sink's own process callback, and so before the next. */
void cycle_fill_monitor(struct cycle *cycle, const struct spa_io_clock *clock);

/* Audio. Either ear may be NULL. */
void cycle_run(struct cycle *cycle, const struct spa_io_clock *clock, float *const out[EARS]);
