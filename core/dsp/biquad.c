#include "dsp/biquad.h"

static struct biquad normalised(double b0, double b1, double b2, double a0, double a1, double a2)
{
    return (struct biquad){b0 / a0, b1 / a0, b2 / a0, a1 / a0, a2 / a0, {0, 0}};
}

/* A high shelf is a low shelf mirrored about a quarter of the rate: `side` is -1 for it. */
static struct biquad shelf(double a, double cosine, double alpha, double side)
{
    const double c = side * cosine, root = 2 * sqrt(a) * alpha;
    const double above = (a + 1) - (a - 1) * c, below = (a + 1) + (a - 1) * c;
    return normalised(a * (above + root), side * 2 * a * ((a - 1) - (a + 1) * c),
                      a * (above - root), below + root, side * -2 * ((a - 1) + (a + 1) * c),
                      below - root);
}

struct biquad biquad_design(enum biquad_kind kind, double frequency, double q, double gain_db)
{
    const double c = cos(2 * M_PI * frequency), alpha = sin(2 * M_PI * frequency) / (2 * q);
    const double a = db_to_gain(gain_db / 2);
    const double a0 = 1 + alpha, a1 = -2 * c, a2 = 1 - alpha;
    switch (kind) {
    case BIQUAD_PEAK:
        return normalised(1 + alpha * a, a1, 1 - alpha * a, 1 + alpha / a, a1, 1 - alpha / a);
    case BIQUAD_LOW_SHELF:
        return shelf(a, c, alpha, 1);
    case BIQUAD_HIGH_SHELF:
        return shelf(a, c, alpha, -1);
    case BIQUAD_LOW_PASS:
        return normalised((1 - c) / 2, 1 - c, (1 - c) / 2, a0, a1, a2);
    case BIQUAD_HIGH_PASS:
        return normalised((1 + c) / 2, -1 - c, (1 + c) / 2, a0, a1, a2);
    case BIQUAD_BAND_PASS:
        return normalised(alpha, 0, -alpha, a0, a1, a2);
    case BIQUAD_NOTCH:
        return normalised(1, a1, 1, a0, a1, a2);
    case BIQUAD_ALL_PASS:
        break;
    }
    return normalised(a2, a1, a0, a0, a1, a2);
}

double complex biquad_response(const struct biquad *section, double frequency)
{
    const double complex z = cexp(-2 * M_PI * I * frequency);
    return (section->b0 + z * (section->b1 + z * section->b2)) /
           (1 + z * (section->a1 + z * section->a2));
}

/* The sections are the inner loop, so that the CPU overlaps their recursions. */
static inline __attribute__((always_inline)) void
run_sections(struct biquad *sections, size_t count, float *samples, size_t frames)
{
    for (size_t i = 0; i < frames; i++) {
        double x = samples[i];
#pragma GCC unroll 2
        for (size_t k = 0; k < count; k++) {
            struct biquad *s = &sections[k];
            const double y = s->b0 * x + s->state[0];
            s->state[0] = s->b1 * x + s->state[1] - s->a1 * y;
            s->state[1] = s->b2 * x - s->a2 * y;
            x = y;
        }
        samples[i] = (float)x;
    }
}

/* With a count that is known here, the state stays in registers. */
void biquad_run(struct biquad *sections, size_t count, float *samples, size_t frames)
{
    if (count == 1)
        run_sections(sections, 1, samples, frames);
    else if (count == 2)
        run_sections(sections, 2, samples, frames);
    else
        run_sections(sections, count, samples, frames);
}

void biquad_clear(struct biquad *sections, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sections[i].state[0] = sections[i].state[1] = 0;
}

double pink_loudness_weight(double frequency_hz)
{
    if (frequency_hz < 20 || frequency_hz > 20000)
        return 0;
    const double high = square(square(frequency_hz / 1682)), low = square(frequency_hz / 38);
    return (1 + 2.5 * high) / (1 + high) * square(low / (1 + low)) / frequency_hz;
}
