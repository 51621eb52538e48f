#include "base/thread.h"

#include <signal.h>

enum { STACK_BYTES = 1 << 20 };

int thread_start(pthread_t *thread, const char *name, enum thread_priority priority,
                 void *(*run)(void *), void *context, otolith_error *error)
{
    pthread_attr_t attributes;
    sigset_t all, before;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    const int policy = sched_getscheduler(0);
    if (priority == PRIORITY_ORDINARY && policy != SCHED_OTHER && policy != SCHED_IDLE) {
        pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
        pthread_attr_setschedpolicy(&attributes, SCHED_OTHER);
        pthread_attr_setschedparam(&attributes, &(struct sched_param){0});
    }
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int code = pthread_create(thread, &attributes, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (code != 0)
        return FAIL(error, -code, "cannot start a thread: %s", strerror(code));
    pthread_setname_np(*thread, name);
    return 0;
}
