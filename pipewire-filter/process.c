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
    enum treatment treatment;
};

static const float *from(const float *samples, size_t offset)
{
    return samples ? samples + offset : NULL;
}

/* Sound on its way past the engine's streams, to its limiter. */
struct bypass {
    const float *ears[EARS];
    float buffers[EARS][UNMIX_FRAMES];
};

static void downmix(struct bypass *bypass, const struct layout *layout, const float *const *planes,
                    bool to_mono, size_t frames)
{
    for (unsigned c = 0; c < layout->count; c++) {
        const struct speaker speaker = layout_speaker(layout, c);
        const float both = (speaker.downmix[LEFT] + speaker.downmix[RIGHT]) / 2;
        for (int ear = 0; ear < EARS; ear++)
            add_to_sum(&bypass->ears[ear], bypass->buffers[ear], planes[c],
                       to_mono ? both : speaker.downmix[ear], frames);
    }
}

static void feed_one(struct bypass *bypass, enum treatment treatment, otolith_stream *stream,
                     const struct layout *layout, const float *const *planes, size_t frames)
{
    if (treatment == TREAT_BINAURAL && stream)
        otolith_stream_feed(stream, planes);
    else if (treatment != TREAT_SILENT)
        downmix(bypass, layout, planes, treatment == TREAT_MONO, frames);
}

static void feed(struct module *module, const struct plan *plan, enum treatment treatment,
                 struct bypass *bypass, size_t frames)
{
    static const struct layout mono = {1, {OTOLITH_MONO}};
    const struct unmixer *unmixer = &module->unmixer;
    const float *planes[OTOLITH_MAX_CHANNELS];
    bypass->ears[LEFT] = bypass->ears[RIGHT] = NULL;
    for (size_t i = 0; i < plan->count; i++) {
        const struct inlet *inlet = plan->inlets[i];
        for (unsigned c = 0; c < inlet->layout.count; c++)
            planes[c] = inlet->tap.samples[inlet->from[c]];
        feed_one(bypass, treatment, plan->streams[i], &inlet->layout, planes, frames);
    }
    feed_one(bypass, treatment, plan->rest, &unmixer->layout, unmixer->rest, frames);
    feed_one(bypass, treatment, plan->mono_rest, &mono, &unmixer->mono_rest, frames);
    engine_feed_binaural(plan->engine, bypass->ears);
}

static void render(struct module *module, const struct plan *plan, const struct buffers *buffers,
                   size_t offset, size_t frames)
{
    const float *mix[OTOLITH_MAX_CHANNELS];
    struct tap *taps[MOST_APPS];
    struct bypass bypass;
    float unheard[EARS][UNMIX_FRAMES];
    for (size_t i = 0; i < plan->count; i++)
        taps[i] = &plan->inlets[i]->tap;
    for (unsigned c = 0; c < OTOLITH_MAX_CHANNELS; c++) {
        mix[c] = from(buffers->mix[c], offset);
        for (size_t i = 0; i < plan->count; i++)
            taps[i]->samples[c] = from(buffers->taps[i][c], offset);
    }
    unmix(&module->unmixer, mix, taps, plan->count, frames);
    feed(module, plan, buffers->treatment, &bypass, frames);
    otolith_engine_render(
        plan->engine, buffers->out[LEFT] ? buffers->out[LEFT] + offset : unheard[LEFT],
        buffers->out[RIGHT] ? buffers->out[RIGHT] + offset : unheard[RIGHT], frames);
}

/* With no sound about, a new headphone filter or head takes over at once. A cross-fade that was
 * under way must end first, and silence costs next to nothing. */
static void start_afresh(const struct plan *plan)
{
    float unheard[EARS][UNMIX_FRAMES];
    otolith_engine_reset(plan->engine);
    for (size_t done = 0; done < plan->rate_hz / 10; done += UNMIX_FRAMES)
        otolith_engine_render(plan->engine, unheard[LEFT], unheard[RIGHT], UNMIX_FRAMES);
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
    float gains[EARS];
    buffers.treatment = atomic_load(&module->playing);
    port_take_input(module->awake_port, frames);
    mix_take(module, frames, buffers.mix);
    for (size_t i = 0; i < plan->count; i++)
        inlet_take(plan->inlets[i], clock, buffers.taps[i]);
    for (int ear = 0; ear < EARS; ear++) {
        buffers.out[ear] = port_give_output(module->output_ports[ear], frames);
        gains[ear] = atomic_load(&module->gains[ear]);
    }
    engine_set_volume(plan->engine, gains);
    const unsigned switches = atomic_load(&module->switches);
    if (buffers.treatment == TREAT_SILENT && otolith_engine_sounding(plan->engine))
        otolith_engine_reset(plan->engine);
    if (buffers.treatment != TREAT_SILENT && switches != module->switches_seen) {
        start_afresh(plan);
        module->switches_seen = switches;
    }
    for (size_t done = 0, block; done < frames; done += block) {
        block = min_size(frames - done, engine_best_block(plan->engine, UNMIX_FRAMES));
        render(module, plan, &buffers, done, block);
    }

    /* If the next cycle has begun, the device has gone on without this one's sound. */
    if (*(const volatile uint64_t *)&clock->position >= module->expected_position)
        count_xrun(module);
    const bool sounding = otolith_engine_sounding(plan->engine);
    if (!atomic_exchange(&module->sounding, sounding) && sounding &&
        !atomic_load(&module->kept_awake))
        module_wake(module);
    host_note_work(host_health(module->host), clock_seconds() - start,
                   (double)frames / plan->rate_hz);
    fpu_leave(host_mode);
}
