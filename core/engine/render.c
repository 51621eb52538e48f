/* The audio side of the engine: streams -> mix -> room -> correction, tone -> headroom, limiter. */
#include "dsp/fpu.h"
#include "engine/engine.h"

#define ROOM_STEP_SHARE 0.25f /* a room's gains are small, so they glide in smaller steps */
#define LEAST_TAIL_SHARE 0.5f /* that an ambience makes up for */

static struct voice *voice_of(struct parcel *parcel)
{
    return (struct voice *)parcel;
}

static bool voice_sounding(const struct parcel *parcel)
{
    return parcel && ((const struct voice *)parcel)->awake_count > 0;
}

static bool stream_sounding(const otolith_stream *stream)
{
    return voice_sounding(stream->voices.current) || voice_sounding(stream->voices.old);
}

static void note_peak(otolith_stream *stream, unsigned channel, float peak)
{
    if (peak > atomic_load_explicit(&stream->peaks[channel], memory_order_relaxed))
        atomic_store_explicit(&stream->peaks[channel], peak, memory_order_relaxed);
}

/* A muted stream ducks nothing. */
static void take_duck(otolith_stream *stream)
{
    const bool muted = stream->orders[stream->mailbox.reading].pose.gain == 0;
    stream->duck.depth_db =
        muted ? 0 : atomic_load_explicit(&stream->numbers[KEY_DUCK], memory_order_relaxed);
}

static void start_stream(otolith_engine *engine, otolith_stream *stream)
{
    mailbox_fetch(&stream->mailbox);
    stream->path = parcel_take(&stream->offered_path);
    motion_start(&stream->motion, engine->rate_hz, &stream->orders[stream->mailbox.reading],
                 (struct path *)stream->path);
    crossfade_tick(&stream->voices, false, false, &engine->trash);
    voice_start(voice_of(stream->voices.current), &stream->motion.to, &engine->head, NULL);
    take_duck(stream);
    duck_start(&stream->duck, &engine->ducking);
    voice_of(stream->voices.current)->output = stream->duck.gain;
    if (stream->ambience)
        engine->playing_ambiences = stream->ambience->bus;
}

/* New streams join at once, not at the next tick, so that none of their sound is lost. */
static void admit_streams(otolith_engine *engine)
{
    struct parcel *arrival = parcel_take(&engine->arrivals.top);
    otolith_stream **end = &engine->playing;
    while (arrival && *end)
        end = &(*end)->next_playing;
    for (; arrival; arrival = arrival->next) { /* newest first, so each goes before the last */
        otolith_stream *stream = (otolith_stream *)arrival;
        start_stream(engine, stream);
        stream->next_playing = *end;
        *end = stream;
    }
}

static void take_orders(otolith_engine *engine, otolith_stream *stream)
{
    struct parcel *path = parcel_take(&stream->offered_path);
    if (mailbox_fetch(&stream->mailbox) || path) {
        motion_steer(&stream->motion, &stream->orders[stream->mailbox.reading],
                     (struct path *)(path ? path : stream->path));
        take_duck(stream);
    }
    if (path) {
        parcel_push(&engine->trash, stream->path);
        stream->path = path;
    }
}

static void tick_motion(otolith_engine *engine, otolith_stream *stream)
{
    struct crossfade *voices = &stream->voices;
    take_orders(engine, stream);
    if (crossfade_busy(voices) && crossfade_tick(voices, voice_sounding(voices->current),
                                                 voice_sounding(voices->old), &engine->trash)) {
        const struct voice *old = voice_of(voices->old);
        voice_start(voice_of(voices->current), &stream->motion.to, &engine->head, old);
    }
    if (voices->old && voices->input.from < 1)
        voices->hold_ticks = (unsigned)(voice_of(voices->old)->sent_delay_frames / TICK_FRAMES) + 1;
    motion_tick(&stream->motion);
}

static void tick_voices(otolith_engine *engine, otolith_stream *stream)
{
    const struct crossfade *voices = &stream->voices;
    struct voice *voice = voice_of(voices->current);
    if (duck_busy(&stream->duck, &engine->ducking))
        duck_tick(&stream->duck, &engine->ducking);
    const struct fader ducked = stream->duck.gain, leaving = voices->old_output;
    voice_tick(voice, &stream->motion, &engine->head, ducked);
    if (voices->old)
        voice_tick(voice_of(voices->old), &stream->motion, &engine->head,
                   (struct fader){leaving.from * ducked.from, leaving.to * ducked.to});
    if (stream->ambience && ambience_due(stream->ambience, engine->now)) {
        const struct ambience_aim aim = voice_ambience_aim(voice, &engine->head);
        note_peak(stream, 0, ambience_play(stream->ambience, voice->ambience, &aim));
    }
}

