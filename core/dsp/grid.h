/* Control runs once a tick, on a fixed grid of frames counted from the engine's start. The
 * host's blocks are cut at the ticks into slices, so their size is not audible. */
#pragma once

#include "base/base.h"

enum {
    TICK_FRAMES = 128,
    /* Programs can choose their rate, and get OTOLITH_MAX_RATE. The sink must take the graph's. */
    HIGHEST_RATE = 768000,
    /* Kernels may read this many floats past the end of their input, and ignore them. */
    OVERREAD = 16,
    SLICE_CAPACITY = TICK_FRAMES + OVERREAD,
};

#define VECTOR_ALIGNED __attribute__((aligned(64)))

/* Frames that lie within one tick. */
struct slice {
    uint64_t start; /* counted from the engine's start */
    unsigned frames;
};

static inline unsigned slice_phase(struct slice slice)
{
    return (unsigned)(slice.start % TICK_FRAMES);
}

/* A value that moves in a straight line: `start + step * i` at frame i of a slice. */
struct ramp {
    float start, step;
};

/* The ramp, from frame `first` on, of a value that takes `frames` to go between two others. */
static inline struct ramp ramp_between(float from, float to, unsigned first, unsigned frames)
{
    const float step = (to - from) / (float)frames;
    return (struct ramp){from + step * (float)first, step};
}

static inline struct ramp ramp_steady(float value)
{
    return (struct ramp){value, 0};
}

/* The ramp of a value that is `share` of the way between two others. */
static inline struct ramp ramp_by_share(float from, float to, struct ramp share)
{
    return (struct ramp){from + (to - from) * share.start, (to - from) * share.step};
}

static inline float ramp_at(struct ramp ramp, size_t frame)
{
    return ramp.start + ramp.step * (float)(int)frame;
}

/* A value at the start and at the end of a tick. */
struct fader {
    float from, to;
};

static inline struct ramp fader_ramp(struct fader fader, struct slice slice)
{
    return ramp_between(fader.from, fader.to, slice_phase(slice), TICK_FRAMES);
}

static inline struct fader fader_rest(struct fader fader)
{
    return (struct fader){1 - fader.from, 1 - fader.to};
}

/* The next tick of a gain that moves towards a target. Above 1, the step grows with it. */
static inline struct fader fader_towards(float gain, float target, float step)
{
    const float most = step * (gain > 1 ? gain : 1);
    return (struct fader){gain, (float)clamp(target, gain - most, gain + most)};
}

static inline unsigned ticks_in(double seconds, unsigned rate_hz)
{
    return (unsigned)ceil(seconds * rate_hz / TICK_FRAMES);
}

/* Any address will do. GCC drops a call that only prefetches, so it must be inlined. */
static inline __attribute__((always_inline)) void prefetch(const float *samples, size_t count)
{
#pragma GCC unroll 24
    for (size_t i = 0; i < count; i += 64 / sizeof *samples)
        __builtin_prefetch(samples + i);
}

static inline void silence(float *samples, size_t count)
{
    memset(samples, 0, count * sizeof *samples);
}
