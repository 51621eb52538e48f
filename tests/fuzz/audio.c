/* What the command parses of audio files, and of ffprobe's JSON. The first byte picks the parser.
 */
#include <fcntl.h>

#include "files/bitstream.h"
#include "files/ffmpeg.h"
#include "files/source.h"
#include "fuzz.h"

static void check_plan(unsigned count, const char *given, const char *own)
{
    struct channel_plan plan;
    otolith_error error = {0};
    if (channels_plan(&plan, count, given, own, &error) < 0) {
        if (!error.message[0])
            abort();
        return;
    }
    if (plan.layout.count < 1 || plan.layout.count > min_size(count, MOST_CHANNELS))
        abort();
    for (unsigned c = 0; c < plan.layout.count; c++)
        if (plan.from[c] >= count || (unsigned)plan.layout.channels[c] >= CHANNEL_KINDS)
            abort();
}

static void try_header(const uint8_t *data, size_t size, bool as_pipe)
{
    struct source source = {0};
    char layout[LAYOUT_TEXT_SIZE];
    bytes_adopt(&source.input, open(file_of(data, size), O_RDONLY));
    source.input.is_file = !as_pipe;
    marks_find(&source.marks, &source.input);
    if (source_open_plain(&source)) {
        source_layout(&source, layout);
        check_plan((unsigned)source.info.channels, "",
                   source.marks.pcm_layout[0] ? source.marks.pcm_layout : layout);
    }
    source_close(&source);
}

static void try_bitstream(const uint8_t *data, size_t size)
{
    const size_t count = size / 2;
    float *samples = calloc(max_size(count, 1), sizeof *samples);
    for (size_t i = 0; samples && i < count; i++)
        samples[i] = (float)(int16_t)(data[2 * i] | data[2 * i + 1] << 8) / 32768;
    const struct bitstream found = bitstream_find(samples, samples ? count : 0);
    if (found.name && found.at >= count)
        abort();
    free(samples);
}

static void try_text(char *text, unsigned number)
{
    struct film film;
    if (film_parse(&film, text, number % 3, NULL) == 0)
        check_plan(film.channels, "", film.layout);
    const char *before = "";
    for (char *line; (line = strsep(&text, "\n")); before = line)
        check_plan(number, line, before);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    const unsigned choice = data[0] % 4;
    if (choice < 2)
        try_header(data + 1, size - 1, choice == 1);
    if (choice == 2)
        try_bitstream(data + 1, size - 1);
    char *text = choice == 3 ? strndup((const char *)data + 1, size - 1) : NULL;
    if (text)
        try_text(text, data[0] / 4u);
    free(text);
    return 0;
}
