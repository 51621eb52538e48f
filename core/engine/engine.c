/* The control side of the engine: it builds what a change of scene needs, and hands all of it
 * over or none. */
#include "engine/engine.h"

#include "base/files.h"

#define ROOM_RELEASE_SECONDS 1.0
#define LEVEL_GLIDE_SECONDS 0.02

/* A change of scene that is ready to commit. */
struct change {
    otolith_settings settings, resolved;
    struct surroundings surroundings;
    struct recipe listener_recipe, room_recipe, equaliser_recipe;
    struct room *room;
    struct equaliser *equaliser;
    otolith_error warning;
};

struct recipe recipe_add(struct recipe recipe, const otolith_settings *settings, enum key first,
                         enum key last)
{
    for (enum key key = first; key <= last; key++) {
        if (key_is_text(key)) {
            const char *text = settings_text(settings, key);
            recipe.settings = hash_bytes(recipe.settings, text, strlen(text) + 1);
            recipe.file ^= settings_file(settings, key) ? file_stamp(text) : 0;
        } else {
            const double number = settings_number(settings, key);
            recipe.settings = hash_bytes(recipe.settings, &number, sizeof number);
        }
    }
    return recipe;
}

static struct recipe recipe_of(const otolith_settings *settings, enum key first, enum key last)
{
    return recipe_add((struct recipe){HASH_START, 0}, settings, first, last);
}

static int prepare_listener(otolith_engine *engine, struct change *change, otolith_error *error)
{
    change->listener_recipe = recipe_of(&change->settings, KEY_HRTF, KEY_HRTF_EQ);
    if (!recipe_differs(engine->listener_recipe, change->listener_recipe))
        return 0;

    char standard[PATH_MAX];
    const char *given = settings_file(&change->settings, KEY_HRTF);
    const char *path = given ? given : hrtf_default_path(standard, sizeof standard);
    const bool equalise = settings_number(&change->settings, KEY_HRTF_EQ) == HRTF_EQ_DIFFUSE;
    otolith_error *report = given ? error : &change->warning;
    struct listener *listener = NULL;
    change->warning = (otolith_error){0};
    const int result =
        path ? listener_create(&listener, path, engine->rate_hz, equalise, report)
             : FAIL(report, -ENOENT,
                    "the default HRTF set is not installed (Debian has it in libmysofa1)");
    if (result < 0 && given)
        return settings_blame(KEY_HRTF, result, error);
    if (result < 0)
        error_prefix(report, "using the parametric renderer");
    if (listener) {
        listener->next = engine->listeners;
        engine->listeners = listener;
    }
    change->surroundings.listener = listener;
    return 0;
}

static int prepare_room_and_equaliser(const otolith_engine *engine, struct change *change,
                                      otolith_error *error)
{
    int result = 0;
    change->room_recipe = recipe_of(&change->resolved, KEY_ROOM, KEY_ROOM_SEED);
    change->equaliser_recipe = recipe_of(&change->resolved, KEY_HEADPHONES, KEY_HEADPHONES);
    if (recipe_differs(engine->equaliser_recipe, change->equaliser_recipe))
        result =
            equaliser_create(&change->equaliser, settings_file(&change->resolved, KEY_HEADPHONES),
                             engine->rate_hz, error);
    if (result < 0)
        return settings_blame(KEY_HEADPHONES, result, error);
    if (recipe_differs(engine->room_recipe, change->room_recipe))
        result = room_create(&change->room, &change->resolved, engine->rate_hz, error);
    return result;
}

static int prepare(otolith_engine *engine, struct change *change, otolith_error *error)
{
    int result = prepare_listener(engine, change, error);
    if (result < 0)
        return result;
    struct surroundings *around = &change->surroundings;
    otolith_settings *resolved = &change->resolved;
    *resolved = change->settings;
    settings_resolve(resolved, around->listener && around->listener->bank);
    const bool has_room = strcmp(settings_text(resolved, KEY_ROOM), "off") != 0;
    around->nearby_m = settings_number(resolved, KEY_NEARBY);
    around->speed_of_sound = settings_number(resolved, KEY_SPEED_OF_SOUND);
    around->room_gain = has_room ? db_to_gain(settings_number(resolved, KEY_ROOM_LEVEL)) : 0;
    around->compare = settings_on(resolved, KEY_COMPARE);

    result = prepare_room_and_equaliser(engine, change, error);
    for (otolith_stream *stream = engine->streams; result == 0 && stream; stream = stream->next)
        result = stream_prepare(stream, &stream->settings, around, error);
    return result;
}

static struct scene_order order_of(const otolith_settings *s)
{
    return (struct scene_order){
        quaternion_from_angles(settings_number(s, KEY_YAW), settings_number(s, KEY_PITCH),
                               settings_number(s, KEY_ROLL)),
        (float)db_to_gain(settings_number(s, KEY_MASTER)),
    };
}

