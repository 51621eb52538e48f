/* The bytes of a file or a pipe. Its start is kept, so that several readers can try it. */
#pragma once

#include <sys/types.h>

#include "base/base.h"

enum { MOST_KEPT_BYTES = 64 << 20, MARKED_BYTES = 1 << 20 };

struct bytes {
    int fd, failure; /* the errno of a read that failed, or 0 */
    bool is_file;
    uint64_t size; /* of a file */
    uint8_t *head;
    size_t head_size;
    pid_t pump; /* or 0 */
};

/* Takes over the descriptor, and keeps what is there of its start. */
void bytes_adopt(struct bytes *input, int fd);
void bytes_close(struct bytes *input);

/* Keeps more of a pipe, and says whether there was any. */
bool bytes_keep_more(struct bytes *input);

/* Returns less than `size` only at the end, or on a failure. Past its head, a pipe is read in
 * order. */
size_t bytes_read(struct bytes *input, uint64_t offset, void *data, size_t size);

/* A new descriptor that reads all of it, or only what is kept of a pipe; or a negative errno. */
int bytes_descriptor(struct bytes *input, bool whole);

/* The reading end of a pipe that a child process fills, or a negative errno. */
int bytes_pump(struct bytes *input, void (*fill)(void *context, int fd), void *context);

/* Whether the head starts with one of these marks of four letters, which have a space between. */
bool bytes_starts(const struct bytes *input, const char *marks);
