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
 *   policy/default_sink.c: WirePlumber 0.5 falls back by priority, and can lose an app.
 *       test_there_is_one_volume_and_it_is_the_devices
 *       test_no_choice_of_headphones_leaves_an_app_unlinked
 */
#pragma once

#include "graph/graph.h"

/* WirePlumber's clients have had a version since 0.5. */
bool quirk_has_wireplumber_0_4(const struct graph *graph);

/* After PipeWire 1.6, a port that is plainly passive is not woken by a running peer. Older versions
 * read the new word for that as false. Known from the source alone. */
const char *quirk_word_for_passive(void);

/* On PipeWire 1.4, a sink that has never played tells nobody of a change of its volume, not even
 * us, until one of its converter's options is set.
 * test_each_output_keeps_its_volume_through_a_switch */
void quirk_wake_volume(const struct object *sink);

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
