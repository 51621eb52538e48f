/* How the commands learn what the running hosts and the user's files say. */
#pragma once

#include "client/errands.h"
#include "client/reports.h"
#include "common/cli.h"

/* Connects to all hosts and asks for their state, which is then each link's reply. */
int survey_hosts(struct hosts *hosts, otolith_error *error);

/* The same for all_hosts, with a message for what goes wrong. The files work without the sockets,
 * so only `list` fails for want of them. */
extern struct hosts all_hosts;
bool survey(void);

/* From the replies: what the sink says of itself, and the output that it has in use; or NULL. */
const cJSON *sink_report(const struct hosts *hosts);
const cJSON *output_in_use(const struct hosts *hosts);
const cJSON *find_in_use(const cJSON *outputs);

/* Whom a command is for: one stream by its id, or all that match a pattern. */
struct addressee {
    const char *given;
    struct subject subject;
    otolith_settings settings; /* as they are now */
};

/* It surveys the hosts. */
int identify(struct addressee *addressee, const char *given, otolith_error *error);
bool is_addressed(const cJSON *stream, struct addressee *addressee);

/* What the user's files give an app, or the scene for NULL. */
void settings_from_files(otolith_settings *settings, const struct app *app, bool complain_of_files);

/* Lays what the user's files give an output over `settings`. */
void device_settings_from_files(otolith_settings *settings, const struct device *device);

/* Runs one errand of all_hosts to its end, and tells the user of its warnings. A NULL `change`
 * forgets. Returns how many streams it reached and settings it forgot, or a negative errno. */
int change_and_wait(const struct subject *subject, const otolith_settings *change,
                    const otolith_settings *before, otolith_error *error);

/* The scene as the hosts report it, or else as the user's files give it. */
void scene_as_heard(otolith_settings *scene, const struct hosts *hosts, bool complain_of_files);

bool hrtf_has_room(const otolith_settings *settings);

/* As try_files() does, for one. */
int try_file(enum key key, const char *path, otolith_error *error);

/* After the files have been replaced: each host drops what it was told, in one change. */
void put_files_in_force(bool for_outputs_too);

int command_list(struct words *words);
int command_place(struct words *words);
int command_set(struct words *words);
int command_forget(struct words *words);
int command_get(struct words *words);
int command_preset(struct words *words);

struct place_word {
    const char *word;
    double azimuth_deg, elevation_deg;
};

extern const struct place_word place_words[];

enum { LIMITING_SIZE = 96 };

/* What a host's headroom and limiter are taking, as a clause. Returns whether that is anything. */
bool describe_limiting(const cJSON *host, char text[LIMITING_SIZE]);
