/* The command's reading of SOFA files, and `otolith import`. */
#include "import/import.h"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/files.h"
#include "common/cli.h"
#include "common/locations.h"
#include "common/program.h"
#include "dsp/kernels.h"
#include "hrtf/import/sofa.h"

enum { MOST_COPIES = 16, HELPER_CRASHED = -1 };

/* Why the last copy could not be stored; its code is 0 if it was. */
static otolith_error store_failure;

/* Returns its status, which is HELPER_CANNOT_WRITE too if it cannot be run. */
static int run_helper(const char *program, const char *file, int output)
{
    const pid_t helper =
        program_start((const char *[]){program, file, NULL}, (const int[]){-1, output, -1}, false);
    if (helper < 0)
        return HELPER_CANNOT_WRITE;
    const int status = program_wait(helper);
    return WIFEXITED(status) ? WEXITSTATUS(status) : HELPER_CRASHED;
}

static void store(const char *original, const void *bytes, size_t size)
{
    char path[PATH_MAX];
    if (copy_path(original, path, &store_failure) == 0 && make_parents(path, &store_failure) == 0) {
        cache_make_room(path, COPY_PREFIX, MOST_COPIES);
        file_replace(path, bytes, size, &store_failure);
    }
}

static int take_output(const char *path, int fd, int status, struct measured *measured,
                       otolith_error *error)
{
    const size_t size = (size_t)lseek(fd, 0, SEEK_END);
    void *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
    int result = 0;
    if (bytes != MAP_FAILED && copy_decode(bytes, size, measured)) {
        if (status != HELPER_READ_ALIKE)
            store(path, bytes, size);
    } else if (bytes != MAP_FAILED && status == HELPER_REFUSED) {
        result = FAIL(error, -EINVAL, "%.*s", (int)min_size(size, sizeof error->message),
                      (const char *)bytes);
    } else if (status == HELPER_READ_ALIKE || status == HELPER_COPY_NEEDED) {
        result = FAIL_NO_MEMORY(error);
    } else {
        result = FAIL(error, -EINVAL,
                      "the HDF5 library crashed or hung on it, so it is probably damaged; download "
                      "it again");
    }
    if (bytes != MAP_FAILED)
        munmap(bytes, size);
    return result;
}

/* Without the helper, most files can still be read as the hosts read them. */
static int read_with_helper(const char *path, struct measured *measured, otolith_error *error)
{
    char helper[PATH_MAX];
    resource_path(RESOURCE_SOFA_HELPER, helper);
    const int fd = memfd_create("head", MFD_CLOEXEC);
    const int status = fd < 0 ? HELPER_CANNOT_WRITE : run_helper(helper, path, fd);
    int result;
    if (status != HELPER_CANNOT_WRITE)
        result = take_output(path, fd, status, measured, error);
    else if ((result = sofa_read_plainly(path, measured, error)) < 0)
        error_prefix(error, "%s is missing or cannot run", helper);
    if (fd >= 0)
        close(fd);
    return result;
}

void import_enable(void)
{
    sofa_use_importer(read_with_helper);
}

static int import_file(const char *path)
{
    struct measured measured = {0};
    otolith_error error;
    store_failure.code = 0;
    int result = measured_read(path, &measured, &error);
    if (result == 0 && store_failure.code)
        result = FAIL(&error, store_failure.code, "%s: its copy cannot be stored: %s", path,
                      store_failure.message);
    if (result == 0) {
        print_safely(path, 0);
        printf(": %zu directions, %zu frames at %u Hz\n", measured.count, measured.responses.frames,
               measured.responses.rate_hz);
        measured_warning(measured.notes, path, &error);
    }
    if (error.code)
        report(&error);
    measured_free(&measured);
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int command_import(struct words *words)
{
    int status = EXIT_SUCCESS;
    dsp_init();
    do {
        if (import_file(take_word(words, "the file")) != EXIT_SUCCESS)
            status = EXIT_FAILURE;
    } while (words->count);
    return status;
}

/* clang-format off */
const struct command import_commands[] = {
    {"import", "import FILE...",
     "check a head file, and make it ready for every host",
     "Some SOFA files can be read only by this command, which then leaves a copy in the\n"
     "cache for the ALSA plugin and the PipeWire module. 'otolith set hrtf=FILE' does that\n"
     "by itself. Run 'import' if you name such a file in a settings file, or after the\n"
     "cache was emptied.\n\n"
     "Examples:\n"
     "  otolith import ~/my-head.sofa\n",
     command_import},
    {0},
};
/* clang-format on */
