/* The audio side of a voice. */
#include "engine/voice.h"

#include "spatial/segment.h"

#define MOST_PIECE_DEG 1.5

static void follow_air(struct voice *voice, double distance_m)
{
    if (voice->absorbs && distance_m != voice->air_distance_m) {
        voice->air_distance_m = distance_m;
        voice->air_pole = air_pole(distance_m, voice->renderer.rate_hz);
    }
}

void voice_start(struct voice *voice, const struct pose *pose, const struct head *head)
{
    voice->from = voice->to = *pose;
    if (voice->propagation.ring)
        voice->delay_to = propagation_start(&voice->propagation, pose->place).delay_frames;
    voice->sent_delay_frames = voice->delay_from = voice->delay_to;
    voice->output = (struct fader){1, 1};
    voice->moving = head->moving;
    follow_air(voice, pose->place.distance_m);
}

void voice_tick(struct voice *voice, const struct motion *motion, const struct head *head,
                struct fader output)
{
    voice->last_view_holds = voice->planned || (voice->last_view_holds && !voice->moving);
    voice->planned = false;
    if (voice->moving || motion->moving) {
        voice->from = voice->to;
        voice->delay_from = voice->delay_to;
        voice->to = motion->to;
        follow_air(voice, motion->to.place.distance_m);
    }
    voice->output = output;
    voice->moving = motion->moving || output.from != output.to || (head->moving && !voice->plain);

    if (voice->propagation.ring) {
        const struct arrival heard = propagation_tick(&voice->propagation, motion->to.place);
        voice->to.place = heard.place;
        voice->delay_to = heard.delay_frames;
        voice->sent_delay_frames = propagation_newest_delay(&voice->propagation);
        voice->moving |=
            voice->delay_from != voice->delay_to || !polar_equal(voice->from.place, heard.place);
    }
}

static struct view view_at(const struct voice *voice, const struct head *head, double share)
{
    const struct pose pose = share == 1 ? voice->to : pose_lerp(&voice->from, &voice->to, share);
    const struct basis turned = head_basis(head, share, pose.tracking);
    const struct basis facing = basis_facing(pose.place.azimuth_rad, pose.place.elevation_rad);
    return (struct view){
        {basis_undo(&turned, facing.front), basis_undo(&turned, facing.left),
         basis_undo(&turned, facing.up)},
        lerp(voice->delay_from, voice->delay_to, share),
        (float)pose.place.distance_m,
        (float)pose.nearby_m,
        (float)pose.spread,
        (float)(pose.gain * lerp(voice->output.from, voice->output.to, share)),
        (float)pose.room_send,
    };
}

static struct polar heard_place(const void *context, double frame)
{
    const struct voice *voice = context;
    return polar_lerp(voice->from.place, voice->to.place, frame / TICK_FRAMES);
}

/* Cuts the tick into Platt's segments, and returns how many there are. A very fast turn, of the
 * source or the head, is cut finer: an ear's delay would bend so sharply as to tick. */
static unsigned split_tick(const struct voice *voice, const struct head *head,
                           double ends[MOST_PIECES])
{
    const struct polar from = voice->from.place, to = voice->to.place;
    double turn_rad = fabs(wrap_rad(to.azimuth_rad - from.azimuth_rad)) +
                      fabs(to.elevation_rad - from.elevation_rad) +
                      head->turn_rad * voice->to.tracking;
    if (turn_rad < radians(MOST_PIECE_DEG) && segment_keeps_distance(from, to))
        return 1;
    unsigned depth = SPLIT_DEPTH, count = 0;
    for (; depth > 1 && turn_rad >= radians(MOST_PIECE_DEG); depth--)
        turn_rad /= 2;
    const unsigned length = TICK_FRAMES / MOST_PIECES << depth;
    for (unsigned start = 0; start < TICK_FRAMES; start += length)
        count += (unsigned)segment_split((struct trajectory){heard_place, voice}, start,
                                         start + length, depth, ends + count);
    return count;
}

/* Finds the view at the end of each of the tick's pieces. */
static void plan_tick(struct voice *voice, const struct head *head)
{
    voice->planned = true;
    voice->views[0] =
        voice->last_view_holds ? voice->views[voice->piece_count] : view_at(voice, head, 0);
    double ends[MOST_PIECES];
    ends[0] = TICK_FRAMES;
    voice->piece_count = voice->moving && voice->splits ? split_tick(voice, head, ends) : 1;
    for (unsigned i = 0; i < voice->piece_count; i++) {
        voice->piece_ends[i] = (unsigned char)ends[i];
        voice->views[i + 1] =
            voice->moving ? view_at(voice, head, ends[i] / TICK_FRAMES) : voice->views[0];
    }
}

/* The room falls off more slowly than the direct sound, so their ratio tells the distance. */
static float room_gain(const struct view *view)
{
    return view->gain * view->room_send * sqrtf(distance_gain(view->distance_m, view->nearby_m));
}

static void follow_spread(struct part *part, float spread)
{
    if (spread == part->spread)
        return;
    part->spread = spread;
    part->direction = speaker_direction(&part->speaker, spread, 0);
    for (unsigned i = 0; !part->shape && i < part->emitter_count; i++)
        part->emitters[i].place =
            speaker_direction(&part->speaker, spread, part->emitters[i].azimuth_offset_rad);
}

