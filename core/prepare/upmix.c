/* Gives stereo a centre and two surrounds. What is centred leaves the front pair for the centre
 * loudspeaker, what is panned stays, and what is diffuse is shared with the surrounds. */
#include "dsp/kernels.h"
#include "prepare/bands.h"
#include "prepare/stage.h"

/* One loudspeaker stands in for two. At an ear their bass adds up by 6 dB, and their treble by
 * about 3.5 dB, so a shelf keeps both the loudness and the balance. */
#define CENTRE_BASS_GAIN 2.0f
#define CENTRE_TREBLE_GAIN 1.5f
#define CENTRE_CORNER_HZ 800.0
/* The squares of these add up to 1. */
#define SURROUND_GAIN 0.7f
#define FRONT_GAIN 0.714f
/* The delay parts the surrounds from the fronts. Without it, each side would fuse into one source
 * between its two loudspeakers. */
#define SURROUND_DELAY_SECONDS 0.005

enum { OUT_CENTRE = EARS, OUT_SURROUNDS, OUTPUTS = OUT_SURROUNDS + EARS, RING_FRAMES = 4096 };

_Static_assert(HIGHEST_RATE / 200 + TICK_FRAMES <= RING_FRAMES, "the ring holds the delay");

struct upmix {
    struct stage stage;
    struct bands bands;
    int inputs[EARS];
    size_t delay_frames;
    float bass_pole, bass;
    float out[OUTPUTS][SLICE_CAPACITY] VECTOR_ALIGNED, rings[EARS][RING_FRAMES];
};

static bool wanted(const struct stage_plan *plan)
{
    return settings_on(plan->settings, KEY_UPMIX) && !plan->plain && plan->layout.count == 2 &&
           layout_find(&plan->layout, OTOLITH_FRONT_LEFT) >= 0 &&
           layout_find(&plan->layout, OTOLITH_FRONT_RIGHT) >= 0;
}

static struct stage *create(struct stage_plan *plan)
{
    const unsigned rate_hz = plan->renderer->rate_hz;
    struct upmix *upmix = alloc_aligned(1, sizeof *upmix);
    if (!upmix)
        return NULL;
    bands_init(&upmix->bands, BANDS_SPLIT, rate_hz);
    upmix->inputs[LEFT] = layout_find(&plan->layout, OTOLITH_FRONT_LEFT);
    upmix->inputs[RIGHT] = layout_find(&plan->layout, OTOLITH_FRONT_RIGHT);
    upmix->delay_frames = (size_t)(SURROUND_DELAY_SECONDS * rate_hz);
    upmix->bass_pole = (float)exp(-2 * M_PI * CENTRE_CORNER_HZ / rate_hz);
    layout_standard(&plan->layout, OUTPUTS);
    return &upmix->stage;
}

static void inherit(struct stage *stage, const struct stage *old)
{
    if (old)
        bands_inherit(&((struct upmix *)stage)->bands, &((const struct upmix *)old)->bands);
}

static void tick(struct stage *stage, const struct stage_tick *tick)
{
    (void)tick;
    bands_tick(&((struct upmix *)stage)->bands);
}

static void read_ring(float *out, const float *ring, uint64_t start, size_t frames)
{
    const size_t at = start % RING_FRAMES, before_end = min_size(frames, RING_FRAMES - at);
    dsp->scale(out, ring + at, ramp_steady(SURROUND_GAIN), before_end);
    dsp->scale(out + before_end, ring, ramp_steady(SURROUND_GAIN), frames - before_end);
}

static void run(struct stage *stage, const float *planes[MOST_CHANNELS], struct slice slice)
{
    struct upmix *upmix = (struct upmix *)stage;
    const size_t frames = slice.frames;
    const float *const in[EARS] = {planes[upmix->inputs[LEFT]], planes[upmix->inputs[RIGHT]]};
    const bool slept = !upmix->bands.rings_until;
    struct band_mixes parts;
    if (!bands_wake(&upmix->bands, in[LEFT], in[RIGHT], slice))
        return;
    if (slept) {
        memset(upmix->rings, 0, sizeof upmix->rings);
        upmix->bass = 0;
    }
    bands_run(&upmix->bands, in[LEFT], in[RIGHT], &parts, slice);
    float *centre = upmix->out[OUT_CENTRE];
    upmix->bass = dsp->one_pole(centre, parts.centre, upmix->bass_pole, upmix->bass, frames);
    dsp->scale(centre, centre, ramp_steady(CENTRE_BASS_GAIN - CENTRE_TREBLE_GAIN), frames);
    dsp->scale_add(centre, parts.centre, ramp_steady(CENTRE_TREBLE_GAIN), frames);
    for (int ear = 0; ear < EARS; ear++) {
        /* A slice lies within a tick, so it never crosses the end of the ring. */
        float *front = upmix->out[ear], *diffuse = upmix->rings[ear] + slice.start % RING_FRAMES;
        memcpy(diffuse, parts.diffuse[MID], frames * sizeof *diffuse);
        dsp->scale_add(diffuse, parts.diffuse[SIDE], ramp_steady(ear == LEFT ? 1 : -1), frames);
        memcpy(front, or_silence(in[ear]), frames * sizeof *front);
        dsp->scale_add(front, parts.centre, ramp_steady(-1), frames);
        dsp->scale_add(front, diffuse, ramp_steady(FRONT_GAIN - 1), frames);
        read_ring(upmix->out[OUT_SURROUNDS + ear], upmix->rings[ear],
                  slice.start - upmix->delay_frames, frames);
    }
    for (int c = 0; c < OUTPUTS; c++)
        planes[c] = upmix->out[c];
}

static void clear(struct stage *stage)
{
    bands_clear(&((struct upmix *)stage)->bands);
}

const struct stage_kind upmix_stage = {.wanted = wanted,
                                       .create = create,
                                       .inherit = inherit,
                                       .tick = tick,
                                       .run = run,
                                       .clear = clear};
