/* Errors, memory and arithmetic that every part of the core uses. */
#pragma once

#include <errno.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "otolith.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

enum { LEFT, RIGHT, EARS };

/* Describes a failure in `error`, which may be NULL. */
void error_set(otolith_error *error, int code, const char *format, ...) PRINTF_LIKE(3, 4);

/* Puts "CONTEXT: " before the message. */
void error_prefix(otolith_error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Describes a failure and yields its code. As a macro, it shows analysers that the code returns. */
#define FAIL(error, code, ...) (error_set(error, code, __VA_ARGS__), (code))
#define FAIL_NO_MEMORY(error) FAIL(error, -ENOMEM, "out of memory")

/* Describes the failure in errno as "SUBJECT: cause", and returns it negated. */
static inline int fail_errno(otolith_error *error, const char *subject)
{
    const int code = -errno < 0 ? -errno : -EIO;
    return FAIL(error, code, "%s: %s", subject, strerror(-code));
}

/* Zeroed memory aligned for any vector, with its pages touched so that the audio thread takes no
 * fault on them. Release it with free(). */
void *alloc_aligned(size_t count, size_t size);

static inline float *alloc_floats(size_t count)
{
    return alloc_aligned(count, sizeof(float));
}

/* Like free(), but gives the pages of the first `count` floats back to the system too. The heap of
 * a program that is not ours would keep those of every old room, and it is not ours to trim. */
void free_floats(float *memory, size_t count);

/* libsoxr and FFTW crash when they get no memory. Ask this just before either needs so much. */
bool memory_is_free(size_t bytes);

/* Formats into a buffer, and says whether all of it fitted. */
bool format_text(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);

/* Appends as much as fits. */
void append_text(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3, 4);

/* FNV-1a, for file names and checksums. Chain calls through `hash`, starting at HASH_START. */
#define HASH_START 0xcbf29ce484222325u
uint64_t hash_bytes(uint64_t hash, const void *data, size_t size);

/* Seconds on the monotonic clock. */
double clock_seconds(void);

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline size_t round_up(size_t value, size_t step)
{
    return (value + step - 1) / step * step;
}

static inline size_t power_of_two_from(size_t least)
{
    size_t power = 1;
    while (power < least)
        power *= 2;
    return power;
}

static inline double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

static inline double lerp(double from, double to, double share)
{
    return from + (to - from) * share;
}

static inline double square(double value)
{
    return value * value;
}

static inline double db_to_gain(double level_db)
{
    return pow(10, level_db / 20);
}

/* SplitMix64: good from any state, and the same on every machine. */
static inline uint64_t random_bits(uint64_t *state)
{
    uint64_t z = *state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return z ^ z >> 31;
}

/* From 0 up to, but not, 1. */
static inline double random_uniform(uint64_t *state)
{
    return (double)(random_bits(state) >> 11) * 0x1p-53;
}
