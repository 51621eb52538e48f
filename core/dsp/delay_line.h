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
    int64_t origin; /* the frame at which the ring starts */
    uint32_t size, capacity;
    uint32_t near_frames; /* the longest delay, propagation aside */
};

/* A delay that goes straight from one length to another in `frames`. The slice that is being
 * read starts `first` frames into it. Lengths are at least SINC_AHEAD + 1. */
struct delay_glide {
    double from, to;
    unsigned first, frames;
};

/* Control. It can be read at `near_frames`, and at up to `far_frames` more once it has grown. */
int delay_line_init(struct delay_line *line, size_t near_frames, size_t far_frames);
void delay_line_free(struct delay_line *line);

/* Audio, as are all below. Empties the line, to be written from this slice on. */
void delay_line_start(struct delay_line *line, struct slice slice);

/* A ring is written from end to end whatever its delay, so a long one crowds the cache. It grows
 * only as it is asked to. Call this before each write, with the longest delay that any sound so far
 * will be read at. */
void delay_line_grow(struct delay_line *line, struct slice slice, size_t far_frames);

/* A line to read from an array that holds `kept` frames of the past, and then the slice's tick. */
static inline struct delay_line delay_line_over(float *samples, size_t kept, struct slice slice)
{
    return (struct delay_line){samples, (int64_t)(slice.start - slice_phase(slice) - kept),
                               UINT32_C(1) << 31};
}

/* The samples from `back` frames before the slice's start, contiguous for one tick, one swing
 * and the interpolator's reach. */
static inline const float *delay_line_window(const struct delay_line *line, struct slice slice,
                                             uint32_t back)
{
    const int64_t place = (int64_t)slice.start - back - line->origin;
    return line->samples + (place > 0 ? (uint32_t)place & (line->size - 1) : 0);
}

/* A slice is written at the tip, and then sealed. */
static inline float *delay_line_tip(const struct delay_line *line, struct slice slice)
{
    return line->samples + ((uint32_t)(slice.start - (uint64_t)line->origin) & (line->size - 1));
}

void delay_line_seal(struct delay_line *line, struct slice slice);
void delay_line_write(struct delay_line *line, struct slice slice, const float *in);

/* Reads a slice that has been written, with band-limited interpolation. */
void delay_line_read(const struct delay_line *line, struct slice slice,
                     const struct delay_glide *glide, float *out);

/* The filter for fir_add() that delays by SINC_AHEAD + fraction frames. */
void sinc_filter(float taps[SINC_TAPS], double fraction);
