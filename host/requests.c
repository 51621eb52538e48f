/* What a host answers on its socket. docs/protocol.md describes each message.
 *
 * A change that needs something built is answered later. The connection's next requests are taken
 * meanwhile where their order cannot matter, and their replies wait in turn. */
#include "host/host_internal.h"

enum { MOST_JOBS_OWED = 128, MOST_REPLIES_OWED = 2048 };

struct reply {
    struct reply *next;
    cJSON *message;
    struct job *job; /* whose result it still lacks */
};

struct call {
    struct host *host;
    struct session *session;
    const cJSON *request;
    struct reply *reply;
    otolith_error error;
};

static int handle_list(struct call *call)
{
    state_add(call->host, call->reply->message);
    return 0;
}

/* A name that is too long becomes an empty one, which matches nothing. */
static void read_name(const struct call *call, const char *field, char *name, size_t size)
{
    if (!format_text(name, size, "%s", json_text(call->request, field, "")))
        name[0] = '\0';
}

static int read_addressee(struct call *call, struct job *job)
{
    const bool by_id = json_text(call->request, "id", NULL) != NULL;
    if (!by_id && !json_text(call->request, "app", NULL))
        return FAIL(&call->error, -EINVAL, "give \"id\" or \"app\", as a string");
    if (by_id)
        read_name(call, "id", job->id, sizeof job->id);
    else
        read_name(call, "app", job->pattern, sizeof job->pattern);
    read_name(call, "remembered_for", job->remembered_for, sizeof job->remembered_for);
    return 0;
}

static int read_change(struct call *call, enum scope scope, otolith_settings *change)
{
    const cJSON *settings = cJSON_GetObjectItemCaseSensitive(call->request, "settings"), *item;
    if (!cJSON_IsObject(settings))
        return FAIL(&call->error, -EINVAL, "\"settings\" must be an object of keys and values");
    cJSON_ArrayForEach (item, settings)
        if (setting_from_json(change, item, scope, &call->error) < 0)
            return -EINVAL;
    return 0;
}

static void count_job(struct session *session, const struct job *job, int step)
{
    session->jobs_owed += step;
    session->places_owed += job->kind == JOB_CHANGE && !job->to_scene ? step : 0;
    session->reloads_owed += job->kind != JOB_CHANGE ? step : 0;
}

static int submit(struct call *call, const struct job *wanted)
{
    struct job *job = call->reply->job = malloc(sizeof *job);
    if (!job)
        return FAIL_NO_MEMORY(&call->error);
    *job = *wanted;
    job->only_checks = job->kind == JOB_CHANGE && json_flag(call->request, "check");
    job_submit(call->host, job, !job->to_scene && call->session->places_owed > 0);
    count_job(call->session, job, 1);
    return 0;
}

static int handle_place(struct call *call)
{
    struct job job = {0};
    if (read_addressee(call, &job) < 0 || read_change(call, SCOPE_STREAM, &job.change) < 0) {
        cJSON_AddNumberToObject(call->reply->message, "matched", 0);
        return -EINVAL;
    }
    return submit(call, &job);
}

static void add_overridden(struct call *call, const otolith_settings *change)
{
    const struct device *device = &call->host->playing_to;
    otolith_settings own = {0};
    cJSON *keys = NULL;
    if (device->id[0])
        device_gather(call->host, device, device_live(call->host, device), &own);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (!change->states[key] || !settings_has(&own, key))
            continue;
        keys = keys ? keys : cJSON_AddArrayToObject(call->reply->message, "overridden");
        cJSON_AddItemToArray(keys, cJSON_CreateString(setting_table[key].name));
    }
}

static int handle_set(struct call *call)
{
    struct job job = {.to_scene = true};
    if (read_change(call, SCOPE_SCENE, &job.change) < 0)
        return -EINVAL;
    if (call->session->subscribed && settings_has(&job.change, KEY_COMPARE))
        call->session->compares = settings_on(&job.change, KEY_COMPARE);
    if (!json_flag(call->request, "check"))
        add_overridden(call, &job.change);
    return submit(call, &job);
}

static bool read_device(const struct call *call, struct job *job)
{
    if (!json_text(call->request, "device", NULL))
        return false;
    job->to_scene = job->to_device = true;
    read_name(call, "device", job->pattern, sizeof job->pattern);
    return true;
}

static int handle_device(struct call *call)
{
    struct job job = {0};
    if (!read_device(call, &job))
        return FAIL(&call->error, -EINVAL, "give \"device\", as a string");
    if (read_change(call, SCOPE_OF_DEVICES, &job.change) < 0 ||
        device_check_settings(&job.change, &call->error) < 0)
        return -EINVAL;
    return submit(call, &job);
}

static int handle_forget(struct call *call)
{
    struct job job = {.kind = JOB_FORGET, .to_scene = json_flag(call->request, "scene")};
    if (read_device(call, &job))
        return submit(call, &job);
    return read_addressee(call, &job) < 0 && !job.to_scene ? -EINVAL : submit(call, &job);
}

static int handle_reload(struct call *call)
{
    return submit(call, &(struct job){.kind = JOB_RELOAD});
}

