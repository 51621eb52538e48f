/* The audio side of a voice: where it is in each tick, and what its channels get. */
#include "engine/voice.h"

#include "spatial/segment.h"

#define MOST_SEGMENT_DEG 1.5
#define MOST_BEND_FRAMES 0.2

static void follow_air(struct voice *voice, double distance_m)
{
    if (voice->absorbs && distance_m != voice->air_distance_m) {
        voice->air_distance_m = distance_m;
        voice->air_pole = air_pole(distance_m, voice->renderer.rate_hz);
    }
}

static struct view view_at(const struct voice *voice, const struct head *head, double share)
{
    const struct pose pose = share == 1 ? voice->to : pose_lerp(&voice->from, &voice->to, share);
    const struct basis turned = head_basis(head, share, pose.tracking);
    struct view view = view_of(&pose, &turned);
    view.delay_frames = delay_curve_at(&voice->delay, share);
    view.gain = (float)(pose.gain * lerp(voice->output.from, voice->output.to, share));
    return view;
}

static void tick_stages(struct voice *voice, const struct head *head)
{
    const struct stage_tick tick = {voice->numbers, view_at(voice, head, 0),
                                    view_at(voice, head, 1)};
    for (unsigned i = 0; i < voice->stages.count; i++)
        voice->stages.each[i]->kind->tick(voice->stages.each[i], &tick);
}

/* A spread works on sound as it is sent, so it follows where that is and not where it is heard. */
static void tick_spreads(struct voice *voice, const struct motion *motion, const struct head *head)
{
    const struct basis turned = head_basis(head, 1, motion->to.tracking);
    const struct view view = view_of(&motion->to, &turned);
    for (struct channel *c = voice->channels; c < voice->channels + voice->channel_count; c++)
        if (c->spread)
            spread_tick(c->spread, &view, motion->moving || head->moving, c->awake);
}

void voice_start(struct voice *voice, const struct pose *pose, const struct head *head,
                 const struct voice *old)
{
    voice->from = voice->to = *pose;
    const double delay_frames =
        voice->propagation.ring
            ? propagation_start(&voice->propagation, pose, old ? &old->propagation : NULL)
            : 0;
    voice->delay = (struct delay_curve){delay_frames, delay_frames, 0};
    voice->longest_delay_frames = voice->sent_delay_frames = delay_frames;
    voice->output = (struct fader){1, 1};
    voice->moving = head->moving;
    follow_air(voice, pose->place.distance_m);
    if (old)
        stages_inherit(&voice->stages, &old->stages);
    else if (voice->stages.count)
        tick_stages(voice, head);
}

void voice_tick(struct voice *voice, const struct motion *motion, const struct head *head,
                struct fader output)
{
    voice->last_view_holds = voice->planned || (voice->last_view_holds && !voice->moving);
    voice->planned = false;
    if (voice->moving || motion->moving) {
        voice->from = voice->to;
        voice->to = motion->to;
        follow_air(voice, motion->to.place.distance_m);
    }
    voice->output = output;
    voice->moving = motion->moving || output.from != output.to || (head->moving && !voice->plain);

    if (voice->propagation.ring) {
        voice->to.place = propagation_tick(&voice->propagation, &motion->to, &voice->delay);
        voice->sent_delay_frames = propagation_newest_delay(&voice->propagation);
        if (voice->sent_delay_frames > voice->longest_delay_frames)
            voice->longest_delay_frames = voice->sent_delay_frames;
        voice->moving |= voice->delay.from != voice->delay.to || voice->delay.bend != 0 ||
                         !polar_equal(voice->from.place, voice->to.place);
    }
    if (voice->stages.count)
        tick_stages(voice, head);
    if (voice->spreads)
        tick_spreads(voice, motion, head);
}

static struct polar heard_place(const void *context, double frame)
{
    const struct voice *voice = context;
    return polar_lerp(voice->from.place, voice->to.place, frame / TICK_FRAMES);
}

/* Cuts the tick into Platt's segments, and returns how many there are. A very fast turn, of the
 * source or the head, is cut finer: an ear's delay would bend so sharply as to tick. So is a fast
 * change of speed. */
