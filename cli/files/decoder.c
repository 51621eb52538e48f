#include "files/decoder.h"

#include <endian.h>
#include <fcntl.h>
#include <strings.h>
#include <unistd.h>

#include "common/cli.h"
#include "files/bitstream.h"
#include "files/ffmpeg.h"
#include "files/source.h"

/* By so much, the sound of a compressed track may be shorter than its container says. */
#define SLACK_SECONDS 0.25

enum {
    /* So many frames are searched for a bitstream before any is played. A pipe may be live. */
    FILE_AHEAD_FRAMES = 16384,
    PIPE_AHEAD_FRAMES = 4096,
    MOST_BITSTREAM_CHANNELS = 8,
    /* Later, one frame's start may be chance. Two within so many frames are not. */
    BITSTREAM_GAP_FRAMES = 32768,
    /* The file; ffmpeg's decoding of it; and of a bitstream in that. */
    MOST_SOURCES = 3,
};

struct decoder {
    struct decoder_request request;
    struct source sources[MOST_SOURCES], *last;
    struct ffmpeg container, bitstream;
    uint64_t frames_read;
    bool ended, has_bitstream;

    /* What was read while it was searched: silence, and then these samples. */
    uint64_t silent_frames;
    float *ahead;
    size_t ahead_taken, ahead_count;
    uint64_t suspect_until;
    char damage[200]; /* libsndfile's first complaint, which its next read would clear */
};

static double seconds_read(const struct decoder *decoder)
{
    return (double)decoder->frames_read / decoder->last->info.samplerate;
}

static size_t read_samples(struct decoder *decoder, float *samples, size_t count)
{
    SNDFILE *file = decoder->last->file;
    const size_t got =
        decoder->damage[0] ? 0 : (size_t)sf_read_float(file, samples, (sf_count_t)count);
    if (sf_error(file))
        format_text(decoder->damage, sizeof decoder->damage, "%s", sf_strerror(file));
    return got;
}

static size_t take_samples(struct decoder *decoder, float *samples, size_t count)
{
    const size_t early = min_size(count, decoder->ahead_count - decoder->ahead_taken);
    if (early > 0)
        memcpy(samples, decoder->ahead + decoder->ahead_taken, early * sizeof *samples);
    decoder->ahead_taken += early;
    return early + (early < count ? read_samples(decoder, samples + early, count - early) : 0);
}

/* In the pump's process. */
static void pump_bitstream(void *context, int fd)
{
    struct decoder *decoder = context;
    float samples[4096];
    uint16_t words[COUNT_OF(samples)];
    const size_t channels = (size_t)decoder->last->info.channels;
    for (size_t count = 1; count > 0;) {
        const size_t early = decoder->ahead_count - decoder->ahead_taken,
                     most = COUNT_OF(samples) / channels * channels;
        count = take_samples(decoder, samples, early ? min_size(early, most) : most);
        for (size_t i = 0; i < count; i++)
            words[i] = htole16(bitstream_word(samples[i]));
        count = write_all(fd, words, count * sizeof *words) ? count : 0;
    }
}

/* Makes ffmpeg's output the last source. */
static int convert(struct decoder *decoder, struct ffmpeg *ffmpeg, int fd, const char *demuxer,
                   otolith_error *error)
{
    if ((fd = ffmpeg_start(ffmpeg, fd, demuxer, error)) < 0)
        return fd;
    struct source *source = ++decoder->last;
    bytes_adopt(&source->input, fd);
    marks_find(&source->marks, &source->input);
    if (source_open_plain(source))
        return 0;
    if (ffmpeg_finish(ffmpeg, error) == 0)
        error_set(error, -EIO, "ffmpeg found no sound");
    error_prefix(error, "cannot be decoded");
    return -EIO;
}