static void post_order(otolith_engine *engine)
{
    engine->orders[engine->mailbox.writing] = order_of(&engine->settings);
    mailbox_post(&engine->mailbox);
}

static void commit(otolith_engine *engine, const struct change *change)
{
    if (engine->surroundings.listener)
        engine->surroundings.listener->users--;
    if (change->surroundings.listener)
        change->surroundings.listener->users++;
    engine->settings = change->settings;
    engine->surroundings = change->surroundings;
    engine->warning = change->warning;
    engine->listener_recipe = change->listener_recipe;
    engine->room_recipe = change->room_recipe;
    engine->equaliser_recipe = change->equaliser_recipe;
    if (change->room)
        parcel_offer(&engine->rooms.offered, &change->room->parcel);
    if (change->equaliser)
        parcel_offer(&engine->equalisers.offered, (struct parcel *)change->equaliser);
    for (otolith_stream *stream = engine->streams; stream; stream = stream->next)
        stream_commit(stream);
    post_order(engine);
}

int otolith_engine_configure(otolith_engine *engine, const otolith_settings *settings,
                             otolith_error *error)
{
    if (!engine)
        return FAIL(error, -EINVAL, "the engine must not be NULL");
    struct change change = {.settings = engine->settings,
                            .surroundings = engine->surroundings,
                            .warning = engine->warning};
    if (settings)
        settings_merge(&change.settings, settings, SCOPE_SCENE);

    const int result = prepare(engine, &change, error);
    if (result == 0) {
        commit(engine, &change);
    } else {
        parcel_destroy((struct parcel *)change.room);
        parcel_destroy((struct parcel *)change.equaliser);
        for (otolith_stream *stream = engine->streams; stream; stream = stream->next)
            stream_drop_prepared(stream);
    }
    otolith_engine_collect(engine);
    return result;
}

otolith_engine *otolith_engine_create(unsigned rate_hz, const otolith_settings *settings,
                                      otolith_error *error)
{
    if (rate_hz < OTOLITH_MIN_RATE || rate_hz > OTOLITH_MAX_RATE) {
        error_set(error, -EINVAL, "the rate is %u Hz; Otolith renders at %d to %d Hz", rate_hz,
                  OTOLITH_MIN_RATE, OTOLITH_MAX_RATE);
        return NULL;
    }
    otolith_engine *engine = alloc_aligned(1, sizeof *engine);
    if (!engine) {
        error_set(error, -ENOMEM, "out of memory");
        return NULL;
    }
    dsp_init();
    engine->rate_hz = rate_hz;
    engine->mix.head = &engine->head;
    mailbox_init(&engine->mailbox);
    crossfade_init(&engine->rooms, rate_hz, ROOM_RELEASE_SECONDS);
    crossfade_init(&engine->equalisers, rate_hz, 0);
    limiter_init(&engine->limiter, rate_hz);
    if (otolith_engine_configure(engine, settings, error) < 0) {
        otolith_engine_destroy(engine);
        return NULL;
    }
    const struct scene_order order = order_of(&engine->settings);
    mailbox_fetch(&engine->mailbox);
    head_start(&engine->head, rate_hz, order.head);
    engine->master.target = order.master_gain;
    engine->volumes[LEFT].target = engine->volumes[RIGHT].target = 1;
    engine->level_step = 1 / (float)ticks_in(LEVEL_GLIDE_SECONDS, rate_hz);
    return engine;
}

void otolith_engine_destroy(otolith_engine *engine)
{
    if (!engine)
        return;
    for (otolith_stream *stream = engine->playing; stream; stream = stream->next_playing)
        parcel_push(&engine->trash, &stream->parcel);
    parcel_destroy_all(&engine->arrivals);
    parcel_destroy_all(&engine->trash);
    crossfade_free(&engine->rooms);
    crossfade_free(&engine->equalisers);
    listeners_collect(&engine->listeners, true);
    ambience_bus_destroy(engine->ambience_bus);
    free(engine);
}

int otolith_engine_turn_head(otolith_engine *engine, double yaw_deg, double pitch_deg,
                             double roll_deg)
{
    if (!isfinite(yaw_deg) || !isfinite(pitch_deg) || !isfinite(roll_deg))
        return -EINVAL;
    settings_put(&engine->settings, KEY_YAW, yaw_deg);
    settings_put(&engine->settings, KEY_PITCH, pitch_deg);
    settings_put(&engine->settings, KEY_ROLL, roll_deg);
    post_order(engine);
    return 0;
}

const char *otolith_engine_warning(const otolith_engine *engine)
{
    return engine->warning.code ? engine->warning.message : NULL;
}

void otolith_engine_collect(otolith_engine *engine)
{
    parcel_destroy_all(&engine->trash);
    listeners_collect(&engine->listeners, false);
}

unsigned otolith_engine_latency(const otolith_engine *engine)
{
    return RENDERER_LATENCY + engine->limiter.ahead_frames;
}
