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

void host_tell_owner(const struct host *host)
{
    if (host->options.changed)
        host->options.changed(host->options.context);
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
    host_read_files(host);
    job_try(host, &(struct job){.to_scene = true});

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
    titles_free(host);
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
    if (!stream->handle)
        return error->code;
    stream->handle->is_rendered = stream->source != SOUND_RAW;
    return 0;
}

/* The audio side has the oldest engine that is not retired, so one that came between can go. */
static int replace_engine(struct host *host, unsigned rate_hz, otolith_error *error)
{
    atomic_store(&host->has_started, false);
    if (host->last_engine)
        otolith_engine_destroy(host->engine);
    else
        host->last_engine = host->engine;
    if ((host->engine = engine_allocate(rate_hz, error)))
        host->engine->keeps_files = true;
    for (struct host_stream *stream = host->streams; stream; stream = stream->next) {
        otolith_error failure;
        if (allocate_handle(host, stream, &failure) < 0 && host->engine)
            host_warn(host, &failure);
    }
    return host->engine ? 0 : error->code;
}

int host_start(struct host *host, unsigned rate_hz, otolith_error *error)
{
    struct job job = {.to_scene = true, .launches = true};
    pthread_mutex_lock(&host->lock);
    if (!host_engine(host) || host->rate_hz != rate_hz) {
        job.insisted = host->rate_hz == 0 ? &host->arguments : NULL;
        job.result = replace_engine(host, rate_hz, &job.error);
        host_read_files(host);
        run_job(host, &job, error);
    }
    pthread_mutex_unlock(&host->lock);
    return job.result;
}

void host_start_soon(struct host *host, unsigned rate_hz)
{
    struct job job = {.to_scene = true, .launches = true};
    pthread_mutex_lock(&host->lock);
    job.result = replace_engine(host, rate_hz, &job.error);
    job_run_soon(host, &job);
    pthread_mutex_unlock(&host->lock);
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
    return atomic_load(&host->has_started) ? host->engine : NULL;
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
    unicode_repair(description->title ? description->title : "", stream->title, APP_NAME_SIZE);
    stream->layout = description->layout;
    stream->source = description->source;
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
    if (!titles_keep(host, stream))
        free_stream(stream);
    host->changes++;
    server_wake(host->server);
}

/* The job at hand does not wait for whatever else a change in the user's files needs. */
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

static struct job job_to_launch(const struct host_stream *stream,
                                const otolith_settings *properties)
{
    struct job job = {.launches = true, .change = *properties};
    memcpy(job.id, stream->id, sizeof job.id);
    return job;
}

/* Returns the job that brings it to life, which may have failed already. */
static struct job append_stream(struct host *host, struct host_stream *stream)
{
    struct job job = job_to_launch(stream, &stream->properties);
    struct host_stream **end = &host->streams;
    while (*end)
        end = &(*end)->next;
    *end = stream;
    titles_restore(host, stream);
    job.result = host->engine ? allocate_handle(host, stream, &job.error)
                              : FAIL(&job.error, -ENODEV, "the host has not started");
    return job;
}

struct host_stream *host_add_stream(struct host *host, const struct stream_description *description,
                                    otolith_error *error)
{
    struct host_stream *stream = describe_stream(description);
    if (!stream) {
        error_set(error, -ENOMEM, "out of memory");
        return NULL;
    }
    pthread_mutex_lock(&host->lock);
    host_follow_files(host);
    struct job job = append_stream(host, stream);
    job.insisted = description->insisted;
    if (run_job(host, &job, error) < 0)
        remove_stream(host, stream);
    pthread_mutex_unlock(&host->lock);
    return job.result < 0 ? NULL : stream;
}

struct host_stream *host_add_stream_soon(struct host *host,
                                         const struct stream_description *description)
{
    struct host_stream *stream = describe_stream(description);
    if (!stream)
        return NULL;
    pthread_mutex_lock(&host->lock);
    const struct job job = append_stream(host, stream);
    job_run_soon(host, &job);
    pthread_mutex_unlock(&host->lock);
    return stream;
}

void host_remove_stream(struct host *host, struct host_stream *stream)
{
    if (!stream || host->pid != getpid())
        return;
    pthread_mutex_lock(&host->lock);
    remove_stream(host, stream);
    pthread_mutex_unlock(&host->lock);
}

/* A browser names a stream only after it has opened it. */
void host_set_title(struct host *host, struct host_stream *stream, const char *title)
{
    char text[APP_NAME_SIZE];
    unicode_repair(title, text, sizeof text);
    pthread_mutex_lock(&host->lock);
    if (strcmp(stream->title, text) != 0) {
        memcpy(stream->title, text, sizeof text);
        const struct job job = job_to_launch(stream, &stream->properties);
        if (titles_restore(host, stream))
            job_run_soon(host, &job);
        host->changes++;
        server_wake(host->server);
    }
    pthread_mutex_unlock(&host->lock);
}

void host_set_properties_soon(struct host *host, struct host_stream *stream,
                              const otolith_settings *properties)
{
    const struct job job = job_to_launch(stream, properties);
    pthread_mutex_lock(&host->lock);
    job_run_soon(host, &job);
    pthread_mutex_unlock(&host->lock);
}

otolith_stream *host_stream_handle(const struct host_stream *stream)
{
    return stream->handle && stream->handle->launched ? stream->handle : NULL;
}

struct host_health *host_health(struct host *host)
{
    return &host->health;
}
