#include "client/remote.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define PAUSE_SECONDS 0.4 /* after which a change is remembered */

static void show(struct remote *remote, const char *message)
{
    format_text(remote->message, sizeof remote->message, "%s", message);
    remote->only_warning = false;
}

static void watch(const struct remote *remote, int fd)
{
    epoll_ctl(remote->fd, EPOLL_CTL_ADD, fd, &(struct epoll_event){.events = EPOLLIN});
}

static void make_picture(struct remote *remote)
{
    picture_make(&remote->picture,
                 &(struct picture_sources){&remote->hosts, &remote->rules, remote->errands.first,
                                           remote->devices});
}

static struct errand *add_errand(struct remote *remote, enum errand_kind kind,
                                 const struct subject *subject)
{
    struct errand *errand = errands_add(&remote->errands, kind, subject);
    if (errand)
        eventfd_write(remote->errands.bell, 1); /* The next update starts it. */
    else
        show(remote, "out of memory");
    return errand;
}

/* What is remembered holds for a whole app. Told its pattern, each host keeps the app's other
 * running streams where they are. */
static void address(cJSON *request, const struct subject *subject)
{
    if (subject->kind == SUBJECT_DEVICE) {
        cJSON_AddStringToObject(request, "device", subject->pattern);
    } else if (subject->kind == SUBJECT_APP) {
        cJSON_AddStringToObject(request, "id", subject->id);
        cJSON_AddStringToObject(request, "remembered_for", subject->pattern);
    }
}

static void send_change(struct remote *remote, const struct subject *subject,
                        const otolith_settings *change)
{
    static const char *const commands[] = {
        [SUBJECT_SCENE] = "set", [SUBJECT_APP] = "place", [SUBJECT_DEVICE] = "device"};
    const bool for_device = subject->kind == SUBJECT_DEVICE;
    if (subject->kind == SUBJECT_APP && !subject->id[0])
        return;
    cJSON *request = request_create(commands[subject->kind]);
    address(request, subject);
    cJSON_AddItemToObject(request, "settings", settings_to_json(change, EVERY_SCOPE, true));
    for (size_t i = 0; i < remote->hosts.count; i++)
        if (!for_device || link_is_sink(&remote->hosts.links[i]))
            link_send(&remote->hosts.links[i], request);
    cJSON_Delete(request);
}

/* Sends a change, and adds it to what waits to be remembered. */
static void commit(struct remote *remote, const struct subject *subject,
                   const otolith_settings *change)
{
    struct errand *errand = remote->errands.last;
    send_change(remote, subject, change);
    if (!errand || errand->started || errand->kind != ERRAND_REMEMBER ||
        !subject_equal(&errand->subject, subject))
        errand = add_errand(remote, ERRAND_REMEMBER, subject);
    if (!errand)
        return;
    settings_merge(&errand->change, change, EVERY_SCOPE);
    errand->due = clock_seconds() + PAUSE_SECONDS;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (change->states[key] == KEY_WITHDRAWN) {
            errand->change.states[key] = KEY_WITHDRAWN;
            errand->due = 0; /* The old value holds until it has left the file. */
        }
    }
}

static void conclude(struct remote *remote, struct errand *errand)
{
    if (errand->result < 0 || (errand->kind == ERRAND_TRY && errand->error.code != 0)) {
        show(remote, errand->error.message);
        remote->only_warning = errand->result >= 0;
    }
    if (errand->kind == ERRAND_FORGET && errand->subject.id[0]) {
        cJSON *request = request_create("forget");
        address(request, &errand->subject);
        hosts_tell(&remote->hosts, request);
    } else if (errand->kind != ERRAND_TRY) {
        hosts_tell(&remote->hosts, request_create("reload"));
    } else if (errand->result == 0) {
        for (enum key key = 0; key < KEY_COUNT; key++)
            if (errand->superseded[key])
                errand->change.states[key] = KEY_ABSENT;
        commit(remote, &errand->subject, &errand->change);
    }
}

/* Returns whether any has finished. */
static bool run_errands(struct remote *remote, double now)
{
    bool any = false;
    for (struct errand *errand; (errand = errands_take(&remote->errands, now)); any = true) {
        conclude(remote, errand);
        free(errand);
    }
    return any;
}

void remote_compare(struct remote *remote, bool comparing)
{
    otolith_settings change = {0};
    settings_put(&change, KEY_COMPARE, remote->comparing = comparing);
    send_change(remote, &(struct subject){SUBJECT_SCENE}, &change);
}

