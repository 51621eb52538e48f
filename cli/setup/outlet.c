/* The sink renders the sound, as it does an app's. It cannot give one app a scene of its own, so
 * for such settings, and where there is no sink, the sound is rendered here. */
#include "setup/outlet.h"

#include "live/live.h"
#include "setup/system.h"

#define ARRIVAL_SECONDS 10.0

enum { CHANNELS = 8 };

static bool apps_reach_sink(void)
{
    struct desktop *desktop = OTOLITH_PIPEWIRE ? desktop_connect() : NULL;
    if (!OTOLITH_PIPEWIRE || !desktop)
        return false;
    const bool reach = desktop_default_reaches_us(desktop);
    desktop_disconnect(desktop);
    return reach && sink_report(&all_hosts);
}

static bool changes_scene(const otolith_settings *given)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (given->states[key] && key_scope(key) == SCOPE_SCENE)
            return true;
    return false;
}

/* It is asked for without being remembered. Returns whether the sink has the stream yet. */
static int place_in_sink(const struct outlet *outlet, otolith_error *error)
{
    const struct subject subject = {SUBJECT_APP, .pattern = TEST_APP_NAME};
    int matched = 0;
    hosts_ask(&all_hosts, request_to_change(&subject, &outlet->forced), ARRIVAL_SECONDS);
    for (const struct link *link = all_hosts.links; link < all_hosts.links + all_hosts.count;
         link++) {
        if (json_text(link->reply, "error", NULL))
            return FAIL(error, -EINVAL, "%s", json_text(link->reply, "error", ""));
        matched += (int)json_number(link->reply, "matched", 0);
    }
    return matched > 0;
}

/* Returns 1 if there is no way to the sink, as without PipeWire's ALSA plugin. */
static int open_sink(struct outlet *outlet, otolith_error *error)
{
    const char *const name = "PIPEWIRE_PROPS";
    if (getenv(name))
        return 1;
    setenv(name, "{ application.name = \"" TEST_APP_NAME "\" }", 1);
    quieten_alsa(true);
    const bool is_open =
        pcm_open(&outlet->sink, "pipewire:NODE=" SINK_NAME, SND_PCM_FORMAT_FLOAT, CHANNELS) >= 0;
    quieten_alsa(false);
    if (!is_open) {
        unsetenv(name);
        return 1;
    }
    catch_stop_signals();
    for (size_t i = 0; i < all_hosts.count; i++)
        if (!link_is_sink(&all_hosts.links[i]))
            link_hang_up(&all_hosts.links[i]);
    const double deadline = clock_seconds() + ARRIVAL_SECONDS;
    int result = 0;
    while (result == 0 && !stop_requested) {
        if (clock_seconds() > deadline)
            return FAIL(error, -EIO,
                        "the sound does not reach the sink; 'otolith doctor' says why");
        if ((result = outlet_play(outlet, OTOLITH_FRONT_CENTRE, NULL, error)) == 0)
            result = place_in_sink(outlet, error);
    }
    return result < 0 ? result : 0;
}

static int add_stream(struct outlet *outlet, otolith_error *error)
{
    const struct stream_description description = {TEST_APP_NAME, "otolith", outlet->layout,
                                                   .forced = &outlet->forced,
                                                   .insisted = &outlet->given};
    host_remove_stream(outlet->player.host, outlet->stream);
    outlet->stream = host_add_stream(outlet->player.host, &description, error);
    return outlet->stream ? 0 : -EINVAL;
}

static void take_settings_of_output(otolith_settings *settings)
{
    cJSON *outputs = list_devices();
    own_settings_of(find_in_use(outputs), settings);
    cJSON_Delete(outputs);
}

int outlet_open(struct outlet *outlet, const char *device, const otolith_settings *given,
                otolith_error *error)
{
    /* Whatever the user's rules say of apps, this one stands in front. */
    static const enum key keys[] = {KEY_AZIMUTH, KEY_ELEVATION, KEY_DISTANCE, KEY_SPREAD,
                                    KEY_GAIN,    KEY_MUTE,      KEY_BYPASS,   KEY_ORBIT};
    *outlet = (struct outlet){*given};
    layout_in_alsa_order(&outlet->layout, CHANNELS);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        settings_put(&outlet->forced, keys[i], setting_table[keys[i]].standard);
    settings_merge(&outlet->forced, given, SCOPE_STREAM);

    otolith_settings scene = {0};
    if (!device)
        take_settings_of_output(&scene);
    const bool has_sink = !device && apps_reach_sink();
    int result = has_sink && !changes_scene(given) ? open_sink(outlet, error) : 1;
    if (result <= 0)
        return result;
    if (has_sink) /* It adds the output's own master. */
        scene.states[KEY_MASTER] = KEY_ABSENT;
    settings_merge(&scene, given, SCOPE_ANY);
    result = player_open(&outlet->player, "test", device, &scene, error);
    return result < 0 ? result : add_stream(outlet, error);
}

int outlet_play(struct outlet *outlet, otolith_channel channel, const float *samples,
                otolith_error *error)
{
    const int at = layout_find(&outlet->layout, channel);
    if (!outlet->sink) {
        const float *planes[OTOLITH_MAX_CHANNELS] = {0};
        planes[at] = samples;
        otolith_stream_feed(host_stream_handle(outlet->stream), planes);
        return player_play_block(&outlet->player, error);
    }
    float frames[PLAYER_BLOCK_FRAMES][CHANNELS] = {0};
    for (size_t i = 0; samples && i < PLAYER_BLOCK_FRAMES; i++)
        frames[i][at] = samples[i];
    const int result = pcm_write_block(outlet->sink, frames, error);
    return result < 0 ? result : 0;
}

int outlet_orbit(struct outlet *outlet, double degrees_a_second, otolith_error *error)
{
    if (!settings_has(&outlet->given, KEY_ORBIT))
        settings_put(&outlet->forced, KEY_ORBIT, degrees_a_second);
    const int result = outlet->sink ? place_in_sink(outlet, error) : add_stream(outlet, error);
    return result < 0 ? result : 0;
}

void outlet_close(struct outlet *outlet, bool play_out)
{
    if (!outlet->sink) {
        player_close(&outlet->player, play_out);
        return;
    }
    if (play_out)
        snd_pcm_drain(outlet->sink);
    snd_pcm_close(outlet->sink);
}
