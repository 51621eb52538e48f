/* Putting our sink in front of the headphones, and giving the default back. */
#include "setup/system.h"

#define START_SECONDS 15.0
#define SWITCH_SECONDS 5.0
#define MOVE_SECONDS 2.0

static bool sink_is_there(struct desktop *desktop, const char *name)
{
    return desktop_has_sink(desktop, name);
}

static bool sink_is_gone(struct desktop *desktop, const char *name)
{
    return !desktop_has_sink(desktop, name);
}

static bool is_not_default(struct desktop *desktop, const char *name)
{
    return !desktop_is_default(desktop, name);
}

static bool sink_plays_to(struct desktop *desktop, const char *name)
{
    return strcmp(desktop_sink_front(desktop), name) == 0 ||
           strcmp(desktop_sink_target(desktop), desktop_device_behind(desktop, name)) == 0;
}

/* A sink from a drop-in is used as it is. */
static int have_sink(struct desktop *desktop, otolith_error *error)
{
    char log[PATH_MAX];
    if (!desktop_has_sink(desktop, SINK_NAME) && service_pid() == 0 && service_start(error) < 0)
        return -EIO;
    if (!desktop_await(desktop, sink_is_there, SINK_NAME, START_SECONDS))
        return FAIL(error, -EIO, "the sink did not start; see %s", service_log(log));
    return 0;
}

static int stop_sink(struct desktop *desktop, otolith_error *error)
{
    if (service_stop(error) < 0)
        return -EBUSY;
    desktop_await(desktop, sink_is_gone, SINK_NAME, SWITCH_SECONDS);
    return 0;
}

/* A running sink takes its target from enabled.conf, unless it was given one of its own. */
static int retarget(struct desktop *desktop, const char *target, otolith_error *error)
{
    if (!target[0] || service_pid() == 0 || desktop_await(desktop, sink_plays_to, target, 2))
        return 0;
    return stop_sink(desktop, error);
}

static int check_request(struct desktop *desktop, const char *target, otolith_error *error)
{
    if (!desktop_state(desktop).has_session_manager)
        return FAIL(error, -ENOENT, "PipeWire has no session manager; start WirePlumber");
    if (target && (strcmp(target, SINK_NAME) == 0 || !desktop_has_sink(desktop, target)))
        return FAIL(error, -ENOENT, "'%s' is not a sink to play to; 'otolith device' shows them",
                    target);
    if (target && desktop_has_sink(desktop, SINK_NAME) && service_pid() == 0)
        return FAIL(error, -EBUSY,
                    "the sink comes from PipeWire's own configuration; set 'target' there");
    return service_check_path(error);
}

/* Returns the device that Otolith is being enabled on, or NULL if there is none. */
static const struct device *plan(struct desktop *desktop, struct enabled *enabled, struct wish wish)
{
    const char *target = wish.target;
    const struct desktop_state state = desktop_state(desktop);
    if (strcmp(state.chosen_sink, SINK_NAME) != 0)
        format_text(enabled->previous_choice, NODE_NAME_SIZE, "%s", state.chosen_sink);
    if (target || !desktop_is_default(desktop, SINK_NAME)) {
        enabled->named = target != NULL;
        format_text(enabled->target, NODE_NAME_SIZE, "%s", target ? target : state.default_sink);
    } else if (desktop_sink_front(desktop)[0] && !enabled->named && !enabled->own_volume) {
        format_text(enabled->target, NODE_NAME_SIZE, "%s", desktop_sink_front(desktop));
    }
    const bool is_behind =
        desktop_is_default(desktop, enabled->target) && desktop_default_reaches_us(desktop);
    const char *name =
        is_behind ? desktop_sink_target(desktop) : desktop_device_behind(desktop, enabled->target);
    const struct device *device = desktop_device(desktop, enabled, name);
    if (device && ((device->kind == DEVICE_AUTO && wish.claims) || enabled->named))
        names_push(&enabled->claimed, device->id);
    return desktop_device(desktop, enabled, name);
}

/* A chain that follows the default must be led elsewhere before our sink becomes that. A sink that
 * follows does both by itself, once the chain is the user's choice. */
static int step_in(struct desktop *desktop, const struct enabled *enabled, otolith_error *error)
{
    const char *target = enabled->target;
    const bool is_chain = desktop_sink_is_chain(desktop, target);
    if (is_chain && enabled->follow && enabled->named && !sink_plays_to(desktop, target))
        desktop_choose_sink(desktop, target);
    if (is_chain)
        desktop_await(desktop, enabled->follow ? neighbours_have_settled : sink_plays_to, target,
                      SWITCH_SECONDS);
    if (!is_chain || !enabled->follow || !desktop_default_reaches_us(desktop)) {
        desktop_choose_sink(desktop, SINK_NAME);
        if (!desktop_await(desktop, desktop_is_default, SINK_NAME, SWITCH_SECONDS))
            return FAIL(error, -EIO, "the session manager did not make the sink the default");
    }
    if (target[0] && !is_chain)
        desktop_await(desktop, sink_plays_to, target, 2);
    const char *device = desktop_sink_target(desktop), *front = desktop_sink_front(desktop);
    char line[3 * NODE_NAME_SIZE];
    format_text(line, sizeof line, "Otolith is %s, and plays to %s%s%s.",
                desktop_is_default(desktop, SINK_NAME) ? "the default output" : "enabled",
                device[0] ? device : "no device yet", strcmp(front, device) != 0 ? " through " : "",
                strcmp(front, device) != 0 ? front : "");
    print_safely(line, 0);
    putchar('\n');
    return 0;
}

