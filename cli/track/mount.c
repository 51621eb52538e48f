#include "track/mount.h"

#define STILL_DEG 3.0
#define REST_SECONDS 0.4
#define LEAST_NOD_DEG 10.0
#define LONGEST_NOD_SECONDS 2.0
#define RETURN_SHARE 0.35
#define MOST_YAW_DEG 15.0 /* More is a look at something. */

struct vec3 up_in(struct quaternion pose)
{
    const struct basis axes = basis_from_quaternion(pose);
    return (struct vec3){axes.front.z, axes.left.z, axes.up.z};
}

/* The same turn has the same angle in any axes, so only its axis is to be expressed anew. */
struct quaternion turn_of_head(struct quaternion front, struct quaternion turn, struct vec3 left)
{
    const struct vec3 up = up_in(front), axis = {(float)turn.x, (float)turn.y, (float)turn.z};
    struct vec3 level = vec3_sub(left, vec3_scale(up, vec3_dot(left, up)));
    level = vec3_length(level) > 0.5f ? vec3_unit(level) : (struct vec3){0};
    const struct quaternion head = {turn.w, vec3_dot(axis, vec3_cross(level, up)),
                                    vec3_dot(axis, level), vec3_dot(axis, up)};
    return quaternion_dot(head, head) > 1e-6 ? quaternion_unit(head) : NO_ROTATION;
}

static double tilt_deg(struct vec3 a, struct vec3 b)
{
    return degrees(atan2f(vec3_length(vec3_cross(a, b)), vec3_dot(a, b)));
}

static bool ends_nod(struct nod *nod, struct quaternion pose, double seconds)
{
    const struct vec3 up = up_in(pose), rest = up_in(nod->rest);
    const double yaw_deg = degrees(vec3_dot(turn_between(nod->rest, pose), rest));
    if (tilt_deg(rest, up) > tilt_deg(rest, nod->deepest))
        nod->deepest = up;
    nod->has_rest =
        seconds - nod->left_rest_at < LONGEST_NOD_SECONDS && fabs(yaw_deg) < MOST_YAW_DEG;
    const double depth_deg = tilt_deg(rest, nod->deepest);
    return nod->has_rest && depth_deg >= LEAST_NOD_DEG &&
           tilt_deg(rest, up) < RETURN_SHARE * depth_deg;
}

bool nod_follow(struct nod *nod, struct quaternion pose, double seconds, struct vec3 *left)
{
    if (!nod->has_still || seconds < nod->still_since ||
        angle_between(nod->still, pose) > radians(STILL_DEG)) {
        nod->has_still = true;
        nod->still = pose;
        nod->still_since = seconds;
    }
    if (nod->has_rest && ends_nod(nod, pose, seconds)) {
        *left = vec3_unit(vec3_cross(nod->deepest, up_in(nod->rest)));
        *nod = (struct nod){0};
        return true;
    }
    /* A pause at the bottom of a nod is no rest, or its way up would be taken for a way down. */
    const bool is_under_way =
        nod->has_rest && angle_between(nod->rest, pose) > radians(2 * STILL_DEG);
    if (seconds - nod->still_since >= REST_SECONDS && !is_under_way) {
        nod->has_rest = true;
        nod->rest = nod->still;
        nod->deepest = up_in(nod->still);
        nod->left_rest_at = seconds;
    }
    return false;
}
