/* How jobs reach the engine: from the layers of settings to a change, which is planned, built
 * without the lock, and committed. engine/change.h describes that cycle. */
#include "host/host_internal.h"

enum { PLAN_AGAIN = CHANGE_UNBUILT + 1 };

struct batch {
    struct host *host;
    struct job *jobs;
    size_t count;
    struct change change;
    bool warns, has_warning; /* only the last plan warns, so that nothing is said twice */
};

/* The job after `job`, or the first for NULL, leaving out those that were refused. */
static struct job *next_job(const struct batch *batch, const struct job *after)
{
    struct job *job = batch->jobs;
    for (size_t i = 0; i < batch->count; i++, job = job->next) {
        if (!after && job->result == 0)
            return job;
        if (job == after)
            after = NULL;
    }
    return NULL;
}

/* A NULL stream stands for the scene, here and below. */
static bool addresses(const struct job *job, const struct host_stream *stream)
{
    if (!stream)
        return job->to_scene;
    if (job->to_device || (stream->source == SOUND_HOSTED && !job->launches))
        return false;
    return job->id[0] ? strcmp(job->id, stream->id) == 0 : app_matches(&stream->app, job->pattern);
}

/* The last job that may bring a stream to life, or NULL. */
static const struct job *find_launcher(const struct batch *batch, const struct host_stream *stream)
{
    const struct job *last = NULL;
    for (const struct job *job = NULL; (job = next_job(batch, job));)
        if (job->launches && (job->to_scene || addresses(job, stream)))
            last = job;
    return last;
}

static const otolith_settings *properties_of(const struct batch *batch,
                                             const struct host_stream *stream)
{
    const struct job *launcher = find_launcher(batch, stream);
    return launcher && !launcher->to_scene ? &launcher->change : &stream->properties;
}

static struct host_settings *settings_of(struct host *host, struct host_stream *stream)
{
    return stream ? &stream->settings : &host->scene;
}

void hold_still(const struct host_settings *settings, const otolith_settings *keys,
                otolith_settings *live)
{
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (!keys->states[key] || live->states[key] || key_scope(key) != SCOPE_STREAM)
            continue;
        if (!settings_has(&settings->applied, key))
            live->states[key] = KEY_WITHDRAWN;
        else if (key_is_text(key))
            settings_put_text(live, key, settings_text(&settings->applied, key));
        else
            settings_put(live, key, settings_number(&settings->applied, key));
    }
}

static void gather(const struct batch *batch, const struct host_stream *stream,
                   const otolith_settings *live, otolith_settings *settings)
{
    const struct layers layers = {&batch->host->rules, &batch->host->arguments,
                                  stream ? properties_of(batch, stream) : NULL, live};
    layers_apply(&layers, stream ? &stream->app : NULL, settings);
}

/* Its own host knows all but the output, whose master may be lower than the scene's. */
static void gather_hosted(const struct batch *batch, otolith_settings *settings)
{
    const struct host_settings *scene = &batch->host->scene;
    gather(batch, NULL, &scene->next_live, settings);
    const double had_db = fmax(settings_number(settings, KEY_MASTER),
                               settings_number(&scene->next_applied, KEY_MASTER));
    memset(settings, 0, sizeof *settings);
    settings_put(settings, KEY_GAIN, -had_db);
}

/* The output's own settings win over the scene's, however those were given. */
static void gather_device(const struct batch *batch, otolith_settings *settings)
{
    const struct device *device = &batch->host->playing_to;
    settings->playback = batch->host->playback;
    if (!device->id[0])
        return;
    otolith_settings live = *device_live(batch->host, device);
    for (struct job *job = NULL; (job = next_job(batch, job));)
        device_edit(device, job, &live);
    device_gather(batch->host, device, &live, settings);
    settings->states[KEY_KIND] = KEY_ABSENT;
}

/* A switch of presets forgets the scene with its apps. The head and a comparison are no part of
 * that. */
static void forget_scene(const struct host *host, const struct job *job, otolith_settings *live)
{
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (!job->pattern[0] || !(setting_table[key].flags & SETTING_TRANSIENT))
            live->states[key] = KEY_ABSENT;
    if (host->options.arguments_win)
        settings_merge(live, &host->arguments, SCOPE_SCENE);
}

