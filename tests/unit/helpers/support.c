/* Runs every suite. Each test has a process, and a home with XDG folders, of its own. */
#include "support.h"

#include <ftw.h>
#include <stdio.h>
#include <unistd.h>

#include "dsp/biquad.h"
#include "dsp/kernels.h"

enum { MOST_BUFFERS = 4096, TIMEOUT_SECONDS = 180 };

static SRunner *runner;
static char root[] = "/tmp/otolith-check-XXXXXX";
static void *buffers[MOST_BUFFERS];
static size_t buffer_count;

static void enter_home(void)
{
    static const char *const variables[] = {"HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME",
                                            "XDG_STATE_HOME", "XDG_RUNTIME_DIR"};
    char home[PATH_MAX];
    format_text(home, sizeof home, "%s/home-XXXXXX", root);
    ck_assert(mkdtemp(home) && chdir(home) == 0);
    for (size_t i = 0; i < COUNT_OF(variables); i++)
        setenv(variables[i], home, 1);
    setenv("XDG_CACHE_HOME", root, 1);
    dsp_init();
}

static void free_buffers(void)
{
    while (buffer_count)
        free(buffers[--buffer_count]);
}

void add_suite(const char *name, const TTest *const *tests)
{
    Suite *suite = suite_create(name);
    TCase *tcase = tcase_create(name);
    tcase_add_checked_fixture(tcase, enter_home, free_buffers);
    tcase_set_timeout(tcase, TIMEOUT_SECONDS);
    for (; *tests; tests++)
        tcase_add_test(tcase, *tests);
    suite_add_tcase(suite, tcase);
    if (runner)
        srunner_add_suite(runner, suite);
    else
        runner = srunner_create(suite);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

int main(void)
{
    if (!mkdtemp(root))
        return EXIT_FAILURE;
    srunner_run_all(runner, CK_ENV);
    const bool passed = srunner_ntests_failed(runner) == 0 && srunner_ntests_run(runner) > 0;
    srunner_free(runner);
    nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}

static void *keep(void *buffer)
{
    ck_assert(buffer && buffer_count < MOST_BUFFERS);
    return buffers[buffer_count++] = buffer;
}

const char *write_file(const char *name, const void *bytes, size_t size)
{
    char *path = keep(malloc(PATH_MAX));
    ck_assert(path_resolve(name, NULL, path, PATH_MAX, NULL) == 0 && make_parents(path, NULL) == 0);
    FILE *file = fopen(path, "wb");
    ck_assert(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
    return path;
}

const char *write_text(const char *name, const char *text)
{
    return write_file(name, text, strlen(text));
}

const otolith_settings *settings_of(const char *pairs)
{
    static _Thread_local otolith_settings settings;
    char copy[1024], *rest;
    otolith_error error;
    memset(&settings, 0, sizeof settings);
    format_text(copy, sizeof copy, "%s", pairs);
    for (char *key = strtok_r(copy, "= ", &rest); key; key = strtok_r(NULL, "= ", &rest))
        ck_assert_msg(otolith_settings_set(&settings, key, strtok_r(NULL, " ", &rest), &error) == 0,
                      "%s", error.message);
    return &settings;
}

otolith_engine *engine_with(unsigned rate_hz, const char *pairs)
{
    otolith_error error;
    otolith_engine *engine = otolith_engine_create(rate_hz, settings_of(pairs), &error);
    ck_assert_msg(engine, "%s", error.message);
    return engine;
}

otolith_stream *stream_with(otolith_engine *engine, unsigned channels, const char *pairs)
{
    otolith_error error;
    otolith_stream *stream =
        otolith_stream_create(engine, channels, NULL, settings_of(pairs), &error);
    ck_assert_msg(stream, "%s", error.message);
    return stream;
}

float *make_floats(size_t count)
{
    return keep(alloc_floats(count));
}

float *make_noise(size_t count, uint64_t seed, float level)
{
    float *samples = make_floats(count);
    for (size_t i = 0; i < count; i++)
        samples[i] = level * (float)(2 * random_uniform(&seed) - 1);
    return samples;
}

float *make_sine(size_t count, double frequency_hz, float level)
{
    float *samples = make_floats(count);
    for (size_t i = 0; i < count; i++)
        samples[i] = (float)(level * fmin(1, (double)i / 2400) *
                             sin(2 * M_PI * frequency_hz * (double)i / RATE));
    return samples;
}

double power_db(const float *samples, size_t count)
{
    double sum = 1e-30;
    for (size_t i = 0; i < count; i++)
        sum += square(samples[i]);
    return 10 * log10(sum / (double)count);
}

double error_db(const float *actual, const float *expected, size_t count)
{
    double error = 1e-30, peak = 1e-30;
    for (size_t i = 0; i < count; i++) {
        error = isfinite(actual[i]) ? fmax(error, fabs((double)actual[i] - expected[i])) : INFINITY;
        peak = fmax(peak, fabsf(expected[i]));
    }
    return 20 * log10(error / peak);
}

double click_db(const float *samples, size_t count)
{
    enum { SETTLING_FRAMES = 200 };
    struct biquad sections[4];
    float *high = memcpy(make_floats(count), samples, count * sizeof *samples);
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        sections[i] = biquad_butterworth(BIQUAD_HIGH_PASS, 5000.0 / RATE);
    biquad_run(sections, COUNT_OF(sections), high, count);
    return 20 * log10(kernels_c.peak(high + SETTLING_FRAMES, count - SETTLING_FRAMES) /
                          kernels_c.peak(samples, count) +
                      1e-30);
}
