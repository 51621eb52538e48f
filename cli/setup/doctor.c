/* `otolith doctor`: each thing that can be wrong, with its fix. */
#include <dirent.h>
#include <dlfcn.h>
#include <sched.h>
#include <unistd.h>

#include "common/player.h"
#include "engine/engine.h"
#include "hrtf/set.h"
#include "live/live.h"
#include "settings/kept.h"
#include "setup/findings.h"
#include "setup/system.h"
#include "track/track.h"

#define PLUGIN_FILE "libasound_module_pcm_otolith.so"
#define START_PIPEWIRE "start it: 'systemctl --user start pipewire pipewire-pulse wireplumber'"
#define HIGH_LOAD 0.5
#define HEAVY_LIMITING_DB 1.0

static void check_plugin(void)
{
    char reason[512] = "";
    const char *library = PLUGIN_FILE;
    snd_config_t *node;
    if (!alsa_knows_otolith()) {
        blame(say(FAULT,
                  snd_config ? "run 'otolith enable', which adds it to ~/.asoundrc"
                             : "run 'aplay -L', which shows the line at fault",
                  "%s",
                  snd_config ? "ALSA does not know the PCM 'otolith'"
                             : "ALSA cannot read its configuration"),
              "alsa-plugin", "");
        return;
    }
    if (snd_config_search(snd_config, "pcm_type.otolith.lib", &node) == 0)
        snd_config_get_string(node, &library);
    void *plugin = snd_dlopen(library, RTLD_NOW, reason, sizeof reason);
    if (plugin) {
        say(FINE, NULL, "the ALSA plugin is where alsa-lib looks");
        snd_dlclose(plugin);
    } else {
        blame(say(FAULT, "install Otolith again, or set pcm_type.otolith.lib to the plugin's path",
                  "alsa-lib cannot load the ALSA plugin: %s", reason),
              "alsa-plugin", "");
    }
}

static void check_alsa_default(void)
{
    snd_pcm_t *pcm;
    if (!alsa_default_is_otolith())
        blame(say(FAULT, "run 'otolith enable'",
                  "PipeWire is not in use, and ALSA's default is not Otolith"),
              "not-default", "");
    /* With no daemon, opening PipeWire 1.6's plugin now and then never returns. */
    if (OTOLITH_PIPEWIRE && alsa_default_is_pipewire()) {
        blame(say(FAULT, START_PIPEWIRE,
                  "ALSA's default device is PipeWire, which is not running or has no output"),
              "no-card", "");
        return;
    }
    const int result = snd_pcm_open(&pcm, "default", SND_PCM_STREAM_PLAYBACK, SND_PCM_NONBLOCK);
    if (result < 0) {
        blame(say(FAULT,
                  "check that 'aplay -l' lists a card, that you are in the group 'audio', and that "
                  "no "
                  "other program holds it",
                  "ALSA's default device does not open: %s", snd_strerror(result)),
              "no-card", "");
    } else {
        say(FINE, NULL, "ALSA's default device opens");
        snd_pcm_close(pcm);
    }
}

/* A sink with a target of its own does not follow, and has no enabled.conf to say so. */
static void check_default(struct desktop *desktop, const struct enabled *enabled, bool follows,
                          const char *name)
{
    if (!OTOLITH_PIPEWIRE)
        return;
    const struct device *device =
        desktop_default_reaches_us(desktop)
            ? NULL
            : desktop_device(desktop, enabled, desktop_device_behind(desktop, name));
    char fix[DEVICE_ID_SIZE + 128];
    if (device && device->kind == DEVICE_SPEAKERS && enabled->follow) {
        say(FINE, NULL, "Otolith stands aside for %s, since %s", device->description, device->why);
    } else if (device && device->kind == DEVICE_AUTO && follows) {
        format_text(fix, sizeof fix,
                    "run \"otolith device '%s' kind=headphones\", or kind=speakers", device->id);
        say(WARNING, fix, "Otolith leaves %s alone, since %s", device->description, device->why);
    } else {
        blame(say(desktop_default_reaches_us(desktop) ? FINE : FAULT,
                  "run 'otolith enable', or pick Otolith as the output",
                  "the PipeWire module is loaded, and the default sink is '%s'", name),
              "not-default", name);
    }
    neighbours_diagnose(desktop, enabled);
}

/* Returns false if PipeWire does not carry the sound here, and is not meant to. `again` gets the
 * options that would enable it again as it was. */
