#include "dsp/kernels.h"
#include "support.h"
#include "unmixer.h"

enum { FRAMES = UNMIX_FRAMES };

static struct unmixer unmixer;
static struct tap first, second;

/* The front left of a sink that mixes two apps, either of which may lack its tap or its link. */
static void cycle(const float *a, bool a_mixed, bool a_tapped, const float *b)
{
    float mix[FRAMES];
    for (size_t i = 0; i < FRAMES; i++)
        mix[i] = (a_mixed ? a[i] : 0) + b[i];
    layout_standard(&unmixer.layout, 8);
    first.samples[0] = a_tapped ? a : NULL;
    second.samples[0] = b;
    unmix(&unmixer, (const float *const[OTOLITH_MAX_CHANNELS]){mix},
          (struct tap *const[]){&first, &second}, 2, FRAMES);
}

START_TEST(an_app_moves_from_the_rest_to_its_tap_with_nothing_lost_or_doubled)
{
    const float *a = make_noise(FRAMES, 1, 0.5f), *b = make_noise(FRAMES, 2, 0.5f);
    cycle(a, false, false, b);
    ck_assert_ptr_null(unmixer.rest[0]);
    cycle(a, true, false, b);
    ck_assert_double_lt(error_db(unmixer.rest[0], a, FRAMES), -120);
    for (int i = 0; i < 4; i++) {
        float sum[FRAMES];
        cycle(a, true, true, b);
        ck_assert(i > 0 || first.samples[0][0] == 0);
        for (size_t n = 0; n < FRAMES; n++)
            sum[n] = unmixer.rest[0][n] + first.samples[0][n];
        ck_assert_double_lt(error_db(sum, a, FRAMES), -120);
    }
    cycle(a, true, true, b);
    ck_assert(!unmixer.rest[0] && first.samples[0] == a && second.samples[0] == b);
}
END_TEST

/* The sink has run too early for some of four apps, whose levels are 20 dB apart. */
START_TEST(apps_that_are_missing_from_the_mix_play_on_from_their_taps)
{
    static struct tap taps[4];
    const float *apps[4];
    layout_standard(&unmixer.layout, 8);
    for (unsigned t = 0; t < 4; t++)
        apps[t] = make_noise(FRAMES, t + 1, 0.0005f * powf(10, (float)t));
    for (unsigned mixed = 0; mixed < 16; mixed++) {
        float mix[FRAMES] = {0};
        for (unsigned t = 0; t < 4; t++) {
            dsp->scale_add(mix, taps[t].samples[0] = apps[t], ramp_steady(mixed >> t & 1), FRAMES);
        }
        unmix(&unmixer, (const float *const[OTOLITH_MAX_CHANNELS]){mixed ? mix : NULL},
              (struct tap *const[]){&taps[3], &taps[1], &taps[2], &taps[0]}, 4, FRAMES);
        ck_assert_msg(!unmixer.rest[0], "with the apps %#x in the mix", mixed);
        for (unsigned t = 0; t < 4; t++)
            ck_assert_ptr_eq(taps[t].samples[0], apps[t]);
    }
}
END_TEST

START_TEST(an_app_that_is_missing_from_the_mix_is_told_from_a_quiet_newcomer)
{
    const float *loud = make_noise(FRAMES, 1, 0.5f), *newcomer = make_noise(FRAMES, 2, 0.05f);
    for (int i = 0; i < 4; i++) {
        float mix[FRAMES];
        for (size_t n = 0; n < FRAMES; n++)
            mix[n] = newcomer[n] + (i < 2 ? loud[n] : 0);
        layout_standard(&unmixer.layout, 8);
        first.samples[0] = loud;
        unmix(&unmixer, (const float *const[OTOLITH_MAX_CHANNELS]){mix},
              (struct tap *const[]){&first}, 1, FRAMES);
        ck_assert_double_lt(error_db(unmixer.rest[0], newcomer, FRAMES), -100);
    }
}
END_TEST