/* Subscribes to the hosts that are new, and returns whether any had gone. */
static bool scan(struct remote *remote)
{
    struct hosts *hosts = &remote->hosts;
    const size_t before = hosts->count;
    size_t fresh = 0;
    hosts_scan(hosts, NULL);
    cJSON *request = request_create("subscribe");
    cJSON_AddTrueToObject(request, "levels");
    for (struct link *link = hosts->links; link < hosts->links + hosts->count; link++) {
        if (link->fresh) {
            watch(remote, link->fd);
            link_send(link, request);
            fresh++;
        }
    }
    cJSON_Delete(request);
    if (fresh > 0 && remote->comparing)
        remote_compare(remote, true);
    return hosts->count - fresh != before;
}

static unsigned read_messages(struct remote *remote, struct link *link)
{
    unsigned changes = 0;
    for (cJSON *message; (message = link_receive(link));) {
        if (picture_read_levels(&remote->picture,
                                cJSON_GetObjectItemCaseSensitive(message, "levels")))
            changes |= REMOTE_LEVELS;
        if (json_text(message, "error", NULL)) {
            show(remote, json_text(message, "error", ""));
            errands_cancel_last(&remote->errands);
            changes |= REMOTE_PICTURE;
        }
        if (link_keep_state(link, message))
            changes |= REMOTE_PICTURE;
    }
    return changes;
}

unsigned remote_update(struct remote *remote)
{
    const double now = clock_seconds();
    const bool finished = run_errands(remote, remote->holding ? -1 : now),
               due = now >= remote->next_scan;
    unsigned changes = finished ? REMOTE_PICTURE : 0;
    if ((due || finished) && user_rules_refresh(&remote->rules))
        changes |= REMOTE_PICTURE | REMOTE_FILES;
    if (due) {
        /* A little early, so that a timer of the same period never just misses it. */
        remote->next_scan = now + 0.9 * REMOTE_SCAN_SECONDS;
        changes |= scan(remote) ? REMOTE_PICTURE : 0;
    }
    for (size_t i = 0; i < remote->hosts.count; i++)
        changes |= read_messages(remote, &remote->hosts.links[i]);
    if (changes & REMOTE_PICTURE)
        make_picture(remote);
    return changes;
}

/* The device in use wins over the scene, so a change of the scene would not be heard. */
static struct subject true_subject(const struct remote *remote, const struct subject *subject,
                                   const otolith_settings *change)
{
    const struct shown_device *device = picture_device_in_use(&remote->picture);
    for (enum key key = 0; device && subject->kind == SUBJECT_SCENE && key < KEY_COUNT; key++)
        if (change->states[key] != KEY_ABSENT && device->changed[key])
            return device->subject;
    return *subject;
}

static void supersede(struct remote *remote, const struct subject *subject,
                      const otolith_settings *change)
{
    for (struct errand *errand = remote->errands.first; errand; errand = errand->next)
        if (errand->kind == ERRAND_TRY && subject_equal(&errand->subject, subject))
            for (enum key key = 0; key < KEY_COUNT; key++)
                errand->superseded[key] |= change->states[key] != KEY_ABSENT;
}

void remote_change(struct remote *remote, const struct subject *subject,
                   const otolith_settings *change)
{
    const struct subject whose = true_subject(remote, subject, change);
    const otolith_settings *before = picture_settings(&remote->picture, subject);
    otolith_settings polar = *change;
    otolith_error error;
    struct errand *errand;
    if (!before)
        return;
    if (settings_make_polar(&polar, before, &error) < 0) {
        show(remote, error.message);
        return;
    }
    supersede(remote, &whose, &polar);
    if (!names_file(&polar)) {
        commit(remote, &whose, &polar);
    } else if ((errand = add_errand(remote, ERRAND_TRY, &whose))) {
        errand->change = polar;
        errand->before = *before;
    }
    make_picture(remote);
}

void remote_forget(struct remote *remote, const struct subject *subject)
{
    add_errand(remote, ERRAND_FORGET, subject);
}

void remote_offer_devices(struct remote *remote, cJSON *devices)
{
    cJSON_Delete(remote->devices);
    remote->devices = devices;
    make_picture(remote);
}

int remote_open(struct remote *remote, otolith_error *error)
{
    remote->fd = epoll_create1(EPOLL_CLOEXEC);
    remote->errands.bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    user_rules_refresh(&remote->rules);
    make_picture(remote);
    if (remote->fd < 0 || remote->errands.bell < 0)
        return fail_errno(error, "cannot follow the hosts");
    watch(remote, remote->errands.bell);
    const int result = socket_folder(remote->hosts.folder, false, error);
    return result == -EPERM ? result : 0;
}

void remote_close(struct remote *remote)
{
    run_errands(remote, INFINITY);
    hosts_close(&remote->hosts);
    user_rules_free(&remote->rules);
    cJSON_Delete(remote->devices);
    close(remote->errands.bell);
    close(remote->fd);
}
