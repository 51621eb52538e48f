/* Apple's accessory protocol, as far as head tracking needs it. docs/tracking.md gives its sources.
 */
#pragma once

#include "track/rotation.h"

enum { ACCESSORY_PSM = 0x1001, START_FORMS = 2, MOST_MOTION_SAMPLES = 64 };

struct accessory_packet {
    size_t size;
    uint8_t bytes[32];
};

/* The first form of the start comes first: the second can spoil its stream. */
extern const struct accessory_packet accessory_handshake, accessory_subscription,
    accessory_starts[START_FORMS], accessory_stops[START_FORMS];

struct motion_sample {
    unsigned service;
    double seconds;         /* by the buds' own clock */
    bool is_warming_up;     /* and has no pose yet */
    struct quaternion pose; /* from the bud's axes to the world's, with z up */
    struct vec3 gravity;    /* in the bud's axes, in g */
};

struct accessory_news {
    bool tells_of_ears, is_worn;
    size_t count, unusable; /* samples; and those whose pose belies their own gravity */
    struct motion_sample samples[MOST_MOTION_SAMPLES];
};

/* Any other packet, and a malformed one, gives no news. */
void accessory_read(const uint8_t *packet, size_t size, struct accessory_news *news);
