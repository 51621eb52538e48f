/* A sensor that sits on the head in an unknown way. Its poses take its own axes to the world's,
 * with z up. So it knows which way is up, and a nod shows which way is left. Nothing here reads a
 * clock. */
#pragma once

#include "track/rotation.h"

/* In the sensor's axes. */
struct vec3 up_in(struct quaternion pose);

/* The head's turn, from the sensor's `turn` since its pose was `front`, at which the head counts as
 * level. With no usable `left`, it is the yaw alone. */
struct quaternion turn_of_head(struct quaternion front, struct quaternion turn, struct vec3 left);

/* Start from zeroed memory. */
struct nod {
    struct quaternion still,
        rest; /* where the head has been since `still_since`; and last rested */
    double still_since, left_rest_at;
    bool has_still, has_rest;
    struct vec3 deepest; /* up, at the greatest tilt since it left that rest */
};

/* Returns true, and the direction of the left ear, at the end of a nod: from rest, down and back.
 */
bool nod_follow(struct nod *nod, struct quaternion pose, double seconds, struct vec3 *left);
