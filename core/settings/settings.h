/* A set of settings. It is plain data: a zeroed one is empty, and it can be copied. */
#pragma once

#include "base/geometry.h"
#include "settings/table.h"

enum { SETTING_TEXT_SIZE = 1024 };

enum key_state {
    KEY_ABSENT,
    KEY_GIVEN,
    KEY_WITHDRAWN, /* given as "default": it takes the key out of a set that it is merged into */
};

/* What an output gets. Every stream keeps its level in all three. */
enum playback {
    PLAYBACK_BINAURAL,
    PLAYBACK_PLAIN, /* for loudspeakers: plain stereo, with no headphone correction */
    PLAYBACK_MONO,  /* for a headset in a call: of the correction, only its loudness */
};

struct otolith_settings {
    double numbers[KEY_COUNT];
    unsigned char states[KEY_COUNT];
    char texts[TEXT_SLOTS][SETTING_TEXT_SIZE];

    /* settings_resolve() sets this if room_coherence was not given. The tail then follows a real
     * head's curve, and the setting reads as that curve's mean in the bass. */
    bool coherence_of_head;

    /* A host sets these. A broken file gives way to what was made of it, or else to its copy. */
    enum playback playback;
    bool is_broken[TEXT_SLOTS];
};

/* Where a value was written. */
struct origin {
    enum scope scope;   /* the keys that are legal there */
    const char *folder; /* what file names are relative to; NULL for the working directory */
    bool absolute_only; /* there is no such folder */
    bool decimal_comma;
};

/* Returns the key that it set, or a negative errno. */
int settings_parse(otolith_settings *settings, const char *name, const char *value,
                   struct origin origin, otolith_error *error);

/* These two do no checking. */
void settings_put(otolith_settings *settings, enum key key, double value);
void settings_put_text(otolith_settings *settings, enum key key, const char *text);

static inline bool settings_has(const otolith_settings *settings, enum key key)
{
    return settings->states[key] == KEY_GIVEN;
}

/* The value, or else the default. */
double settings_number(const otolith_settings *settings, enum key key);
const char *settings_text(const otolith_settings *settings, enum key key);

static inline bool settings_on(const otolith_settings *settings, enum key key)
{
    return settings_number(settings, key) != 0;
}

/* The file that a key names, or NULL if it holds one of its words. */
const char *settings_file(const otolith_settings *settings, enum key key);

/* Fills up to LIST_MOST_VALUES, and returns how many. */
size_t settings_list(const otolith_settings *settings, enum key key, double *values);

struct polar settings_place(const otolith_settings *settings);
void settings_put_place(otolith_settings *settings, struct polar place);
void settings_drop_xyz(otolith_settings *settings);

/* Rewrites the x, y and z of a change as azimuth, elevation and distance. Coordinates that it
 * lacks come from `base`. Fails if the place is too far away. */
int settings_make_polar(otolith_settings *change, const otolith_settings *base,
                        otolith_error *error);

/* Lays the keys of one scope over `base`, which never holds x, y or z. */
void settings_merge(otolith_settings *base, const otolith_settings *layer, enum scope scope);

/* Gives every derived default its value, and x, y and z theirs. */
void settings_resolve(otolith_settings *settings, bool hrtf_has_room);

/* The value as settings_parse() reads it. Returns `text`, or a string of the set's own. */
const char *settings_format(const otolith_settings *settings, enum key key, char text[NUMBER_SIZE]);

/* Names the setting that a failure is due to, and returns `code`. */
int settings_blame(enum key key, int code, otolith_error *error);
