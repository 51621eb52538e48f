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

static bool is_own(const struct job_queue *queue)
{
    return queue != &queue->host->scene_queue && queue != &queue->host->stream_queue;
}

/* A job that only checks must not be committed with the others. */
static void run_all(struct job_queue *queue)
{
    while (queue->jobs) {
        if (is_own(queue) && queue->jobs->result == 0)
            host_follow_files(queue->host);
        size_t count = 1;
        for (const struct job *job = queue->jobs;
             job->next && !job->only_checks && !job->next->only_checks; job = job->next)
            count++;
        jobs_run(queue->host, queue->jobs, count);
        for (; count--; finish_first(queue))
            if (is_own(queue) && queue->jobs->result < 0 && queue->jobs->result != -ECANCELED)
                host_warn(queue->host, &queue->jobs->error);
        if (is_own(queue))
            host_tell_owner(queue->host);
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

static void append(struct job_queue *queue, struct job *job)
{
    struct job **end = &queue->jobs;
    while (*end)
        end = &(*end)->next;
    *end = job;
    job->queued = true;
}

void job_submit(struct host *host, struct job *job, bool in_turn)
{
    if (job->kind == JOB_CHANGE)
        host_follow_files(host);
    else
        host_read_files(host);
    if (!in_turn && job_try(host, job)) {
        if (job->to_scene && job->result == 0 && !job->only_checks)
            supersede(host, job);
        return;
    }
    append(job->to_scene || job->kind != JOB_CHANGE ? &host->scene_queue : &host->stream_queue,
           job);
}

/* The queue that is busy with the same thing, or else one that is free. */
static struct job_queue *own_queue_for(struct host *host, const struct job *job)
{
    struct job_queue *spare = NULL;
    for (struct job_queue *queue = host->own_queues; queue; queue = queue->next) {
        if (!queue->jobs)
            spare = queue;
        else if (queue->jobs->to_scene == job->to_scene && strcmp(queue->jobs->id, job->id) == 0)
            return queue;
    }
    if (!spare && (spare = calloc(1, sizeof *spare))) {
        spare->next = host->own_queues;
        host->own_queues = spare;
    }
    return spare;
}

void job_run_soon(struct host *host, const struct job *job)
{
    struct job_queue *queue = own_queue_for(host, job);
    struct job *copy = queue ? malloc(sizeof *copy) : NULL;
    if (!copy) {
        host_warn(host, &(otolith_error){.code = -ENOMEM, .message = "out of memory"});
        return;
    }
    *copy = *job;
    copy->abandoned = true;
    append(queue, copy);
    start(host, queue);
}

bool host_is_preparing(struct host *host)
{
    bool is_preparing = false;
    pthread_mutex_lock(&host->lock);
    for (const struct job_queue *queue = host->own_queues; queue; queue = queue->next)
        is_preparing |= queue->jobs && queue->jobs->to_scene;
    pthread_mutex_unlock(&host->lock);
    return is_preparing;
}

void job_abandon(struct job *job)
{
    if (job && job->queued)
        job->abandoned = true;
    else
        free(job);
}

static void stop(struct host *host, struct job_queue *queue)
{
    pthread_mutex_lock(&host->lock);
    for (struct job *job = queue->jobs; job; job = job->next)
        job->result = -ECANCELED;
    pthread_mutex_unlock(&host->lock);
    if (queue->joinable)
        pthread_join(queue->thread, NULL);
    while (queue->jobs)
        finish_first(queue);
}

/* The host's own go first, since they can start the others. */
void queues_stop(struct host *host)
{
    for (struct job_queue *queue; (queue = host->own_queues); free(queue)) {
        stop(host, queue);
        host->own_queues = queue->next;
    }
    stop(host, &host->scene_queue);
    stop(host, &host->stream_queue);
}
