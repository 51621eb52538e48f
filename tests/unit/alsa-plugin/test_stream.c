/* The plugin as a PCM: formats, geometry, and every way to start, stop and move. */
#include "app.h"

enum { FRAMES = 20000, WITH_TAIL = FRAMES + 14000 };

static void write_all_frames(snd_pcm_t *pcm, const float *in, size_t frames)
{
    ck_assert_int_eq(snd_pcm_writei(pcm, in, frames), frames);
}

static void finish(snd_pcm_t *pcm)
{
    ck_assert_int_eq(snd_pcm_drain(pcm), 0);
    ck_assert_int_eq(snd_pcm_state(pcm), SND_PCM_STATE_SETUP);
    ck_assert_int_eq(snd_pcm_close(pcm), 0);
}

static void assert_heard_in_bypass(const float *expected, size_t frames)
{
    ck_assert_uint_ge(fake_card.frames_heard, frames + LATENCY);
    ck_assert_double_lt(error_db(fake_card.heard[LEFT] + LATENCY, expected, frames), -140);
}

/* Full scale is 2^23 in every format, and 24-bit samples have rubbish in their spare byte. */
static void encode(unsigned char *to, int32_t value, snd_pcm_format_t format)
{
    const float real = (float)value / 0x1p23f;
    const uint32_t word = format == SND_PCM_FORMAT_S16 ? (uint32_t)(value / 256)
                          : format == SND_PCM_FORMAT_S32
                              ? (uint32_t)value << 8
                              : ((uint32_t)value & 0xffffff) | 0x5a000000;
    memcpy(to, format == SND_PCM_FORMAT_FLOAT ? (const void *)&real : &word,
           (size_t)snd_pcm_format_physical_width(format) / 8);
}

static void play_stereo(struct wish wish, float *const expected[EARS])
{
    static unsigned char bytes[FRAMES * EARS * 4];
    const size_t size = (size_t)snd_pcm_format_physical_width(wish.format) / 8;
    const bool mapped = wish.access == SND_PCM_ACCESS_MMAP_INTERLEAVED ||
                        wish.access == SND_PCM_ACCESS_MMAP_NONINTERLEAVED;
    const bool planar = wish.access == SND_PCM_ACCESS_RW_NONINTERLEAVED ||
                        wish.access == SND_PCM_ACCESS_MMAP_NONINTERLEAVED;
    uint64_t random = 1; /* Louder noise would pass full scale between its samples. */
    for (size_t i = 0; i < (size_t)FRAMES * EARS; i++) {
        const int32_t value = 256 * ((int32_t)(random_bits(&random) % 24000) - 12000);
        expected[i % EARS][i / EARS] = (float)value / 0x1p23f;
        encode(bytes + size * (planar ? i % EARS * FRAMES + i / EARS : i), value, wish.format);
    }
    snd_pcm_t *pcm = open_pcm("bypass true", 0, wish);
    void *planes[EARS] = {bytes, bytes + FRAMES * size};
    ck_assert_int_eq(planar ? (mapped ? snd_pcm_mmap_writen : snd_pcm_writen)(pcm, planes, FRAMES)
                            : (mapped ? snd_pcm_mmap_writei : snd_pcm_writei)(pcm, bytes, FRAMES),
                     FRAMES);
    finish(pcm);
}

START_TEST(every_format_and_access_is_exact)
{
    static const snd_pcm_format_t formats[] = {SND_PCM_FORMAT_S16, SND_PCM_FORMAT_S24,
                                               SND_PCM_FORMAT_S24_3LE, SND_PCM_FORMAT_S32,
                                               SND_PCM_FORMAT_FLOAT};
    static const snd_pcm_access_t accesses[] = {
        SND_PCM_ACCESS_RW_INTERLEAVED, SND_PCM_ACCESS_RW_NONINTERLEAVED,
        SND_PCM_ACCESS_MMAP_INTERLEAVED, SND_PCM_ACCESS_MMAP_NONINTERLEAVED};
    float *expected[EARS] = {make_floats(FRAMES), make_floats(FRAMES)};
    for (size_t i = 0; i < COUNT_OF(formats) * COUNT_OF(accesses); i++) {
        play_stereo((struct wish){formats[i / COUNT_OF(accesses)], accesses[i % COUNT_OF(accesses)],
                                  2, 500, 1700},
                    expected);
        assert_heard_in_bypass(expected[LEFT], FRAMES);
        ck_assert_mem_eq(fake_card.heard[RIGHT] + LATENCY, expected[RIGHT], FRAMES * sizeof(float));
    }
}
END_TEST

