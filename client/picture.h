/* What a client shows: the apps, the devices and the scene, as the hosts report them, as the
 * user's files give them, and with the changes that are still on their way. */
#pragma once

#include "client/errands.h"
#include "client/reports.h"
#include "spatial/layout.h"
#include "spread/shape_points.h"

enum { PICTURE_MOST_APPS = 128, PICTURE_MOST_DEVICES = 32 };

#define SILENT_DB (-120.0)

struct shown_app {
    struct subject subject;
    struct app who;
    char icon[APP_NAME_SIZE];  /* the name that it gives, if any */
    char title[APP_NAME_SIZE]; /* of what it plays, or "" */
    struct layout layout;
    bool is_ambience, is_rendered;
    float levels_db[OTOLITH_MAX_CHANNELS];
    otolith_settings settings;
    bool changed[KEY_COUNT];               /* by the user, so that it can be taken back */
    struct vec3 points[SHAPE_MOST_POINTS]; /* of its shape */
    unsigned point_count;
};

struct shown_device {
    struct subject subject;
    char title[2 * APP_NAME_SIZE];
    int kind; /* as in struct device */
    bool in_use, has_apps;
    otolith_settings settings; /* the scene as the files give it, and then its own */
    bool changed[KEY_COUNT];   /* which are its own */
};

struct picture {
    /* First the streams, and then the apps that are remembered but have none. */
    struct shown_app apps[PICTURE_MOST_APPS];
    size_t playing, app_count;
    struct shown_device devices[PICTURE_MOST_DEVICES];
    size_t device_count;
    otolith_settings scene;
    bool scene_changed[KEY_COUNT];
    bool has_fixed_head; /* which no size changes */
    const cJSON *sink;   /* what the PipeWire host says of itself, or NULL; valid until an update */
};

struct picture_sources {
    const struct hosts *hosts;
    const struct user_rules *rules;
    const struct errand *errands;
    const cJSON *devices; /* for when no host reports any; may be NULL */
};

void picture_make(struct picture *picture, const struct picture_sources *sources);

/* Takes in a host's report of levels. The meters fall slowly. Returns whether any moved. */
bool picture_read_levels(struct picture *picture, const cJSON *levels);

/* These return NULL if there is no such thing. */
const struct shown_app *picture_app(const struct picture *picture, const struct subject *subject);
const struct shown_device *picture_device(const struct picture *picture,
                                          const struct subject *subject);
const struct shown_device *picture_device_in_use(const struct picture *picture);
const otolith_settings *picture_settings(const struct picture *picture,
                                         const struct subject *subject);

/* Whether the user has changed a setting of the subject. */
bool picture_is_changed(const struct picture *picture, const struct subject *subject, enum key key);

/* applies.c. Which settings can do anything for the subject, as things are. */
void picture_find_applying(const struct picture *picture, const struct subject *subject,
                           bool applies[KEY_COUNT]);

/* The stream's title if another stream has its app's name, and else "". */
const char *picture_telling_title(const struct picture *picture, const struct shown_app *app);

/* Where an app is, in words: "in front", "40° left", "orbiting". `degree` follows an angle. */
void app_describe_place(const struct shown_app *app, const char *degree, char *text, size_t size);