/* Works out the live settings and then all of them. Returns whether the engine must hear of them,
 * or PLAN_AGAIN if a job was refused. */
static int edit(struct batch *batch, struct host_stream *stream)
{
    struct host_settings *settings = settings_of(batch->host, stream);
    bool affected = stream && batch->host->scene.edited;
    settings->next_live = settings->live;
    settings->next_applied = settings->applied;
    for (struct job *job = NULL; (job = next_job(batch, job));) {
        const bool addressed = addresses(job, stream);
        const bool spared = !addressed && stream && app_matches(&stream->app, job->remembered_for);
        affected |= addressed || spared || job->kind != JOB_CHANGE;
        job->matched += addressed && stream;
        if ((!addressed && !spared) || job->to_device || job->launches)
            continue;
        otolith_settings change = job->change;
        const int result = settings_make_polar(&change, &settings->next_applied, &job->error);
        if (spared)
            hold_still(settings, job->kind == JOB_FORGET ? &settings->applied : &change,
                       &settings->next_live);
        else if ((job->result = result) < 0)
            return PLAN_AGAIN;
        else if (job->kind == JOB_FORGET && stream)
            settings->next_live = stream->forced;
        else if (job->kind == JOB_FORGET)
            forget_scene(batch->host, job, &settings->next_live);
        else
            settings_merge(&settings->next_live, &change, SCOPE_ANY);
        settings_merge(&settings->next_applied, &settings->next_live, SCOPE_ANY);
    }
    if (affected && stream && stream->source == SOUND_HOSTED)
        gather_hosted(batch, &settings->next_applied);
    else if (affected)
        gather(batch, stream, &settings->next_live, &settings->next_applied);
    if (affected && !stream)
        gather_device(batch, &settings->next_applied);
    return settings->edited = affected;
}

static bool names_same_file(const otolith_settings *given, const otolith_settings *settings,
                            enum key key)
{
    return given && settings_has(given, key) &&
           strcmp(settings_text(given, key), settings_text(settings, key)) == 0;
}

/* The job to refuse for a failure: the last that names the key at fault, or else the last change
 * to this stream. `insists` says whether it asked for the very file that failed. */
static struct job *find_culprit(const struct batch *batch, struct host_stream *stream, int key,
                                bool *insists)
{
    const otolith_settings *wanted = &settings_of(batch->host, stream)->next_applied;
    struct job *last = NULL, *namer = NULL;
    for (struct job *job = NULL; (job = next_job(batch, job));) {
        if (job->kind != JOB_CHANGE || !addresses(job, stream))
            continue;
        last = job;
        if (key >= 0 && key_is_text(key) &&
            ((!job->launches && names_same_file(&job->change, wanted, key)) ||
             names_same_file(job->insisted, wanted, key)))
            namer = job;
    }
    *insists = namer != NULL;
    return namer ? namer : last;
}

static void warn(struct batch *batch, const otolith_error *warning)
{
    batch->has_warning = true;
    if (batch->warns)
        host_warn(batch->host, warning);
}

static bool is_for_new_device(const struct batch *batch)
{
    for (const struct job *job = NULL; (job = next_job(batch, job));)
        if (job->new_device)
            return true;
    return false;
}

/* A file that cannot be used is a failure only if a job names it. Any other is a warning, and gives
 * way in turn to its last good form, to the file that was playing, and to the default. So a broken
 * file neither makes the sound louder nor silences an app. */