/* This skips the layers of settings, for it comes sixty times a second. */
static void turn_head(struct host *host, const double angles_deg[3])
{
    for (int i = 0; i < 3; i++) {
        settings_put(&host->scene.live, head_keys[i], angles_deg[i]);
        settings_put(&host->scene.applied, head_keys[i], angles_deg[i]);
        for (struct job *job = host->scene_queue.jobs; job; job = job->next)
            job->change.states[head_keys[i]] = KEY_ABSENT;
    }
    if (host->engine)
        otolith_engine_turn_head(host->engine, angles_deg[0], angles_deg[1], angles_deg[2]);
    host->changes++;
}

static int handle_head(struct call *call)
{
    double angles_deg[3];
    for (int i = 0; i < 3; i++) {
        const char *name = setting_table[head_keys[i]].name;
        angles_deg[i] =
            json_number(call->request, name, cJSON_HasObjectItem(call->request, name) ? NAN : 0);
        if (!isfinite(angles_deg[i]))
            return FAIL(&call->error, -EINVAL, "\"%s\" must be a finite number of degrees", name);
    }
    turn_head(call->host, angles_deg);
    call->session->turns_head = true;
    return 0;
}

static int handle_subscribe(struct call *call)
{
    call->session->subscribed = true;
    call->session->wants_levels = json_flag(call->request, "levels");
    call->session->changes_sent = call->host->changes;
    return handle_list(call);
}

static int dispatch(struct call *call)
{
    static const struct {
        const char *name;
        int (*handle)(struct call *call);
    } commands[] = {
        {"list", handle_list},           {"place", handle_place},   {"set", handle_set},
        {"forget", handle_forget},       {"reload", handle_reload}, {"head", handle_head},
        {"subscribe", handle_subscribe}, {"device", handle_device},
    };
    if (json_number(call->request, "version", PROTOCOL_VERSION) > PROTOCOL_VERSION)
        return FAIL(&call->error, -ENOTSUP,
                    "this host speaks version %d; restart it to get the newer one",
                    PROTOCOL_VERSION);
    const char *name = json_text(call->request, "command", "");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(name, commands[i].name) == 0)
            return commands[i].handle(call);
    return FAIL(&call->error, -EINVAL,
                "unknown \"command\" '%.40s' (legal: list, place, set, device, forget, reload, "
                "head, subscribe)",
                name);
}

static cJSON *conclude(cJSON *reply, const char *failure)
{
    cJSON_AddBoolToObject(reply, "ok", !failure);
    if (failure)
        json_add_text(reply, "error", failure);
    return reply;
}

cJSON *request_refusal(const char *message)
{
    return conclude(message_create(NULL), message);
}

static bool must_wait(const struct session *session, const char *command)
{
    if (session->owed_count == MOST_REPLIES_OWED)
        return true;
    if (strcmp(command, "set") == 0 || strcmp(command, "device") == 0 ||
        strcmp(command, "place") == 0)
        return session->reloads_owed > 0 || session->jobs_owed == MOST_JOBS_OWED;
    return strcmp(command, "head") != 0 && session->jobs_owed > 0;
}

int request_handle(struct host *host, struct session *session, const cJSON *request)
{
    if (must_wait(session, json_text(request, "command", "")))
        return -EAGAIN;
    struct reply *reply = calloc(1, sizeof *reply), **end = &session->owed;
    if (!reply || !(reply->message = message_create(NULL))) {
        free(reply);
        return -ENOMEM;
    }
    struct call call = {host, session, request, reply, {0}};
    const int result = request
                           ? dispatch(&call)
                           : FAIL(&call.error, -EINVAL, "a request is one JSON object on one line");
    if (!reply->job)
        conclude(reply->message, result < 0 ? call.error.message : NULL);
    while (*end)
        end = &(*end)->next;
    *end = reply;
    session->owed_count++;
    return 0;
}

static cJSON *pop_reply(struct session *session)
{
    struct reply *reply = session->owed;
    cJSON *message = reply->message;
    session->owed = reply->next;
    session->owed_count--;
    if (reply->job)
        count_job(session, reply->job, -1);
    job_abandon(reply->job);
    free(reply);
    return message;
}

cJSON *session_take_reply(struct session *session)
{
    const struct job *job = session->owed ? session->owed->job : NULL;
    if (!session->owed || (job && job->queued))
        return NULL;
    if (job &&
        (job->kind == JOB_FORGET || job->to_device || (job->kind == JOB_CHANGE && !job->to_scene)))
        cJSON_AddNumberToObject(session->owed->message, "matched", job->matched);
    if (job)
        conclude(session->owed->message, job->result < 0 ? job->error.message : NULL);
    return pop_reply(session);
}

void session_end(struct host *host, struct session *session)
{
    while (session->owed)
        cJSON_Delete(pop_reply(session));
    if (session->turns_head)
        turn_head(host, (const double[]){0, 0, 0});
    struct job *job = session->compares ? calloc(1, sizeof *job) : NULL;
    if (!job)
        return;
    job->to_scene = true;
    job->change.states[KEY_COMPARE] = KEY_WITHDRAWN;
    job_submit(host, job, false);
    job_abandon(job);
}
