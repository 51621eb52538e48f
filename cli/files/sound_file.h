/* Audio files as streams: read in planes at any rate, and written whole or not at all. */
#pragma once

#include <soxr.h>

#include "base/draft.h"
#include "common/cli.h"
#include "dsp/sound.h"
#include "files/decoder.h"

enum { BLOCK_FRAMES = 2048 };

struct reader {
    const char *path;
    struct decoder *decoder;
    struct decoded decoded;
    struct channel_plan plan;
    soxr_t resampler;
    float *interleaved, *planes[MOST_CHANNELS];

    /* Of the decoder's last read, since the resampler's callback cannot pass a failure on. */
    int result;
    otolith_error *error;
};

/* `channels` names them, as in "5.1" or "FL,FR", or is empty for the file's own order. */
int reader_open(struct reader *reader, struct decoder_request request, const char *channels,
                otolith_error *error);
int reader_set_rate(struct reader *reader, unsigned rate_hz, otolith_error *error);

/* Fills the planes, with silence after the end. Returns the frames of sound, or a negative errno.
 */
int reader_read(struct reader *reader, size_t frames, otolith_error *error);
void reader_close(struct reader *reader);

struct output {
    const char *path;
    int format;       /* libsndfile's subtype, or 0 for the container's best */
    unsigned rate_hz; /* 0 leaves it to the input */
    bool very_long;   /* it may outgrow the 4 GiB of a WAV file */
};

/* Takes the name of a command's output. From then on, nothing can read that file, under any name.
 */
const char *take_output_name(struct words *words, const char *what);

/* Takes --format and --rate. */
struct output take_output_options(struct words *words);

struct writer {
    SNDFILE *file;
    struct draft draft; /* for a pipe or a device, only its descriptor and its path are set */
    bool is_streamed;
    unsigned channels;
    uint64_t frames_left; /* before the file outgrows its header */
};

/* `binaural` signs the file, so that the PipeWire sink does not render it again. One writer may be
 * open at a time. A stop signal removes its draft and ends the process. */
int writer_open(struct writer *writer, struct output output, unsigned channels, bool binaural,
                otolith_error *error);

/* At most BLOCK_FRAMES. */
int writer_write(struct writer *writer, const float *const *planes, size_t frames,
                 otolith_error *error);

/* Puts the file in its place if `result` is 0, and else removes all trace of it. */
int writer_close(struct writer *writer, int result, otolith_error *error);
