/* The outputs that a host knows of, and their layer of the settings. */
#include "host/host_internal.h"

static struct host_device *find(const struct host *host, const char *id)
{
    for (size_t i = 0; i < host->device_count; i++)
        if (strcmp(host->devices[i].device.id, id) == 0)
            return &host->devices[i];
    return NULL;
}

void device_edit(const struct device *device, const struct job *job, otolith_settings *live)
{
    if (!job->to_device || !device_matches(device, job->pattern))
        return;
    if (job->kind == JOB_FORGET)
        memset(live, 0, sizeof *live);
    else
        settings_merge(live, &job->change, SCOPE_OF_DEVICES);
}

const otolith_settings *device_live(const struct host *host, const struct device *device)
{
    static const otolith_settings none;
    const struct host_device *known = find(host, device->id);
    return known ? &known->live : &none;
}

void device_gather(const struct host *host, const struct device *device,
                   const otolith_settings *live, otolith_settings *settings)
{
    rules_apply_device(&host->rules, device, settings);
    settings_merge(settings, live, SCOPE_OF_DEVICES);
}

void devices_commit(struct host *host, struct job *job)
{
    for (size_t i = 0; job->to_device && i < host->device_count; i++) {
        device_edit(&host->devices[i].device, job, &host->devices[i].live);
        job->matched += device_matches(&host->devices[i].device, job->pattern);
    }
}

static cJSON *device_json(const struct host *host, const struct host_device *known)
{
    otolith_settings given = {0};
    struct device device = known->device;
    device_gather(host, &device, &known->live, &given);
    device_take_kind(&device, &given);
    device.in_use = strcmp(device.id, host->in_use) == 0;
    return device_to_json(&device, &given);
}

void devices_add_state(const struct host *host, cJSON *message)
{
    cJSON *devices = cJSON_AddArrayToObject(message, "devices");
    for (size_t i = 0; i < host->device_count; i++)
        cJSON_AddItemToArray(devices, device_json(host, &host->devices[i]));
}

static bool is_known(const struct host *host, const struct device *devices, size_t count)
{
    bool same = count == host->device_count;
    for (size_t i = 0; same && i < count; i++) {
        const struct device *old = &host->devices[i].device;
        same = strcmp(old->id, devices[i].id) == 0 && old->why == devices[i].why &&
               strcmp(old->description, devices[i].description) == 0;
    }
    return same;
}

static void replace(struct host *host, const struct device *devices, size_t count)
{
    struct host_device *list = calloc(count + 1, sizeof *list);
    if (!list)
        return;
    for (size_t i = 0; i < count; i++)
        list[i] = (struct host_device){devices[i], *device_live(host, &devices[i])};
    free(host->devices);
    host->devices = list;
    host->device_count = count;
    host->changes++;
    server_wake(host->server);
}

static void note_apps(struct host *host, const struct device *device)
{
    struct host_device *known = find(host, device->id);
    if (known && known->device.has_apps != device->has_apps) {
        known->device.has_apps = device->has_apps;
        host->changes++;
        server_wake(host->server);
    }
}

void host_set_devices(struct host *host, struct device *devices, size_t count)
{
    pthread_mutex_lock(&host->lock);
    if (!is_known(host, devices, count)) {
        job_run_soon(host, &(struct job){0}); /* The user may have written of them by hand. */
        replace(host, devices, count);
    }
    for (size_t i = 0; i < count; i++) {
        otolith_settings given = {0};
        device_gather(host, &devices[i], device_live(host, &devices[i]), &given);
        device_take_kind(&devices[i], &given);
        note_apps(host, &devices[i]);
    }
    pthread_mutex_unlock(&host->lock);
}

void host_play_to_soon(struct host *host, const struct device *device, enum playback playback)
{
    pthread_mutex_lock(&host->lock);
    if (strcmp(host->playing_to.id, device->id) != 0 || host->playback != playback ||
        strcmp(host->playing_to.chain_name, device->chain_name) != 0) {
        host->playing_to = *device;
        host->playback = playback;
        job_run_soon(host, &(struct job){.to_scene = true, .new_device = true});
    }
    pthread_mutex_unlock(&host->lock);
}

void host_set_output(struct host *host, const struct device *device, const char *mode)
{
    pthread_mutex_lock(&host->lock);
    if (strcmp(host->in_use, device ? device->id : "") != 0 || host->mode != mode) {
        format_text(host->in_use, sizeof host->in_use, "%s", device ? device->id : "");
        format_text(host->target, sizeof host->target, "%s", device ? device->name : "");
        host->mode = mode;
        host->changes++;
        server_wake(host->server);
    }
    pthread_mutex_unlock(&host->lock);
}
