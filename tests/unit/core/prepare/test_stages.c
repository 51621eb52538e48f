/* What only the library can show of upmix, dialogue, night and duck: blocks, changes and sleep.
 * tests/offline/test_prepare.py measures their sound. */
#include "rig.h"

static const char *const kinds[] = {"upmix=true", "dialogue=9", "night=1",
                                    "upmix=true dialogue=6 night=1 duck=12"};

/* A centred and a panned noise, a silence long enough for sleep, and then a bang. */
static struct rig play_in_blocks(const char *pairs, size_t block, size_t frames)
{
    struct rig rig = rig_open("room=off", 2, NULL, frames);
    float *left = make_noise(frames, 1, 0.01f), *right = make_noise(frames, 2, 0.004f);
    for (size_t i = 0; i < frames; i++) {
        const float level = i < 14003 ? 1 : i < 22011 ? 0 : 40;
        right[i] = level * (right[i] + left[i]);
        left[i] *= level;
    }
    rig.in[LEFT] = left;
    rig.in[RIGHT] = right;
    rig_change(&rig, pairs);
    ck_assert_ptr_nonnull(
        otolith_ambience_create(rig.engine, "rain", settings_of("gain=-20"), NULL));
    rig_play(&rig, 9001, block);
    rig_change(&rig, "width=30");
    rig_play(&rig, frames, block);
    otolith_engine_destroy(rig.engine);
    return rig;
}

START_TEST(the_block_size_is_not_audible)
{
    enum { FRAMES = 28000 };
    static const size_t blocks[] = {1, 37, 8192};
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        const struct rig usual = play_in_blocks(kinds[k], 256, FRAMES);
        ck_assert_double_gt(power_db(usual.out[LEFT], FRAMES), -40);
        for (size_t b = 0; b < COUNT_OF(blocks); b++) {
            const struct rig other = play_in_blocks(kinds[k], blocks[b], FRAMES);
            for (int ear = 0; ear < EARS; ear++) {
                const double error = error_db(other.out[ear], usual.out[ear], FRAMES);
                ck_assert_msg(error < -120, "%s, in blocks of %zu: %.1f dB", kinds[k], blocks[b],
                              error);
            }
        }
    }
}
END_TEST

START_TEST(every_change_glides)
{
    enum { STEP = 7001 };
    static const char *const changes[] = {
        "upmix=true", "dialogue=12", "dialogue=1", "upmix=false", "dialogue=12", "dialogue=0",
        "night=1",    "night=0.1",   "night=1",    "upmix=true",  "night=0",     "upmix=false"};
    const size_t frames = STEP * (COUNT_OF(changes) + 1);
    struct rig rig = rig_open("room=off", 2, make_sine(frames, 440, 0.4f), frames);
    rig_play(&rig, STEP, 256);
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        const float *from = rig.out[LEFT] + rig.at - 500;
        rig_change(&rig, changes[i]);
        rig_play(&rig, rig.at + STEP, 256);
        ck_assert_msg(click_db(from, STEP) < NO_CLICK_DB - 10, "change %zu, %s: %.1f dB", i,
                      changes[i], click_db(from, STEP));
    }
    otolith_engine_destroy(rig.engine);
}
END_TEST

START_TEST(the_others_come_back_gently_when_a_speaker_leaves)
{
    enum { FRAMES = 3 * RATE, BLOCK = 480 };
    struct rig rig = rig_open("room=off bypass=true", 1, make_sine(FRAMES, 500, 0.1f), FRAMES);
    otolith_stream *chat = stream_with(rig.engine, 2, "bypass=true duck=20");
    const float *const words[] = {NULL, make_noise(BLOCK, 1, 0.1f)};
    while (rig.at < RATE / 2) {
        otolith_stream_feed(chat, words);
        rig_play(&rig, rig.at + BLOCK, BLOCK);
    }
    otolith_stream_destroy(chat);
    rig_play(&rig, FRAMES, BLOCK);
    const float *left = rig.out[LEFT];
    const double full_db = power_db(rig.in[0] + RATE, BLOCK);
    ck_assert_double_eq_tol(power_db(left + RATE / 2, BLOCK) - full_db, -20, 0.1);
    ck_assert_double_eq_tol(power_db(left + FRAMES - BLOCK, BLOCK) - full_db, 0, 0.1);
    for (size_t at = RATE / 2; at < FRAMES; at += BLOCK)
        ck_assert_double_lt(power_db(left + at, BLOCK) - power_db(left + at - BLOCK, BLOCK), 0.4);
    otolith_engine_destroy(rig.engine);
}
END_TEST

START_TEST(a_prepared_stream_falls_asleep_and_a_reset_empties_it)
{
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        struct rig rig = rig_open("room=off", 2, make_noise(RATE, 1, 0.1f), RATE);
        const float *const sounds[] = {rig.in[LEFT], make_noise(RATE, 2, 0.1f)};
        rig_change(&rig, kinds[k]);
        for (int reset = 0; reset < 2; reset++) {
            memcpy(rig.in, sounds, sizeof sounds);
            rig_play(&rig, rig.at + RATE / 8, 256);
            rig.in[LEFT] = rig.in[RIGHT] = NULL;
            if (reset)
                otolith_engine_reset(rig.engine);
            rig_play(&rig, rig.at + RATE / 8, 256);
            ck_assert_msg(!otolith_engine_sounding(rig.engine), "%s", kinds[k]);
        }
        ck_assert_double_lt(power_db(rig.out[LEFT] + rig.at - RATE / 8, RATE / 8), -200);
        otolith_engine_destroy(rig.engine);
    }
}
END_TEST

SUITE("prepare", the_block_size_is_not_audible, every_change_glides,
      the_others_come_back_gently_when_a_speaker_leaves,
      a_prepared_stream_falls_asleep_and_a_reset_empties_it)
