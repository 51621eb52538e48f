#include "feeder.h"

#include <sys/timerfd.h>
#include <unistd.h>

#include "base/thread.h"

/* A fork waits until no feeder is at work, or the child would find locks that nobody releases. */
static pthread_mutex_t at_work = PTHREAD_MUTEX_INITIALIZER;
static unsigned generation;

static void before_fork(void)
{
    pthread_mutex_lock(&at_work);
}

static void in_parent(void)
{
    pthread_mutex_unlock(&at_work);
}

static void in_child(void)
{
    generation++;
    pthread_mutex_unlock(&at_work);
}

/* The C library forgets these when the plugin is unloaded. */
static void watch_forks(void)
{
    pthread_atfork(before_fork, in_parent, in_child);
}

static void *run(void *context)
{
    struct feeder *feeder = context;
    for (bool stopping = false; !stopping;) {
        uint64_t count;
        if (read(feeder->timer, &count, sizeof count) < 0 && errno != EINTR)
            break; /* The program has closed our descriptor. */
        pthread_mutex_lock(&at_work);
        pthread_mutex_lock(&feeder->lock);
        stopping = feeder->stopping;
        if (!stopping)
            feeder->work(feeder->context);
        pthread_mutex_unlock(&feeder->lock);
        pthread_mutex_unlock(&at_work);
    }
    return NULL;
}

int feeder_start(struct feeder *feeder, void (*work)(void *context), void *context)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    *feeder = (struct feeder){.work = work,
                              .context = context,
                              .timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC),
                              .generation = generation};
    if (feeder->timer < 0)
        return -errno;

    /* The app's thread may be a real-time one. */
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(&feeder->lock, &attributes) != 0)
        pthread_mutex_init(&feeder->lock, NULL);
    pthread_mutexattr_destroy(&attributes);

    const int result =
        thread_start(&feeder->thread, "otolith-feeder", PRIORITY_OF_CALLER, run, feeder, NULL);
    feeder->exists = result == 0;
    if (!feeder->exists) {
        pthread_mutex_destroy(&feeder->lock);
        close(feeder->timer);
    }
    return result;
}

static bool is_ours(const struct feeder *feeder)
{
    return feeder->exists && feeder->generation == generation;
}

void feeder_stop(struct feeder *feeder)
{
    if (is_ours(feeder)) {
        pthread_mutex_lock(&feeder->lock);
        feeder->stopping = true;
        feeder_wake_in(feeder, 0);
        pthread_mutex_unlock(&feeder->lock);
        pthread_join(feeder->thread, NULL);
        pthread_mutex_destroy(&feeder->lock);
    }
    if (feeder->exists)
        close(feeder->timer);
    feeder->exists = false;
}

void feeder_lock(struct feeder *feeder)
{
    if (is_ours(feeder))
        pthread_mutex_lock(&feeder->lock);
}

void feeder_unlock(struct feeder *feeder)
{
    if (is_ours(feeder))
        pthread_mutex_unlock(&feeder->lock);
}

void feeder_wake_in(struct feeder *feeder, double seconds)
{
    const int64_t second_ns = 1000000000, ns = 1 + (int64_t)(seconds * 1e9); /* 0 would be never */
    const struct itimerspec when = {.it_value = {(time_t)(ns / second_ns), (long)(ns % second_ns)}};
    if (is_ours(feeder))
        timerfd_settime(feeder->timer, 0, &when, NULL);
}

void feeder_follow_fork(struct feeder *feeder)
{
    if (feeder->exists && !is_ours(feeder)) {
        feeder_stop(feeder);
        feeder_start(feeder, feeder->work, feeder->context);
        feeder_wake_in(feeder, 0);
    }
}
