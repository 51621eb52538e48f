#include "files/decoder.h"

#include <fcntl.h>
#include <strings.h>
#include <unistd.h>

#include "common/cli.h"
#include "files/bitstream.h"
#include "files/container.h"
#include "files/ffmpeg.h"

enum {
    /* So many frames are searched for a bitstream before any is played. A pipe may be live. */
    FILE_AHEAD_FRAMES = 16384,
    PIPE_AHEAD_FRAMES = 4096,
    MOST_BITSTREAM_CHANNELS = 8,
    /* Later, one frame's start may be chance. Two within so many frames are not. */
    BITSTREAM_GAP_FRAMES = 32768,
};

struct decoder {
    struct decoder_request request;
    struct container file, converted, *source; /* `converted` is ffmpeg's output */
    struct ffmpeg ffmpeg;
    uint64_t frames_read;
    bool ended;

    /* What was read of the file while it was searched: silence, and then these samples. */
    uint64_t silent_frames;
    float *ahead;
    size_t ahead_taken, ahead_count;
    uint64_t suspect_until;
};

static double seconds_read(const struct decoder *decoder)
{
    return (double)decoder->frames_read / decoder->source->info.samplerate;
}

static size_t take_samples(struct decoder *decoder, float *samples, size_t count)
{
    const size_t early = min_size(count, decoder->ahead_count - decoder->ahead_taken);
    if (early > 0)
        memcpy(samples, decoder->ahead + decoder->ahead_taken, early * sizeof *samples);
    decoder->ahead_taken += early;
    return early == count ? count
                          : early + (size_t)sf_read_float(decoder->file.file, samples + early,
                                                          (sf_count_t)(count - early));
}

/* On the feeder's thread, which has the file to itself. */
static size_t supply_bitstream(void *context, void *bytes, size_t size)
{
    struct decoder *decoder = context;
    float samples[4096];
    const size_t channels = (size_t)decoder->file.info.channels;
    const size_t early = decoder->ahead_count - decoder->ahead_taken;
    const size_t most = min_size(COUNT_OF(samples), size / 2) / channels * channels;
    const size_t count = take_samples(decoder, samples, early ? min_size(early, most) : most);
    uint8_t *out = bytes;
    for (size_t i = 0; i < count; i++) {
        out[2 * i] = (uint8_t)bitstream_word(samples[i]);
        out[2 * i + 1] = (uint8_t)(bitstream_word(samples[i]) >> 8);
    }
    return 2 * count;
}

static int start_converting(struct decoder *decoder, otolith_error *error)
{
    const int fd = ffmpeg_start(&decoder->ffmpeg, error);
    if (fd < 0)
        return fd;
    container_adopt(decoder->source = &decoder->converted, fd);
    if (decoder->converted.header.pcm.subtype)
        return container_open(&decoder->converted, error);
    bytes_close(&decoder->converted.input);
    if (ffmpeg_finish(&decoder->ffmpeg, error) == 0)
        error_set(error, -EIO, "ffmpeg found no sound");
    error_prefix(error, "cannot be decoded");
    return -EIO;
}

/* `error` holds why libsndfile could not read it, which is the better cause for its own kinds. */
static int open_film(struct decoder *decoder, otolith_error *error)
{
    const struct film *film = &decoder->ffmpeg.film;
    otolith_error cause;
    const int result = ffmpeg_probe(&decoder->ffmpeg, decoder->request.track, &cause);
    if (result == -ENOTSUP && decoder->file.header.recognised)
        return result;
    if (result == -ENOTSUP)
        return FAIL(error, result, "cannot be read as audio: %s", cause.message);
    if (result == -ENOENT && decoder->file.header.recognised) {
        append_text(error->message, sizeof error->message, " (ffmpeg may read it, but %s)",
                    cause.message);
        return result;
    }
    if (result == -ENOENT)
        return FAIL(error, result,
                    "is not WAV, FLAC, Ogg, AIFF or MP3; other kinds need ffmpeg, and %s",
                    cause.message);
    if (result < 0)
        return FAIL(error, result, "%s", cause.message);
    if (film->tracks > 1 && !decoder->request.track && !decoder->request.quiet)
        complain("%s: playing sound track %u of %u (%s); --track chooses another",
                 input_name(decoder->request.path), film->track, film->tracks, film->track_name);
    decoder->file.input.keeping = false;
    return start_converting(decoder, error);
}

static bool may_hold_bitstream(const SF_INFO *info)
{
    const int subtype = info->format & SF_FORMAT_SUBMASK;
    return info->channels <= MOST_BITSTREAM_CHANNELS &&
           (subtype == SF_FORMAT_PCM_16 || subtype == SF_FORMAT_PCM_24 ||
            subtype == SF_FORMAT_PCM_32 || subtype == SF_FORMAT_FLOAT ||
            subtype == SF_FORMAT_ALAC_16);
}

static bool all_zero(const float *samples, size_t count)
{
    while (count > 0 && samples[count - 1] == 0)
        count--;
    return count == 0;
}

