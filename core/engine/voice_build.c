/* The control side of a voice. */
#include "engine/voice.h"

#define LFE_TOP_HZ 120.0
#define LFE_TAIL_SECONDS 0.08
#define AIR_TAIL_SECONDS 0.003

static void free_channel(struct channel *channel)
{
    for (unsigned i = 0; i < channel->source_count; i++)
        source_free(&channel->sources[i]);
    for (unsigned i = 0; i < channel->line_count; i++)
        delay_line_free(&channel->lines[i]);
    delay_line_free(&channel->line);
    delay_line_free(&channel->heard);
    if (channel->spread)
        channel->spread->kind->destroy(channel->spread);
    free(channel->sources);
    free(channel->lines);
}

static void destroy(struct parcel *parcel)
{
    struct voice *voice = (struct voice *)parcel;
    for (unsigned i = 0; i < voice->channel_count; i++)
        free_channel(&voice->channels[i]);
    stages_free(&voice->stages);
    ambience_voice_destroy(voice->ambience);
    propagation_free(&voice->propagation);
    shared_hrtf_release(voice->hrtf);
    free(voice->channels);
    free(voice);
}

static struct cue cue_of(const otolith_settings *settings, enum key strength, enum key steepness)
{
    return (struct cue){settings_number(settings, strength), settings_number(settings, steepness)};
}

static struct renderer renderer_of(const struct voice_plan *plan, const otolith_settings *s,
                                   unsigned rate_hz)
{
    return (struct renderer){
        .rate_hz = rate_hz,
        .set = plan->hrtf && !plan->parametric ? &plan->hrtf->set : NULL,
        .parametric = {settings_on(s, KEY_PARAMETRIC_FILTER), settings_on(s, KEY_PARAMETRIC_VOLUME),
                       settings_on(s, KEY_PARAMETRIC_REVERB) && !plan->plain,
                       settings_number(s, KEY_REVERB_MIN), settings_number(s, KEY_REVERB_MAX),
                       settings_number(s, KEY_REVERB_NEARBY), settings_number(s, KEY_REVERB_STEP)},
        .cues = {cue_of(s, KEY_DISTANCE_CUE, KEY_DISTANCE_STEEPNESS),
                 cue_of(s, KEY_HEIGHT_CUE, KEY_HEIGHT_STEEPNESS),
                 cue_of(s, KEY_DEPTH_CUE, KEY_DEPTH_STEEPNESS)},
        .near_field = settings_on(s, KEY_NEAR_FIELD),
    };
}

static int make_line(const struct voice *voice, struct delay_line *line, size_t least_frames)
{
    const unsigned rate_hz = voice->renderer.rate_hz;
    const size_t near_frames = (size_t)(LONGEST_SCATTER_SECONDS * rate_hz) + 1 +
                               longest_ear_delay(rate_hz) + hrtf_taps_at(rate_hz) + HALF_TAPS;
    return delay_line_init(line, max_size(near_frames, least_frames),
                           (size_t)ceil(voice->propagation.longest_frames));
}

static int make_sources(const struct voice *voice, struct channel *channel)
{
    const struct spread *spread = channel->spread;
    const unsigned count = spread ? spread->source_count : 1;
    if (!(channel->sources = calloc(count, sizeof *channel->sources)) ||
        (spread && !(channel->lines = calloc(spread->signal_count, sizeof *channel->lines))))
        return -ENOMEM;
    while (spread && channel->line_count < spread->signal_count)
        if (make_line(voice, &channel->lines[channel->line_count++], 0) < 0)
            return -ENOMEM;
    while (channel->source_count < count) {
        const unsigned i = channel->source_count++;
        const struct delay_line *line =
            spread ? &channel->lines[spread->kind->signal_of(spread, i)] : &channel->line;
        if (source_init(&channel->sources[i], &voice->renderer, line) < 0)
            return -ENOMEM;
    }
    return 0;
}

