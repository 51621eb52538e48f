/* The formats are WAV with RF64 and BW64 (EBU Tech 3306, ITU-R BS.2088), FLAC (RFC 9639), Ogg Opus
 * (RFC 7845 and 8486), and CAF as AmbiX uses it. */
#include "files/marks.h"

#include <endian.h>

struct span {
    const uint8_t *bytes;
    size_t size;
};

/* What follows a mark, which is a string literal. It is empty if the mark is not there. */
#define AFTER(span, mark) after(span, mark, sizeof(mark) - 1)
#define HOLDS(span, mark) (AFTER(span, mark).bytes != NULL)

static struct span after(struct span span, const char *mark, size_t size)
{
    const uint8_t *at = span.size ? memmem(span.bytes, span.size, mark, size) : NULL;
    return at ? (struct span){at + size, span.size - (size_t)(at - span.bytes) - size}
              : (struct span){0};
}

static struct span before(struct span whole, struct span rest)
{
    return (struct span){whole.bytes, whole.size - rest.size};
}

static void name_layout(struct marks *marks, const char *name)
{
    format_text(marks->layout, sizeof marks->layout, "%s", name);
}

/* Zoom's ambisonic recorders name their tracks in the broadcast chunk. */
static void mark_wav(struct marks *marks, struct span head, struct span tail)
{
    enum { EXTENSIBLE = 0xfe };
    const size_t tag_at = head.bytes[0] == 'r' ? 20 : 4, mask_at = tag_at + 20; /* W64 or WAV */
    const struct span header = before(head, AFTER(head, "data")), format = AFTER(head, "fmt ");
    if (format.size >= mask_at + 4 && format.bytes[tag_at] == EXTENSIBLE) {
        memcpy(&marks->mask, format.bytes + mask_at, sizeof marks->mask);
        marks->mask = le32toh(marks->mask);
    }
    const struct span names = AFTER(header, "bext");
    if (HOLDS(header, "\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca") ||
        (HOLDS(names, "TRK1=W") && HOLDS(names, "TRK2=X") && HOLDS(names, "TRK3=Y")))
        name_layout(marks, "fuma");
    if (HOLDS(names, "TRK1=W") && HOLDS(names, "TRK2=Y") && HOLDS(names, "TRK3=Z"))
        name_layout(marks, "ambix");
    if (HOLDS(names, "TRK1=FLU"))
        marks->unplaceable = "is ambisonic A-format, straight from a microphone's capsules; "
                             "convert it to AmbiX with the microphone's own software";
    if (HOLDS(header, "chna") || HOLDS(head, ADM_MARK) || HOLDS(tail, ADM_MARK))
        marks->unplaceable = ADM_REASON;
}

static void mark_opus(struct marks *marks, struct span head)
{
    enum { CHANNELS = 1, FAMILY = 10 };
    const struct span packet = AFTER(head, "OpusHead");
    const unsigned family = packet.size > FAMILY ? packet.bytes[FAMILY] : 0;
    if (family == 2)
        name_layout(marks, "ambix");
    else if (family == 3)
        marks->unreadable = "is Opus ambisonics of mapping family 3, whose channels are mixed by "
                            "a matrix; only family 2 can be read";
    else if (family > 3 && packet.bytes[CHANNELS] > 2)
        marks->unplaceable = "is Opus whose channels have no places (mapping family 255)";
}

static void mark_flac(struct marks *marks, struct span head)
{
    const struct span value = HOLDS(head, "_CHANNEL_MASK=") ? AFTER(head, "_CHANNEL_MASK=")
                                                            : AFTER(head, "_channel_mask=");
    char digits[16];
    format_text(digits, sizeof digits, "%.*s", (int)min_size(value.size, 10),
                value.size ? (const char *)value.bytes : "");
    marks->mask = (uint32_t)strtoul(digits, NULL, 16);
}

/* ffmpeg signs a CAF file. Up to 7.1 it puts an AIFF file's layout before its count of channels;
 * later ones leave no trace. AmbiX's own files are CAF with no layout. With four channels, so is
 * quad. */
static void mark_core_audio(struct marks *marks, const struct bytes *input, struct span head,
                            struct span tail)
{
    enum { CAF_CHANNELS = 47 };
    const bool is_caf = bytes_starts(input, "caff"), is_aiff = bytes_starts(input, "FORM");
    const char *mark = is_aiff ? "CHAN\0\0" : "chan\0\0\0\0\0\0";
    const size_t size = is_caf ? 10 : is_aiff ? 6 : 8, skipped = is_caf || is_aiff ? 2 : 0;
    const struct span rest =
        after(head, mark, size).size ? after(head, mark, size) : after(tail, mark, size);
    const bool is_ffmpegs = is_aiff ? HOLDS(before(head, AFTER(head, "COMM")), "CHAN")
                                    : HOLDS(head, "Lavf") || HOLDS(tail, "Lavf");
    const unsigned channels = head.size > CAF_CHANNELS ? head.bytes[CAF_CHANNELS] : 0;
    if (is_caf && !rest.size && channels > 4 && fmod(sqrt(channels), 1) == 0)
        name_layout(marks, "ambix");
    if (rest.size > skipped && (is_caf || is_aiff || !is_ffmpegs) &&
        !core_audio_layout(rest.bytes + skipped, rest.size - skipped, is_ffmpegs,
                           marks->pcm_layout) &&
        (is_caf || is_aiff))
        marks->unplaceable = "has a Core Audio layout that Otolith does not know";
    if (!is_ffmpegs && HOLDS(head, "CHAN\0\0\0\x0c\0\x80\0\x08\0\0\0\0\0\0\0\0SSND"))
        marks->doubt = "its layout puts the sides before the rears; if ffmpeg wrote it, that is "
                       "untrue, and it needs --layout FL,FR,FC,LFE,RL,RR,SL,SR";
    if (is_caf && (HOLDS(head, "\x1a\xd3\x18\xc3\0\xe5\x55\x76\xbe\x2d\x0d\xca\x24\x60\xbc\x89") ||
                   HOLDS(head, "IEM.AT/AMBIX/XML")))
        marks->unplaceable = "is extended AmbiX, whose channels are mixed by a matrix; "
                             "convert it to basic AmbiX";
}

void marks_find(struct marks *marks, struct bytes *input)
{
    const struct span head = {input->head, input->head_size};
    uint8_t *end = input->size > head.size ? malloc(MARKED_BYTES) : NULL;
    const struct span tail = {
        end, end ? bytes_read(input, input->size - min_size(input->size, MARKED_BYTES), end,
                              MARKED_BYTES)
                 : 0};
    *marks = (struct marks){0};
    if (bytes_starts(input, "RIFF RF64 BW64 riff"))
        mark_wav(marks, head, tail);
    else if (bytes_starts(input, "OggS"))
        mark_opus(marks, head);
    else if (bytes_starts(input, "fLaC ID3\3 ID3\4"))
        mark_flac(marks, head);
    else
        mark_core_audio(marks, input, head, tail);
    free(end);
}
