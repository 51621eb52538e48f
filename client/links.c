#include "client/links.h"

#include <poll.h>
#include <unistd.h>

#define SILENCE_SECONDS 1.0

void link_hang_up(struct link *link)
{
    if (link->fd >= 0)
        close(link->fd);
    link->fd = -1;
}

static void release(struct link *link)
{
    link_hang_up(link);
    free(link->in.bytes);
    free(link->out.bytes);
    free(link->owed.bytes);
    cJSON_Delete(link->reply);
}

static void connect_to(void *context, const char *name)
{
    struct hosts *hosts = context;
    for (size_t i = 0; i < hosts->count; i++)
        if (strcmp(hosts->links[i].name, name) == 0)
            return;
    const int fd = hosts->count < MOST_HOSTS ? socket_connect(hosts->folder, name) : -EMFILE;
    if (fd < 0)
        return;
    struct link *link = &hosts->links[hosts->count++];
    *link = (struct link){.fd = fd, .fresh = true};
    format_text(link->name, sizeof link->name, "%s", name);
}

int hosts_scan(struct hosts *hosts, otolith_error *error)
{
    size_t kept = 0;
    for (size_t i = 0; i < hosts->count; i++) {
        hosts->links[i].fresh = false;
        if (hosts->links[i].fd < 0)
            release(&hosts->links[i]);
        else
            memmove(&hosts->links[kept++], &hosts->links[i], sizeof(struct link));
    }
    hosts->count = kept;

    const int result = socket_folder(hosts->folder, false, error);
    if (result == 0)
        sockets_visit(hosts->folder, connect_to, hosts);
    return result == -EPERM ? result : 0;
}

void hosts_close(struct hosts *hosts)
{
    while (hosts->count)
        release(&hosts->links[--hosts->count]);
}

cJSON *request_create(const char *command)
{
    cJSON *request = cJSON_CreateObject();
    cJSON_AddNumberToObject(request, "version", PROTOCOL_VERSION);
    cJSON_AddStringToObject(request, "command", command);
    return request;
}

void link_send(struct link *link, const cJSON *message, uint32_t tag)
{
    link->stirred_at = link->owed.size ? link->stirred_at : clock_seconds();
    if (link->fd >= 0 && link->out.size < REQUEST_LIMIT_BYTES &&
        (queue_append(&link->owed, (const char *)&tag, sizeof tag) < 0 ||
         queue_message(&link->out, message) < 0 || queue_send(&link->out, link->fd) < 0))
        link_hang_up(link);
}

bool link_owes(const struct link *link, uint32_t tag)
{
    const bool is_stopped =
        link->is_followed ? clock_seconds() > link->stirred_at + SILENCE_SECONDS : link->mute;
    for (size_t at = 0; link->fd >= 0 && !is_stopped && at < link->owed.size; at += sizeof tag)
        if (memcmp(link->owed.bytes + at, &tag, sizeof tag) == 0)
            return true;
    return false;
}

/* A host answers its requests in order. */
static cJSON *take_tag(struct link *link, cJSON *message)
{
    link->stirred_at = clock_seconds();
    link->tag = 0;
    if (link->owed.size && !cJSON_HasObjectItem(message, "event")) {
        memcpy(&link->tag, link->owed.bytes, sizeof link->tag);
        queue_consume(&link->owed, sizeof link->tag);
    }
    return message;
}

void hosts_tell(struct hosts *hosts, cJSON *request)
{
    for (size_t i = 0; i < hosts->count; i++)
        link_send(&hosts->links[i], request, 0);
    cJSON_Delete(request);
}

bool link_keep_state(struct link *link, cJSON *message)
{
    const bool is_state = cJSON_HasObjectItem(message, "streams");
    cJSON_Delete(is_state ? link->reply : message);
    if (is_state)
        link->reply = message;
    return is_state;
}

cJSON *link_receive(struct link *link)
{
    for (cJSON *message = NULL;;) {
        while (queue_take_message(&link->in, &message))
            if (message)
                return take_tag(link, message);
        const size_t before = link->in.size;
        if (link->fd >= 0 && (before > REPLY_LIMIT_BYTES || queue_send(&link->out, link->fd) < 0 ||
                              queue_receive(&link->in, link->fd) < 0))
            link_hang_up(link);
        if (link->in.size == before)
            return NULL;
    }
}

static void wait_for(const struct hosts *hosts, bool waiting_only, int other_fd,
                     double timeout_seconds)
{
    struct pollfd fds[MOST_HOSTS + 1] = {{other_fd, POLLIN, 0}};
    for (size_t i = 0; i < hosts->count; i++) {
        const struct link *link = &hosts->links[i];
        fds[i + 1] = (struct pollfd){waiting_only && !link->waiting ? -1 : link->fd,
                                     (short)(POLLIN | (link->out.size ? POLLOUT : 0)), 0};
    }
    poll(fds, hosts->count + 1, (int)ceil(1000 * fmax(timeout_seconds, 0)));
}

void hosts_wait(struct hosts *hosts, int other_fd, double timeout_seconds)
{
    wait_for(hosts, false, other_fd, timeout_seconds);
}

void hosts_ask(struct hosts *hosts, cJSON *request, double timeout_seconds)
{
    struct link *const end = hosts->links + hosts->count;
    for (struct link *link = hosts->links; link < end; link++) {
        cJSON_Delete(link->reply);
        link->reply = NULL;
        link->waiting = !link->mute;
    }
    hosts_tell(hosts, request);

    for (const double deadline = clock_seconds() + timeout_seconds;;) {
        const bool late = clock_seconds() >= deadline;
        bool waiting = false;
        for (struct link *link = hosts->links; link < end; link++) {
            if (!link->waiting)
                continue;
            link->reply = link_receive(link);
            link->mute = !link->reply && link->fd >= 0 && late;
            waiting |= link->waiting = !link->reply && link->fd >= 0 && !late;
        }
        if (!waiting)
            return;
        wait_for(hosts, true, -1, deadline - clock_seconds());
    }
}