/* The card's period and buffer, then the app's. */
START_TEST(any_buffer_plays_over_any_slave_with_its_whole_tail)
{
    static const unsigned sizes[][4] = {{0, 0, 333, 1000},
                                        {1024, 16384, 64, 192},
                                        {256, 512, 4000, 12000},
                                        {1024, 4096, 700, 4500},
                                        {0, 0, 16000, 48000}};
    const float *in = make_noise(FRAMES, 1, 0.2f),
                *expected = expected_sound("azimuth=40", in, FRAMES, WITH_TAIL);
    ck_assert_double_gt(power_db(expected + FRAMES + 4000, 100), -80);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        fake_card.period_frames = sizes[i][0];
        fake_card.buffer_frames = sizes[i][1];
        snd_pcm_t *pcm = open_pcm(
            "azimuth 40", 0,
            (struct wish){usual_wish.format, usual_wish.access, 1, sizes[i][2], sizes[i][3]});
        write_all_frames(pcm, in, FRAMES);
        finish(pcm);
        ck_assert_uint_ge(fake_card.frames_heard, FRAMES + 13300);
        ck_assert_msg(error_db(fake_card.heard[LEFT], expected, FRAMES + 13300) < -120, "case %zu",
                      i);
    }
}
END_TEST

static unsigned short poll_once(snd_pcm_t *pcm)
{
    struct pollfd fds[4];
    unsigned short revents = 0;
    const int count = snd_pcm_poll_descriptors(pcm, fds, COUNT_OF(fds));
    ck_assert(count == snd_pcm_poll_descriptors_count(pcm) && poll(fds, (nfds_t)count, 5000) > 0);
    ck_assert_int_eq(snd_pcm_poll_descriptors_revents(pcm, fds, (unsigned)count, &revents), 0);
    return revents;
}

START_TEST(a_program_that_never_blocks_writes_polls_and_drains)
{
    const float *in = make_noise(FRAMES, 1, 0.2f);
    snd_pcm_t *pcm = open_pcm("", SND_PCM_NONBLOCK, usual_wish);
    unsigned refusals = 0, unfinished = 0;
    for (size_t at = 0; at < FRAMES;) {
        const snd_pcm_sframes_t done = snd_pcm_writei(pcm, in + at, FRAMES - at);
        ck_assert(done > 0 || done == -EAGAIN);
        at += done > 0 ? (size_t)done : 0;
        if (done < 0 && ++refusals && (poll_once(pcm) & POLLOUT))
            ck_assert_int_ge(snd_pcm_avail(pcm), usual_wish.period_frames);
    }
    for (; snd_pcm_drain(pcm) == -EAGAIN; unfinished++) {
        ck_assert_int_eq(snd_pcm_state(pcm), SND_PCM_STATE_DRAINING);
        poll_once(pcm);
    }
    ck_assert(refusals > 10 && unfinished > 10);
    finish(pcm);
    ck_assert_double_lt(
        error_db(fake_card.heard[LEFT], expected_sound("", in, FRAMES, WITH_TAIL), FRAMES + 13300),
        -120);
}
END_TEST

START_TEST(the_delay_is_the_time_until_a_frame_is_heard)
{
    float *in = make_floats(FRAMES);
    snd_pcm_sframes_t delay;
    fake_card.period_frames = 256;
    fake_card.buffer_frames = 1024;
    snd_pcm_t *pcm = open_pcm("bypass true", 0, usual_wish);
    write_all_frames(pcm, in, 300);
    ck_assert(snd_pcm_delay(pcm, &delay) == 0 && delay == 300 + LATENCY);
    write_all_frames(pcm, in, 5000);
    fake_card.frames_due = 77;
    ck_assert_int_eq(snd_pcm_delay(pcm, &delay), 0);
    const size_t due = fake_card.frames_heard + (size_t)delay;
    in[0] = 0.5f;
    write_all_frames(pcm, in, 100);
    finish(pcm);
    ck_assert_float_eq(fake_card.heard[LEFT][due], 0.5f);
}
END_TEST

