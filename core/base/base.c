#include "base/base.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { ALIGNMENT = 64 };

void error_set(otolith_error *error, int code, const char *format, ...)
{
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->code = code;
    error->key[0] = '\0';
}

void error_prefix(otolith_error *error, const char *format, ...)
{
    if (!error)
        return;
    char whole[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(whole, sizeof whole, format, arguments);
    va_end(arguments);
    append_text(whole, sizeof whole, ": %s", error->message);
    memcpy(error->message, whole, sizeof whole);
}

void *alloc_aligned(size_t count, size_t size)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        return NULL;
    bytes = round_up(max_size(bytes, 1), ALIGNMENT);
    void *memory = aligned_alloc(ALIGNMENT, bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

void free_floats(float *memory, size_t count)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE), size = count * sizeof *memory;
    const size_t before = round_up((uintptr_t)memory, page) - (uintptr_t)memory;
    if (memory && size >= before + page)
        madvise((char *)memory + before, (size - before) / page * page, MADV_DONTNEED);
    free(memory);
}

bool memory_is_free(size_t bytes)
{
    enum { SLACK_BYTES = 4 << 20 };
    void *trial =
        mmap(NULL, bytes + SLACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return trial != MAP_FAILED && munmap(trial, bytes + SLACK_BYTES) == 0;
}

bool format_text(char *buffer, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(buffer, size, format, arguments);
    va_end(arguments);
    return length >= 0 && (size_t)length < size;
}

void append_text(char *buffer, size_t size, const char *format, ...)
{
    const size_t used = strlen(buffer);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(buffer + used, size - used, format, arguments);
    va_end(arguments);
}

uint64_t hash_bytes(uint64_t hash, const void *data, size_t size)
{
    const unsigned char *bytes = data;
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ bytes[i]) * 0x100000001b3u;
    return hash;
}

double clock_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

const char *otolith_version(void)
{
    return OTOLITH_VERSION;
}
