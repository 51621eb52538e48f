#include "hrtf/set.h"

#include <dlfcn.h>
#include <mysofa.h>
#include <sys/mman.h>

#include "base/files.h"

#define MAGIC "OTOHRTF"
#define LARGEST_TAP 64.0f

_Static_assert(sizeof(struct hrtf_header) == 64 && sizeof(struct hrtf_triangle) == 64,
               "the parts of the block stay aligned");

static size_t filter_count(const struct hrtf_header *header)
{
    return (size_t)header->vertices * EARS * header->taps;
}

static size_t bank_count(const struct hrtf_header *header)
{
    return (size_t)header->bank_frames * BANK_SPEAKERS * EARS;
}

static size_t block_size(const struct hrtf_header *header)
{
    const size_t floats = filter_count(header) + header->vertices + bank_count(header);
    return round_up(sizeof *header + header->triangles * sizeof(struct hrtf_triangle) +
                        floats * sizeof(float),
                    8);
}

static void lay_out(struct hrtf_set *set, void *block)
{
    struct hrtf_header *header = block;
    *set = (struct hrtf_set){.header = header, .size = block_size(header)};
    set->filters = (float *)(header + 1);
    set->triangles = (struct hrtf_triangle *)(set->filters + filter_count(header));
    set->itd_frames = (float *)(set->triangles + header->triangles);
    set->bank = set->itd_frames + header->vertices;
}

int hrtf_allocate(struct hrtf_set *set, const struct hrtf_header *header, otolith_error *error)
{
    struct hrtf_header *block = alloc_aligned(1, block_size(header));
    if (!block)
        return FAIL_NO_MEMORY(error);
    *block = *header;
    lay_out(set, block);
    return 0;
}

void hrtf_free(struct hrtf_set *set)
{
    if (set->mapped)
        munmap(set->header, set->size);
    else
        free(set->header);
    memset(set, 0, sizeof *set);
}

/* A word at a time, because it is checked each time that a PCM opens. */
static uint64_t checksum(const struct hrtf_set *set)
{
    const char *bytes = (const char *)set->header;
    uint64_t sum = HASH_START, word;
    for (size_t at = offsetof(struct hrtf_header, key); at < set->size; at += sizeof word) {
        memcpy(&word, bytes + at, sizeof word);
        sum = (sum ^ word) * 0x9e3779b97f4a7c15u;
        sum ^= sum >> 32;
    }
    return sum;
}

void hrtf_seal(struct hrtf_set *set, uint64_t key)
{
    memcpy(set->header->magic, MAGIC, sizeof MAGIC);
    set->header->version = HRTF_FORMAT_VERSION;
    set->header->key = key;
    set->header->checksum = checksum(set);
}

static bool all_within(const float *values, size_t count, float limit)
{
    bool within = true;
    for (size_t i = 0; i < count; i++)
        within &= fabsf(values[i]) <= limit;
    return within;
}

static bool header_is_sane(const struct hrtf_header *header)
{
    return memcmp(header->magic, MAGIC, sizeof MAGIC) == 0 &&
           header->version == HRTF_FORMAT_VERSION && header->rate_hz >= OTOLITH_MIN_RATE &&
           header->rate_hz <= HIGHEST_RATE && header->taps == hrtf_taps_at(header->rate_hz) &&
           header->vertices <= 2 * HRTF_MOST_DIRECTIONS && header->triangles > 0 &&
           header->triangles <= 2 * header->vertices && header->bank_role <= BANK_EVERYTHING &&
           (header->bank_role == BANK_NONE) == (header->bank_frames == 0) &&
           header->bank_frames <= (HRTF_LIMIT_SECONDS + 1) * header->rate_hz;
}

static bool mesh_is_sane(const struct hrtf_set *set)
{
    const struct hrtf_header *header = set->header;
    for (size_t t = 0; t < header->triangles; t++) {
        const struct hrtf_triangle *triangle = &set->triangles[t];
        for (int i = 0; i < 3; i++)
            if (triangle->vertex[i] >= header->vertices ||
                triangle->neighbour[i] >= header->triangles ||
                !(vec3_length(triangle->dual[i]) <= 1e12f))
                return false;
    }
    return true;
}