/* Reads the first sound of the file. A block that starts silent may hold too little of it. */
static int read_ahead(struct decoder *decoder, otolith_error *error)
{
    const bool seekable = decoder->file.input.seekable;
    const size_t frames = seekable ? FILE_AHEAD_FRAMES : PIPE_AHEAD_FRAMES;
    const size_t count = frames * (size_t)decoder->file.info.channels, half = count / 2;
    float *ahead = decoder->ahead = calloc(count, sizeof *ahead);
    if (!ahead)
        return FAIL_NO_MEMORY(error);
    size_t got = (size_t)sf_read_float(decoder->file.file, ahead, (sf_count_t)count);
    while (seekable && got == count && all_zero(ahead, half)) {
        memcpy(ahead, ahead + half, half * sizeof *ahead);
        got = half + (size_t)sf_read_float(decoder->file.file, ahead + half, (sf_count_t)half);
        decoder->silent_frames += frames / 2;
    }
    decoder->ahead_count = got;
    decoder->frames_read = decoder->silent_frames + got / (size_t)decoder->file.info.channels;
    /* The next read would clear libsndfile's error. */
    const int result = sf_error(decoder->file.file)
                           ? container_check_end(&decoder->file, seconds_read(decoder), error)
                           : 0;
    decoder->frames_read = 0;
    return result;
}

static int refuse_bitstream(const struct decoder *decoder, const char *name, otolith_error *error)
{
    return FAIL(error, -EINVAL,
                "holds %s in place of PCM from about %.1f s, which would play as loud noise; "
                "decode it first",
                name, seconds_read(decoder));
}

static int open_bitstream(struct decoder *decoder, otolith_error *error)
{
    int result = read_ahead(decoder, error);
    const struct bitstream found = bitstream_find(decoder->ahead, decoder->ahead_count);
    if (result < 0 || !found.name)
        return result;
    if (!found.demuxer || decoder->file.feeder.running)
        return refuse_bitstream(decoder, found.name, error);
    const int outer_rate_hz = decoder->file.info.samplerate;
    decoder->ahead_taken = found.at;
    decoder->silent_frames += found.at / (size_t)decoder->file.info.channels;
    decoder->ffmpeg.demuxer = found.demuxer;
    decoder->ffmpeg.feeder.supply = supply_bitstream;
    decoder->ffmpeg.feeder.context = decoder;
    if ((result = start_converting(decoder, error)) < 0) {
        error_prefix(error, "holds %s in place of PCM", found.name);
        return result;
    }
    decoder->silent_frames = (uint64_t)((double)decoder->silent_frames *
                                        decoder->converted.info.samplerate / outer_rate_hz);
    return 0;
}

static int check_places(const struct decoder *decoder, otolith_error *error)
{
    const char *reason = decoder->file.header.unplaceable;
    return reason && decoder->request.places_channels
               ? FAIL(error, -EINVAL, "%s (or name its channels with --layout)", reason)
               : 0;
}

static int open_source(struct decoder *decoder, otolith_error *error)
{
    int result = check_places(decoder, error);
    if (result == 0)
        result = container_open(&decoder->file, error);
    if (result == -ENOTSUP)
        return open_film(decoder, error);
    if (result == 0 && decoder->request.track > 1)
        return FAIL(error, -EINVAL, "has no sound track %u (legal: 1)", decoder->request.track);
    return result == 0 && may_hold_bitstream(&decoder->file.info) ? open_bitstream(decoder, error)
                                                                  : result;
}

static void find_layout(struct decoder *decoder, struct decoded *decoded)
{
    const struct film *film = &decoder->ffmpeg.film;
    const char *extension = strrchr(decoder->request.path, '.');
    const char *named = decoder->file.header.layout;
    container_layout(decoder->source, decoded->layout);
    /* A WAV header cannot name every layout that ffmpeg knows. */
    if (!named && film->channels == decoded->channels && film->layout[0] &&
        (!decoded->layout[0] || strcmp(film->layout, "ambix") == 0))
        named = film->layout;
    if (!named && extension && strcasecmp(extension, ".amb") == 0)
        named = "fuma";
    if (!named && extension && strcasecmp(extension, ".ambix") == 0)
        named = "ambix";
    if (named)
        format_text(decoded->layout, sizeof decoded->layout, "%s", named);
    if (decoded->layout[0] || decoder->request.quiet || !decoder->request.places_channels)
        return;
    if (decoded->channels == 4)
        complain("%s: its four channels have no names, and play as quad; for ambisonics, give "
                 "--layout ambix or --layout fuma",
                 input_name(decoder->request.path));
    else if (decoded->channels > EARS && decoder->source->header.mask)
        complain("%s: its channel mask does not name all %u channels, and is ignored; --layout "
                 "names them",
                 input_name(decoder->request.path), decoded->channels);
}

