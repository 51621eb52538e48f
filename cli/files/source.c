#include "files/source.h"

#include <endian.h>
#include <poll.h>
#include <unistd.h>

#define ENDLESS_BYTES (UINT64_C(1) << 50)

enum { MOST_TRAILING_BYTES = 64 << 20, TRAILING_WAIT_MS = 250, UNUSED_BYTES = 4096 };
enum { W64_CHUNK_BYTES = 24, MOST_HEADER_STEPS = 1 << 14 };

static sf_count_t shown_length(void *source)
{
    return (sf_count_t)((struct source *)source)->length;
}

/* libsndfile asks this after each chunk. Only the file's end would stop its walk through a header
 * that is cut, or whose sizes lead backwards. */
static sf_count_t shown_position(void *context)
{
    struct source *source = context;
    const bool is_lost = !source->file && ++source->steps > MOST_HEADER_STEPS;
    return (sf_count_t)(is_lost ? source->length : source->position);
}

static sf_count_t shown_seek(sf_count_t offset, int whence, void *context)
{
    struct source *source = context;
    if (whence == SEEK_END && source->length == ENDLESS_BYTES)
        return -1;
    source->position = (uint64_t)offset + (whence == SEEK_END   ? source->length
                                           : whence == SEEK_CUR ? source->position
                                                                : 0);
    return shown_position(source);
}

static sf_count_t shown_read(void *bytes, sf_count_t size, void *context)
{
    struct source *source = context;
    const uint64_t at = source->start + source->position,
                   end = source->is_opening && !source->input.is_file
                             ? source->input.head_size
                             : source->start + source->length;
    const uint64_t left = at < end ? end - at : 0;
    const size_t got = bytes_read(&source->input, at, bytes,
                                  (size_t)(left < (uint64_t)size ? left : (uint64_t)size));
    source->position += got;
    return (sf_count_t)got;
}

static bool show(struct source *source, uint64_t start, uint64_t length)
{
    static SF_VIRTUAL_IO io = {shown_length, shown_seek, shown_read, NULL, shown_position};
    if (source->file)
        sf_close(source->file);
    source->file = NULL;
    source->start = start;
    source->length = length;
    source->position = source->steps = 0;
    return (source->file = sf_open_virtual(&io, SFM_READ, &source->info, source)) != NULL;
}

static unsigned frame_bytes(const SF_INFO *info)
{
    static const unsigned char sizes[] = {
        [SF_FORMAT_PCM_S8] = 1, [SF_FORMAT_PCM_16] = 2, [SF_FORMAT_PCM_24] = 3,
        [SF_FORMAT_PCM_32] = 4, [SF_FORMAT_PCM_U8] = 1, [SF_FORMAT_FLOAT] = 4,
        [SF_FORMAT_DOUBLE] = 8, [SF_FORMAT_ULAW] = 1,   [SF_FORMAT_ALAW] = 1};
    const unsigned subtype = (unsigned)info->format & SF_FORMAT_SUBMASK;
    return subtype < COUNT_OF(sizes) ? sizes[subtype] * (unsigned)info->channels : 0;
}

/* A program that writes to a pipe cannot go back to fill in a size. It leaves the greatest number
 * that fits in 31, 32 or 64 bits, or one a little below. */
static bool is_placeholder(uint64_t size)
{
    const uint64_t slack = 1 << 17, half = 1ull << 31;
    return size > ENDLESS_BYTES / 2 || (size > half - (1 << 24) - slack && size < half + slack) ||
           (size > 2 * half - slack && size < 2 * half);
}

/* libsndfile believes a header's length. Where that is wrong, it is shown the bare samples. */
static bool mend_length(struct source *source)
{
    const struct bytes *input = &source->input;
    const uint64_t start = source->position, frame = frame_bytes(&source->info);
    uint64_t stated = (uint64_t)source->info.frames * frame;
    if (bytes_starts(input, "riff") && start >= W64_CHUNK_BYTES && start <= input->head_size) {
        memcpy(&stated, input->head + start - sizeof stated, sizeof stated);
        stated = le64toh(stated) - W64_CHUNK_BYTES; /* It does not look at W64's. */
    }
    uint32_t whole;
    memcpy(&whole, input->head + 4, sizeof whole);
    whole = bytes_starts(input, "RIFF") ? le32toh(whole) : 0;
    const bool is_unfilled = stated == 0 && (whole + 8ull <= start || is_placeholder(whole));
    const bool is_endless = is_unfilled || (is_placeholder(stated) && whole + 8ull != input->size);
    /* Others write a file past 4 GiB, and let its sizes wrap round. */
    const uint64_t wrapped =
        input->size > start + stated ? (input->size - start - stated) >> 32 << 32 : 0;
    source->stated_frames = is_endless ? 0 : (stated + wrapped) / frame;
    if (!is_endless && !wrapped) {
        source->length = start + stated; /* It would read on into what follows. */
        return true;
    }
    const bool is_little = (__BYTE_ORDER == __LITTLE_ENDIAN) !=
                           sf_command(source->file, SFC_RAW_DATA_NEEDS_ENDSWAP, NULL, 0);
    source->info.format = SF_FORMAT_RAW | (is_little ? SF_ENDIAN_LITTLE : SF_ENDIAN_BIG) |
                          (source->info.format & SF_FORMAT_SUBMASK);
    return show(source, start, is_endless ? ENDLESS_BYTES : stated + wrapped);
}