static void stand_aside(const struct device *device)
{
    printf("Otolith is enabled, and will step in when you use headphones.\nThe output now is ");
    print_safely(device->description, 0);
    printf(", and %s. If it does lead to headphones, run:\n  otolith device '", device->why);
    print_safely(device->id, 0);
    puts("' kind=headphones");
}

int desktop_enable(struct desktop *desktop, struct wish wish, otolith_error *error)
{
    static struct enabled enabled;
    int result = check_request(desktop, wish.target, error);
    if (result < 0)
        return result;
    const bool was_enabled = enabled_read(&enabled, NULL) == 0;
    enabled.follow = wish.follow;
    const struct device *device = plan(desktop, &enabled, wish);
    const bool aside =
        wish.follow && device && device->kind != DEVICE_HEADPHONES &&
        !(enabled.named && !device->port[0] && desktop_sink_is_chain(desktop, enabled.target));

    /* While one sink gives way to the next, apps reach the device without their levels. */
    char playing[NODE_NAME_SIZE];
    format_text(playing, sizeof playing, "%s", desktop_sink_target(desktop));
    desktop_note_our_apps(desktop);
    const bool upgrades = service_is_outdated();
    const bool hushed = upgrades && !aside && desktop_mute_sink(desktop, playing, true);

    result = upgrades ? stop_sink(desktop, error) : 0;
    if (result == 0)
        result = enabled_write(&enabled, error);
    service_reload();
    desktop_pause_sink(desktop, false);
    if (result == 0 && desktop_has_sink(desktop, SINK_NAME))
        result = retarget(desktop, aside || !device ? "" : enabled.target, error);
    if (result == 0)
        result = have_sink(desktop, error);
    if (result < 0 && !was_enabled) {
        service_stop(NULL);
        enabled_remove();
    }
    if (result == 0 && aside)
        stand_aside(device);
    else if (result == 0)
        result = step_in(desktop, &enabled, error);
    if (hushed) {
        desktop_await(desktop, desktop_apps_have_left, playing, MOVE_SECONDS);
        desktop_mute_sink(desktop, playing, false);
    }
    if (result == 0 && !aside)
        loudness_take_back(desktop);
    if (result == 0)
        neighbours_warn(desktop, &enabled);
    return result;
}

/* The sound stays in the headphones that it has followed, and in the chain before them. A target
 * that was named had taken it from elsewhere. */
static void give_back(struct desktop *desktop, const struct enabled *enabled)
{
    char in_use[NODE_NAME_SIZE];
    const bool stays = enabled->follow && !enabled->named && desktop_sink_front(desktop)[0];
    format_text(in_use, sizeof in_use, "%s", stays ? desktop_sink_front(desktop) : enabled->target);
    desktop_note_our_apps(desktop);
    const bool needs_choice =
        stays && (enabled->previous_choice[0] || !desktop_sink_ranks_first(desktop, in_use));
    desktop_choose_sink(desktop, needs_choice ? in_use : enabled->previous_choice);
    /* With no choice, the session manager may still prefer our sink, or prefer another device. */
    const bool done = stays ? desktop_await(desktop, desktop_is_default, in_use, 1)
                            : desktop_await(desktop, is_not_default, SINK_NAME, 1);
    if (!done && in_use[0] && (stays || service_pid() == 0)) {
        desktop_choose_sink(desktop, in_use);
        desktop_await(desktop, is_not_default, SINK_NAME, SWITCH_SECONDS);
    }
    if (!stays && desktop_has_sink(desktop, enabled->previous_choice))
        desktop_await(desktop, desktop_is_default, enabled->previous_choice, 1);
    /* WirePlumber 0.5 can lose an app that it moves, and only a running sink mends that. */
    desktop_await(desktop, desktop_apps_have_left, SINK_NAME, MOVE_SECONDS);
}

/* If the user has chosen another default since, that one stays. */
int desktop_restore_default(struct desktop *desktop, otolith_error *error)
{
    static struct enabled enabled;
    char device[NODE_NAME_SIZE];
    const int result = enabled_read(&enabled, error);
    if (result < 0 && result != -ENOENT)
        return result;
    format_text(device, sizeof device, "%s", desktop_sink_target(desktop));
    desktop_pause_sink(desktop, true);
    loudness_hand_over(desktop);
    const char *chosen = desktop_state(desktop).chosen_sink;
    if (strcmp(chosen, SINK_NAME) == 0 || (enabled.named && strcmp(chosen, enabled.target) == 0 &&
                                           desktop_default_reaches_us(desktop)))
        give_back(desktop, &enabled);
    neighbours_release(desktop, device);
    if (!desktop_has_sink(desktop, SINK_NAME))
        desktop_clear_pins(desktop);
    return 0;
}
