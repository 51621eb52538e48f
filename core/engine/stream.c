/* The control side of a stream. */
#include "engine/engine.h"

#define LEAST_REACH_M 5.0

static void destroy(struct parcel *parcel)
{
    otolith_stream *stream = (otolith_stream *)parcel;
    crossfade_free(&stream->voices);
    parcel_offer(&stream->offered_path, NULL);
    parcel_destroy(stream->path);
    if (stream->ambience)
        model_free(&stream->ambience->model);
    free(stream->ambience);
    free(stream);
}

static struct motion_order order_of(const otolith_settings *s, const struct scene_state *scene,
                                    unsigned rate_hz)
{
    const double send_db = settings_number(s, KEY_ROOM_SEND);
    return (struct motion_order){
        .pose =
            {
                .place = settings_place(s),
                .spread = settings_number(s, KEY_SPREAD),
                .tracking = !settings_on(s, KEY_HEAD_LOCKED),
                .gain = settings_on(s, KEY_MUTE) ? 0 : db_to_gain(settings_number(s, KEY_GAIN)),
                .room_send = send_db > setting_table[KEY_ROOM_SEND].low ? db_to_gain(send_db) : 0,
                .nearby_m = settings_number(&scene->settings, KEY_NEARBY),
                .room_level = scene->room_gain,
                .frames_a_metre = settings_number(s, KEY_DOPPLER) * rate_hz /
                                  settings_number(&scene->settings, KEY_SPEED_OF_SOUND),
            },
        .glide_seconds = settings_number(s, KEY_GLIDE),
        .orbit_rad_a_second = radians(settings_number(s, KEY_ORBIT)),
        .loop_path = settings_on(s, KEY_PATH_LOOP),
    };
}

/* Delay lines are made for twice the farthest place so far. They never shrink, so that the delay
 * can always glide. */
static double reach_for(const otolith_stream *stream, const struct stream_state *state,
                        double distance_m)
{
    const double frames_a_metre = stream->ambience ? 0 : state->order.pose.frames_a_metre;
    const double farthest_m = fmax(distance_m, state->path_farthest_m);
    if (frames_a_metre == 0 ||
        (state->reach_frames > 0 && farthest_m * frames_a_metre <= state->reach_frames))
        return state->reach_frames;
    return frames_a_metre *
           clamp(2 * farthest_m, LEAST_REACH_M, setting_table[KEY_DISTANCE].high + 1);
}

static int plan_voice(struct change *change, otolith_stream *stream, otolith_error *error)
{
    struct stream_state *state = &stream->planned;
    otolith_settings resolved = state->settings;
    scene_resolve(change->scene, &resolved);
    const bool bypass = settings_on(&resolved, KEY_BYPASS) || stream->is_rendered ||
                        change->scene->settings.playback != PLAYBACK_BINAURAL;
    const bool compares = !bypass && settings_on(&change->scene->settings, KEY_COMPARE);
    const bool plain = bypass || compares;
    struct voice_plan plan = {
        .layout = stream->layout,
        .hrtf = plain ? NULL : change->scene->hrtf,
        .reflection_frames = plain ? 0 : state->reflection_frames,
        .parametric = settings_number(&resolved, KEY_RENDERER) == RENDERER_PARAMETRIC,
        .is_ambience = stream->ambience != NULL,
        .plain = plain,
        .compares = compares,
        .is_rendered = stream->is_rendered,
        .reach_frames = bypass ? 0 : state->reach_frames,
        .pose = state->order.pose,
    };
    if (stream->ambience)
        plan.ambience =
            (struct ambience){stream->ambience->model, .serial = stream->ambience->serial};

    /* The voice holds on to its HRTF set, so no other can come to have the same address. */
    const uint64_t inputs[] = {
        (uintptr_t)plan.hrtf,
        plain,
        compares,
        plan.reflection_frames,
        (uint64_t)plan.reach_frames,
        stages_wanted(&(struct stage_plan){&resolved, NULL, stream->layout, plain})};
    const struct part_request request = {COST_VOICE, stream->serial, &resolved,
                                         hash_bytes(HASH_START, inputs, sizeof inputs), &plan};
    return change_part(change, &state->parts, &request, error);
}

