/* `otolith track airpods`: the sensor in the Bluetooth device that the sink plays to. */
#include <sys/socket.h>
#include <unistd.h>

#include "track/accessory.h"
#include "track/bluetooth.h"
#include "track/kind.h"
#include "track/mount.h"
#include "track/noses.h"

#define REDIAL_SECONDS 3.0
#define GREETING_SECONDS 1.0 /* The handshake's answer is not waited for longer. */
#define EARS_SECONDS 0.3     /* for them to say whether they are worn */
#define SILENCE_SECONDS 3.0
#define LONG_SILENCE_SECONDS 30.0
#define RESTART_SECONDS 30.0     /* Bluetooth takes up to 20 to notice that a device has gone. */
#define LONGEST_GAP_SECONDS 0.25 /* between two samples that give a velocity */
#define MOST_LEAN_DEG 30.0       /* of a remembered left, beyond which they sit otherwise now */

enum { PACKETS_A_TURN = 64, QUICK_STARTS = 2 * START_FORMS, MOST_DROPS = 2 };
enum phase { APART, DIALLING, GREETING, TALKING };

/* What holds for one connection. */
struct call {
    enum phase phase;
    int fd;
    bool is_out, is_heard;     /* of the ears; a sample has come */
    unsigned starts;           /* since the last sample */
    unsigned form, forms;      /* of the last start; a bit for each that was sent */
    double suspect_until;      /* A link that is lost before then may be the first starts' doing. */
    struct motion_sample last; /* its service is 0 until there is a pose */
    struct nod nod;
};

static struct {
    char address[ADDRESS_SIZE], name[sizeof(struct tracker_status){0}.device];
    struct call call;
    double due, next_check;
    uint64_t nose_stamp;

    /* A start packet has made one pair restart, and that must not go on for ever. */
    char dropper[ADDRESS_SIZE];
    unsigned drops;
} buds;

static void say(struct feed *feed, enum tracker_state state, const char *cause, const char *before,
                const char *after)
{
    status_set(&feed->status, state, "%s%s%s", before, buds.name, after);
    status_blame(&feed->status, cause, buds.name);
    format_text(feed->status.device, sizeof feed->status.device, "%s",
                state == STATE_TRACKING ? buds.name : "");
}

static void put(const struct accessory_packet *packet)
{
    send(buds.call.fd, packet->bytes, packet->size, MSG_NOSIGNAL);
}

static void forget_pose(struct feed *feed)
{
    buds.call.last.service = 0;
    buds.call.nod = (struct nod){0};
    follower_lose(&feed->follower);
}

static void hang_up(struct feed *feed)
{
    struct call *call = &buds.call;
    if (call->phase == APART)
        return;
    for (unsigned form = 0; form < START_FORMS; form++)
        if (call->forms >> form & 1)
            put(&accessory_stops[form]);
    setsockopt(call->fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 1}, sizeof(struct linger));
    close(call->fd);
    forget_pose(feed);
    *call = (struct call){APART};
    feed->fd = -1;
}

/* Buds take one such channel, and refuse a second as any other headphones refuse the first. */
static void fail(struct feed *feed, int code)
{
    char reason[128];
    if (!buds.call.is_heard && clock_seconds() < buds.call.suspect_until) {
        buds.drops = strcmp(buds.dropper, buds.address) == 0 ? buds.drops + 1 : 1;
        memcpy(buds.dropper, buds.address, ADDRESS_SIZE);
    }
    hang_up(feed);
    buds.due = clock_seconds() + REDIAL_SECONDS;
    format_text(reason, sizeof reason, ": %s.", strerror(-code));
    if (code == -ECONNREFUSED || code == -EBUSY)
        say(feed, STATE_WAITING, "refused", "",
            " refuses the sensor's channel. Another program holds it, or these are not AirPods.");
    else
        say(feed, STATE_WAITING, "away", "Cannot reach ", reason);
}

static void learn_nose(struct feed *feed, const struct motion_sample *sample)
{
    otolith_error error;
    if (!buds.call.last.service &&
        fabsf(vec3_dot(feed->left, up_in(sample->pose))) > sin(radians(MOST_LEAN_DEG)))
        feed->left = (struct vec3){0};
    if (vec3_length(feed->left) > 0 ||
        !nod_follow(&buds.call.nod, sample->pose, sample->seconds, &feed->left))
        return;
    if (nose_write(buds.address, feed->left, &error) < 0)
        complain("the nod is not remembered: %s", error.message);
    buds.nose_stamp = nose_stamp(buds.address);
}

/* Returns whether it has a pose. Of two services, only the first to speak is followed. */
static bool take_sample(struct feed *feed, const struct motion_sample *sample,
                        struct head_report *report)
{
    struct call *call = &buds.call;
    const double gap = sample->seconds - call->last.seconds;
    if (call->last.service && sample->service != call->last.service)
        return false;
    call->is_heard = true;
    call->starts = buds.drops = 0;
    buds.due = clock_seconds() + SILENCE_SECONDS;
    if (sample->is_warming_up || call->is_out)
        return false;
    learn_nose(feed, sample);
    *report = (struct head_report){sample->pose};
    if (call->last.service && gap > 1e-3 && gap < LONGEST_GAP_SECONDS)
        report->velocity =
            vec3_scale(turn_between(call->last.pose, sample->pose), (float)(1 / gap));
    call->last = *sample;
    return true;
}

