#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/sound_file.h"
#include "text/unicode.h"

enum { MOST_OUTPUT_CHANNELS = 4 };

static const struct {
    const char *name;
    int subtype;
    unsigned bytes;
} formats[] = {{"float", SF_FORMAT_FLOAT, 4},
               {"s16", SF_FORMAT_PCM_16, 2},
               {"s24", SF_FORMAT_PCM_24, 3},
               {"s32", SF_FORMAT_PCM_32, 4}};

struct output take_output_options(struct words *words)
{
    struct output output = {.rate_hz =
                                (unsigned)take_number(words, "--rate", UNIT_HERTZ, OTOLITH_MIN_RATE,
                                                      OTOLITH_MAX_RATE, 0)};
    const char *format = take_option(words, "--format");
    for (size_t i = 0; format && i < COUNT_OF(formats); i++)
        if (same_name(format, formats[i].name))
            output.format = formats[i].subtype;
    if (format && !output.format)
        usage_error("--format: '%s' is not a legal value (legal: float, s16, s24, s32)", format);
    return output;
}

static struct stat output_file;

static int refuse_output(struct file_watcher *watcher, const char *path, int fd,
                         otolith_error *error)
{
    (void)watcher;
    struct stat status;
    if (fstat(fd, &status) == 0 && status.st_dev == output_file.st_dev &&
        status.st_ino == output_file.st_ino)
        return FAIL(error, -EINVAL,
                    "%s: is the output too, and would be lost; give the output another name", path);
    return 0;
}

const char *take_output_name(struct words *words, const char *what)
{
    static struct file_watcher watcher = {refuse_output};
    const char *path = take_word(words, what);
    if ((strcmp(path, "-") == 0 ? fstat(STDOUT_FILENO, &output_file) : stat(path, &output_file)) ==
            0 &&
        S_ISREG(output_file.st_mode))
        files_watch(&watcher);
    return path;
}

/* Returns 0 if the name promises a kind of file that we do not write. */
static int choose_format(struct output output)
{
    static const struct {
        const char *extension;
        int container, best;
    } containers[] = {
        {".wav", SF_FORMAT_WAV, SF_FORMAT_FLOAT},    {".irs", SF_FORMAT_WAV, SF_FORMAT_FLOAT},
        {".flac", SF_FORMAT_FLAC, SF_FORMAT_PCM_24}, {".ogg", SF_FORMAT_OGG, SF_FORMAT_VORBIS},
        {".aiff", SF_FORMAT_AIFF, SF_FORMAT_PCM_24}, {".aif", SF_FORMAT_AIFF, SF_FORMAT_PCM_24},
    };
    struct stat status;
    const char *extension = strrchr(basename(output.path), '.');
    if (!extension || (stat(output.path, &status) == 0 && !S_ISREG(status.st_mode)))
        extension = ".wav";
    for (size_t i = 0; i < COUNT_OF(containers); i++) {
        const bool is_rf64 = containers[i].container == SF_FORMAT_WAV && output.very_long;
        if (same_name(extension, containers[i].extension))
            return (is_rf64 ? SF_FORMAT_RF64 : containers[i].container) |
                   (output.format ? output.format : containers[i].best);
    }
    return 0;
}

static uint32_t sample_bytes(int format)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (formats[i].subtype == (format & SF_FORMAT_SUBMASK))
            return formats[i].bytes;
    return sizeof(float);
}

/* libsndfile would write on, and leave a size that has wrapped round. */
static uint64_t most_frames(const SF_INFO *info)
{
    enum { HEADER_BYTES = 4096 };
    const int container = info->format & SF_FORMAT_TYPEMASK;
    return container == SF_FORMAT_WAV || container == SF_FORMAT_AIFF
               ? (UINT32_MAX - HEADER_BYTES) / sample_bytes(info->format) / (unsigned)info->channels
               : UINT64_MAX;
}

/* libsndfile writes WAV only where it can seek back to fill in the length. A pipe gets the header
 * that players take for "to the end". */
static int start_pipe(const struct writer *writer, SF_INFO *info, otolith_error *error)
{
    const int subtype = info->format & SF_FORMAT_SUBMASK;
    const uint32_t bytes = sample_bytes(subtype);
    const uint32_t channels = writer->channels, rate_hz = (uint32_t)info->samplerate;
    const uint32_t numbers[] = {16, (subtype == SF_FORMAT_FLOAT ? 3 : 1) | channels << 16, rate_hz,
                                rate_hz * channels * bytes, channels * bytes | 8 * bytes << 16};
    unsigned char header[] = "RIFF\xff\xff\xff\xffWAVEfmt ....................data\xff\xff\xff\xff";
    for (size_t i = 0; i < sizeof numbers; i++)
        header[16 + i] = (unsigned char)(numbers[i / 4] >> 8 * (i % 4));
    info->format = SF_FORMAT_RAW | SF_ENDIAN_LITTLE | subtype;
    return write(writer->draft.fd, header, sizeof header - 1) == sizeof header - 1
               ? 0
               : fail_errno(error, writer->draft.path);
}