/* With no sound about, a level has no need to glide. */
static void tick_level(const otolith_engine *engine, struct level *level, float step)
{
    const float gain = otolith_engine_sounding(engine) ? level->fader.to : level->target;
    level->fader = fader_towards(gain, level->target, step);
}

static void tick_room(otolith_engine *engine, struct room *room)
{
    if (!room)
        return;
    const float target = atomic_load_explicit(&room->gain, memory_order_relaxed);
    room->level = fader_towards(room_sounding(room) ? room->level.to : target, target,
                                ROOM_STEP_SHARE * engine->level_step);
    engine->mix.room.state.has_file |= room->from_file;
    engine->mix.room.state.has_tail |= !room->from_file && room->convolver;
}

static void tick_scene(otolith_engine *engine)
{
    if (mailbox_fetch(&engine->mailbox)) {
        const struct scene_order *order = &engine->orders[engine->mailbox.reading];
        head_turn(&engine->head, order->head);
        engine->master.target = order->master_gain;
        engine->early.target = order->early_gain;
        engine->is_mono = order->is_mono;
        engine->tone.target = order->tone;
        engine->mix.room.state.size_m = order->room_size_m;
        engine->ambience_send = (float)M_SQRT2 / fmaxf(order->tail_share, LEAST_TAIL_SHARE);
    }
    head_tick(&engine->head);

    tick_level(engine, &engine->master, engine->level_step);
    tick_level(engine, &engine->early, ROOM_STEP_SHARE * engine->level_step);
    tick_level(engine, &engine->volumes[LEFT], engine->level_step);
    tick_level(engine, &engine->volumes[RIGHT], engine->level_step);
    tone_tick(&engine->tone, otolith_engine_sounding(engine));

    struct crossfade *rooms = &engine->rooms, *equalisers = &engine->equalisers;
    if (crossfade_busy(rooms))
        crossfade_tick(rooms, otolith_engine_sounding(engine),
                       room_sounding((struct room *)rooms->old), &engine->trash);
    if (crossfade_busy(equalisers))
        crossfade_tick(equalisers, otolith_engine_sounding(engine),
                       equaliser_sounding((struct equaliser *)equalisers->old), &engine->trash);
    engine->mix.room.state.early_gain = engine->early.fader.to;
    engine->mix.room.state.has_file = engine->mix.room.state.has_tail = false;
    tick_room(engine, (struct room *)rooms->current);
    tick_room(engine, (struct room *)rooms->old);
    /* The sends stop dead when the last room has gone, and the next must not hear that ring. */
    if (!engine->mix.room.state.has_tail)
        diffuser_clear(&engine->mix.room.diffuser);
}

static void tick_headroom(otolith_engine *engine)
{
    struct headroom *headroom = &engine->headroom;
    headroom_tick(headroom, limiter_take_peak(&engine->limiter) / LIMITER_CEILING);
    atomic_store_explicit(&engine->headroom_db, headroom->depth_db, memory_order_relaxed);
    atomic_store_explicit(&engine->limited_db, headroom->limited_db, memory_order_relaxed);
}

static void tick(otolith_engine *engine)
{
    tick_scene(engine);
    tick_headroom(engine);
    ducking_tick(&engine->ducking);
    if (engine->playing_ambiences)
        ambience_bus_tick(engine->playing_ambiences, engine->now);
    for (otolith_stream **link = &engine->playing, *stream; (stream = *link);) {
        if (atomic_load_explicit(&stream->closing, memory_order_acquire) &&
            !stream_sounding(stream)) {
            *link = stream->next_playing;
            parcel_push(&engine->trash, &stream->parcel);
        } else {
            tick_motion(engine, stream);
            tick_voices(engine, stream);
            link = &stream->next_playing;
        }
    }
}

/* Input was often written by another core, and many streams defeat the CPU's own prefetching. */
static inline __attribute__((always_inline)) void prefetch_input(const otolith_stream *stream,
                                                                 size_t offset)
{
    for (unsigned c = 0; stream && c < stream->layout.count; c++)
        if (stream->planes[c])
            prefetch(stream->planes[c] + offset, SLICE_CAPACITY);
}

/* `offset` is where the slice starts in the buffers that were fed. Says whether it sounds. */
static bool render_stream(otolith_engine *engine, otolith_stream *stream, size_t offset,
                          struct slice slice)
{
    float samples[MOST_CHANNELS][TICK_FRAMES] VECTOR_ALIGNED;
    const float *in[MOST_CHANNELS];
    bool sounding = stream_sounding(stream);
    for (unsigned c = 0; c < stream->layout.count; c++) {
        const float peak = stream->planes[c]
                               ? dsp->admit(samples[c], stream->planes[c] + offset, slice.frames)
                               : 0;
        in[c] = peak > 0 ? samples[c] : NULL;
        sounding |= peak > 0;
        note_peak(stream, c, peak);
    }
    if (!sounding)
        return false;
    if (stream->duck.depth_db > 0)
        duck_listen(&stream->duck, in, stream->layout.count, slice.frames);
    prefetch_input(stream->next_playing ? stream->next_playing : engine->playing,
                   stream->next_playing ? offset : offset + slice.frames);
    const struct crossfade *voices = &stream->voices;
    voice_render(voice_of(voices->current), in, voices->input, &engine->mix, slice);
    if (voices->old)
        voice_render(voice_of(voices->old), in, fader_rest(voices->input), &engine->mix, slice);
    return true;
}