/* Either bud may be the one that measures from now on, and it may sit in a new way. */
static void note_ears(struct feed *feed, bool is_worn)
{
    forget_pose(feed);
    feed->left = buds.nose_stamp ? nose_read(buds.address) : feed->left;
    if (is_worn && buds.call.is_out)
        buds.due = clock_seconds() + EARS_SECONDS;
    buds.call.is_out = !is_worn;
    buds.call.starts = 0;
    say(feed, STATE_WAITING, is_worn ? "" : "not-worn",
        is_worn ? "Waiting for a report from " : "Waiting until you put in ", ".");
}

/* Samples come in batches, of which the follower gets only the newest. */
static void receive(struct feed *feed)
{
    static struct accessory_news news;
    uint8_t packet[LARGEST_PACKET];
    struct head_report report;
    bool has_report = false;
    for (int i = 0; i < PACKETS_A_TURN; i++) {
        const ssize_t size = recv(buds.call.fd, packet, sizeof packet, 0);
        if (size < 0 && (errno == EAGAIN || errno == EINTR))
            break;
        if (size <= 0) {
            fail(feed, -ECONNRESET);
            return;
        }
        if (buds.call.phase == GREETING)
            buds.due = 0;
        accessory_read(packet, (size_t)size, &news);
        feed->received += news.count + news.unusable;
        feed->ignored += news.unusable;
        if (news.tells_of_ears)
            note_ears(feed, news.is_worn);
        for (size_t k = 0; k < news.count; k++)
            has_report |= take_sample(feed, &news.samples[k], &report);
        if (news.unusable && !buds.call.last.service)
            say(feed, STATE_WAITING, "unusable", "The reports of ",
                " are in a form that is not known.");
    }
    if (!has_report || !buds.call.last.service)
        return;
    follower_report(&feed->follower, &report, clock_seconds());
    if (vec3_length(feed->left) > 0)
        say(feed, STATE_TRACKING, "nodded", "Following ", ".");
    else
        say(feed, STATE_TRACKING, "nod", "Following the turns of ",
            ". Nod once, down and up, to add its tilts.");
}

/* Models differ in which form they answer. One that has worked is kept. */
static void start(struct feed *feed)
{
    struct call *call = &buds.call;
    if (!call->forms)
        call->suspect_until = clock_seconds() + RESTART_SECONDS;
    else if (!call->is_heard)
        call->form = (call->form + 1) % START_FORMS;
    put(&accessory_starts[call->form]);
    call->forms |= 1u << call->form;
    forget_pose(feed);
    const bool is_hopeful = ++call->starts < QUICK_STARTS;
    buds.due = clock_seconds() + (is_hopeful ? SILENCE_SECONDS : LONG_SILENCE_SECONDS);
    if (is_hopeful)
        say(feed, STATE_WAITING, "", "Waiting for a report from ", ".");
    else
        say(feed, STATE_WAITING, "silent", "The sensor of ",
            " sends nothing. Not every model has one.");
}

static void dial(struct feed *feed)
{
    if (buds.drops >= MOST_DROPS && strcmp(buds.dropper, buds.address) == 0) {
        say(feed, STATE_WAITING, "drops", "",
            " has twice gone away when asked for its sensor, so it is asked no more.");
        return;
    }
    buds.call.fd = bluetooth_dial(buds.address, ACCESSORY_PSM);
    if (buds.call.fd < 0)
        fail(feed, buds.call.fd);
    else
        buds.call.phase = DIALLING;
}

static void advance(struct feed *feed)
{
    struct call *call = &buds.call;
    const int answered = call->phase == DIALLING ? bluetooth_has_answered(call->fd) : 0;
    if (answered < 0) {
        fail(feed, answered);
    } else if (answered) {
        put(&accessory_handshake);
        call->phase = GREETING;
        feed->fd = call->fd;
        buds.due = clock_seconds() + GREETING_SECONDS;
    } else if (clock_seconds() < buds.due) {
        return;
    } else if (call->phase == APART) {
        dial(feed);
    } else if (call->phase == GREETING) {
        put(&accessory_subscription);
        call->phase = TALKING;
        buds.due = clock_seconds() + EARS_SECONDS;
    } else if (call->phase == TALKING && !call->is_out) {
        start(feed);
    }
}

static void follow_output(struct feed *feed)
{
    const struct sink_output output = sink_output(feed);
    char address[ADDRESS_SIZE];
    bluetooth_address_of(output.gets_otolith ? output.name : "", address);
    const bool is_new = strcmp(address, buds.address) != 0;
    if (is_new) {
        hang_up(feed);
        memcpy(buds.address, address, ADDRESS_SIZE);
        format_text(buds.name, sizeof buds.name, "%s", address[0] ? output.description : "");
        buds.due = 0;
        say(feed, STATE_WAITING, address[0] ? "" : "not-the-output",
            address[0] ? "Connecting to " : "Waiting until Otolith plays to AirPods", ".");
    }
    if (address[0] && (is_new || nose_stamp(address) != buds.nose_stamp)) {
        buds.nose_stamp = nose_stamp(address);
        feed->left = nose_read(address);
    }
}

static int open_buds(struct feed *feed, otolith_error *error)
{
    (void)error;
    feed->is_mounted = true;
    say(feed, STATE_WAITING, "not-the-output", "Waiting until Otolith plays to AirPods", ".");
    return 0;
}

static void turn(struct feed *feed)
{
    if (clock_seconds() >= buds.next_check) {
        buds.next_check = clock_seconds() + CHECK_SECONDS - STEP_SECONDS;
        follow_output(feed);
    }
    if (buds.call.phase >= GREETING)
        receive(feed);
    if (buds.address[0])
        advance(feed);
}

const struct tracker_kind airpods_kind = {"airpods", "AirPods", "AirPods", 0,
                                          false,     open_buds, turn,      hang_up};
