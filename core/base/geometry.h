/* Vectors and rotations in Otolith's space: x front, y left, z up. */
#pragma once

#include "base/base.h"

struct vec3 {
    float x, y, z;
};

/* A rotation, as the directions to which it takes the three axes. */
struct basis {
    struct vec3 front, left, up;
};

struct quaternion {
    double w, x, y, z;
};

struct polar {
    double azimuth_rad, elevation_rad, distance_m;
};

static inline double radians(double angle_deg)
{
    return angle_deg * (M_PI / 180);
}

static inline double degrees(double angle_rad)
{
    return angle_rad * (180 / M_PI);
}

/* The same angle, from -pi to pi. */
static inline double wrap_rad(double angle_rad)
{
    return fabs(angle_rad) <= M_PI ? angle_rad : remainder(angle_rad, 2 * M_PI);
}

static inline float vec3_dot(struct vec3 a, struct vec3 b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline struct vec3 vec3_cross(struct vec3 a, struct vec3 b)
{
    return (struct vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline struct vec3 vec3_scale(struct vec3 v, float factor)
{
    return (struct vec3){v.x * factor, v.y * factor, v.z * factor};
}

static inline struct vec3 vec3_add(struct vec3 a, struct vec3 b)
{
    return (struct vec3){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline struct vec3 vec3_sub(struct vec3 a, struct vec3 b)
{
    return (struct vec3){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline bool vec3_equal(struct vec3 a, struct vec3 b)
{
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

static inline float vec3_length(struct vec3 v)
{
    return sqrtf(vec3_dot(v, v));
}

/* The unit vector along `v`. The centre of the head counts as straight ahead. */
static inline struct vec3 vec3_unit(struct vec3 v)
{
    const float length = vec3_length(v);
    return length > 1e-9f ? vec3_scale(v, 1 / length) : (struct vec3){1, 0, 0};
}

static inline struct vec3 basis_apply(const struct basis *basis, struct vec3 v)
{
    return vec3_add(vec3_add(vec3_scale(basis->front, v.x), vec3_scale(basis->left, v.y)),
                    vec3_scale(basis->up, v.z));
}

static inline struct vec3 basis_undo(const struct basis *basis, struct vec3 v)
{
    return (struct vec3){vec3_dot(basis->front, v), vec3_dot(basis->left, v),
                         vec3_dot(basis->up, v)};
}

/* The rotation that turns the front to a direction and keeps the left level. */
static inline struct basis basis_facing(double azimuth_rad, double elevation_rad)
{
    const float sa = sinf((float)azimuth_rad), ca = cosf((float)azimuth_rad);
    const float se = sinf((float)elevation_rad), ce = cosf((float)elevation_rad);
    return (struct basis){{ca * ce, sa * ce, se}, {-sa, ca, 0}, {-ca * se, -sa * se, ce}};
}

static inline struct vec3 direction_of(double azimuth_rad, double elevation_rad)
{
    return basis_facing(azimuth_rad, elevation_rad).front;
}

/* As atan2(), which takes longer in order to be right in the last bit. */
static inline double angle_of(double y, double x)
{
    return x > 0 ? atan(y / x) : x < 0 ? atan(y / x) + copysign(M_PI, y) : atan2(y, x);
}

static inline struct polar polar_from_xyz(double x, double y, double z)
{
    const double level = sqrt(x * x + y * y);
    return (struct polar){angle_of(y, x), angle_of(z, level), sqrt(level * level + z * z)};
}

static inline void polar_to_xyz(struct polar place, double xyz[3])
{
    const double level = place.distance_m * cos(place.elevation_rad);
    xyz[0] = level * cos(place.azimuth_rad);
    xyz[1] = level * sin(place.azimuth_rad);
    xyz[2] = place.distance_m * sin(place.elevation_rad);
}

/* A point on the shorter arc between two places. */
static inline struct polar polar_lerp(struct polar from, struct polar to, double share)
{
    return (struct polar){from.azimuth_rad + wrap_rad(to.azimuth_rad - from.azimuth_rad) * share,
                          lerp(from.elevation_rad, to.elevation_rad, share),
                          lerp(from.distance_m, to.distance_m, share)};
}

static inline bool polar_equal(struct polar a, struct polar b)
{
    return a.azimuth_rad == b.azimuth_rad && a.elevation_rad == b.elevation_rad &&
           a.distance_m == b.distance_m;
}

static inline struct quaternion quaternion_multiply(struct quaternion a, struct quaternion b)
{
    return (struct quaternion){a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
                               a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
                               a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
                               a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w};
}

static inline double quaternion_dot(struct quaternion a, struct quaternion b)
{
    return a.w * b.w + a.x * b.x + a.y * b.y + a.z * b.z;
}

/* Blends two rotations the shorter way round. The result is not of unit length. */
static inline struct quaternion quaternion_blend(struct quaternion from, struct quaternion to,
                                                 double share)
{
    const double sign = quaternion_dot(from, to) < 0 ? -1 : 1;
    return (struct quaternion){lerp(from.w, sign * to.w, share), lerp(from.x, sign * to.x, share),
                               lerp(from.y, sign * to.y, share), lerp(from.z, sign * to.z, share)};
}

/* Yaw to the left, then pitch with the nose up, then roll with the right side down. */
static inline struct quaternion quaternion_from_angles(double yaw_deg, double pitch_deg,
                                                       double roll_deg)
{
    const double yaw = radians(remainder(yaw_deg, 360)) / 2;
    const double pitch = radians(remainder(pitch_deg, 360)) / 2;
    const double roll = radians(remainder(roll_deg, 360)) / 2;
    const struct quaternion turn = {cos(yaw), 0, 0, sin(yaw)};
    const struct quaternion nod = {cos(pitch), 0, -sin(pitch), 0};
    const struct quaternion tilt = {cos(roll), sin(roll), 0, 0};
    return quaternion_multiply(quaternion_multiply(turn, nod), tilt);
}

/* The quaternion may have any length but 0. */
static inline struct basis basis_from_quaternion(struct quaternion q)
{
    const double s = 2 / quaternion_dot(q, q);
    return (struct basis){
        {(float)(1 - s * (q.y * q.y + q.z * q.z)), (float)(s * (q.x * q.y + q.w * q.z)),
         (float)(s * (q.x * q.z - q.w * q.y))},
        {(float)(s * (q.x * q.y - q.w * q.z)), (float)(1 - s * (q.x * q.x + q.z * q.z)),
         (float)(s * (q.y * q.z + q.w * q.x))},
        {(float)(s * (q.x * q.z + q.w * q.y)), (float)(s * (q.y * q.z - q.w * q.x)),
         (float)(1 - s * (q.x * q.x + q.y * q.y))},
    };
}
