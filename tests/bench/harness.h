/* What our benchmark and the peers' drivers share, so that all are fed and timed alike. */
#pragma once

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { RATE = 48000, USUAL_BLOCK = 256, RUNS = 5, MOST_SOURCES = 256, ORBIT_SECONDS = 4 };

static inline void require(int holds, const char *otherwise)
{
    if (!holds) {
        fprintf(stderr, "benchmark: %s\n", otherwise);
        exit(EXIT_FAILURE);
    }
}

static inline double number_between(const char *text, double least, double most)
{
    char *end;
    const double value = strtod(text, &end);
    require(end != text && !*end && value >= least && value <= most, "a number is out of range");
    return value;
}

static inline double clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

/* White, from -1 to 1. */
static inline float noise(void)
{
    static uint32_t state = 1;
    state = state * 1664525u + 1013904223u;
    return (float)(state / 2147483648.0 - 1.0);
}

/* A sample of a room's response: noise that falls 60 dB over its length. */
static inline float decaying_noise(long at, long frames)
{
    return 0.1f * noise() * (float)pow(10, -3.0 * (double)at / (double)frames);
}

/* Sources orbit at 90 degrees a second while their distance swings between 1 and 3 m.
 * The result is front, left and up. */
static inline void position_at(int source, double seconds, double position[3])
{
    const double azimuth = 0.3 + 2.399963 * source + 2 * M_PI * seconds / ORBIT_SECONDS;
    const double elevation = 0.5 * sin(1.7 * source), distance = 2 + sin(azimuth);
    position[0] = distance * cos(elevation) * cos(azimuth);
    position[1] = -distance * cos(elevation) * sin(azimuth);
    position[2] = distance * sin(elevation);
}

/* A silent renderer would look fast. */
static inline void require_sound(const float *samples, size_t count)
{
    double energy = 0;
    for (size_t i = 0; i < count; i++)
        energy += samples[i] * samples[i];
    require(isfinite(energy) && energy > 0, "the output is silent or not finite");
}

static inline int compare_doubles(const void *a, const void *b)
{
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* Sorts the values. */
static inline double quantile(double *values, size_t count, double fraction)
{
    qsort(values, count, sizeof *values, compare_doubles);
    return values[(size_t)((double)count * fraction)];
}

/* The median, over the runs, of the process's CPU time for one block. */
static inline double median_block_ns(void (*run_block)(void *), void *context, long blocks)
{
    double cost[RUNS];
    for (int run = 0; run < RUNS; run++) {
        const double start = clock_ns(CLOCK_PROCESS_CPUTIME_ID);
        for (long block = 0; block < blocks; block++)
            run_block(context);
        cost[run] = (clock_ns(CLOCK_PROCESS_CPUTIME_ID) - start) / (double)blocks;
    }
    return quantile(cost, RUNS, 0.5);
}
