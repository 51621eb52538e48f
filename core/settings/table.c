#include "settings/table.h"

#include "text/unicode.h"

#define WORDS(...)                                                                                 \
    .words = (const char *const[])                                                                 \
    {                                                                                              \
        __VA_ARGS__, NULL                                                                          \
    }
#define STREAM(cost) SCOPE_STREAM, COST_##cost
#define SCENE(cost) SCOPE_SCENE, COST_##cost
#define DEVICE(cost) SCOPE_DEVICE, COST_##cost
#define NUMBER(unit, low, high, step, standard) KIND_NUMBER, unit, low, high, step, standard
#define INTEGER(low, high, standard) KIND_INTEGER, UNIT_NONE, low, high, 1, standard
#define SHARE(standard) NUMBER(UNIT_RATIO, 0, 1, 0.05, standard)
#define ANGLE KIND_ANGLE, UNIT_DEGREES, -180, 180, 5, 0
#define SWITCH(standard) KIND_SWITCH, UNIT_NONE, 0, 1, 1, standard
#define CHOICE(standard) KIND_CHOICE, UNIT_NONE, 0, 1, 1, standard
#define FILE_NAME(standard) KIND_FILE, UNIT_NONE, 0, 0, 0, standard
#define SHAPES .flags = SETTING_OF_SHAPES
#define TRANSIENT .flags = SETTING_TRANSIENT
#define PRESET .derived = "the preset's"
#define BY_RENDERER .derived = "0.7 for the parametric renderer, else 0"

