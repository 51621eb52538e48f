/* A kind of tracker: where poses come from. A new one is a file that defines a struct tracker_kind,
 * and its row in kinds.c. */
#pragma once

#include "track/follower.h"
#include "track/packets.h"
#include "track/running.h"

#define CHECK_SECONDS 0.5 /* between a sensor's looks at what has changed */

struct track_options {
    const struct tracker_kind *kind;
    struct following following;
    double signs[3];
    const char *device, *address; /* `device` may be NULL */
    unsigned port;
    bool takes_poses; /* where the SceneRotator's addresses mean the turn of the scene */
    double dmax_m;
    const char *object_apps[MOST_OBJECTS + 1];
};

/* What a kind works on. It gives its reports to the follower, and keeps the rest up to date. */
struct feed {
    struct track_options options;
    struct hosts hosts;
    struct follower follower;
    struct tracker_status status;
    int fd; /* which wakes the tracker; or -1 */
    unsigned long received, ignored;

    /* The sensor may sit on the head in any way, and measures against gravity. `left` then points
     * to the left ear in its axes, and is zero if that is not known. */
    bool is_mounted;
    struct vec3 left;
};

struct tracker_kind {
    const char *name, *title;
    const char *offered_for; /* what an output has in its name if this may suit it; or NULL */
    unsigned port;           /* its usual one for UDP; 0 for a sensor */
    bool takes_device;
    int (*open)(struct feed *feed, otolith_error *error);
    void (*turn)(struct feed *feed); /* twice a second or more, and it never waits for long */
    void (*close)(struct feed *feed);
};

/* kinds.c. It ends with NULL, and the first is the default. */
extern const struct tracker_kind *const tracker_kinds[];

/* NULL if there is none. */
const struct tracker_kind *kind_called(const char *name);

/* What the sink last said of its output. It is asked again, for the next call. */
struct sink_output {
    const char *name, *description; /* both "" if there is none; valid until the turn ends */
    bool gets_otolith;
};

struct sink_output sink_output(struct feed *feed);
