/* The scenes that otolith-bench times. They use the public API alone. */
#pragma once

#include <otolith.h>

#include "harness.h"

enum { LARGEST_BLOCK = 8192, INPUT_FRAMES = 6 * LARGEST_BLOCK }; /* a second, as OpenAL gets */

struct bench {
    int block_frames, count; /* the count is of sources, where a case has one */
    otolith_engine *engine;
    size_t streams_made;
    otolith_stream *streams[MOST_SOURCES];
    unsigned channels[MOST_SOURCES];
    otolith_engine *synthesisers[MOST_SOURCES];
    float (*input)[INPUT_FRAMES + 16]; /* noise for each channel; the rows do not alias in cache */
    double (*path)[MOST_SOURCES][3];   /* for each block of one orbit */
    long block;
    float ears[2][LARGEST_BLOCK];
};

struct bench_case {
    const char *name, *summary;
    void (*set_up)(struct bench *bench);
    void (*feed)(struct bench *bench);
    int count; /* 0 if the cost is for the whole scene */
    bool silent;
};

/* Ends with a NULL name. */
extern const struct bench_case bench_cases[];

/* The noise and the paths, so that they do not count as the engine's memory. */
void bench_prepare(struct bench *bench);