static const char *volatile open_draft;

/* A flag would not do: libsndfile goes on waiting for a stalled pipe after a signal. */
static void discard_draft_and_end(int number)
{
    if (open_draft)
        unlink(open_draft);
    signal(number, SIG_DFL);
    raise(number);
}

static int open_destination(struct writer *writer, const char *path, otolith_error *error)
{
    struct stat old;
    const bool piped = strcmp(path, "-") == 0;
    if (piped && isatty(STDOUT_FILENO))
        return FAIL(error, -EINVAL,
                    "standard output is a terminal; pipe it to a player, or name a file");
    if ((writer->is_streamed = piped || (stat(path, &old) == 0 && !S_ISREG(old.st_mode)))) {
        format_text(writer->draft.path, PATH_MAX, "%s", piped ? "standard output" : path);
        writer->draft.fd = piped ? dup(STDOUT_FILENO) : open(path, O_WRONLY | O_CLOEXEC);
        return writer->draft.fd < 0 ? fail_errno(error, path) : 0;
    }
    open_draft = writer->draft.name;
    handle_stop_signals(discard_draft_and_end);
    return draft_open(&writer->draft, path, error);
}

/* Each write goes straight to the descriptor, which is never asked to seek. */
static sf_count_t pipe_write(const void *data, sf_count_t size, void *context)
{
    return write_all(((struct writer *)context)->draft.fd, data, (size_t)size) ? size : 0;
}

static sf_count_t pipe_position(void *context)
{
    (void)context;
    return 0;
}

static sf_count_t pipe_seek(sf_count_t offset, int whence, void *context)
{
    (void)offset;
    (void)whence;
    return pipe_position(context);
}

int writer_open(struct writer *writer, struct output output, unsigned channels, bool binaural,
                otolith_error *error)
{
    static SF_VIRTUAL_IO pipe_io = {pipe_position, pipe_seek, NULL, pipe_write, pipe_position};
    *writer = (struct writer){.draft.fd = -1, .channels = channels};
    SF_INFO info = {.samplerate = (int)output.rate_hz,
                    .channels = (int)channels,
                    .format = choose_format(output)};
    if (!info.format)
        return FAIL(error, -EINVAL,
                    "%s: Otolith writes .wav, .flac, .aiff and .ogg; for another kind, write to "
                    "'-' and pipe that to ffmpeg",
                    output.path);
    if (!sf_format_check(&info))
        return FAIL(error, -EINVAL, "%s: that kind of file cannot hold that --format", output.path);
    int result = open_destination(writer, output.path, error);
    if (result == 0 && writer->is_streamed)
        result = start_pipe(writer, &info, error);
    if (result < 0)
        return result;

    writer->frames_left = most_frames(&info);
    writer->file = !writer->is_streamed ? sf_open_fd(writer->draft.fd, SFM_WRITE, &info, SF_FALSE)
                                        : sf_open_virtual(&pipe_io, SFM_WRITE, &info, writer);
    if (!writer->file)
        return FAIL(error, -EIO, "%s: %s", writer->draft.path, sf_strerror(NULL));
    /* The peak chunk holds the time of writing, so that no two renders would be the same. */
    sf_command(writer->file, SFC_SET_ADD_PEAK_CHUNK, NULL, SF_FALSE);
    sf_command(writer->file, SFC_SET_CLIPPING, NULL, SF_TRUE);
    sf_command(writer->file, SFC_RF64_AUTO_DOWNGRADE, NULL, SF_TRUE);
    if (binaural)
        sf_set_string(writer->file, SF_STR_SOFTWARE, "Otolith");
    return 0;
}

int writer_write(struct writer *writer, const float *const *planes, size_t frames,
                 otolith_error *error)
{
    float interleaved[BLOCK_FRAMES * MOST_OUTPUT_CHANNELS];
    if (frames > writer->frames_left)
        return FAIL(error, -EFBIG, "%s: is past that format's limit of 4 GiB; write a .flac",
                    writer->draft.path);
    writer->frames_left -= frames;
    for (unsigned c = 0; c < writer->channels; c++)
        for (size_t i = 0; i < frames; i++)
            interleaved[i * writer->channels + c] = planes[c][i];
    errno = 0;
    if (sf_writef_float(writer->file, interleaved, (sf_count_t)frames) == (sf_count_t)frames)
        return 0;
    return fail_errno(error, writer->draft.path);
}

int writer_close(struct writer *writer, int result, otolith_error *error)
{
    if (writer->file && sf_close(writer->file) != 0 && result == 0)
        result = fail_errno(error, writer->draft.path);
    if (!writer->is_streamed)
        result = draft_close(&writer->draft, result, error);
    else if (writer->draft.fd >= 0 && close(writer->draft.fd) != 0 && result == 0)
        result = fail_errno(error, writer->draft.path);
    open_draft = NULL;
    return result;
}
