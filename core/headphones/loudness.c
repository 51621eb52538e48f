#include "headphones/loudness.h"

enum { STEPS_IN_BAND = 20 };

/* `band` may be a fraction. */
static double frequency_at(double band, unsigned rate_hz)
{
    return 20 * pow(fmin(24000, rate_hz / 2.0) / 20, band / LOUDNESS_BANDS);
}

/* Music is like pink noise from 50 Hz to 1 kHz, and falls 3 dB an octave faster above that. */
static double music_weight(double frequency_hz)
{
    const double low = square(square(frequency_hz / 50));
    return low / (1 + low) / (1 + frequency_hz / 1000) / frequency_hz;
}

void loudness_measure(struct loudness *loudness, unsigned rate_hz,
                      double (*level_db)(const void *context, int ear, double frequency_hz),
                      const void *context)
{
    double sums[SPECTRA][EARS][LOUDNESS_BANDS] = {0}, plain[SPECTRA] = {0};
    for (int i = 0; i < LOUDNESS_BANDS * STEPS_IN_BAND; i++) {
        const double hz = frequency_at((i + 0.5) / STEPS_IN_BAND, rate_hz),
                     heard_hz = fmin(hz, 20000);
        const double shares[SPECTRA] = {pink_loudness_weight(heard_hz) * heard_hz,
                                        music_weight(heard_hz) * heard_hz};
        for (int ear = 0; ear < EARS; ear++) {
            const double gain = level_db ? square(db_to_gain(level_db(context, ear, hz))) : 1;
            for (int kind = 0; kind < SPECTRA; kind++) {
                sums[kind][ear][i / STEPS_IN_BAND] += shares[kind] * gain;
                plain[kind] += shares[kind] / EARS;
            }
        }
    }
    for (int kind = 0; kind < SPECTRA; kind++)
        for (int ear = 0; ear < EARS; ear++)
            for (int band = 0; band < LOUDNESS_BANDS; band++)
                loudness->bands[kind][ear][band] = (float)(sums[kind][ear][band] / plain[kind]);
}

static void scale_band(struct loudness *loudness, int band, double gain)
{
    for (int kind = 0; kind < SPECTRA; kind++)
        for (int ear = 0; ear < EARS; ear++)
            loudness->bands[kind][ear][band] *= (float)square(gain);
}

void loudness_scale(struct loudness *loudness, double gain_db)
{
    for (int band = 0; band < LOUDNESS_BANDS; band++)
        scale_band(loudness, band, db_to_gain(gain_db));
}

void loudness_filter(struct loudness *loudness, const struct biquad *section, unsigned rate_hz)
{
    for (int band = 0; band < LOUDNESS_BANDS; band++)
        scale_band(loudness, band,
                   cabs(biquad_response(section, frequency_at(band + 0.5, rate_hz) / rate_hz)));
}

static double power_of(const struct loudness *loudness, int kind, int ear)
{
    double power = 1e-30;
    for (int band = 0; band < LOUDNESS_BANDS; band++)
        power += loudness->bands[kind][ear][band];
    return power;
}

double loudness_db(const struct loudness *loudness)
{
    return 10 * log10(lerp(power_of(loudness, SPECTRUM_PINK, LEFT),
                           power_of(loudness, SPECTRUM_PINK, RIGHT), 0.5));
}

double loudness_most_db(const struct loudness *loudness, int kind)
{
    return 10 * log10(fmax(power_of(loudness, kind, LEFT), power_of(loudness, kind, RIGHT)));
}
