/* How changes reach the sound: what must glide, what must not be lost, and how soon. */
#include "dsp/kernels.h"
#include "rig.h"
#include "spatial/propagation.h"

enum { BLOCK = 256 };

static const char *const spreads[] = {"width=60",
#if OTOLITH_SHAPES
                                      "shape=plate",
#endif
                                      "width=0"};

static struct rig open_with(const char *pairs, const char *more, const float *in, size_t frames)
{
    char all[256];
    format_text(all, sizeof all, "%s %s", pairs, more);
    return rig_open(all, 1, in, frames);
}

static double both_ears_db(const struct rig *rig, size_t at, size_t frames)
{
    return 10 * log10(pow(10, power_db(rig->out[LEFT] + at, frames) / 10) +
                      pow(10, power_db(rig->out[RIGHT] + at, frames) / 10));
}

/* No block from `first` on is more than 10 dB under their mean. */
static void assert_unbroken(const struct rig *rig, size_t first, const char *what)
{
    const double mean_db = both_ears_db(rig, first, rig->at - first);
    ck_assert_double_gt(mean_db, -80);
    for (size_t at = first; at + BLOCK <= rig->at; at += BLOCK)
        ck_assert_msg(both_ears_db(rig, at, BLOCK) > mean_db - 10, "%s: a gap at %zu", what, at);
}

