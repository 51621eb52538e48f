#include "files/ffmpeg.h"

#include <cjson/cJSON.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/program.h"

#define LONGEST_FILM_SECONDS 1e9

enum { MOST_ANSWER_BYTES = 1 << 20, MOST_WORDS = 48, STATUS_OF_DAMAGE = 69 };

/* Containers that hold their own sound. Playlists and scripts, which name other files and
 * addresses, are left out. */
static const char containers[] =
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,dtshd,dv,eac3,flac,flv,iff,loas,matroska,mlp,mov,"
    "mp3,mpc,mpc8,mpeg,mpegts,mxf,nut,ogg,oma,rm,shn,spdif,tak,truehd,tta,voc,w64,wav,wtv,wv,xwma";

static const char *text_of(const cJSON *object, const char *key)
{
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItem(object, key));
    return text ? text : "";
}

static unsigned count_of(const cJSON *object, const char *key)
{
    const double number = cJSON_GetNumberValue(cJSON_GetObjectItem(object, key));
    return number >= 0 && number <= UINT16_MAX ? (unsigned)number : 0;
}

static double seconds_of(const cJSON *object, const char *key)
{
    const double seconds = strtod(text_of(object, key), NULL);
    return seconds > 0 && seconds < LONGEST_FILM_SECONDS ? seconds : 0;
}

/* ffprobe writes "5.1(side)", "3 channels (FL+FR+LFE)", "ambisonic 1+stereo" or "unknown". */
static void take_layout(struct film *film, const char *text)
{
    const char *list = strstr(text, "channels (");
    if (strncmp(text, "ambisonic", strlen("ambisonic")) == 0)
        text = "ambix";
    else if (list)
        text = strchr(list, '(') + 1;
    else if (strcmp(text, "unknown") == 0 || strstr(text, "channels"))
        text = "";
    format_text(film->layout, sizeof film->layout, "%.*s",
                (int)(list ? strcspn(text, ")") : strlen(text)), text);
}

static void take_track(struct film *film, const cJSON *stream)
{
    const char *language = text_of(cJSON_GetObjectItem(stream, "tags"), "language");
    film->track = film->tracks;
    film->channels = count_of(stream, "channels");
    film->is_tracks_own = (film->seconds = seconds_of(stream, "duration")) > 0;
    film->is_pcm = strncmp(text_of(stream, "codec_name"), "pcm_", 4) == 0;
    take_layout(film, text_of(stream, "channel_layout"));
    format_text(film->track_name, sizeof film->track_name, "%.20s, %u channel%s%s%.20s",
                text_of(stream, "codec_name"), film->channels, film->channels == 1 ? "" : "s",
                *language ? ", " : "", language);
}

int film_parse(struct film *film, const char *json, unsigned track, otolith_error *error)
{
    cJSON *root = cJSON_Parse(json);
    const cJSON *format = cJSON_GetObjectItem(root, "format"), *stream;
    const cJSON *streams = cJSON_GetObjectItem(root, "streams");
    if (!cJSON_IsArray(streams)) {
        const cJSON *failure = cJSON_GetObjectItem(root, "error");
        const int result = cJSON_GetNumberValue(cJSON_GetObjectItem(failure, "code")) == -EINVAL
                               ? FAIL(error, -ENOTSUP,
                                      "is a playlist, a picture or another kind of file that holds "
                                      "no sound of its own")
                           : failure ? FAIL(error, -ENOTSUP, "cannot be read as audio: %s",
                                            text_of(failure, "string"))
                                     : FAIL(error, -EIO, "ffprobe's answer cannot be understood");
        cJSON_Delete(root);
        return result;
    }
    unsigned best = 0;
    *film = (struct film){0};
    format_text(film->format, sizeof film->format, "%s", text_of(format, "format_name"));
    cJSON_ArrayForEach (stream, streams) {
        const cJSON *marks = cJSON_GetObjectItem(stream, "disposition");
        const char *kind = text_of(stream, "codec_type");
        film->has_picture |= strcmp(kind, "video") == 0 && !count_of(marks, "attached_pic");
        if (strcmp(kind, "audio") != 0)
            continue;
        const unsigned merit =
            1 + count_of(stream, "channels") + (count_of(marks, "default") ? UINT16_MAX + 1 : 0);
        if (++film->tracks == track || (!track && merit > best)) {
            best = merit;
            take_track(film, stream);
        }
    }
    if (film->seconds == 0)
        film->seconds = fmax(0, seconds_of(format, "duration") - seconds_of(format, "start_time"));
    film->is_tracks_own |= film->tracks == 1 && !film->has_picture;
    cJSON_Delete(root);
    if (film->tracks == 0)
        return FAIL(error, -EINVAL, "has no sound track");
    return film->track ? 0
                       : FAIL(error, -EINVAL, "has no sound track %u (legal: 1 to %u)", track,
                              film->tracks);
}

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Gives the program `fd` as its input, and closes it. Returns the pipe of its output. Its messages
 * go to a file in memory, which cannot fill up and stall it. */
