/* `otolith track opentrack` and `osc`: trackers that send UDP packets. */
#include <sys/socket.h>
#include <unistd.h>

#include "client/reports.h"
#include "track/kind.h"

#define LIST_SECONDS 0.1
#define STRANGE_SECONDS 5.0 /* for which packets of no use are told of */

enum { PACKETS_A_TURN = 64 };

static struct {
    struct packet_sink sink;
    double next_list_time, strange_until;
    char strange[sizeof(struct tracker_status){0}.subject];
} udp;

extern const struct tracker_kind osc_kind;

static void on_recentre(void *context)
{
    follower_recentre(&((struct feed *)context)->follower);
}

static void on_head(void *context, struct quaternion pose)
{
    struct feed *feed = context;
    const double *signs = feed->options.signs;
    double angles_deg[3];
    angles_from_quaternion(pose, angles_deg);
    pose = quaternion_from_angles(signs[0] * angles_deg[0], signs[1] * angles_deg[1],
                                  signs[2] * angles_deg[2]);
    feed->is_mounted = false;
    follower_report(&feed->follower, &(struct head_report){pose}, clock_seconds());
}

/* Its heading starts anywhere, so its first pose is the front. Its x points to its right edge. */
static void on_phone(void *context, struct quaternion pose)
{
    struct feed *feed = context;
    if (!feed->is_mounted)
        follower_lose(&feed->follower);
    feed->is_mounted = true;
    feed->left = (struct vec3){-1, 0, 0};
    follower_report(&feed->follower, &(struct head_report){pose}, clock_seconds());
}

static bool count_down(const cJSON *stream, void *left)
{
    (void)stream;
    return --*(unsigned *)left == 0;
}

static void on_object(void *context, unsigned number, const otolith_settings *change)
{
    struct feed *feed = context;
    const char *app = feed->options.object_apps[number];
    const char *id =
        app ? NULL : json_text(find_stream(&feed->hosts, count_down, &number), "id", NULL);
    if (!app && !id)
        return;
    cJSON *request = request_create("place");
    cJSON_AddStringToObject(request, app ? "app" : "id", app ? app : id);
    cJSON_AddItemToObject(request, "settings", settings_to_json(change, SCOPE_STREAM, true));
    hosts_tell(&feed->hosts, request);
}

static void describe(struct feed *feed)
{
    const struct track_options *options = &feed->options;
    const bool live = feed->follower.live,
               is_strange = !live && clock_seconds() < udp.strange_until;
    status_set(&feed->status, live ? STATE_TRACKING : STATE_WAITING, "%s %s on %s port %u.",
               live ? "Following" : "Listening for", options->kind->name, options->address,
               options->port);
    if (is_strange) {
        append_text(feed->status.message, sizeof feed->status.message,
                    " What arrives there is no pose of that kind: %s.", udp.strange);
        status_blame(&feed->status, "unusable", udp.strange);
    }
}

static void receive(struct feed *feed)
{
    unsigned char packet[LARGEST_PACKET];
    for (int i = 0; i < PACKETS_A_TURN; i++) {
        const ssize_t size = recv(feed->fd, packet, sizeof packet, MSG_DONTWAIT | MSG_TRUNC);
        if (size < 0)
            return;
        feed->received++;
        if ((size_t)size <= sizeof packet &&
            (feed->options.kind == &osc_kind ? read_osc : read_opentrack)(&udp.sink, packet,
                                                                          (size_t)size))
            continue;
        feed->ignored++;
        if (clock_seconds() >= udp.strange_until) /* A sender may have many kinds. */
            describe_packet(packet, (size_t)size, udp.strange, sizeof udp.strange);
        udp.strange_until = clock_seconds() + STRANGE_SECONDS;
    }
}

static int open_port(struct feed *feed, otolith_error *error)
{
    udp.sink = (struct packet_sink){on_head,   on_phone, on_recentre,
                                    on_object, feed,     feed->options.takes_poses};
    for (size_t i = 0; i <= MOST_OBJECTS; i++)
        udp.sink.dmax_m[i] = feed->options.dmax_m;
    feed->fd = listen_on(feed->options.address, feed->options.port, error);
    describe(feed);
    return feed->fd < 0 ? feed->fd : 0;
}

/* OSC's objects are counted through the hosts' lists of streams. */
static void turn(struct feed *feed)
{
    receive(feed);
    describe(feed);
    if (feed->options.kind == &osc_kind && clock_seconds() >= udp.next_list_time) {
        udp.next_list_time = clock_seconds() + LIST_SECONDS;
        hosts_tell(&feed->hosts, request_create("list"));
    }
}

static void close_port(struct feed *feed)
{
    close(feed->fd);
}

const struct tracker_kind opentrack_kind = {"opentrack", "opentrack", NULL, 4242,
                                            false,       open_port,   turn, close_port};
const struct tracker_kind osc_kind = {"osc", "OSC", NULL, 4001, false, open_port, turn, close_port};
