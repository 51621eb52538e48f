/* The one way to start a thread. */
#pragma once

#include <pthread.h>

#include "base/base.h"

/* The caller may be a real-time thread of a program that is not ours. */
enum thread_priority { PRIORITY_ORDINARY, PRIORITY_OF_CALLER };

/* The thread takes none of the program's signals. `name` has at most 15 bytes. */
int thread_start(pthread_t *thread, const char *name, enum thread_priority priority,
                 void *(*run)(void *), void *context, otolith_error *error);