static int run(struct ffmpeg *ffmpeg, int fd, const char *const *first, const char *const *last,
               otolith_error *error)
{
    struct stat status;
    const bool is_file = fd >= 0 && fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    const char *words[MOST_WORDS] = {0}, *const * parts[] = {
                                             first,
                                             WORDS("-v", "error", "-protocol_whitelist",
                                                   is_file ? "file" : "pipe", "-format_whitelist",
                                                   containers),
                                             WORDS("-i", is_file ? "file:/dev/stdin" : "pipe:0"),
                                             last};
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        for (const char *const *word = parts[i]; *word; word++)
            words[count++] = *word;
    int out[2] = {-1, -1};
    ffmpeg->log_fd = memfd_create("ffmpeg-log", MFD_CLOEXEC);
    const pid_t process =
        fd < 0 ? fd
        : ffmpeg->log_fd < 0 || pipe2(out, O_CLOEXEC) != 0
            ? -errno
            : program_start(words, (const int[]){fd, out[1], ffmpeg->log_fd}, false);
    close(fd);
    close(out[1]);
    ffmpeg->process = process > 0 ? process : 0;
    if (process > 0) {
        fcntl(out[0], F_SETPIPE_SZ, MOST_ANSWER_BYTES); /* so that it works ahead of us */
        return out[0];
    }
    close(out[0]);
    close(ffmpeg->log_fd);
    return process == -ENOENT
               ? FAIL(error, -ENOENT,
                      "%s is not installed (the package is ffmpeg, or ffmpeg-free on Fedora)",
                      first[0])
               : FAIL(error, -EIO, "cannot run %s: %s", first[0], strerror(-process));
}

/* A complaint may start with the names of its source, in brackets. ffmpeg 6.1 to 7.1 round their
 * share of errors down to none, so there only the track's name in the log tells of damage. */
static void read_log(struct ffmpeg *ffmpeg)
{
    static const char time_key[] = "out_time_us=";
    FILE *log = fdopen(ffmpeg->log_fd, "r");
    if (!log) {
        close(ffmpeg->log_fd);
        return;
    }
    rewind(log);
    for (char line[1024]; fgets(line, sizeof line, log);) {
        const char *words = line;
        while (words[0] == '[' && strstr(words, "] "))
            words = strstr(words, "] ") + 2;
        if (!ffmpeg->complaint[0])
            format_text(ffmpeg->complaint, sizeof ffmpeg->complaint, "%.*s",
                        (int)strcspn(words, "\n"), words);
        if (strncmp(line, time_key, strlen(time_key)) == 0)
            ffmpeg->reached_seconds = strtod(line + strlen(time_key), NULL) / 1e6;
        ffmpeg->met_damage |= strncmp(line, "[aist#", strlen("[aist#")) == 0;
    }
    fclose(log);
}

