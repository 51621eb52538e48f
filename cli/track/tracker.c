#include "track/tracker.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "live/live.h"
#include "track/headphones.h"

#define SCAN_SECONDS 0.1  /* for hosts */
#define CHECK_SECONDS 0.5 /* for sensors */

enum { PACKETS_A_TURN = 64 };

struct tracker {
    struct track_options options;
    struct hosts hosts;
    struct follower follower;
    bool unsent;
    double next_scan_time, next_check_time;
    struct tracker_status status, told;

    struct headphones headphones;

    int udp_fd;
    struct packet_sink sink;
    unsigned long received, ignored;
};

static struct tracker the_tracker;
static volatile sig_atomic_t recentre_requested;

static struct quaternion with_signs(const double angles_deg[3], const double signs[3])
{
    return quaternion_from_angles(signs[0] * angles_deg[0], signs[1] * angles_deg[1],
                                  signs[2] * angles_deg[2]);
}

static void on_recentre(void *context)
{
    struct tracker *tracker = context;
    follower_recentre(&tracker->follower);
}

static void on_head(void *context, const double angles_deg[3])
{
    struct tracker *tracker = context;
    const struct head_report report = {.pose = with_signs(angles_deg, tracker->options.signs)};
    follower_report(&tracker->follower, &report, clock_seconds());
    tracker->unsent = true;
}

static bool count_down(const cJSON *stream, void *left)
{
    (void)stream;
    return --*(unsigned *)left == 0;
}

static void on_object(void *context, unsigned number, const otolith_settings *change)
{
    struct tracker *tracker = context;
    const char *app = tracker->options.object_apps[number];
    const char *id =
        app ? NULL : json_text(find_stream(&tracker->hosts, count_down, &number), "id", NULL);
    if (!app && !id)
        return;
    cJSON *request = request_create("place");
    cJSON_AddStringToObject(request, app ? "app" : "id", app ? app : id);
    cJSON_AddItemToObject(request, "settings", settings_to_json(change, SCOPE_STREAM, true));
    hosts_tell(&tracker->hosts, request);
}

static void receive_packets(struct tracker *tracker)
{
    unsigned char packet[LARGEST_PACKET];
    for (int i = 0; i < PACKETS_A_TURN; i++) {
        const ssize_t size = recv(tracker->udp_fd, packet, sizeof packet, MSG_DONTWAIT | MSG_TRUNC);
        if (size < 0)
            return;
        tracker->received++;
        const bool understood = (size_t)size <= sizeof packet &&
                                (tracker->options.kind == TRACKER_OSC ? read_osc : read_opentrack)(
                                    &tracker->sink, packet, (size_t)size);
        if (!understood && tracker->ignored++ == 0)
            complain("ignored a packet of %zd bytes that is not a pose; more are only counted",
                     size);
    }
}

static void send_pose(struct tracker *tracker)
{
    double angles_deg[3];
    cJSON *request = request_create("head");
    angles_from_quaternion(tracker->follower.pose, angles_deg);
    for (int i = 0; i < 3; i++) {
        /* A sensor's own reference is arbitrary, so its axes mean something only from the front. */
        const double sign = tracker->options.kind == TRACKER_HID ? tracker->options.signs[i] : 1;
        cJSON_AddNumberToObject(request, setting_table[KEY_YAW + i].name,
                                rint(1e4 * sign * angles_deg[i]) / 1e4 + 0.0);
    }
    hosts_tell(&tracker->hosts, request);
    tracker->unsent = false;
}

/* Finds hosts that have started, and keeps each one's list of streams for the objects. */
static void follow_hosts(struct tracker *tracker, double now)
{
    struct hosts *hosts = &tracker->hosts;
    const bool idle = tracker->options.kind == TRACKER_HID && tracker->headphones.sensor.fd < 0;
    if (now >= tracker->next_scan_time) {
        tracker->next_scan_time = now + (idle ? CHECK_SECONDS : SCAN_SECONDS);
        hosts_scan(hosts, NULL);
        for (size_t i = 0; i < hosts->count; i++)
            tracker->unsent |= hosts->links[i].fresh && tracker->follower.has_report;
        if (tracker->options.kind == TRACKER_OSC)
            hosts_tell(&tracker->hosts, request_create("list"));
    }
    for (struct link *link = hosts->links; link < hosts->links + hosts->count; link++)
        for (cJSON *message; (message = link_receive(link));)
            link_keep_state(link, message);
}

