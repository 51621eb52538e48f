#include "files/bytes.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/files.h"
#include "base/thread.h"

enum { PIPE_BYTES = 1 << 16 };

void bytes_adopt(struct bytes *input, int fd)
{
    struct stat status;
    const off_t start = lseek(fd, 0, SEEK_CUR);
    *input = (struct bytes){.fd = fd, .keeping = true, .watched_fd = -1};
    if (start >= 0 && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
        status.st_size >= start) {
        input->seekable = true;
        input->start = (uint64_t)start;
        input->size = (uint64_t)(status.st_size - start);
    }
}

void bytes_close(struct bytes *input)
{
    if (input->fd >= 0)
        close(input->fd);
    free(input->kept);
    *input = (struct bytes){.fd = -1};
}

static size_t count_or_failure(struct bytes *input, ssize_t got)
{
    if (got < 0)
        input->failure = errno;
    return got < 0 ? 0 : (size_t)got;
}

static size_t read_pipe(struct bytes *input, void *data, size_t size)
{
    for (;;) {
        struct pollfd ends[] = {{input->fd, POLLIN, 0}, {input->watched_fd, 0, 0}};
        const int ready = poll(ends, COUNT_OF(ends), -1);
        if (ends[1].revents)
            return 0;
        const ssize_t got = ready < 0 ? -1 : read(input->fd, data, size);
        if (got >= 0 || (errno != EINTR && errno != EAGAIN))
            return count_or_failure(input, got);
    }
}

static bool keep_more(struct bytes *input)
{
    if (input->kept_bytes == input->capacity) {
        const size_t capacity = max_size(PIPE_BYTES, 2 * input->capacity);
        uint8_t *larger = capacity <= MOST_KEPT_BYTES ? realloc(input->kept, capacity) : NULL;
        if (!larger) {
            input->failure = capacity <= MOST_KEPT_BYTES ? ENOMEM : EFBIG;
            return false;
        }
        input->kept = larger;
        input->capacity = capacity;
    }
    const size_t got =
        read_pipe(input, input->kept + input->kept_bytes, input->capacity - input->kept_bytes);
    input->kept_bytes += got;
    return got > 0;
}

size_t bytes_read_some(struct bytes *input, uint64_t offset, void *data, size_t size)
{
    if (input->seekable)
        return offset >= input->size
                   ? 0
                   : count_or_failure(input,
                                      pread(input->fd, data, size, (off_t)(input->start + offset)));
    while (offset >= input->kept_bytes && input->keeping)
        if (!keep_more(input))
            return 0;
    if (offset >= input->kept_bytes)
        return read_pipe(input, data, size);
    size = min_size(size, input->kept_bytes - (size_t)offset);
    memcpy(data, input->kept + offset, size);
    return size;
}

size_t bytes_read(struct bytes *input, uint64_t offset, void *data, size_t size)
{
    size_t done = 0;
    for (size_t got = 1; done < size && got > 0; done += got)
        got = bytes_read_some(input, offset + done, (uint8_t *)data + done, size - done);
    return done;
}

bool bytes_ready(const struct bytes *input, uint64_t offset, int milliseconds)
{
    return offset < input->kept_bytes ||
           poll(&(struct pollfd){input->fd, POLLIN, 0}, 1, milliseconds) > 0;
}

static void *feed(void *context)
{
    struct feeder *feeder = context;
    uint8_t data[PIPE_BYTES];
    size_t got;
    uint64_t offset = 0;
    do {
        got = feeder->supply ? feeder->supply(feeder->context, data, sizeof data)
                             : bytes_read_some(feeder->input, offset, data, sizeof data);
        offset += got;
    } while (got > 0 && write_all(feeder->write_fd, data, got));
    feeder->input->watched_fd = -1;
    close(feeder->write_fd);
    return NULL;
}

int feeder_start(struct feeder *feeder, otolith_error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail_errno(error, "cannot make a pipe");
    feeder->input->watched_fd = feeder->write_fd = ends[1];

    /* The thread takes no signal, so that SIGPIPE is only a write that fails. */
    const int result =
        thread_start(&feeder->thread, "otolith-feed", PRIORITY_ORDINARY, feed, feeder, error);
    feeder->running = result == 0;
    if (feeder->running)
        return ends[0];
    feeder->input->watched_fd = -1;
    close(ends[0]);
    close(ends[1]);
    return result;
}

void feeder_join(struct feeder *feeder)
{
    if (feeder->running)
        pthread_join(feeder->thread, NULL);
    feeder->running = false;
}
