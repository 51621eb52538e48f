/* Apple's tags and labels for channels, as CoreAudioBaseTypes.h gives them. ffmpeg 5.1 and
 * libsndfile take from most tags only which loudspeakers there are, and not their order. */
#include <endian.h>

#include "files/marks.h"

enum { BY_LABELS = 0, BY_MASK = 1, FIRST_TAG = 100, MPEG_7_1_C = 128, UNKNOWN = 0xffff };
enum { HEADER_BYTES = 12, LABEL_BYTES = 20, MASKED_LABELS = 18, FIRST_AMBISONIC_LABEL = 200 };

/* clang-format off */
static const char *const tags[] = {
    /* 100 */ "MONO", "L R", "L R", "L R", NULL, "L R", "L R", "fuma", "quad", "L R Lrs Rrs C",
    /* 110 */ "L R Lrs Rrs C Cs", "L R Lrs Rrs C Cs Lw Rw", "L R Lrs Rrs Ltf Rtf Ltr Rtr", "L R C",
    "C L R", "L R C Cs", "C L R Cs", "L R C Ls Rs", "L R Ls Rs C", "L C R Ls Rs",
    /* 120 */ "C L R Ls Rs", "L R C LFE Ls Rs", "L R Ls Rs C LFE", "L C R Ls Rs LFE", "C L R Ls Rs LFE",
    "L R C LFE Ls Rs Cs", "L R C LFE Ls Rs FLC FRC", "C FLC FRC L R Ls Rs LFE",
    "L R C LFE Ls Rs Lrs Rrs", "L R Ls Rs C LFE FLC FRC",
    /* 130 */ NULL, "L R Cs", "L R Ls Rs", "L R LFE", "L R LFE Cs", "L R LFE Ls Rs", "L R C LFE",
    "L R C LFE Cs", "L R Ls Rs LFE", "L R Ls Rs C Cs",
    /* 140 */ "L R Ls Rs C Lrs Rrs", "C L R Ls Rs Cs", "C L R Ls Rs Cs LFE", "C L R Ls Rs Lrs Rrs",
    "C L R Ls Rs Lrs Rrs Cs", NULL, NULL, "", "L R Ls Rs C FLC FRC", "C LFE",
    /* 150 */ "L C R", "L C R Cs", "L C R LFE", "L R Cs LFE", "L C R Cs LFE", "L C R Ls Rs Cs",
    "L C R Ls Rs Lrs Rrs", "L C R Ls Rs LFE Cs", "L C R Ls Rs LFE TC", "L C R Ls Rs LFE TFC",
    /* 160 */ "L C R Ls Rs LFE Lrs Rrs", "L C R Ls Rs LFE FLC FRC", "L C R Lrs Rrs LFE Ls Rs",
    "L C R Ls Rs LFE Lw Rw", "L C R Ls Rs LFE Ltf Rtf", "L C R Ls Rs LFE Cs TC",
    "L C R Ls Rs LFE Cs TFC", "L C R Ls Rs LFE TC TFC", "C L R LFE", "C L R Cs LFE",
    /* 170 */ "FLC FRC L R Ls Rs", "C L R Lrs Rrs TC", "C Cs L R Lrs Rrs", "FLC FRC L R Ls Rs LFE",
    "C L R Lrs Rrs TC LFE", "C Cs L R Lrs Rrs LFE", "FLC C FRC L R Ls Rs", "FLC C FRC L R Ls Rs LFE",
    "FLC FRC L R Ls Rs Lrs Rrs", "FLC C FRC L R Ls Cs Rs",
    /* 180 */ "FLC FRC L R Ls Rs Lrs Rrs LFE", "FLC C FRC L R Ls Cs Rs LFE", "C L R Ls Rs LFE Cs",
    "C L R Ls Rs Lrs Rrs LFE", "C L R Ls Rs LFE Ltf Rtf", "quad", "5.0", "5.1", "6.1", "7.1",
    /* 190 */ "ambix", NULL, "L R C LFE Ls Rs Lrs Rrs Ltf Rtf Ltr Rtr",
    "L R C LFE Ls Rs Lrs Rrs Lw Rw Ltf Rtf Ltm Rtm Ltr Rtr", "L R C LFE Ls Rs Ltm Rtm",
    "L R C LFE Ls Rs Ltf Rtf Ltr Rtr", "L R C LFE Ls Rs Lrs Rrs Ltm Rtm", "L R Cs C", "L R Ls Rs Cs C",
    "L R Ls Rs Cs C LFE",
    /* 200 */ "L C R Ls Cs Rs LFE", "L R Ls Rs Lrs Rrs C LFE", "L R Lrs Rrs Ls Rs C LFE Ltf Rtf Ltr Rtr",
    "L R Lrs Rrs Ls Rs C LFE Ltf Rtf Ltm Rtm Ltr Rtr",
};

