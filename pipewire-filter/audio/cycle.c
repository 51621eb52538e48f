#include "audio/cycle.h"

#include <unistd.h>

#include "audio/monitor.h"
#include "dsp/fpu.h"
#include "engine/engine.h"

enum { WAIT_MICROSECONDS = 100 };

static void destroy_plan(struct parcel *parcel);

/* It is offered when no other can be made, and is never passed back. */
static struct plan no_plan = {.parcel.destroy = destroy_plan};

static void destroy_plan(struct parcel *parcel)
{
    struct plan *plan = (struct plan *)parcel;
    if (plan == &no_plan)
        return;
    for (size_t i = 0; i < plan->feed_count; i++)
        free(plan->feeds[i].sum);
    free(plan);
}

struct plan *plan_create(otolith_engine *engine, size_t most_streams, size_t most_feeds)
{
    struct plan *plan = alloc_aligned(1, sizeof *plan + most_streams * sizeof *plan->streams +
                                             most_feeds * sizeof *plan->feeds);
    if (!plan)
        return NULL;
    *plan = (struct plan){.parcel.destroy = destroy_plan, .engine = engine};
    plan->streams = (struct plan_stream *)(plan + 1);
    plan->feeds = (struct plan_feed *)(plan->streams + most_streams);
    return plan;
}

/* Until the plan is offered, a stream's planes only mark the channels that have a feed. */
void plan_add_feed(struct plan *plan, struct plan_stream *stream, unsigned channel,
                   const struct link_sound *link, const struct layout *monitor)
{
    static const float mark;
    float *sum = stream->planes[channel] ? alloc_floats(BLOCK_FRAMES) : NULL;
    if (!sum && stream->planes[channel])
        return;
    struct plan_feed *feed = &plan->feeds[plan->feed_count++];
    *feed = (struct plan_feed){*link, stream, channel, sum};
    monitor_shares(feed->monitor_shares, &stream->handle->layout, channel, monitor);
    stream->planes[channel] = &mark;
}

void cycle_offer(struct cycle *cycle, struct plan *plan)
{
    parcel_offer(&cycle->offered, plan ? &plan->parcel : &no_plan.parcel);
    parcel_destroy_all(&cycle->trash);
}

void cycle_wait(struct cycle *cycle)
{
    const unsigned count = atomic_load(&cycle->count);
    while (count % 2 && atomic_load(&cycle->count) == count)
        usleep(WAIT_MICROSECONDS);
}

void cycle_clear(struct cycle *cycle)
{
    cycle_offer(cycle, NULL);
    parcel_destroy((struct parcel *)cycle->plan);
    cycle->plan = NULL;
    atomic_store(&cycle->sounding, false);
}

/* Adds to a sum that starts as NULL, and then lives in `buffer`. */
static void add(const float **sum, float *buffer, const float *samples, size_t frames)
{
    float sound[BLOCK_FRAMES];
    if (!samples)
        return;
    if (!*sum)
        silence(buffer, frames);
    else if (*sum != buffer)
        dsp->admit(buffer, *sum, frames);
    dsp->admit(sound, samples, frames);
    dsp->scale_add(buffer, sound, ramp_steady(1), frames);
    *sum = buffer;
}

static void gather(struct plan *plan, size_t offset, size_t frames)
{
    for (size_t i = 0; i < plan->stream_count; i++)
        memset(plan->streams[i].planes, 0, sizeof plan->streams[i].planes);
    for (struct plan_feed *feed = plan->feeds; feed < plan->feeds + plan->feed_count; feed++) {
        const float **plane = &feed->stream->planes[feed->channel];
        const float *samples = feed->samples ? feed->samples + offset : NULL;
        if (feed->sum)
            add(plane, feed->sum, samples, frames);
        else
            *plane = samples;
    }
}

static void render(struct plan *plan, bool is_heard, float *const out[EARS], size_t offset,
                   size_t frames)
{
    float unheard[EARS][BLOCK_FRAMES];
    gather(plan, offset, frames);
    for (size_t i = 0; is_heard && i < plan->stream_count; i++)
        otolith_stream_feed(plan->streams[i].handle, plan->streams[i].planes);
    otolith_engine_render(plan->engine, out[LEFT] ? out[LEFT] + offset : unheard[LEFT],
                          out[RIGHT] ? out[RIGHT] + offset : unheard[RIGHT], frames);
}