START_TEST(the_delay_includes_that_of_the_correction)
{
    char fields[PATH_MAX];
    snd_pcm_sframes_t delay;
    format_text(fields, sizeof fields, "headphones \"%s\"", write_text("late.txt", "Delay: 50 ms"));
    snd_pcm_t *pcm = open_pcm(fields, 0, usual_wish);
    write_all_frames(pcm, make_floats(FRAMES), 300);
    ck_assert(snd_pcm_delay(pcm, &delay) == 0 && delay == 300 + LATENCY + 2400);
    finish(pcm);
}
END_TEST

START_TEST(a_pause_loses_nothing_whether_the_slave_can_pause_or_not)
{
    const float *in = make_noise(FRAMES, 1, 0.2f),
                *expected = expected_sound("azimuth=40", in, FRAMES, WITH_TAIL);
    for (int cannot = 0; cannot < 2; cannot++) {
        fake_card.cannot_pause = cannot;
        snd_pcm_t *pcm = open_pcm("azimuth 40", 0, usual_wish);
        write_all_frames(pcm, in, 17000);
        fake_card.frames_due = 100;
        ck_assert(snd_pcm_pause(pcm, 1) == 0 && snd_pcm_state(pcm) == SND_PCM_STATE_PAUSED);
        const size_t heard = fake_card.frames_heard;
        fake_card.frames_due = 5000;
        ck_assert(snd_pcm_avail(pcm) >= 0 && fake_card.frames_heard == heard);
        fake_card.frames_due = 0;
        ck_assert_int_eq(snd_pcm_pause(pcm, 0), 0);
        write_all_frames(pcm, in + 17000, FRAMES - 17000);
        finish(pcm);
        ck_assert_double_lt(error_db(fake_card.heard[LEFT], expected, FRAMES), -100);
    }
}
END_TEST

START_TEST(what_is_rewound_is_never_heard)
{
    const float *in = make_noise(FRAMES, 1, 0.2f), *mistake = make_noise(1500, 2, 0.5f);
    snd_pcm_t *pcm = open_pcm("azimuth 40", 0, usual_wish);
    write_all_frames(pcm, mistake, 700);
    ck_assert_int_eq(snd_pcm_rewind(pcm, 700), 700);
    write_all_frames(pcm, in, 17000);
    write_all_frames(pcm, mistake, 1100);
    ck_assert_int_ge(snd_pcm_rewindable(pcm), 1100);
    ck_assert_int_eq(snd_pcm_rewind(pcm, 1100), 1100);
    write_all_frames(pcm, in + 17000, FRAMES - 17000);
    finish(pcm);
    ck_assert_double_lt(error_db(fake_card.heard[LEFT],
                                 expected_sound("azimuth=40", in, FRAMES, WITH_TAIL), FRAMES),
                        -100);
}
END_TEST

START_TEST(forward_is_silence_and_reset_drops_what_is_queued)
{
    float *in = make_noise(FRAMES, 1, 0.2f);
    snd_pcm_t *pcm = open_pcm("bypass true", 0, usual_wish);
    write_all_frames(pcm, in, 1000);
    ck_assert_int_eq(snd_pcm_forward(pcm, 200), 200);
    memset(in + 1000, 0, 200 * sizeof *in);
    write_all_frames(pcm, in + 1200, 8000);

    ck_assert_int_ge(snd_pcm_avail(pcm), 0);
    const size_t heard = fake_card.frames_heard;
    ck_assert(snd_pcm_reset(pcm) == 0 &&
              snd_pcm_avail(pcm) == (snd_pcm_sframes_t)usual_wish.buffer_frames);
    write_all_frames(pcm, in + heard, FRAMES - heard);
    finish(pcm);
    assert_heard_in_bypass(in, FRAMES);
}
END_TEST

