/* The figures are those of WO 94/10815. */
#include "spatial/parametric.h"
#include "spatial/segment.h"
#include "support.h"

static const float stored[] = {4, 6, 7, 5, 5, 3, 6, 5, 9, 8, 7, 6, 3, 1, 2, 1, 5, 4, 5, 6, 8, 6};

static void check_table(double ratio, const float *expected, size_t count)
{
    float out[32];
    parametric_resample(out, stored, 0, ratio, 1, count);
    for (size_t i = 0; i < count; i++)
        ck_assert_float_eq_tol(out[i], expected[i], 1e-5f);
}

START_TEST(the_resampler_gives_tables_3_and_4)
{
    static const float table_3[] = {6.25f, 6, 5,     3, 5.75f, 7,    8.25f, 7,
                                    5.25f, 2, 1.75f, 1, 4.75f, 4.5f, 5.75f, 8};
    static const float table_4[] = {5.8f, 6.8f, 5.6f, 5,    4,    4.2f, 5.7f, 5.8f,
                                    8.9f, 8,    7.1f, 6.2f, 3.9f, 1.8f, 1.5f, 1.6f,
                                    2.2f, 4.8f, 4.1f, 5,    5.9f, 7.6f, 6.6f};
    check_table(1.25, table_3, COUNT_OF(table_3));
    check_table(0.9, table_4, COUNT_OF(table_4));
}
END_TEST

START_TEST(the_filter_gives_the_worked_example)
{
    const struct shaping shaping = parametric_shaping(3, 9);
    ck_assert_float_eq_tol(shaping.low_pass, 0.180f, 0.001f);
    ck_assert_float_eq_tol(shaping.notch, 0.262f, 0.001f);
    ck_assert_float_eq_tol(shaping.direct, 0.558f, 0.001f);

    const struct shaping mirrored = parametric_shaping(0, -2);
    ck_assert_float_eq(mirrored.notch, -27 / 256.0f);
    ck_assert_float_eq(mirrored.direct, 1 - 27 / 256.0f);
}
END_TEST

/* At his 500 units and `nearby` of 100, distance alone costs 4 dB. */
START_TEST(the_cuts_follow_his_formulas)
{
    static const struct {
        double azimuth_deg, beta_db, alpha_db;
    } left_ear[] = {
        {0, 4, 4.5}, {90, 4, -0.5}, {-90, 14, 4.5}, {180, 14, 9.5}, {-120, 17.66, 8.83}};
    for (size_t i = 0; i < COUNT_OF(left_ear); i++) {
        double beta_db, alpha_db;
        parametric_cuts(direction_of(radians(left_ear[i].azimuth_deg), 0), 50, 10, LEFT, &beta_db,
                        &alpha_db);
        ck_assert_double_eq_tol(beta_db, left_ear[i].beta_db, 0.01);
        ck_assert_double_eq_tol(alpha_db, left_ear[i].alpha_db, 0.01);
    }
}
END_TEST

START_TEST(reverb_and_volume_give_the_worked_examples)
{
    const otolith_settings *standard = settings_of("");
    const struct parametric_options options = {
        .reverb_min = settings_number(standard, KEY_REVERB_MIN),
        .reverb_max = settings_number(standard, KEY_REVERB_MAX),
        .reverb_nearby_m = settings_number(standard, KEY_REVERB_NEARBY),
        .reverb_step_m = settings_number(standard, KEY_REVERB_STEP)};
    ck_assert_double_eq_tol(parametric_reverb_level(&options, 40, RIGHT), 0.195, 0.001);
    ck_assert_double_eq_tol(parametric_reverb_level(&options, 40, LEFT), 0.185, 0.001);
    ck_assert_double_eq_tol(parametric_reverb_level(&options, 1, RIGHT), 0.078, 0.001);
    ck_assert_double_eq_tol(parametric_reverb_level(&options, 500, RIGHT), 0.391, 0.001);
    ck_assert_double_eq_tol(parametric_volume(100, 10), 0.1, 1e-12);
    ck_assert_double_eq(parametric_volume(5, 10), 1);
    ck_assert_double_eq(parametric_volume(2000, 10), 2 / 256.0);
}
END_TEST

static void point_on(const double *line, double time, double xyz[3])
{
    for (int i = 0; i < 3; i++)
        xyz[i] = lerp(line[i], line[3 + i], time);
}

static struct polar place_on(const void *line, double time)
{
    double xyz[3];
    point_on(line, time, xyz);
    return polar_from_xyz(xyz[0], xyz[1], xyz[2]);
}

static double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The criteria again, from Cartesian points. */
static bool meets_criteria(const double *line, double start, double end)
{
    double middle[3], edge[3];
    point_on(line, (start + end) / 2, middle);
    const double distance = sqrt(dot(middle, middle));
    bool met = true;
    for (int side = 0; side < 2; side++) {
        point_on(line, side ? end : start, edge);
        met &= fabs(sqrt(dot(edge, edge)) - distance) < 0.05 * distance &&
               dot(edge, middle) > cos(radians(5)) * distance * sqrt(dot(edge, edge));
    }
    return met || distance < 1;
}

START_TEST(every_piece_of_a_split_segment_meets_the_criteria)
{
    enum { DEPTH = 16 };
    static double ends[1 << DEPTH];
    uint64_t random = 3;
    size_t most = 0;
    for (int round = 0; round < 500; round++) {
        double line[6];
        for (int i = 0; i < 6; i++)
            line[i] = (2 * random_uniform(&random) - 1) * pow(1000, random_uniform(&random));
        const size_t count = segment_split((struct trajectory){place_on, line}, 0, 1, DEPTH, ends);
        ck_assert_double_eq(ends[count - 1], 1);
        ck_assert(meets_criteria(line, 0, 1) == (count == 1));
        for (size_t i = 0; i < count; i++) {
            const double start = i ? ends[i - 1] : 0;
            if (start >= ends[i] || !meets_criteria(line, start, ends[i]))
                ck_abort_msg("round %d, piece %zu", round, i);
        }
        most = max_size(most, count);
    }
    ck_assert_uint_gt(most, 50);
}
END_TEST

SUITE("platt", the_resampler_gives_tables_3_and_4, the_filter_gives_the_worked_example,
      the_cuts_follow_his_formulas, reverb_and_volume_give_the_worked_examples,
      every_piece_of_a_split_segment_meets_the_criteria)
