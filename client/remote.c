#include "client/remote.h"

#include <sys/epoll.h>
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

/* Frees it. */
static void conclude(struct remote *remote, struct errand *errand)
{
    if (errand->error.code || errand->warning.code) {
        show(remote, (errand->error.code ? &errand->error : &errand->warning)->message);
        remote->only_warning = !errand->error.code;
    }
    free(errand);
}

void remote_compare(struct remote *remote, bool comparing)
{
    otolith_settings change = {0};
    settings_put(&change, KEY_COMPARE, remote->comparing = comparing);
    hosts_tell(&remote->hosts, request_to_change(&(struct subject){SUBJECT_SCENE}, &change));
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
        if (!link->is_followed) {
            watch(remote, link->fd);
            link_send(link, request, 0);
            link->is_followed = true;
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
        errands_hear(&remote->errands, link, message);
        if (link_keep_state(link, message))
            changes |= REMOTE_PICTURE;
    }
    return changes;
}

unsigned remote_update(struct remote *remote)
{
    const double now = clock_seconds();
    const bool due = now >= remote->next_scan;
    unsigned changes = remote->errands.first ? REMOTE_PICTURE : 0;
    for (size_t i = 0; i < remote->hosts.count; i++)
        changes |= read_messages(remote, &remote->hosts.links[i]);
    bool ended = false;
    for (struct errand *errand; (errand = errands_take(&remote->errands, remote->holding));) {
        conclude(remote, errand);
        ended = true;
    }
    if ((due || ended) && user_rules_refresh(&remote->rules))
        changes |= REMOTE_PICTURE | REMOTE_FILES;
    if (due) {
        /* A little early, so that a timer of the same period never just misses it. */
        remote->next_scan = now + 0.9 * REMOTE_SCAN_SECONDS;
        changes |= scan(remote) ? REMOTE_PICTURE : 0;
    }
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

void remote_change(struct remote *remote, const struct subject *subject,
                   const otolith_settings *change)
{
    const struct subject whose = true_subject(remote, subject, change);
    const otolith_settings *before = picture_settings(&remote->picture, subject);
    otolith_error error;
    if (before && errands_change(&remote->errands, &whose, change, before, &error) < 0)
        show(remote, error.message);
    make_picture(remote);
}

/* An app that is silent may be a glob, which must not take those that it matches along. */
void remote_forget(struct remote *remote, const struct subject *subject)
{
    struct subject exact = *subject;
    otolith_error error;
    if (!subject->id[0])
        pattern_for_name(subject->pattern, exact.pattern, sizeof exact.pattern);
    if (errands_forget(&remote->errands, &exact, &error) < 0)
        show(remote, error.message);
}

void remote_recall(struct remote *remote, const struct subject *subject,
                   const otolith_settings *settings)
{
    struct subject whose = *subject;
    otolith_error error;
    if (!picture_app(&remote->picture, subject))
        whose.id[0] = '\0';
    if (errands_change(&remote->errands, &whose, settings, settings, &error) < 0)
        show(remote, error.message);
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
    const int opened = errands_open(&remote->errands, &remote->hosts, PAUSE_SECONDS, error);
    user_rules_refresh(&remote->rules);
    make_picture(remote);
    if (remote->fd < 0 || opened < 0)
        return fail_errno(error, "cannot follow the hosts");
    watch(remote, remote->errands.bell);
    const int result = socket_folder(remote->hosts.folder, false, error);
    return result == -EPERM ? result : 0;
}

void remote_close(struct remote *remote)
{
    for (struct errand *errand; (errand = errands_await(&remote->errands));)
        conclude(remote, errand);
    hosts_close(&remote->hosts);
    user_rules_free(&remote->rules);
    cJSON_Delete(remote->devices);
    close(remote->errands.bell);
    close(remote->fd);
}
