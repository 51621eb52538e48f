/* A simulated head and sensor drive the follower, a millisecond at a time. With OTOLITH_FIGURES
 * set, the tests print what they measured. */
#include <complex.h>
#include <stdio.h>

#include "support.h"
#include "track/follower.h"

#define TICK_SECONDS 0.001
#define START_SECONDS 1000.0 /* The clock does not start at 0. */

struct rig {
    struct quaternion (*head)(double seconds);
    double interval_seconds, delay_seconds, jitter_seconds;
    double noise_deg, gyroscope_noise_deg_a_second; /* rms, on each axis */
    bool gyroscope;

    struct follower follower;
    struct quaternion reference;
    bool new_reference;
    uint64_t random;
    double time, sample_time, arrival_time, step_time;
};

static double figure(const char *name, const struct rig *rig, double value)
{
    if (getenv("OTOLITH_FIGURES"))
        fprintf(stderr, "%s, %s: %.3f\n", name, rig->gyroscope ? "gyroscope" : "poses alone",
                value);
    return value;
}

/* Headphones that report 25 times a second, from a reference that has nothing to do with us. */
static struct rig headphones(struct quaternion (*head)(double seconds), bool gyroscope,
                             double predict_seconds, double settle_seconds)
{
    struct rig rig = {head, 0.04, .gyroscope = gyroscope,
                      .reference = quaternion_from_angles(130, 25, -40)};
    follower_start(&rig.follower, &(struct following){.timeout_seconds = 1,
                                                      .settle_seconds = settle_seconds,
                                                      .predict_seconds = predict_seconds,
                                                      .recentre = true});
    return rig;
}

static void make_imperfect(struct rig *rig)
{
    rig->jitter_seconds = 0.015;
    rig->noise_deg = 0.02;
    rig->gyroscope_noise_deg_a_second = 0.5;
}

static struct vec3 noise(struct rig *rig, double rms_deg)
{
    float xyz[3];
    for (int i = 0; i < 3; i++) {
        const double radius = sqrt(-2 * log(1 - random_uniform(&rig->random)));
        xyz[i] = (float)(radians(rms_deg) * radius * cos(2 * M_PI * random_uniform(&rig->random)));
    }
    return (struct vec3){xyz[0], xyz[1], xyz[2]};
}

static void send_report(struct rig *rig)
{
    const double t = rig->sample_time;
    struct head_report report = {
        turn_by(quaternion_multiply(rig->reference, rig->head(t)), noise(rig, rig->noise_deg)),
        .new_reference = rig->new_reference};
    if (rig->gyroscope)
        report.velocity =
            vec3_add(vec3_scale(turn_between(rig->head(t - 5e-4), rig->head(t + 5e-4)), 1000),
                     noise(rig, rig->gyroscope_noise_deg_a_second));
    follower_report(&rig->follower, &report, START_SECONDS + rig->time);
    rig->new_reference = false;
    rig->sample_time += rig->interval_seconds;
    rig->arrival_time = rig->sample_time + rig->delay_seconds +
                        rig->jitter_seconds * (random_uniform(&rig->random) - 0.5);
}

/* Steps the follower no more often than the command does, and returns its pose. */
static struct quaternion tick(struct rig *rig)
{
    rig->time += TICK_SECONDS;
    const double now = START_SECONDS + rig->time;
    const bool reported = rig->time >= rig->arrival_time;
    if (reported)
        send_report(rig);
    if (reported || now >= rig->step_time) {
        follower_step(&rig->follower, now);
        rig->step_time = now + (follower_is_moving(&rig->follower, now) ? STEP_SECONDS : 0.1);
    }
    return rig->follower.pose;
}

static double yaw_of(struct quaternion pose)
{
    double angles_deg[3];
    angles_from_quaternion(pose, angles_deg);
    return angles_deg[0];
}

static double yaw_at(struct rig *rig, double seconds)
{
    while (rig->time < seconds)
        tick(rig);
    return yaw_of(rig->follower.pose);
}

static double error_deg(const struct rig *rig)
{
    return degrees(angle_between(rig->follower.pose, rig->head(rig->time)));
}

/* From 0 to 1 with the least jerk, which is the usual model of an aimed movement. */
static double reach(double seconds, double start_seconds, double length_seconds)
{
    const double s = clamp((seconds - start_seconds) / length_seconds, 0, 1);
    return s * s * s * (10 - 15 * s + 6 * s * s);
}

