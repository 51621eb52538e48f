/* Opens an export, which may have come from anyone. Every entry becomes a new, plain file. */
#include <fcntl.h>
#include <unistd.h>
#include <zip.h>

#include "backup/backup.h"

static int open_export(zip_t **zip, const char *archive, otolith_error *error)
{
    size_t size;
    const int fd = file_open(archive, SIZE_MAX, &size, error);
    if (fd < 0)
        return fd;
    if (!(*zip = zip_fdopen(fd, 0, NULL)))
        close(fd);
    if (*zip && zip_name_locate(*zip, MANIFEST, 0) >= 0)
        return 0;
    if (*zip)
        zip_discard(*zip);
    return FAIL(error, -EINVAL, "%s: is not one of Otolith's exports, or is cut short", archive);
}

bool is_export(const char *archive)
{
    zip_t *zip;
    const bool is = open_export(&zip, archive, NULL) == 0;
    if (is)
        zip_discard(zip);
    return is;
}

static bool is_legal(const char *name)
{
    char tidy[PATH_MAX];
    if (!format_text(tidy, sizeof tidy, "/%s", name))
        return false;
    path_tidy(tidy);
    return tidy[0] && strcmp(tidy + 1, name) == 0 &&
           (is_member(name) || strncmp(name, FILES_FOLDER, strlen(FILES_FOLDER)) == 0);
}

/* It reads to the end, where the checksum is compared, but no further than the stated size. */
static int copy_out(zip_file_t *in, uint64_t size, int fd, const char *path, otolith_error *error)
{
    static char block[1 << 16];
    zip_int64_t got;
    for (; (got = zip_fread(in, block, sizeof block)) > 0 && (uint64_t)got <= size;
         size -= (uint64_t)got)
        if (!write_all(fd, block, (size_t)got))
            return fail_errno(error, path);
    if (got != 0 || size != 0)
        return FAIL(error, -EINVAL, "it is damaged: %s",
                    got < 0 ? zip_file_strerror(in) : "an entry is not of its stated size");
    return fsync(fd) == 0 ? 0 : fail_errno(error, path);
}

static int unpack_entry(zip_t *zip, const zip_stat_t *entry, const char *folder,
                        otolith_error *error)
{
    char path[PATH_MAX];
    if (!format_text(path, sizeof path, "%s/%s", folder, entry->name))
        return FAIL(error, -ENAMETOOLONG, "the name of an entry is too long");
    if (make_parents(path, error) < 0)
        return error->code;
    zip_file_t *in = zip_fopen_index(zip, entry->index, 0);
    if (!in)
        return FAIL(error, -EINVAL, "%s: %s", entry->name, zip_strerror(zip));
    const int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    const int result =
        fd < 0 ? fail_errno(error, entry->name) : copy_out(in, entry->size, fd, path, error);
    if (fd >= 0)
        close(fd);
    zip_fclose(in);
    return result;
}

/* With no folder, it only checks. The entries that other tools add for folders are passed over. */
static int visit_entries(zip_t *zip, const char *folder, otolith_error *error)
{
    const zip_int64_t count = zip_get_num_entries(zip, 0);
    uint64_t room = (uint64_t)EXPORT_MOST_GIB << 30;
    int result = 0;
    for (zip_int64_t i = 0; result == 0 && i < count; i++) {
        zip_stat_t entry;
        if (zip_stat_index(zip, (zip_uint64_t)i, ZIP_FL_ENC_RAW, &entry) < 0)
            return FAIL(error, -EINVAL, "it is damaged: %s", zip_strerror(zip));
        if (count > EXPORT_MOST_ENTRIES || entry.size > room)
            return FAIL(error, -EFBIG, "it holds more than the limit of %d files and %d GiB",
                        EXPORT_MOST_ENTRIES, EXPORT_MOST_GIB);
        room -= entry.size;
        const char *slash = strrchr(entry.name, '/');
        if (strcmp(entry.name, MANIFEST) == 0 || (slash && !slash[1]))
            continue;
        if (!is_legal(entry.name))
            return FAIL(error, -EINVAL, "it holds '%.200s', which no export does", entry.name);
        result = folder ? unpack_entry(zip, &entry, folder, error) : 0;
    }
    return result;
}

int check_manifest(const char *folder, const char *shown, otolith_error *error)
{
    char path[PATH_MAX];
    struct text text;
    struct ini_line line;
    bool has_version = false;
    format_text(path, sizeof path, "%s/" MANIFEST, folder);
    int result = 0;
    if (text_open(&text, path, NULL) == 0) {
        for (char *next; result == 0 && (next = text_next_line(&text));) {
            if (ini_split(next, &line, NULL) < 0 || !line.key || strcmp(line.key, "version") != 0)
                continue;
            result = ini_preamble(&line, EXPORT_VERSION, error);
            has_version = true;
        }
        text_close(&text);
    }
    if (!has_version)
        result = FAIL(error, -EINVAL, "holds no settings that Otolith has exported or kept");
    if (result < 0)
        error_prefix(error, "%s", shown);
    return result;
}

/* The version comes first, since a newer export may hold what we do not know. */
int unpack(const char *archive, const char *folder, otolith_error *error)
{
    zip_t *zip;
    zip_stat_t manifest;
    int result = open_export(&zip, archive, error);
    if (result < 0)
        return result;
    if (zip_stat(zip, MANIFEST, 0, &manifest) < 0 || manifest.size > TEXT_LIMIT_LINE)
        result = FAIL(error, -EINVAL, "it is damaged");
    if (result == 0)
        result = unpack_entry(zip, &manifest, folder, error);
    const bool is_refused = result == 0 && (result = check_manifest(folder, archive, error)) < 0;
    if (result == 0 && (result = visit_entries(zip, NULL, error)) == 0)
        result = visit_entries(zip, folder, error);
    if (result < 0 && !is_refused)
        error_prefix(error, "%s", archive);
    zip_discard(zip);
    return result;
}