/* One app fades out as another fades in, with the same tone but the opposite sign. */
START_TEST(a_newcomer_that_cancels_another_app_for_a_moment_plays_on)
{
    enum { BLOCKS = 9 };
    for (size_t block = 0; block < BLOCKS; block++) {
        float newcomer[FRAMES], leaver[FRAMES];
        for (size_t n = 0; n < FRAMES; n++) {
            const double frame = (double)(block * FRAMES + n), share = frame / (BLOCKS * FRAMES);
            const double tone = 0.1 * sin(2 * M_PI * 150 * frame / RATE);
            newcomer[n] = (float)(tone * share);
            leaver[n] = (float)(tone * (share - 1));
        }
        cycle(newcomer, true, false, leaver);
        ck_assert_ptr_nonnull(unmixer.rest[0]);
        ck_assert_double_lt(error_db(unmixer.rest[0], newcomer, FRAMES), -100);
    }
}
END_TEST

START_TEST(a_front_pair_that_is_alike_is_mono_only_if_a_mono_app_is_starting)
{
    const float *mono = make_noise(FRAMES, 1, 0.5f), *mix[OTOLITH_MAX_CHANNELS] = {mono, mono};
    layout_standard(&unmixer.layout, 8);
    unmix(&unmixer, mix, (struct tap *const[]){&first}, 1, FRAMES);
    ck_assert(!unmixer.mono_rest && unmixer.rest[LEFT] && unmixer.rest[RIGHT]);
    first.is_mono = true;
    unmix(&unmixer, mix, (struct tap *const[]){&first}, 1, FRAMES);
    ck_assert(!unmixer.rest[LEFT] && !unmixer.rest[RIGHT]);
    ck_assert_double_lt(error_db(unmixer.mono_rest, mono, FRAMES), -120);
}
END_TEST

START_TEST(a_late_tap_gets_its_sound_from_the_mix)
{
    const float *a = make_noise(FRAMES, 1, 0.5f), *b = make_noise(FRAMES, 2, 0.5f);
    first.late[0] = true;
    cycle(a, true, false, b);
    ck_assert_msg(unmixer.rest[0] && !first.samples[0], "one never heard is only slow to start");
    for (int i = 0; i < 5; i++)
        cycle(a, true, true, b);
    cycle(a, true, false, b);
    ck_assert(!unmixer.rest[0] || dsp->peak(unmixer.rest[0], FRAMES) == 0);
    ck_assert_ptr_eq(second.samples[0], b);
    ck_assert_double_lt(error_db(first.samples[0], a, FRAMES), -120);
}
END_TEST

enum { SLICES = 24, LATE_FROM = 8, LATE_UNTIL = 12, LENGTH = SLICES * FRAMES };
enum { PLAYING, NEWCOMER, REST, OUTLETS };

static float *tone(double hz, size_t from_slice, size_t until_slice)
{
    float *samples = make_floats(LENGTH);
    for (size_t i = from_slice * FRAMES; i < until_slice * FRAMES; i++)
        samples[i] = (float)sin(2 * M_PI * hz * (double)(i - from_slice * FRAMES) / RATE);
    return samples;
}

/* The right channel of a playing app is late for a cycle, while a newcomer has no tap yet. */
static void play_through_lateness(const float *playing, const float *newcomer,
                                  float outlets[OUTLETS][LENGTH])
{
    layout_standard(&unmixer.layout, 8);
    for (size_t slice = 0, at = 0; slice < SLICES; slice++, at += FRAMES) {
        float mix[FRAMES];
        for (size_t i = 0; i < FRAMES; i++)
            mix[i] = playing[at + i] + newcomer[at + i];
        first.late[RIGHT] = slice >= LATE_FROM && slice < LATE_UNTIL;
        first.samples[LEFT] = playing + at;
        first.samples[RIGHT] = first.late[RIGHT] ? NULL : playing + at;
        second.samples[LEFT] = second.samples[RIGHT] = slice >= LATE_UNTIL ? newcomer + at : NULL;
        unmix(&unmixer, (const float *const[OTOLITH_MAX_CHANNELS]){mix, mix},
              (struct tap *const[]){&first, &second}, 2, FRAMES);
        const float *const out[OUTLETS] = {first.samples[RIGHT], second.samples[RIGHT],
                                           unmixer.rest[RIGHT]};
        for (int o = 0; o < OUTLETS; o++)
            if (out[o])
                memcpy(outlets[o] + at, out[o], sizeof mix);
    }
}

/* A tone of 130 Hz changes by at most 0.017 from one sample to the next, and one of 200 by 0.026.
 */
