/* A host's socket, served by one thread that never waits for a client. */
#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/host_internal.h"

#define EVENT_SECONDS 0.05

enum {
    /* These descriptors count against the limit of a program that is not ours. */
    MOST_CLIENTS = 64,
    REQUESTS_A_TURN = 16,
    BACKLOG_BYTES = 1 << 16, /* a client with this much unread is not listened to */
    IDLE_WAIT_MS = 2000,
};

struct client {
    int fd;
    struct byte_queue in, out;
    struct session session;
    double last_request;
    bool hung_up, has_more, awaits_event;
    bool holds_request; /* one that must wait for the replies that are owed */
    cJSON *request;
};

struct server {
    struct host *host;
    pthread_t thread;
    int listener, wake;
    atomic_bool stopping;
    char folder[PATH_MAX], name[64];
    struct client clients[MOST_CLIENTS];
    unsigned client_count;
    double next_event;
    uint64_t changes_trimmed;
    float load_when_idle;
};

static void drop_client(struct server *server, struct client *client)
{
    session_end(server->host, &client->session);
    cJSON_Delete(client->request);
    close(client->fd);
    free(client->in.bytes);
    free(client->out.bytes);
    *client = server->clients[--server->client_count];
}

/* When full, a newcomer takes the place of the client that has been silent longest. Subscribers
 * go last, since silence is normal for them. */
static struct client *idlest_client(struct server *server)
{
    struct client *idlest = server->clients;
    for (struct client *c = server->clients; c < server->clients + server->client_count; c++)
        if (c->session.subscribed != idlest->session.subscribed
                ? idlest->session.subscribed
                : c->last_request < idlest->last_request)
            idlest = c;
    return idlest;
}

/* Returns false if the process has no descriptor to spare. */
static bool accept_client(struct server *server)
{
    const int fd = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (fd < 0)
        return errno == EAGAIN || errno == ECONNABORTED;
    if (!peer_is_user(fd)) {
        close(fd);
        return true;
    }
    if (server->client_count == MOST_CLIENTS)
        drop_client(server, idlest_client(server));
    server->clients[server->client_count++] =
        (struct client){.fd = fd, .last_request = clock_seconds()};
    return true;
}

static int send_message(struct client *client, cJSON *message)
{
    const int result = queue_message(&client->out, message);
    cJSON_Delete(message);
    return result;
}

static int send_replies(struct client *client)
{
    int result = 0;
    for (cJSON *reply; result == 0 && (reply = session_take_reply(&client->session));)
        result = send_message(client, reply);
    return result;
}

static int take_requests(struct server *server, struct client *client)
{
    int result = send_replies(client);
    client->has_more = true;
    for (int i = 0; result == 0 && i < REQUESTS_A_TURN && client->out.size < BACKLOG_BYTES; i++) {
        if (!client->holds_request &&
            !(client->has_more = queue_take_message(&client->in, &client->request)))
            break;
        client->last_request = clock_seconds();
        result = request_handle(server->host, &client->session, client->request);
        if ((client->holds_request = result == -EAGAIN))
            return 0;
        cJSON_Delete(client->request);
        client->request = NULL;
        result = result == 0 ? send_replies(client) : result;
    }
    return result;
}

/* Returns false when the client is finished with. */
static bool serve(struct server *server, struct client *client, short events)
{
    if ((events & (POLLIN | POLLHUP | POLLERR)) && !client->hung_up && !client->has_more &&
        queue_receive(&client->in, client->fd) < 0) {
        client->hung_up = true;
        if (client->in.size && client->in.bytes[client->in.size - 1] != '\n')
            queue_append(&client->in, "\n", 1);
    }
    if (take_requests(server, client) < 0)
        return false;
    const bool endless = !client->has_more && client->in.size > REQUEST_LIMIT_BYTES;
    if (endless)
        send_message(client, request_refusal("the line is longer than the limit of 65536 bytes"));
    if (queue_send(&client->out, client->fd) < 0 || endless)
        return false;
    /* `echo ... | socat` closes its half at once, and still wants its answers. */
    return !client->hung_up || client->has_more || client->out.size ||
           ((client->session.subscribed || client->session.owed) && !(events & POLLHUP));
}

