/* Apps and slaves that do not fit each other in size or rate. tests/guest has the real slaves. */
#include <sys/wait.h>

#include "app.h"

enum { FRAMES = 12000, DMIX_PERIOD = 1024, DMIX_BUFFER = 16384 };

static void be_like_dmix(void)
{
    fake_card.period_frames = DMIX_PERIOD;
    fake_card.buffer_frames = DMIX_BUFFER;
    fake_card.rate_hz = RATE;
    fake_card.cannot_pause = true;
}

static void start_asking(snd_pcm_t *pcm, snd_pcm_hw_params_t *params, snd_pcm_format_t format,
                         unsigned channels, unsigned rate_hz)
{
    ck_assert(snd_pcm_hw_params_any(pcm, params) >= 0 &&
              snd_pcm_hw_params_set_access(pcm, params, SND_PCM_ACCESS_RW_INTERLEAVED) == 0 &&
              snd_pcm_hw_params_set_format(pcm, params, format) == 0 &&
              snd_pcm_hw_params_set_channels(pcm, params, channels) == 0 &&
              snd_pcm_hw_params_set_rate(pcm, params, rate_hz, 0) == 0);
}

START_TEST(an_app_that_asks_for_no_size_gets_the_slaves_buffer_in_any_format)
{
    snd_pcm_t *pcm;
    snd_pcm_hw_params_t *params;
    snd_pcm_hw_params_alloca(&params);
    snd_pcm_uframes_t buffer, period;
    be_like_dmix();
    ck_assert_int_eq(try_open(&pcm, "bypass true", 0), 0);
    for (unsigned channels = 1; channels <= 8; channels++) {
        start_asking(pcm, params, channels > 2 ? SND_PCM_FORMAT_FLOAT : SND_PCM_FORMAT_S16,
                     channels, RATE);
        ck_assert(snd_pcm_hw_params(pcm, params) == 0 &&
                  snd_pcm_get_params(pcm, &buffer, &period) == 0);
        ck_assert_uint_eq(buffer, DMIX_BUFFER);
    }
    snd_pcm_close(pcm);
}
END_TEST

/* The ways in which apps ask: by time or by frames, and for the period or the buffer first. */
static bool ask_for_sizes(snd_pcm_t *pcm, snd_pcm_hw_params_t *params, unsigned way,
                          unsigned period_us, unsigned periods)
{
    unsigned buffer_us = period_us * periods;
    snd_pcm_uframes_t period = period_us / 21, buffer = period * periods;
    switch (way) {
    case 0:
        return snd_pcm_hw_params_set_buffer_time_near(pcm, params, &buffer_us, NULL) >= 0 &&
               snd_pcm_hw_params_set_period_time_near(pcm, params, &period_us, NULL) >= 0;
    case 1:
        return snd_pcm_hw_params_set_period_time_near(pcm, params, &period_us, NULL) >= 0 &&
               snd_pcm_hw_params_set_buffer_time_near(pcm, params, &buffer_us, NULL) >= 0;
    case 2:
        return snd_pcm_hw_params_set_buffer_time_near(pcm, params, &buffer_us, NULL) >= 0 &&
               snd_pcm_hw_params_set_periods_near(pcm, params, &periods, NULL) >= 0;
    case 3:
        return snd_pcm_hw_params_set_period_size_near(pcm, params, &period, NULL) >= 0 &&
               snd_pcm_hw_params_set_periods_near(pcm, params, &periods, NULL) >= 0;
    default:
        return snd_pcm_hw_params_set_buffer_size_near(pcm, params, &buffer) >= 0 &&
               snd_pcm_hw_params_set_period_size_near(pcm, params, &period, NULL) >= 0;
    }
}

