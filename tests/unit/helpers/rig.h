/* One engine with one stream, and a recording of what it plays. */
#pragma once

#include "support.h"

struct rig {
    otolith_engine *engine;
    otolith_stream *stream;
    unsigned channels;
    const float *in[OTOLITH_MAX_CHANNELS];
    float *out[EARS];
    size_t at;
};

/* Every channel starts out with the same input, which may be NULL. */
static inline struct rig rig_open(const char *pairs, unsigned channels, const float *in,
                                  size_t frames)
{
    struct rig rig = {engine_with(RATE, pairs), .channels = channels,
                      .out = {make_floats(frames), make_floats(frames)}};
    rig.stream = stream_with(rig.engine, channels, pairs);
    for (unsigned c = 0; c < channels; c++)
        rig.in[c] = in;
    return rig;
}

static inline void rig_play(struct rig *rig, size_t until, size_t block)
{
    for (size_t frames; rig->at < until; rig->at += frames) {
        const float *planes[OTOLITH_MAX_CHANNELS];
        frames = min_size(block, until - rig->at);
        for (unsigned c = 0; c < rig->channels; c++)
            planes[c] = rig->in[c] ? rig->in[c] + rig->at : NULL;
        otolith_stream_feed(rig->stream, planes);
        otolith_engine_render(rig->engine, rig->out[LEFT] + rig->at, rig->out[RIGHT] + rig->at,
                              frames);
    }
}

static inline void rig_change(const struct rig *rig, const char *pairs)
{
    otolith_error error;
    ck_assert_msg(otolith_engine_configure(rig->engine, settings_of(pairs), &error) == 0 &&
                      otolith_stream_configure(rig->stream, settings_of(pairs), &error) == 0,
                  "%s", error.message);
}

/* Writes path.txt, eq.txt, graphic.txt and hesuvi.wav. */
void write_sample_files(void);

/* Settings that between them take every way through the engine. It ends with NULL. */
extern const char *const every_kind[];
