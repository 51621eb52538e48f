/* What the Check suites share. */
#pragma once

#include <check.h>

#include "base/files.h"
#include "settings/settings.h"

/* Declares the test case of a file; support.c runs all that are linked in. */
#define SUITE(name, ...)                                                                           \
    __attribute__((constructor)) static void register_suite(void)                                  \
    {                                                                                              \
        add_suite(name, (const TTest *const[]){__VA_ARGS__, NULL});                                \
    }

void add_suite(const char *name, const TTest *const *tests);

enum { RATE = 48000 };

/* Writes a file in the test's own home, which is also its working directory, and returns its path.
 */
const char *write_file(const char *name, const void *bytes, size_t size);
const char *write_text(const char *name, const char *text);

/* From "key=value key=value". The result lasts until the next call. */
const otolith_settings *settings_of(const char *pairs);

/* These fail the test if they fail. */
otolith_engine *engine_with(unsigned rate_hz, const char *pairs);
otolith_stream *stream_with(otolith_engine *engine, unsigned channels, const char *pairs);

/* The results of these are freed when the test ends. */
float *make_floats(size_t count);
float *make_noise(size_t count, uint64_t seed, float level);
float *make_sine(size_t count, double frequency_hz, float level);

double power_db(const float *samples, size_t count);

/* The largest difference, against the largest sample of `expected`. */
double error_db(const float *actual, const float *expected, size_t count);

/* The peak above 5 kHz against the whole peak, for a low tone at RATE. */
double click_db(const float *samples, size_t count);

#define NO_CLICK_DB (-55.0)

#define ck_assert_contains(text, part)                                                             \
    ck_assert_msg(strstr(text, part), "'%s' does not hold '%s'", text, part)
