/* Loads a set from the cache, or prepares it and leaves it there. The cache is only ever a short
 * cut: whatever goes wrong with it, the set is prepared in memory. */
#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/files.h"
#include "hrtf/prepare.h"
#include "hrtf/spectra.h"

enum { MOST_CACHED_FILES = 32, LIMIT_BYTES = 1 << 30 };

static bool map_cached(struct hrtf_set *set, const char *path, uint64_t key, unsigned rate_hz)
{
    size_t size = 0;
    const int fd = file_open(path, LIMIT_BYTES, &size, NULL);
    if (fd < 0)
        return false;
    void *block = mmap(NULL, size, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0);
    close(fd);
    if (block == MAP_FAILED)
        return false;

    struct hrtf_set cached;
    if (!hrtf_adopt(&cached, block, size) || cached.header->key != key ||
        cached.header->rate_hz != rate_hz) {
        munmap(block, size);
        return false;
    }
    mlock(block, size); /* If allowed, so that the audio thread never waits for the disk. */
    cached.mapped = true;
    *set = cached;
    return true;
}

static void store(struct hrtf_set *set, const char *path)
{
    struct hrtf_set shared;
    cache_make_room(path, "hrtf-", MOST_CACHED_FILES);
    if (file_store(path, set->header, set->size, NULL) == 0 &&
        map_cached(&shared, path, set->header->key, set->header->rate_hz)) {
        hrtf_free(set);
        *set = shared;
    }
}

static uint64_t key_of(const char *path, const struct hrtf_options *options, unsigned rate_hz)
{
    const uint64_t facts[] = {path ? file_stamp(path) : average_head_stamp(), rate_hz,
                              options->equalise, HRTF_FORMAT_VERSION};
    const double shape[] = {options->neutral, options->ear_size,
                            isnan(options->head_size_m) ? 0 : options->head_size_m};
    uint64_t key = hash_bytes(hash_bytes(HASH_START, facts, sizeof facts), shape, sizeof shape);
    if (path)
        key = hash_bytes(key, path, strlen(path));
    return hash_bytes(key, OTOLITH_VERSION, sizeof OTOLITH_VERSION);
}

/* `path` is NULL for the built-in head. */
static int load(struct hrtf_set *set, const char *path, const struct hrtf_options *options,
                unsigned rate_hz, otolith_error *error)
{
    const uint64_t key = key_of(path, options, rate_hz);
    char name[64], cached[PATH_MAX];
    format_text(name, sizeof name, "hrtf-%016" PRIx64 ".bin", key);
    const bool has_cache = user_path(FOLDER_CACHE, name, cached, NULL) == 0;
    if (has_cache && map_cached(set, cached, key, rate_hz))
        return 0;

    const int result = hrtf_build(set, path, options, rate_hz, error);
    if (result < 0)
        return result;
    hrtf_seal(set, key);
    if (!hrtf_adopt(set, set->header, set->size)) {
        hrtf_free(set);
        return FAIL(error, -EINVAL, "%s: its responses are too uneven to be a head's",
                    path ? path : "the built-in head");
    }
    if (has_cache)
        store(set, cached);
    return 0;
}

/* A file counts as read even if the cache has its set, so the thread's watcher must hear of it. */
static int note_reading(const char *path, otolith_error *error)
{
    size_t size;
    const int fd = file_open(path, SIZE_MAX, &size, error);
    if (fd < 0)
        return fd;
    close(fd);
    return 0;
}

int hrtf_load(struct hrtf_set *set, const struct hrtf_options *options, unsigned rate_hz,
              otolith_error *error)
{
    char kemar[PATH_MAX];
    const char *path = options->head == HEAD_FILE    ? options->path
                       : options->head == HEAD_KEMAR ? hrtf_kemar_path(kemar, sizeof kemar)
                                                     : hrtf_default_file();
    if (!path && options->head == HEAD_KEMAR)
        return FAIL(
            error, -ENOENT,
            "the KEMAR set is not installed; it comes with libmysofa, or on Fedora with mysofa");
    int result = path ? note_reading(path, error) : 0;
    if (result == 0)
        result = load(set, path, options, rate_hz, error);
    if (result == 0 && path)
        measured_warning(set->header->notes, path, &set->warning);
    return result;
}