/* The first 18 labels are the bits of WAV's mask. */
static const char *const labels[] = {
    [33] = "Lrs", "Rrs", "Lw", "Rw", "LFE", "L", "R", [42] = "MONO", [44] = "Cs", [49] = "Ltm",
    [51] = "Rtm", "Ltr", "TRC", "Rtr", "Ls", "Rs", "BFL", "BFR", "BFC", [62] = "LFE", "Lrs", "Rrs",
};
/* clang-format on */

static uint32_t word_at(const uint8_t *bytes)
{
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return be32toh(word);
}

/* The plain surrounds are at the rear, unless there is a pair behind them. */
static bool read_labels(const uint8_t *bytes, size_t count, char text[LAYOUT_TEXT_SIZE])
{
    enum { SURROUND = 5, SIDE = 10, REAR = 33, BACK = 63, HOA = 2 };
    bool has_rears = false;
    size_t known = 0;
    for (size_t i = 0; i < count; i++)
        has_rears |=
            word_at(bytes + i * LABEL_BYTES) == REAR || word_at(bytes + i * LABEL_BYTES) == BACK;
    for (size_t i = 0; i < count; i++) {
        char name[LAYOUT_TEXT_SIZE] = "";
        uint32_t label = word_at(bytes + i * LABEL_BYTES);
        label += has_rears && label - SURROUND < EARS ? SIDE - SURROUND : 0;
        if (label - 1 < MASKED_LABELS)
            channels_of_mask(1u << (label - 1), 1, name);
        else if (label < COUNT_OF(labels) && labels[label])
            format_text(name, sizeof name, "%s", labels[label]);
        else if (label >> 16 == HOA)
            format_text(name, sizeof name, "ACN%u", label & 0xffff);
        known += name[0] != '\0';
        append_text(text, LAYOUT_TEXT_SIZE, "%s ", name);
    }
    if (known < count)
        format_text(text, LAYOUT_TEXT_SIZE, "%s",
                    word_at(bytes) == FIRST_AMBISONIC_LABEL ? "fuma" : "");
    return known == count || known == 0 || count <= EARS;
}

bool core_audio_layout(const uint8_t *bytes, size_t size, bool is_ffmpegs,
                       char text[LAYOUT_TEXT_SIZE])
{
    text[0] = '\0';
    if (size < HEADER_BYTES)
        return false;
    const uint32_t tag = word_at(bytes) >> 16, mask = word_at(bytes + 4),
                   count = word_at(bytes + 8);
    if (tag == BY_LABELS)
        return count <= (size - HEADER_BYTES) / LABEL_BYTES &&
               read_labels(bytes + HEADER_BYTES, count, text);
    if (tag == BY_MASK)
        return channels_of_mask(mask, (unsigned)__builtin_popcount(mask), text);
    const char *names = tag - FIRST_TAG < COUNT_OF(tags) ? tags[tag - FIRST_TAG] : NULL;
    /* ffmpeg writes this tag over samples in the order of WAV. */
    format_text(text, LAYOUT_TEXT_SIZE, "%s",
                tag == MPEG_7_1_C && is_ffmpegs ? "7.1"
                : names                         ? names
                                                : "");
    return names || tag == UNKNOWN || (word_at(bytes) & 0xffff) <= EARS;
}
