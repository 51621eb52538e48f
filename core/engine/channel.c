/* The audio side of one channel of a voice: into its lines, and from them to the ears and the room.
 */
#include "engine/voice.h"

static struct vec3 direction_in(struct channel *channel, const struct view *view)
{
    if (view->spread != channel->direction_spread)
        channel->direction =
            speaker_direction(&channel->speaker, channel->direction_spread = view->spread, 0);
    return basis_apply(&view->facing, channel->direction);
}

static void aim_sources(const struct voice *voice, struct channel *channel, const struct view *view)
{
    const struct vec3 direction = direction_in(channel, view);
    const float gain = channel->speaker.gain;
    for (unsigned i = 0; i < channel->source_count; i++) {
        struct aim aim = {direction,         view->distance_m,       view->nearby_m,
                          gain * view->gain, gain * room_gain(view), view->delay_frames};
        if (channel->spread)
            channel->spread->kind->aim(channel->spread, view, i, &aim);
        if (channel->speaker.route == ROUTE_ROOM)
            aim.gain = 0;
        source_aim(&channel->sources[i], &voice->renderer, &aim);
    }
}

static void aim_channel(const struct voice *voice, struct channel *channel, const struct view *view)
{
    channel->from = channel->to;
    channel->to.delay_frames = RENDERER_LATENCY + view->delay_frames;
    if (channel->feeds_room) {
        aim_sources(voice, channel, view);
        return;
    }
    const float level = plain_gain(voice, view);
    for (int ear = 0; ear < EARS; ear++)
        channel->to.ears[ear] = level * channel->speaker.downmix[ear];
}

/* Aims a channel at the end of one of this tick's segments, unless it is. */
static void aim_at_segment(const struct voice *voice, struct channel *channel, uint64_t tick_start,
                           unsigned segment)
{
    const unsigned start = segment ? voice->segment_ends[segment - 1] : 0,
                   end = voice->segment_ends[segment];
    if (channel->aimed_at == tick_start + end)
        return;
    if (channel->aimed_at != tick_start + start)
        aim_channel(voice, channel, &voice->views[segment]);
    if (voice->moving)
        aim_channel(voice, channel, &voice->views[segment + 1]);
    channel->aimed_at = tick_start + end;
}

static void read_plain(const struct channel *channel, const struct segment *segment, float *out)
{
    segment_read(segment, &channel->line, channel->from.delay_frames, channel->to.delay_frames,
                 out);
}

static void add_to_ears(const struct channel *channel, const struct segment *segment,
                        float ears[EARS][TICK_FRAMES])
{
    float samples[SLICE_CAPACITY] VECTOR_ALIGNED;
    read_plain(channel, segment, samples);
    for (int ear = 0; ear < EARS; ear++)
        dsp->scale_add(ears[ear] + slice_phase(segment->slice), samples,
                       segment_ramp(segment, channel->from.ears[ear], channel->to.ears[ear]),
                       segment->slice.frames);
}

static void render_segment(const struct voice *voice, struct channel *channel,
                           const struct segment *segment, struct mix *mix)
{
    const struct buses buses = {&mix->out, voice->hrtf ? voice->hrtf->speakers : NULL};
    for (unsigned i = 0; i < channel->source_count; i++)
        source_render(&channel->sources[i], &voice->renderer, segment, buses);
    if (!channel->feeds_room) {
        add_to_ears(channel, segment, voice->is_rendered ? mix->rendered : mix->out.ears);
        mix->has_rendered |= voice->is_rendered;
    } else if (voice->propagation.ring &&
               (room_is_on(&mix->room.state) || voice->reflection_frames)) {
        read_plain(channel, segment, delay_line_tip(&channel->heard, segment->slice));
        delay_line_seal(&channel->heard, segment->slice);
    }
}

static void render_segments(const struct voice *voice, struct channel *channel, struct mix *mix,
                            struct slice slice)
{
    const unsigned first = slice_phase(slice), last = first + slice.frames;
    const uint64_t tick_start = slice.start - first;
    for (unsigned i = 0, start = 0; i < voice->segment_count && start < last;
         start = voice->segment_ends[i++]) {
        const unsigned end = voice->segment_ends[i];
        if (end <= first)
            continue;
        aim_at_segment(voice, channel, tick_start, i);
        const unsigned from = start > first ? start : first, to = end < last ? end : last;
        render_segment(
            voice, channel,
            &(struct segment){
                {tick_start + from, to - from}, from - start, end - start, voice->moving},
            mix);
    }
}

