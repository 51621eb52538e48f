/* How the commands learn what the running hosts and the user's files say. */
#pragma once

#include "client/errands.h"
#include "client/reports.h"
#include "common/cli.h"

/* Connects to all hosts and asks for their state, which is then each link's reply. */
int survey_hosts(struct hosts *hosts, otolith_error *error);

/* What the user's files give an app, or the scene for NULL. */
void settings_from_files(otolith_settings *settings, const struct app *app, bool complain_of_files);

/* Lays what the user's files give an output over `settings`. */
void device_settings_from_files(otolith_settings *settings, const struct device *device);

/* Runs one errand to its end, and tells the user of its warnings. A NULL `change` forgets. Returns
 * how many streams it reached and settings it forgot, or a negative errno. */
int change_and_wait(struct hosts *hosts, const struct subject *subject,
                    const otolith_settings *change, const otolith_settings *before,
                    otolith_error *error);

/* The scene as the hosts report it, or else as the user's files give it. */
void scene_as_heard(otolith_settings *scene, const struct hosts *hosts, bool complain_of_files);

struct place_word {
    const char *word;
    double azimuth_deg, elevation_deg;
};

extern const struct place_word place_words[];

enum { LIMITING_SIZE = 96 };

/* What a host's headroom and limiter are taking, as a clause. Returns whether that is anything. */
bool describe_limiting(const cJSON *host, char text[LIMITING_SIZE]);