static struct quaternion pose_of_look(long number)
{
    uint64_t random = (uint64_t)number;
    const double yaw = random_uniform(&random) - 0.5, pitch = random_uniform(&random) - 0.5;
    return number <= 0 ? NO_ROTATION
                       : quaternion_from_angles(120 * yaw, 40 * pitch,
                                                16 * (random_uniform(&random) - 0.5));
}

/* Every 1.5 s a look somewhere else, which takes 0.4 s and 5 ms more for each degree. */
static struct quaternion looking_about(double seconds)
{
    const long number = (long)(seconds / 1.5);
    const struct quaternion from = pose_of_look(number - 1);
    const struct vec3 turn = turn_between(from, pose_of_look(number));
    const double length_seconds = 0.4 + 0.005 * degrees(vec3_length(turn));
    return turn_by(from,
                   vec3_scale(turn, (float)reach(seconds, 1.5 * (double)number, length_seconds)));
}

static struct quaternion swaying(double seconds)
{
    const double phase = 2 * M_PI * seconds, size = reach(seconds, 0.5, 1);
    return quaternion_from_angles(
        size * (30 * sin(0.3 * phase) + 10 * sin(0.8 * phase) + 2 * sin(1.7 * phase)),
        size * 8 * sin(0.55 * phase), size * 4 * sin(0.4 * phase));
}

static struct quaternion turning_once(double seconds)
{
    return quaternion_from_angles(60 * reach(seconds, 1, 0.7), 0, 0);
}

static struct quaternion spinning(double seconds)
{
    return quaternion_from_angles(90 * fmax(seconds - 0.2, 0), 0, 0);
}

static double rms_error_deg(struct rig rig)
{
    double sum = 0;
    int count = 0;
    make_imperfect(&rig);
    rig.delay_seconds = 0.1;
    for (; rig.time < 60; count++) {
        tick(&rig);
        sum += square(error_deg(&rig));
    }
    return sqrt(sum / count);
}

START_TEST(prediction_halves_the_error_of_100_ms_of_delay)
{
    for (int i = 0; i < 4; i++) {
        struct quaternion (*const head)(double) = i / 2 ? swaying : looking_about;
        const struct rig rig = headphones(head, i % 2, 0.1, 0);
        const double without = rms_error_deg(headphones(head, i % 2, 0, 0));
        figure(i / 2 ? "rms error in swaying, deg" : "rms error in looks, deg", &rig, without);
        ck_assert_double_lt(figure("  with prediction", &rig, rms_error_deg(rig)), without / 2);
    }
}
END_TEST

static struct quaternion stepping(double seconds)
{
    return quaternion_from_angles(seconds < 1 ? 0 : 20, 0, 0);
}

START_TEST(a_leap_of_the_pose_is_not_taken_for_a_speed)
{
    struct rig rig = headphones(stepping, false, 0.1, 0);
    while (rig.time < 2)
        ck_assert_double_lt(yaw_of(tick(&rig)), 20.5);
    ck_assert_double_eq_tol(yaw_at(&rig, 2), 20, 0.01);
}
END_TEST

START_TEST(prediction_overshoots_a_turn_by_little)
{
    for (int gyroscope = 0; gyroscope < 2; gyroscope++) {
        struct rig rig = headphones(turning_once, gyroscope, 0.1, 0);
        double most_deg = 0;
        while (rig.time < 2)
            most_deg = fmax(most_deg, yaw_of(tick(&rig)));
        ck_assert_double_lt(figure("overshoot of 60 deg", &rig, most_deg - 60), 3);
        ck_assert_double_eq_tol(yaw_at(&rig, 2), 60, 0.01);
    }
}
END_TEST

static double shake_deg(struct rig rig, double noisier)
{
    double sum = 0;
    make_imperfect(&rig);
    rig.noise_deg *= noisier;
    rig.gyroscope_noise_deg_a_second *= noisier;
    yaw_at(&rig, 5);
    const struct quaternion rest =
        quaternion_multiply(quaternion_inverse(rig.follower.front.pose),
                            quaternion_multiply(rig.reference, rig.head(5)));
    for (int i = 0; i < 20000; i++)
        sum += square(angle_between(tick(&rig), rest));
    return degrees(sqrt(sum / 20000));
}