/* A subscriber that has not read the last event skips this one. */
static void send_events(struct server *server)
{
    struct host *host = server->host;
    if (clock_seconds() < server->next_event)
        return;
    server->next_event = clock_seconds() + EVENT_SECONDS;
    host_read_levels(host);
    for (struct client *c = server->clients; c < server->clients + server->client_count; c++) {
        if (!c->session.subscribed || c->out.size)
            continue;
        if (c->session.changes_sent != host->changes)
            send_message(c, event_state(host));
        if (c->session.wants_levels)
            send_message(c, event_levels(host));
        c->session.changes_sent = host->changes;
    }
}

/* A panel subscribes all day, and must not keep an idle host awake. */
static void note_who_awaits_events(struct server *server)
{
    for (struct client *c = server->clients; c < server->clients + server->client_count; c++)
        c->awaits_event =
            c->session.subscribed &&
            (c->session.wants_levels || c->session.changes_sent != server->host->changes);
}

/* Fills in what to wait for from each client, and returns for how long. */
static int plan_wait(const struct server *server, struct pollfd *fds)
{
    int wait_ms = IDLE_WAIT_MS;
    for (unsigned i = 0; i < server->client_count; i++) {
        const struct client *c = &server->clients[i];
        const bool listened_to = c->out.size < BACKLOG_BYTES;
        const bool reads = listened_to && !c->hung_up && !c->holds_request;
        fds[i] = (struct pollfd){c->holds_request && !c->out.size ? -1 : c->fd,
                                 (short)((reads ? POLLIN : 0) | (c->out.size ? POLLOUT : 0)), 0};
        if (listened_to && c->has_more && !c->holds_request)
            wait_ms = 0;
        else if (c->awaits_event)
            wait_ms = (int)clamp(1000 * (server->next_event - clock_seconds()) + 1, 0, wait_ms);
    }
    return wait_ms;
}

/* Building waits until a burst of changes has been read, so that only the last is built. */
static bool in_burst(const struct server *server)
{
    for (const struct client *c = server->clients; c < server->clients + server->client_count; c++)
        if (c->session.owed && c->has_more && !c->holds_request && c->out.size < BACKLOG_BYTES)
            return true;
    return false;
}

/* Old parts are let go of only while the host renders, and any rendering moves its load. */
static bool has_rendered(struct server *server)
{
    const float before = server->load_when_idle;
    server->load_when_idle = atomic_load(&host_health(server->host)->load);
    return server->load_when_idle != before;
}

static void *run(void *context)
{
    enum { WAKE, LISTENER, FIRST_CLIENT };
    struct server *server = context;
    struct host *host = server->host;
    struct pollfd fds[FIRST_CLIENT + MOST_CLIENTS];
    uselocale(plain_locale());
    for (bool accepting = true, resting = false;;) {
        fds[WAKE] = (struct pollfd){server->wake, POLLIN, 0};
        fds[LISTENER] = (struct pollfd){accepting ? server->listener : -1, POLLIN, 0};
        const int wait_ms = plan_wait(server, fds + FIRST_CLIENT);
        const int ready = poll(fds, FIRST_CLIENT + server->client_count, resting ? -1 : wait_ms);
        const bool idle = ready == 0 && wait_ms == IDLE_WAIT_MS;
        resting = idle && accepting && !has_rendered(server);
        if (fds[WAKE].revents)
            eventfd_read(server->wake, &(eventfd_t){0});
        if (atomic_load(&server->stopping))
            return NULL;

        pthread_mutex_lock(&host->lock);
        for (unsigned i = server->client_count; i-- > 0;)
            if (!serve(server, &server->clients[i], fds[FIRST_CLIENT + i].revents))
                drop_client(server, &server->clients[i]);
        accepting = !fds[LISTENER].revents || accept_client(server);
        if (!in_burst(server))
            queues_start(host);
        send_events(server);
        note_who_awaits_events(server);
        if (host->engine)
            otolith_engine_collect(host->engine);
        const bool trim =
            idle && host->options.trims_heap && server->changes_trimmed != host->changes;
        server->changes_trimmed = trim ? host->changes : server->changes_trimmed;
        pthread_mutex_unlock(&host->lock);
        if (trim) /* glibc would keep the memory of old rooms and voices for ever. */
            malloc_trim(0);
    }
}

