/* A program written against each release's header. It calls every function, and checks what the
 * header promised. Never change it to suit the library: its users cannot be changed either. */
#include <errno.h>
#include <math.h>
#include <otolith.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RATE_HZ = 48000, BLOCK_FRAMES = 480, MOST_PLANES = 32, GUARD = 0x5a };

#define EXPECT(condition) expect(condition, #condition, __LINE__)

static void expect(bool holds, const char *condition, int line)
{
    if (holds)
        return;
    fprintf(stderr, "program.c:%d: expected %s\n", line, condition);
    exit(1);
}

struct heard {
    double left_db, right_db;
};

/* Plays 0.3 s of noise in one channel, and measures the last third. */
static struct heard play(otolith_engine *engine, otolith_stream *stream, unsigned channel)
{
    float noise[BLOCK_FRAMES], left[BLOCK_FRAMES], right[BLOCK_FRAMES];
    const float *planes[MOST_PLANES] = {0};
    double powers[2] = {1e-20, 1e-20};
    unsigned random = 1;
    planes[channel] = noise;
    for (int block = 0; block < 30; block++) {
        for (int i = 0; i < BLOCK_FRAMES; i++)
            noise[i] = (float)((random = random * 1664525 + 1013904223) * 0x1p-32 - 0.5) / 5;
        if (stream)
            otolith_stream_feed(stream, planes);
        otolith_engine_render(engine, left, right, BLOCK_FRAMES);
        for (int i = 0; block >= 20 && i < BLOCK_FRAMES; i++) {
            powers[0] += left[i] * left[i] / (10 * BLOCK_FRAMES);
            powers[1] += right[i] * right[i] / (10 * BLOCK_FRAMES);
        }
    }
    return (struct heard){10 * log10(powers[0]), 10 * log10(powers[1])};
}

/* 1 is left, -1 is right, and 0 is the middle. */
static int side(struct heard heard)
{
    EXPECT(fmax(heard.left_db, heard.right_db) > -70);
    return (heard.left_db > heard.right_db + 2) - (heard.right_db > heard.left_db + 2);
}

static otolith_settings *settings_of(const char *key, const char *value)
{
    static otolith_settings *settings;
    otolith_settings_destroy(settings);
    settings = key ? otolith_settings_create() : NULL;
    EXPECT(!key || (settings && otolith_settings_set(settings, key, value, NULL) == 0));
    return settings;
}

/* The library fills the caller's struct, so its size and its fields must not move. */
static void check_errors(otolith_engine *engine)
{
    struct {
        otolith_error error;
        unsigned char after[1024];
    } guarded;
    char long_value[900] = {0};
    memset(&guarded, GUARD, sizeof guarded);
    memset(long_value, 'x', sizeof long_value - 1);
    otolith_error *error = &guarded.error;
    EXPECT(otolith_settings_set(settings_of("gain", "-6 dB"), "gain", "loud", error) == -EINVAL);
    EXPECT(error->code == -EINVAL && strstr(error->message, "gain"));
    EXPECT(otolith_engine_configure(engine, settings_of("headphones", long_value), error) < 0);
    EXPECT(strcmp(error->key, "headphones") == 0 && strlen(error->message) < sizeof error->message);
    EXPECT(!otolith_engine_create(OTOLITH_MIN_RATE - 1, NULL, error) && error->code == -EINVAL);
    EXPECT(otolith_engine_turn_head(engine, NAN, 0, 0) == -EINVAL);
    for (size_t i = 0; i < sizeof guarded.after; i++)
        EXPECT(guarded.after[i] == GUARD);
}

static void check_channels(otolith_engine *engine)
{
    static const int sides[] = {0, 1, -1, 0, 0, 1, -1, 1, -1, 1, -1, 1, -1, 0};
    for (otolith_channel channel = OTOLITH_MONO; channel <= OTOLITH_REAR_CENTRE; channel++) {
        otolith_stream *stream = otolith_stream_create(engine, 1, &channel, NULL, NULL);
        EXPECT(stream && side(play(engine, stream, 0)) == sides[channel]);
        otolith_stream_destroy(stream);
    }
    static const unsigned counts[] = {1, 2, 3, 4, 5, 6, 7, 8, OTOLITH_MAX_CHANNELS};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        otolith_stream *stream = otolith_stream_create(engine, counts[i], NULL, NULL, NULL);
        EXPECT(stream && side(play(engine, stream, counts[i] - 1)) == (i == 0 || i == 2 ? 0 : -1));
        otolith_stream_destroy(stream);
    }
}