START_TEST(prediction_adds_no_jitter_at_rest)
{
    for (int i = 0; i < 4; i++) {
        const struct rig rig = headphones(turning_once, i % 2, 0.1, 0);
        const double noisier = i / 2 ? 10 : 1;
        const double without = shake_deg(headphones(turning_once, i % 2, 0, 0), noisier);
        ck_assert_double_lt(
            figure("jitter at rest, against none", &rig, shake_deg(rig, noisier) / without), 1.1);
    }
}
END_TEST

START_TEST(prediction_fills_the_gaps_between_slow_reports)
{
    struct rig rig = headphones(spinning, true, 0.1, 0);
    double last_deg = yaw_at(&rig, 1);
    while (rig.time < 2) {
        const double yaw_deg = yaw_of(tick(&rig));
        ck_assert_double_lt(fabs(yaw_deg - last_deg), 1); /* Reports are 3.6 degrees apart. */
        ck_assert_double_eq_tol(yaw_deg, yaw_of(spinning(rig.time + 0.1)), 1);
        last_deg = yaw_deg;
    }
}
END_TEST

/* The energy more than 100 Hz from 1 kHz against the whole, in a second, through a Hann window
 * squared. What is near is summed bin by bin, and Parseval's theorem gives the whole. */
static double artefacts_db(const float *samples)
{
    static double windowed[RATE];
    double whole = 0, near = 0;
    for (size_t n = 0; n < RATE; n++) {
        windowed[n] = samples[n] * pow(sin(M_PI * (double)n / RATE), 4);
        whole += square(windowed[n]);
    }
    for (int hz = 900; hz <= 1100; hz++) {
        const double complex step = cexp(2 * M_PI * I * hz / RATE);
        double complex sum = 0;
        for (size_t n = 0; n < RATE; n++)
            sum = sum * step + windowed[n];
        near += 2 * square(cabs(sum)) / RATE;
    }
    return 10 * log10(fabs(1 - near / whole));
}

START_TEST(a_turn_is_clean_with_25_uneven_reports_a_second)
{
    enum { FRAMES = RATE / 1000, START = RATE / 2 };
    const float *tone = make_sine(START + RATE, 1000, 0.25f);
    float *ears[EARS] = {make_floats(START + RATE), make_floats(START + RATE)};
    for (int gyroscope = 0; gyroscope < 2; gyroscope++) {
        struct rig rig = headphones(spinning, gyroscope, 0.1, 6);
        otolith_engine *engine = engine_with(RATE, "room=off");
        otolith_stream *stream = stream_with(engine, 1, "azimuth=0");
        make_imperfect(&rig);
        for (size_t at = 0; at < START + RATE; at += FRAMES) {
            double angles_deg[3];
            angles_from_quaternion(tick(&rig), angles_deg);
            otolith_engine_turn_head(engine, angles_deg[0], angles_deg[1], angles_deg[2]);
            otolith_stream_feed(stream, (const float *const[]){tone + at});
            otolith_engine_render(engine, ears[LEFT] + at, ears[RIGHT] + at, FRAMES);
        }
        otolith_engine_destroy(engine);
        const double worse_db =
            fmax(artefacts_db(ears[LEFT] + START), artefacts_db(ears[RIGHT] + START));
        ck_assert_double_lt(figure("artefacts, dB", &rig, worse_db), -70);
    }
}
END_TEST

START_TEST(a_prediction_does_not_run_away_when_reports_stop)
{
    struct rig rig = headphones(spinning, true, 0.1, 0);
    yaw_at(&rig, 1.01);
    rig.arrival_time = INFINITY;
    while (rig.time < 1.9)
        ck_assert_double_lt(yaw_of(tick(&rig)), 72 + 90 * 0.2);
    ck_assert_double_eq_tol(yaw_at(&rig, 1.9), 72, 0.1);
    ck_assert_double_eq_tol(yaw_at(&rig, 4), 0, 0.01);
    ck_assert(!follower_is_moving(&rig.follower, START_SECONDS + 4));
}
END_TEST