struct decoder *decoder_open(struct decoder_request request, struct decoded *decoded,
                             otolith_error *error)
{
    const int fd = strcmp(request.path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                                  : open(request.path, O_RDONLY | O_CLOEXEC);
    if (fd >= 0 && file_note_reading(input_name(request.path), fd, error) < 0) {
        close(fd);
        return NULL;
    }
    struct decoder *decoder = fd < 0 ? NULL : calloc(1, sizeof *decoder);
    if (!decoder) {
        fail_errno(error, input_name(request.path));
        if (fd >= 0)
            close(fd);
        return NULL;
    }
    decoder->request = request;
    decoder->ffmpeg = (struct ffmpeg){request.path, .feeder.input = &decoder->file.input};
    container_adopt(decoder->source = &decoder->file, fd);
    if (open_source(decoder, error) < 0) {
        error_prefix(error, "%s", input_name(request.path));
        decoder_close(decoder);
        return NULL;
    }
    const bool is_film = decoder->ffmpeg.film.track > 0;
    *decoded = (struct decoded){
        .channels = (unsigned)decoder->source->info.channels,
        .rate_hz = (unsigned)decoder->source->info.samplerate,
        .seconds = is_film ? decoder->ffmpeg.film.seconds : container_seconds(&decoder->file),
        .estimated = is_film,
        .reopens = decoder->file.input.seekable && strcmp(request.path, "-") != 0,
    };
    find_layout(decoder, decoded);
    return decoder;
}

void decoder_close(struct decoder *decoder)
{
    if (!decoder)
        return;
    if (decoder->source == &decoder->converted)
        container_close(&decoder->converted);
    ffmpeg_stop(&decoder->ffmpeg);
    container_close(&decoder->file);
    free(decoder->ahead);
    free(decoder);
}

/* A track of a DTS CD ends in the middle of a frame, so a bitstream's damage is only reported. */
static int check_damage(const struct decoder *decoder, otolith_error *error)
{
    const struct ffmpeg *ffmpeg = &decoder->ffmpeg;
    if (!ffmpeg->log.damage[0] || ffmpeg->demuxer)
        return 0;
    return FAIL(error, -EIO,
                "is damaged after %.1f s: %s (to skip the damage, pipe it through 'ffmpeg -i FILE "
                "-f wav -')",
                seconds_read(decoder), ffmpeg->log.damage);
}

static int check_end(struct decoder *decoder, otolith_error *error)
{
    const char *name = input_name(decoder->request.path);
    struct container *file = &decoder->file;
    const double seconds = seconds_read(decoder);
    decoder->ended = true;
    if (ffmpeg_finish(&decoder->ffmpeg, error) < 0) {
        error_prefix(error, "cannot be decoded after %.1f s", seconds);
        return -EIO;
    }
    if (check_damage(decoder, error) < 0 || container_check_end(file, seconds, error) < 0 ||
        check_places(decoder, error) < 0)
        return -EIO;
    if (decoder->ffmpeg.log.damage[0])
        complain("%s: a part could not be decoded: %s", name, decoder->ffmpeg.log.damage);
    if (decoder->ffmpeg.log.changed)
        complain("%s: changes its rate or its channels on the way; all of it was converted to "
                 "those that it starts with",
                 name);
    if (decoder->source == file && decoder->frames_read < file->promised_frames)
        complain("%s: is cut short: it ends after %.1f s of the %.1f s that its header gives", name,
                 seconds, (double)file->promised_frames / file->info.samplerate);
    return 0;
}

static int watch_for_bitstream(struct decoder *decoder, const float *samples, size_t count,
                               otolith_error *error)
{
    const struct bitstream found = bitstream_find(samples, count);
    if (!found.name)
        return 0;
    if (decoder->frames_read < decoder->suspect_until ||
        bitstream_find(samples + found.at + 1, count - found.at - 1).name)
        return refuse_bitstream(decoder, found.name, error);
    decoder->suspect_until = decoder->frames_read + BITSTREAM_GAP_FRAMES;
    return 0;
}

int decoder_read(struct decoder *decoder, float *samples, size_t frames, otolith_error *error)
{
    if (decoder->ended)
        return 0;
    const size_t channels = (size_t)decoder->source->info.channels;
    size_t got = decoder->silent_frames < frames ? (size_t)decoder->silent_frames : frames;
    memset(samples, 0, got * channels * sizeof *samples);
    decoder->silent_frames -= got;

    float *rest = samples + got * channels;
    int result = 0;
    if (decoder->source == &decoder->file) {
        got += take_samples(decoder, rest, (frames - got) * channels) / channels;
    } else {
        got += (size_t)sf_readf_float(decoder->converted.file, rest, (sf_count_t)(frames - got));
        ffmpeg_listen(&decoder->ffmpeg);
        result = check_damage(decoder, error);
    }
    if (result == 0 && channels <= EARS)
        result = watch_for_bitstream(decoder, samples, got * channels, error);
    decoder->frames_read += got;
    if (result == 0 && got < frames)
        result = check_end(decoder, error);
    return result < 0 ? result : (int)got;
}
