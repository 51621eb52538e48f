#include "dsp/filter_pair.h"
#include "support.h"

enum { TICKS = 40, FRAMES = TICKS * TICK_FRAMES, MOST_LAG = 49 };

/* Those of 16, 32, 48, 96, 176.4 and 192 kHz. */
static const size_t tap_counts[] = {32, 48, 64, 128, 240, 256};

static double filtered(const float *in, size_t at, const float *taps, size_t count)
{
    double sum = 0;
    for (size_t k = 0; k < count && k <= at; k++)
        sum += (double)taps[k] * in[at - k];
    return sum;
}

/* A tick is whole, or is cut in two: in the middle, or anywhere. */
static struct slice next_slice(size_t at, uint64_t *random)
{
    const unsigned left = TICK_FRAMES - at % TICK_FRAMES;
    const unsigned firsts[] = {TICK_FRAMES, HALF_FRAMES,
                               1 + (unsigned)(random_bits(random) % (TICK_FRAMES - 1))};
    return (struct slice){at, left < TICK_FRAMES ? left : firsts[random_bits(random) % 3]};
}

static void take_output(struct ear_bus *bus, struct slice slice, float *const out[EARS])
{
    ear_bus_finish(bus);
    for (int ear = 0; ear < EARS; ear++) {
        memcpy(out[ear] + slice.start, bus->ears[ear] + slice_phase(slice),
               slice.frames * sizeof(float));
        silence(bus->ears[ear], TICK_FRAMES);
    }
}

static const float *aim(struct filter_pair *pair, uint64_t *random)
{
    const size_t count = (size_t)EARS * pair->taps;
    const float *taps = make_noise(count, random_bits(random), 1);
    memcpy(filter_pair_next(pair), taps, count * sizeof *taps);
    return taps;
}

static void check_fades(size_t taps, uint64_t *random)
{
    static struct ear_bus bus;
    struct filter_pair pair;
    struct pair_input input = {0};
    const float *in[EARS] = {make_noise(FRAMES, 1, 1), make_noise(FRAMES, 2, 1)};
    float *out[EARS] = {make_floats(FRAMES), make_floats(FRAMES)};
    float *expected[EARS] = {make_floats(FRAMES), make_floats(FRAMES)};
    ck_assert_int_eq(filter_pair_init(&pair, taps, MOST_LAG), 0);
    const float *to = aim(&pair, random), *from = to;
    for (struct slice slice = {0}; slice.start + slice.frames < FRAMES;) {
        slice = next_slice(slice.start + slice.frames, random);
        if (slice_phase(slice) == 0) {
            from = to;
            to = random_bits(random) % 3 ? aim(&pair, random) : to;
        }
        const struct ramp share =
            from == to ? ramp_steady(1) : ramp_between(0, 1, slice_phase(slice), TICK_FRAMES);
        for (size_t ear = 0; ear < EARS; ear++) {
            for (size_t i = 0, at = slice.start; i < slice.frames; i++, at++) {
                input.ears[ear][PAIR_MOST_TAPS + i] = in[ear][at];
                expected[ear][at] = (float)lerp(filtered(in[ear], at, from + ear * taps, taps),
                                                filtered(in[ear], at, to + ear * taps, taps),
                                                (double)(at % TICK_FRAMES) / TICK_FRAMES);
            }
        }
        filter_pair_run(&pair, &input, share, slice, &bus);
        take_output(&bus, slice, out);
    }
    for (int ear = 0; ear < EARS; ear++)
        ck_assert_msg(error_db(out[ear], expected[ear], FRAMES) < -120, "with %zu taps", taps);
    filter_pair_free(&pair);
}

START_TEST(it_fades_between_direct_convolutions_however_ticks_are_cut)
{
    uint64_t random = 1;
    for (size_t i = 0; i < COUNT_OF(tap_counts); i++)
        check_fades(tap_counts[i], &random);
}
END_TEST

static void check_fold(size_t taps, const double delays[EARS], uint64_t *random)
{
    static struct ear_bus bus;
    struct filter_pair pair;
    struct delay_line line;
    const float *in = make_noise(FRAMES, 3, 1);
    float *out[EARS] = {make_floats(FRAMES), make_floats(FRAMES)}, *expected = make_floats(FRAMES);
    float *delayed[EARS] = {make_floats(FRAMES), make_floats(FRAMES)};
    ck_assert_int_eq(filter_pair_init(&pair, taps, MOST_LAG), 0);
    ck_assert_int_eq(delay_line_init(&line, 3L * MOST_LAG + taps, 0), 0);
    const float *filters = aim(&pair, random);
    filter_pair_fold(&pair, delays);
    for (struct slice slice = {0}; slice.start + slice.frames < FRAMES;) {
        slice = next_slice(slice.start + slice.frames, random);
        delay_line_write(&line, slice, in + slice.start);
        for (int ear = 0; ear < EARS; ear++)
            delay_line_read(&line, slice, &(struct delay_glide){delays[ear], delays[ear]},
                            delayed[ear] + slice.start);
        filter_pair_run_folded(&pair, &line, slice, &bus);
        take_output(&bus, slice, out);
    }
    for (size_t ear = 0; ear < EARS; ear++) {
        for (size_t at = 0; at < FRAMES; at++)
            expected[at] = (float)filtered(delayed[ear], at, filters + ear * taps, taps);
        ck_assert_msg(error_db(out[ear], expected, FRAMES) < -120, "with %zu taps", taps);
    }
    delay_line_free(&line);
    filter_pair_free(&pair);
}

START_TEST(folded_it_equals_a_delay_and_then_a_filter)
{
    static const double delays[][EARS] = {{9, 9}, {9, 31.3}, {10.9 + MOST_LAG, 10.9}, {9.5, 12}};
    uint64_t random = 2;
    for (size_t i = 0; i < COUNT_OF(tap_counts); i++)
        for (size_t d = 0; d < COUNT_OF(delays); d++)
            check_fold(tap_counts[i], delays[d], &random);
}
END_TEST

SUITE("filter pair", it_fades_between_direct_convolutions_however_ticks_are_cut,
      folded_it_equals_a_delay_and_then_a_filter)
