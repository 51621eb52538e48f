#include "dsp/kernels.h"
#include "files/sound_file.h"

enum { RESAMPLER_BYTES = 1 << 20 }; /* for a channel */

int reader_open(struct reader *reader, struct decoder_request request, const char *channels,
                otolith_error *error)
{
    *reader = (struct reader){.path = request.path};
    request.places_channels = !*channels;
    if (!(reader->decoder = decoder_open(request, &reader->decoded, error)))
        return -EINVAL;
    int result = channels_plan(&reader->plan, reader->decoded.channels, channels,
                               reader->decoded.layout, error);
    const size_t floats = (size_t)BLOCK_FRAMES * reader->decoded.channels;
    if (result == 0 && !(reader->interleaved = alloc_floats(3 * floats)))
        result = FAIL_NO_MEMORY(error);
    for (size_t c = 0; result == 0 && c < reader->plan.layout.count; c++)
        reader->planes[c] = reader->interleaved + 2 * floats + c * BLOCK_FRAMES;
    if (result < 0) {
        error_prefix(error, "%s", input_name(request.path));
        reader_close(reader);
    }
    return result;
}

void reader_close(struct reader *reader)
{
    decoder_close(reader->decoder);
    if (reader->resampler)
        soxr_delete(reader->resampler);
    free(reader->interleaved);
    *reader = (struct reader){0};
}

static size_t read_frames(struct reader *reader, size_t frames)
{
    if (reader->result >= 0)
        reader->result = decoder_read(reader->decoder, reader->interleaved,
                                      min_size(frames, BLOCK_FRAMES), reader->error);
    return reader->result < 0 ? 0 : (size_t)reader->result;
}

/* One bad sample would spread through the whole of the resampler's filter. */
static size_t supply_resampler(void *context, soxr_in_t *data, size_t frames)
{
    struct reader *reader = context;
    frames = read_frames(reader, frames);
    dsp->admit(reader->interleaved, reader->interleaved, frames * reader->decoded.channels);
    *data = reader->interleaved;
    return frames;
}

int reader_set_rate(struct reader *reader, unsigned rate_hz, otolith_error *error)
{
    if (reader->decoded.rate_hz == rate_hz)
        return 0;
    /* When libsoxr pulls its input, it writes separate channels to the wrong places. */
    const soxr_io_spec_t types = soxr_io_spec(SOXR_FLOAT32_I, SOXR_FLOAT32_I);
    const soxr_runtime_spec_t one_thread = soxr_runtime_spec(1);
    soxr_error_t problem = NULL;
    if (!memory_is_free((size_t)reader->decoded.channels * RESAMPLER_BYTES))
        return FAIL_NO_MEMORY(error);
    reader->resampler = soxr_create(reader->decoded.rate_hz, rate_hz, reader->decoded.channels,
                                    &problem, &types, NULL, &one_thread);
    if (!problem)
        problem = soxr_set_input_fn(reader->resampler, supply_resampler, reader, BLOCK_FRAMES);
    return problem ? FAIL(error, -EIO, "%s: cannot be resampled: %s", reader->path, problem) : 0;
}

int reader_read(struct reader *reader, size_t frames, otolith_error *error)
{
    const unsigned channels = reader->decoded.channels;
    float *ready = reader->interleaved + (reader->resampler ? (size_t)BLOCK_FRAMES * channels : 0);
    reader->error = error;
    const size_t got = reader->resampler ? soxr_output(reader->resampler, ready, frames)
                                         : read_frames(reader, frames);
    for (unsigned c = 0; c < reader->plan.layout.count; c++) {
        const float *from = ready + reader->plan.from[c], gain = reader->plan.gains[c];
        float *to = reader->planes[c];
        for (size_t i = 0; i < got; i++)
            to[i] = from[i * channels] * gain;
        silence(to + got, frames - got);
    }
    if (reader->result < 0)
        error_prefix(error, "%s", input_name(reader->path));
    return reader->result < 0 ? reader->result : (int)got;
}