bool hrtf_adopt(struct hrtf_set *set, void *block, size_t size)
{
    const struct hrtf_header *header = block;
    if (size < sizeof *header || !header_is_sane(header) || block_size(header) != size)
        return false;
    struct hrtf_set trial;
    lay_out(&trial, block);
    if (checksum(&trial) != header->checksum || !mesh_is_sane(&trial) ||
        !all_within(trial.filters, filter_count(header), LARGEST_TAP) ||
        !all_within(trial.bank, bank_count(header), LARGEST_TAP) ||
        !all_within(trial.itd_frames, header->vertices,
                    (float)(LARGEST_ITD_SECONDS * header->rate_hz)))
        return false;
    *set = trial;
    return true;
}

static struct vec3 weights_in(const struct hrtf_triangle *triangle, struct vec3 direction)
{
    return (struct vec3){vec3_dot(triangle->dual[0], direction),
                         vec3_dot(triangle->dual[1], direction),
                         vec3_dot(triangle->dual[2], direction)};
}

/* Walks to the triangle that holds a direction, and returns its weights there. */
static struct vec3 walk(const struct hrtf_set *set, struct vec3 direction, uint32_t *triangle)
{
    for (uint32_t steps = 0;; steps++) {
        const struct hrtf_triangle *here = &set->triangles[*triangle];
        const struct vec3 w = weights_in(here, direction);
        if (w.x >= 0 && w.y >= 0 && w.z >= 0)
            return w;
        const int least = w.x <= w.y && w.x <= w.z ? 0 : w.y <= w.z ? 1 : 2;
        if (fminf(w.x, fminf(w.y, w.z)) >= -1e-5f || steps == set->header->triangles)
            return (struct vec3){fmaxf(w.x, 0), fmaxf(w.y, 0), fmaxf(w.z, 0)};
        *triangle = here->neighbour[least];
    }
}

float hrtf_lookup(const struct hrtf_set *set, struct vec3 direction, float gain, uint32_t *triangle,
                  float *filters)
{
    const struct vec3 w = walk(set, direction, triangle);
    const struct vec3 shares = vec3_scale(w, 1 / (w.x + w.y + w.z + 1e-12f));
    const uint32_t *vertex = set->triangles[*triangle].vertex;
    const size_t floats = (size_t)EARS * set->header->taps;
    const float *const rows[3] = {set->filters + vertex[0] * floats,
                                  set->filters + vertex[1] * floats,
                                  set->filters + vertex[2] * floats};
    const float itd_frames = shares.x * set->itd_frames[vertex[0]] +
                             shares.y * set->itd_frames[vertex[1]] +
                             shares.z * set->itd_frames[vertex[2]];
    dsp->blend(filters, rows, (const float[]){shares.x * gain, shares.y * gain, shares.z * gain},
               floats);
    return itd_frames;
}

const char *hrtf_default_file(void)
{
    const char *given = getenv("OTOLITH_DEFAULT_HRTF");
    return given && given[0] ? given : NULL;
}

const char *hrtf_kemar_path(char *path, size_t size)
{
    const char *folders = getenv("XDG_DATA_DIRS");
    char list[2 * PATH_MAX], beside[PATH_MAX], *rest;
    Dl_info library; /* A bundle has the set beside its own libmysofa. */
    path_folder(dladdr((void *)mysofa_load, &library) ? library.dli_fname : "/", beside);
    format_text(list, sizeof list, "%s:/usr/share:/usr/local/share:%s", beside,
                folders ? folders : "");
    for (char *folder = strtok_r(list, ":", &rest); folder; folder = strtok_r(NULL, ":", &rest))
        if (format_text(path, size, "%s/libmysofa/default.sofa", folder) && file_stamp(path))
            return path;
    return NULL;
}