/* An ambience is noise already, so reflections would add nothing that could be told from the tail.
 * Each ear's sound feeds the tail from its own side, and makes up their power. */
static void run_ambiences(otolith_engine *engine, float *const ears[EARS], struct slice slice)
{
    struct room_buses *room = &engine->mix.room;
    float sends[EARS][TICK_FRAMES] VECTOR_ALIGNED = {0};
    ambience_bus_run(engine->playing_ambiences, ears, (float *const[]){sends[LEFT], sends[RIGHT]},
                     slice);
    for (unsigned side = 0; side < EARS; side++) {
        if (room->state.has_file)
            dsp->scale_add(room->sides[side], sends[side], ramp_steady(1), slice.frames);
        if (room->state.has_tail)
            diffuser_add(&room->diffuser, BUS_SIDE_LEFT + side, sends[side],
                         ramp_steady(engine->ambience_send), slice);
    }
}

static bool run_rooms(const struct crossfade *rooms, struct room_buses *buses,
                      float *const ears[EARS], struct slice slice)
{
    float diffused[TICK_FRAMES] VECTOR_ALIGNED;
    const float *const sides[EARS] = {buses->sides[LEFT], buses->sides[RIGHT]};
    const bool diffusing = diffuser_run(&buses->diffuser, diffused, slice);
    room_run((struct room *)rooms->current, sides, diffused, rooms->input, (struct fader){1, 1},
             ears, slice);
    if (rooms->old)
        room_run((struct room *)rooms->old, sides, diffused, fader_rest(rooms->input),
                 rooms->old_output, ears, slice);
    for (int side = 0; buses->state.has_file && side < EARS; side++)
        silence(buses->sides[side], slice.frames);
    return diffusing || room_sounding((struct room *)rooms->current) ||
           room_sounding((struct room *)rooms->old);
}

static bool run_equalisers(const struct crossfade *equalisers, const float *const in[EARS],
                           float *const out[EARS], struct slice slice)
{
    struct equaliser *current = (struct equaliser *)equalisers->current,
                     *last = (struct equaliser *)equalisers->old;
    equaliser_run(current, in, fader_ramp(equalisers->input, slice), out, slice);
    if (last) {
        float old[EARS][TICK_FRAMES] VECTOR_ALIGNED = {0};
        equaliser_run(last, in, fader_ramp(fader_rest(equalisers->input), slice),
                      (float *const[]){old[LEFT], old[RIGHT]}, slice);
        for (int ear = 0; ear < EARS; ear++)
            dsp->scale_add(out[ear], old[ear], fader_ramp(equalisers->old_output, slice),
                           slice.frames);
    }
    return equaliser_sounding(current) || equaliser_sounding(last);
}

/* All sound passes here. */
static void run_output(otolith_engine *engine, float *const ears[EARS], float *const out[EARS],
                       struct slice slice)
{
    struct mix *mix = &engine->mix;
    for (int ear = 0; mix->has_rendered && ear < EARS; ear++) {
        float *rendered = mix->rendered[ear] + slice_phase(slice);
        dsp->scale_add(ears[ear], rendered, ramp_steady(1), slice.frames);
        silence(rendered, slice.frames);
    }
    mix->has_rendered = false;
    for (unsigned i = 0; engine->is_mono && i < slice.frames; i++)
        ears[LEFT][i] = ears[RIGHT][i] = (ears[LEFT][i] + ears[RIGHT][i]) / 2;
    for (int ear = 0; ear < EARS; ear++) {
        const struct fader volume = engine->volumes[ear].fader, headroom = engine->headroom.gain;
        const struct fader both = {volume.from * headroom.from, volume.to * headroom.to};
        dsp->scale(ears[ear], ears[ear], fader_ramp(both, slice), slice.frames);
    }
    limiter_run(&engine->limiter, (const float *const *)ears, out, slice.frames);
}

