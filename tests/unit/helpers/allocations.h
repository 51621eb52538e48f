/* Watches the whole process's allocations, those of libraries too. A sanitizer has its own
 * allocator, so this and the tests that use it are built only without one. */
#pragma once

#include <stddef.h>

/* Calls to allocate or free, by the calling thread. */
extern _Thread_local size_t allocator_calls;

/* If not 0, counts down with each allocation, and the one that reaches 0 fails. */
extern _Thread_local size_t allocations_until_failure;
