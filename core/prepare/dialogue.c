/* Lifts speech against the rest. Speech is the centre channel if the stream has one, and otherwise
 * what is centred in the front pair, within the band of speech. */
#include "dsp/kernels.h"
#include "prepare/bands.h"
#include "prepare/stage.h"

/* Speech rises by this share of the setting, and everything else falls by the remainder. */
#define RISE_SHARE (1 / 3.0)
/* In stereo, some speech is missed and some of the rest is taken for speech. The rest falls by this
 * share of the setting more, so that speech over music still gains about as much as was asked. */
#define LEAKAGE_SHARE 0.35
#define GLIDE_SECONDS 0.008

struct dialogue {
    struct stage stage;
    struct bands bands;
    unsigned count;
    int centre, fronts[EARS];
    float glide_share;
    struct smoother lift_db;
    struct gains {
        float speech, rest;
    } from, to;
    float out[][SLICE_CAPACITY] VECTOR_ALIGNED;
};

static bool wanted(const struct stage_plan *plan)
{
    const struct layout *layout = &plan->layout;
    const bool has_pair = layout_find(layout, OTOLITH_FRONT_LEFT) >= 0 &&
                          layout_find(layout, OTOLITH_FRONT_RIGHT) >= 0;
    return settings_on(plan->settings, KEY_DIALOGUE) && layout->count > 1 &&
           (has_pair || layout_find(layout, OTOLITH_FRONT_CENTRE) >= 0);
}

static struct gains gains_for(const struct dialogue *dialogue)
{
    const double lift_db = dialogue->lift_db.value,
                 leakage = dialogue->centre < 0 ? LEAKAGE_SHARE : 0;
    return (struct gains){(float)db_to_gain(RISE_SHARE * lift_db),
                          (float)db_to_gain((RISE_SHARE - 1 - leakage) * lift_db)};
}

static struct stage *create(struct stage_plan *plan)
{
    const unsigned rate_hz = plan->renderer->rate_hz, count = plan->layout.count;
    const float lift_db = (float)settings_number(plan->settings, KEY_DIALOGUE);
    struct dialogue *dialogue = alloc_aligned(1, sizeof *dialogue + count * sizeof *dialogue->out);
    if (!dialogue)
        return NULL;
    bands_init(&dialogue->bands, BANDS_SPEECH, rate_hz);
    dialogue->count = count;
    dialogue->centre = layout_find(&plan->layout, OTOLITH_FRONT_CENTRE);
    dialogue->fronts[LEFT] = layout_find(&plan->layout, OTOLITH_FRONT_LEFT);
    dialogue->fronts[RIGHT] = layout_find(&plan->layout, OTOLITH_FRONT_RIGHT);
    dialogue->glide_share = lag_share(GLIDE_SECONDS, rate_hz);
    dialogue->lift_db = (struct smoother){lift_db, lift_db};
    dialogue->from = dialogue->to = gains_for(dialogue);
    return &dialogue->stage;
}

static void inherit(struct stage *stage, const struct stage *old)
{
    if (old)
        bands_inherit(&((struct dialogue *)stage)->bands, &((const struct dialogue *)old)->bands);
}

static void tick(struct stage *stage, const struct stage_tick *tick)
{
    struct dialogue *dialogue = (struct dialogue *)stage;
    const float before_db = dialogue->lift_db.value;
    const float wanted_db =
        atomic_load_explicit(&tick->numbers[KEY_DIALOGUE], memory_order_relaxed);
    dialogue->from = dialogue->to;
    if (smooth(&dialogue->lift_db, wanted_db, dialogue->glide_share) != before_db)
        dialogue->to = gains_for(dialogue);
    if (dialogue->centre < 0)
        bands_tick(&dialogue->bands);
}

static void run(struct stage *stage, const float *planes[MOST_CHANNELS], struct slice slice)
{
    struct dialogue *dialogue = (struct dialogue *)stage;
    const struct gains from = dialogue->from, to = dialogue->to;
    const struct ramp speech =
                          ramp_between(from.speech, to.speech, slice_phase(slice), TICK_FRAMES),
                      rest = ramp_between(from.rest, to.rest, slice_phase(slice), TICK_FRAMES);
    const int *fronts = dialogue->fronts;
    const bool extracts = dialogue->centre < 0 && bands_wake(&dialogue->bands, planes[fronts[LEFT]],
                                                             planes[fronts[RIGHT]], slice);
    struct band_mixes parts;
    if (extracts) {
        for (int ear = 0; ear < EARS; ear++)
            planes[fronts[ear]] = or_silence(planes[fronts[ear]]);
        bands_run(&dialogue->bands, planes[fronts[LEFT]], planes[fronts[RIGHT]], &parts, slice);
    }
    for (int c = 0; c < (int)dialogue->count; c++) {
        if (!planes[c])
            continue;
        dsp->scale(dialogue->out[c], planes[c], c == dialogue->centre ? speech : rest,
                   slice.frames);
        planes[c] = dialogue->out[c];
    }
    for (int ear = 0; extracts && ear < EARS; ear++)
        dsp->scale_add(dialogue->out[fronts[ear]], parts.centre,
                       (struct ramp){speech.start - rest.start, speech.step - rest.step},
                       slice.frames);
}

static void clear(struct stage *stage)
{
    bands_clear(&((struct dialogue *)stage)->bands);
}

const struct stage_kind dialogue_stage = {.wanted = wanted,
                                          .create = create,
                                          .inherit = inherit,
                                          .tick = tick,
                                          .run = run,
                                          .clear = clear};