int change_stream(struct change *change, otolith_stream *stream, const otolith_settings *settings,
                  otolith_error *error)
{
    struct stream_state *state = &stream->planned;
    *state = stream->state;
    state->settings = *settings;
    state->order = order_of(settings, change->scene, change->engine->rate_hz);
    if (stream->is_rendered) /* It joins the mix after the master. */
        state->order.pose.gain *= db_to_gain(settings_number(&change->scene->settings, KEY_MASTER));
    int result = change_part(change, &state->parts,
                             &(struct part_request){COST_PATH, stream->serial, settings}, error);
    if (result != 0)
        return result;
    const struct path *path = (const struct path *)parts_peek(&state->parts, COST_PATH);
    state->path_farthest_m = path ? path->farthest_m : state->path_farthest_m;
    state->reach_frames = reach_for(stream, state, state->order.pose.place.distance_m);
    if (change->scene->early_share > 0 && !stream->ambience) { /* This never shrinks either. */
        const size_t frames =
            walls_longest_frames((float)change->scene->room_size_m, change->engine->rate_hz);
        if (frames > state->reflection_frames)
            state->reflection_frames = (uint32_t)(frames + frames / 4);
    }
    if ((result = plan_voice(change, stream, error)) == 0) {
        stream->next_planned = change->streams;
        change->streams = stream;
    }
    return result;
}

static void post_order(otolith_stream *stream)
{
    stream->orders[stream->mailbox.writing] = stream->state.order;
    mailbox_post(&stream->mailbox);
}

void stream_commit(otolith_stream *stream)
{
    stream->state = stream->planned;
    struct parcel *path = parts_take(&stream->state.parts, COST_PATH);
    struct voice *voice = (struct voice *)parts_take(&stream->state.parts, COST_VOICE);
    for (enum key key = 0; key < KEY_COUNT; key++)
        atomic_store_explicit(&stream->numbers[key],
                              (float)settings_number(&stream->state.settings, key),
                              memory_order_relaxed);
    post_order(stream);
    if (path)
        parcel_offer(&stream->offered_path, path);
    if (voice) {
        voice->numbers = stream->numbers;
        parcel_offer(&stream->voices.offered, &voice->parcel);
    }
    if (!stream->launched)
        parcel_push(&stream->engine->arrivals, &stream->parcel);
    stream->launched = true;
}

int otolith_stream_configure(otolith_stream *stream, const otolith_settings *settings,
                             otolith_error *error)
{
    if (!stream)
        return FAIL(error, -EINVAL, "the stream must not be NULL");
    otolith_settings next = stream->state.settings;
    struct change change = {0};
    int result;
    if (settings) {
        otolith_settings polar = *settings;
        if ((result = settings_make_polar(&polar, &next, error)) < 0)
            return result;
        settings_merge(&next, &polar, SCOPE_STREAM);
    }
    do {
        change_begin(&change, stream->engine);
        result = change_stream(&change, stream, &next, error);
    } while (result == CHANGE_UNBUILT && change_build(&change));
    if (result == 0)
        change_commit(&change);
    change_end(&change);
    otolith_engine_collect(stream->engine);
    return result;
}

int otolith_stream_move(otolith_stream *stream, double x_m, double y_m, double z_m)
{
    const struct polar place = polar_from_xyz(x_m, y_m, z_m);
    struct stream_state *state = &stream->state;
    if (!(place.distance_m <= setting_table[KEY_DISTANCE].high))
        return -EINVAL;
    if (reach_for(stream, state, place.distance_m) != state->reach_frames) {
        otolith_settings change = {0};
        settings_put_place(&change, place);
        return otolith_stream_configure(stream, &change, NULL);
    }
    settings_put_place(&state->settings, place);
    state->order.pose.place = settings_place(&state->settings);
    post_order(stream);
    return 0;
}

