/* A ring of past samples, addressed by the engine's frame count and read at any delay. */
#pragma once

#include "dsp/kernels.h"

enum {
    /* The most that a delay may change within one glide. */
    DELAY_SWING_FRAMES = 240,
    /* The start of the ring is repeated after its end, so that no read has to wrap. */
    MIRROR_FRAMES = 512,
};

struct delay_line {
    float *samples;
    uint32_t size;
};

/* A delay that goes straight from one length to another in `frames`. The slice that is being
 * read starts `first` frames into it. Lengths are at least SINC_AHEAD + 1. */
struct delay_glide {
    double from, to;
    unsigned first, frames;
};

/* Control. */
int delay_line_init(struct delay_line *line, size_t longest_frames);
void delay_line_free(struct delay_line *line);

/* Audio, as are all below. */
void delay_line_clear(struct delay_line *line);
/* A slice is written at the tip, and then sealed. */
static inline float *delay_line_tip(const struct delay_line *line, struct slice slice)
{
    return line->samples + ((uint32_t)slice.start & (line->size - 1));
}

static inline __attribute__((always_inline)) void
delay_line_prefetch_tip(const struct delay_line *line, struct slice slice)
{
    const float *next = delay_line_tip(line, (struct slice){slice.start + TICK_FRAMES});
    prefetch(next, TICK_FRAMES);
    if (next < line->samples + MIRROR_FRAMES)
        prefetch(next + line->size, TICK_FRAMES);
}

void delay_line_seal(struct delay_line *line, struct slice slice);
void delay_line_write(struct delay_line *line, struct slice slice, const float *in);

/* The samples from `back` frames before the slice's start, contiguous for one tick, one swing
 * and the interpolator's reach. */
static inline const float *delay_line_window(const struct delay_line *line, struct slice slice,
                                             uint32_t back)
{
    return line->samples + (((uint32_t)slice.start - back) & (line->size - 1));
}

/* Reads a slice that has been written, with band-limited interpolation. */
void delay_line_read(const struct delay_line *line, struct slice slice,
                     const struct delay_glide *glide, float *out);

/* The filter for fir_add() that delays by SINC_AHEAD + fraction frames. */
void sinc_filter(float taps[SINC_TAPS], double fraction);
