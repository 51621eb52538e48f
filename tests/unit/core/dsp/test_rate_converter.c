/* The rate converter, against sines worked out at the new rate. */
#include "dsp/rate_converter.h"
#include "support.h"

enum { FRAMES = 6000, MOST_AT_ONCE = 200, SETTLED = 2000 };

/* The largest error in dB, against the same tone at `gain`. The blocks have random lengths. */
static double error_of_tone(unsigned in_hz, unsigned out_hz, double tone_hz, double gain)
{
    const struct rate_ratio ratio = ratio_of_rates(in_hz, out_hz);
    ck_assert(rate_converter_can(ratio));
    struct rate_converter *converter = rate_converter_create(ratio, MOST_AT_ONCE);
    const double latency_seconds = (double)rate_converter_latency(converter) / in_hz;
    float in[EARS][MOST_AT_ONCE];
    uint64_t random = in_hz;
    double worst = 0;
    int64_t position = 0, made = 0;
    while (position < FRAMES) {
        const size_t frames = 1 + random_bits(&random) % MOST_AT_ONCE;
        for (size_t i = 0; i < frames; i++) {
            in[LEFT][i] = (float)sin(2 * M_PI * tone_hz * (double)(position + (int64_t)i) / in_hz);
            in[RIGHT][i] = -in[LEFT][i];
        }
        const float *ears[EARS] = {in[LEFT], in[RIGHT]};
        const size_t count = rate_converter_run(converter, position, ears, frames);
        for (size_t i = 0; i < count; i++, made++) {
            const double expected =
                gain * sin(2 * M_PI * tone_hz * ((double)made / out_hz - latency_seconds));
            if (position > SETTLED)
                worst = fmax(worst,
                             fmax(fabs(ears[LEFT][i] - expected), fabs(ears[RIGHT][i] + expected)));
        }
        position += (int64_t)frames;
    }
    ck_assert_double_eq(made, ceil((double)position * out_hz / in_hz));
    rate_converter_destroy(converter);
    return 20 * log10(worst);
}

START_TEST(a_tone_keeps_its_pitch_level_and_time_between_any_usual_rates)
{
    static const unsigned rates[] = {8000, 11025, 22050, 32000, 44100, 48000, 96000, 192000};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        for (size_t k = 4; k < 6; k++) {
            const double top_hz = 0.4535 * fmin(rates[i], rates[k]); /* 20 kHz at 44.1 kHz */
            ck_assert_double_lt(error_of_tone(rates[i], rates[k], 997, 1), -85);
            ck_assert_double_lt(error_of_tone(rates[i], rates[k], top_hz, 1), -85);
        }
    }
}
END_TEST

START_TEST(what_the_lower_rate_cannot_carry_does_not_fold_back)
{
    ck_assert_double_lt(error_of_tone(96000, 48000, 27000, 0), -85);
    ck_assert_double_lt(error_of_tone(192000, 44100, 60000, 0), -85);
    ck_assert(!rate_converter_can(ratio_of_rates(44101, 48000)));
}
END_TEST

SUITE("rate converter", a_tone_keeps_its_pitch_level_and_time_between_any_usual_rates,
      what_the_lower_rate_cannot_carry_does_not_fold_back)
