/* Ambisonics through the public API, as a game or a player would use it. */
#include "prepare/ambisonic_sphere.h"
#include "support.h"

enum { FRAMES = 24000, ORDER = 3, CHANNELS = (ORDER + 1) * (ORDER + 1) };

struct field {
    otolith_engine *engine;
    otolith_stream *stream;
    float *in[CHANNELS], *out[EARS];
    size_t at;
};

static struct field field_open(const float *signal, double azimuth_deg)
{
    struct field field = {engine_with(RATE, "room=off"),
                          .out = {make_floats(FRAMES), make_floats(FRAMES)}};
    otolith_channel layout[CHANNELS];
    float gains[CHANNELS];
    harmonics_at(direction_of(radians(azimuth_deg), 0), ORDER, gains);
    for (int c = 0; c < CHANNELS; c++) {
        layout[c] = (otolith_channel)(OTOLITH_AMBISONIC + c);
        field.in[c] = make_floats(FRAMES);
        for (size_t i = 0; i < FRAMES; i++)
            field.in[c][i] = signal[i] * gains[c];
    }
    field.stream = otolith_stream_create(field.engine, CHANNELS, layout, NULL, NULL);
    ck_assert_ptr_nonnull(field.stream);
    return field;
}

static void field_play(struct field *field, size_t until, size_t block)
{
    for (size_t frames; field->at < until; field->at += frames) {
        const float *planes[CHANNELS];
        frames = min_size(block, until - field->at);
        for (int c = 0; c < CHANNELS; c++)
            planes[c] = field->in[c] + field->at;
        otolith_stream_feed(field->stream, planes);
        otolith_engine_render(field->engine, field->out[LEFT] + field->at,
                              field->out[RIGHT] + field->at, frames);
    }
}

START_TEST(a_turn_of_the_head_turns_the_field_without_a_click)
{
    enum { TURN_AT = 4096, SETTLED = FRAMES - 4096 };
    const float *tone = make_sine(FRAMES, 440, 0.2f);
    struct field turned = field_open(tone, 20), still = field_open(tone, -70);
    field_play(&turned, TURN_AT, 256);
    ck_assert_int_eq(otolith_engine_turn_head(turned.engine, 90, 0, 0), 0);
    field_play(&turned, FRAMES, 256);
    field_play(&still, FRAMES, 256);
    for (int ear = 0; ear < EARS; ear++) {
        ck_assert_double_lt(
            error_db(turned.out[ear] + SETTLED, still.out[ear] + SETTLED, FRAMES - SETTLED), -50);
        ck_assert_double_lt(click_db(turned.out[ear] + TURN_AT / 2, SETTLED - TURN_AT),
                            NO_CLICK_DB);
    }
    otolith_engine_destroy(turned.engine);
    otolith_engine_destroy(still.engine);
}
END_TEST

START_TEST(the_blocks_of_a_host_are_not_audible_in_a_field)
{
    float *noise = make_noise(FRAMES, 3, 0.1f);
    memset(noise + 5000, 0, 7001 * sizeof *noise);
    struct field fields[] = {field_open(noise, 50), field_open(noise, 50)};
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        ck_assert_int_eq(otolith_stream_configure(fields[i].stream, settings_of("orbit=200"), NULL),
                         0);
        field_play(&fields[i], FRAMES, i ? 37 : 1024);
    }
    ck_assert_double_lt(error_db(fields[0].out[LEFT], fields[1].out[LEFT], FRAMES), -100);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        otolith_engine_destroy(fields[i].engine);
}
END_TEST

START_TEST(a_layout_has_limits)
{
    otolith_engine *engine = engine_with(RATE, "room=off");
    otolith_channel layout[OTOLITH_MAX_LAYOUT_CHANNELS + 1] = {OTOLITH_MONO};
    otolith_error error;
    ck_assert_ptr_nonnull(otolith_stream_create(engine, COUNT_OF(layout) - 1, layout, NULL, NULL));
    ck_assert_ptr_null(otolith_stream_create(engine, COUNT_OF(layout), layout, NULL, &error));
    ck_assert_contains(error.message, "up to 32");
    layout[0] = OTOLITH_AMBISONIC_LAST;
    ck_assert_ptr_nonnull(otolith_stream_create(engine, 17, layout, NULL, NULL));
    ck_assert_ptr_null(otolith_stream_create(engine, 18, layout, NULL, &error));
    ck_assert_contains(error.message, "beside ambisonics");
    otolith_engine_destroy(engine);
}
END_TEST

SUITE("ambisonics", a_turn_of_the_head_turns_the_field_without_a_click,
      the_blocks_of_a_host_are_not_audible_in_a_field, a_layout_has_limits)