static void check_that_nothing_jumps(size_t newcomer_from)
{
    static float outlets[OUTLETS][LENGTH];
    const float *playing = tone(200, 0, SLICES), *newcomer = tone(130, newcomer_from, SLICES);
    play_through_lateness(playing, newcomer, outlets);
    for (size_t i = 1; i < LENGTH; i++) {
        const float sum = outlets[PLAYING][i] + outlets[NEWCOMER][i] + outlets[REST][i];
        ck_assert_float_eq_tol(sum, playing[i] + newcomer[i], 1e-5f);
        for (int o = 0; o < OUTLETS; o++)
            ck_assert_msg(fabsf(outlets[o][i] - outlets[o][i - 1]) < 0.05f, "%d at %zu", o, i);
    }
    ck_assert_float_eq(outlets[NEWCOMER][LENGTH - 1], newcomer[LENGTH - 1]);
    ck_assert_float_eq(outlets[PLAYING][LENGTH - 1], playing[LENGTH - 1]);
}

START_TEST(a_newcomer_does_not_jump_if_it_starts_while_another_tap_is_late)
{
    check_that_nothing_jumps(LATE_FROM);
}
END_TEST

START_TEST(a_newcomer_does_not_jump_if_it_has_started_before_another_tap_is_late)
{
    check_that_nothing_jumps(LATE_FROM - 3);
}
END_TEST

static void check_that_it_takes_none_of_a_newcomer(const float *playing)
{
    static float outlets[OUTLETS][LENGTH];
    play_through_lateness(playing, tone(130, LATE_FROM - 3, SLICES), outlets);
    ck_assert_double_lt(error_db(outlets[PLAYING], playing, LENGTH), -120);
}

START_TEST(a_late_tap_that_had_fallen_silent_takes_none_of_a_newcomer)
{
    check_that_it_takes_none_of_a_newcomer(tone(200, 0, 2));
}
END_TEST

START_TEST(a_late_mono_tap_takes_none_of_a_newcomer)
{
    first.is_mono = true;
    check_that_it_takes_none_of_a_newcomer(tone(200, 0, SLICES));
}
END_TEST

START_TEST(one_apps_garbage_does_not_turn_the_others_into_a_rest)
{
    static const float faults[] = {NAN, INFINITY, 1e30f};
    const float *b = make_noise(FRAMES, 2, 0.5f);
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        float *a = make_noise(FRAMES, 1, 0.5f);
        a[7] = a[FRAMES - 1] = faults[i];
        cycle(a, true, true, b);
        ck_assert(!unmixer.rest[0] && second.samples[0] == b);
    }
}
END_TEST

START_TEST(untapped_mono_is_played_once)
{
    const float *mono = make_noise(FRAMES, 1, 0.5f);
    layout_standard(&unmixer.layout, 8);
    unmix(&unmixer, (const float *const[]){mono, mono, mono, mono, mono, mono, mono, mono}, NULL, 0,
          FRAMES);
    ck_assert_double_lt(error_db(unmixer.mono_rest, mono, FRAMES), -120);
    for (unsigned c = 0; c < 8; c++)
        ck_assert(!unmixer.rest[c] || dsp->peak(unmixer.rest[c], FRAMES) == 0);
}
END_TEST

SUITE("unmixer", an_app_moves_from_the_rest_to_its_tap_with_nothing_lost_or_doubled,
      apps_that_are_missing_from_the_mix_play_on_from_their_taps,
      an_app_that_is_missing_from_the_mix_is_told_from_a_quiet_newcomer,
      a_newcomer_that_cancels_another_app_for_a_moment_plays_on,
      a_front_pair_that_is_alike_is_mono_only_if_a_mono_app_is_starting,
      a_late_tap_gets_its_sound_from_the_mix,
      a_newcomer_does_not_jump_if_it_starts_while_another_tap_is_late,
      a_newcomer_does_not_jump_if_it_has_started_before_another_tap_is_late,
      a_late_tap_that_had_fallen_silent_takes_none_of_a_newcomer,
      a_late_mono_tap_takes_none_of_a_newcomer,
      one_apps_garbage_does_not_turn_the_others_into_a_rest, untapped_mono_is_played_once)