static void aim_emitters(const struct voice *voice, struct part *part, const struct view *view)
{
    const float gain = part->shape ? part->shape->gain : part->speaker.gain;
    struct aim aim = {{0},
                      view->distance_m,
                      view->nearby_m,
                      gain * view->gain,
                      gain * room_gain(view),
                      view->delay_frames};
    for (struct emitter *e = part->emitters; e < part->emitters + part->emitter_count; e++) {
        struct vec3 direction = e->place;
        if (part->shape) {
            direction.x += view->distance_m;
            aim.distance_m = vec3_length(direction);
            aim.delay_frames = view->delay_frames + e->scatter_frames;
            direction = vec3_unit(direction);
        }
        aim.direction = basis_apply(&view->facing, direction);
        source_aim(&e->source, &voice->renderer, &aim);
    }
}

static void aim_part(const struct voice *voice, struct part *part, const struct view *view)
{
    part->from = part->to;
    part->to.delay_frames = RENDERER_LATENCY + view->delay_frames;
    if (part->emitter_count == 0) {
        const float level =
            voice->plain ? voice->plain_gain : distance_gain(view->distance_m, view->nearby_m);
        for (int ear = 0; ear < EARS; ear++)
            part->to.ears[ear] = view->gain * level * part->speaker.downmix[ear];
        return;
    }
    follow_spread(part, view->spread);
    aim_emitters(voice, part, view);

    /* A stereo pair's loudspeakers each feed one side alone of a true-stereo room. */
    const float leftness = (float)clamp(0.5 + basis_apply(&view->facing, part->direction).y, 0, 1);
    const float send = part->speaker.gain * room_gain(view);
    part->to.sends[LEFT] = send * leftness;
    part->to.sends[RIGHT] = send * (1 - leftness);
}

/* Aims a part at the end of one of this tick's pieces, unless it is. */
static void aim_at_piece(const struct voice *voice, struct part *part, uint64_t tick_start,
                         unsigned piece)
{
    const unsigned start = piece ? voice->piece_ends[piece - 1] : 0, end = voice->piece_ends[piece];
    if (part->aimed_at == tick_start + end)
        return;
    if (part->aimed_at != tick_start + start)
        aim_part(voice, part, &voice->views[piece]);
    if (voice->moving)
        aim_part(voice, part, &voice->views[piece + 1]);
    part->aimed_at = tick_start + end;
}

static void add_plain(const struct part *part, const struct span *span, const float from[EARS],
                      const float to[EARS], float buses[EARS][TICK_FRAMES])
{
    float samples[SLICE_CAPACITY] VECTOR_ALIGNED;
    span_read(span, &part->line, part->from.delay_frames, part->to.delay_frames, samples);
    for (int ear = 0; ear < EARS; ear++)
        dsp->scale_add(buses[ear] + slice_phase(span->slice), samples,
                       span_ramp(span, from[ear], to[ear]), span->slice.frames);
}

static void render_span(const struct voice *voice, struct part *part, const struct span *span,
                        struct mix *mix)
{
    const struct buses buses = {&mix->out, voice->listener ? voice->listener->speakers : NULL};
    for (unsigned i = 0; i < part->emitter_count; i++)
        source_render(&part->emitters[i].source, &voice->renderer, span, buses);
    if (part->emitter_count == 0)
        add_plain(part, span, part->from.ears, part->to.ears, mix->out.ears);
    else if (mix->has_room)
        add_plain(part, span, part->from.sends, part->to.sends, mix->sends);
}

static void render_pieces(const struct voice *voice, struct part *part, struct mix *mix,
                          struct slice slice)
{
    const unsigned first = slice_phase(slice), last = first + slice.frames;
    const uint64_t tick_start = slice.start - first;
    for (unsigned i = 0, start = 0; i < voice->piece_count && start < last;
         start = voice->piece_ends[i++]) {
        const unsigned end = voice->piece_ends[i];
        if (end <= first)
            continue;
        aim_at_piece(voice, part, tick_start, i);
        const unsigned from = start > first ? start : first, to = end < last ? end : last;
        render_span(voice, part,
                    &(struct span){
                        {tick_start + from, to - from}, from - start, end - start, voice->moving},
                    mix);
    }
}

/* Fills the lines of a wide part's copies, or of a shape's groups. */
static void spread_out(struct part *part, const float *in, struct slice slice)
{
    float samples[CONVOLVER_MOST_PORTS][TICK_FRAMES] VECTOR_ALIGNED, *out[CONVOLVER_MOST_PORTS];
    if (part->widener) {
        for (unsigned i = 0; i < part->line_count; i++)
            silence(out[i] = samples[i], slice.frames);
        convolver_run(part->widener, &in, out, slice);
    }
    for (unsigned i = 0; i < part->line_count; i++) {
        if (OTOLITH_SHAPES && part->shape)
            shape_run(part->shape, i, in, samples[0], slice);
        delay_line_write(&part->lines[i], slice, samples[part->shape ? 0 : i]);
    }
}