START_TEST(a_far_source_that_is_moved_in_every_block_never_falls_silent)
{
    enum { FRAMES = 512 * BLOCK };
    const float *in = make_noise(FRAMES, 1, 0.5f);
    for (size_t s = 0; s < COUNT_OF(spreads); s++) {
        struct rig rig = open_with("room=off doppler=1 distance=100 air_absorption=false",
                                   spreads[s], in, FRAMES);
        while (rig.at < FRAMES) {
            const double angle = M_PI / 2 * (double)rig.at / RATE;
            ck_assert_int_eq(otolith_stream_move(rig.stream, 100 * cos(angle), 100 * sin(angle), 0),
                             0);
            rig_play(&rig, rig.at + BLOCK, BLOCK);
        }
        assert_unbroken(&rig, RATE / 2, spreads[s]);
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

START_TEST(quick_changes_lose_no_sound_that_is_on_its_way)
{
    enum { FRAMES = 512 * BLOCK };
    static const char *const changes[][2] = {
        {"width=30", "width=45"},
        {"doppler=0.5", "doppler=1"},
        {"doppler=0", "doppler=1"},
        {"compare=true", "compare=false"},
        {"speed_of_sound=200", "speed_of_sound=343"},
    };
    const float *in = make_noise(FRAMES, 1, 0.5f);
    for (size_t c = 0; c < COUNT_OF(changes); c++) {
        struct rig rig =
            rig_open("room=off doppler=1 distance=100 air_absorption=false", 1, in, FRAMES);
        rig_play(&rig, RATE / 2, BLOCK);
        for (size_t step = 0; rig.at < FRAMES; step++) {
            rig_change(&rig, changes[c][step % 2]);
            rig_play(&rig, min_size(rig.at + 5000, FRAMES), BLOCK);
        }
        assert_unbroken(&rig, RATE / 2, changes[c][0]);
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

START_TEST(a_spread_that_has_moved_sounds_as_if_it_had_started_there)
{
    enum { FRAMES = RATE, LAST = 4800 };
    const float *in = make_noise(FRAMES, 1, 0.2f);
    for (size_t s = 0; s < COUNT_OF(spreads); s++) {
        struct rig moved = open_with("room=off distance=0.3", spreads[s], in, FRAMES),
                   there = open_with("room=off x=-1 y=4 z=2", spreads[s], in, FRAMES);
        rig_play(&moved, 3000, BLOCK);
        ck_assert_int_eq(otolith_stream_move(moved.stream, -1, 4, 2), 0);
        rig_play(&moved, FRAMES, BLOCK);
        rig_play(&there, FRAMES, BLOCK);
        ck_assert_double_lt(
            error_db(moved.out[LEFT] + FRAMES - LAST, there.out[LEFT] + FRAMES - LAST, LAST), -80);
        otolith_engine_destroy(moved.engine);
        otolith_engine_destroy(there.engine);
    }
}
END_TEST

START_TEST(quick_steps_of_the_rooms_level_scale_its_tail_and_do_not_cut_it)
{
    enum { FRAMES = RATE, BURST = 4800, LAST = 9600 };
    float *in = make_noise(FRAMES, 1, 0.2f);
    silence(in + BURST, FRAMES - BURST);
    struct rig stepped = rig_open("room=hall room_level=-7", 1, in, FRAMES),
               steady = rig_open("room=hall room_level=-7", 1, in, FRAMES);
    rig_play(&stepped, 2L * BURST, BLOCK);
    for (int level_db = -8; level_db >= -13; level_db--) {
        char pair[32];
        format_text(pair, sizeof pair, "room_level=%d", level_db);
        rig_change(&stepped, pair);
        rig_play(&stepped, stepped.at + 2400, BLOCK);
    }
    rig_play(&stepped, FRAMES, BLOCK);
    rig_play(&steady, FRAMES, BLOCK);
    ck_assert_double_eq_tol(both_ears_db(&stepped, FRAMES - LAST, LAST),
                            both_ears_db(&steady, FRAMES - LAST, LAST) - 6, 0.01);
    otolith_engine_destroy(stepped.engine);
    otolith_engine_destroy(steady.engine);
}
END_TEST

struct promise {
    const char *start, *just_before, *change;
    bool ambience;
    double seconds; /* beyond 128 frames and the latency */
};

/* Plays with the change and without, and returns how many frames after it the two part. */
static size_t frames_until_heard(const struct promise *promise, unsigned rate_hz, size_t when)
{
    const size_t frames = when + rate_hz / 2;
    const float *in = make_noise(frames, 1, 0.2f);
    struct rig rigs[2];
    for (int changed = 0; changed < 2; changed++) {
        struct rig *rig = &rigs[changed];
        *rig = (struct rig){engine_with(rate_hz, promise->start),
                            NULL,
                            1,
                            {in},
                            {make_floats(frames), make_floats(frames)}};
        rig->stream = promise->ambience ? otolith_ambience_create(rig->engine, "rain",
                                                                  settings_of(promise->start), NULL)
                                        : stream_with(rig->engine, 1, promise->start);
        rig_play(rig, when - 129, 100);
        rig_change(rig, promise->just_before);
        rig_play(rig, when, 100);
        rig_change(rig, changed ? promise->change : "");
        rig_play(rig, frames, 100);
    }
    size_t at = 0;
    while (at < frames && fabsf(rigs[0].out[LEFT][at] - rigs[1].out[LEFT][at]) < 1e-6f)
        at++;
    const size_t latency = otolith_engine_latency(rigs[0].engine);
    otolith_engine_destroy(rigs[0].engine);
    otolith_engine_destroy(rigs[1].engine);
    ck_assert_uint_ge(at, when);
    return at - min_size(at, when + latency);
}

/* These are the bounds in otolith.h. A fade starts so gently that it takes a few frames to show. */
START_TEST(a_change_is_heard_as_soon_as_the_header_says)
{
    enum { TO_SHOW = 16 };
    static const unsigned rates[] = {8000, 44100, 48000, 192000};
    static const struct promise promises[] = {
        {"", "", "azimuth=90"},
        {"", "", "gain=-6"},
        {"", "", "master=-6"},
        {"", "", "yaw=40"},
        {"", "", "room_level=-20"},
        {"azimuth=90", "", "bypass=true"},
        {"", "", "renderer=parametric"},
        {"", "", "headphones=eq.txt"},
        {"", "", "hrtf_neutral=0"},
        {"width=60", "width=90", "bypass=true", false, 0.15},
        {"", "room=hall", "room=off room_level=-9.5", false, 0.15},
        {"room_early=0 room_size=2", "yaw=90", "room_send=-20", false, 0.03},
        {"room=off", "", "azimuth=90", true, 0.07},
        {"room=off", "", "pitch_shift=12", true, 0.07},
        {"doppler=1 distance=34.3", "", "width=90", false, 0.2},
    };
    write_sample_files();
    for (size_t r = 0; r < COUNT_OF(rates); r++) {
        for (const struct promise *p = promises; p < promises + COUNT_OF(promises); p++) {
            const size_t frames = frames_until_heard(p, rates[r], round_up(rates[r] / 4, 4096) + 1);
            ck_assert_msg((double)frames <= TICK_FRAMES + TO_SHOW + p->seconds * rates[r],
                          "%s took %zu frames at %u Hz", p->change, frames, rates[r]);
        }
    }
}
END_TEST

START_TEST(a_great_fall_of_nearby_does_not_click)
{
    enum { FRAMES = 32 * BLOCK };
    const float *in = make_sine(FRAMES, 600, 0.25f);
    for (size_t at = FRAMES / 2; at < FRAMES / 2 + 5 * TICK_FRAMES; at += TICK_FRAMES) {
        struct rig rig = rig_open("room=off distance=60 nearby=2000", 1, in, FRAMES);
        rig_play(&rig, at, TICK_FRAMES);
        rig_change(&rig, "nearby=0.5");
        rig_play(&rig, FRAMES, BLOCK);
        ck_assert_double_lt(click_db(rig.out[LEFT] + FRAMES / 4, 3 * FRAMES / 4), NO_CLICK_DB);
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

/* The old room dies away at some moment in this range, and the sends to it stop dead. */
START_TEST(a_room_that_comes_just_after_another_has_gone_does_not_click)
{
    enum { FRAMES = RATE, OFF = RATE / 4 };
    const float *in = make_sine(FRAMES, 200, 0.25f);
    for (size_t wait = RATE / 10; wait < RATE / 2; wait += RATE / 50) {
        struct rig rig = rig_open("room=studio azimuth=100 distance=3", 1, in, FRAMES);
        rig_play(&rig, OFF, BLOCK);
        rig_change(&rig, "room=off");
        rig_play(&rig, OFF + wait, BLOCK);
        rig_change(&rig, "room=hall");
        rig_play(&rig, FRAMES, BLOCK);
        ck_assert_double_lt(click_db(rig.out[LEFT] + OFF, FRAMES - OFF), NO_CLICK_DB);
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

/* A kink in the delay is a step in pitch, so a delay that ends at full speed clicks. */
START_TEST(a_delay_that_is_turned_off_slows_down_all_the_way_to_zero)
{
    for (unsigned frames = 20; frames < 2000; frames += 7) {
        struct propagation propagation;
        struct pose pose = {.place.distance_m = 1, .frames_a_metre = frames};
        ck_assert_int_eq(propagation_init(&propagation, frames), 0);
        propagation_start(&propagation, &pose, NULL);
        pose.frames_a_metre = 0;
        for (int tick = 0; tick < 200; tick++) {
            const double speed = propagation.speed;
            propagation_tick(&propagation, &pose, &(struct delay_curve){0});
            ck_assert_double_le(fabs(propagation.speed - speed), 1.5);
        }
        ck_assert_double_eq(propagation_newest_delay(&propagation), 0);
        propagation_free(&propagation);
    }
}
END_TEST

SUITE("changes", a_delay_that_is_turned_off_slows_down_all_the_way_to_zero,
      a_room_that_comes_just_after_another_has_gone_does_not_click,
      a_great_fall_of_nearby_does_not_click,
      a_far_source_that_is_moved_in_every_block_never_falls_silent,
      quick_changes_lose_no_sound_that_is_on_its_way,
      a_spread_that_has_moved_sounds_as_if_it_had_started_there,
      quick_steps_of_the_rooms_level_scale_its_tail_and_do_not_cut_it,
      a_change_is_heard_as_soon_as_the_header_says)
