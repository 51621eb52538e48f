#include "ambience/model.h"

#include "base/files.h"

#define MAGIC "OTOLAMB"
#define HIGHEST_HZ 24000.0
#define LOUDEST_DB 6.0

/* The header is the magic and then these, as little-endian 32-bit numbers. */
enum { VERSION, RATE, WINDOW, HOP, BANDS, FRAMES, CHECKSUM, FIELDS };
enum { HEADER_BYTES = sizeof MAGIC + (size_t)4 * FIELDS };

uint8_t model_level(double power)
{
    return power > 0 ? (uint8_t)clamp(rint(255 + 2 * (10 * log10(power) - LOUDEST_DB)), 0, 255) : 0;
}

double model_power(uint8_t level)
{
    return level ? pow(10, (LOUDEST_DB + (level - 255) / 2.0) / 10) : 0;
}

/* Glasberg and Moore's ERB number is proportional to log(1 + 0.00437 f). */
double model_edge_hz(const struct model *model, unsigned band)
{
    const double top = log1p(0.00437 * fmin(model->rate_hz / 2.0, HIGHEST_HZ));
    return expm1(top * band / MODEL_BANDS) / 0.00437;
}

void model_free(struct model *model)
{
    free(model->levels);
    *model = (struct model){0};
}

static uint32_t field(const uint8_t *bytes, int index)
{
    const uint8_t *at = bytes + sizeof MAGIC + (size_t)4 * index;
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static void put_field(uint8_t *bytes, int index, uint32_t value)
{
    for (int i = 0; i < 4; i++)
        bytes[sizeof MAGIC + (size_t)4 * index + i] = (uint8_t)(value >> 8 * i);
}

static uint32_t checksum(const uint8_t *bytes, size_t size)
{
    const uint64_t header = hash_bytes(HASH_START, bytes, HEADER_BYTES - 4);
    return (uint32_t)hash_bytes(header, bytes + HEADER_BYTES, size - HEADER_BYTES);
}

int model_parse(struct model *model, const uint8_t *bytes, size_t size, otolith_error *error)
{
    if (size == 0 || memcmp(bytes, MAGIC, min_size(size, sizeof MAGIC)) != 0)
        return FAIL(error, -EINVAL,
                    "is not an ambience model; make one with 'otolith ambience analyse'");
    if (size >= sizeof MAGIC + 4 && field(bytes, VERSION) > MODEL_VERSION)
        return FAIL(
            error, -ENOTSUP,
            "is a model of format version %u, from a newer Otolith; this one reads up to %d",
            field(bytes, VERSION), MODEL_VERSION);
    if (size < HEADER_BYTES)
        return FAIL(error, -EINVAL, "is truncated within its header");

    struct model read = {field(bytes, RATE), field(bytes, WINDOW), field(bytes, HOP),
                         field(bytes, FRAMES), NULL};
    if (field(bytes, BANDS) != MODEL_BANDS || read.rate_hz < 1000 || read.rate_hz > 768000 ||
        read.hop_frames < MODEL_SHORTEST_HOP || read.hop_frames > MODEL_LONGEST_WINDOW ||
        read.frames == 0 || read.frames > MODEL_MOST_FRAMES)
        return FAIL(error, -EINVAL, "is damaged: its header is out of range");
    const size_t whole = HEADER_BYTES + read.frames * MODEL_BANDS;
    if (size < whole)
        return FAIL(error, -EINVAL, "is truncated, with %zu of its %zu bytes", size, whole);
    if (size > whole || checksum(bytes, size) != field(bytes, CHECKSUM))
        return FAIL(error, -EINVAL, "is damaged: its checksum is wrong");
    if (!(read.levels = malloc(size - HEADER_BYTES)))
        return FAIL_NO_MEMORY(error);
    memcpy(read.levels, bytes + HEADER_BYTES, size - HEADER_BYTES);
    *model = read;
    return 0;
}

int model_load(struct model *model, const char *name, otolith_error *error)
{
    int result = model_from_preset(model, name);
    if (result != -ENOENT)
        return result < 0 ? FAIL_NO_MEMORY(error) : 0;

    char *bytes = NULL;
    size_t size = 0;
    result = file_read(name, HEADER_BYTES + (size_t)MODEL_MOST_FRAMES * MODEL_BANDS, &bytes, &size,
                       error);
    if (result == -ENOENT)
        return FAIL(error, result, "%s: is neither a file nor a preset (rain, wind, sea, whoosh)",
                    name);
    if (result == 0 && (result = model_parse(model, (const uint8_t *)bytes, size, error)) < 0)
        error_prefix(error, "%s", name);
    free(bytes);
    return result;
}

int model_save(const struct model *model, const char *path, otolith_error *error)
{
    const size_t size = HEADER_BYTES + model->frames * MODEL_BANDS;
    const uint32_t fields[] = {MODEL_VERSION,     model->rate_hz, model->window_frames,
                               model->hop_frames, MODEL_BANDS,    (uint32_t)model->frames};
    uint8_t *bytes = malloc(size);
    if (!bytes)
        return FAIL_NO_MEMORY(error);
    memcpy(bytes, MAGIC, sizeof MAGIC);
    for (int i = 0; i < CHECKSUM; i++)
        put_field(bytes, i, fields[i]);
    memcpy(bytes + HEADER_BYTES, model->levels, size - HEADER_BYTES);
    put_field(bytes, CHECKSUM, checksum(bytes, size));
    const int result = file_replace(path, bytes, size, error);
    free(bytes);
    return result;
}