/* Told of no end, libsndfile gives the length that the header states. It knows BW64 as RF64. */
bool source_open_plain(struct source *source)
{
    struct bytes *input = &source->input;
    if (bytes_starts(input, "BW64"))
        memcpy(input->head, "RF64", 4); /* NOLINT(bugprone-not-null-terminated-result) */
    source->info = (SF_INFO){0};
    source->is_opening = true;
    const bool is_open = bytes_starts(input, PLAIN_MARKS) && show(source, 0, ENDLESS_BYTES) &&
                         frame_bytes(&source->info) && mend_length(source);
    source->is_opening = false;
    if (!is_open && source->file)
        sf_close(source->file);
    source->file = is_open ? source->file : NULL;
    return is_open;
}

/* libsndfile must know that an Ogg stream is in a pipe, and must not know it of MP3. */
int source_open(struct source *source, otolith_error *error)
{
    struct bytes *input = &source->input;
    source->info = (SF_INFO){0};
    if (input->is_file || !bytes_starts(input, "OggS"))
        show(source, 0, input->is_file ? input->size : ENDLESS_BYTES);
    else
        source->file = sf_open_fd(bytes_descriptor(input, true), SFM_READ, &source->info, SF_TRUE);
    if (!source->file)
        return FAIL(error, -ENOTSUP, "%s", sf_strerror(NULL));
    if ((source->info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_FLAC &&
        source->info.frames < SF_COUNT_MAX / 2)
        source->stated_frames = (uint64_t)source->info.frames;
    return 0;
}

void source_close(struct source *source)
{
    if (source->file)
        sf_close(source->file);
    bytes_close(&source->input);
}

bool source_is_spent(const struct source *source)
{
    return (frame_bytes(&source->info) &&
            (source->info.format & SF_FORMAT_TYPEMASK) != SF_FORMAT_FLAC) ||
           source->position + UNUSED_BYTES >= source->input.size;
}

/* A writer that keeps its pipe open is not waited for. */
int source_check_trailer(struct source *source, otolith_error *error)
{
    struct bytes *input = &source->input;
    uint8_t bytes[1 << 16];
    if (input->is_file || !bytes_starts(input, "RIFF RF64"))
        return 0;
    for (size_t total = 0; poll(&(struct pollfd){input->fd, POLLIN, 0}, 1, TRAILING_WAIT_MS) > 0;) {
        const ssize_t got = read(input->fd, bytes, sizeof bytes);
        if (got <= 0)
            break;
        if (memmem(bytes, (size_t)got, ADM_MARK, strlen(ADM_MARK)))
            source->marks.unplaceable = ADM_REASON;
        if ((total += (size_t)got) > MOST_TRAILING_BYTES && !source->marks.unplaceable)
            return FAIL(error, -EINVAL,
                        "goes on past the length in its header; name the file in place of a pipe");
    }
    return 0;
}

void source_layout(const struct source *source, char text[LAYOUT_TEXT_SIZE])
{
    static const char *const vorbis[] = {[3] = "FL,FC,FR",
                                         [5] = "FL,FC,FR,RL,RR",
                                         [6] = "FL,FC,FR,RL,RR,LFE",
                                         [7] = "FL,FC,FR,SL,SR,RC,LFE",
                                         [8] = "FL,FC,FR,SL,SR,RL,RR,LFE"};
    const struct marks *marks = &source->marks;
    const unsigned count = (unsigned)source->info.channels;
    const char *order = bytes_starts(&source->input, "OggS") && count < COUNT_OF(vorbis)
                            ? vorbis[count]
                        : count == 3 && bytes_starts(&source->input, "fLaC FORM") ? "3.0"
                                                                                  : NULL;
    if (!channels_of_mask(marks->mask, count, text))
        format_text(text, LAYOUT_TEXT_SIZE, "%s", order ? order : "");
}
