/* The control side of the engine and its scene. */
#include "engine/engine.h"

#define ROOM_RELEASE_SECONDS 1.0
#define LEVEL_GLIDE_SECONDS 0.02

enum { TRIAL_RATE_HZ = 48000 };

void scene_resolve(const struct scene_state *scene, otolith_settings *settings)
{
    if (!scene->hrtf)
        settings_put(settings, KEY_RENDERER, RENDERER_PARAMETRIC);
    else if (!settings_has(settings, KEY_HEAD_SIZE) && scene->hrtf->set.header->head_size_m > 0)
        settings_put(settings, KEY_HEAD_SIZE,
                     clamp(rint(1e3 * scene->hrtf->set.header->head_size_m) / 1e3,
                           setting_table[KEY_HEAD_SIZE].low, setting_table[KEY_HEAD_SIZE].high));
    settings_resolve(settings, scene->hrtf && scene->hrtf->bank);
}

/* Without the default head there is still the parametric renderer. */
static int plan_hrtf(struct change *change, struct scene_state *scene, otolith_error *error)
{
    otolith_settings resolved = scene->settings;
    otolith_error failure;
    const bool is_corrections =
        scene->correction_head[0] && strcmp(settings_text(&resolved, KEY_HRTF), "default") == 0;
    if (is_corrections)
        settings_put_text(&resolved, KEY_HRTF, scene->correction_head);
    settings_resolve(&resolved, false);
    resolved.states[KEY_HEAD_SIZE] = scene->settings.states[KEY_HEAD_SIZE];
    int result = change_part(change, &scene->parts, &(struct part_request){COST_HRTF, 0, &resolved},
                             &failure);
    if (!scene->parts.fresh[COST_HRTF] && result >= 0)
        return result;
    scene->hrtf = (struct shared_hrtf *)parts_peek(&scene->parts, COST_HRTF);
    if (result < 0 &&
        (result == -ENOMEM || strcmp(settings_text(&resolved, KEY_HRTF), "default") != 0)) {
        if (error)
            *error = failure;
        return is_corrections ? settings_blame(KEY_HEADPHONES, result, error) : result;
    }
    if (result < 0)
        error_prefix(&failure, "using the parametric renderer");
    scene->warnings[COST_HRTF] = result < 0 ? failure : scene->hrtf->set.warning;
    return 0;
}

/* Like the correction, the tone is for headphones alone. */
static void plan_tone(struct scene_state *scene, unsigned rate_hz)
{
    const otolith_settings *s = &scene->settings;
    scene->tone = (struct tone_order){0};
    if (s->playback != PLAYBACK_PLAIN)
        scene->tone = (struct tone_order){
            {(float)settings_number(s, KEY_BASS), (float)settings_number(s, KEY_TREBLE)}};
    scene->correction_db =
        loudness_db(&scene->correction) + tone_set_trim(&scene->tone, &scene->correction, rate_hz);
}

int change_scene(struct change *change, const otolith_settings *settings, otolith_error *error)
{
    struct scene_state *scene = &change->engine->planned;
    *scene = change->engine->scene;
    scene->settings = *settings;
    int result = change_part(
        change, &scene->parts,
        &(struct part_request){COST_HEADPHONES, 0, settings, settings->playback}, error);
    const struct equaliser *equaliser =
        (struct equaliser *)parts_peek(&scene->parts, COST_HEADPHONES);
    if (equaliser) {
        format_text(scene->correction_head, sizeof scene->correction_head, "%s",
                    equaliser_head(equaliser));
        scene->correction = *equaliser_loudness(equaliser);
    }
    if (result != 0 || (result = plan_hrtf(change, scene, error)) != 0)
        return result;
    plan_tone(scene, change->engine->rate_hz);

    otolith_settings resolved = *settings;
    scene_resolve(scene, &resolved);
    const bool has_room = strcmp(settings_text(&resolved, KEY_ROOM), "off") != 0;
    scene->room_gain = has_room ? db_to_gain(settings_number(&resolved, KEY_ROOM_LEVEL)) : 0;
    const double early_db = settings_number(&resolved, KEY_ROOM_EARLY);
    const bool reflects = has_room && scene->hrtf && early_db > setting_table[KEY_ROOM_EARLY].low;
    scene->early_share = reflects ? db_to_gain(early_db) : 0;
    scene->room_size_m = settings_number(&resolved, KEY_ROOM_SIZE);
    result = change_part(
        change, &scene->parts,
        &(struct part_request){COST_ROOM, 0, &resolved, resolved.coherence_of_head}, error);
    if (result == 0)
        change->scene = scene;
    return result;
}

