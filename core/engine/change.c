#include "engine/change.h"

#include "base/files.h"
#include "engine/engine.h"
#include "hrtf/import/readers.h"
#include "settings/kept.h"

/* One part, with a copy of all that it is built from. */
struct build {
    struct build *next;
    enum cost cost;
    uint64_t owner;
    struct fingerprint fingerprint;
    unsigned rate_hz;
    otolith_settings settings;
    struct voice_plan voice;
    bool keeps_files;

    bool done;
    struct parcel *made;
    otolith_error error;
};

atomic_uint parts_built[COSTS];

static int make_part(struct build *build)
{
    const otolith_settings *s = &build->settings;
    otolith_error *error = &build->error;
    union {
        struct parcel *parcel;
        struct voice *voice;
        struct path *path;
        struct shared_hrtf *hrtf;
        struct room *room;
        struct equaliser *equaliser;
    } made = {NULL};
    int result, blamed = -1;
    if (build->cost == COST_VOICE) {
        result = voice_create(&made.voice, &build->voice, s, build->rate_hz, error);
    } else if (build->cost == COST_ROOM) {
        result = room_create(&made.room, s, build->rate_hz, error);
    } else if (build->cost == COST_PATH) {
        result = path_load(settings_file(s, blamed = KEY_PATH), &made.path, error);
    } else if (build->cost == COST_HRTF) {
        blamed = KEY_HRTF;
        result = shared_hrtf_create(&made.hrtf, s, build->rate_hz, error);
    } else {
        const char *file = settings_file(s, blamed = KEY_HEADPHONES);
        const enum correcting how = s->playback == PLAYBACK_MONO     ? CORRECT_LOSS
                                    : settings_on(s, KEY_CORRECTION) ? CORRECT_ALL
                                                                     : CORRECT_LOUDNESS;
        result = equaliser_create(&made.equaliser, s->playback == PLAYBACK_PLAIN ? NULL : file, how,
                                  build->rate_hz, error);
    }
    build->made = result == 0 ? made.parcel : NULL;
    return result < 0 && blamed >= 0 ? settings_blame(blamed, result, error) : result;
}

/* The file that a key gives to a part of that cost, or NULL. */
static const char *file_for(const otolith_settings *settings, enum key key, enum cost cost)
{
    return setting_table[key].cost == cost && key_is_text(key) ? settings_file(settings, key)
                                                               : NULL;
}

static bool has_broken_file(const otolith_settings *settings, enum cost cost)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (file_for(settings, key, cost) && settings->is_broken[setting_table[key].slot])
            return true;
    return false;
}

static int make_part_and_keep_files(struct build *build)
{
    otolith_settings *s = &build->settings;
    bool is_original[KEY_COUNT];
    char copy[PATH_MAX];
    struct keeping keeping;
    keeping_begin(&keeping);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const char *file = file_for(s, key, build->cost);
        const bool is_lost = file && (s->is_broken[setting_table[key].slot] || !file_stamp(file));
        is_original[key] = file && !is_lost;
        if (is_lost && kept_copy(file, copy))
            settings_put_text(s, key, copy);
    }
    const int result = make_part(build);
    for (enum key key = 0; result == 0 && key < KEY_COUNT; key++)
        if (is_original[key])
            keeping_save(&keeping, settings_file(s, key));
    keeping_end(&keeping);
    if (result == 0 && is_original[KEY_HRTF] && kept_copy(settings_file(s, KEY_HRTF), copy))
        copy_share(settings_file(s, KEY_HRTF), copy);
    return result;
}

bool change_build(struct change *change)
{
    for (struct build *build = change->builds; build && !build->done; build = build->next) {
        build->error.code = build->keeps_files ? make_part_and_keep_files(build) : make_part(build);
        build->done = true;
        atomic_fetch_add(&parts_built[build->cost], 1);
    }
    return true;
}

static struct fingerprint fingerprint_of(const struct part_request *request, unsigned rate_hz)
{
    const otolith_settings *settings = request->settings;
    struct fingerprint print = {
        hash_bytes(HASH_START ^ request->other_inputs, &rate_hz, sizeof rate_hz), 0};
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (setting_table[key].cost != request->cost)
            continue;
        if (key_is_text(key)) {
            const char *text = settings_text(settings, key);
            print.settings = hash_bytes(print.settings, text, strlen(text) + 1);
            print.files ^= settings_file(settings, key) ? file_stamp(text) : 0;
        } else {
            const double number = settings_number(settings, key);
            print.settings = hash_bytes(print.settings, &number, sizeof number);
        }
    }
    return print;
}

static int note_unbuilt(struct change *change, const struct part_request *request,
                        struct fingerprint print, otolith_error *error)
{
    struct build *build = malloc(sizeof *build);
    if (!build)
        return FAIL_NO_MEMORY(error);
    *build = (struct build){change->builds, request->cost,           request->owner,
                            print,          change->engine->rate_hz, *request->settings};
    build->keeps_files = change->engine->keeps_files;
    if (request->voice)
        build->voice = *request->voice;
    shared_hrtf_hold(build->voice.hrtf);
    change->builds = build;
    return CHANGE_UNBUILT;
}

/* A file that changes while it is being read does not start the build again, or a file that never
 * rests would never be heard. The next change notices it. */
int change_part(struct change *change, struct parts *parts, const struct part_request *request,
                otolith_error *error)
{
    const struct fingerprint old = parts->fingerprints[request->cost];
    const struct fingerprint now = fingerprint_of(request, change->engine->rate_hz);
    if (old.settings == now.settings && (!now.files || now.files == old.files))
        return 0;
    const bool is_broken = has_broken_file(request->settings, request->cost);
    if (old.settings == now.settings && is_broken) {
        parts->fingerprints[request->cost] = now;
        return 0;
    }
    struct build *build = change->builds;
    while (build && (build->cost != request->cost || build->owner != request->owner ||
                     build->fingerprint.settings != now.settings ||
                     has_broken_file(&build->settings, build->cost) != is_broken))
        build = build->next;
    if (!build || !build->done)
        return build ? CHANGE_UNBUILT : note_unbuilt(change, request, now, error);
    parts->fingerprints[request->cost] = build->fingerprint;
    parts->fresh[request->cost] = build;
    if (build->error.code < 0 && error)
        *error = build->error;
    return build->error.code;
}

struct parcel *parts_peek(const struct parts *parts, enum cost cost)
{
    return parts->fresh[cost] ? parts->fresh[cost]->made : NULL;
}

struct parcel *parts_take(struct parts *parts, enum cost cost)
{
    struct parcel *made = parts_peek(parts, cost);
    if (made)
        parts->fresh[cost]->made = NULL;
    parts->fresh[cost] = NULL;
    return made;
}

void change_begin(struct change *change, otolith_engine *engine)
{
    *change = (struct change){engine, &engine->scene, NULL, change->builds};
}

void change_commit(struct change *change)
{
    if (change->scene != &change->engine->scene)
        scene_commit(change->engine);
    for (otolith_stream *stream = change->streams; stream; stream = stream->next_planned)
        stream_commit(stream);
}

void change_end(struct change *change)
{
    for (struct build *build; (build = change->builds); free(build)) {
        change->builds = build->next;
        parcel_destroy(build->made);
        shared_hrtf_release(build->voice.hrtf);
    }
}
