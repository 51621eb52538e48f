#include "spatial/path.h"

#include "text/text.h"

enum { TIME, X, Y, Z, COLUMNS, AZIMUTH = X, ELEVATION, DISTANCE };

#define FARTHEST_M 2000
#define TIME_COLUMN                                                                                \
    {                                                                                              \
        "time", " t timestamp seconds ",                                                           \
        {                                                                                          \
            UNIT_SECONDS, 1e9, false                                                               \
        }                                                                                          \
    }

static double row_distance(const double *row)
{
    return polar_from_xyz(row[X], row[Y], row[Z]).distance_m;
}

static int check_time(const double *row, const double *before, otolith_error *error)
{
    char time[NUMBER_SIZE], earlier[NUMBER_SIZE];
    if (row[TIME] < 0 || (before && row[TIME] < before[TIME]))
        return FAIL(error, -EINVAL, "time runs backwards, to %s s after %s s",
                    number_format(row[TIME], time),
                    number_format(before ? before[TIME] : 0, earlier));
    return 0;
}

static int check_point(const double *row, const double *before, otolith_error *error)
{
    if (row_distance(row) > FARTHEST_M + 1e-6)
        return FAIL(error, -EINVAL, "the point is %.0f m away; the limit is %d m",
                    row_distance(row), FARTHEST_M);
    return check_time(row, before, error);
}

static int check_angles(const double *row, const double *before, otolith_error *error)
{
    return row[DISTANCE] < 0 ? FAIL(error, -EINVAL, "the distance is negative")
                             : check_time(row, before, error);
}

static void destroy(struct parcel *parcel)
{
    free(((struct path *)parcel)->rows);
    free(parcel);
}

int path_load(const char *file, struct path **loaded, otolith_error *error)
{
    static const struct column points[COLUMNS] = {
        TIME_COLUMN,
        {"x", NULL, {UNIT_METRES, FARTHEST_M, false}},
        {"y", NULL, {UNIT_METRES, FARTHEST_M, false}},
        {"z", NULL, {UNIT_METRES, FARTHEST_M, false}},
    };
    static const struct column angles[COLUMNS] = {
        TIME_COLUMN,
        {"azimuth", " az azi azim ", {UNIT_DEGREES, 1e9, false}},
        {"elevation", " el ele elev ", {UNIT_DEGREES, 90.001, false}, true, 0},
        {"distance", " dist d radius r range ", {UNIT_METRES, FARTHEST_M, false}, true, 1},
    };
    static const struct table polar = {angles, COLUMNS, PATH_MOST_POINTS, check_angles};
    static const struct table table = {points, COLUMNS, PATH_MOST_POINTS, check_point, &polar};
    struct path *path = calloc(1, sizeof *path);
    if (!path)
        return FAIL_NO_MEMORY(error);
    path->parcel.destroy = destroy;
    const int result = file ? table_read(file, &table, &path->rows, &path->count, error) : 0;
    if (result < 0) {
        free(path);
        return result;
    }
    path->is_polar = result == 1;
    for (size_t i = 0; i < path->count; i++) {
        const double *row = path->rows + i * COLUMNS;
        path->farthest_m =
            fmax(path->farthest_m, path->is_polar ? row[DISTANCE] : row_distance(row));
    }
    *loaded = path;
    return 0;
}

struct polar path_at(const struct path *path, double seconds, bool loop)
{
    size_t low = 0, high = path->count - 1;
    const double start = path->rows[TIME], period = path->rows[high * COLUMNS + TIME] - start;
    if (loop && period > 0 && seconds > start)
        seconds = start + fmod(seconds - start, period);
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *(path->rows[middle * COLUMNS + TIME] <= seconds ? &low : &high) = middle;
    }
    const double *a = path->rows + low * COLUMNS, *b = path->rows + high * COLUMNS;
    const double share = seconds >= b[TIME]   ? 1
                         : seconds <= a[TIME] ? 0
                                              : (seconds - a[TIME]) / (b[TIME] - a[TIME]);
    if (path->is_polar) {
        const double step_deg = b[AZIMUTH] - a[AZIMUTH];
        const double turn_deg = fabs(step_deg) < 360 ? remainder(step_deg, 360) : step_deg;
        return (struct polar){radians(remainder(a[AZIMUTH] + share * turn_deg, 360)),
                              radians(lerp(a[ELEVATION], b[ELEVATION], share)),
                              lerp(a[DISTANCE], b[DISTANCE], share)};
    }
    return polar_from_xyz(lerp(a[X], b[X], share), lerp(a[Y], b[Y], share),
                          lerp(a[Z], b[Z], share));
}
