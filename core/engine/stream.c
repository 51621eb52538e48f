/* The control side of a stream. */
#include "engine/engine.h"

#define LEAST_REACH_M 5.0
/* Width and shapes match their loudness at a place, and match it again after a move this large. */
#define PLACE_STEP_DEG 15.0
#define PLACE_STEPS_AN_OCTAVE 2.0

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

static double room_send_gain(const otolith_settings *settings)
{
    const double send_db = settings_number(settings, KEY_ROOM_SEND);
    return send_db > setting_table[KEY_ROOM_SEND].low ? db_to_gain(send_db) : 0;
}

/* The gain at which plain stereo is as loud as the stream is at its place, room included. */
static double comparable_gain(const otolith_settings *settings, const struct surroundings *around)
{
    const double direct =
        distance_gain((float)settings_number(settings, KEY_DISTANCE), (float)around->nearby_m);
    return sqrt(square(direct) + direct * square(around->room_gain * room_send_gain(settings)));
}

static struct polar rough_place(struct polar place, bool distance_matters)
{
    const double step = radians(PLACE_STEP_DEG), octaves = log2(fmax(place.distance_m, 0.1));
    return (struct polar){
        step * rint(place.azimuth_rad / step) + 0.0, step * rint(place.elevation_rad / step) + 0.0,
        distance_matters ? exp2(rint(octaves * PLACE_STEPS_AN_OCTAVE) / PLACE_STEPS_AN_OCTAVE) : 1};
}

/* Delay lines are made for twice the farthest place so far, and never shrink under a glide. */
static void plan_doppler(struct voice_plan *plan, struct stream_state *state,
                         const struct surroundings *around)
{
    const double farthest_m =
        fmax(settings_number(plan->settings, KEY_DISTANCE), state->path_reach_m);
    const double doppler =
        plan->plain || plan->ambience ? 0 : settings_number(plan->settings, KEY_DOPPLER);
    if (doppler == 0)
        state->reach_m = 0;
    else if (state->reach_m == 0 || farthest_m > state->reach_m)
        state->reach_m = clamp(2 * farthest_m, LEAST_REACH_M, setting_table[KEY_DISTANCE].high + 1);
    plan->frames_a_metre = doppler * plan->rate_hz / around->speed_of_sound;
    plan->reach_m = state->reach_m;
}

static struct voice_plan plan_voice(otolith_stream *stream, const otolith_settings *resolved,
                                    const struct surroundings *around)
{
    const bool bypass = settings_on(resolved, KEY_BYPASS), plain = bypass || around->compare;
    const bool shaped = strcmp(settings_text(resolved, KEY_SHAPE), "point") != 0;
    const bool matched =
        !plain && !stream->ambience && (shaped || settings_on(resolved, KEY_WIDTH));
    struct voice_plan plan = {
        .settings = resolved,
        .layout = &stream->layout,
        .ambience = stream->ambience,
        .listener = !plain && settings_number(resolved, KEY_RENDERER) == RENDERER_HRTF
                        ? around->listener
                        : NULL,
        .rate_hz = stream->engine->rate_hz,
        .plain = plain,
        .plain_gain = plain && !bypass ? comparable_gain(resolved, around) : 1,
    };
    if (matched) {
        plan.place = rough_place(settings_place(resolved), shaped);
        plan.nearby_m = around->nearby_m;
    }
    plan_doppler(&plan, &stream->prepared_state, around);
    stream->prepared_state.voice_depends_on_place = matched || around->compare;
    return plan;
}