START_TEST(every_usual_way_of_asking_for_sizes_is_granted)
{
    static const unsigned rates[] = {8000, 22050, 44100, 48000};
    static const unsigned periods_us[] = {1000, 5000, 10000, 23220, 25000, 33333, 125000, 500000};
    snd_pcm_t *pcm;
    snd_pcm_hw_params_t *params;
    snd_pcm_hw_params_alloca(&params);
    uint64_t random = 1;
    be_like_dmix();
    ck_assert_int_eq(try_open(&pcm, "bypass true room off", 0), 0);
    for (unsigned i = 0; i < COUNT_OF(rates) * COUNT_OF(periods_us) * 5; i++) {
        const unsigned rate_hz = rates[i / 5 / COUNT_OF(periods_us)];
        const unsigned period_us = periods_us[i / 5 % COUNT_OF(periods_us)];
        const unsigned periods = 2 + (unsigned)(random_bits(&random) % 7);
        start_asking(pcm, params, SND_PCM_FORMAT_S16, 2, rate_hz);
        ck_assert_msg(ask_for_sizes(pcm, params, i % 5, period_us, periods) &&
                          snd_pcm_hw_params(pcm, params) == 0,
                      "way %u: %u periods of %u us at %u Hz: %s", i % 5, periods, period_us,
                      rate_hz, alsa_messages);
    }
    snd_pcm_close(pcm);
}
END_TEST

/* Moves the card's clock on without any call from the app. Returns false if nobody looks at it. */
static bool play_unattended(size_t frames)
{
    const double deadline = clock_seconds() + 20;
    for (const size_t end = fake_card.frames_heard + frames; fake_card.frames_heard < end;) {
        fake_card.frames_due = fake_card.period_frames / 2;
        while (fake_card.frames_due > 0 && clock_seconds() < deadline)
            usleep(1000);
        if (fake_card.frames_due > 0)
            return false;
    }
    return true;
}

static snd_pcm_t *fill_large_buffer(const float *in)
{
    fake_card.period_frames = 256;
    fake_card.buffer_frames = 1024;
    snd_pcm_t *pcm = open_pcm("bypass true", 0,
                              (struct wish){usual_wish.format, usual_wish.access, 1, 3000, FRAMES});
    ck_assert_int_eq(snd_pcm_writei(pcm, in, FRAMES), FRAMES);
    return pcm;
}

START_TEST(a_buffer_larger_than_the_slaves_plays_while_the_app_sleeps)
{
    const float *in = make_noise(FRAMES, 1, 0.2f);
    snd_pcm_t *pcm = fill_large_buffer(in);
    ck_assert(play_unattended(FRAMES - 2000));
    ck_assert_double_lt(error_db(fake_card.heard[LEFT] + LATENCY, in, FRAMES - 2100), -140);
    snd_pcm_close(pcm);
}
END_TEST

START_TEST(a_forked_child_may_close_or_go_on_with_a_buffer_that_is_being_fed)
{
    const float *in = make_noise(FRAMES, 1, 0.2f);
    snd_pcm_t *pcm = fill_large_buffer(in);
    ck_assert(play_unattended(1000));
    for (int goes_on = 0; goes_on < 2; goes_on++) {
        int status = -1;
        const pid_t child = fork();
        if (child == 0) {
            const bool ok =
                !goes_on || (snd_pcm_writei(pcm, in, 10) == 10 && play_unattended(2000));
            _exit(!ok || snd_pcm_close(pcm) != 0);
        }
        ck_assert(waitpid(child, &status, 0) == child && status == 0);
    }
    ck_assert(play_unattended(2000));
    snd_pcm_close(pcm);
}
END_TEST