/* A host that was killed leaves its socket behind. */
static void remove_if_stale(void *context, const char *name)
{
    const struct server *server = context;
    char path[PATH_MAX];
    if (kill(socket_pid(name), 0) == 0 || errno != ESRCH)
        return;
    const int fd = socket_connect(server->folder, name);
    if (fd >= 0)
        close(fd);
    else if (fd == -ECONNREFUSED && format_text(path, sizeof path, "%s/%s", server->folder, name))
        unlink(path);
}

static int listen_in_folder(struct server *server, otolith_error *error)
{
    enum { MOST_TRIES = 1000 };
    const int folder_fd = open(server->folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder_fd < 0)
        return fail_errno(error, server->folder);
    int result = -EADDRINUSE;
    for (int number = 1; result == -EADDRINUSE && number < MOST_TRIES; number++) {
        format_text(server->name, sizeof server->name, "%s-%d-%d.sock", server->host->options.kind,
                    (int)getpid(), number);
        const struct sockaddr_un address = socket_address(server->folder, folder_fd, server->name);
        result = bind(server->listener, (const struct sockaddr *)&address, sizeof address) == 0
                     ? 0
                     : fail_errno(error, server->folder);
    }
    if (result < 0)
        server->name[0] = '\0';
    else if (fchmodat(folder_fd, server->name, 0600, 0) != 0 ||
             listen(server->listener, SOMAXCONN) != 0)
        result = fail_errno(error, server->folder);
    close(folder_fd);
    return result;
}

static void release(struct server *server, bool remove_socket)
{
    char path[PATH_MAX];
    if (remove_socket && server->name[0] &&
        format_text(path, sizeof path, "%s/%s", server->folder, server->name))
        unlink(path);
    if (server->listener >= 0)
        close(server->listener);
    if (server->wake >= 0)
        close(server->wake);
    free(server);
}

struct server *server_start(struct host *host, otolith_error *error)
{
    struct server *server = calloc(1, sizeof *server);
    if (!server) {
        error_set(error, -ENOMEM, "out of memory");
        return NULL;
    }
    server->host = host;
    server->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    server->wake = eventfd(0, EFD_CLOEXEC);
    int result = server->listener < 0 || server->wake < 0
                     ? fail_errno(error, "a socket")
                     : socket_folder(server->folder, true, error);
    if (result == 0) {
        sockets_visit(server->folder, remove_if_stale, server);
        result = listen_in_folder(server, error);
    }
    if (result == 0 && thread_start(&server->thread, "otolith-control", PRIORITY_ORDINARY, run,
                                    server, error) == 0)
        return server;
    release(server, true);
    return NULL;
}

void server_wake(struct server *server)
{
    if (server)
        eventfd_write(server->wake, 1);
}

void server_stop(struct server *server, bool forked)
{
    if (!server)
        return;
    if (!forked) {
        struct host *host = server->host;
        atomic_store(&server->stopping, true);
        server_wake(server);
        pthread_join(server->thread, NULL);
        pthread_mutex_lock(&host->lock);
        while (server->client_count)
            drop_client(server, server->clients);
        host->server = NULL;
        pthread_mutex_unlock(&host->lock);
    }
    release(server, !forked);
}
