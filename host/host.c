#include <unistd.h>

#include "host/host_internal.h"
#include "text/unicode.h"

void host_warn(struct host *host, const otolith_error *warning)
{
    if (strcmp(warning->message, host->last_warning.message) == 0)
        return;
    host->last_warning = *warning;
    char printable[sizeof warning->message];
    if (host->options.warn)
        host->options.warn(host->options.context,
                           unicode_printable(warning->message, printable, sizeof printable));
}

bool host_read_files(struct host *host)
{
    const unsigned changed = user_rules_refresh(&host->rules);
    for (enum rules_file file = 0; file < RULES_FILES; file++)
        if (changed >> file & 1 && host->rules.files[file].problems)
            host_warn(host, &host->rules.files[file].first_problem);
    return changed != 0;
}

/* Does one of the host's own jobs in the caller's thread. */
static int run_job(struct host *host, struct job *job, otolith_error *error)
{
    jobs_run(host, job, 1);
    if (job->result < 0 && error)
        *error = job->error;
    return job->result;
}

struct host *host_create(const struct host_options *options)
{
    struct host *host = calloc(1, sizeof *host);
    if (!host)
        return NULL;
    pthread_mutex_init(&host->lock, NULL);
    host->options = *options;
    host->pid = getpid();
    if (options->arguments)
        host->arguments = *options->arguments;
    if (options->arguments_win)
        settings_merge(&host->scene.live, &host->arguments, SCOPE_SCENE);
    job_try(host, &(struct job){.kind = JOB_RELOAD});

    otolith_error error;
    pthread_mutex_lock(&host->lock);
    if (!(host->server = server_start(host, &error))) {
        error_prefix(&error, "playing without live control");
        host_warn(host, &error);
    }
    pthread_mutex_unlock(&host->lock);
    return host;
}

static void free_stream(struct host_stream *stream)
{
    free(stream->ambience);
    free(stream);
}

void host_destroy(struct host *host)
{
    if (!host)
        return;
    /* A forked child has no control thread, which may have been half way through a change. */
    const bool forked = host->pid != getpid();
    server_stop(host->server, forked);
    if (forked)
        return;
    queues_stop(host);
    for (struct host_stream *stream = host->streams, *next; stream; stream = next) {
        next = stream->next;
        free_stream(stream);
    }
    otolith_engine_destroy(host->engine);
    otolith_engine_destroy(host->last_engine);
    free(host->devices);
    user_rules_free(&host->rules);
    pthread_mutex_destroy(&host->lock);
    free(host);
}

static int allocate_handle(struct host *host, struct host_stream *stream, otolith_error *error)
{
    stream->handle = stream->ambience ? ambience_allocate(host->engine, stream->ambience, error)
                                      : stream_allocate(host->engine, stream->layout.count,
                                                        stream->layout.channels, error);
    return stream->handle ? 0 : error->code;
}

static int start_engine(struct host *host, unsigned rate_hz, otolith_error *error)
{
    struct job job = {.to_scene = true, .insisted = host->rate_hz == 0 ? &host->arguments : NULL};
    otolith_engine_destroy(host->last_engine);
    host->last_engine = host->engine;
    host->engine = engine_allocate(rate_hz, &job.error);
    job.result = host->engine ? 0 : job.error.code;
    for (struct host_stream *stream = host->streams; stream; stream = stream->next) {
        otolith_error failure;
        if (allocate_handle(host, stream, &failure) < 0 && host->engine)
            host_warn(host, &failure);
    }
    host_read_files(host);
    if (run_job(host, &job, error) == 0) {
        host->rate_hz = rate_hz;
        return 0;
    }
    otolith_engine_destroy(host->engine);
    host->engine = NULL;
    for (struct host_stream *stream = host->streams; stream; stream = stream->next)
        stream->handle = NULL;
    return job.result;
}

int host_start(struct host *host, unsigned rate_hz, otolith_error *error)
{
    pthread_mutex_lock(&host->lock);
    const int result =
        host->engine && host->rate_hz == rate_hz ? 0 : start_engine(host, rate_hz, error);
    pthread_mutex_unlock(&host->lock);
    return result;
}