static int plan_one(struct batch *batch, struct host_stream *stream)
{
    struct host_settings *settings = settings_of(batch->host, stream);
    otolith_settings *wanted = &settings->next_applied;
    unsigned char attempts[KEY_COUNT] = {0};
    int result = edit(batch, stream);
    const bool is_ours =
        !stream || (stream->handle && (stream->handle->launched || find_launcher(batch, stream)));
    if (result != 1 || !batch->host->engine || !is_ours)
        return result == PLAN_AGAIN ? result : 0;
    for (otolith_error failure;;) {
        result = stream ? change_stream(&batch->change, stream->handle, wanted, &failure)
                        : change_scene(&batch->change, wanted, &failure);
        if (result >= 0)
            return result;
        bool insists;
        const int key = key_find(failure.key, stream ? SCOPE_STREAM : SCOPE_SCENE, NULL);
        struct job *culprit = find_culprit(batch, stream, key, &insists);
        const bool hopeless = key < 0 || !key_is_text(key) || attempts[key] == 3;
        if (culprit && (insists || hopeless)) {
            culprit->result = result;
            culprit->error = failure;
            return PLAN_AGAIN;
        }
        if (hopeless || attempts[key] == 0)
            warn(batch, &failure);
        if (hopeless) {
            settings->edited = false;
            return 0;
        }
        if (attempts[key]++ == 0)
            wanted->is_broken[setting_table[key].slot] = true;
        else if (attempts[key] == 2 && !is_for_new_device(batch) &&
                 settings_has(&settings->applied, key))
            settings_put_text(wanted, key, settings_text(&settings->applied, key));
        else
            wanted->states[key] = KEY_ABSENT;
    }
}

/* Returns 0 or CHANGE_UNBUILT. */
static int plan(struct batch *batch)
{
    struct host *host = batch->host;
    for (;;) {
        for (struct job *job = NULL; (job = next_job(batch, job));)
            job->matched = 0;
        if (host->engine)
            change_begin(&batch->change, host->engine);
        int result = plan_one(batch, NULL);
        struct host_stream *stream = result == 0 ? host->streams : NULL;
        for (; stream && result != PLAN_AGAIN; stream = stream->next) {
            const int own = plan_one(batch, stream);
            result = own != 0 ? own : result;
        }
        if (result == CHANGE_UNBUILT || (result == 0 && (batch->warns || !batch->has_warning)))
            return result;
        batch->warns = result == 0;
    }
}

static void keep(struct host *host, struct host_settings *settings)
{
    if (!settings->edited)
        return;
    settings->live = settings->next_live;
    settings->applied = settings->next_applied;
    host->changes++;
    server_wake(host->server);
}

static void commit(struct batch *batch)
{
    struct host *host = batch->host;
    if (batch->jobs->only_checks)
        return;
    const unsigned delay_frames = host->engine ? engine_delay_frames(host->engine) : 0;
    if (host->engine)
        change_commit(&batch->change);
    keep(host, &host->scene);
    for (struct host_stream *stream = host->streams; stream; stream = stream->next) {
        keep(host, &stream->settings);
        if (properties_of(batch, stream) != &stream->properties)
            stream->properties = *properties_of(batch, stream);
    }
    for (struct job *job = NULL; (job = next_job(batch, job));) {
        devices_commit(host, job);
        titles_commit(host, job);
        if (job->launches && job->to_scene && host->engine) {
            host->rate_hz = host->engine->rate_hz;
            atomic_store(&host->has_started, true);
        }
        if (job->to_device || job->kind != JOB_CHANGE ||
            delay_frames != (host->engine ? engine_delay_frames(host->engine) : 0))
            host_tell_owner(host);
    }
    if (host->scene.edited && host->engine && otolith_engine_warning(host->engine)) {
        otolith_error warning;
        error_set(&warning, -ENOENT, "%s", otolith_engine_warning(host->engine));
        host_warn(host, &warning);
    }
}

bool job_try(struct host *host, struct job *job)
{
    struct batch batch = {host, job, 1};
    const bool ready = plan(&batch) == 0;
    if (ready)
        commit(&batch);
    change_end(&batch.change);
    return ready;
}

void jobs_run(struct host *host, struct job *jobs, size_t count)
{
    struct batch batch = {host, jobs, count};
    while (plan(&batch) == CHANGE_UNBUILT) {
        pthread_mutex_unlock(&host->lock);
        change_build(&batch.change);
        pthread_mutex_lock(&host->lock);
        batch.warns = false;
    }
    commit(&batch);
    pthread_mutex_unlock(&host->lock);
    change_end(&batch.change);
    pthread_mutex_lock(&host->lock);
}