/* Only libsndfile keeps the order of Ogg's channels, to which a user's list of them refers. */
static int open_compressed(struct decoder *decoder, int probed, otolith_error *error)
{
    struct source *file = decoder->sources;
    const struct film *film = &decoder->container.film;
    otolith_error cause;
    const bool is_ogg_surround = probed == 0 && bytes_starts(&file->input, "OggS") &&
                                 film->channels > EARS && film->tracks == 1 && !film->has_picture;
    if ((probed == -ENOENT || is_ogg_surround) && source_open(file, &cause) == 0) {
        decoder->container.film = (struct film){0};
        return 0;
    }
    if (probed == -ENOENT)
        error_prefix(error, "libsndfile cannot read it (%s); other kinds need ffmpeg",
                     cause.message);
    if (probed < 0)
        return probed;
    if (film->tracks > 1 && !decoder->request.track && !decoder->request.quiet)
        complain("%s: playing sound track %u of %u (%s); --track chooses another",
                 input_name(decoder->request.path), film->track, film->tracks, film->track_name);
    return convert(decoder, &decoder->container, bytes_descriptor(&file->input, true), NULL, error);
}

static int check_input(const struct decoder *decoder, otolith_error *error)
{
    const struct source *file = decoder->sources;
    if (file->input.failure == EFBIG)
        return FAIL(error, -EFBIG, "its header is longer than the limit of %d MiB for a pipe",
                    MOST_KEPT_BYTES >> 20);
    if (file->input.failure)
        return FAIL(error, -EIO, "%s", strerror(file->input.failure));
    if (file->marks.unreadable)
        return FAIL(error, -EINVAL, "%s", file->marks.unreadable);
    return file->marks.unplaceable && decoder->request.places_channels
               ? FAIL(error, -EINVAL, "%s (or name its channels with --layout)",
                      file->marks.unplaceable)
               : 0;
}

/* ffprobe's start would add a third to the render of a song, and libsndfile can tell as much.
 * ffmpeg still decodes it, since libsndfile overlooks a change of rate. */
static int open_flac(struct decoder *decoder, otolith_error *error)
{
    struct source *file = decoder->sources;
    decoder->container.film =
        (struct film){"flac",
                      1,
                      1,
                      .channels = (unsigned)file->info.channels,
                      .seconds = (double)file->stated_frames / file->info.samplerate,
                      .is_tracks_own = true};
    const int result =
        convert(decoder, &decoder->container, bytes_descriptor(&file->input, true), NULL, error);
    return result == -ENOENT ? open_compressed(decoder, result, error) : result;
}

/* Of a pipe, more is kept until one of the two can read its header. */
static int open_container(struct decoder *decoder, otolith_error *error)
{
    struct source *file = decoder->sources;
    const bool may_be_plain = bytes_starts(&file->input, PLAIN_MARKS);
    int probed = 0;
    if (!may_be_plain)
        bytes_keep_more(&file->input);
    do {
        marks_find(&file->marks, &file->input);
        if (check_input(decoder, error) < 0)
            return -EINVAL;
        if (source_open_plain(file))
            return 0;
        if (file->input.is_file && bytes_starts(&file->input, "fLaC") &&
            decoder->request.track <= 1 && source_open(file, NULL) == 0)
            return open_flac(decoder, error);
        probed = ffmpeg_probe(&decoder->container, &file->input, decoder->request.track, error);
    } while ((probed == -ENOTSUP || (probed == -ENOENT && may_be_plain)) &&
             bytes_keep_more(&file->input));
    return check_input(decoder, error) < 0 ? -EINVAL : open_compressed(decoder, probed, error);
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
    const bool is_file = decoder->sources->input.is_file;
    const size_t frames = is_file ? FILE_AHEAD_FRAMES : PIPE_AHEAD_FRAMES;
    const size_t count = frames * (size_t)decoder->last->info.channels, half = count / 2;
    float *ahead = decoder->ahead = calloc(count, sizeof *ahead);
    if (!ahead)
        return FAIL_NO_MEMORY(error);
    size_t got = read_samples(decoder, ahead, count);
    while (is_file && got == count && all_zero(ahead, half)) {
        memcpy(ahead, ahead + half, half * sizeof *ahead);
        got = half + read_samples(decoder, ahead + half, half);
        decoder->silent_frames += frames / 2;
    }
    decoder->ahead_count = got;
    return 0;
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
    struct source *outer = decoder->last;
    int result = read_ahead(decoder, error);
    const struct bitstream found = bitstream_find(decoder->ahead, decoder->ahead_count);
    if (result < 0 || !found.name)
        return result;
    if (!found.demuxer || outer->input.pump)
        return refuse_bitstream(decoder, found.name, error);
    decoder->has_bitstream = true;
    decoder->ahead_taken = found.at;
    const int fd = bytes_pump(&outer->input, pump_bitstream, decoder);
    decoder->ahead_taken = decoder->ahead_count;
    if ((result = convert(decoder, &decoder->bitstream, fd, found.demuxer, error)) < 0) {
        error_prefix(error, "holds %s in place of PCM", found.name);
        return result;
    }
    decoder->silent_frames += found.at / (size_t)outer->info.channels;
    decoder->silent_frames = (uint64_t)((double)decoder->silent_frames *
                                        decoder->last->info.samplerate / outer->info.samplerate);
    return 0;
}