/* clang-format off */
const struct setting setting_table[KEY_COUNT] = {
    [KEY_AZIMUTH] = {"azimuth", STREAM(GLIDE), ANGLE,
        "The direction. 0 is in front, and positive angles are to the left.", .group = "Place"},
    [KEY_ELEVATION] = {"elevation", STREAM(GLIDE), NUMBER(UNIT_DEGREES, -90, 90, 5, 0),
        "The height of the direction. Positive angles are up."},
    [KEY_DISTANCE] = {"distance", STREAM(GLIDE), NUMBER(UNIT_METRES, 0, 2000, 0.25, 1),
        "The distance from the centre of the head."},
    [KEY_X] = {"x", STREAM(GLIDE), NUMBER(UNIT_METRES, -2000, 2000, 0.25, 1),
        "The same place in metres: how far it is to the front."},
    [KEY_Y] = {"y", STREAM(GLIDE), NUMBER(UNIT_METRES, -2000, 2000, 0.25, 0),
        "The same place in metres: how far it is to the left."},
    [KEY_Z] = {"z", STREAM(GLIDE), NUMBER(UNIT_METRES, -2000, 2000, 0.25, 0),
        "The same place in metres: how far it is up."},
    [KEY_SPREAD] = {"spread", STREAM(GLIDE), NUMBER(UNIT_RATIO, 0, 4, 0.1, 1),
        "Scales the angles between the stream's channels. 0 puts them all at one point."},
    [KEY_GAIN] = {"gain", STREAM(GLIDE), NUMBER(UNIT_DECIBELS, -120, 24, 1, 0),
        "The stream's level."},
    [KEY_MUTE] = {"mute", STREAM(GLIDE), SWITCH(0),
        "Silences the stream."},
    [KEY_BYPASS] = {"bypass", STREAM(VOICE), SWITCH(0),
        "Plays plain stereo at the same level, with no head or room. It suits sound that is binaural."},
    [KEY_RENDERER] = {"renderer", STREAM(VOICE), CHOICE(RENDERER_HRTF),
        "Chooses between a measured head (hrtf) and Platt's model of a head (parametric).",
        WORDS("hrtf", "parametric")},
    [KEY_ROOM_SEND] = {"room_send", STREAM(GLIDE), NUMBER(UNIT_DECIBELS, -120, 12, 1, 0),
        "How much of the stream goes to the room. At -120, nothing does."},
    [KEY_AIR_ABSORPTION] = {"air_absorption", STREAM(VOICE), SWITCH(1),
        "Dulls distant sound as the air does. Only the hrtf renderer uses it."},
    [KEY_NEAR_FIELD] = {"near_field", STREAM(VOICE), SWITCH(1),
        "Within 1 m, the level difference between the ears grows as it does at a real head."},

    [KEY_UPMIX] = {"upmix", STREAM(VOICE), SWITCH(0),
        "Gives stereo a centre loudspeaker and surrounds.", .group = "Films, music and calls"},
    [KEY_DIALOGUE] = {"dialogue", STREAM(GLIDE), NUMBER(UNIT_DECIBELS, 0, 12, 1, 0),
        "Lifts speech against the rest of the stream."},
    [KEY_NIGHT] = {"night", STREAM(GLIDE), SHARE(0),
        "Evens out loud and quiet passages."},
    [KEY_DUCK] = {"duck", STREAM(GLIDE), NUMBER(UNIT_DECIBELS, 0, 40, 1, 0),
        "How far the other streams fall while this one sounds."},

    [KEY_GLIDE] = {"glide", STREAM(GLIDE), NUMBER(UNIT_SECONDS, 0, 600, 0.05, 0.05),
        "How long a change of place takes.", .group = "Motion"},
    [KEY_ORBIT] = {"orbit", STREAM(GLIDE), NUMBER(UNIT_DEGREES_A_SECOND, -3600, 3600, 10, 0),
        "Makes the stream circle the head. Positive speeds go to the left."},
    [KEY_PATH] = {"path", STREAM(PATH), FILE_NAME(0),
        "Makes the stream follow a file of rows 'time x y z' or of angles, instead of staying at its place.",
        WORDS("none"), .slot = 0},
    [KEY_PATH_LOOP] = {"path_loop", STREAM(GLIDE), SWITCH(0),
        "Starts the path again when it ends."},
    [KEY_DOPPLER] = {"doppler", STREAM(GLIDE), NUMBER(UNIT_RATIO, 0, 1, 0.25, 0),
        "At 1, sound takes its true time to arrive, so motion bends its pitch. 0 keeps lip sync."},
    [KEY_HEAD_LOCKED] = {"head_locked", STREAM(GLIDE), SWITCH(0),
        "Makes the stream turn with the head, instead of staying put in the room."},

    [KEY_WIDTH] = {"width", STREAM(VOICE), NUMBER(UNIT_DEGREES, 0, 360, 15, 0),
        "How wide each channel seems.", .group = "Width"},
    [KEY_CORRELATION] = {"correlation", STREAM(VOICE), SHARE(0),
        "How alike the parts of a wide source are."},

    [KEY_SHAPE] = {"shape", STREAM(VOICE), FILE_NAME(0),
        "Makes the stream sound as an object of this shape. A file has rows 'x y z'.",
        WORDS("point", "string", "plate", "cube"),
        .slot = 1, .group = "Shape", SHAPES},
    [KEY_SIZE] = {"size", STREAM(VOICE), NUMBER(UNIT_METRES, 0.01, 20, 0.05, NAN),
        "The length of the shape's longest side.",
        "1 for a string, 0.25 for a plate or cube, a file's own"},
    [KEY_SHAPE_POINTS] = {"shape_points", STREAM(VOICE), INTEGER(1, 256, NAN),
        "How many points make up the shape. The number is rounded to the shape's grid.",
        "17, 25 or 27"},
    [KEY_SHAPE_EDGES] = {"shape_edges", STREAM(VOICE), CHOICE(NAN),
        "Whether the shape's edges are held still or are free to move.",
        "fixed for a string, else free", WORDS("fixed", "free")},
    [KEY_SHAPE_FILL] = {"shape_fill", STREAM(VOICE), CHOICE(FILL_SOLID),
        "A hollow shape keeps only a plate's rim or a cube's faces.", WORDS("solid", "hollow")},
    [KEY_SHAPE_SPEED] = {"shape_speed", STREAM(VOICE), NUMBER(UNIT_METRES_A_SECOND, 50, 20000, 50, NAN),
        "The speed of sound in the shape's material.", "343 for a string, else 500"},
    [KEY_SHAPE_BLOCKS] = {"shape_blocks", STREAM(VOICE), CHOICE(BLOCKS_SERIES),
        "Whether each point's delays follow one another or run side by side.",
        WORDS("series", "parallel")},
    [KEY_RESONANCE] = {"resonance", STREAM(VOICE), SHARE(0),
        "How much the shape rings."},
    [KEY_SHAPE_YAW] = {"shape_yaw", STREAM(VOICE), ANGLE,
        "Turns the shape to the left."},
    [KEY_SHAPE_PITCH] = {"shape_pitch", STREAM(VOICE), ANGLE,
        "Tilts the shape's far side up."},
    [KEY_SHAPE_ROLL] = {"shape_roll", STREAM(VOICE), ANGLE,
        "Tilts the shape's right side down."},
    [KEY_DISTANCE_CUE] = {"distance_cue", STREAM(VOICE), SHARE(NAN),
        "How much distance dulls the sound.",
        BY_RENDERER, .group = "Distance, height and depth", SHAPES},
    [KEY_DISTANCE_STEEPNESS] = {"distance_steepness", STREAM(VOICE), SHARE(0.9),
        "How steep the distance cue's filter is."},
    [KEY_HEIGHT_CUE] = {"height_cue", STREAM(VOICE), SHARE(NAN),
        "How much height thins the sound's bass.", BY_RENDERER, SHAPES},
    [KEY_HEIGHT_STEEPNESS] = {"height_steepness", STREAM(VOICE), SHARE(0.5),
        "How steep the height cue's filter is."},
    [KEY_DEPTH_CUE] = {"depth_cue", STREAM(VOICE), SHARE(NAN),
        "How much being below the head dulls the sound.", BY_RENDERER, SHAPES},
    [KEY_DEPTH_STEEPNESS] = {"depth_steepness", STREAM(VOICE), SHARE(0.9),
        "How steep the depth cue's filter is."},

    [KEY_PARAMETRIC_SPLIT] = {"parametric_split", STREAM(VOICE), SWITCH(1),
        "Splits fast moves into shorter segments.", .group = "Parametric renderer"},
    [KEY_PARAMETRIC_FILTER] = {"parametric_filter", STREAM(VOICE), SWITCH(1),
        "Turns on the model's notch and its low-pass filter."},
    [KEY_PARAMETRIC_VOLUME] = {"parametric_volume", STREAM(VOICE), SWITCH(1),
        "Makes the level fall with distance."},
    [KEY_PARAMETRIC_REVERB] = {"parametric_reverb", STREAM(VOICE), SWITCH(1),
        "Turns on the model's own reverb, which is two cross-coupled delays."},
    [KEY_REVERB_MIN] = {"reverb_min", STREAM(VOICE), NUMBER(UNIT_NONE, 0, 128, 5, 20),
        "The level of that reverb for a near source, in 256ths."},
    [KEY_REVERB_MAX] = {"reverb_max", STREAM(VOICE), NUMBER(UNIT_NONE, 0, 128, 5, 100),
        "The greatest level of that reverb, in 256ths."},
    [KEY_REVERB_NEARBY] = {"reverb_nearby", STREAM(VOICE), NUMBER(UNIT_METRES, 0, 2000, 1, 10),
        "The distance beyond which that reverb gets louder."},
    [KEY_REVERB_STEP] = {"reverb_step", STREAM(VOICE), NUMBER(UNIT_METRES, 0.01, 2000, 0.1, 1),
        "How much more distance makes that reverb louder by a 256th."},

    [KEY_PITCH_SHIFT] = {"pitch_shift", STREAM(VOICE), NUMBER(UNIT_SEMITONES, -48, 48, 1, 0),
        "Moves the ambience's spectrum up or down.", .group = "Ambience"},
    [KEY_TIME_STRETCH] = {"time_stretch", STREAM(VOICE), NUMBER(UNIT_RATIO, 0.05, 100, 0.1, 1),
        "Slows the ambience down. At 2, it takes twice as long."},
    [KEY_BAND_GAINS] = {"band_gains", STREAM(VOICE), KIND_LIST, UNIT_DECIBELS, -120, 24, 0, 0,
        "An equaliser: levels from low to high, which are spread over the 32 bands.",
        WORDS("none"), .slot = 2},
    [KEY_MORPH_TO] = {"morph_to", STREAM(VOICE), FILE_NAME(0),
        "A second model to blend with the first.",
        WORDS("none", "rain", "wind", "sea", "whoosh"), .slot = 3},
    [KEY_MORPH] = {"morph", STREAM(VOICE), SHARE(0.5),
        "The blend. 0 is the first model alone, and 1 is the second alone."},
    [KEY_SEED] = {"seed", STREAM(VOICE), INTEGER(0, 4294967295.0, 1),
        "Chooses the random noise."},

    [KEY_MASTER] = {"master", SCENE(GLIDE), NUMBER(UNIT_DECIBELS, -120, 12, 1, 0),
        "A trim for everything. For the volume, use the device's, which outlasts Otolith.", .group = "Scene"},
    [KEY_HRTF] = {"hrtf", SCENE(HRTF), FILE_NAME(0),
        "The head to listen through: the built-in average, the KEMAR dummy, or a file such as SOFA.",
        WORDS("default", "kemar"),
        .slot = 4},
    [KEY_HRTF_EQ] = {"hrtf_eq", SCENE(HRTF), CHOICE(HRTF_EQ_DIFFUSE),
        "With diffuse, the colour that all directions share is taken out, and the bass is restored.",
        WORDS("diffuse", "none")},
    [KEY_HRTF_NEUTRAL] = {"hrtf_neutral", SCENE(HRTF), SHARE(NAN),
        "How much of the head's colour is taken out of sound from the front.",
        "1 for the built-in head, and 0 for any other"},
    [KEY_HEAD_SIZE] = {"head_size", SCENE(HRTF), NUMBER(UNIT_METRES, 0.45, 0.68, 0.005, NAN),
        "The circumference of your head. It scales the delay between the ears.",
        "that of the head in use"},
    [KEY_EAR_SIZE] = {"ear_size", SCENE(HRTF), NUMBER(UNIT_RATIO, 0.8, 1.25, 0.01, 1),
        "The size of your ears against the head's own. Larger ears have lower peaks and notches."},
    [KEY_HEADPHONES] = {"headphones", SCENE(HEADPHONES), FILE_NAME(0),
        "A correction for your headphones, such as a file from AutoEq, Equalizer APO or REW.",
        WORDS("none"), .slot = 5},
    [KEY_CORRECTION] = {"correction", SCENE(HEADPHONES), SWITCH(1),
        "Turn it off to hear your headphones without their correction, at the same loudness."},
    [KEY_BASS] = {"bass", SCENE(GLIDE), NUMBER(UNIT_DECIBELS, -12, 12, 1, 0),
        "Raises or lowers the sound below about 105 Hz."},
    [KEY_TREBLE] = {"treble", SCENE(GLIDE), NUMBER(UNIT_DECIBELS, -12, 12, 1, 0),
        "Raises or lowers the sound above about 4 kHz."},
    [KEY_NEARBY] = {"nearby", SCENE(GLIDE), NUMBER(UNIT_METRES, 0.05, 2000, 0.25, 1),
        "Beyond this distance, the level halves each time that the distance doubles."},
    [KEY_SPEED_OF_SOUND] = {"speed_of_sound", SCENE(GLIDE), NUMBER(UNIT_METRES_A_SECOND, 100, 20000, 10, 343),
        "The speed from which doppler works out its delay."},
    [KEY_COMPARE] = {"compare", SCENE(VOICE), SWITCH(0),
        "Plays every stream as plain stereo, as loud as it is at its place.", TRANSIENT},
    [KEY_YAW] = {"yaw", SCENE(GLIDE), ANGLE,
        "How far the head is turned to the left.", .group = "Head", TRANSIENT},
    [KEY_PITCH] = {"pitch", SCENE(GLIDE), ANGLE,
        "How far the head's nose is tilted up.", TRANSIENT},
    [KEY_ROLL] = {"roll", SCENE(GLIDE), ANGLE,
        "How far the head's right ear is tilted down.", TRANSIENT},

    [KEY_ROOM] = {"room", SCENE(ROOM), FILE_NAME(NAN),
        "The room: a preset, or a file with an impulse response.",
        "studio, or off if the HRTF file has a room",
        WORDS("off", "studio", "living", "hall", "cathedral"), .slot = 6, .group = "Room"},
    [KEY_ROOM_TIME] = {"room_time", SCENE(ROOM), NUMBER(UNIT_SECONDS, 0.1, 20, 0.1, NAN),
        "How long the room takes to fall by 60 dB, between 500 Hz and 1 kHz.", PRESET},
    [KEY_ROOM_LEVEL] = {"room_level", SCENE(GLIDE), NUMBER(UNIT_DECIBELS, -60, 12, 1, NAN),
        "The room's level against the direct sound, for a stream at the distance nearby.", PRESET},
    [KEY_ROOM_SIZE] = {"room_size", SCENE(GLIDE), NUMBER(UNIT_METRES, 2, 100, 0.5, NAN),
        "The room's length. It sets when and from where the early reflections come.", PRESET},
    [KEY_ROOM_EARLY] = {"room_early", SCENE(GLIDE), NUMBER(UNIT_DECIBELS, -60, 0, 1, NAN),
        "The level of the early reflections against the whole room. At -60, there are none.",
        "the preset's, or -60 for a file"},
    [KEY_ROOM_PREDELAY] = {"room_predelay", SCENE(ROOM), NUMBER(UNIT_SECONDS, 0, 0.5, 0.005, NAN),
        "The silence before the room's tail starts.", PRESET},
    [KEY_ROOM_DENSITY_START] = {"room_density_start", SCENE(ROOM), NUMBER(UNIT_A_SECOND, 20, 50000, 50, NAN),
        "How many echoes a second the tail has at first.", PRESET},
    [KEY_ROOM_DENSITY_END] = {"room_density_end", SCENE(ROOM), NUMBER(UNIT_A_SECOND, 20, 50000, 500, NAN),
        "How many echoes a second the tail has once the room has mixed.", PRESET},
    [KEY_ROOM_SPIKE_DECAY] = {"room_spike_decay", SCENE(ROOM), NUMBER(UNIT_SECONDS, 1e-5, 0.1, 1e-4, NAN),
        "How long one echo takes to die. Longer echoes sound softer.", PRESET},
    [KEY_ROOM_DAMPING] = {"room_damping", SCENE(ROOM), SHARE(NAN),
        "How much sooner the high frequencies die than the low ones.", PRESET},
    [KEY_ROOM_COHERENCE] = {"room_coherence", SCENE(ROOM), NUMBER(UNIT_RATIO, -1, 1, 0.1, NAN),
        "How alike the tail's bass is at the two ears.",
        "a real head's curve, whose mean in the bass is 0.55"},
    [KEY_ROOM_SEED] = {"room_seed", SCENE(ROOM), INTEGER(0, 4294967295.0, 1),
        "Chooses among rooms that have the same settings."},

    [KEY_KIND] = {"kind", DEVICE(GLIDE), CHOICE(DEVICE_AUTO),
        "What the output is. Otolith plays to headphones, and leaves speakers alone.",
        WORDS("auto", "headphones", "speakers"), .group = "Device"},
};
/* clang-format on */