/* Returns the part's input, in `scratch` if it had to be mixed or faded, or NULL for silence. */
static const float *gather(const struct voice *voice, const struct part *part,
                           const float *const *in, struct fader input, struct slice slice,
                           float *scratch)
{
    if (part->channel != ALL_CHANNELS && (!in[part->channel] || (input.from == 1 && input.to == 1)))
        return in[part->channel];
    const struct ramp share = fader_ramp(input, slice);
    bool heard = false;
    silence(scratch, slice.frames);
    for (unsigned c = 0; c < voice->layout->count && (input.from != 0 || input.to != 0); c++) {
        const bool mixed =
            part->channel == ALL_CHANNELS && voice->layout->channels[c] != OTOLITH_LFE;
        if (!in[c] || !(mixed || part->channel == (int)c))
            continue;
        const float gain = mixed ? layout_speaker(voice->layout, c).gain : 1;
        dsp->scale_add(scratch, in[c], (struct ramp){share.start * gain, share.step * gain},
                       slice.frames);
        heard = true;
    }
    return heard ? scratch : NULL;
}

/* What is heard only ever moves forwards in a line, so this tick's delays say what it must keep. */
static void grow_lines(const struct voice *voice, struct part *part)
{
    const size_t far_frames =
        (uint32_t)(voice->delay_to > voice->delay_from ? voice->delay_to : voice->delay_from) + 1;
    delay_line_grow(&part->line, far_frames);
    for (unsigned i = 0; i < part->line_count; i++)
        delay_line_grow(&part->lines[i], far_frames);
}

static void fill_lines(const struct voice *voice, struct part *part, const float *in,
                       struct slice slice)
{
    static const float zeros[TICK_FRAMES];
    float *tip = delay_line_tip(&part->line, slice);
    in = in ? in : zeros;
    if (voice->air_pole > 0 && !part->speaker.is_lfe) {
        part->air_output = dsp->one_pole(tip, in, voice->air_pole, part->air_output, slice.frames);
    } else {
        memcpy(tip, in, slice.frames * sizeof *in);
        part->air_output = in[slice.frames - 1];
    }
    if (part->speaker.is_lfe)
        biquad_run(part->low_pass, COUNT_OF(part->low_pass), tip, slice.frames);
    delay_line_seal(&part->line, slice);
    if (part->line_count)
        spread_out(part, tip, slice);
}

static void put_to_sleep(struct voice *voice, struct part *part)
{
    part->awake = false;
    part->awake_until = 0;
    part->air_output = 0;
    voice->awake_count--;
    biquad_clear(part->low_pass, COUNT_OF(part->low_pass));
    delay_line_clear(&part->line);
    for (unsigned i = 0; i < part->line_count; i++)
        delay_line_clear(&part->lines[i]);
    for (unsigned i = 0; i < part->emitter_count; i++)
        source_clear(&part->emitters[i].source);
    if (part->widener)
        convolver_clear(part->widener);
    if (OTOLITH_SHAPES && part->shape)
        shape_clear(part->shape);
}

/* The time of sleep is counted in whole ticks, so that the host's blocks do not move it. */
static void keep_awake(struct voice *voice, struct part *part, struct slice slice)
{
    const uint64_t ticks =
        (voice->tail_frames + (uint64_t)voice->sent_delay_frames) / TICK_FRAMES + 3;
    const uint64_t until = (slice.start / TICK_FRAMES + ticks) * TICK_FRAMES;
    voice->awake_count += !part->awake;
    part->awake = true;
    if (until > part->awake_until)
        part->awake_until = until;
}

void voice_render(struct voice *voice, const float *const *in, struct fader input, struct mix *mix,
                  struct slice slice)
{
    float scratch[SLICE_CAPACITY] VECTOR_ALIGNED;
    for (struct part *part = voice->parts; part < voice->parts + voice->part_count; part++) {
        const float *samples = gather(voice, part, in, input, slice, scratch);
        if (samples)
            keep_awake(voice, part, slice);
        else if (!part->awake)
            continue;
        if (voice->propagation.ring)
            grow_lines(voice, part);
        fill_lines(voice, part, samples, slice);

        if (!voice->planned)
            plan_tick(voice, mix->head);
        if (voice->listener)
            listener_ring(voice->listener, &mix->ringing);
        render_pieces(voice, part, mix, slice);
        if (slice.start + slice.frames >= part->awake_until)
            put_to_sleep(voice, part);
    }
}

struct ambience_aim voice_ambience_aim(const struct voice *voice, const struct head *head)
{
    const struct view view = view_at(voice, head, 1);
    if (voice->plain)
        return (struct ambience_aim){view.facing, view.gain * voice->plain_gain, 0, 0};
    return (struct ambience_aim){view.facing,
                                 view.gain * distance_gain(view.distance_m, view.nearby_m),
                                 room_gain(&view), voice->air_pole};
}

void voice_clear(struct voice *voice)
{
    for (struct part *part = voice->parts; part < voice->parts + voice->part_count; part++)
        if (part->awake)
            put_to_sleep(voice, part);
}