/* Both leave the PCM as good as new, with no echo of what came before. */
START_TEST(it_recovers_from_a_drop_and_from_an_underrun)
{
    const float *in = make_noise(FRAMES, 1, 0.2f), *expected = expected_sound("", in, 5000, FRAMES);
    for (int underrun = 0; underrun < 2; underrun++) {
        snd_pcm_t *pcm = open_pcm("", 0, usual_wish);
        write_all_frames(pcm, in + 5000, 5000);
        fake_card.frames_due = underrun ? 9999 : 0;
        if (underrun)
            ck_assert(snd_pcm_writei(pcm, in, 100) == -EPIPE &&
                      snd_pcm_state(pcm) == SND_PCM_STATE_XRUN && (poll_once(pcm) & POLLERR));
        ck_assert_int_eq(underrun ? snd_pcm_recover(pcm, -EPIPE, 1)
                                  : snd_pcm_drop(pcm) + snd_pcm_prepare(pcm),
                         0);
        fake_card.frames_heard = 0;
        write_all_frames(pcm, in, 5000);
        finish(pcm);
        ck_assert_double_lt(error_db(fake_card.heard[LEFT], expected, 15000), -120);
    }
}
END_TEST

START_TEST(a_suspended_slave_resumes_and_an_unplugged_one_says_so)
{
    const float *in = make_noise(FRAMES, 1, 0.2f);
    snd_pcm_t *pcm = open_pcm("bypass true", 0, usual_wish);
    write_all_frames(pcm, in, 5000);
    fake_card.fault = CARD_SUSPENDED;
    ck_assert(snd_pcm_writei(pcm, in + 5000, 3000) == -ESTRPIPE &&
              snd_pcm_state(pcm) == SND_PCM_STATE_SUSPENDED);
    fake_card.fault = CARD_FINE;
    ck_assert_int_eq(snd_pcm_recover(pcm, -ESTRPIPE, 1), 0);
    write_all_frames(pcm, in + 5000, FRAMES - 5000);
    assert_heard_in_bypass(in, 15000);

    fake_card.fault = CARD_UNPLUGGED;
    ck_assert(snd_pcm_writei(pcm, in, 3000) == -ENODEV &&
              snd_pcm_state(pcm) == SND_PCM_STATE_DISCONNECTED);
    ck_assert(snd_pcm_drain(pcm) < 0 && (poll_once(pcm) & POLLERR));
    snd_pcm_close(pcm);
}
END_TEST

START_TEST(a_channel_map_moves_the_channels)
{
    enum { COUNT = 3000 };
    char text[128];
    float *in = make_floats((size_t)6 * COUNT);
    snd_pcm_t *pcm = open_pcm("bypass true", 0,
                              (struct wish){usual_wish.format, usual_wish.access, 6, 512, 2048});
    snd_pcm_chmap_t *standard = snd_pcm_get_chmap(pcm),
                    *swapped = snd_pcm_chmap_parse_string("FR FL FC LFE SL SR");
    snd_pcm_chmap_query_t **offers = snd_pcm_query_chmaps(pcm);
    snd_pcm_chmap_print(standard, sizeof text, text);
    ck_assert_str_eq(text, "FL FR RL RR FC LFE");
    snd_pcm_chmap_print(&offers[8]->map, sizeof text, text);
    ck_assert_str_eq(text, "FL FR RL RR FC LFE SL SR TFL TFR TRL TRR");
    ck_assert_int_eq(snd_pcm_set_chmap(pcm, swapped), 0);
    in[0] = 0.5f;
    write_all_frames(pcm, in, COUNT);
    finish(pcm);
    ck_assert(fake_card.heard[LEFT][LATENCY] == 0 && fake_card.heard[RIGHT][LATENCY] == 0.5f);
    free(standard);
    free(swapped);
    snd_pcm_free_chmaps(offers);
}
END_TEST

SUITE("alsa stream", every_format_and_access_is_exact,
      any_buffer_plays_over_any_slave_with_its_whole_tail,
      a_program_that_never_blocks_writes_polls_and_drains,
      the_delay_is_the_time_until_a_frame_is_heard, the_delay_includes_that_of_the_correction,
      a_pause_loses_nothing_whether_the_slave_can_pause_or_not, what_is_rewound_is_never_heard,
      forward_is_silence_and_reset_drops_what_is_queued,
      it_recovers_from_a_drop_and_from_an_underrun,
      a_suspended_slave_resumes_and_an_unplugged_one_says_so, a_channel_map_moves_the_channels)
