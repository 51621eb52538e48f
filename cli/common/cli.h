/* What all parts of the otolith command share: its words, messages and signals. */
#pragma once

#include <signal.h>
#include <stdio.h>

#include "client/links.h"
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
    const char *const *verbs; /* the legal first arguments, for completion; or NULL */
};

/* Each folder keeps a table of its commands, which ends with an empty row. */
extern const struct command live_commands[], file_commands[], track_commands[], mixer_commands[],
    setup_commands[], catalogue_commands[], backup_commands[], import_commands[], help_commands[];

/* words.c. Wrong usage ends the program, with EXIT_USAGE. */
extern const struct command *current_command;
_Noreturn void usage_error(const char *format, ...) PRINTF_LIKE(1, 2);

/* Take the options first, since their values look like any other word. */
bool take_flag(struct words *words, const char *flag);
const char *take_option(struct words *words, const char *option);
double take_number(struct words *words, const char *option, enum unit unit, double low, double high,
                   double fallback);
const char *take_word(struct words *words, const char *what);
char *take_word_at(struct words *words, int index);

/* All that is left, with spaces between. Returns `text`. */
const char *take_phrase(struct words *words, char *text, size_t size);

/* All that is left must be KEY=VALUE. */
void take_settings(struct words *words, enum scope scope, otolith_settings *settings);
void expect_no_more(const struct words *words);

/* Messages on standard error, made safe for a terminal. The last two return EXIT_FAILURE. */
void complain(const char *format, ...) PRINTF_LIKE(1, 2);
int report(const otolith_error *error);
int report_no_memory(void);

/* Prints text from outside, padded to a width in columns. */
void print_safely(const char *text, int width);

/* Prints JSON on one line, made safe for a terminal, and deletes it. */
void print_json(cJSON *json);

/* Waits until no other command has a turn of that name, and keeps it until the process ends. With
 * no usable runtime folder there is no sink to lose, and the command goes on without one. */
int take_turn(const char *name, otolith_error *error);

/* The stop signals are SIGINT, SIGTERM and, except under nohup, SIGHUP. */
void handle_stop_signals(void (*handler)(int number));

/* Set by them, after catch_stop_signals(). */
extern volatile sig_atomic_t stop_requested;
void catch_stop_signals(void);
