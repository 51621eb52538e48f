/* The one table of settings. Parsing, checking, JSON, help, completion, the mixer's panel and the
 * reference page all come from it. A new setting is a key here, a row in table.c, and its use. */
#pragma once

#include "text/number.h"

/* The order is that in which settings are shown. The keys of a group stand together. */
enum key {
    KEY_AZIMUTH,
    KEY_ELEVATION,
    KEY_DISTANCE,
    KEY_X,
    KEY_Y,
    KEY_Z,
    KEY_SPREAD,
    KEY_GAIN,
    KEY_MUTE,
    KEY_BYPASS,
    KEY_RENDERER,
    KEY_ROOM_SEND,
    KEY_AIR_ABSORPTION,
    KEY_NEAR_FIELD,

    KEY_UPMIX,
    KEY_DIALOGUE,
    KEY_NIGHT,
    KEY_DUCK,

    KEY_GLIDE,
    KEY_ORBIT,
    KEY_PATH,
    KEY_PATH_LOOP,
    KEY_DOPPLER,
    KEY_HEAD_LOCKED,

    KEY_WIDTH,
    KEY_CORRELATION,

    KEY_SHAPE,
    KEY_SIZE,
    KEY_SHAPE_POINTS,
    KEY_SHAPE_EDGES,
    KEY_SHAPE_FILL,
    KEY_SHAPE_SPEED,
    KEY_SHAPE_BLOCKS,
    KEY_RESONANCE,
    KEY_SHAPE_YAW,
    KEY_SHAPE_PITCH,
    KEY_SHAPE_ROLL,
    KEY_DISTANCE_CUE,
    KEY_DISTANCE_STEEPNESS,
    KEY_HEIGHT_CUE,
    KEY_HEIGHT_STEEPNESS,
    KEY_DEPTH_CUE,
    KEY_DEPTH_STEEPNESS,

    KEY_PARAMETRIC_SPLIT,
    KEY_PARAMETRIC_FILTER,
    KEY_PARAMETRIC_VOLUME,
    KEY_PARAMETRIC_REVERB,
    KEY_REVERB_MIN,
    KEY_REVERB_MAX,
    KEY_REVERB_NEARBY,
    KEY_REVERB_STEP,

    KEY_PITCH_SHIFT,
    KEY_TIME_STRETCH,
    KEY_BAND_GAINS,
    KEY_MORPH_TO,
    KEY_MORPH,
    KEY_SEED,

    KEY_MASTER,
    KEY_HRTF,
    KEY_HRTF_EQ,
    KEY_HRTF_NEUTRAL,
    KEY_HEAD_SIZE,
    KEY_EAR_SIZE,
    KEY_HEADPHONES,
    KEY_CORRECTION,
    KEY_BASS,
    KEY_TREBLE,
    KEY_NEARBY,
    KEY_SPEED_OF_SOUND,
    KEY_COMPARE,
    KEY_YAW,
    KEY_PITCH,
    KEY_ROLL,

    KEY_ROOM,
    KEY_ROOM_TIME,
    KEY_ROOM_LEVEL,
    KEY_ROOM_SIZE,
    KEY_ROOM_EARLY,
    KEY_ROOM_PREDELAY,
    KEY_ROOM_DENSITY_START,
    KEY_ROOM_DENSITY_END,
    KEY_ROOM_SPIKE_DECAY,
    KEY_ROOM_DAMPING,
    KEY_ROOM_COHERENCE,
    KEY_ROOM_SEED,

    KEY_KIND,

    KEY_COUNT,
};

/* The values of choices, in the order of their words. */
enum { RENDERER_HRTF, RENDERER_PARAMETRIC };
enum { EDGES_FIXED, EDGES_FREE };
enum { FILL_SOLID, FILL_HOLLOW };
enum { BLOCKS_SERIES, BLOCKS_PARALLEL };
enum { HRTF_EQ_DIFFUSE, HRTF_EQ_NONE };
enum { DEVICE_AUTO, DEVICE_HEADPHONES, DEVICE_SPEAKERS };

enum scope {
    SCOPE_STREAM = 1,
    SCOPE_SCENE = 2,
    SCOPE_DEVICE = 4,
    SCOPE_ANY = SCOPE_STREAM | SCOPE_SCENE
};

/* What a change of a setting costs: a glide on the audio side, or building one part anew. */
enum cost { COST_GLIDE, COST_VOICE, COST_PATH, COST_HRTF, COST_ROOM, COST_HEADPHONES, COSTS };

enum kind {
    KIND_NUMBER,
    KIND_INTEGER,
    KIND_ANGLE, /* any number of degrees; it wraps */
    KIND_SWITCH,
    KIND_CHOICE, /* one of the words */
    KIND_FILE,   /* one of the words, or a file */
    KIND_LIST,   /* numbers within the range */
};

enum {
    SETTING_TRANSIENT = 1, /* never remembered */
    SETTING_OF_SHAPES = 2, /* only its default or 0 is legal in a build without shapes */
};

/* Who has a use for a setting. */
enum audience {
    FOR_ALL,
    FOR_PROGRAMS, /* it is another way to give other settings */
    FOR_AMBIENCE,
    FOR_STEREO,
    FOR_SEVERAL_CHANNELS,
    FOR_BUILT_ROOMS, /* and not for a recorded one */
    FOR_SIZED_HEADS, /* and not for loudspeakers' responses, which are played as they are */
};

enum { TEXT_SLOTS = 7, LIST_MOST_VALUES = 32 };

struct setting {
    const char *name;
    enum scope scope;
    enum cost cost;
    enum kind kind;
    enum unit unit;
    double low, high, step; /* `step` is for a key press in the mixer */
    double standard;        /* the default; NAN if settings_resolve() derives it */
    const char *help;
    const char *derived; /* how it is derived, in words */
    const char *const *words;
    const char *group; /* starts a group of settings with this title */
    unsigned slot;     /* where a file or a list is kept */
    unsigned flags;

    /* For the window: its title, if the name would make a poor one, and when it needs a row. That
     * is while any key of `with` is in use, and `without` applies but is not. 0 is no key. A key is
     * in use while it applies and holds neither 0 nor its first word. */
    const char *title;
    enum audience audience;
    enum key with[3], without;
};

extern const struct setting setting_table[KEY_COUNT];

/* keys.c. The keys that go in threes. */
extern const enum key polar_keys[3], xyz_keys[3], head_keys[3];

static inline enum scope key_scope(enum key key)
{
    return setting_table[key].scope;
}

static inline bool key_is_text(enum key key)
{
    return setting_table[key].kind == KIND_FILE || setting_table[key].kind == KIND_LIST;
}

/* The key of that name and scope, or -EINVAL with a suggestion. */
int key_find(const char *name, enum scope scope, otolith_error *error);

/* The legal values, in words: "-90 to 90 deg". */
void key_describe_range(enum key key, char *text, size_t size);