/* The app plays at 48 kHz. What the card hears must be one unbroken tone at its own rate. */
START_TEST(pause_and_rewind_are_seamless_where_the_rate_is_converted)
{
    static const unsigned card_rates[][2] = {
        {44100, 36}, {96000, 32}, {32000, 48}}; /* and delays */
    const float *in = make_sine(FRAMES, 997, 0.25f), *mistake = make_noise(700, 2, 0.5f);
    fake_card.cannot_pause = true;
    for (size_t i = 0; i < COUNT_OF(card_rates); i++) {
        const unsigned rate_hz = fake_card.rate_hz = card_rates[i][0];
        const size_t latency = LATENCY + card_rates[i][1], heard = (size_t)FRAMES * rate_hz / RATE;
        snd_pcm_sframes_t delay;
        snd_pcm_t *pcm = open_pcm("bypass true", 0, usual_wish);
        ck_assert(snd_pcm_writei(pcm, in, 5003) == 5003 &&
                  snd_pcm_writei(pcm, mistake, 700) == 700);
        ck_assert(snd_pcm_rewind(pcm, 700) == 700 && snd_pcm_writei(pcm, in + 5003, 2000) == 2000);
        ck_assert_int_eq(snd_pcm_delay(pcm, &delay), 0);
        ck_assert_double_eq_tol(
            delay, 7003.0 + (double)latency - (double)fake_card.frames_heard * RATE / rate_hz, 2);
        ck_assert(snd_pcm_pause(pcm, 1) == 0 && snd_pcm_pause(pcm, 0) == 0);
        ck_assert(snd_pcm_writei(pcm, in + 7003, FRAMES - 7003) == FRAMES - 7003 &&
                  snd_pcm_drain(pcm) == 0);
        snd_pcm_close(pcm);

        float *expected = make_floats(heard);
        for (size_t k = 0; k < heard; k++)
            expected[k] =
                0.25f * (float)sin(2 * M_PI * 997 * ((double)k / rate_hz - (double)latency / RATE));
        const size_t faded_in = heard / 4;
        ck_assert_double_lt(
            error_db(fake_card.heard[LEFT] + faded_in, expected + faded_in, heard - faded_in), -85);
    }
}
END_TEST

static bool wakes_at_once(snd_pcm_t *pcm)
{
    struct pollfd fd;
    ck_assert_int_eq(snd_pcm_poll_descriptors(pcm, &fd, 1), 1);
    return poll(&fd, 1, 0) > 0;
}

/* The fake card's own descriptor is always ready, as a real one's is while it is empty. */
START_TEST(a_stream_that_stands_still_wakes_the_app_only_if_there_is_room)
{
    const float *in = make_floats(FRAMES);
    const size_t almost = usual_wish.buffer_frames - 1;
    fake_card.cannot_pause = true;
    snd_pcm_t *pcm = open_pcm("", 0, usual_wish);
    ck_assert(wakes_at_once(pcm));
    ck_assert(snd_pcm_writei(pcm, in, almost) == (snd_pcm_sframes_t)almost && !wakes_at_once(pcm));
    const pid_t child = fork();
    if (child == 0)
        _exit(snd_pcm_close(pcm));
    ck_assert(waitpid(child, NULL, 0) == child && !wakes_at_once(pcm));
    ck_assert(snd_pcm_start(pcm) == 0 && snd_pcm_pause(pcm, 1) == 0 && !wakes_at_once(pcm));
    ck_assert(snd_pcm_rewind(pcm, 1000) == 1000 && wakes_at_once(pcm));
    snd_pcm_close(pcm);
}
END_TEST

START_TEST(the_delay_runs_out_for_an_app_that_never_stops)
{
    snd_pcm_sw_params_t *params;
    snd_pcm_sw_params_alloca(&params);
    snd_pcm_uframes_t boundary;
    snd_pcm_sframes_t delay;
    snd_pcm_t *pcm = open_pcm("", 0, usual_wish);
    ck_assert(snd_pcm_sw_params_current(pcm, params) == 0 &&
              snd_pcm_sw_params_get_boundary(params, &boundary) == 0 &&
              snd_pcm_sw_params_set_stop_threshold(pcm, params, boundary) == 0 &&
              snd_pcm_sw_params(pcm, params) == 0);
    ck_assert_int_eq(snd_pcm_writei(pcm, make_floats(FRAMES), 3000), 3000);
    fake_card.frames_due = 9999;
    ck_assert(snd_pcm_delay(pcm, &delay) == 0 && snd_pcm_state(pcm) == SND_PCM_STATE_RUNNING);
    ck_assert_int_le(delay, 0);
    snd_pcm_close(pcm);
}
END_TEST

SUITE("alsa fit", an_app_that_asks_for_no_size_gets_the_slaves_buffer_in_any_format,
      every_usual_way_of_asking_for_sizes_is_granted,
      a_buffer_larger_than_the_slaves_plays_while_the_app_sleeps,
      a_forked_child_may_close_or_go_on_with_a_buffer_that_is_being_fed,
      pause_and_rewind_are_seamless_where_the_rate_is_converted,
      a_stream_that_stands_still_wakes_the_app_only_if_there_is_room,
      the_delay_runs_out_for_an_app_that_never_stops)
