#include "track/tracker.h"

#include <poll.h>
#include <unistd.h>

#include "live/live.h"
#include "track/mount.h"

#define SCAN_SECONDS 0.1 /* for hosts */

struct tracker {
    struct feed feed;
    bool unsent;
    double next_scan_time;
    struct tracker_status told;
};

static struct tracker the_tracker;
static volatile sig_atomic_t recentre_requested;

static void send_pose(struct tracker *tracker)
{
    struct feed *feed = &tracker->feed;
    const struct follower *follower = &feed->follower;
    double angles_deg[3];
    cJSON *request = request_create("head");
    angles_from_quaternion(feed->is_mounted
                               ? turn_of_head(follower->front.pose, follower->pose, feed->left)
                               : follower->pose,
                           angles_deg);
    for (int i = 0; i < 3; i++) {
        /* A sensor's own reference is arbitrary, so its axes mean something only from the front. */
        const double sign =
            !feed->options.kind->port || feed->is_mounted ? feed->options.signs[i] : 1;
        cJSON_AddNumberToObject(request, setting_table[KEY_YAW + i].name,
                                rint(1e4 * sign * angles_deg[i]) / 1e4 + 0.0);
    }
    hosts_tell(&feed->hosts, request);
    tracker->unsent = false;
}

/* Finds hosts that have started, and keeps what each has last said of itself. */
static void follow_hosts(struct tracker *tracker, double now)
{
    struct feed *feed = &tracker->feed;
    struct hosts *hosts = &feed->hosts;
    if (now >= tracker->next_scan_time) {
        tracker->next_scan_time = now + (feed->fd < 0 ? CHECK_SECONDS : SCAN_SECONDS);
        hosts_scan(hosts, NULL);
        for (size_t i = 0; i < hosts->count; i++)
            tracker->unsent |= hosts->links[i].fresh && feed->follower.has_report;
    }
    for (struct link *link = hosts->links; link < hosts->links + hosts->count; link++)
        for (cJSON *message; (message = link_receive(link));)
            link_keep_state(link, message);
}

/* UDP trackers pause often, so of theirs only news that has a cause is printed. */
static void tell_status(struct tracker *tracker)
{
    const struct tracker_status *status = &tracker->feed.status;
    if (strcmp(status->message, tracker->told.message) == 0)
        return;
    const bool first = !tracker->told.message[0];
    tracker->told = *status;
    running_publish(status, NULL);
    if (!first && tracker->feed.options.kind->port && !status->cause[0])
        return;
    print_safely(status->message, 0);
    puts(first && !status->background ? " Enter makes the present pose the front." : "");
    fflush(stdout);
}

static bool is_readable(int fd)
{
    return fd >= 0 && poll(&(struct pollfd){fd, POLLIN, 0}, 1, 0) == 1;
}

static bool enter_pressed(void)
{
    char line[256];
    return tcgetpgrp(STDIN_FILENO) == getpgrp() && is_readable(STDIN_FILENO) &&
           read(STDIN_FILENO, line, sizeof line) > 0;
}

static void on_recentre_signal(int number)
{
    recentre_requested = number;
}

int tracker_open(const struct track_options *options, bool background, otolith_error *error)
{
    struct feed *feed = &the_tracker.feed;
    feed->options = *options;
    feed->fd = -1;
    feed->status.background = background;
    format_text(feed->status.kind, sizeof feed->status.kind, "%s", options->kind->name);
    follower_start(&feed->follower, &options->following);
    catch_stop_signals();
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_recentre_signal}, NULL);
    signal(SIGPIPE, SIG_IGN); /* The sensor must be stopped even if our reader has gone. */

    int result = hosts_scan(&feed->hosts, error);
    if (result == 0)
        result = options->kind->open(feed, error);
    /* In a terminal it can be stopped without being found. */
    if (result == 0 && running_publish(&feed->status, error) < 0 && background)
        result = -EIO;
    if (result < 0)
        hosts_close(&feed->hosts);
    return result;
}

void tracker_run(int end_fd)
{
    struct tracker *tracker = &the_tracker;
    struct feed *feed = &tracker->feed;
    const struct tracker_kind *kind = feed->options.kind;
    while (!stop_requested && !is_readable(end_fd)) {
        const double reported_at = feed->follower.predictor.time;
        tell_status(tracker);
        kind->turn(feed);
        tracker->unsent |= kind->port && feed->follower.predictor.time != reported_at;
        if (recentre_requested || enter_pressed()) {
            recentre_requested = 0;
            follower_recentre(&feed->follower);
        }
        const double now = clock_seconds();
        follow_hosts(tracker, now);
        if (follower_step(&feed->follower, now) || tracker->unsent)
            send_pose(tracker);
        tell_status(tracker);
        hosts_wait(&feed->hosts, feed->fd,
                   follower_is_moving(&feed->follower, now) ? STEP_SECONDS
                                                            : tracker->next_scan_time - now);
    }
    hosts_close(&feed->hosts);
    kind->close(feed);
    running_withdraw();
    printf("%lu %s received, %lu ignored.\n", feed->received, kind->port ? "packets" : "reports",
           feed->ignored);
}