int ffmpeg_finish(struct ffmpeg *ffmpeg, otolith_error *error)
{
    if (!ffmpeg->process)
        return 0;
    const int status = program_wait(ffmpeg->process);
    ffmpeg->process = 0;
    const bool is_damaged = WIFEXITED(status) && WEXITSTATUS(status) == STATUS_OF_DAMAGE;
    ffmpeg->met_damage = is_damaged;
    ffmpeg->complaint[0] = '\0';
    read_log(ffmpeg);
    if (status == 0 || is_damaged)
        return 0;
    return WIFSIGNALED(status)
               ? FAIL(error, -EIO, "ffmpeg was ended by a signal: %s", strsignal(WTERMSIG(status)))
               : FAIL(error, -EIO, "ffmpeg failed, with status %d%s%s", WEXITSTATUS(status),
                      ffmpeg->complaint[0] ? ": " : "", ffmpeg->complaint);
}

void ffmpeg_stop(struct ffmpeg *ffmpeg)
{
    if (ffmpeg->process)
        kill(ffmpeg->process, SIGKILL);
    ffmpeg_finish(ffmpeg, NULL);
}

static int ask_ffprobe(struct ffmpeg *ffmpeg, struct bytes *input, const char *depth,
                       struct film *film, unsigned track, otolith_error *error)
{
    static const char entries[] =
        "error:format=format_name,duration,start_time:stream=codec_type,codec_name,channels,"
        "channel_layout,duration:stream_tags=language:stream_disposition=default,attached_pic";
    char *answer = calloc(MOST_ANSWER_BYTES + 1, 1);
    int result = answer ? run(ffmpeg, bytes_descriptor(input, false), WORDS("ffprobe", depth),
                              WORDS("-of", "json", "-show_entries", entries), error)
                        : FAIL_NO_MEMORY(error);
    if (result >= 0) {
        const size_t size = bytes_read(&(struct bytes){result}, 0, answer, MOST_ANSWER_BYTES);
        close(result);
        ffmpeg_finish(ffmpeg, NULL);
        result = size < MOST_ANSWER_BYTES
                     ? film_parse(film, answer, track, error)
                     : FAIL(error, -EFBIG, "has too many tracks: their list is past %d MiB",
                            MOST_ANSWER_BYTES >> 20);
    }
    free(answer);
    return result;
}

int ffmpeg_probe(struct ffmpeg *ffmpeg, struct bytes *input, unsigned track, otolith_error *error)
{
    struct film *film = &ffmpeg->film, boxes;
    const int result = ask_ffprobe(ffmpeg, input, "-find_stream_info", film, track, error);
    /* The MP4 of a 360-degree video marks its sound as ambisonics, but ffprobe forgets that once
     * the AAC decoder has named loudspeakers. */
    if (result == 0 && film->channels >= 4 && strstr(film->format, "mp4") &&
        ask_ffprobe(ffmpeg, input, "-nofind_stream_info", &boxes, film->track, NULL) == 0 &&
        strcmp(boxes.layout, "ambix") == 0)
        memcpy(film->layout, boxes.layout, sizeof film->layout);
    return result;
}

/* It plays on past damage, and tells of that by its status. A late start and gaps in a film become
 * silence, so that the output still fits the picture. */
int ffmpeg_start(struct ffmpeg *ffmpeg, int fd, const char *demuxer, otolith_error *error)
{
    const struct film *film = &ffmpeg->film;
    char track[32];
    format_text(track, sizeof track, "0:a:%u", film->track ? film->track - 1 : 0);
    return run(ffmpeg, fd,
               WORDS("ffmpeg", "-nostdin", "-nostats", "-max_error_rate", "0", "-guess_layout_max",
                     "0", "-err_detect", "crccheck+explode", "-stats_period", "3600",
                     demuxer                             ? "-f"
                     : strcmp(film->format, "flac") == 0 ? "-progress"
                                                         : NULL,
                     demuxer ? demuxer : "pipe:2"),
               WORDS("-map", track, "-map_metadata", "-1", "-af",
                     film->has_picture ? "aresample=async=1:first_pts=0" : "anull", "-c:a",
                     "pcm_f32le", "-f", "wav", "pipe:1"),
               error);
}
