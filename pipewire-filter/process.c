/* The audio thread's cycle, and the plan that it works from. */
#include "dsp/fpu.h"
#include "engine/engine.h"
#include "module.h"

void plan_publish(struct module *module)
{
    struct plan *plan = &module->plans[atomic_load(&module->plan) == &module->plans[0]];
    *plan = (struct plan){host_engine(module->host), module->rate_hz,
                          host_stream_handle(module->rest), host_stream_handle(module->mono_rest)};
    for (size_t i = 0; i < MOST_APPS; i++) {
        struct inlet *inlet = module->inlets[i];
        if (!inlet)
            continue;
        plan->inlets[plan->count] = inlet;
        plan->streams[plan->count++] = inlet->stream ? host_stream_handle(inlet->stream) : NULL;
    }
    atomic_store(&module->plan, plan);
    if (module->node)
        node_sync(module->node);
}

/* One cycle's buffers. Any may be NULL. */
struct buffers {
    const float *mix[OTOLITH_MAX_CHANNELS], *taps[MOST_APPS][OTOLITH_MAX_CHANNELS];
    float *out[EARS];
};

static const float *from(const float *samples, size_t offset)
{
    return samples ? samples + offset : NULL;
}

static void feed(struct module *module, const struct plan *plan, float binaural[EARS][UNMIX_FRAMES],
                 size_t frames)
{
    const float *ears[EARS] = {NULL, NULL}, *planes[OTOLITH_MAX_CHANNELS];
    for (size_t i = 0; i < plan->count; i++) {
        const struct inlet *inlet = plan->inlets[i];
        for (unsigned c = 0; c < inlet->layout.count; c++)
            planes[c] = inlet->tap.samples[inlet->from[c]];
        if (plan->streams[i])
            otolith_stream_feed(plan->streams[i], planes);
        for (int ear = 0; !plan->streams[i] && ear < EARS; ear++)
            add_to_sum(&ears[ear], binaural[ear], inlet->tap.samples[ear], frames);
    }
    engine_feed_binaural(plan->engine, ears);
    if (plan->rest)
        otolith_stream_feed(plan->rest, module->unmixer.rest);
    if (plan->mono_rest)
        otolith_stream_feed(plan->mono_rest, &module->unmixer.mono_rest);
}

static void render(struct module *module, const struct plan *plan, const struct buffers *buffers,
                   size_t offset, size_t frames)
{
    const float *mix[OTOLITH_MAX_CHANNELS];
    struct tap *taps[MOST_APPS];
    float binaural[EARS][UNMIX_FRAMES], unheard[EARS][UNMIX_FRAMES];
    for (size_t i = 0; i < plan->count; i++)
        taps[i] = &plan->inlets[i]->tap;
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++) {
        mix[c] = from(buffers->mix[c], offset);
        for (size_t i = 0; i < plan->count; i++)
            taps[i]->samples[c] = from(buffers->taps[i][c], offset);
    }
    unmix(&module->unmixer, mix, taps, plan->count, frames);
    feed(module, plan, binaural, frames);
    otolith_engine_render(
        plan->engine, buffers->out[LEFT] ? buffers->out[LEFT] + offset : unheard[LEFT],
        buffers->out[RIGHT] ? buffers->out[RIGHT] + offset : unheard[RIGHT], frames);
}

static void count_xrun(struct module *module)
{
    atomic_fetch_add(&host_health(module->host)->xruns, 1);
}

/* After a change of rate, the old engine plays on until the main loop has made a new one. */
static void follow_clock(struct module *module, const struct spa_io_clock *clock, bool restarted)
{
    if (atomic_exchange(&module->graph_rate_hz, clock->rate.denom) != clock->rate.denom)
        module_wake(module);
    else if (!restarted && clock->id == module->clock_id &&
             clock->position > module->expected_position)
        count_xrun(module);
    module->clock_id = clock->id;
    module->expected_position = clock->position + clock->duration;
}

void process_cycle(void *context, const struct spa_io_clock *clock, bool restarted)
{
    struct module *module = context;
    const struct plan *plan = atomic_load(&module->plan);
    const size_t frames = (size_t)clock->duration;
    if (!plan || !plan->engine)
        return;
    const double start = clock_seconds();
    const uint64_t host_mode = fpu_enter();
    follow_clock(module, clock, restarted);

    struct buffers buffers;
    float volumes[EARS];
    port_take_input(module->awake_port, frames);
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++)
        buffers.mix[c] = port_take_input(module->mix_ports[c], frames);
    for (size_t i = 0; i < plan->count; i++)
        inlet_take(plan->inlets[i], clock, buffers.taps[i]);
    for (int ear = 0; ear < EARS; ear++) {
        buffers.out[ear] = port_give_output(module->output_ports[ear], frames);
        volumes[ear] = atomic_load(&module->volumes[ear]);
    }
    engine_set_volume(plan->engine, volumes);
    for (size_t done = 0, block; done < frames; done += block) {
        block = min_size(frames - done, engine_best_block(plan->engine, UNMIX_FRAMES));
        render(module, plan, &buffers, done, block);
    }

    /* If the next cycle has begun, the device has gone on without this one's sound. */
    if (*(const volatile uint64_t *)&clock->position >= module->expected_position)
        count_xrun(module);
    atomic_store(&module->sounding, otolith_engine_sounding(plan->engine));
    host_note_work(host_health(module->host), clock_seconds() - start,
                   (double)frames / plan->rate_hz);
    fpu_leave(host_mode);
}
