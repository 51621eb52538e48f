/* What a file says of its channels that neither libsndfile nor every ffmpeg passes on. Each mark is
 * looked for in the file's first and last megabyte, with no walk through its structure. */
#pragma once

#include "files/bytes.h"
#include "files/channels.h"

#define ADM_MARK "audioFormatExtended"
#define ADM_REASON                                                                                 \
    "is an ADM file (BW64, such as a Dolby Atmos master), whose channels are objects that move; "  \
    "render it to a loudspeaker layout first"

struct marks {
    /* Each is NULL, or words that follow the file's name. Naming the channels lifts the last two.
     */
    const char *unreadable, *unplaceable, *doubt;

    char layout[LAYOUT_TEXT_SIZE];     /* for channels_plan(), or empty */
    char pcm_layout[LAYOUT_TEXT_SIZE]; /* likewise, but only for samples that are not compressed */
    uint32_t mask;                     /* of loudspeakers, as WAV has it; 0 if there is none */
};

void marks_find(struct marks *marks, struct bytes *input);

/* core_audio.c. Reads the layout of a CAF, AIFF or QuickTime file, and says whether it could. One
 * that names no channels is read as an empty text. */
bool core_audio_layout(const uint8_t *bytes, size_t size, bool is_ffmpegs,
                       char text[LAYOUT_TEXT_SIZE]);
