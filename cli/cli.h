/* The otolith command. */
#pragma once

#include <signal.h>
#include <stdio.h>

#include "control/client.h"
#include "settings/rules.h"

enum { EXIT_USAGE = 2 };

/* The words after the command's name. Each function that takes some removes them. */
struct words {
    char **list;
    int count;
};

struct command {
    const char *name, *usage, *summary, *details;
    int (*run)(struct words *words);
};

extern const struct command commands[];

int command_list(struct words *words);
int command_place(struct words *words);
int command_forget(struct words *words);
int command_set(struct words *words);
int command_get(struct words *words);
int command_render(struct words *words);
int command_room(struct words *words);
int command_ambience(struct words *words);
int command_track(struct words *words);
int command_mixer(struct words *words);
int command_test(struct words *words);
int command_doctor(struct words *words);
int command_enable(struct words *words);
int command_disable(struct words *words);
int command_serve(struct words *words);
int command_help(struct words *words);
int command_complete(struct words *words);

/* words.c. Wrong usage ends the program, with EXIT_USAGE. */
extern const struct command *current_command;
_Noreturn void usage_error(const char *format, ...) PRINTF_LIKE(1, 2);

/* Take the options first, since their values look like any other word. */
bool take_flag(struct words *words, const char *flag);
const char *take_option(struct words *words, const char *option);
double take_number(struct words *words, const char *option, enum unit unit, double low, double high,
                   double fallback);
const char *take_word(struct words *words, const char *what);

/* All that is left must be KEY=VALUE. Returns how many there were. */
int take_settings(struct words *words, enum scope scope, otolith_settings *settings);
void expect_no_more(const struct words *words);

/* Messages on standard error, made safe for a terminal. The last two return EXIT_FAILURE. */
void complain(const char *format, ...) PRINTF_LIKE(1, 2);
int report(const otolith_error *error);
int report_no_memory(void);

/* Prints text from outside, padded to a width in columns. */
void print_safely(const char *text, int width);

/* The stop signals are SIGINT, SIGTERM and, except under nohup, SIGHUP. */
void handle_stop_signals(void (*handler)(int number));

/* Set by them, after catch_stop_signals(). */
extern volatile sig_atomic_t stop_requested;
void catch_stop_signals(void);

/* live.c. Connects to all hosts and asks for their state, which is then each link's reply. */
int survey_hosts(struct hosts *hosts, otolith_error *error);

/* Calls `visit` for each stream in the links' replies until it returns true, and returns that one.
 */
const cJSON *find_stream(const struct hosts *hosts,
                         bool (*visit)(const cJSON *stream, void *context), void *context);

/* The settings that a host reported. */
void settings_from_report(otolith_settings *settings, const cJSON *object);

/* What the user's files give an app, or the scene for NULL. */
void settings_from_files(otolith_settings *settings, const struct app *app, bool complain_of_files);

/* The scene as the hosts report it, or else as the user's files give it. */
void scene_as_heard(otolith_settings *scene, const struct hosts *hosts, bool complain_of_files);

/* Tries the files that a change names in this process: no host may be running, and what a host
 * cannot use must not be remembered. */
int try_files(const otolith_settings *change, const otolith_settings *base, otolith_error *error);

struct place_word {
    const char *word;
    double azimuth_deg, elevation_deg;
};

extern const struct place_word place_words[];
