#include <fenv.h>
#include <stdio.h>

#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "rig.h"

/* Noise with a silence in it, long enough for channels to sleep, and a change half way. */
static struct rig play_in_blocks(const char *pairs, size_t block, size_t frames)
{
    struct rig rig = rig_open(pairs, 6, NULL, frames);
    for (unsigned c = 0; c < rig.channels; c++) {
        float *in = make_noise(frames, c, 0.1f);
        memset(in + 5003, 0, (9000 + 77 * c) * sizeof *in);
        rig.in[c] = in;
    }
    ck_assert_ptr_nonnull(
        otolith_ambience_create(rig.engine, "rain", settings_of("width=90 gain=-20"), NULL));
    rig_play(&rig, 16411, block);
    rig_change(&rig, "azimuth=-120 glide=0.01 roll=15");
    rig_play(&rig, frames, block);
    otolith_engine_destroy(rig.engine);
    return rig;
}

START_TEST(the_block_size_is_not_audible)
{
    enum { FRAMES = 24000 };
    static const size_t blocks[] = {1, 37, 8192};
    write_sample_files();
    for (const char *const *kind = every_kind; *kind; kind++) {
        const struct rig usual = play_in_blocks(*kind, 256, FRAMES);
        ck_assert_double_gt(power_db(usual.out[LEFT], FRAMES), -60);
        for (size_t b = 0; b < COUNT_OF(blocks); b++) {
            const struct rig other = play_in_blocks(*kind, blocks[b], FRAMES);
            for (int ear = 0; ear < EARS; ear++) {
                const double error = error_db(other.out[ear], usual.out[ear], FRAMES);
                ck_assert_msg(error < -120, "%s, in blocks of %zu: %.1f dB", *kind, blocks[b],
                              error);
            }
        }
    }
}
END_TEST

START_TEST(the_reported_latency_is_the_true_one)
{
    static const char *const kinds[] = {"bypass=true", "room=hall", "renderer=parametric",
                                        "azimuth=90"};
    float *click = make_floats(512);
    click[100] = 0.25f;
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        struct rig rig = rig_open(kinds[k], 1, click, 512);
        rig_play(&rig, 512, 512);
        size_t onset = 0;
        while (onset < 511 && fabsf(rig.out[LEFT][onset]) < 0.3f * dsp->peak(rig.out[LEFT], 512))
            onset++;
        ck_assert_uint_eq(onset - 100, otolith_engine_latency(rig.engine));
        ck_assert_uint_le(otolith_engine_latency(rig.engine), 64);
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

START_TEST(no_change_clicks_or_leaves_a_gap)
{
    enum { STEP = 9001, WINDOW = 240 };
    static const char *const changes[] = {
        "azimuth=170",
        "azimuth=-90 glide=0",
        "elevation=80 glide=0.05",
        "distance=2",
        "x=-1 y=0 z=0",
        "spread=0",
        "gain=-4",
        "yaw=120 pitch=30",
        "head_locked=true",
        "nearby=0.7",
        "master=-3",
        "room=hall",
        "room_time=0.5",
        "room=off",
        "headphones=eq.txt",
        "correction=false",
        "bass=12",
        "bass=-12 treble=12",
        "correction=true",
        "bass=0 treble=0",
        "headphones=graphic.txt",
        "headphones=none",
        "hrtf_eq=none",
        "hrtf_eq=diffuse",
        "hrtf=hesuvi.wav",
        "hrtf=default",
        "renderer=parametric",
        "renderer=hrtf",
        "bypass=true",
        "bypass=false",
        "compare=true",
        "compare=false",
        "orbit=400",
        "orbit=0",
        "doppler=1",
        "distance=1.5",
        "doppler=0",
        "width=40",
        "width=300",
        "width=0",
#if OTOLITH_SHAPES
        "shape=string",
        "size=1.2",
        "shape_yaw=50",
        "shape=plate size=0.1",
        "resonance=0.5",
        "shape=cube",
        "shape=point",
        "distance_cue=1",
#endif
    };
    const size_t frames = (COUNT_OF(changes) + 1) * STEP;
    write_sample_files();
    struct rig rig = rig_open("", 1, make_sine(frames, 220, 0.2f), frames);
    rig_play(&rig, STEP, 100);
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        rig_change(&rig, changes[i]);
        rig_play(&rig, rig.at + STEP, 100);
        const float *heard = rig.out[LEFT] + rig.at - STEP;
        const double click = click_db(heard - 400, STEP + 400);
        ck_assert_msg(click < NO_CLICK_DB, "%s clicks at %.1f dB", changes[i], click);
        const double floor_db =
            fmin(power_db(heard - WINDOW, WINDOW), power_db(heard + STEP - WINDOW, WINDOW)) - 15;
        for (size_t at = 0; at + WINDOW <= STEP; at += WINDOW)
            ck_assert_msg(power_db(heard + at, WINDOW) > floor_db, "%s leaves a gap", changes[i]);
    }
    otolith_engine_destroy(rig.engine);
}
END_TEST

