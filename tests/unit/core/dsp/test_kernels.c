#include "compare_kernels.h"
#include "dsp/delay_line.h"
#include "support.h"

START_TEST(every_tier_matches_the_reference)
{
    for (unsigned i = 1; kernels_tier(i); i++) {
        const char *wrong = compare_kernels(kernels_tier(i));
        ck_assert_msg(!wrong, "%s: %s differs", kernels_tier(i)->name, wrong);
    }
}
END_TEST

START_TEST(the_noise_is_white_with_unit_variance)
{
    enum { COUNT = 1 << 18 };
    float *noise = make_floats(COUNT), *other = make_floats(COUNT), *ones = make_floats(COUNT);
    double mean = 0, neighbours = 0, between = 0;
    for (size_t i = 0; i < COUNT; i++)
        ones[i] = 1;
    dsp->noise(noise, ones, 0x1234567800000000u, COUNT);
    dsp->noise(other, ones, 0x9abcdef000000000u, COUNT);
    for (size_t i = 1; i < COUNT; i++) {
        mean += noise[i] / (double)COUNT;
        neighbours += noise[i] * noise[i - 1] / (double)COUNT;
        between += noise[i] * other[i] / (double)COUNT;
    }
    ck_assert_double_eq_tol(power_db(noise, COUNT), 0, 0.05);
    ck_assert(fabs(mean) < 0.01 && fabs(neighbours) < 0.01 && fabs(between) < 0.01);
}
END_TEST

/* A delayed sine is known exactly, whether the delay stands still or moves. */
START_TEST(the_delay_line_delays_a_sine_as_the_formula_says)
{
    enum { FRAMES = 32 * TICK_FRAMES };
    static const double slopes[] = {0, 0.004, -0.09, 0.3};
    const double step = 2 * M_PI * 9000 / RATE;
    for (size_t s = 0; s < COUNT_OF(slopes); s++) {
        struct delay_line line;
        float *heard = make_floats(FRAMES), *expected = make_floats(FRAMES), in[TICK_FRAMES];
        ck_assert_int_eq(delay_line_init(&line, 20, 1800), 0);
        for (unsigned at = 0; at < FRAMES; at += TICK_FRAMES) {
            const double from = 400.37 + slopes[s] * at;
            for (unsigned i = 0; i < TICK_FRAMES; i++) {
                in[i] = (float)sin(step * (at + i));
                expected[at + i] = (float)sin(step * (at + i - from - slopes[s] * i));
            }
            const struct slice slice = {at, TICK_FRAMES};
            delay_line_grow(&line, slice, (size_t)(fmax(from, 401) / (1 - fmax(0, slopes[s]))));
            delay_line_write(&line, slice, in);
            delay_line_read(
                &line, slice,
                &(struct delay_glide){from, from + slopes[s] * TICK_FRAMES, 0, TICK_FRAMES},
                heard + at);
        }
        ck_assert_double_lt(error_db(heard + 1000, expected + 1000, FRAMES - 1000), -60);
        delay_line_free(&line);
    }
}
END_TEST

/* The memory is marked first, so that any write beyond the slice and its mirror shows. */
START_TEST(a_delay_line_grows_without_copying_and_starts_from_silence)
{
    enum { DELAY = 20000, START = 77 * TICK_FRAMES, FRAMES = 600 * TICK_FRAMES };
    const float *in = make_noise(FRAMES, 1, 1);
    struct delay_line line;
    ck_assert_int_eq(delay_line_init(&line, 20, DELAY), 0);
    const size_t floats = line.capacity + MIRROR_FRAMES;
    float *before = make_floats(floats), heard[SLICE_CAPACITY];
    for (size_t i = 0; i < floats; i++)
        line.samples[i] = 9;
    delay_line_start(&line, (struct slice){START});
    for (size_t at = 0; at < FRAMES; at += TICK_FRAMES) {
        const struct slice slice = {START + at, TICK_FRAMES};
        size_t written = 0, wrong = 0;
        memcpy(before, line.samples, floats * sizeof(float));
        delay_line_grow(&line, slice, DELAY);
        delay_line_write(&line, slice, in + at);
        for (size_t i = 0; i < floats; i++)
            written += before[i] != line.samples[i];
        delay_line_read(&line, slice, &(struct delay_glide){DELAY, DELAY}, heard);
        for (size_t i = 0; i < TICK_FRAMES; i++)
            wrong += heard[i] != (at + i < DELAY ? 0 : in[at + i - DELAY]);
        ck_assert(written <= 2UL * TICK_FRAMES && wrong == 0);
    }
    delay_line_free(&line);
}
END_TEST

SUITE("kernels", every_tier_matches_the_reference, the_noise_is_white_with_unit_variance,
      the_delay_line_delays_a_sine_as_the_formula_says,
      a_delay_line_grows_without_copying_and_starts_from_silence)
