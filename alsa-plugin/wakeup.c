#include "wakeup.h"

#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

int wakeup_open(struct wakeup *wakeup)
{
    *wakeup = (struct wakeup){.descriptor = epoll_create1(EPOLL_CLOEXEC),
                              .flag = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                              .pid = getpid()};
    const bool ok = wakeup->descriptor >= 0 && wakeup->flag >= 0 &&
                    epoll_ctl(wakeup->descriptor, EPOLL_CTL_ADD, wakeup->flag,
                              &(struct epoll_event){.events = EPOLLIN}) == 0;
    return ok ? 0 : -errno;
}

void wakeup_close(struct wakeup *wakeup)
{
    if (wakeup->descriptor >= 0)
        close(wakeup->descriptor);
    if (wakeup->flag >= 0)
        close(wakeup->flag);
}

/* A forked child shares the set and the flag with its parent, whom it must not wake or deafen. It
 * gets its own, under the number that the app knows. */
static void follow_fork(struct wakeup *wakeup)
{
    struct wakeup own;
    if (wakeup->pid == getpid())
        return;
    if (wakeup_open(&own) == 0 && dup3(own.descriptor, wakeup->descriptor, O_CLOEXEC) >= 0) {
        const struct wakeup unused = {.descriptor = own.descriptor, .flag = wakeup->flag};
        own.descriptor = wakeup->descriptor;
        *wakeup = own;
        own = unused;
    }
    wakeup_close(&own);
}

static void watch(struct wakeup *wakeup, snd_pcm_t *slave)
{
    const int count = snd_pcm_poll_descriptors_count(slave);
    if (count <= 0 || count > MOST_SLAVE_DESCRIPTORS)
        return;
    const int filled = snd_pcm_poll_descriptors(slave, wakeup->watched, (unsigned)count);
    wakeup->watching = filled > 0;
    wakeup->watched_count = filled > 0 ? (unsigned)filled : 0;
    for (unsigned i = 0; i < wakeup->watched_count; i++) {
        const struct pollfd *fd = &wakeup->watched[i];
        struct epoll_event event = {.events = (fd->events & POLLIN ? EPOLLIN : 0u) |
                                              (fd->events & POLLOUT ? EPOLLOUT : 0u)};
        if (epoll_ctl(wakeup->descriptor, EPOLL_CTL_ADD, fd->fd, &event) < 0 && errno == EPERM)
            wakeup->always_ready = true;
    }
}

static void stop_watching(struct wakeup *wakeup)
{
    for (unsigned i = 0; i < wakeup->watched_count; i++)
        epoll_ctl(wakeup->descriptor, EPOLL_CTL_DEL, wakeup->watched[i].fd, NULL);
    wakeup->watched_count = 0;
    wakeup->watching = wakeup->always_ready = false;
}

void wakeup_set(struct wakeup *wakeup, snd_pcm_t *running, bool raised)
{
    if ((running != NULL) != wakeup->watching || (raised || wakeup->always_ready) != wakeup->raised)
        follow_fork(wakeup);
    if (running && !wakeup->watching)
        watch(wakeup, running);
    else if (!running && wakeup->watching)
        stop_watching(wakeup);

    /* dmix gives no descriptor after an underrun. The app must come and find that out. */
    raised = raised || wakeup->always_ready || (running && !wakeup->watching);
    eventfd_t count;
    if (raised && !wakeup->raised)
        eventfd_write(wakeup->flag, 1);
    else if (!raised && wakeup->raised)
        eventfd_read(wakeup->flag, &count);
    wakeup->raised = raised;
}

bool wakeup_slave_is_ready(struct wakeup *wakeup, snd_pcm_t *slave)
{
    unsigned short events = 0;
    if (!wakeup->watching || poll(wakeup->watched, wakeup->watched_count, 0) <= 0 ||
        snd_pcm_poll_descriptors_revents(slave, wakeup->watched, wakeup->watched_count, &events) <
            0)
        return false;
    if (events & POLLOUT)
        return true;

    /* The PCM of PipeWire 0.3 lowers its descriptor only when it is asked for it again, as
     * snd_pcm_wait() does each time. Otherwise the app would spin until PipeWire's next cycle. */
    struct pollfd again[MOST_SLAVE_DESCRIPTORS];
    snd_pcm_poll_descriptors(slave, again, wakeup->watched_count);
    return false;
}
