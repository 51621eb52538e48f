#include "allocations.h"

#include <errno.h>
#include <malloc.h>
#include <stdbool.h>
#include <stdlib.h>

_Thread_local size_t allocator_calls, allocations_until_failure;

void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *real_realloc(void *memory, size_t size) __asm__("__libc_realloc");
void *real_memalign(size_t alignment, size_t size) __asm__("__libc_memalign");
void real_free(void *memory) __asm__("__libc_free");

static bool allowed(void)
{
    allocator_calls++;
    if (allocations_until_failure == 0 || --allocations_until_failure > 0)
        return true;
    errno = ENOMEM;
    return false;
}

void *malloc(size_t size)
{
    return allowed() ? real_malloc(size) : NULL;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): those of glibc are reserved */
void *calloc(size_t count, size_t size)
{
    return allowed() ? real_calloc(count, size) : NULL;
}

void *realloc(void *memory, size_t size)
{
    return allowed() ? real_realloc(memory, size) : NULL;
}

/* FFTW allocates with this one, and aborts if it fails. */
void *memalign(size_t alignment, size_t size)
{
    allocator_calls++;
    return real_memalign(alignment, size);
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return allowed() ? real_memalign(alignment, size) : NULL;
}

int posix_memalign(void **memory, size_t alignment, size_t size)
{
    return (*memory = memalign(alignment, size)) ? 0 : ENOMEM;
}

void free(void *memory)
{
    allocator_calls += memory != NULL;
    real_free(memory);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