static unsigned split_tick(const struct voice *voice, const struct head *head,
                           double ends[MOST_SEGMENTS])
{
    const struct polar from = voice->from.place, to = voice->to.place;
    const double turn_rad = fabs(wrap_rad(to.azimuth_rad - from.azimuth_rad)) +
                            fabs(to.elevation_rad - from.elevation_rad) +
                            head->turn_rad * voice->to.tracking;
    const double by_turn = turn_rad * (1 / radians(MOST_SEGMENT_DEG));
    const double by_bend = fabs(voice->delay.bend) * (1 / MOST_BEND_FRAMES);
    double pieces = by_turn > by_bend ? by_turn : by_bend;
    if (pieces < 1 && segment_keeps_distance(from, to))
        return 1;
    unsigned depth = SPLIT_DEPTH, count = 0;
    for (; depth > 1 && pieces >= 1; depth--)
        pieces /= 2;
    const unsigned length = TICK_FRAMES / MOST_SEGMENTS << depth;
    for (unsigned start = 0; start < TICK_FRAMES; start += length)
        count += (unsigned)segment_split((struct trajectory){heard_place, voice}, start,
                                         start + length, depth, ends + count);
    return count;
}

void voice_plan_tick(struct voice *voice, const struct head *head)
{
    voice->planned = true;
    if (voice->views_are_still && voice->last_view_holds && !voice->moving)
        return;
    voice->views_are_still = !voice->moving;
    voice->views[0] =
        voice->last_view_holds ? voice->views[voice->segment_count] : view_at(voice, head, 0);
    double ends[MOST_SEGMENTS];
    ends[0] = TICK_FRAMES;
    voice->segment_count = voice->moving && voice->splits ? split_tick(voice, head, ends) : 1;
    /* There are never more segments than that, but GCC cannot tell. */
    for (unsigned i = 0; i < MOST_SEGMENTS && i < voice->segment_count; i++) {
        voice->segment_ends[i] = (unsigned char)ends[i];
        voice->views[i + 1] =
            voice->moving ? view_at(voice, head, ends[i] / TICK_FRAMES) : voice->views[0];
    }
}

/* Returns the sum of all channels but the LFE, or NULL if they are silent. */
static const float *join_channels(const struct layout *layout, const float *const *in,
                                  struct slice slice, float *sum)
{
    bool heard = false;
    silence(sum, slice.frames);
    for (unsigned c = 0; c < layout->count; c++) {
        if (!in[c] || layout->channels[c] == OTOLITH_LFE)
            continue;
        dsp->scale_add(sum, in[c], ramp_steady(layout_speaker(layout, c).gain), slice.frames);
        heard = true;
    }
    return heard ? sum : NULL;
}

static void render_channels(struct voice *voice, const float *const *in, struct mix *mix,
                            struct slice slice)
{
    float sum[SLICE_CAPACITY] VECTOR_ALIGNED;
    for (struct channel *c = voice->channels; c < voice->channels + voice->channel_count; c++) {
        const float *samples =
            c->index == ALL_CHANNELS ? join_channels(&voice->layout, in, slice, sum) : in[c->index];
        if (samples || c->awake)
            channel_render(voice, c, samples, mix, slice);
    }
}

/* The input fades before the stages, so that a stage which delays it starts gently too. */
static void prepare_and_render(struct voice *voice, const float *const *in, struct fader input,
                               struct mix *mix, struct slice slice)
{
    float faded[MOST_CHANNELS][SLICE_CAPACITY] VECTOR_ALIGNED;
    const float *planes[MOST_CHANNELS] = {0};
    for (unsigned c = 0; c < voice->input_count && (input.from != 0 || input.to != 0); c++) {
        planes[c] = in[c] && (input.from != 1 || input.to != 1) ? faded[c] : in[c];
        if (planes[c] != in[c])
            dsp->scale(faded[c], in[c], fader_ramp(input, slice), slice.frames);
    }
    for (unsigned i = 0; i < voice->stages.count; i++)
        voice->stages.each[i]->kind->run(voice->stages.each[i], planes, slice);
    render_channels(voice, planes, mix, slice);
}

void voice_render(struct voice *voice, const float *const *in, struct fader input, struct mix *mix,
                  struct slice slice)
{
    if (voice->stages.count || input.from != 1 || input.to != 1)
        prepare_and_render(voice, in, input, mix, slice);
    else
        render_channels(voice, in, mix, slice);
}

struct ambience_aim voice_ambience_aim(const struct voice *voice, const struct head *head)
{
    const struct view view = view_at(voice, head, 1);
    if (voice->plain)
        return (struct ambience_aim){view.facing, plain_gain(voice, &view), 0, 0};
    return (struct ambience_aim){view.facing,
                                 view.gain * distance_gain(view.distance_m, view.nearby_m),
                                 room_gain(&view), voice->air_pole, view.distance_m};
}

void voice_clear(struct voice *voice)
{
    for (unsigned i = 0; i < voice->stages.count; i++)
        voice->stages.each[i]->kind->clear(voice->stages.each[i]);
    for (struct channel *c = voice->channels; c < voice->channels + voice->channel_count; c++)
        if (c->awake)
            channel_sleep(voice, c);
}