static struct recipe recipe_of_voice(const struct voice_plan *plan)
{
    const double spread =
        plan->nearby_m > 0 ? rint(4 * settings_number(plan->settings, KEY_SPREAD)) : 0;
    const double numbers[] = {plan->plain,
                              plan->plain_gain,
                              plan->frames_a_metre,
                              plan->reach_m,
                              plan->nearby_m,
                              plan->place.azimuth_rad,
                              plan->place.elevation_rad,
                              plan->place.distance_m,
                              spread,
                              settings_number(plan->settings, KEY_AIR_ABSORPTION)};
    /* The voice holds on to its listener, so no other can come to have the same address. */
    const uintptr_t listener = (uintptr_t)plan->listener;
    struct recipe recipe = {hash_bytes(HASH_START, numbers, sizeof numbers), 0};
    recipe.settings = hash_bytes(recipe.settings, &listener, sizeof listener);
    return recipe_add(recipe, plan->settings, KEY_WIDTH, KEY_SEED);
}

static int prepare_path(otolith_stream *stream, const otolith_settings *settings,
                        otolith_error *error)
{
    struct stream_state *state = &stream->prepared_state;
    struct path *path;
    state->path = recipe_add((struct recipe){HASH_START, 0}, settings, KEY_PATH, KEY_PATH);
    if (!recipe_differs(stream->state.path, state->path))
        return 0;
    const int result = path_load(settings_file(settings, KEY_PATH), &path, error);
    if (result < 0)
        return settings_blame(KEY_PATH, result, error);
    stream->prepared_path = &path->parcel;
    state->path_reach_m = path->farthest_m;
    return 0;
}

int stream_prepare(otolith_stream *stream, const otolith_settings *settings,
                   const struct surroundings *around, otolith_error *error)
{
    stream->prepared_state = stream->state;
    int result = prepare_path(stream, settings, error);
    if (result < 0)
        return result;

    otolith_settings resolved = *settings;
    if (!around->listener)
        settings_put(&resolved, KEY_RENDERER, RENDERER_PARAMETRIC);
    settings_resolve(&resolved, false);
    const struct voice_plan plan = plan_voice(stream, &resolved, around);
    struct voice *voice = NULL;
    stream->prepared_state.voice = recipe_of_voice(&plan);
    if (recipe_differs(stream->state.voice, stream->prepared_state.voice))
        result = voice_create(&voice, &plan, error);
    stream->prepared_voice = (struct parcel *)voice;
    if (result < 0)
        stream_drop_prepared(stream);
    return result;
}

void stream_drop_prepared(otolith_stream *stream)
{
    parcel_destroy(stream->prepared_voice);
    parcel_destroy(stream->prepared_path);
    stream->prepared_voice = stream->prepared_path = NULL;
}

static void post_order(otolith_stream *stream)
{
    stream->orders[stream->mailbox.writing] = stream->order;
    mailbox_post(&stream->mailbox);
}

void stream_commit(otolith_stream *stream)
{
    const otolith_settings *s = &stream->settings;
    stream->order = (struct motion_order){
        .pose =
            {
                .place = settings_place(s),
                .spread = settings_number(s, KEY_SPREAD),
                .tracking = !settings_on(s, KEY_HEAD_LOCKED),
                .gain = settings_on(s, KEY_MUTE) ? 0 : db_to_gain(settings_number(s, KEY_GAIN)),
                .room_send = room_send_gain(s),
                .nearby_m = stream->engine->surroundings.nearby_m,
            },
        .glide_seconds = settings_number(s, KEY_GLIDE),
        .orbit_rad_a_second = radians(settings_number(s, KEY_ORBIT)),
        .loop_path = settings_on(s, KEY_PATH_LOOP),
    };
    stream->state = stream->prepared_state;
    post_order(stream);
    if (stream->prepared_path)
        parcel_offer(&stream->offered_path, stream->prepared_path);
    if (stream->prepared_voice)
        parcel_offer(&stream->voices.offered, stream->prepared_voice);
    stream->prepared_voice = stream->prepared_path = NULL;
}

