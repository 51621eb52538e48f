#include "room/reflections.h"

#include "dsp/biquad.h"
#include "spatial/source.h"

/* Walls let the bass through. Left in, it would also add up in step with the direct sound, and
 * colour it. */
#define LOWEST_HZ 400.0
#define HIGHEST_HZ 7000.0 /* They absorb the treble. */

static void make_filters(struct filter_pair *filters, const struct hrtf_set *set, unsigned bus)
{
    const float pole = (float)exp(-2 * M_PI * LOWEST_HZ / set->header->rate_hz);
    const size_t count = filters->taps;
    float *taps = filter_pair_next(filters), bass[PAIR_MOST_TAPS];
    uint32_t triangle = 0;
    const float itd_frames = hrtf_lookup(set, bus_direction(bus), 1, &triangle, taps);
    for (size_t ear = 0; ear < EARS; ear++) {
        dsp->one_pole(
            taps + ear * count, taps + ear * count,
            (float)pole_from_steepness(square(set->header->rate_hz / (2 * M_PI * HIGHEST_HZ))), 0,
            count);
        dsp->one_pole(bass, taps + ear * count, pole, 0, count);
        dsp->scale_add(taps + ear * count, bass, ramp_steady(-1), count);
    }
    /* Whole frames keep the filters short, and are exact enough for a reflection. */
    filter_pair_fold(filters, (const double[]){rint(ear_delay(itd_frames, LEFT)),
                                               rint(ear_delay(itd_frames, RIGHT))});
}

static float *samples_of(const struct reflections *reflections, unsigned bus)
{
    return reflections->samples + bus * (reflections->kept_frames + TICK_FRAMES);
}

int reflections_init(struct reflections *reflections, const struct hrtf_set *set)
{
    const size_t taps = set->header->taps, longest = longest_ear_delay(set->header->rate_hz);
    reflections->tail_ticks = (unsigned)((longest + taps) / TICK_FRAMES + 2);
    for (unsigned bus = 0; bus < ROOM_BUSES; bus++) {
        struct filter_pair *filters = &reflections->filters[bus];
        if (filter_pair_init(filters, taps, longest - RENDERER_LATENCY) < 0)
            return -ENOMEM;
        make_filters(filters, set, bus);
        reflections->kept_frames =
            max_size(reflections->kept_frames, round_up(filter_pair_reach(filters), OVERREAD));
    }
    reflections->samples =
        alloc_floats(ROOM_BUSES * (reflections->kept_frames + TICK_FRAMES) + OVERREAD);
    return reflections->samples ? 0 : -ENOMEM;
}

void reflections_free(struct reflections *reflections)
{
    free(reflections->samples);
    for (unsigned bus = 0; bus < ROOM_BUSES; bus++)
        filter_pair_free(&reflections->filters[bus]);
}

static void start_slice(struct reflections *reflections, struct slice slice)
{
    if (reflections->opened_until > slice.start)
        return;
    reflections->opened_until = slice.start + slice.frames;
    const size_t kept = reflections->kept_frames;
    for (unsigned bus = 0; bus < ROOM_BUSES; bus++) {
        float *samples = samples_of(reflections, bus);
        if (slice.start >= reflections->awake_until) {
            silence(samples, kept + TICK_FRAMES);
        } else if (slice_phase(slice) == 0) {
            memmove(samples, samples + TICK_FRAMES, kept * sizeof *samples);
            silence(samples + kept, TICK_FRAMES);
        }
        reflections->tips[bus] = samples + kept + slice_phase(slice);
    }
}

float *const *reflections_open(struct reflections *reflections, struct slice slice)
{
    start_slice(reflections, slice);
    reflections->awake_until =
        (slice.start / TICK_FRAMES + 1 + reflections->tail_ticks) * TICK_FRAMES;
    return reflections->tips;
}

bool reflections_run(struct reflections *reflections, struct slice slice, struct ear_bus *out)
{
    if (slice.start >= reflections->awake_until)
        return false;
    start_slice(reflections, slice);
    for (unsigned bus = 0; bus < ROOM_BUSES; bus++) {
        if (bus + 1 < ROOM_BUSES)
            filter_pair_prefetch(&reflections->filters[bus + 1]);
        const struct delay_line line =
            delay_line_over(samples_of(reflections, bus), reflections->kept_frames, slice);
        filter_pair_run_folded(&reflections->filters[bus], &line, slice, out);
    }
    return true;
}
