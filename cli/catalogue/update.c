/* Getting the catalogue, and keeping the last good copy. */
#include <sys/mman.h>
#include <unistd.h>

#include "catalogue/catalogue.h"
#include "common/cli.h"
#include "common/locations.h"
#include "common/program.h"

#define OPRA_ADDRESS "https://opra.roonlabs.net/database_v1.jsonl"
#define COPY_NAME "catalogue.bin"
#define LIMIT_SECONDS "180"

/* Returns the descriptor of what came. */
static int download(const char *address, otolith_error *error)
{
    char helper[PATH_MAX], limit[NUMBER_SIZE], cause[512] = "";
    const char *const words[] = {resource_path(RESOURCE_FETCH_HELPER, helper), address,
                                 number_format(CATALOGUE_LIMIT_BYTES, limit), LIMIT_SECONDS, NULL};
    const int fds[3] = {STDERR_FILENO, memfd_create("catalogue", MFD_CLOEXEC),
                        memfd_create("cause", MFD_CLOEXEC)};
    complain("getting the catalogue of headphones from %s", address);
    const pid_t process = fds[1] < 0 || fds[2] < 0 ? -errno : program_start(words, fds, false);
    int result = process < 0 ? FAIL(error, process, "%s: %s", helper, strerror(-process)) : fds[1];
    if (process >= 0 && program_wait(process) != 0)
        result = FAIL(error, -ENETUNREACH, "%s",
                      pread(fds[2], cause, sizeof cause - 1, 0) > 0 ? cause : "it was interrupted");
    close(fds[2]);
    if (result < 0)
        close(fds[1]);
    return result;
}

static int read_source(const char *source, char **copy, size_t *size, otolith_error *error)
{
    const bool is_address = strstr(source, "://");
    const int fd = is_address ? download(source, error)
                              : file_open(source, CATALOGUE_LIMIT_BYTES, size, error);
    FILE *in = fd < 0 ? NULL : fdopen(fd, "r");
    const int result = in       ? catalogue_convert(in, copy, size, error)
                       : fd < 0 ? fd
                                : fail_errno(error, "cannot be read");
    if (in)
        fclose(in);
    if (result < 0 && (is_address || fd >= 0))
        error_prefix(error, "%s", source);
    return result;
}

int catalogue_update(struct catalogue *catalogue, otolith_error *error)
{
    const char *named = getenv("OTOLITH_CATALOGUE");
    char path[PATH_MAX], *copy = NULL;
    size_t size = 0;
    *catalogue = (struct catalogue){0};
    int result = user_path(FOLDER_CACHE, COPY_NAME, path, error);
    if (result < 0)
        return result;
    result = read_source(named && named[0] ? named : OPRA_ADDRESS, &copy, &size, error);
    if (result >= 0 && (result = file_store(path, copy, size, error)) == 0)
        return catalogue_open(catalogue, copy, size, error);
    free(copy);
    error_prefix(error, "cannot get the catalogue%s",
                 file_stamp(path) ? ", so the last copy stays" : "");
    return result;
}

int catalogue_load(struct catalogue *catalogue, otolith_error *error)
{
    char path[PATH_MAX], *copy;
    size_t size;
    if (user_path(FOLDER_CACHE, COPY_NAME, path, NULL) == 0 &&
        file_read(path, SIZE_MAX, &copy, &size, NULL) == 0) {
        if (catalogue_open(catalogue, copy, size, NULL) == 0)
            return 0;
        catalogue_close(catalogue);
        unlink(path);
    }
    return catalogue_update(catalogue, error);
}