static struct scene_order order_of(const struct scene_state *scene)
{
    const otolith_settings *s = &scene->settings;
    return (struct scene_order){
        quaternion_from_angles(settings_number(s, KEY_YAW), settings_number(s, KEY_PITCH),
                               settings_number(s, KEY_ROLL)),
        (float)db_to_gain(settings_number(s, KEY_MASTER)),
        (float)(scene->room_gain * scene->early_share),
        (float)scene->room_size_m,
        (float)sqrt(1 - square(scene->early_share)),
        s->playback == PLAYBACK_MONO,
        scene->tone,
    };
}

static void post_order(otolith_engine *engine)
{
    engine->orders[engine->mailbox.writing] = order_of(&engine->scene);
    mailbox_post(&engine->mailbox);
}

void scene_commit(otolith_engine *engine)
{
    struct scene_state *scene = &engine->scene;
    if (!scene->room) /* This is the first commit, so the audio side has not started. */
        head_start(&engine->head, engine->rate_hz, order_of(&engine->planned).head);
    if (engine->planned.parts.fresh[COST_HRTF])
        shared_hrtf_release(scene->hrtf);
    *scene = engine->planned;
    parts_take(&scene->parts, COST_HRTF);

    struct parcel *room = parts_take(&scene->parts, COST_ROOM);
    struct parcel *equaliser = parts_take(&scene->parts, COST_HEADPHONES);
    scene->room = room ? (struct room *)room : scene->room;
    atomic_store(&scene->room->gain, (float)scene->room_gain * order_of(scene).tail_share);
    if (room)
        parcel_offer(&engine->rooms.offered, room);
    if (equaliser) {
        scene->warnings[COST_HEADPHONES] = *equaliser_warning((struct equaliser *)equaliser);
        if (scene->correction_head[0] &&
            strcmp(settings_text(&scene->settings, KEY_HRTF), "default") != 0)
            error_set(&scene->warnings[COST_HEADPHONES], -ENOTSUP,
                      "%s: is left out, since hrtf names another head", scene->correction_head);
        atomic_store(&engine->correction_frames, equaliser_delay((struct equaliser *)equaliser));
        parcel_offer(&engine->equalisers.offered, equaliser);
    }
    post_order(engine);
}

static int plan_all(struct change *change, const otolith_settings *settings, otolith_error *error)
{
    int result = change_scene(change, settings, error);
    if (result != 0)
        return result;
    for (otolith_stream *stream = change->engine->streams; result >= 0 && stream;
         stream = stream->next) {
        const int own = change_stream(change, stream, &stream->state.settings, error);
        result = own != 0 ? own : result;
    }
    return result;
}

int otolith_engine_configure(otolith_engine *engine, const otolith_settings *settings,
                             otolith_error *error)
{
    if (!engine)
        return FAIL(error, -EINVAL, "the engine must not be NULL");
    otolith_settings next = engine->scene.settings;
    struct change change = {0};
    int result;
    if (settings)
        settings_merge(&next, settings, SCOPE_SCENE);
    do {
        change_begin(&change, engine);
        result = plan_all(&change, &next, error);
    } while (result == CHANGE_UNBUILT && change_build(&change));
    if (result == 0)
        change_commit(&change);
    change_end(&change);
    otolith_engine_collect(engine);
    return result;
}

