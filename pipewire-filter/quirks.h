/* What some versions of PipeWire and WirePlumber need of us. Main loop only.
 *
 * Each workaround names its versions and its test. These others live with the code that they serve:
 *
 *   connection.h: PipeWire 0.3.65 mixes up descriptors on a busy connection.
 *       test_500_short_streams_leave_nothing_behind
 *   session.c: PipeWire 1.6 can fail a sink whose ports are replaced.
 *       test_wireplumbers_own_mono_setting
 *   graph/defaults.c: PipeWire loses news of the default; with WirePlumber 0.5.18 it is late.
 *       test_a_change_of_the_default_that_pipewire_tells_nobody_is_found, test_defaults.py
 *   graph/card.c: PipeWire can keep a card's old route.
 *       test_a_new_volume_shows_although_one_of_its_readers_has_gone
 *   policy/default_sink.c: WirePlumber before 0.4.15 crashes if an idle sink goes.
 *       test_wireplumber_survives_the_removal_of_sinks_that_the_sound_has_just_left
 *   policy/default_sink.c: PipeWire 0.3.65 can lose a link to a sink that is being suspended.
 *       test_a_chain_goes_along_to_new_headphones_and_survives_a_crash, test_walks.c
 *   policy/default_sink.c: WirePlumber 0.5 falls back by priority, and can lose an app.
 *       test_there_is_one_volume_and_it_is_the_devices
 *       test_no_choice_of_headphones_leaves_an_app_unlinked
 *   cli/setup/neighbours.c: EasyEffects 8 destroys links by ids that may be stale.
 *       test_easyeffects_that_follows_the_default_stays_in_front
 */
#pragma once

#include "graph/graph.h"
#include "spatial/layout.h"

/* WirePlumber's clients have had a version since 0.5. */
bool quirk_has_wireplumber_0_4(const struct graph *graph);

/* After PipeWire 1.6, a port that is plainly passive is not woken by a running peer. Older versions
 * read the new word for that as false. Known from the source alone. */
const char *quirk_word_for_passive(void);

/* On PipeWire 1.4, a sink that has never played tells nobody of a change of its volume, not even
 * us, until one of its converter's options is set.
 * test_each_output_keeps_its_volume_through_a_switch */
void quirk_wake_volume(const struct object *sink);

/* WirePlumber 0.4 switches a headset to its microphone only if the default sink's value mentions a
 * Bluetooth sink. This adds such a mention while our sink plays to one.
 * test_a_headset_still_switches_to_its_microphone_for_a_call */
void quirk_show_headset(struct graph *graph, const char *sink_name, bool plays_to_bluetooth);

/* A combined sink adopts ours too, and drops a stream that is destroyed.
 * test_a_combined_sink_is_heard_once_on_each_of_its_members */
void quirk_refuse_strays(struct graph *graph);

/* A chain that relinks itself to us can close a loop before we have let go of it. PipeWire marks
 * the closing link as feedback for good, and stalls if the other channel's is not. So once `filter`
 * has let go, that link is made anew. test_a_chain_that_closes_a_loop_by_itself_plays_on */
void quirk_undo_feedback(const struct object *chain, const struct object *filter);

/* SDL2 and others give PulseAudio its default map for WAV, which calls the sides of 7.1 left and
 * right of centre. test_every_channel_of_an_sdl2_game_arrives */
struct layout quirk_true_layout(const struct object *app, const struct layout *layout);

/* A stream that is moved while WirePlumber makes its first links may start between two changes of
 * its ports, refuse the second, and stay silent. And pipewire-pulse answers a new stream's client
 * only once it has seen a link to a sink that it lists. It then sets the stream's buffer sizes.
 * test_every_channel_of_a_film_arrives */
bool quirk_is_safe_to_move(const struct object *app);

/* What is kept for each playback stream. */
struct app_quirks {
    bool upmix_known, upmixes, upmix_stopped;
    bool was_linked, last_link_was_to_us;
    double relink_at; /* 0 while it has links, and INFINITY once they have been asked for */
};

void quirks_read_props(struct app_quirks *quirks, const struct spa_pod *props);

/* Before PipeWire 0.3.68, and since then if the user asks, a stereo app fills all of the sink's
 * channels with fake surround. This turns that off while the app is ours.
 * test_a_moved_app_is_not_heard_and_gets_its_upmix_back */
void quirk_stop_upmix(struct app_quirks *quirks, const struct object *app, bool stops);

/* WirePlumber 0.5 can fail to link an app that it moves, and does not try again by itself. Returns
 * whether it is time to make it look.
 * test_no_choice_of_headphones_leaves_an_app_unlinked */
bool quirk_needs_relinking(struct app_quirks *quirks, bool is_linked, bool is_ours,
                           double *ask_again_at);