static otolith_stream *allocate(otolith_engine *engine, otolith_error *error)
{
    static _Atomic uint64_t streams_made;
    otolith_stream *stream = engine ? alloc_aligned(1, sizeof *stream) : NULL;
    if (!stream) {
        error_set(error, engine ? -ENOMEM : -EINVAL,
                  engine ? "out of memory" : "the engine must not be NULL");
        return NULL;
    }
    stream->parcel.destroy = destroy;
    stream->engine = engine;
    stream->serial = ++streams_made;
    mailbox_init(&stream->mailbox);
    crossfade_init(&stream->voices, engine->rate_hz, 0);
    stream->next = engine->streams;
    return engine->streams = stream;
}

static otolith_stream *unless_failed(otolith_stream *stream, int result)
{
    if (result < 0)
        otolith_stream_destroy(stream);
    return result < 0 ? NULL : stream;
}

otolith_stream *stream_allocate(otolith_engine *engine, unsigned channels,
                                const otolith_channel *layout, otolith_error *error)
{
    otolith_stream *stream = allocate(engine, error);
    return stream ? unless_failed(stream, layout_take(&stream->layout, channels, layout, error))
                  : NULL;
}

otolith_stream *otolith_stream_create(otolith_engine *engine, unsigned channels,
                                      const otolith_channel *layout,
                                      const otolith_settings *settings, otolith_error *error)
{
    otolith_stream *stream = stream_allocate(engine, channels, layout, error);
    return stream ? unless_failed(stream, otolith_stream_configure(stream, settings, error)) : NULL;
}

static int load_ambience(otolith_stream *stream, const char *model, otolith_error *error)
{
    otolith_engine *engine = stream->engine;
    if (!model)
        return FAIL(error, -EINVAL, "the model must not be NULL");
    if (!engine->ambience_bus)
        engine->ambience_bus = ambience_bus_create(engine->rate_hz);
    if (!engine->ambience_bus || !(stream->ambience = calloc(1, sizeof *stream->ambience)))
        return FAIL_NO_MEMORY(error);
    stream->ambience->bus = engine->ambience_bus;
    stream->ambience->serial = engine->ambiences_made++;
    return model_load(&stream->ambience->model, model, error);
}

otolith_stream *ambience_allocate(otolith_engine *engine, const char *model, otolith_error *error)
{
    otolith_stream *stream = allocate(engine, error);
    return stream ? unless_failed(stream, load_ambience(stream, model, error)) : NULL;
}

otolith_stream *otolith_ambience_create(otolith_engine *engine, const char *model,
                                        const otolith_settings *settings, otolith_error *error)
{
    otolith_stream *stream = ambience_allocate(engine, model, error);
    return stream ? unless_failed(stream, otolith_stream_configure(stream, settings, error)) : NULL;
}

/* Takes a stream back if the audio side has yet to see it, as it will not while a host is idle.
 * Only this side adds to the stack, so the rest of it can be put back whole. */
static bool recall(otolith_stream *stream)
{
    _Atomic(struct parcel *) *top = &stream->engine->arrivals.top;
    struct parcel *waiting = parcel_take(top), **link = &waiting;
    while (*link && *link != &stream->parcel)
        link = &(*link)->next;
    const bool was_waiting = *link != NULL;
    if (was_waiting)
        *link = stream->parcel.next;
    atomic_store(top, waiting);
    return was_waiting;
}

void otolith_stream_destroy(otolith_stream *stream)
{
    if (!stream)
        return;
    otolith_engine *engine = stream->engine;
    otolith_stream **link = &engine->streams;
    while (*link != stream)
        link = &(*link)->next;
    *link = stream->next;
    if (stream->launched && !recall(stream))
        atomic_store(&stream->closing, true);
    else
        destroy(&stream->parcel);
    otolith_engine_collect(engine);
}

float otolith_stream_take_peak(otolith_stream *stream, unsigned channel)
{
    return channel < MOST_CHANNELS ? atomic_exchange(&stream->peaks[channel], 0) : 0;
}