static bool check_pipewire(struct wish *again)
{
    static struct enabled enabled;
    const bool is_read = enabled_read(&enabled, NULL) == 0;
    *again = (struct wish){.follow = !is_read || enabled.follow};
    const bool is_meant = OTOLITH_PIPEWIRE && enabled_stamp() && !alsa_default_is_otolith();
    struct desktop *desktop = OTOLITH_PIPEWIRE ? desktop_connect() : NULL;
    if (!desktop && is_meant)
        blame(say(FAULT, START_PIPEWIRE, "Otolith is enabled, but PipeWire is not running"),
              "no-pipewire", "");
    if (!OTOLITH_PIPEWIRE || !desktop)
        return is_meant;
    const struct desktop_state state = desktop_state(desktop);
    if (is_read && enabled.named && desktop_has_sink(desktop, enabled.target))
        again->target = enabled.target;
    if (!state.has_session_manager)
        blame(say(FAULT, "start WirePlumber: 'systemctl --user start wireplumber'",
                  "PipeWire has no session manager"),
              "no-session-manager", "");
    else if (state.has_any_sink && !desktop_has_sink(desktop, SINK_NAME))
        blame(say(FAULT, "run 'otolith enable'",
                  "the PipeWire module is not loaded; the default sink is '%s'",
                  state.default_sink),
              "no-sink", "");
    else if (state.has_any_sink)
        check_default(desktop, &enabled, is_read && enabled.follow, state.default_sink);
    else if (is_meant)
        blame(say(FAULT, "plug in the headphones", "PipeWire has no output"), "no-output", "");
    desktop_disconnect(desktop);
    return state.has_any_sink || is_meant;
}

static void check_app_files(const struct rules *rules, const char *path)
{
    for (const struct rule *rule = rules->entries; rule < rules->entries + rules->count; rule++) {
        otolith_settings change = {0};
        otolith_error error;
        char copy[PATH_MAX];
        if (rule->value[0] == '/' && kept_stand_in(rule->value, copy) == copy)
            say(FINE, NULL, "%s has gone, and Otolith uses its copy, %s", rule->value, copy);
        if ((rule->for_device || key_scope(rule->key) == SCOPE_STREAM) &&
            otolith_settings_set(&change, setting_table[rule->key].name, rule->value, NULL) == 0 &&
            try_files(&change, &change, &error) < 0)
            blame(say(FAULT, "mend that file, or take the setting out", "%s: for '%s': %s", path,
                      rule->pattern ? rule->pattern : "every app", error.message),
                  "file", path);
    }
}

static void check_scene(otolith_settings *scene)
{
    char fix[256];
    otolith_error error;
    otolith_engine *engine;
    for (int key; !(engine = engine_on_trial(scene, &error)); scene->states[key] = KEY_ABSENT) {
        format_text(
            fix, sizeof fix,
            "mend that file, or run 'otolith set %s=default' and take it out of otolith.conf",
            error.key);
        blame(say(FAULT, fix, "%s", error.message), "scene-file", error.key);
        if ((key = key_find(error.key, SCOPE_SCENE, NULL)) < 0 || !settings_has(scene, key))
            return;
    }
    const char *head = settings_text(scene, KEY_HRTF);
    if (strcmp(head, "default") == 0)
        head = hrtf_default_file() ? hrtf_default_file() : "the built-in head";
    if (engine->scene.warnings[COST_HEADPHONES].code == -ERANGE &&
        !engine->scene.warnings[COST_HRTF].code)
        say(WARNING, "lower that file's Preamp", "%s", otolith_engine_warning(engine));
    else if (otolith_engine_warning(engine))
        blame(say(FAULT, "mend that file, or unset OTOLITH_DEFAULT_HRTF if that names it", "%s",
                  otolith_engine_warning(engine)),
              "file", "");
    else
        say(FINE, NULL, "the HRTF loads: %s", head);
    otolith_engine_destroy(engine);
}

static void check_settings(void)
{
    char path[PATH_MAX] = "";
    struct user_rules user = {0};
    user_rules_refresh(&user);
    for (enum rules_file file = RULES_CONFIG; file <= RULES_REMEMBERED; file++) {
        const struct rules *rules = &user.files[file];
        rules_path(file, path, NULL);
        if (rules->problems)
            blame(say(FAULT, "mend that line", "%s%s", rules->first_problem.message,
                      rules->problems > 1 ? " (and more)" : ""),
                  "settings", path);
        else if (file_stamp(path))
            say(FINE, NULL, "the settings parse: %s", path);
        check_app_files(rules, path);
    }
    otolith_settings scene;
    layers_apply(&(struct layers){&user}, NULL, &scene);
    user_rules_free(&user);
    check_scene(&scene);

    otolith_error error;
    if (user_path(FOLDER_CACHE, ".", path, &error) < 0 || make_parents(path, &error) < 0 ||
        (access(path, W_OK) != 0 && fail_errno(&error, path)))
        say(WARNING, "make that folder writable, or set XDG_CACHE_HOME",
            "there is no cache, so each program starts slowly: %s", error.message);
}

