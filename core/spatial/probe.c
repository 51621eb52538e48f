/* A renderer's response for a direction, made of the same delay and filter that a source uses. */
#include "spatial/source.h"

int probe_init(struct probe *probe, const struct renderer *renderer, size_t size)
{
    const struct parametric_options direct = {.filter = renderer->parametric.filter,
                                              .reverb_step_m = 1};
    *probe = (struct probe){
        .renderer = *renderer,
        .parametric = parametric_create(&direct, renderer->rate_hz),
        .distance_m = 1,
        .nearby_m = 1,
        .near_field_m = NEAR_FIELD_FROM_M,
        .spectra = {alloc_floats(fft_floats(size)), alloc_floats(fft_floats(size))},
    };
    if (OTOLITH_SHAPES && cues_wanted(&renderer->cues) &&
        !(probe->cues = cues_create(&renderer->cues, renderer->rate_hz)))
        return -ENOMEM;
    const bool ok = probe->parametric && probe->spectra[LEFT] && probe->spectra[RIGHT];
    return ok ? fft_bench_init(&probe->bench, size) : -ENOMEM;
}

void probe_free(struct probe *probe)
{
    fft_bench_free(&probe->bench);
    free(probe->parametric);
    free(probe->cues);
    free(probe->spectra[LEFT]);
    free(probe->spectra[RIGHT]);
}

/* Returns the interaural delay in frames. */
static double find_filters(struct probe *probe, struct vec3 direction, float *filters, size_t taps)
{
    const struct renderer *renderer = &probe->renderer;
    if (renderer->set) {
        double itd_frames = hrtf_lookup(renderer->set, direction, 1, &probe->triangle, filters);
        if (renderer_is_near(renderer, probe->near_field_m))
            itd_frames *=
                near_field_apply(filters, renderer->rate_hz, 1, direction, probe->near_field_m);
        return itd_frames;
    }

    silence(filters, EARS * taps);
    filters[0] = filters[taps] = 1;
    parametric_clear(probe->parametric);
    parametric_aim(probe->parametric, direction, probe->distance_m, probe->nearby_m, 1);
    for (size_t at = 0; at < taps; at += FIR_TAP_STEP)
        parametric_run(probe->parametric, (float *const[]){filters + at, filters + taps + at},
                       ramp_steady(1), FIR_TAP_STEP);
    return parametric_itd_seconds(direction) * renderer->rate_hz;
}

void probe_measure(struct probe *probe, struct vec3 direction, double extra_frames)
{
    const size_t taps = hrtf_taps_at(probe->renderer.rate_hz);
    float filters[EARS * HRTF_MOST_TAPS], sinc[SINC_TAPS];
    const double itd_frames = find_filters(probe, direction, filters, taps);
    if (OTOLITH_SHAPES && probe->cues) {
        cues_clear(probe->cues);
        cues_aim(probe->cues, direction.z, probe->distance_m / probe->nearby_m);
        for (int ear = 0; ear < EARS; ear++)
            for (size_t at = 0; at < taps; at += TICK_FRAMES)
                cues_run(probe->cues, ear, filters + (size_t)ear * taps + at, ramp_steady(1),
                         (unsigned)min_size(taps - at, TICK_FRAMES));
    }
    for (int ear = 0; ear < EARS; ear++) {
        const double delay = ear_delay(itd_frames, ear) + extra_frames;
        float *start = probe->bench.signal + (size_t)delay - SINC_AHEAD;
        sinc_filter(sinc, delay - floor(delay));
        silence(probe->bench.signal, probe->bench.size);
        for (size_t k = 0; k < SINC_TAPS; k++)
            dsp->scale_add(start + k, filters + (size_t)ear * taps, ramp_steady(sinc[k]), taps);
        fft_forward(probe->bench.fft, probe->bench.signal, probe->spectra[ear]);
    }
}
