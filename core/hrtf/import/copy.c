/* The copy of a SOFA file that the command leaves for the hosts. It holds the set as it was
 * measured, so one copy serves every rate and setting.
 *
 * After the header come floats in the machine's own order: three for each direction, then each
 * direction's extra delay, then its left and right response.
 */
#include <dirent.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/files.h"
#include "hrtf/import/readers.h"

#define MAGIC "OTOHEAD"

enum { VERSION = 1, PARTS = 3 };

struct header {
    char magic[8];
    uint64_t checksum;
    uint32_t version, rate_hz, count, frames, notes, spare;
};

struct part {
    void *bytes;
    size_t size;
};

static struct part part_of(const struct measured *measured, int index)
{
    const struct part parts[PARTS] = {
        {measured->directions, measured->count * sizeof(struct vec3)},
        {measured->extra_itd_seconds, measured->count * sizeof(float)},
        {measured->responses.samples,
         measured->count * EARS * measured->responses.frames * sizeof(float)},
    };
    return parts[index];
}

uint64_t copy_checksum(const struct measured *measured)
{
    const uint32_t facts[] = {measured->responses.rate_hz, measured->notes};
    uint64_t sum = hash_bytes(HASH_START, facts, sizeof facts);
    for (int i = 0; i < PARTS; i++)
        sum = hash_bytes(sum, part_of(measured, i).bytes, part_of(measured, i).size);
    return sum;
}

int copy_path(const char *original, char path[PATH_MAX], otolith_error *error)
{
    char name[64];
    format_text(name, sizeof name, COPY_PREFIX "%016" PRIx64 ".bin", file_stamp(original));
    return user_path(FOLDER_CACHE, name, path, error);
}

void copy_share(const char *original, const char *same)
{
    char path[PATH_MAX], other[PATH_MAX];
    if (copy_path(original, path, NULL) == 0 && copy_path(same, other, NULL) == 0)
        (void)!link(path, other);
}

bool copy_write(int fd, const struct measured *measured)
{
    const struct header header = {MAGIC,
                                  copy_checksum(measured),
                                  VERSION,
                                  measured->responses.rate_hz,
                                  (uint32_t)measured->count,
                                  (uint32_t)measured->responses.frames,
                                  measured->notes};
    bool ok = write_all(fd, &header, sizeof header);
    for (int i = 0; ok && i < PARTS; i++)
        ok = write_all(fd, part_of(measured, i).bytes, part_of(measured, i).size);
    return ok;
}

static bool header_is_sane(const struct header *header, size_t size)
{
    const uint64_t floats = (uint64_t)header->count * (4 + (uint64_t)EARS * header->frames);
    return memcmp(header->magic, MAGIC, sizeof MAGIC) == 0 && header->version == VERSION &&
           header->rate_hz >= MEASURED_LOWEST_RATE && header->rate_hz <= MEASURED_HIGHEST_RATE &&
           header->count >= 2 && header->count <= HRTF_MOST_DIRECTIONS && header->frames > 0 &&
           header->frames <= HRTF_LIMIT_SECONDS * (header->rate_hz + 1) &&
           size == sizeof *header + floats * sizeof(float);
}

bool copy_decode(const void *bytes, size_t size, struct measured *measured)
{
    struct header header;
    if (size < sizeof header)
        return false;
    memcpy(&header, bytes, sizeof header);
    bool ok = header_is_sane(&header, size) &&
              measured_allocate(measured, header.count, header.frames, header.rate_hz, NULL) == 0;
    measured->notes = header.notes;
    const char *at = (const char *)bytes + sizeof header;
    for (int i = 0; ok && i < PARTS; at += part_of(measured, i++).size)
        memcpy(part_of(measured, i).bytes, at, part_of(measured, i).size);
    for (size_t m = 0; ok && m < measured->count; m++)
        ok = fabsf(vec3_length(measured->directions[m]) - 1) < 1e-3f &&
             isfinite(measured->extra_itd_seconds[m]);
    if (ok && copy_checksum(measured) == header.checksum)
        return true;
    measured_free(measured);
    *measured = (struct measured){0};
    return false;
}

bool copy_read(const char *original, struct measured *measured)
{
    char path[PATH_MAX];
    size_t size = 0;
    const int fd = copy_path(original, path, NULL) < 0
                       ? -1
                       : file_open(path, MEASURED_LIMIT_BYTES + (2 << 20), &size, NULL);
    if (fd < 0)
        return false;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
    close(fd);
    if (bytes == MAP_FAILED)
        return false;
    const bool ok = copy_decode(bytes, size, measured);
    munmap(bytes, size);
    return ok;
}

void cache_make_room(const char *cached_path, const char *prefix, unsigned most)
{
    char path[PATH_MAX], oldest[NAME_MAX + 1] = "";
    path_folder(cached_path, path);
    DIR *folder = opendir(path);
    if (!folder)
        return;
    unsigned count = 0;
    time_t oldest_time = 0;
    struct stat status;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        if (strncmp(entry->d_name, prefix, strlen(prefix)) != 0 ||
            fstatat(dirfd(folder), entry->d_name, &status, 0) != 0)
            continue;
        if (count++ == 0 || status.st_atime < oldest_time) {
            oldest_time = status.st_atime;
            format_text(oldest, sizeof oldest, "%s", entry->d_name);
        }
    }
    if (count >= most)
        unlinkat(dirfd(folder), oldest, 0);
    closedir(folder);
}
