#include "dsp/convolver.h"
#include "support.h"

/* Runs in blocks of random size, cut at the ticks as the engine cuts them. */
static void run(struct convolver *convolver, float *const *in, float *const *out, size_t frames,
                uint64_t *random)
{
    for (size_t at = 0, count; at < frames; at += count) {
        count = min_size(
            min_size(1 + random_bits(random) % (3L * TICK_FRAMES), TICK_FRAMES - at % TICK_FRAMES),
            frames - at);
        convolver_run(convolver, (const float *const[]){in[0] + at, in[1] + at},
                      (float *const[]){out[0] + at, out[1] + at},
                      (struct slice){at, (unsigned)count});
    }
}

static void convolve_directly(float *out, const float *in, size_t frames, const float *taps,
                              size_t count)
{
    double *sums = calloc(frames + count, sizeof *sums);
    ck_assert_ptr_nonnull(sums);
    for (size_t i = 0; i < frames; i++)
        for (size_t k = 0; in[i] != 0 && k < count; k++)
            sums[i + k] += (double)in[i] * taps[k];
    for (size_t i = 0; i < frames; i++)
        out[i] = (float)(out[i] + sums[i]);
    free(sums);
}

/* The input is sparse bursts, with a gap long enough for the convolver to fall asleep. */
START_TEST(it_equals_direct_convolution)
{
    uint64_t random = 5;
    for (int round = 0; round < 14; round++) {
        const size_t count = round < 3    ? (size_t)(TICK_FRAMES - 1 + round)
                             : round == 3 ? 140001
                                          : (size_t)exp(11.2 * random_uniform(&random));
        const size_t frames = 3 * count + 40000;
        float *in[2] = {make_floats(frames), make_floats(frames)},
              *out[2] = {make_floats(frames), make_floats(frames)};
        float *expected[2] = {make_floats(frames), make_floats(frames)};
        for (size_t i = 0; i < 200; i++) {
            in[i % 2][random_bits(&random) % 9000] = (float)random_uniform(&random);
            in[0][frames - count - 1 - random_bits(&random) % 900] =
                (float)-random_uniform(&random);
        }
        struct convolver_path paths[3];
        for (unsigned p = 0; p < 3; p++) {
            paths[p] =
                (struct convolver_path){p / 2, p % 2, make_noise(count, random_bits(&random), 1)};
            convolve_directly(expected[p % 2], in[p / 2], frames, paths[p].taps, count);
        }
        struct convolver *convolver = convolver_create(paths, 3, count);
        run(convolver, in, out, frames, &random);
        for (int side = 0; side < 2; side++)
            ck_assert_msg(error_db(out[side], expected[side], frames) < -100, "with %zu taps",
                          count);
        convolver_destroy(convolver);
    }
}
END_TEST

/* Every partition starts at a multiple of a tick, so taps on both sides of each multiple cover
 * them all. Their sizes differ, so that two cannot swap unseen. Silence at the start of a
 * response changes the partitions. */
START_TEST(taps_beside_every_boundary_land_in_their_place)
{
    static const struct {
        size_t silent, count;
    } shapes[] = {{0, 2560},   {0, 21000},  {0, 70000},   {0, 150000},   {255, 2560},
                  {256, 2560}, {511, 9000}, {512, 14000}, {512, 150000}, {2200, 21000}};
    uint64_t random = 6;
    for (size_t l = 0; l < COUNT_OF(shapes); l++) {
        const size_t count = shapes[l].count, frames = count + 5000, start = 4001;
        float *taps = make_floats(count), *in[2] = {make_floats(frames), make_floats(frames)};
        float *out[2] = {make_floats(frames), make_floats(frames)}, *expected = make_floats(frames);
        for (size_t k = shapes[l].silent; k < count; k++)
            if ((k + 1) % TICK_FRAMES <= 1 || k == count - 1)
                expected[start + k] = taps[k] = (float)(0.5 + random_uniform(&random));
        in[0][start] = 1;
        struct convolver *convolver =
            convolver_create(&(struct convolver_path){0, 0, taps}, 1, count);
        run(convolver, in, out, frames, &random);
        ck_assert_double_lt(error_db(out[0], expected, frames), -100);
        convolver_destroy(convolver);
    }
}
END_TEST

START_TEST(it_sleeps_after_its_tail_and_forgets_when_cleared)
{
    enum { COUNT = 30000, FRAMES = 64 * 1024 };
    uint64_t random = 7;
    float *in[2] = {make_floats(FRAMES), make_floats(FRAMES)},
          *out[2] = {make_floats(FRAMES), make_floats(FRAMES)};
    struct convolver *convolver =
        convolver_create(&(struct convolver_path){0, 0, make_noise(COUNT, 1, 1)}, 1, COUNT);
    ck_assert(convolver_asleep(convolver));
    in[0][0] = 1;
    run(convolver, in, out, 29952, &random);
    ck_assert(convolver_sounding(convolver));

    convolver_clear(convolver);
    float *again[2] = {make_floats(FRAMES), out[1]};
    run(convolver, in, again, FRAMES, &random);
    ck_assert_double_lt(error_db(again[0], out[0], 29952), -100);
    ck_assert(!convolver_sounding(convolver) && convolver_asleep(convolver));
    convolver_destroy(convolver);
}
END_TEST

SUITE("convolver", it_equals_direct_convolution, taps_beside_every_boundary_land_in_their_place,
      it_sleeps_after_its_tail_and_forgets_when_cleared)
