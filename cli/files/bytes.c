#include "files/bytes.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/files.h"
#include "common/program.h"

enum { PIPE_BYTES = 1 << 16, LEAST_HEAD_BYTES = 128 };

#define KEEP_SECONDS 1.0 /* A pipe may be live, so we try what it has brought by then. */

static size_t read_some(struct bytes *input, uint64_t offset, void *data, size_t size)
{
    ssize_t got;
    do {
        poll(&(struct pollfd){input->fd, POLLIN, 0}, !input->is_file, input->is_file ? 0 : -1);
        got = input->is_file ? pread(input->fd, data, size, (off_t)offset)
                             : read(input->fd, data, size);
    } while (got < 0 && (errno == EINTR || errno == EAGAIN));
    input->failure = got < 0 ? errno : input->failure;
    return got < 0 ? 0 : (size_t)got;
}

static bool keep(struct bytes *input, size_t most, double seconds)
{
    const size_t before = input->head_size;
    uint8_t *larger = most <= MOST_KEPT_BYTES ? realloc(input->head, most) : NULL;
    if (!larger) {
        input->failure = most <= MOST_KEPT_BYTES ? ENOMEM : EFBIG;
        return false;
    }
    input->head = larger;
    const double end = clock_seconds() + seconds;
    for (size_t got = 1; got > 0 && input->head_size < most; input->head_size += got) {
        const bool must_wait = input->head_size < before + LEAST_HEAD_BYTES;
        const int milliseconds = (int)(1000 * (end - clock_seconds()));
        if (!must_wait && (milliseconds <= 0 ||
                           poll(&(struct pollfd){input->fd, POLLIN, 0}, 1, milliseconds) == 0))
            break;
        got =
            read_some(input, input->head_size, larger + input->head_size, most - input->head_size);
    }
    return input->head_size > before;
}

void bytes_adopt(struct bytes *input, int fd)
{
    struct stat status;
    const bool is_file =
        fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && lseek(fd, 0, SEEK_CUR) == 0;
    *input = (struct bytes){fd, .is_file = is_file, .size = is_file ? (uint64_t)status.st_size : 0};
    keep(input, MARKED_BYTES, 0);
}

bool bytes_keep_more(struct bytes *input)
{
    const size_t most = input->head_size < MOST_KEPT_BYTES
                            ? min_size(MOST_KEPT_BYTES, 4 * input->head_size + MARKED_BYTES)
                            : SIZE_MAX;
    return !input->is_file && keep(input, most, KEEP_SECONDS);
}

static void stop_pump(struct bytes *input)
{
    if (input->pump > 0 && kill(input->pump, SIGKILL) == 0)
        program_wait(input->pump);
    input->pump = 0;
}

void bytes_close(struct bytes *input)
{
    stop_pump(input);
    close(input->fd);
    free(input->head);
}

size_t bytes_read(struct bytes *input, uint64_t offset, void *data, size_t size)
{
    size_t done = offset < input->head_size ? min_size(size, input->head_size - offset) : 0;
    if (done > 0)
        memcpy(data, input->head + offset, done);
    for (size_t got = 1; done < size && got > 0; done += got)
        got = read_some(input, offset + done, (uint8_t *)data + done, size - done);
    return done;
}

int bytes_pump(struct bytes *input, void (*fill)(void *context, int fd), void *context)
{
    int ends[2];
    stop_pump(input);
    if (pipe2(ends, O_CLOEXEC) != 0)
        return -errno;
    if ((input->pump = fork()) == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        close(ends[0]);
        fill(context, ends[1]);
        _exit(0);
    }
    const int result = input->pump < 0 ? -errno : ends[0];
    close(ends[1]);
    if (result < 0)
        close(ends[0]);
    return result;
}

static void fill_with_head(void *context, int fd)
{
    const struct bytes *input = context;
    write_all(fd, input->head, input->head_size);
}

static void fill_with_all(void *input, int fd)
{
    uint8_t data[PIPE_BYTES];
    fill_with_head(input, fd);
    for (size_t got; (got = read_some(input, 0, data, sizeof data)) && write_all(fd, data, got);)
        continue;
}

int bytes_descriptor(struct bytes *input, bool whole)
{
    if (!input->is_file)
        return bytes_pump(input, whole ? fill_with_all : fill_with_head, input);
    const int fd = lseek(input->fd, 0, SEEK_SET) < 0 ? -1 : fcntl(input->fd, F_DUPFD_CLOEXEC, 0);
    return fd < 0 ? -errno : fd;
}

bool bytes_starts(const struct bytes *input, const char *marks)
{
    for (size_t at = 0; input->head_size >= 4 && at < strlen(marks); at += 5)
        if (memcmp(input->head, marks + at, 4) == 0)
            return true;
    return false;
}
