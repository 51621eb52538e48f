#include "dsp/delay_line.h"

/* The start of the ring is repeated after its end, so that no read has to wrap. */
enum { MIRROR_FRAMES = 384 };

_Static_assert(MIRROR_FRAMES >= SLICE_CAPACITY + DELAY_SWING_FRAMES + SINC_TAPS + 4,
               "a read must fit in the mirror");

int delay_line_init(struct delay_line *line, size_t longest_frames)
{
    const size_t needed = longest_frames + SLICE_CAPACITY + SINC_TAPS;
    line->size = (uint32_t)power_of_two_from(max_size(needed, MIRROR_FRAMES));
    line->samples = alloc_floats(line->size + MIRROR_FRAMES);
    return line->samples ? 0 : -ENOMEM;
}

void delay_line_free(struct delay_line *line)
{
    free(line->samples);
    line->samples = NULL;
}

void delay_line_clear(struct delay_line *line)
{
    silence(line->samples, line->size + MIRROR_FRAMES);
}

void delay_line_write(struct delay_line *line, struct slice slice, const float *in)
{
    const uint32_t at = (uint32_t)slice.start & (line->size - 1);
    memcpy(line->samples + at, in, slice.frames * sizeof *in);
    if (at < MIRROR_FRAMES)
        memcpy(line->samples + line->size + at, in, slice.frames * sizeof *in);
}

void sinc_filter(float taps[SINC_TAPS], double fraction)
{
    const int phase = (int)(fraction * SINC_PHASES);
    const float between = (float)(fraction * SINC_PHASES - phase);
    for (int k = 0; k < SINC_TAPS; k++)
        taps[SINC_TAPS - 1 - k] =
            sinc_table.row[phase].taps[k] + sinc_table.row[phase].to_next[k] * between;
}

static void read_still(const struct delay_line *line, struct slice slice, double delay_frames,
                       float *out)
{
    const uint32_t whole = (uint32_t)delay_frames;
    if (whole == delay_frames) {
        memcpy(out, delay_line_window(line, slice, whole), slice.frames * sizeof *out);
        return;
    }
    float taps[SINC_TAPS];
    sinc_filter(taps, delay_frames - whole);
    silence(out, slice.frames);
    const float *oldest = delay_line_window(line, slice, whole + SINC_TAPS / 2);
    dsp->fir_add(out, oldest + SINC_TAPS - 1, taps, SINC_TAPS, slice.frames);
}

void delay_line_read(const struct delay_line *line, struct slice slice, struct delay_glide glide,
                     float *out)
{
    if (glide.from == glide.to) {
        read_still(line, slice, glide.to, out);
        return;
    }
    /* The whole frames are taken out first, so that a float resolves the rest finely. One is
     * left in, so that rounding cannot take the rest below 0. */
    const double swing = clamp(glide.to - glide.from, -DELAY_SWING_FRAMES, DELAY_SWING_FRAMES);
    const uint32_t whole = (uint32_t)(swing < 0 ? glide.from + swing : glide.from) - 1;
    const uint32_t reach = (uint32_t)fabs(swing) + 3 + SINC_TAPS / 2;
    const struct ramp rest = {(float)(glide.from - whole), (float)(swing / glide.frames)};
    dsp->resample(out, delay_line_window(line, slice, whole + reach) + reach, &sinc_table, rest,
                  glide.first, slice.frames);
}
