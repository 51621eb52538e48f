/* `otolith status`: one line that says what Otolith is doing, for a person or a panel. */
#include <sys/inotify.h>
#include <unistd.h>

#include "live/live.h"
#include "settings/presets.h"
#include "setup/system.h"
#include "text/unicode.h"

#define SETTLE_SECONDS 0.2
#define IDLE_SECONDS 60.0
#define ANSWER_SECONDS 1.0

/* What the user's files say. It is read again only when one of their folders stirs. */
struct stored {
    bool has_sink, has_alsa;
    char preset[PRESET_NAME_SIZE];
    otolith_settings scene;
};

static void read_stored(struct stored *stored)
{
    struct preset *presets;
    const int count = presets_list_with_use(&presets, NULL);
    *stored = (struct stored){enabled_stamp() != 0, alsa_default_is_otolith()};
    for (int i = 0; i < count; i++)
        if (presets[i].is_in_use)
            memcpy(stored->preset, presets[i].name, PRESET_NAME_SIZE);
    free(presets);
    settings_from_files(&stored->scene, NULL, false);
}

static void look(struct stored *stored)
{
    read_stored(stored);
    hosts_close(&all_hosts);
    hosts_scan(&all_hosts, NULL);
    hosts_ask(&all_hosts, request_create("subscribe"), ANSWER_SECONDS);
}

enum state { STATE_OFF, STATE_ON, STATE_COMPARING, STATE_CALL, STATE_WAITING, STATE_STOPPED };

static const struct {
    const char *name, *words;
} states[] = {
    [STATE_OFF] = {"off", "Off"},
    [STATE_ON] = {"on", "On"},
    [STATE_COMPARING] = {"comparing", "Plain sound, to compare"},
    [STATE_CALL] = {"call", "Mono, for a call"},
    [STATE_WAITING] = {"waiting", "Waiting for headphones"},
    [STATE_STOPPED] = {"stopped", "Enabled, but not running"},
};

static enum state find_state(const struct stored *stored, const otolith_settings *scene)
{
    const cJSON *sink = sink_report(&all_hosts);
    const char *mode = json_text(sink, "mode", "");
    if (!sink && !stored->has_alsa)
        return stored->has_sink ? STATE_STOPPED : STATE_OFF;
    if (sink && (strcmp(mode, "aside") == 0 || !json_text(sink, "target", "")[0]))
        return stored->has_sink ? STATE_WAITING : STATE_OFF;
    return strcmp(mode, "mono") == 0         ? STATE_CALL
           : settings_on(scene, KEY_COMPARE) ? STATE_COMPARING
                                             : STATE_ON;
}

static bool counts_as_enabled(const struct stored *stored, enum state state)
{
    return stored->has_alsa || state != STATE_OFF;
}

bool otolith_is_enabled(void)
{
    struct stored stored;
    look(&stored);
    const bool is_enabled = counts_as_enabled(&stored, find_state(&stored, &stored.scene));
    hosts_close(&all_hosts);
    return is_enabled;
}

static cJSON *describe(const struct stored *stored)
{
    static const enum key shown[] = {KEY_ROOM, KEY_HEADPHONES, KEY_CORRECTION,
                                     KEY_BASS, KEY_TREBLE,     KEY_MASTER};
    otolith_settings scene = stored->scene;
    settings_from_report(&scene, scene_report(&all_hosts));
    settings_resolve(&scene, false);
    const enum state state = find_state(stored, &scene);
    const char *output = json_text(output_in_use(&all_hosts), "description", "");
    const bool is_heard = state >= STATE_ON && state <= STATE_CALL;
    char line[2 * DEVICE_ID_SIZE], printable[4 * sizeof line];
    format_text(line, sizeof line, "%s", states[state].words);
    if (is_heard && output[0])
        append_text(line, sizeof line, ": %s", output);
    if (is_heard && stored->preset[0])
        append_text(line, sizeof line, " (%s)", stored->preset);

    cJSON *status = cJSON_CreateObject(), *all = settings_to_json(&scene, SCOPE_SCENE, false);
    cJSON_AddBoolToObject(status, "enabled", counts_as_enabled(stored, state));
    json_add_text(status, "state", states[state].name);
    json_add_text(status, "text", unicode_printable(line, printable, sizeof printable));
    json_add_text(status, "output", output);
    json_add_text(status, "preset", stored->preset);
    for (size_t i = 0; i < COUNT_OF(shown); i++) {
        const char *name = setting_table[shown[i]].name;
        cJSON_AddItemToObject(status, name, cJSON_DetachItemFromObjectCaseSensitive(all, name));
    }
    cJSON_Delete(all);
    return status;
}