/* `kind` is NULL for a point. */
static int add_channel(struct voice *voice, int index, const struct spread_kind *kind,
                       struct spread_plan *plan, otolith_error *error)
{
    struct channel *channel = &voice->channels[voice->channel_count++];
    plan->speaker = index == ALL_CHANNELS ? (struct speaker){.gain = 1}
                                          : layout_speaker(&voice->layout, (unsigned)index);
    *channel = (struct channel){
        .index = index, .speaker = plan->speaker, .aimed_at = UINT64_MAX, .direction_spread = NAN};
    channel->low_pass[0] = channel->low_pass[1] =
        biquad_butterworth(BIQUAD_LOW_PASS, LFE_TOP_HZ / voice->renderer.rate_hz);
    channel->feeds_room =
        !voice->plain && !channel->speaker.is_lfe && channel->speaker.route != ROUTE_EARS;
    const size_t room_frames = channel->feeds_room ? voice->reflection_frames : 0;
    const bool delays = voice->propagation.ring != NULL;
    if (make_line(voice, &channel->line, delays ? 0 : room_frames) < 0 ||
        (delays && channel->feeds_room && delay_line_init(&channel->heard, room_frames, 0) < 0))
        return FAIL_NO_MEMORY(error);
    if (!channel->feeds_room)
        return 0;
    if (channel->speaker.route == ROUTE_ROOM) /* Only a source reaches a head file's own room. */
        return voice->has_bank && make_sources(voice, channel) < 0 ? FAIL_NO_MEMORY(error) : 0;
    const int result = kind ? kind->create(&channel->spread, plan, error) : 0;
    voice->spreads |= kind != NULL;
    return result == 0 && make_sources(voice, channel) < 0 ? FAIL_NO_MEMORY(error) : result;
}

static uint64_t tail_frames(const struct voice *voice)
{
    const unsigned rate_hz = voice->renderer.rate_hz;
    size_t frames = 0;
    for (const struct channel *c = voice->channels; c < voice->channels + voice->channel_count; c++)
        frames = max_size(frames, c->spread           ? c->spread->tail_frames
                                  : c->speaker.is_lfe ? (size_t)(LFE_TAIL_SECONDS * rate_hz)
                                                      : 0);
    for (unsigned i = 0; i < voice->stages.count; i++)
        frames += voice->stages.each[i]->tail_frames;
    return frames + (size_t)(AIR_TAIL_SECONDS * rate_hz) +
           max_size(renderer_tail_frames(&voice->renderer), voice->reflection_frames);
}

static int add_channels(struct voice *voice, const struct voice_plan *plan,
                        const otolith_settings *settings, otolith_error *error)
{
    static const struct basis ahead = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    const struct spread_kind *kind = plan->plain ? NULL : spread_kind_for(settings);
    const bool joined = kind && kind->joins_channels;
    struct stage_plan stages = {settings, &voice->renderer, plan->layout, plan->plain};
    struct spread_plan spread = {settings, &voice->renderer, .view = view_of(&plan->pose, &ahead)};
    if (stages_create(&voice->stages, &stages) < 0 ||
        !(voice->channels = calloc(stages.layout.count + 1, sizeof *voice->channels)) ||
        (plan->reach_frames > 0 && propagation_init(&voice->propagation, plan->reach_frames) < 0))
        return FAIL_NO_MEMORY(error);
    voice->layout = stages.layout;

    int result = 0;
    for (unsigned c = 0; result == 0 && c < voice->layout.count; c++)
        if (!joined || voice->layout.channels[c] == OTOLITH_LFE)
            result = add_channel(voice, (int)c, kind, &spread, error);
    if (result == 0 && joined)
        result = add_channel(voice, ALL_CHANNELS, kind, &spread, error);
    voice->tail_frames = tail_frames(voice);
    return result;
}

int voice_create(struct voice **created, const struct voice_plan *plan,
                 const otolith_settings *settings, unsigned rate_hz, otolith_error *error)
{
    struct voice *voice = malloc(sizeof *voice);
    if (!voice)
        return FAIL_NO_MEMORY(error);
    *voice = (struct voice){
        .parcel.destroy = destroy,
        .hrtf = shared_hrtf_hold(plan->hrtf),
        .renderer = renderer_of(plan, settings, rate_hz),
        .input_count = plan->layout.count,
        .reflection_frames = plan->reflection_frames,
        .has_bank = plan->hrtf && plan->hrtf->bank && !plan->parametric,
        .plain = plan->plain,
        .compares = plan->compares,
        .is_rendered = plan->is_rendered,
        .absorbs = plan->hrtf && !plan->parametric && settings_on(settings, KEY_AIR_ABSORPTION),
        .splits =
            !plan->plain && (!plan->parametric || settings_on(settings, KEY_PARAMETRIC_SPLIT)),
    };
    const int result =
        plan->is_ambience
            ? ambience_voice_create(&voice->ambience, &plan->ambience, settings,
                                    plan->plain ? NULL : &voice->renderer, rate_hz, error)
            : add_channels(voice, plan, settings, error);
    if (result < 0)
        destroy(&voice->parcel);
    else
        *created = voice;
    return result;
}