static int open_sources(struct decoder *decoder, otolith_error *error)
{
    int result = open_container(decoder, error);
    if (result == 0 && decoder->last == decoder->sources && decoder->request.track > 1)
        return FAIL(error, -EINVAL, "has no sound track %u (legal: 1)", decoder->request.track);
    if (result == 0)
        result = file_rate_check(decoder->last->info.samplerate, error);
    return result == 0 && decoder->last->info.channels <= MOST_BITSTREAM_CHANNELS
               ? open_bitstream(decoder, error)
               : result;
}

/* A WAV header cannot name every layout that ffmpeg knows. */
static void find_layout(const struct decoder *decoder, struct decoded *decoded)
{
    const struct marks *marks = &decoder->sources->marks;
    const struct film *film = &decoder->container.film;
    const char *extension = strrchr(decoder->request.path, '.');
    const bool is_pcm = decoder->last == decoder->sources || (film->is_pcm && film->tracks == 1);
    source_layout(decoder->last, decoded->layout);
    const char *named = decoder->has_bitstream           ? ""
                        : marks->layout[0]               ? marks->layout
                        : is_pcm && marks->pcm_layout[0] ? marks->pcm_layout
                        : film->channels == decoded->channels &&
                                (!decoded->layout[0] || strcmp(film->layout, "ambix") == 0)
                            ? film->layout
                            : "";
    if (extension && !marks->layout[0] && strcmp(named, "ambix") != 0 &&
        strcasecmp(extension, ".amb") == 0)
        named = "fuma";
    if (extension && !marks->layout[0] && strcasecmp(extension, ".ambix") == 0)
        named = "ambix";
    if (named[0] || decoded->channels == 1)
        format_text(decoded->layout, sizeof decoded->layout, "%s",
                    decoded->channels == 1 ? "" : named);
    if (decoder->request.quiet || !decoder->request.places_channels)
        return;
    if (marks->doubt)
        complain("%s: %s", input_name(decoder->request.path), marks->doubt);
    if (decoded->layout[0])
        return;
    if (decoded->channels == 4)
        complain("%s: its four channels have no names, and play as quad; for ambisonics, give "
                 "--layout ambix or --layout fuma",
                 input_name(decoder->request.path));
    else if (decoded->channels > EARS && marks->mask)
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
    struct source *file = decoder->last = decoder->sources;
    decoder->request = request;
    bytes_adopt(&file->input, fd);
    if (open_sources(decoder, error) < 0) {
        error_prefix(error, "%s", input_name(request.path));
        decoder_close(decoder);
        return NULL;
    }
    const bool is_film = decoder->container.film.track > 0;
    *decoded = (struct decoded){
        .channels = (unsigned)decoder->last->info.channels,
        .rate_hz = (unsigned)decoder->last->info.samplerate,
        .seconds = is_film ? decoder->container.film.seconds
                           : (double)file->stated_frames / file->info.samplerate,
        .estimated = is_film,
        .reopens = file->input.is_file && strcmp(request.path, "-") != 0,
    };
    find_layout(decoder, decoded);
    return decoder;
}

void decoder_close(struct decoder *decoder)
{
    if (!decoder)
        return;
    ffmpeg_stop(&decoder->bitstream);
    ffmpeg_stop(&decoder->container);
    for (struct source *source = decoder->sources; source <= decoder->last; source++)
        source_close(source);
    free(decoder->ahead);
    free(decoder);
}

