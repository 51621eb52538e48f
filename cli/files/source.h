/* The samples of a file or a pipe, through libsndfile. */
#pragma once

#include "dsp/sound.h"
#include "files/marks.h"

#define PLAIN_MARKS "RIFF RF64 BW64 riff FORM caff .snd"

struct source {
    struct bytes input;
    struct marks marks;
    SNDFILE *file;
    SF_INFO info;
    uint64_t stated_frames; /* by the header, or 0 */

    /* What libsndfile is shown: so many bytes, from `start` on. */
    uint64_t start, length, position, steps;
    bool is_opening;
};

/* Opens it if its samples are not compressed, and says whether it did. Nothing is taken from a
 * pipe. */
bool source_open_plain(struct source *source);

/* Opens whatever libsndfile can. */
int source_open(struct source *source, otolith_error *error);
void source_close(struct source *source);

/* Whether all of a file's bytes have been used, or near enough. */
bool source_is_spent(const struct source *source);

/* Looks at what follows the samples of a pipe, which could not be seen before them. */
int source_check_trailer(struct source *source, otolith_error *error);

/* The channels as the file names or orders them, or else an empty text. */
void source_layout(const struct source *source, char text[LAYOUT_TEXT_SIZE]);