static void plan_send(const struct voice *voice, struct channel *channel, const struct mix *mix,
                      struct slice slice)
{
    const struct view *view = &voice->views[voice->segment_count];
    const struct basis turned = head_basis(mix->head, 1, voice->to.tracking);
    const struct send_aim aim = {&turned,
                                 direction_in(channel, view),
                                 view->distance_m,
                                 channel->speaker.gain * room_gain(view),
                                 voice->moving,
                                 voice->renderer.rate_hz,
                                 voice->propagation.ring ? 0 : RENDERER_LATENCY,
                                 voice->reflection_frames};
    send_plan(&channel->send, &mix->room.state, &aim, slice);
}

static void feed_room(const struct voice *voice, struct channel *channel, struct mix *mix,
                      struct slice slice)
{
    if (send_is_due(&channel->send, &mix->room.state, voice->moving, slice))
        plan_send(voice, channel, mix, slice);
    const bool reflects = voice->hrtf && channel->send.fan_count > 0;
    if (reflects)
        shared_hrtf_ring(voice->hrtf, &mix->ringing);
    send_render(&channel->send, voice->propagation.ring ? &channel->heard : &channel->line,
                &mix->room, reflects ? &voice->hrtf->reflections : NULL, slice);
}

static void fill_lines(const struct voice *voice, struct channel *channel, const float *in,
                       struct slice slice)
{
    static const float zeros[TICK_FRAMES];
    for (unsigned i = 0; voice->propagation.ring && i <= channel->line_count; i++)
        delay_line_grow(i ? &channel->lines[i - 1] : &channel->line, slice,
                        (uint32_t)voice->longest_delay_frames + 1);
    float *tip = delay_line_tip(&channel->line, slice);
    in = in ? in : zeros;
    if (voice->air_pole > 0 && !channel->speaker.is_lfe) {
        channel->air_output =
            dsp->one_pole(tip, in, voice->air_pole, channel->air_output, slice.frames);
    } else {
        memcpy(tip, in, slice.frames * sizeof *in);
        channel->air_output = in[slice.frames - 1];
    }
    if (channel->speaker.is_lfe)
        biquad_run(channel->low_pass, COUNT_OF(channel->low_pass), tip, slice.frames);
    delay_line_seal(&channel->line, slice);
    if (channel->spread)
        channel->spread->kind->run(channel->spread, tip, channel->lines, slice);
}

void channel_sleep(struct voice *voice, struct channel *channel)
{
    channel->awake = false;
    channel->awake_until = 0;
    channel->air_output = 0;
    voice->awake_count--;
    biquad_clear(channel->low_pass, COUNT_OF(channel->low_pass));
    for (unsigned i = 0; i < channel->source_count; i++)
        source_clear(&channel->sources[i]);
    if (channel->spread)
        channel->spread->kind->clear(channel->spread);
}

static void wake(struct voice *voice, struct channel *channel, const struct mix *mix,
                 struct slice slice)
{
    send_start(&channel->send, room_is_on(&mix->room.state));
    channel->awake = true;
    voice->awake_count++;
    delay_line_start(&channel->line, slice);
    if (channel->heard.samples)
        delay_line_start(&channel->heard, slice);
    for (unsigned i = 0; i < channel->line_count; i++)
        delay_line_start(&channel->lines[i], slice);
}

/* The time of sleep is counted in whole ticks, so that the host's blocks do not move it. */
static void keep_awake(const struct voice *voice, struct channel *channel, struct slice slice)
{
    const uint64_t ticks =
        (voice->tail_frames + (uint64_t)voice->sent_delay_frames) / TICK_FRAMES + 3;
    const uint64_t until = (slice.start / TICK_FRAMES + ticks) * TICK_FRAMES;
    if (until > channel->awake_until)
        channel->awake_until = until;
}

void channel_render(struct voice *voice, struct channel *channel, const float *in, struct mix *mix,
                    struct slice slice)
{
    if (!channel->awake)
        wake(voice, channel, mix, slice);
    if (in)
        keep_awake(voice, channel, slice);
    fill_lines(voice, channel, in, slice);
    if (!voice->planned)
        voice_plan_tick(voice, mix->head);
    if (voice->has_bank)
        shared_hrtf_ring(voice->hrtf, &mix->ringing);
    render_segments(voice, channel, mix, slice);
    /* A send goes on after the room has gone, until its own ramps are down. */
    if (channel->feeds_room &&
        (room_is_on(&mix->room.state) || (voice->reflection_frames && channel->send.fan_count)))
        feed_room(voice, channel, mix, slice);
    if (slice.start + slice.frames >= channel->awake_until)
        channel_sleep(voice, channel);
}