#ifdef OTOLITH_MAX_LAYOUT_CHANNELS
static void check_larger_layouts(otolith_engine *engine)
{
    static const int sides[] = {1, -1, 1, -1, 1, -1, 0, 0, 0, 1, -1, 0, 1, -1};
    for (otolith_channel channel = OTOLITH_FRONT_LEFT_OF_CENTRE; channel <= OTOLITH_RIGHT_EAR;
         channel++) {
        otolith_stream *stream = otolith_stream_create(engine, 1, &channel, NULL, NULL);
        EXPECT(stream &&
               side(play(engine, stream, 0)) == sides[channel - OTOLITH_FRONT_LEFT_OF_CENTRE]);
        otolith_stream_destroy(stream);
    }
    otolith_channel layout[OTOLITH_AMBISONIC_LAST - OTOLITH_AMBISONIC + 1];
    const unsigned count = sizeof layout / sizeof *layout;
    for (unsigned i = 0; i < count; i++)
        layout[i] = OTOLITH_AMBISONIC + i;
    otolith_stream *field = otolith_stream_create(engine, count, layout, NULL, NULL);
    EXPECT(field && side(play(engine, field, 0)) == 0);
    otolith_stream_destroy(field);
}
#endif

static void check_a_stream(otolith_engine *engine)
{
    otolith_stream *stream =
        otolith_stream_create(engine, 1, NULL, settings_of("azimuth", "60"), NULL);
    EXPECT(stream && side(play(engine, stream, 0)) == 1);
    EXPECT(fabs(otolith_stream_take_peak(stream, 0) - 0.1) < 0.001);
    EXPECT(otolith_stream_take_peak(stream, 0) == 0);
    EXPECT(otolith_stream_move(stream, 0, -1, 0) == 0 && side(play(engine, stream, 0)) == -1);
    EXPECT(otolith_stream_move(stream, 2001, 0, 0) == -EINVAL);
    EXPECT(otolith_engine_turn_head(engine, 180, 0, 0) == 0 && side(play(engine, stream, 0)) == 1);

    const double before_db = play(engine, stream, 0).left_db;
    EXPECT(otolith_stream_configure(stream, settings_of("gain", "-6 dB"), NULL) == 0);
    EXPECT(otolith_engine_configure(engine, settings_of("master", "-4"), NULL) == 0);
    EXPECT(fabs(play(engine, stream, 0).left_db - before_db + 10) < 0.1);
    EXPECT(otolith_engine_configure(engine, settings_of("master", "default"), NULL) == 0);
    EXPECT(otolith_engine_turn_head(engine, 0, 0, 0) == 0 && otolith_engine_sounding(engine));
    otolith_engine_reset(engine);
    EXPECT(!otolith_engine_sounding(engine) && play(engine, NULL, 0).left_db < -150);
    otolith_stream_destroy(stream);
}

static void check_latency(otolith_engine *engine)
{
    float in[BLOCK_FRAMES] = {0.5f}, left[BLOCK_FRAMES], right[BLOCK_FRAMES];
    otolith_stream *stream =
        otolith_stream_create(engine, 1, NULL, settings_of("bypass", "true"), NULL);
    EXPECT(stream && otolith_engine_latency(engine) < BLOCK_FRAMES);
    otolith_stream_feed(stream, (const float *[]){in});
    otolith_engine_render(engine, left, right, BLOCK_FRAMES);
    EXPECT(fabs(left[otolith_engine_latency(engine)] - 0.5) < 0.001);
    otolith_stream_destroy(stream);
}

int main(void)
{
    EXPECT(strchr(otolith_version(), '.') != NULL);
    otolith_engine *engine = otolith_engine_create(RATE_HZ, settings_of("room", "off"), NULL);
    EXPECT(engine && !otolith_engine_warning(engine));
    check_errors(engine);
    check_channels(engine);
#ifdef OTOLITH_MAX_LAYOUT_CHANNELS
    check_larger_layouts(engine);
#endif
    check_a_stream(engine);
    check_latency(engine);
    EXPECT(otolith_ambience_create(engine, "rain", settings_of("y", "-3"), NULL) != NULL);
    EXPECT(side(play(engine, NULL, 0)) == -1);
    otolith_engine_collect(engine);
    otolith_engine_destroy(engine);
    settings_of(NULL, NULL);
    return 0;
}
