/* Runs ffprobe and ffmpeg, with no shell, on one local file or pipe. Only ffprobe's JSON, ffmpeg's
 * figures and tags, and their exit status are read. Their words are just passed on. */
#pragma once

#include "files/bytes.h"
#include "files/channels.h"

struct film {
    char format[48];        /* ffmpeg's name for the container */
    unsigned tracks, track; /* of sound; the chosen one counts from 1 */
    char track_name[80];    /* its codec, layout and language */
    unsigned channels;
    char layout[LAYOUT_TEXT_SIZE]; /* in words that channels_plan() takes, or empty */
    bool has_picture, is_pcm;
    double seconds;     /* or 0 */
    bool is_tracks_own; /* that length, and not only the film's */
};

/* With no `track`, it takes the one with the most channels, among the defaults if there are any. */
int film_parse(struct film *film, const char *json, unsigned track, otolith_error *error);

struct ffmpeg {
    struct film film;
    pid_t process; /* or 0 */
    int log_fd;

    /* Once it has ended. */
    char complaint[200]; /* its first, or empty */
    bool met_damage;
    double reached_seconds; /* of a FLAC file */
};

/* Fills `film`. Returns -ENOENT if the program is not installed, and -ENOTSUP if it cannot read the
 * input, or what is kept of it. */
int ffmpeg_probe(struct ffmpeg *ffmpeg, struct bytes *input, unsigned track, otolith_error *error);

/* Takes over `fd`. Returns a pipe that will hold a WAV file of floats, or a negative errno as
 * above. */
int ffmpeg_start(struct ffmpeg *ffmpeg, int fd, const char *demuxer, otolith_error *error);

/* Waits for its end, once its output has ended. Fails if it did, but for damage that it passed. */
int ffmpeg_finish(struct ffmpeg *ffmpeg, otolith_error *error);

/* Ends it, if it still runs. */
void ffmpeg_stop(struct ffmpeg *ffmpeg);