START_TEST(changes_faster_than_the_fades_do_not_click_and_the_last_one_holds)
{
    enum { FRAMES = 2 * RATE };
    static const char *const changes[] = {"room=hall width=90", "room=living renderer=parametric",
                                          "mute=true room=off", "mute=false renderer=hrtf width=0"};
    struct rig rig = rig_open("", 1, make_sine(FRAMES, 220, 0.2f), FRAMES),
               still = rig_open("room=off", 1, rig.in[0], FRAMES);
    for (size_t i = 0; i < 100; i++) {
        rig_play(&rig, rig.at + 480, 480);
        rig_change(&rig, changes[i % COUNT_OF(changes)]);
    }
    rig_play(&rig, FRAMES, 480);
    rig_play(&still, FRAMES, 480);
    ck_assert_double_lt(click_db(rig.out[LEFT], FRAMES), NO_CLICK_DB);
    ck_assert_double_lt(
        error_db(rig.out[LEFT] + FRAMES - 1000, still.out[LEFT] + FRAMES - 1000, 1000), -40);
    otolith_engine_destroy(rig.engine);
    otolith_engine_destroy(still.engine);
}
END_TEST

/* Straight from front to back would pass through the head, and be far louder on the way. */
START_TEST(a_glide_goes_round_the_head_and_takes_its_time)
{
    enum { FRAMES = 2 * RATE, WINDOW = 2400 };
    struct rig rig =
        rig_open("room=off distance=10 glide=1", 1, make_noise(FRAMES, 1, 0.5f), FRAMES);
    rig_play(&rig, WINDOW, 256);
    rig_change(&rig, "azimuth=179");
    rig_play(&rig, FRAMES, 256);
    const float *left = rig.out[LEFT], *right = rig.out[RIGHT];
    for (size_t at = 0; at < FRAMES; at += WINDOW)
        ck_assert_double_lt(power_db(left + at, WINDOW), power_db(left, WINDOW) + 8);
    ck_assert_double_gt(power_db(left + RATE / 2, WINDOW) - power_db(right + RATE / 2, WINDOW), 10);
    ck_assert_double_eq_tol(power_db(left + RATE + WINDOW, WINDOW),
                            power_db(right + RATE + WINDOW, WINDOW), 1);
    otolith_engine_destroy(rig.engine);
}
END_TEST

/* The energy more than 100 Hz from a tone against the total, under a Blackman-Harris window. */
static double artefacts_db(float *const ears[EARS], size_t start, size_t count, double tone_hz)
{
    struct fft_bench bench;
    double far = 0, total = 0;
    ck_assert_int_eq(fft_bench_init(&bench, power_of_two_from(count)), 0);
    for (int ear = 0; ear < EARS; ear++) {
        for (size_t i = 0; i < count; i++) {
            const double x = 2 * M_PI * (double)i / (double)count;
            bench.signal[i] =
                (float)(ears[ear][start + i] *
                        (0.35875 - 0.48829 * cos(x) + 0.14128 * cos(2 * x) - 0.01168 * cos(3 * x)));
        }
        fft_bench_analyse(&bench, bench.signal, count);
        for (size_t k = 0; k < bench.bins; k++) {
            total += bin_power(bench.spectrum, k);
            far += fabs((double)k * RATE / (double)bench.size - tone_hz) > 100
                       ? bin_power(bench.spectrum, k)
                       : 0;
        }
    }
    fft_bench_free(&bench);
    return 10 * log10(far / total);
}

