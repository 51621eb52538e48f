/* The user's settings file and what the CLI remembered: both are lists of sections. */
#pragma once

#include "settings/settings.h"
#include "text/text.h"

enum {
    RULES_VERSION = 1,
    RULES_MOST_ENTRIES = 100000,
    APP_NAME_SIZE = 256,
    APP_ROLE_SIZE = 32,
    DEVICE_NAME_SIZE = 256,
    DEVICE_ID_SIZE = 2 * DEVICE_NAME_SIZE,
};

/* The keys that an output can have. */
#define SCOPE_OF_DEVICES ((enum scope)(SCOPE_SCENE | SCOPE_DEVICE))

/* Who is playing. */
struct app {
    char name[APP_NAME_SIZE], binary[APP_NAME_SIZE];
    char id[APP_NAME_SIZE], role[APP_ROLE_SIZE]; /* its Flatpak id, and what the sound is for */
};

/* An output of the computer. */
struct device {
    char id[DEVICE_ID_SIZE]; /* the name, with ":PORT" after it if there is a port */
    char name[DEVICE_NAME_SIZE], description[DEVICE_NAME_SIZE];
    char stereo_name[DEVICE_NAME_SIZE]; /* in a call, the name that the headset had before it */
    char chain_name[DEVICE_NAME_SIZE],
        chain_description[DEVICE_NAME_SIZE]; /* of a sink before it */
    /* The active port. These are empty unless the card has several to choose from. */
    char port[DEVICE_NAME_SIZE], port_description[DEVICE_NAME_SIZE];
    int kind;        /* DEVICE_HEADPHONES or DEVICE_SPEAKERS; DEVICE_AUTO if nothing says which */
    const char *why; /* a constant phrase that explains the kind */
    bool in_use;     /* the sound goes there now, through Otolith or past it */
    bool has_apps;   /* which play straight to it */
};

/* One checked `key = value`, with file names made absolute. */
struct rule {
    char *pattern; /* NULL in [scene] */
    char *value;
    enum key key;
    unsigned section;
    bool for_device; /* the pattern is an output's, and not an app's */
};

struct rules {
    struct rule *entries;
    size_t count, capacity;
    unsigned sections;
    unsigned problems; /* lines that were skipped */
    otolith_error first_problem;
};

enum rules_file { RULES_CONFIG, RULES_REMEMBERED, RULES_FILES };

int rules_path(enum rules_file file, char path[PATH_MAX], otolith_error *error);

/* Reads all that it can, and counts the rest as problems. A missing file is an empty one. */
void rules_read(struct rules *rules, const char *path);
void rules_load(struct rules *rules, enum rules_file file);
void rules_free(struct rules *rules);

/* As a file would hold them. The caller frees it. NULL without memory. */
char *rules_to_text(const struct rules *rules);
int rules_store(const struct rules *rules, const char *path, otolith_error *error);

bool rule_is_for(const struct rule *rule, const char *pattern, bool for_device);

/* Both files, as they were when they were last read. Start from zeroed memory. */
struct user_rules {
    struct rules files[RULES_FILES];
    uint64_t stamps[RULES_FILES];
    char awaited[SETTING_TEXT_SIZE]; /* a file that the settings name, and that is not there yet */
};

/* last_good.c. Reads those that have changed, and returns a bit for each. */
unsigned user_rules_refresh(struct user_rules *user);
void user_rules_free(struct user_rules *user);

/* Appends to the last section. */
int rules_add(struct rules *rules, const char *pattern, bool for_device, enum key key,
              const char *value);

/* It then has no value, and is not stored. */
void rule_drop(struct rule *rule);

/* The changed keys move to the end, so that the latest command wins where patterns overlap. The
 * pattern's other keys stay where they are. Transient keys are left out. */
int rules_merge(struct rules *rules, const char *pattern, bool for_device,
                const otolith_settings *change);

/* Lays the [scene] sections over `settings` if `app` is NULL, else the sections that match it. */
void rules_apply(const struct rules *rules, const struct app *app, otolith_settings *settings);

/* Lays the [device] sections that match it over `settings`. They win over all other layers. */
void rules_apply_device(const struct user_rules *user, const struct device *device,
                        otolith_settings *settings);

/* Whether the pattern is the app's name, binary or Flatpak id, or a glob for one, in any case; or
 * one part of that id; or "role:" and its role. */
bool app_matches(const struct app *app, const char *pattern);

/* Likewise for any of the output's names and descriptions. */
bool device_matches(const struct device *device, const char *pattern);

/* Refuses the settings that do not last, such as the head's pose. */
int device_check_settings(const otolith_settings *settings, otolith_error *error);

/* The setting `kind`, if it says anything, wins over what the device says of itself. */
void device_take_kind(struct device *device, const otolith_settings *given);

/* The pattern that matches this name and no other. */
void pattern_for_name(const char *name, char *pattern, size_t size);

/* The layers of settings, in the order in which later wins. Any pointer but the first may be
 * NULL; without an app, the result is the scene's. */
struct layers {
    const struct user_rules *user;
    const otolith_settings *host_arguments, *stream_properties;
    const otolith_settings *live; /* it comes after the files */
};

void layers_apply(const struct layers *layers, const struct app *app, otolith_settings *settings);

/* Handles a line before the first section of any of our files: the format's version, or a title.
 * Fails for a version past `newest`, and for a setting that has no section. */
int ini_preamble(const struct ini_line *line, unsigned newest, otolith_error *error);