void host_retire_engine(struct host *host)
{
    pthread_mutex_lock(&host->lock);
    otolith_engine_destroy(host->last_engine);
    host->last_engine = NULL;
    pthread_mutex_unlock(&host->lock);
}

otolith_engine *host_engine(struct host *host)
{
    return host->engine;
}

static struct host_stream *describe_stream(const struct stream_description *description)
{
    static atomic_uint streams_made;
    struct host_stream *stream = calloc(1, sizeof *stream);
    if (!stream || (description->ambience && !(stream->ambience = strdup(description->ambience)))) {
        free(stream);
        return NULL;
    }
    format_text(stream->id, sizeof stream->id, "%d.%u", (int)getpid(),
                atomic_fetch_add(&streams_made, 1) + 1);
    unicode_repair(description->name[0] ? description->name : "unnamed", stream->app.name,
                   APP_NAME_SIZE);
    unicode_repair(description->binary ? description->binary : "", stream->app.binary,
                   APP_NAME_SIZE);
    unicode_repair(description->app_id ? description->app_id : "", stream->app.id, APP_NAME_SIZE);
    unicode_repair(description->role ? description->role : "", stream->app.role, APP_ROLE_SIZE);
    unicode_repair(description->icon ? description->icon : "", stream->icon, APP_NAME_SIZE);
    stream->layout = description->layout;
    stream->hidden = description->hidden;
    if (description->properties)
        stream->properties = *description->properties;
    if (description->forced)
        settings_merge(&stream->forced, description->forced, SCOPE_STREAM);
    stream->settings.live = stream->forced;
    return stream;
}

static void remove_stream(struct host *host, struct host_stream *stream)
{
    struct host_stream **link = &host->streams;
    while (*link != stream)
        link = &(*link)->next;
    *link = stream->next;
    otolith_stream_destroy(stream->handle);
    free_stream(stream);
    host->changes++;
    server_wake(host->server);
}

/* The new stream does not wait for whatever else a change in the user's files needs. */
void host_follow_files(struct host *host)
{
    struct job *job = host_read_files(host) ? calloc(1, sizeof *job) : NULL;
    if (!job)
        return;
    job->kind = JOB_RELOAD;
    job_submit(host, job, false);
    job_abandon(job);
    queues_start(host);
}

struct host_stream *host_add_stream(struct host *host, const struct stream_description *description,
                                    otolith_error *error)
{
    struct host_stream *stream = describe_stream(description), **end = &host->streams;
    struct job job = {.stream = stream, .insisted = description->insisted};
    if (!stream) {
        error_set(error, -ENOMEM, "out of memory");
        return NULL;
    }
    pthread_mutex_lock(&host->lock);
    host_follow_files(host);
    while (*end)
        end = &(*end)->next;
    *end = stream;
    job.result = host->engine ? allocate_handle(host, stream, &job.error)
                              : FAIL(&job.error, -ENODEV, "the host has not started");
    if (run_job(host, &job, error) < 0)
        remove_stream(host, stream);
    pthread_mutex_unlock(&host->lock);
    return job.result < 0 ? NULL : stream;
}

void host_remove_stream(struct host *host, struct host_stream *stream)
{
    if (!stream || host->pid != getpid())
        return;
    pthread_mutex_lock(&host->lock);
    remove_stream(host, stream);
    pthread_mutex_unlock(&host->lock);
}

void host_set_stream_properties(struct host *host, struct host_stream *stream,
                                const otolith_settings *properties)
{
    otolith_error error;
    pthread_mutex_lock(&host->lock);
    stream->properties = *properties;
    if (run_job(host, &(struct job){.stream = stream}, &error) < 0)
        host_warn(host, &error);
    pthread_mutex_unlock(&host->lock);
}

otolith_stream *host_stream_handle(const struct host_stream *stream)
{
    return stream->handle;
}

struct host_health *host_health(struct host *host)
{
    return &host->health;
}