static bool has_real_time_thread(int pid)
{
    char path[32];
    bool found = false;
    format_text(path, sizeof path, "/proc/%d/task", pid);
    DIR *threads = opendir(path);
    for (const struct dirent *entry; threads && (entry = readdir(threads));) {
        const pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
        const int policy = thread > 0 ? sched_getscheduler(thread) & ~SCHED_RESET_ON_FORK : -1;
        found |= policy == SCHED_FIFO || policy == SCHED_RR;
    }
    if (threads)
        closedir(threads);
    return found;
}

static void check_sink(const cJSON *host, int pid)
{
    const char *target = json_text(host, "target", ""), *through = json_text(host, "through", "");
    const bool real_time = has_real_time_thread(pid);
    if (strcmp(json_text(host, "mode", ""), "aside") != 0)
        blame(say(target[0] ? FINE : FAULT,
                  "plug in the headphones, or run 'otolith enable --target SINK'",
                  "the sink plays to %s%s%s", target[0] ? target : "no device",
                  through[0] ? ", through " : "", through),
              "no-output", "");
    say(real_time ? FINE : WARNING,
        "install rtkit, or join the group 'pipewire', and then log in again",
        real_time
            ? "the sink has real-time priority"
            : "the sink has no real-time priority, so it may click when the computer is busy");
}

static void check_host(const struct link *link)
{
    const int pid = socket_pid(link->name);
    const cJSON *host = cJSON_GetObjectItemCaseSensitive(link->reply, "host");
    const char *kind = json_text(host, "kind", ""), *warning = json_text(host, "warning", "");
    const double load = json_number(host, "load", 0), xruns = json_number(host, "xruns", 0);
    char fix[64];
    format_text(fix, sizeof fix, "if it is stopped, run 'kill -CONT %d'", pid);
    if (!host) {
        blame(say(FAULT, fix, "process %d does not answer", pid), "stuck",
              link_is_sink(link) ? "sink" : "");
        return;
    }
    say(load > HIGH_LOAD || xruns > 0 ? WARNING : FINE,
        load > HIGH_LOAD ? "use fewer shape_points, less width or a shorter room"
                         : "give the program a longer buffer, or PipeWire a larger quantum",
        "%s host %d: %sload %.1f%%, %.0f xruns", kind, pid, load > HIGH_LOAD ? "high " : "",
        100 * load, xruns);
    char limiting[LIMITING_SIZE];
    if (describe_limiting(host, limiting))
        say(json_number(host, "limiter", 0) > HEAVY_LIMITING_DB ? WARNING : FINE,
            "lower the loudest app's own volume or its gain, and raise the device's volume",
            "%s host %d: the sound is past full scale: %s", kind, pid, limiting);
    if (strcmp(kind, "pipewire") == 0)
        check_sink(host, pid);
    if (warning[0])
        say(WARNING, "mend the cause; the warning stays until that program restarts",
            "%s host %d warned: %s", kind, pid, warning);
}

static void check_socket(void *context, const char *name)
{
    const struct hosts *hosts = context;
    char fix[PATH_MAX + 64];
    const int fd = socket_connect(hosts->folder, name);
    format_text(fix, sizeof fix, "rm '%s/%s'; the next host to start does so too", hosts->folder,
                name);
    if (fd == -ECONNREFUSED)
        say(WARNING, fix, "a stale socket was left by process %d", socket_pid(name));
    else if (fd >= 0)
        close(fd);
}

static void check_hosts(void)
{
    static struct hosts hosts;
    otolith_error error;
    if (socket_folder(hosts.folder, true, &error) < 0 || survey_hosts(&hosts, &error) < 0) {
        blame(say(FAULT, "mend that folder, or set XDG_RUNTIME_DIR",
                  "apps cannot be moved while they play: %s", error.message),
              "no-sockets", "");
        return;
    }
    sockets_visit(hosts.folder, check_socket, &hosts);
    for (size_t i = 0; i < hosts.count; i++)
        if (hosts.links[i].fd >= 0)
            check_host(&hosts.links[i]);
    hosts_close(&hosts);
}

static void tell_of_tracking(const char *finding, const char *fix)
{
    say(fix ? WARNING : FINE, fix, "%s", finding);
}

int command_doctor(struct words *words)
{
    findings_begin(take_flag(words, "--json"));
    expect_no_more(words);
    quieten_alsa(true);
    check_hosts(); /* first, since opening a PCM of ours would clear stale sockets away */
    check_plugin();
    struct wish again;
    const bool has_pipewire = check_pipewire(&again);
    if (!has_pipewire)
        check_alsa_default();
    check_settings();
    track_diagnose(tell_of_tracking);
    findings_offer_enable(again.follow, again.target);

    return has_pipewire ? findings_end("pipewire", enabled_stamp() != 0)
                        : findings_end("alsa", alsa_default_is_otolith());
}