/* It keeps the status in `last`. */
static void print_if_new(cJSON *status, cJSON **last, bool as_json)
{
    if (as_json && !cJSON_Compare(status, *last, true))
        print_json(cJSON_Duplicate(status, true));
    if (!as_json && strcmp(json_text(status, "text", ""), json_text(*last, "text", "")) != 0)
        puts(json_text(status, "text", ""));
    cJSON_Delete(*last);
    *last = status;
}

/* A folder that is not there yet is watched for from the nearest one that is. */
static void watch_folders(int watcher)
{
    const uint32_t events = IN_CREATE | IN_DELETE | IN_MOVE | IN_CLOSE_WRITE;
    char paths[5][PATH_MAX] = {""}, *slash;
    user_path(FOLDER_RUNTIME, NULL, paths[0], NULL);
    user_path(FOLDER_STATE, NULL, paths[1], NULL);
    user_path(FOLDER_CONFIG, NULL, paths[2], NULL);
    user_path(FOLDER_DATA, PRESETS_FOLDER, paths[3], NULL);
    path_resolve("~/", NULL, paths[4], PATH_MAX, NULL);
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        while (inotify_add_watch(watcher, paths[i], events) < 0 && (slash = strrchr(paths[i], '/')))
            *slash = '\0';
}

/* Returns whether a host has gone. */
static bool hear_hosts(void)
{
    bool has_gone = false;
    for (struct link *link = all_hosts.links; link < all_hosts.links + all_hosts.count; link++) {
        for (cJSON *message; (message = link_receive(link));)
            link_keep_state(link, message);
        has_gone |= link->fd < 0;
    }
    return has_gone;
}

/* The line waits until a stir has settled, so that it does not show each step of a start. And a
 * socket appears a moment before it answers, so one more look follows. */
static int follow(struct stored *stored, cJSON **last, bool as_json)
{
    char events[4096];
    const int watcher = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (watcher < 0) {
        complain("cannot watch for changes: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    bool is_stirred = true;
    for (double due = 0; fflush(stdout) == 0;) {
        hosts_wait(&all_hosts, watcher, due - clock_seconds());
        is_stirred |= hear_hosts();
        while (read(watcher, events, sizeof events) > 0)
            is_stirred = true;
        due = fmin(due, is_stirred ? clock_seconds() + SETTLE_SECONDS : INFINITY);
        if (clock_seconds() >= due) {
            watch_folders(watcher);
            look(stored);
            due = clock_seconds() + (is_stirred ? SETTLE_SECONDS : IDLE_SECONDS);
            is_stirred = false;
        }
        if (!is_stirred)
            print_if_new(describe(stored), last, as_json);
    }
    close(watcher);
    return EXIT_FAILURE;
}

int command_status(struct words *words)
{
    const bool as_json = take_flag(words, "--json"), follows = take_flag(words, "--follow");
    expect_no_more(words);
    struct stored stored;
    cJSON *last = NULL;
    look(&stored);
    print_if_new(describe(&stored), &last, as_json);
    const int status = follows ? follow(&stored, &last, as_json) : EXIT_SUCCESS;
    cJSON_Delete(last);
    return status;
}