static int check_rate(unsigned rate_hz, unsigned highest_hz, otolith_error *error)
{
    if (rate_hz >= OTOLITH_MIN_RATE && rate_hz <= highest_hz)
        return 0;
    return FAIL(error, -EINVAL, "the rate is %u Hz; Otolith renders at %d to %u Hz", rate_hz,
                OTOLITH_MIN_RATE, highest_hz);
}

otolith_engine *engine_allocate(unsigned rate_hz, otolith_error *error)
{
    if (check_rate(rate_hz, HIGHEST_RATE, error) < 0)
        return NULL;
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
    tone_init(&engine->tone, rate_hz);
    headroom_init(&engine->headroom, rate_hz);
    limiter_init(&engine->limiter, rate_hz);
    if (diffuser_init(&engine->mix.room.diffuser, rate_hz) < 0) {
        error_set(error, -ENOMEM, "out of memory");
        otolith_engine_destroy(engine);
        return NULL;
    }
    ducking_init(&engine->ducking, rate_hz);
    engine->volumes[LEFT].target = engine->volumes[RIGHT].target = 1;
    engine->level_step = 1 / (float)ticks_in(LEVEL_GLIDE_SECONDS, rate_hz);
    return engine;
}

static otolith_engine *create(unsigned rate_hz, const otolith_settings *settings, bool keeps_files,
                              otolith_error *error)
{
    otolith_engine *engine = engine_allocate(rate_hz, error);
    if (!engine)
        return NULL;
    engine->keeps_files = keeps_files;
    if (otolith_engine_configure(engine, settings, error) == 0)
        return engine;
    otolith_engine_destroy(engine);
    return NULL;
}

otolith_engine *otolith_engine_create(unsigned rate_hz, const otolith_settings *settings,
                                      otolith_error *error)
{
    return check_rate(rate_hz, OTOLITH_MAX_RATE, error) < 0
               ? NULL
               : create(rate_hz, settings, false, error);
}

otolith_engine *engine_on_trial(const otolith_settings *settings, otolith_error *error)
{
    return create(TRIAL_RATE_HZ, settings, true, error);
}

void otolith_engine_destroy(otolith_engine *engine)
{
    if (!engine)
        return;
    while (engine->streams)
        otolith_stream_destroy(engine->streams);
    for (otolith_stream *stream = engine->playing; stream; stream = stream->next_playing)
        parcel_push(&engine->trash, &stream->parcel);
    parcel_destroy_all(&engine->arrivals);
    parcel_destroy_all(&engine->trash);
    crossfade_free(&engine->rooms);
    crossfade_free(&engine->equalisers);
    for (struct shared_hrtf *hrtf = engine->mix.ringing, *next; hrtf; hrtf = next) {
        next = hrtf->next_ringing;
        shared_hrtf_release(hrtf);
    }
    shared_hrtf_release(engine->scene.hrtf);
    diffuser_free(&engine->mix.room.diffuser);
    ambience_bus_destroy(engine->ambience_bus);
    free(engine);
}

int otolith_engine_turn_head(otolith_engine *engine, double yaw_deg, double pitch_deg,
                             double roll_deg)
{
    if (!isfinite(yaw_deg) || !isfinite(pitch_deg) || !isfinite(roll_deg))
        return -EINVAL;
    settings_put(&engine->scene.settings, KEY_YAW, yaw_deg);
    settings_put(&engine->scene.settings, KEY_PITCH, pitch_deg);
    settings_put(&engine->scene.settings, KEY_ROLL, roll_deg);
    post_order(engine);
    return 0;
}

const char *otolith_engine_warning(const otolith_engine *engine)
{
    for (enum cost cost = 0; cost < COSTS; cost++)
        if (engine->scene.warnings[cost].code)
            return engine->scene.warnings[cost].message;
    return NULL;
}

void otolith_engine_collect(otolith_engine *engine)
{
    parcel_destroy_all(&engine->trash);
}

unsigned otolith_engine_latency(const otolith_engine *engine)
{
    return RENDERER_LATENCY + engine->limiter.ahead_frames;
}
