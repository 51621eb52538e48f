/* Jobs that need something built wait in a queue. Its thread takes all that are waiting as one
 * batch, and ends when none is left. */
#include "host/host_internal.h"
#include "text/unicode.h"

static void finish_first(struct job_queue *queue)
{
    struct job *job = queue->jobs;
    queue->jobs = job->next;
    job->queued = false;
    if (job->abandoned)
        free(job);
}

/* A job that only checks must not be committed with the others. */
static void run_all(struct job_queue *queue)
{
    while (queue->jobs) {
        size_t count = 1;
        for (const struct job *job = queue->jobs;
             job->next && !job->only_checks && !job->next->only_checks; job = job->next)
            count++;
        jobs_run(queue->host, queue->jobs, count);
        while (count--)
            finish_first(queue);
        server_wake(queue->host->server);
    }
    queue->running = false;
}

static void *run_thread(void *context)
{
    struct job_queue *queue = context;
    uselocale(plain_locale());
    pthread_mutex_lock(&queue->host->lock);
    run_all(queue);
    pthread_mutex_unlock(&queue->host->lock);
    return NULL;
}

static void start(struct host *host, struct job_queue *queue)
{
    if (!queue->jobs || queue->running)
        return;
    if (queue->joinable)
        pthread_join(queue->thread, NULL);
    queue->host = host;
    queue->running = true;
    queue->joinable = thread_start(&queue->thread, "otolith-build", PRIORITY_ORDINARY, run_thread,
                                   queue, NULL) == 0;
    if (!queue->joinable)
        run_all(queue);
}

void queues_start(struct host *host)
{
    start(host, &host->scene_queue);
    start(host, &host->stream_queue);
}

/* A change that has been made takes its keys out of the older ones that still wait. */
static void supersede(struct host *host, const struct job *done)
{
    for (struct job *job = host->scene_queue.jobs; job; job = job->next)
        for (enum key key = 0; key < KEY_COUNT; key++)
            if (done->change.states[key] && job->to_device == done->to_device &&
                strcmp(job->pattern, done->pattern) == 0)
                job->change.states[key] = KEY_ABSENT;
}

void job_submit(struct host *host, struct job *job, bool in_turn)
{
    if (!in_turn && job_try(host, job)) {
        if (job->to_scene && job->result == 0 && !job->only_checks)
            supersede(host, job);
        return;
    }
    struct job_queue *queue =
        job->to_scene || job->kind != JOB_CHANGE ? &host->scene_queue : &host->stream_queue;
    struct job **end = &queue->jobs;
    while (*end)
        end = &(*end)->next;
    *end = job;
    job->queued = true;
}

void job_abandon(struct job *job)
{
    if (job && job->queued)
        job->abandoned = true;
    else
        free(job);
}

void queues_stop(struct host *host)
{
    struct job_queue *const queues[] = {&host->scene_queue, &host->stream_queue};
    pthread_mutex_lock(&host->lock);
    for (size_t i = 0; i < COUNT_OF(queues); i++)
        for (struct job *job = queues[i]->jobs; job; job = job->next)
            job->result = -ECANCELED;
    pthread_mutex_unlock(&host->lock);
    for (size_t i = 0; i < COUNT_OF(queues); i++) {
        if (queues[i]->joinable)
            pthread_join(queues[i]->thread, NULL);
        while (queues[i]->jobs)
            finish_first(queues[i]);
    }
}