/* Poses come 60 times a second, and are picked up at the host's next block of 256 frames. */
START_TEST(a_turning_head_is_as_clean_as_an_orbit)
{
    enum { FRAMES = 9 * RATE };
    static const double limits[][2] = {{1000, -80}, {8000, -60}};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        struct rig rig = rig_open("room=off", 1, make_sine(FRAMES, limits[i][0], 0.2f), FRAMES);
        for (size_t pose = 0; rig.at + 1024 <= FRAMES; pose++) {
            otolith_engine_turn_head(rig.engine, 1.5 * (double)pose, 0, 0);
            rig_play(&rig, round_up((pose + 1) * RATE / 60, 256), 256);
        }
        const double artefacts = artefacts_db(rig.out, RATE / 2, (size_t)8 * RATE, limits[i][0]);
        printf("head turning, %.0f Hz: artefacts at %.1f dB\n", limits[i][0], artefacts);
        ck_assert_double_le(artefacts, limits[i][1]);
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

/* An orbit too slow to matter keeps a source from ever standing still. */
START_TEST(a_source_sounds_the_same_standing_still_as_about_to_move)
{
    enum { FRAMES = 40000, STEP = 10001 };
    static const unsigned rates[] = {8000, 44100, 96000, 192000};
    static const char *const orbits[] = {"orbit=0", "orbit=1e-9"};
    const float *in = make_noise(FRAMES, 1, 0.2f);
    for (size_t r = 0; r < COUNT_OF(rates); r++) {
        float *out[2][EARS];
        for (size_t o = 0; o < COUNT_OF(orbits); o++) {
            otolith_engine *engine = otolith_engine_create(rates[r], settings_of("room=off"), NULL);
            otolith_stream *stream = stream_with(engine, 1, "azimuth=70 distance=2 doppler=1");
            ck_assert_int_eq(otolith_stream_configure(stream, settings_of(orbits[o]), NULL), 0);
            float *left = out[o][LEFT] = make_floats(FRAMES);
            float *right = out[o][RIGHT] = make_floats(FRAMES);
            for (size_t at = 0; at + STEP <= FRAMES; at += STEP) {
                otolith_stream_feed(stream, (const float *const[]){in + at});
                otolith_engine_render(engine, left + at, right + at, STEP);
                ck_assert_int_eq(otolith_stream_move(stream, 1, at ? -1.3 : 0.1, 0.5), 0);
            }
            otolith_engine_destroy(engine);
        }
        for (int ear = 0; ear < EARS; ear++)
            ck_assert_double_lt(error_db(out[0][ear], out[1][ear], FRAMES), -100);
    }
}
END_TEST

/* As when a tracker is recentred. The ears swap roles within a few frames. */
START_TEST(a_head_that_swings_through_the_source_leaves_no_tick)
{
    enum { FRAMES = 4 * RATE };
    uint64_t random = 3;
    struct rig rig = rig_open("room=off", 1, make_sine(FRAMES, 620, 0.2f), FRAMES);
    for (int side = 1; rig.at + 2000 <= FRAMES; side = -side) {
        rig_play(&rig, rig.at + 2000, 256);
        otolith_engine_turn_head(rig.engine, side * (40 + 40 * random_uniform(&random)), 0, 0);
    }
    ck_assert_double_lt(click_db(rig.out[LEFT], FRAMES), NO_CLICK_DB);
    otolith_engine_destroy(rig.engine);
}
END_TEST

START_TEST(one_streams_garbage_harms_nothing)
{
    enum { FRAMES = 12000 };
    static const float faults[] = {NAN, INFINITY, -1e30f};
    const float *good = make_noise(FRAMES, 1, 0.2f);
    float *bad = make_floats(FRAMES), *out[EARS] = {make_floats(FRAMES), make_floats(FRAMES)};
    for (size_t i = 0; i < FRAMES; i++)
        bad[i] = faults[i / 7 % COUNT_OF(faults)];
    write_sample_files();
    for (const char *const *kind = every_kind; *kind; kind++) {
        struct rig alone = rig_open(*kind, 1, good, FRAMES),
                   beside = rig_open(*kind, 1, good, FRAMES);
        rig_play(&alone, FRAMES, FRAMES);
        otolith_stream_feed(stream_with(beside.engine, 1, *kind), (const float *const[]){bad});
        otolith_stream_feed(beside.stream, &good);
        otolith_engine_render(beside.engine, out[LEFT], out[RIGHT], FRAMES);
        ck_assert_msg(error_db(out[LEFT], alone.out[LEFT], FRAMES) < -120, "%s", *kind);
        ck_assert_float_le(dsp->peak(out[LEFT], FRAMES), 1);
        otolith_engine_destroy(alone.engine);
        otolith_engine_destroy(beside.engine);
    }
}
END_TEST

START_TEST(a_tail_plays_out_after_its_stream_has_gone_unless_reset)
{
    enum { FRAMES = 3 * RATE };
    write_sample_files();
    for (const char *const *kind = every_kind; *kind; kind++) {
        struct rig rig = rig_open(*kind, 2, make_noise(FRAMES, 1, 0.2f), FRAMES);
        rig_play(&rig, 3000, 256);
        otolith_engine_reset(rig.engine);
        otolith_engine_render(rig.engine, rig.out[LEFT], rig.out[RIGHT], 3000);
        ck_assert_msg(dsp->peak(rig.out[LEFT], 3000) == 0 && !otolith_engine_sounding(rig.engine),
                      "%s", *kind);

        rig_play(&rig, 6000, 256);
        otolith_stream_destroy(rig.stream);
        size_t tail = 0;
        for (; otolith_engine_sounding(rig.engine) && tail < FRAMES; tail += TICK_FRAMES)
            otolith_engine_render(rig.engine, rig.out[LEFT] + tail, rig.out[RIGHT] + tail,
                                  TICK_FRAMES);
        ck_assert(tail < FRAMES && dsp->peak(rig.out[LEFT], tail) > 1e-3f);
        otolith_engine_render(rig.engine, rig.out[LEFT], rig.out[RIGHT], 3000);
        ck_assert_msg(dsp->peak(rig.out[LEFT], 3000) < 1e-6f, "%s", *kind);
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

START_TEST(a_failed_change_changes_nothing)
{
    enum { FRAMES = 9000 };
    const float *in = make_noise(FRAMES, 1, 0.2f);
    struct rig tried = rig_open("azimuth=20", 1, in, FRAMES),
               left_alone = rig_open("azimuth=20", 1, in, FRAMES);
    otolith_error error;
    rig_play(&tried, 3000, 256);
    ck_assert_int_eq(otolith_engine_configure(tried.engine,
                                              settings_of("master=-9 hrtf_eq=none room=absent.wav"),
                                              &error),
                     -ENOENT);
    ck_assert_str_eq(error.key, "room");
    ck_assert_int_eq(
        otolith_stream_configure(tried.stream, settings_of("azimuth=90 path=absent.txt"), &error),
        -ENOENT);
    ck_assert_contains(error.message, "absent.txt");
    ck_assert_int_eq(otolith_stream_move(tried.stream, NAN, 0, 0), -EINVAL);
    ck_assert_int_eq(otolith_stream_move(tried.stream, 2001, 0, 0), -EINVAL);
    ck_assert_int_eq(otolith_engine_turn_head(tried.engine, INFINITY, 0, 0), -EINVAL);
    rig_change(&tried, "");
    rig_play(&tried, FRAMES, 256);
    rig_play(&left_alone, FRAMES, 256);
    ck_assert_double_lt(error_db(tried.out[LEFT], left_alone.out[LEFT], FRAMES), -120);
    otolith_engine_destroy(tried.engine);
    otolith_engine_destroy(left_alone.engine);
}
END_TEST

START_TEST(misuse_is_refused)
{
    otolith_error error;
    ck_assert(!otolith_engine_create(7999, NULL, NULL) &&
              !otolith_engine_create(192001, NULL, &error));
    ck_assert_contains(error.message, "8000 to 192000");
    otolith_engine *engine = otolith_engine_create(RATE, NULL, NULL);
    ck_assert(!otolith_stream_create(engine, 0, NULL, NULL, NULL) &&
              !otolith_stream_create(engine, 13, NULL, NULL, NULL));
    ck_assert(!otolith_stream_create(engine, 1, (otolith_channel[]){99}, NULL, NULL) &&
              !otolith_stream_create(NULL, 1, NULL, NULL, NULL));
    ck_assert(!otolith_ambience_create(engine, NULL, NULL, NULL) &&
              !otolith_ambience_create(engine, "drizzle", NULL, NULL));
    ck_assert_int_eq(otolith_settings_set(NULL, "gain", "1", NULL), -EINVAL);
    otolith_stream_destroy(NULL);
    otolith_engine_destroy(engine);
    otolith_engine_destroy(NULL);
}
END_TEST

START_TEST(the_hosts_floating_point_mode_is_given_back)
{
    struct rig rig = rig_open("", 1, make_noise(256, 1, 0.2f), 256);
    fesetround(FE_UPWARD);
    rig_play(&rig, 256, 256);
    volatile float tiny = 1e-39f, third = 1;
    third /= 3e7f;
    ck_assert(tiny * 2 > 0 && third + 1 > 1);
    otolith_engine_destroy(rig.engine);
}
END_TEST

SUITE("engine", the_block_size_is_not_audible, the_reported_latency_is_the_true_one,
      no_change_clicks_or_leaves_a_gap,
      changes_faster_than_the_fades_do_not_click_and_the_last_one_holds,
      a_glide_goes_round_the_head_and_takes_its_time, a_turning_head_is_as_clean_as_an_orbit,
      a_source_sounds_the_same_standing_still_as_about_to_move,
      a_head_that_swings_through_the_source_leaves_no_tick, one_streams_garbage_harms_nothing,
      a_tail_plays_out_after_its_stream_has_gone_unless_reset, a_failed_change_changes_nothing,
      misuse_is_refused, the_hosts_floating_point_mode_is_given_back)