const enum key polar_keys[3] = {KEY_AZIMUTH, KEY_ELEVATION, KEY_DISTANCE};
const enum key xyz_keys[3] = {KEY_X, KEY_Y, KEY_Z};
const enum key head_keys[3] = {KEY_YAW, KEY_PITCH, KEY_ROLL};

int key_find(const char *name, enum scope scope, otolith_error *error)
{
    char plain[48];
    format_text(plain, sizeof plain, "%s", name);
    for (char *dash = plain; (dash = strchr(dash, '-'));)
        *dash = '_';

    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (!same_name(plain, setting_table[key].name))
            continue;
        if (key_scope(key) & scope)
            return (int)key;
        return FAIL(error, -EINVAL, "%s is a setting of %s", setting_table[key].name,
                    key_scope(key) == SCOPE_DEVICE ? "an output: use 'device' or [device NAME]"
                    : key_scope(key) == SCOPE_SCENE
                        ? "the scene, not of one app: use 'set' or [scene]"
                        : "one app, not of the scene: use 'place' or [app NAME]");
    }

    const char *nearest = NULL;
    size_t least = min_size(strlen(plain) / 3 + 1, 3) + 1;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const size_t distance = edit_distance(plain, setting_table[key].name);
        if (distance < least) {
            least = distance;
            nearest = setting_table[key].name;
        }
    }
    if (nearest)
        return FAIL(error, -EINVAL, "unknown setting '%.47s'; did you mean '%s'?", name, nearest);
    return FAIL(error, -EINVAL, "unknown setting '%.47s'; 'otolith help settings' lists them",
                name);
}

void key_describe_range(enum key key, char *text, size_t size)
{
    const struct setting *row = &setting_table[key];
    const char *unit = unit_symbol(row->unit);
    char low[NUMBER_SIZE], high[NUMBER_SIZE];
    text[0] = '\0';
    for (const char *const *word = row->words; word && *word; word++)
        append_text(text, size, "%s%s", word == row->words ? "" : ", ", *word);

    if (row->kind == KIND_FILE)
        append_text(text, size, ", or a file");
    else if (row->kind == KIND_SWITCH)
        append_text(text, size, "true, false");
    else if (row->kind == KIND_ANGLE)
        append_text(text, size, "any angle in deg");
    else if (row->kind != KIND_CHOICE)
        append_text(text, size, "%s%s to %s%s%s", row->kind == KIND_LIST ? ", or a list of " : "",
                    number_format(row->low, low), number_format(row->high, high),
                    unit[0] ? " " : "", unit);
}