/* With no sound about, a new headphone filter or head takes over at once. A cross-fade that was
 * under way must end first, and silence costs next to nothing. */
static void start_afresh(otolith_engine *engine)
{
    float unheard[EARS][BLOCK_FRAMES];
    otolith_engine_reset(engine);
    for (size_t done = 0; done < engine->rate_hz / 10; done += BLOCK_FRAMES)
        otolith_engine_render(engine, unheard[LEFT], unheard[RIGHT], BLOCK_FRAMES);
}

static void play(struct cycle *cycle, const struct spa_io_clock *clock, float *const out[EARS])
{
    struct plan *plan = cycle->plan;
    const bool is_heard = atomic_load(&cycle->is_heard);
    const unsigned switches = atomic_load(&cycle->switches);
    const size_t frames = (size_t)clock->duration;
    for (struct plan_feed *feed = plan->feeds; feed < plan->feeds + plan->feed_count; feed++)
        feed->samples = link_take(&feed->link, clock);
    engine_set_volume(plan->engine, (const float[]){atomic_load(&cycle->gains[LEFT]),
                                                    atomic_load(&cycle->gains[RIGHT])});
    if (!is_heard && otolith_engine_sounding(plan->engine))
        otolith_engine_reset(plan->engine);
    if (is_heard && switches != cycle->switches_seen) {
        start_afresh(plan->engine);
        cycle->switches_seen = switches;
    }
    for (size_t done = 0, block; done < frames; done += block) {
        block = min_size(frames - done, engine_best_block(plan->engine, BLOCK_FRAMES));
        render(plan, is_heard, out, done, block);
    }
}

/* After a change of rate, the old engine plays on until a new one has been made. */
static void follow_clock(struct cycle *cycle, const struct spa_io_clock *clock)
{
    const bool restarted = atomic_exchange(&cycle->restarted, false);
    if (atomic_exchange(&cycle->rate_hz, clock->rate.denom) != clock->rate.denom)
        cycle->wake(cycle->context);
    else if (!restarted && clock->id == cycle->clock_id &&
             clock->position > cycle->expected_position)
        atomic_fetch_add(&cycle->health->xruns, 1);
    cycle->clock_id = clock->id;
    cycle->expected_position = clock->position + clock->duration;
}

/* The sink and the filter take turns. Only a daemon with several threads that has missed a cycle
 * can run both at once, and then the second does nothing. */
static bool enter(struct cycle *cycle)
{
    unsigned even = atomic_load(&cycle->count) & ~1u;
    if (!atomic_compare_exchange_strong(&cycle->count, &even, even + 1))
        return false;
    struct plan *offered = (struct plan *)atomic_exchange(&cycle->offered, NULL);
    if (offered && cycle->plan != &no_plan)
        parcel_push(&cycle->trash, (struct parcel *)cycle->plan);
    cycle->plan = offered ? offered : cycle->plan;
    return true;
}

void cycle_fill_monitor(struct cycle *cycle, const struct spa_io_clock *clock)
{
    if (!enter(cycle))
        return;
    if (cycle->plan && cycle->plan != &no_plan)
        monitor_fill(cycle->plan, clock);
    atomic_fetch_add(&cycle->count, 1);
}

static void be_silent(float *const out[EARS], const struct spa_io_clock *clock)
{
    for (int ear = 0; ear < EARS; ear++)
        if (out[ear])
            silence(out[ear], (size_t)clock->duration);
}

void cycle_run(struct cycle *cycle, const struct spa_io_clock *clock, float *const out[EARS])
{
    const double start = clock_seconds();
    if (!enter(cycle)) {
        be_silent(out, clock);
        return;
    }
    follow_clock(cycle, clock);

    const otolith_engine *engine = cycle->plan ? cycle->plan->engine : NULL;
    const uint64_t host_mode = fpu_enter();
    if (engine)
        play(cycle, clock, out);
    else
        be_silent(out, clock);
    fpu_leave(host_mode);

    const bool sounding = engine && otolith_engine_sounding(engine);
    if (!atomic_exchange(&cycle->sounding, sounding) && sounding &&
        !atomic_load(&cycle->kept_awake))
        cycle->wake(cycle->context);
    atomic_fetch_add(&cycle->count, 1);
    host_note_work(cycle->health, clock_seconds() - start,
                   (double)clock->duration / clock->rate.denom);
}