START_TEST(a_jump_of_the_reference_is_not_heard)
{
    for (int gyroscope = 0; gyroscope < 2; gyroscope++) {
        struct rig rig = headphones(spinning, gyroscope, 0.1, 0), steady = rig;
        while (rig.time < 3) {
            if (!rig.new_reference && fabs(rig.time - 1.5) < TICK_SECONDS / 2) {
                rig.reference = quaternion_from_angles(-20, 70, 10);
                rig.new_reference = true;
            }
            ck_assert_double_lt(degrees(angle_between(tick(&rig), tick(&steady))), 0.5);
        }
    }
}
END_TEST

START_TEST(the_front_comes_smoothly_round_to_a_head_at_rest)
{
    struct rig rig = headphones(turning_once, true, 0.1, 3);
    make_imperfect(&rig);
    double last_deg = yaw_at(&rig, 4.3), last_speed = 0, arrival_seconds = 0;
    ck_assert_double_eq_tol(last_deg, 60, 0.2);
    while (rig.time < 12) {
        const double yaw_deg = yaw_at(&rig, rig.time + 0.0995), speed = (last_deg - yaw_deg) / 0.1;
        ck_assert(yaw_deg > -0.2 && speed < 50 && fabs(speed - last_speed) < 25);
        arrival_seconds = yaw_deg > 1 ? rig.time + 0.1 : arrival_seconds;
        last_deg = yaw_deg;
        last_speed = speed;
    }
    ck_assert_double_lt(figure("seconds until within 1 deg", &rig, arrival_seconds - 1.7), 7);

    rig = headphones(turning_once, true, 0.1, 0);
    ck_assert_double_eq_tol(yaw_at(&rig, 30), 60, 0.01);
}
END_TEST

static double glance_deg, glance_seconds;

static struct quaternion glancing(double seconds)
{
    const double out =
        reach(seconds, glance_seconds, 0.2) - reach(seconds, glance_seconds + 1.2, 0.2);
    return quaternion_from_angles(glance_deg * out, 0, 0);
}

START_TEST(a_glance_leaves_the_front_where_it_is)
{
    static const double sizes_deg[] = {4, 9, 12, 30, 60, 120};
    double most_deg = 0;
    struct rig rig;
    for (size_t i = 0; i < 5 * COUNT_OF(sizes_deg); i++) {
        glance_deg = sizes_deg[i % COUNT_OF(sizes_deg)];
        glance_seconds = 0.5 + 0.17 * (double)i;
        rig = headphones(glancing, true, 0.1, 3);
        make_imperfect(&rig);
        while (rig.time < glance_seconds + 6) {
            yaw_at(&rig, rig.time + 0.05);
            most_deg =
                fmax(most_deg, degrees(angle_between(rig.follower.front.pose, rig.reference)));
        }
    }
    ck_assert_double_lt(figure("the front's move in a glance, deg", &rig, most_deg), 2);
}
END_TEST

static struct quaternion drifting(double seconds)
{
    return quaternion_from_angles(0.2 * seconds + 4 * sin(2 * M_PI * 0.7 * seconds), 0, 0);
}

START_TEST(settling_mends_drift_and_keeps_small_movements)
{
    struct rig rig = headphones(drifting, true, 0, 6);
    double least_deg = INFINITY, most_deg = -INFINITY;
    for (yaw_at(&rig, 200); rig.time < 210;) {
        const double yaw_deg = yaw_of(tick(&rig));
        least_deg = fmin(least_deg, yaw_deg);
        most_deg = fmax(most_deg, yaw_deg);
    }
    ck_assert_double_eq_tol((most_deg + least_deg) / 2, 0, 1.5); /* It has drifted by 40. */
    ck_assert_double_eq_tol(most_deg - least_deg, 8, 1.5);
}
END_TEST

SUITE("follower", prediction_halves_the_error_of_100_ms_of_delay,
      a_leap_of_the_pose_is_not_taken_for_a_speed, prediction_overshoots_a_turn_by_little,
      prediction_adds_no_jitter_at_rest, prediction_fills_the_gaps_between_slow_reports,
      a_turn_is_clean_with_25_uneven_reports_a_second,
      a_prediction_does_not_run_away_when_reports_stop, a_jump_of_the_reference_is_not_heard,
      the_front_comes_smoothly_round_to_a_head_at_rest, a_glance_leaves_the_front_where_it_is,
      settling_mends_drift_and_keeps_small_movements)
