#include "files/ffmpeg.h"

#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/program.h"

enum { MOST_ANSWER_BYTES = 1 << 20, MOST_WORDS = 40 };

/* Containers that hold their own sound. Playlists and scripts, which name other files and
 * addresses, are left out. */
static const char containers[] =
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,dv,eac3,flac,flv,iff,loas,matroska,mlp,mov,"
    "mp3,mpc,mpc8,mpeg,mpegts,mxf,nut,ogg,oma,rm,shn,spdif,tak,truehd,tta,voc,w64,wav,wtv,wv,xwma";

struct command_line {
    const char *words[MOST_WORDS];
    size_t count;
    char url[PATH_MAX + 8], track[32];
};

static void add_words(struct command_line *line, const char *const *words)
{
    while (*words)
        line->words[line->count++] = *words++;
}

#define ADD_WORDS(line, ...) add_words(line, (const char *const[]){__VA_ARGS__, NULL})

static bool reads_a_file(const struct ffmpeg *ffmpeg)
{
    return ffmpeg->feeder.input->seekable && !ffmpeg->demuxer;
}

/* The prefix keeps a name such as "http:x" or "-x" from being taken for anything else. */
static void add_input(struct command_line *line, const struct ffmpeg *ffmpeg)
{
    const bool file = reads_a_file(ffmpeg);
    format_text(line->url, sizeof line->url, "%s%s", file ? "file:" : "pipe:",
                !file                            ? "0"
                : strcmp(ffmpeg->path, "-") == 0 ? "/dev/stdin"
                                                 : ffmpeg->path);
    ADD_WORDS(line, "-protocol_whitelist", file ? "file" : "pipe", "-format_whitelist", containers);
    if (ffmpeg->demuxer)
        ADD_WORDS(line, "-f", ffmpeg->demuxer);
    ADD_WORDS(line, "-i", line->url);
}

/* Returns the pipe of its output. Its messages go to a file in memory, which cannot fill up and
 * stall it. */
static int run(struct ffmpeg *ffmpeg, const struct command_line *line, otolith_error *error)
{
    int out[2];
    if (pipe2(out, O_CLOEXEC) != 0)
        return fail_errno(error, "cannot make a pipe");
    ffmpeg->log = (struct ffmpeg_log){0};
    ffmpeg->log_position = 0;
    ffmpeg->log_fd = memfd_create("ffmpeg-log", MFD_CLOEXEC);
    int problem = ffmpeg->log_fd < 0 ? errno : 0;
    if (!problem) {
        const bool file = reads_a_file(ffmpeg);
        const int in = file ? ffmpeg->feeder.input->fd : feeder_start(&ffmpeg->feeder, NULL);
        const int fds[] = {in, out[1], ffmpeg->log_fd};
        ffmpeg->process = in < 0 ? in : program_start(line->words, fds, false);
        problem = ffmpeg->process < 0 ? -ffmpeg->process : 0;
        if (!file && in >= 0)
            close(in);
    }
    close(out[1]);
    if (!problem)
        return out[0];
    ffmpeg->process = 0;
    feeder_join(&ffmpeg->feeder);
    close(out[0]);
    if (ffmpeg->log_fd >= 0)
        close(ffmpeg->log_fd);
    if (problem == ENOENT)
        return FAIL(error, -ENOENT,
                    "%s is not installed (the package is ffmpeg, or ffmpeg-free on Fedora)",
                    line->words[0]);
    return FAIL(error, -EIO, "cannot run %s: %s", line->words[0], strerror(problem));
}

void ffmpeg_listen(struct ffmpeg *ffmpeg)
{
    char text[4096];
    while (ffmpeg->process) {
        const ssize_t got = pread(ffmpeg->log_fd, text, sizeof text - 1, ffmpeg->log_position);
        char *end = got > 0 ? memchr(text, '\n', (size_t)got) : NULL;
        if (!end && got < (ssize_t)sizeof text - 1)
            return;
        ffmpeg->log_position += end ? end + 1 - text : got;
        *(end ? end : text + got) = '\0';
        ffmpeg_log_line(&ffmpeg->log, text, ffmpeg->film.format);
    }
}

static int await_end(struct ffmpeg *ffmpeg)
{
    const int status = program_wait(ffmpeg->process);
    ffmpeg_listen(ffmpeg);
    ffmpeg->process = 0;
    close(ffmpeg->log_fd);
    feeder_join(&ffmpeg->feeder);
    return status;
}