/* What the sink last said that it plays to. It is asked again, for the next call. */
static const char *output_of_sink(struct hosts *hosts)
{
    static const char kind[] = "pipewire-";
    for (struct link *link = hosts->links; link < hosts->links + hosts->count; link++) {
        if (link->fd < 0 || strncmp(link->name, kind, sizeof kind - 1) != 0)
            continue;
        cJSON *request = request_create("list");
        link_send(link, request, 0);
        cJSON_Delete(request);
        return json_text(cJSON_GetObjectItemCaseSensitive(link->reply, "host"), "target", "");
    }
    return "";
}

static void follow_headphones(struct tracker *tracker)
{
    struct headphones *headphones = &tracker->headphones;
    headphones_receive(headphones, &tracker->follower);
    if (clock_seconds() < tracker->next_check_time)
        return;
    tracker->next_check_time = clock_seconds() + CHECK_SECONDS - STEP_SECONDS;
    headphones_check(headphones, &tracker->follower,
                     headphones->minds_output ? output_of_sink(&tracker->hosts) : "");
}

static void describe_port(struct tracker *tracker)
{
    const struct track_options *options = &tracker->options;
    const bool live = tracker->follower.live;
    if (tracker->status.state != (live ? STATE_TRACKING : STATE_WAITING))
        status_set(&tracker->status, live ? STATE_TRACKING : STATE_WAITING, "%s %s on %s port %u.",
                   live ? "Following" : "Listening for", tracker_names[options->kind],
                   options->address, options->port);
}

/* UDP trackers pause often, so only a sensor's news is printed. */
static void tell_status(struct tracker *tracker)
{
    if (strcmp(tracker->status.message, tracker->told.message) == 0)
        return;
    const bool first = !tracker->told.message[0];
    tracker->told = tracker->status;
    running_publish(&tracker->status, NULL);
    if (!first && tracker->options.kind != TRACKER_HID)
        return;
    print_safely(tracker->status.message, 0);
    puts(first && !tracker->status.background ? " Enter makes the present pose the front." : "");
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
    struct tracker *tracker = &the_tracker;
    tracker->options = *options;
    tracker->sink = (struct packet_sink){on_head, on_recentre, on_object, tracker};
    for (size_t i = 0; i <= MOST_OBJECTS; i++)
        tracker->sink.dmax_m[i] = options->dmax_m;
    tracker->status.background = background;
    format_text(tracker->status.kind, sizeof tracker->status.kind, "%s",
                tracker_names[options->kind]);
    follower_start(&tracker->follower, &options->following);
    catch_stop_signals();
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_recentre_signal}, NULL);
    signal(SIGPIPE, SIG_IGN); /* The sensor must be stopped even if our reader has gone. */

    int result = hosts_scan(&tracker->hosts, error);
    if (result == 0 && options->kind == TRACKER_HID) {
        result = headphones_open(&tracker->headphones, options->device, &tracker->status, error);
    } else if (result == 0) {
        result = tracker->udp_fd = listen_on(options->address, options->port, error);
        describe_port(tracker);
    }
    /* In a terminal it can be stopped without being found. */
    if (result >= 0 && running_publish(&tracker->status, error) < 0 && background)
        result = -EIO;
    if (result < 0)
        hosts_close(&tracker->hosts);
    return result < 0 ? result : 0;
}

void tracker_run(int end_fd)
{
    struct tracker *tracker = &the_tracker;
    struct headphones *headphones = &tracker->headphones;
    const bool hid = tracker->options.kind == TRACKER_HID;
    while (!stop_requested && !is_readable(end_fd)) {
        tell_status(tracker);
        if (hid)
            follow_headphones(tracker);
        else
            receive_packets(tracker);
        if (recentre_requested || enter_pressed()) {
            recentre_requested = 0;
            on_recentre(tracker);
        }
        const double now = clock_seconds();
        follow_hosts(tracker, now);
        if (follower_step(&tracker->follower, now) || tracker->unsent)
            send_pose(tracker);
        if (!hid)
            describe_port(tracker);
        tell_status(tracker);
        hosts_wait(&tracker->hosts, hid ? headphones->sensor.fd : tracker->udp_fd,
                   follower_is_moving(&tracker->follower, now) ? STEP_SECONDS
                                                               : tracker->next_scan_time - now);
    }
    hosts_close(&tracker->hosts);
    if (hid)
        sensor_close(&headphones->sensor);
    else
        close(tracker->udp_fd);
    running_withdraw();
    printf("%lu %s received, %lu ignored.\n", hid ? headphones->received : tracker->received,
           hid ? "reports" : "packets", hid ? headphones->ignored : tracker->ignored);
}
