#include "track/tracker.h"

#define SENSOR_SETTLE_SECONDS 6.0
#define SENSOR_PREDICT_SECONDS 0.1

static void take_axes(struct words *words, double signs[3])
{
    char axes[64], *rest;
    for (const char *given; (given = take_option(words, "--invert"));) {
        format_text(axes, sizeof axes, "%s", given);
        for (char *axis = strtok_r(axes, ", ", &rest); axis; axis = strtok_r(NULL, ", ", &rest)) {
            const int key = key_find(axis, SCOPE_SCENE, NULL);
            if (key < KEY_YAW || key > KEY_ROLL)
                usage_error("--invert: '%s' is not an axis (legal: yaw, pitch, roll)", axis);
            signs[key - KEY_YAW] = -1;
        }
    }
}

static void take_objects(struct words *words, struct track_options *options)
{
    options->dmax_m = take_number(words, "--dmax", UNIT_METRES, 0.01, 1000, 1);
    for (const char *given; (given = take_option(words, "--object"));) {
        char *rest;
        const unsigned long number = strtoul(given, &rest, 10);
        if (number < 1 || number > MOST_OBJECTS || rest[0] != '=' || !rest[1])
            usage_error("--object: write N=APP, with N from 1 to %d", MOST_OBJECTS);
        options->object_apps[number] = rest + 1;
    }
}

static const struct tracker_kind *take_kind(struct words *words)
{
    char names[256] = "";
    for (const struct tracker_kind *const *kind = tracker_kinds; *kind; kind++)
        append_text(names, sizeof names, "%s%s", names[0] ? ", " : "", (*kind)->name);
    const char *name = take_word(words, "the kind of tracker");
    if (!kind_called(name))
        usage_error("unknown tracker '%s' (legal: %s; or on, off, status, recentre, relearn)", name,
                    names);
    return kind_called(name);
}

void take_track_options(struct words *words, struct track_options *options)
{
    struct following *how = &options->following;
    *options = (struct track_options){.signs = {1, 1, 1}};
    options->device = take_option(words, "--device");
    options->address = take_option(words, "--bind");
    options->port = (unsigned)take_number(words, "--port", UNIT_NONE, 1, 65535, 0);
    how->smoothing_seconds = take_number(words, "--smoothing", UNIT_SECONDS, 0, 10, 0);
    how->timeout_seconds = take_number(words, "--timeout", UNIT_SECONDS, 0, 3600, 1);
    how->settle_seconds = take_number(words, "--settle", UNIT_SECONDS, 0, 3600, NAN);
    how->predict_seconds = take_number(words, "--predict", UNIT_SECONDS, 0, 0.3, NAN);
    how->recentre = take_flag(words, "--recentre") || take_flag(words, "--recenter");
    options->takes_poses = take_flag(words, "--pose");
    take_axes(words, options->signs);
    take_objects(words, options);
    options->kind = take_kind(words);
    expect_no_more(words);

    const struct tracker_kind *kind = options->kind;
    const bool is_sensor = !kind->port;
    if (is_sensor && (options->address || options->port || options->takes_poses))
        usage_error("--bind, --port and --pose are for opentrack and osc, not for %s", kind->name);
    if (!kind->takes_device && options->device)
        usage_error("--device is for hid, not for %s", kind->name);
    if (isnan(how->settle_seconds))
        how->settle_seconds = is_sensor ? SENSOR_SETTLE_SECONDS : 0;
    if (isnan(how->predict_seconds))
        how->predict_seconds = is_sensor ? SENSOR_PREDICT_SECONDS : 0;
    how->recentre |= is_sensor; /* It measures from an arbitrary direction. */
    if (!options->address)
        options->address = "127.0.0.1";
    if (!options->port)
        options->port = kind->port;
}