static bool is_one_of(const struct film *film, const char *formats)
{
    char word[sizeof film->format + 2];
    format_text(word, sizeof word, " %.*s ", (int)strcspn(film->format, ","), film->format);
    return strstr(formats, word) != NULL;
}

static void warn_of_cut(const struct decoder *decoder, double stated_seconds)
{
    complain("%s: is cut short: it ends after %.1f s of the %.1f s that its header gives",
             input_name(decoder->request.path), seconds_read(decoder), stated_seconds);
}

/* A plain file that is cut plays. So do the kinds that often start or end with a broken frame: a
 * broadcast, a DTS CD's track, and MP3 with its tags. The others' lengths are only estimates. */
static int check_decoding(const struct decoder *decoder, otolith_error *error)
{
    const struct ffmpeg *ffmpeg =
        decoder->has_bitstream ? &decoder->bitstream : &decoder->container;
    const struct film *film = &ffmpeg->film;
    const bool is_flac = is_one_of(film, " flac "),
               is_plain = is_flac || is_one_of(film, " aiff caf ogg mp3 wav ");
    const double least = film->seconds - (is_flac ? 1e-4 : SLACK_SECONDS);
    const bool is_short =
        seconds_read(decoder) < least &&
        (is_flac || is_one_of(film, " aiff ape asf avi caf matroska mov ogg tak tta wv "));
    const bool is_lenient = decoder->has_bitstream || is_plain || is_one_of(film, " mpeg mpegts ");
    if (decoder->frames_read == 0)
        return FAIL(error, -EIO,
                    "cannot be decoded: this ffmpeg finds no sound in it, though a newer one may");
    if (is_flac ? is_short && ffmpeg->reached_seconds >= least
                : !is_lenient && (ffmpeg->met_damage || (is_short && ffmpeg->complaint[0])))
        return FAIL(
            error, -EIO,
            "is damaged%s%s (to skip the damage, pipe it through 'ffmpeg -i FILE -f wav -')",
            is_flac ? "" : ": ", is_flac ? "" : ffmpeg->complaint);
    if (is_short && film->is_tracks_own)
        warn_of_cut(decoder, film->seconds);
    else if (ffmpeg->met_damage && !(is_flac && film->seconds > 0))
        complain("%s: a part could not be decoded", input_name(decoder->request.path));
    return 0;
}

static int check_end(struct decoder *decoder, otolith_error *error)
{
    struct source *file = decoder->sources;
    const double seconds = seconds_read(decoder);
    decoder->ended = true;
    if (ffmpeg_finish(&decoder->bitstream, error) < 0 ||
        ffmpeg_finish(&decoder->container, error) < 0) {
        error_prefix(error, "cannot be decoded after %.1f s", seconds);
        return -EIO;
    }
    if (decoder->last != file)
        return check_decoding(decoder, error);
    if (source_check_trailer(file, error) < 0 || check_input(decoder, error) < 0)
        return -EIO;
    const bool is_cut = decoder->frames_read < file->stated_frames && source_is_spent(file);
    if (decoder->damage[0] && !is_cut)
        return FAIL(error, -EIO, "is damaged after %.1f s: %s", seconds, decoder->damage);
    if (is_cut)
        warn_of_cut(decoder, (double)file->stated_frames / file->info.samplerate);
    else if (!source_is_spent(file) && !file->stated_frames)
        complain("%s: libsndfile stops after %.1f s, before the file's end; pipe it through "
                 "'ffmpeg -i FILE -f wav -'",
                 input_name(decoder->request.path), seconds);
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
    const size_t channels = (size_t)decoder->last->info.channels;
    size_t got = decoder->silent_frames < frames ? (size_t)decoder->silent_frames : frames;
    memset(samples, 0, got * channels * sizeof *samples);
    decoder->silent_frames -= got;
    got += take_samples(decoder, samples + got * channels, (frames - got) * channels) / channels;
    int result =
        channels <= EARS ? watch_for_bitstream(decoder, samples, got * channels, error) : 0;
    decoder->frames_read += got;
    if (result == 0 && got < frames)
        result = check_end(decoder, error);
    return result < 0 ? result : (int)got;
}