/* Its last complaint, without the name that we gave it. */
static const char *last_words(const struct ffmpeg *ffmpeg)
{
    const char *words = ffmpeg->log.last_error, *colon = strrchr(words, ':');
    const bool named = strncmp(words, "file:", 5) == 0 || strncmp(words, "pipe:", 5) == 0;
    return named && colon[1] == ' ' ? colon + 2 : words;
}

int ffmpeg_finish(struct ffmpeg *ffmpeg, otolith_error *error)
{
    const int status = ffmpeg->process ? await_end(ffmpeg) : 0;
    if (status == 0)
        return 0;
    if (WIFSIGNALED(status))
        return FAIL(error, -EIO, "ffmpeg was ended by a signal: %s", strsignal(WTERMSIG(status)));
    return *last_words(ffmpeg)
               ? FAIL(error, -EIO, "ffmpeg says: %s", last_words(ffmpeg))
               : FAIL(error, -EIO, "ffmpeg failed, with status %d", WEXITSTATUS(status));
}

void ffmpeg_stop(struct ffmpeg *ffmpeg)
{
    if (!ffmpeg->process)
        return;
    kill(ffmpeg->process, SIGKILL);
    await_end(ffmpeg);
}

static int ask_ffprobe(struct ffmpeg *ffmpeg, const char *depth, struct film *film, unsigned track,
                       otolith_error *error)
{
    struct command_line line = {0};
    ADD_WORDS(&line, "ffprobe", depth, "-v", "level+error", "-of", "json", "-show_entries",
              film_entries);
    add_input(&line, ffmpeg);
    char *answer = calloc(MOST_ANSWER_BYTES + 1, 1);
    int result = answer ? run(ffmpeg, &line, error) : FAIL_NO_MEMORY(error);
    if (result >= 0) {
        struct bytes pipe;
        bytes_adopt(&pipe, result);
        pipe.keeping = false;
        const size_t size = bytes_read(&pipe, 0, answer, MOST_ANSWER_BYTES);
        bytes_close(&pipe);
        result = ffmpeg_finish(ffmpeg, error) < 0 ? -ENOTSUP : 0;
        if (size == MOST_ANSWER_BYTES)
            result = FAIL(error, -EFBIG, "has too many tracks: their list is past %d MiB",
                          MOST_ANSWER_BYTES >> 20);
        if (result == -ENOTSUP && ffmpeg->log.refused)
            result = FAIL(error, -EINVAL,
                          "is a playlist, a picture or another kind of file that holds no sound of "
                          "its own");
    }
    if (result == 0)
        result = film_parse(film, answer, track, error);
    free(answer);
    return result;
}

int ffmpeg_probe(struct ffmpeg *ffmpeg, unsigned track, otolith_error *error)
{
    struct film *film = &ffmpeg->film, boxes;
    const int result = ask_ffprobe(ffmpeg, "-find_stream_info", film, track, error);
    /* The MP4 of a 360-degree video marks its sound as ambisonics, but ffprobe forgets that once
     * the AAC decoder has named loudspeakers. */
    if (result == 0 && film->channels >= 4 && strstr(film->format, "mp4") &&
        ask_ffprobe(ffmpeg, "-nofind_stream_info", &boxes, film->track, NULL) == 0 &&
        strcmp(boxes.layout, "ambix") == 0)
        memcpy(film->layout, boxes.layout, sizeof film->layout);
    return result;
}

int ffmpeg_start(struct ffmpeg *ffmpeg, otolith_error *error)
{
    struct command_line line = {0};
    ADD_WORDS(&line, "ffmpeg", "-hide_banner", "-nostdin", "-nostats", "-v", "level+info",
              "-guess_layout_max", "0", "-err_detect", "crccheck");
    add_input(&line, ffmpeg);
    format_text(line.track, sizeof line.track, "0:a:%u",
                ffmpeg->film.track ? ffmpeg->film.track - 1 : 0);
    ADD_WORDS(&line, "-map", line.track, "-map_metadata", "-1");
    /* A late start and gaps become silence, so that the output still fits the picture. */
    if (ffmpeg->film.has_picture)
        ADD_WORDS(&line, "-af", "aresample=async=1:first_pts=0");
    ADD_WORDS(&line, "-c:a", "pcm_f32le", "-f", "wav", "pipe:1");
    return run(ffmpeg, &line, error);
}
