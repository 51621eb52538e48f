/* The tables are those of WO 2021/118352. */
#include "spread/shape_points.h"
#include "spread/spread.h"
#include "support.h"

static struct shape_points shape;

static otolith_settings resolved(const char *pairs)
{
    otolith_settings settings = *settings_of(pairs);
    settings_resolve(&settings, false);
    return settings;
}

static unsigned make(const char *pairs)
{
    const otolith_settings settings = resolved(pairs);
    ck_assert_int_eq(shape_points_make(&shape, &settings, NULL), 0);
    return shape.count;
}

START_TEST(the_string_is_its_table)
{
    static const double half[] = {0,       0.00036, 0.00073, 0.00109, 0.00146,
                                  0.00182, 0.00219, 0.00255, 0.00292};
    ck_assert_uint_eq(make("shape=string"), 17);
    for (unsigned n = 0; n < 17; n++) {
        ck_assert_double_eq_tol(shape.points[n].delays_seconds[0], half[n < 9 ? n : 16 - n],
                                0.5e-5);
        ck_assert_float_eq_tol(shape.points[n].offset_m.y, 0.5f - (float)n / 16, 1e-6f);
    }
}
END_TEST

START_TEST(the_plate_is_both_of_its_tables)
{
    /* The six kinds of row in the tables, and then which kind each of the 25 points is. */
    static const struct {
        double factors[3], delays[2], cutoff_hz;
    } rows[] = {
        {{0, 0, 0}, {0, 0}, 40},
        {{0, 0.25, 0.125}, {0.003125, 0.00156}, 53.33},
        {{0, 1, 0.0833}, {0.00104, 0}, 80},
        {{0.25, 0.25, 0.0833}, {0.003125, 0.00104}, 80},
        {{0.25, 1, 0.125}, {0.003125, 0.00156}, 53.33},
        {{0.33, 1, 0.167}, {0.004167, 0.00208}, 40},
    };
    static const char kinds[] = "0121013431245421343101210";
    ck_assert_uint_eq(make("shape=plate"), 25);
    for (unsigned n = 0; n < 25; n++) {
        const struct shape_point *point = &shape.points[n];
        const int kind = kinds[n] - '0';
        for (int i = 0; i < 3; i++)
            ck_assert_double_eq_tol(point->factors[i], rows[kind].factors[i], 0.005);
        for (int i = 0; i < 3; i++)
            ck_assert_double_eq_tol(point->delays_seconds[i], i < 2 ? rows[kind].delays[i] : 0,
                                    0.5e-5);
        ck_assert_double_eq_tol(point->cutoff_hz, rows[kind].cutoff_hz, 0.005);
    }
}
END_TEST

START_TEST(the_count_is_rounded_to_the_grid)
{
    ck_assert_uint_eq(make("shape=plate shape_points=30"), 25);
    ck_assert_uint_eq(make("shape=plate shape_points=31"), 36);
    ck_assert_uint_eq(make("shape=plate shape_points=16 shape_fill=hollow"), 16);
    ck_assert_uint_eq(make("shape=cube"), 27);
    ck_assert_uint_eq(make("shape=cube shape_points=100 shape_fill=hollow"), 98);
    ck_assert_uint_eq(make("shape=cube shape_points=256"), 216);
    ck_assert_uint_eq(make("shape=string shape_points=1"), 3);
}
END_TEST

START_TEST(points_with_equal_delays_share_their_work)
{
    const otolith_settings settings = resolved("shape=plate");
    const struct spread_plan plan = {
        &settings, &(struct renderer){.rate_hz = RATE},
        .view = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .distance_m = 1, .nearby_m = 1}};
    struct spread *plate;
    dsp_init();
    ck_assert_int_eq(shape_kind.create(&plate, &plan, NULL), 0);
    ck_assert_uint_eq(plate->source_count, 25);
    ck_assert_uint_eq(plate->signal_count, 5);
    shape_kind.destroy(plate);
}
END_TEST

SUITE("shape", the_string_is_its_table, the_plate_is_both_of_its_tables,
      the_count_is_rounded_to_the_grid, points_with_equal_delays_share_their_work)
