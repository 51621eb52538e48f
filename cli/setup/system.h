/* Otolith's place in the user's system, for `enable`, `disable`, `serve` and `doctor`. */
#pragma once

#include "client/errands.h"
#include "common/cli.h"
#include "common/locations.h"
#include "enabled.h"

int command_test(struct words *words);
int command_doctor(struct words *words);
int command_device(struct words *words);
int command_enable(struct words *words);
int command_disable(struct words *words);
int command_toggle(struct words *words);
int command_status(struct words *words);
int command_serve(struct words *words);

/* status.c. What `status` reports as enabled. */
bool otolith_is_enabled(void);

/* device.c. The outputs, as the state lists them. It surveys all_hosts. The caller deletes them. */
cJSON *list_devices(void);

/* The subject for the outputs that the user calls so, and whether any of them is connected. */
bool name_device(const char *name, struct subject *subject);

/* asoundrc.c. Our block in ~/.asoundrc defines pcm.otolith, and may make it the default. */
int asoundrc_add_block(bool as_default, otolith_error *error);

/* Makes a block that is there name this Otolith's files, and adds one if ALSA needs it. */
int asoundrc_renew_block(otolith_error *error);

/* Gives a block of Otolith 0.1.0 today's word for the earlier default. The rest stays true. */
void asoundrc_migrate(void);

/* Returns 1 if there was a block, 0 if not, or a negative errno. */
int asoundrc_remove_block(otolith_error *error);

bool alsa_knows_otolith(void);
bool alsa_default_is_otolith(void);
bool alsa_default_is_pipewire(void);

/* service.c. The process of `otolith serve`, or 0. */
pid_t service_pid(void);

/* Whether that process runs another module than the one that this command would start. */
bool service_is_outdated(void);

/* Fails if the sink could not be started from where this command is. */
int service_check_path(otolith_error *error);

/* Under systemd if the user has it, and else on its own. */
int service_start(otolith_error *error);
int service_stop(otolith_error *error);

/* Has a sink read enabled.conf again, also one that lives in PipeWire's own process. */
void service_reload(void);

/* Where to look if it does not start. */
const char *service_log(char text[PATH_MAX]);

/* desktop.c. It is built only with PipeWire, so calls stand behind OTOLITH_PIPEWIRE. */
struct desktop;

/* NULL if PipeWire is not running. */
struct desktop *desktop_connect(void);
void desktop_disconnect(struct desktop *desktop);

struct desktop_state {
    bool has_session_manager, has_any_sink;
    const char *default_sink, *chosen_sink; /* "" if there is none */
};

struct desktop_state desktop_state(const struct desktop *desktop);
bool desktop_has_sink(const struct desktop *desktop, const char *name);
void desktop_choose_sink(struct desktop *desktop, const char *name);

/* Returns whether that changed anything. */
bool desktop_mute_sink(struct desktop *desktop, const char *name, bool muted);

/* Multiplies a sink's volume, but raises no channel past `most_gain`. Returns what its loudest
 * channel had, or 0 if it has no volume. */
double desktop_scale_volume(struct desktop *desktop, const char *name, double factor,
                            double most_gain);

/* Waits until no app plays straight to our sink's device, or those that do are surely pinned. */
void desktop_await_our_levels(struct desktop *desktop);

/* The folder of PipeWire's own modules. */
const char *desktop_module_folder(char folder[PATH_MAX]);

/* Whether its priority is above that of all other devices. */
bool desktop_sink_ranks_first(const struct desktop *desktop, const char *name);

/* A paused sink leaves the default alone, until it is chosen again. */
void desktop_pause_sink(struct desktop *desktop, bool paused);

/* The name of the device that our sink's sound reaches, or "". The second gives the user's chain
 * instead, if it passes one. */
const char *desktop_sink_target(const struct desktop *desktop);
const char *desktop_sink_front(const struct desktop *desktop);

/* Whether apps that follow the default reach our sink, at once or through a chain. */
bool desktop_default_reaches_us(const struct desktop *desktop);

/* Whether a sink passes its sound on; and the name of the device where that comes out, or else its
 * own. */
bool desktop_sink_is_chain(const struct desktop *desktop, const char *name);
const char *desktop_device_behind(const struct desktop *desktop, const char *name);

/* Takes back what our sink has asked of the session manager, in case it has crashed. */
void desktop_clear_pins(struct desktop *desktop);

struct graph *desktop_graph(struct desktop *desktop);

/* The outputs, of the kinds that `enabled` and the user's files make them. Both results last until
 * the next call of either. */
const struct device *desktop_devices(struct desktop *desktop, const struct enabled *enabled,
                                     size_t *count);
const struct device *desktop_device(struct desktop *desktop, const struct enabled *enabled,
                                    const char *name);

/* The second is a condition for desktop_await(): the apps that the first found on our sink now play
 * to another sink than the one named. */
void desktop_note_our_apps(struct desktop *desktop);
bool desktop_apps_have_left(struct desktop *desktop, const char *name);

bool desktop_is_default(struct desktop *desktop, const char *name);

/* Follows PipeWire until the condition holds or the time is up, and says which. */
bool desktop_await(struct desktop *desktop, bool (*condition)(struct desktop *, const char *name),
                   const char *name, double seconds);

/* neighbours.c, likewise. The first two say what other programs keep from the user: for the doctor,
 * and after `enable`. The third comes once the default has been given back, while our sink still
 * plays to `device`. */
void neighbours_diagnose(struct desktop *desktop, const struct enabled *enabled);
void neighbours_warn(struct desktop *desktop, const struct enabled *enabled);
void neighbours_release(struct desktop *desktop, const char *device);

/* A condition for desktop_await(): our sink is in front of that chain or behind it, to stay. */
bool neighbours_have_settled(struct desktop *desktop, const char *name);

/* loudness.c, likewise. The first comes before the apps leave our sink, and the second after they
 * have come to it. */
void loudness_hand_over(struct desktop *desktop);
void loudness_take_back(struct desktop *desktop);

/* The options of `enable`. `target` may be NULL. */
struct wish {
    const char *target;
    bool alsa_only, follow, claims;
};

/* takeover.c, likewise. */
int desktop_enable(struct desktop *desktop, struct wish wish, otolith_error *error);
int desktop_restore_default(struct desktop *desktop, otolith_error *error);
