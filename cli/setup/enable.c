/* `otolith enable`, `disable` and `toggle`. */
#include "setup/system.h"
#include "track/track.h"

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

static struct wish take_wish(struct words *words)
{
    struct wish wish = {take_option(words, "--target")};
    wish.alsa_only = take_flag(words, "--alsa");
    wish.follow = !take_flag(words, "--no-follow");
    wish.claims = !take_flag(words, "--no-claim");
    return wish;
}

static int enable(struct wish wish)
{
    otolith_error error;
    /* Some systems run PipeWire for screen sharing alone. */
    struct desktop *desktop = OTOLITH_PIPEWIRE && !wish.alsa_only ? desktop_connect() : NULL;
    int result;
    if (OTOLITH_PIPEWIRE && desktop && desktop_state(desktop).has_any_sink) {
        result = desktop_enable(desktop, wish, &error);
        if (result == 0)
            result = asoundrc_renew_block(&error);
    } else if (wish.target) {
        result = FAIL(&error, -ENOENT,
                      "--target names a PipeWire sink, and PipeWire is not playing sound here");
    } else {
        result = enable_alsa(&error);
    }
    if (OTOLITH_PIPEWIRE)
        desktop_disconnect(desktop);
    return result < 0 ? report(&error) : EXIT_SUCCESS;
}

static int disable(void)
{
    otolith_error error;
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

/* The window, a key and a terminal may each run these commands, and one that overlapped another
 * would undo half of it. */
static bool has_turn(const struct words *words)
{
    otolith_error error;
    expect_no_more(words);
    const int result = take_turn("enable", &error);
    if (result < 0)
        report(&error);
    return result == 0;
}

int command_enable(struct words *words)
{
    const struct wish wish = take_wish(words);
    return has_turn(words) ? enable(wish) : EXIT_FAILURE;
}

int command_disable(struct words *words)
{
    return has_turn(words) ? disable() : EXIT_FAILURE;
}

int command_toggle(struct words *words)
{
    const struct wish wish = take_wish(words);
    return !has_turn(words) ? EXIT_FAILURE : otolith_is_enabled() ? disable() : enable(wish);
}
