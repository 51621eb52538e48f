/* Timed points, joined by straight lines, or by arcs if they are given as angles. */
#pragma once

#include "base/geometry.h"
#include "base/handover.h"

enum { PATH_MOST_POINTS = 500000 };

struct path {
    struct parcel parcel;
    double *rows; /* time, and x, y, z or azimuth, elevation, distance */
    bool is_polar;
    size_t count; /* 0 stands for no path */
    double farthest_m;
};

/* Control. A NULL file gives the empty path. Destroy the result as a parcel. */
int path_load(const char *file, struct path **loaded, otolith_error *error);

/* Audio. Before the first point and after the last it stands still, unless it loops. */
struct polar path_at(const struct path *path, double seconds, bool loop);