/* Takes the mix to the output, and says whether anything on the way is sounding. */
static bool finish_mix(otolith_engine *engine, float *const out[EARS], struct slice slice)
{
    struct mix *mix = &engine->mix;
    const unsigned phase = slice_phase(slice);
    float *const ears[EARS] = {mix->out.ears[LEFT] + phase, mix->out.ears[RIGHT] + phase};
    bool sounding = shared_hrtfs_run(&mix->ringing, &mix->out, slice, &engine->trash);
    ear_bus_finish(&mix->out);
    if (engine->playing_ambiences && ambience_bus_sounding(engine->playing_ambiences)) {
        run_ambiences(engine, ears, slice);
        sounding = true;
    }
    sounding |= run_rooms(&engine->rooms, &mix->room, ears, slice);

    float samples[EARS][SLICE_CAPACITY] VECTOR_ALIGNED, *const finished[EARS] = {samples[LEFT],
                                                                                 samples[RIGHT]};
    for (int ear = 0; ear < EARS; ear++) {
        dsp->scale(ears[ear], ears[ear], fader_ramp(engine->master.fader, slice), slice.frames);
        silence(finished[ear], slice.frames);
    }
    sounding |= run_equalisers(&engine->equalisers, (const float *const *)ears, finished, slice);
    sounding |= tone_run(&engine->tone, finished, slice);
    run_output(engine, finished, out, slice);
    for (int ear = 0; ear < EARS; ear++)
        silence(ears[ear], slice.frames);
    return sounding;
}

/* Whether everything after the streams holds nothing but zeros, and so can be left alone. */
static bool mix_asleep(const otolith_engine *engine)
{
    const struct room *room = (const struct room *)engine->rooms.current;
    return !otolith_engine_sounding(engine) && !engine->mix.ringing && !engine->rooms.old &&
           !engine->equalisers.old && (!room->convolver || convolver_asleep(room->convolver)) &&
           equaliser_asleep((const struct equaliser *)engine->equalisers.current) &&
           engine->limiter.unsettled == 0 &&
           !(engine->playing_ambiences && ambience_bus_sounding(engine->playing_ambiences));
}

static void render_slice(otolith_engine *engine, size_t offset, float *const out[EARS],
                         struct slice slice)
{
    bool sounding = false;
    for (otolith_stream *stream = engine->playing; stream; stream = stream->next_playing)
        sounding |= render_stream(engine, stream, offset, slice);
    if (!sounding && mix_asleep(engine)) {
        silence(out[LEFT], slice.frames);
        silence(out[RIGHT], slice.frames);
    } else if (finish_mix(engine, out, slice) || sounding) {
        engine->sounding_until = slice.start - slice_phase(slice) + TICK_FRAMES +
                                 round_up(engine->limiter.ahead_frames, TICK_FRAMES);
    }
}

void otolith_engine_render(otolith_engine *engine, float *left, float *right, size_t frames)
{
    const uint64_t host_mode = fpu_enter();
    admit_streams(engine);
    for (size_t done = 0; done < frames;) {
        const unsigned phase = (unsigned)(engine->now % TICK_FRAMES);
        const struct slice slice = {engine->now,
                                    (unsigned)min_size(frames - done, TICK_FRAMES - phase)};
        if (phase == 0)
            tick(engine);
        render_slice(engine, done, (float *const[]){left + done, right + done}, slice);
        engine->now += slice.frames;
        done += slice.frames;
    }
    for (otolith_stream *stream = engine->playing; stream; stream = stream->next_playing)
        otolith_stream_feed(stream, NULL);
    fpu_leave(host_mode);
}

void engine_set_volume(otolith_engine *engine, const float gains[EARS])
{
    for (int ear = 0; ear < EARS; ear++)
        engine->volumes[ear].target = gains[ear];
}

void otolith_stream_feed(otolith_stream *stream, const float *const *planes)
{
    for (unsigned c = 0; c < stream->layout.count; c++)
        stream->planes[c] = planes ? planes[c] : NULL;
}

bool otolith_engine_sounding(const otolith_engine *engine)
{
    return engine->now < engine->sounding_until;
}

static void clear_room(struct parcel *parcel)
{
    if (parcel && ((struct room *)parcel)->convolver)
        convolver_clear(((struct room *)parcel)->convolver);
}

void otolith_engine_reset(otolith_engine *engine)
{
    for (otolith_stream *stream = engine->playing; stream; stream = stream->next_playing) {
        voice_clear(voice_of(stream->voices.current));
        if (stream->voices.old)
            voice_clear(voice_of(stream->voices.old));
    }
    shared_hrtfs_clear(engine->mix.ringing);
    diffuser_clear(&engine->mix.room.diffuser);
    if (engine->playing_ambiences)
        ambience_bus_clear(engine->playing_ambiences);
    clear_room(engine->rooms.current);
    clear_room(engine->rooms.old);
    equaliser_clear((struct equaliser *)engine->equalisers.current);
    equaliser_clear((struct equaliser *)engine->equalisers.old);
    tone_clear(&engine->tone);
    headroom_clear(&engine->headroom);
    limiter_clear(&engine->limiter);
    engine->sounding_until = 0;
}