int otolith_stream_configure(otolith_stream *stream, const otolith_settings *settings,
                             otolith_error *error)
{
    if (!stream)
        return FAIL(error, -EINVAL, "the stream must not be NULL");
    otolith_settings next = stream->settings;
    int result = 0;
    if (settings) {
        otolith_settings change = *settings;
        result = settings_make_polar(&change, &next, error);
        settings_merge(&next, &change, SCOPE_STREAM);
    }
    if (result == 0)
        result = stream_prepare(stream, &next, &stream->engine->surroundings, error);
    if (result == 0) {
        stream->settings = next;
        stream_commit(stream);
    }
    otolith_engine_collect(stream->engine);
    return result;
}

int otolith_stream_move(otolith_stream *stream, double x_m, double y_m, double z_m)
{
    const struct polar place = polar_from_xyz(x_m, y_m, z_m);
    const struct stream_state *state = &stream->state;
    if (!(place.distance_m <= setting_table[KEY_DISTANCE].high))
        return -EINVAL;
    if (state->voice_depends_on_place ||
        (state->reach_m > 0 && place.distance_m > state->reach_m)) {
        otolith_settings change = {0};
        settings_put_place(&change, place);
        return otolith_stream_configure(stream, &change, NULL);
    }
    settings_put_place(&stream->settings, place);
    stream->order.pose.place = settings_place(&stream->settings);
    post_order(stream);
    return 0;
}

static otolith_stream *allocate(otolith_engine *engine, otolith_error *error)
{
    otolith_stream *stream = engine ? alloc_aligned(1, sizeof *stream) : NULL;
    if (!stream) {
        error_set(error, engine ? -ENOMEM : -EINVAL,
                  engine ? "out of memory" : "the engine must not be NULL");
        return NULL;
    }
    stream->parcel.destroy = destroy;
    stream->engine = engine;
    mailbox_init(&stream->mailbox);
    crossfade_init(&stream->voices, engine->rate_hz, 0);
    return stream;
}

/* Hands a new stream over if all has gone well so far, and destroys it if not. */
static otolith_stream *launch(otolith_stream *stream, int result, const otolith_settings *settings,
                              otolith_error *error)
{
    if (result < 0 || otolith_stream_configure(stream, settings, error) < 0) {
        destroy(&stream->parcel);
        return NULL;
    }
    stream->next = stream->engine->streams;
    stream->engine->streams = stream;
    parcel_push(&stream->engine->arrivals, &stream->parcel);
    return stream;
}

static int take_layout(struct layout *layout, unsigned channels, const otolith_channel *given,
                       otolith_error *error)
{
    if (!given && layout_standard(layout, channels))
        return 0;
    if (!given || channels < 1 || channels > OTOLITH_MAX_CHANNELS)
        return FAIL(error, -EINVAL, "there is no layout of %u channels (legal: 1 to 8, or 12)",
                    channels);
    for (layout->count = 0; layout->count < channels; layout->count++) {
        if ((unsigned)given[layout->count] >= CHANNEL_KINDS)
            return FAIL(error, -EINVAL, "channel %u of the layout is not an otolith_channel",
                        layout->count);
        layout->channels[layout->count] = given[layout->count];
    }
    return 0;
}

otolith_stream *otolith_stream_create(otolith_engine *engine, unsigned channels,
                                      const otolith_channel *layout,
                                      const otolith_settings *settings, otolith_error *error)
{
    otolith_stream *stream = allocate(engine, error);
    return stream ? launch(stream, take_layout(&stream->layout, channels, layout, error), settings,
                           error)
                  : NULL;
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

otolith_stream *otolith_ambience_create(otolith_engine *engine, const char *model,
                                        const otolith_settings *settings, otolith_error *error)
{
    otolith_stream *stream = allocate(engine, error);
    return stream ? launch(stream, load_ambience(stream, model, error), settings, error) : NULL;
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
    atomic_store(&stream->closing, true);
    otolith_engine_collect(engine);
}

float otolith_stream_take_peak(otolith_stream *stream, unsigned channel)
{
    return channel < OTOLITH_MAX_CHANNELS ? atomic_exchange(&stream->peaks[channel], 0) : 0;
}
