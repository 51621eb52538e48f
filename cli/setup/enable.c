/* `otolith enable` and `otolith disable`. */
#include "setup/system.h"
#include "track/track.h"

#define TURN_SECONDS 60.0 /* more than the waits of one command add up to */

/* The window, a key and a terminal may each run these commands, and one that overlapped another
 * would undo half of it. The turn lasts until the process ends. With no usable runtime folder there
 * is no sink to lose, and the command goes on. */
static int take_turn(otolith_error *error)
{
    char path[PATH_MAX];
    if (socket_folder(path, true, NULL) < 0)
        return 0;
    append_text(path, sizeof path, "/enable");
    return file_lock(path, TURN_SECONDS, error) == -EBUSY ? -EBUSY : 0;
}

static int enable_alsa(otolith_error *error)
{
    const int result = asoundrc_add_block(true, error);
    if (result == 0 && !alsa_default_is_otolith()) {
        asoundrc_remove_block(NULL);
        return FAIL(
            error, -EIO,
            "ALSA does not take its default from ~/.asoundrc here; is ALSA_CONFIG_PATH set?");
    }
    if (result == 0)
        puts("Otolith is ALSA's default output, for programs that start from now on.");
    return result;
}

int command_enable(struct words *words)
{
    const char *target = take_option(words, "--target");
    const bool alsa_only = take_flag(words, "--alsa"), follow = !take_flag(words, "--no-follow");
    expect_no_more(words);
    otolith_error error;
    if (take_turn(&error) < 0)
        return report(&error);

    /* Some systems run PipeWire for screen sharing alone. */
    struct desktop *desktop = OTOLITH_PIPEWIRE && !alsa_only ? desktop_connect() : NULL;
    int result;
    if (OTOLITH_PIPEWIRE && desktop && desktop_state(desktop).has_any_sink) {
        result = desktop_enable(desktop, target, follow, &error);
        if (result == 0)
            result = asoundrc_renew_block(&error);
    } else if (target) {
        result = FAIL(&error, -ENOENT,
                      "--target names a PipeWire sink, and PipeWire is not playing sound here");
    } else {
        result = enable_alsa(&error);
    }
    if (OTOLITH_PIPEWIRE)
        desktop_disconnect(desktop);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}

int command_disable(struct words *words)
{
    expect_no_more(words);
    otolith_error error;
    if (take_turn(&error) < 0)
        return report(&error);
    const bool had_sink = enabled_stamp() || service_pid() > 0;
    int result = 0;
    if (OTOLITH_PIPEWIRE) {
        struct desktop *desktop = desktop_connect();
        result = desktop ? desktop_restore_default(desktop, &error) : 0;
        desktop_disconnect(desktop);
    }
    if (result == 0)
        result = track_stop_with_sink(&error);
    if (result == 0 && (result = service_stop(&error)) == 0) {
        enabled_remove();
        service_reload();
        result = asoundrc_remove_block(&error);
    }
    if (result < 0)
        return report(&error);
    puts(had_sink || result > 0 ? "Otolith is off, and your previous output is back."
                                : "Otolith was not enabled.");
    return EXIT_SUCCESS;
}
