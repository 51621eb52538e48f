/* `otolith track hid`: which sensor to follow, as headphones come and go. */
#include <sys/stat.h>

#include "track/bluetooth.h"
#include "track/kind.h"
#include "track/sensor.h"

#define SILENCE_SECONDS 3.0
#define RETRY_SECONDS 5.0
#define ASK_SECONDS 15.0 /* between two requests for the HID profile */
#define IDLE_SECONDS 2.0 /* between two looks at the output, while no sensor depends on it */

enum { REPORTS_A_TURN = 64, ADDRESS_AT = 10, MOST_ASKS = 3 };

/* What we remember of a device for as long as it stays connected. */
struct acquaintance {
    char instance[sizeof(struct sensor_node){0}.instance];
    uint8_t unique_id[UNIQUE_ID_BYTES];
    double retry_time;
    otolith_error trouble; /* why we wait for that time */
};

struct headphones {
    const char *device; /* the path that the user gave, or NULL */
    struct sensor sensor;
    struct sensor_node node; /* the one that is open, or was last */
    bool heard;              /* since the sensor was last started */
    double heard_time;
    bool minds_output; /* Some sensor is part of Bluetooth headphones. */
    struct acquaintance known[2 * MOST_NODES];
    size_t next_known;
    struct tracker_status *status;
    double next_check_time, next_look_time;

    /* The Bluetooth output whose HID profile has been asked for. */
    char asked[ADDRESS_SIZE], output_name[sizeof(struct tracker_status){0}.subject];
    unsigned asks;
    double next_ask_time;
    int answer;
};

static struct headphones the_headphones;

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static bool is_in_bluetooth_headphones(const struct sensor_node *node,
                                       const uint8_t unique_id[UNIQUE_ID_BYTES])
{
    return node->bluetooth && node->address[0] &&
           memcmp(unique_id, (const uint8_t[UNIQUE_ID_BYTES]){0}, UNIQUE_ID_BYTES) != 0;
}

/* PipeWire puts a Bluetooth address in its node's name, with underscores or colons. */
static bool names_address(const char *output, const char *address)
{
    char spelt[sizeof(struct sensor_node){0}.address];
    format_text(spelt, sizeof spelt, "%s", address);
    for (char *colon; (colon = strchr(spelt, ':'));)
        *colon = '_';
    return strcasestr(output, address) || strcasestr(output, spelt);
}

/* Whether the sink is known to play to something other than the headphones that hold this sensor.
 * It is false for a sensor that stands alone, and for any whose headphones we cannot name. */
static bool plays_elsewhere(const struct sensor_node *node,
                            const uint8_t unique_id[UNIQUE_ID_BYTES], const char *output)
{
    /* Any other output is a filter or the like, which may well lead to these headphones. */
    if (!is_in_bluetooth_headphones(node, unique_id) ||
        !(starts_with(output, "alsa_output.") || starts_with(output, "bluez_output.")))
        return false;
    /* An ID that has "BT" in the middle ends with the address of its audio device. */
    const uint8_t *id = unique_id + ADDRESS_AT;
    char address[32];
    format_text(address, sizeof address, "%02x:%02x:%02x:%02x:%02x:%02x", id[0], id[1], id[2],
                id[3], id[4], id[5]);
    return !names_address(output, node->address) &&
           !(memcmp(id - 2, "BT", 2) == 0 && names_address(output, address));
}

static bool is_at(const struct sensor_node *node, const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISCHR(status.st_mode) && status.st_rdev == node->number;
}

/* The device that the user named is known again when it returns under another number. */
static const char *path_to_try(const struct headphones *headphones, const struct sensor_node *node)
{
    const struct sensor_node *last = &headphones->node;
    if (!headphones->device)
        return node->path;
    if (is_at(node, headphones->device))
        return headphones->device;
    const bool same =
        strcmp(node->name, last->name) == 0 && strcmp(node->address, last->address) == 0;
    return same ? node->path : NULL;
}

static void say_waiting(struct headphones *headphones)
{
    headphones->status->device[0] = '\0';
    status_set(headphones->status, STATE_WAITING, "Waiting for %s.",
               headphones->device ? headphones->device : "headphones with a head tracker");
}

/* It fails if the device that the user named is there, and is no head tracker. */
static int open_headphones(struct feed *feed, otolith_error *error)
{
    struct headphones *headphones = &the_headphones;
    const char *device = feed->options.device;
    *headphones = (struct headphones){.device = device, .sensor.fd = -1, .status = &feed->status};
    say_waiting(headphones);
    struct stat unused;
    if (!device || stat(device, &unused) != 0)
        return 0;
    struct sensor_node nodes[MOST_NODES];
    for (size_t i = sensor_nodes(nodes); i-- > 0;)
        if (is_at(&nodes[i], device))
            return 0;
    return FAIL(error, -ENODEV, "%s: is not the hidraw node of a head tracker", device);
}

static struct acquaintance *acquaintance_of(struct headphones *headphones,
                                            const struct sensor_node *node)
{
    struct acquaintance *known = headphones->known;
    for (size_t i = 0; i < COUNT_OF(headphones->known); i++)
        if (strcmp(known[i].instance, node->instance) == 0)
            return &known[i];
    known += headphones->next_known++ % COUNT_OF(headphones->known);
    *known = (struct acquaintance){0};
    memcpy(known->instance, node->instance, sizeof known->instance);
    return known;
}

static void let_go(struct headphones *headphones, struct follower *follower)
{
    sensor_close(&headphones->sensor);
    follower_lose(follower);
}

static bool is_denial(int code)
{
    return code == -EACCES || code == -EPERM;
}

/* Returns whether the sensor now runs. If not, the status says why. */
static bool try_node(struct headphones *headphones, const struct sensor_node *node,
                     const char *path, const char *output)
{
    struct sensor *sensor = &headphones->sensor;
    struct tracker_status *status = headphones->status;
    struct acquaintance *known = acquaintance_of(headphones, node);
    otolith_error *trouble = &known->trouble;
    const bool was_denied = is_denial(trouble->code);
    if (clock_seconds() >= known->retry_time && !plays_elsewhere(node, known->unique_id, output)) {
        int result = sensor_open(sensor, path, trouble);
        if (result == 0)
            memcpy(known->unique_id, sensor->unique_id, UNIQUE_ID_BYTES);
        headphones->minds_output |= is_in_bluetooth_headphones(node, known->unique_id);
        if (result == 0 && !plays_elsewhere(node, known->unique_id, output) &&
            (result = sensor_start(sensor, trouble)) == 0)
            return true;
        sensor_close(sensor);
        if (result == -ENOTSUP)
            known->retry_time = INFINITY;
        else if (result == -EIO)
            known->retry_time = clock_seconds() + RETRY_SECONDS;
    }
    /* udev grants a node a moment after it appears, so one refusal is not worth a word. */
    if (plays_elsewhere(node, known->unique_id, output))
        status_set(status, STATE_WAITING, "Waiting until Otolith plays to %s.", node->name);
    else if (is_denial(trouble->code) && was_denied)
        status_set(status, STATE_DENIED,
                   "You have no permission to open %s (%s); 'otolith doctor' says how to get it.",
                   node->name, path);
    else if (!is_denial(trouble->code) && status->state != STATE_DENIED)
        status_set(status, STATE_WAITING, "Cannot follow %s: %s.", node->name, trouble->message);
    return false;
}

/* Returns whether there is any sensor. */
static bool search(struct headphones *headphones, const char *output)
{
    struct sensor_node nodes[MOST_NODES];
    const size_t count = sensor_nodes(nodes);
    say_waiting(headphones);
    headphones->minds_output &= count > 0;
    for (size_t i = 0; i < count; i++) {
        const char *path = path_to_try(headphones, &nodes[i]);
        if (path && try_node(headphones, &nodes[i], path, output)) {
            headphones->node = nodes[i];
            headphones->heard = false;
            headphones->heard_time = clock_seconds();
            status_set(headphones->status, STATE_WAITING, "Waiting for a report from %s.",
                       nodes[i].name);
            break;
        }
    }
    return count > 0;
}

/* BlueZ often connects only the audio of headphones, and their sensor then never appears. */
static void ask_for_profile(struct headphones *headphones, struct sink_output output)
{
    char address[ADDRESS_SIZE];
    bluetooth_address_of(output.name, address);
    if (strcmp(address, headphones->asked) != 0) {
        memcpy(headphones->asked, address, ADDRESS_SIZE);
        format_text(headphones->output_name, sizeof headphones->output_name, "%s",
                    output.description);
        headphones->asks = 0;
        headphones->next_ask_time = 0;
    }
    if (address[0] && headphones->asks < MOST_ASKS &&
        clock_seconds() >= headphones->next_ask_time) {
        headphones->asks++;
        headphones->next_ask_time = clock_seconds() + ASK_SECONDS;
        headphones->answer = bluetooth_connect_hid(address);
    }
}

static void explain_absence(const struct headphones *headphones)
{
    const int answer = headphones->answer;
    if (!headphones->asked[0] || (answer != 0 && answer != -ENOTSUP))
        return;
    status_set(headphones->status, STATE_WAITING,
               answer ? "%s offers no HID profile, and so no head tracker."
                      : "Bluetooth has been asked for the HID profile of %s, and no head tracker "
                        "has come with it yet.",
               headphones->output_name);
    status_blame(headphones->status, answer ? "no-profile" : "asked", headphones->output_name);
}

/* Headphones may turn their sensor off by themselves, so a silent one is started once more. If
 * that does not help, the other sensors get their turn. */
static void answer_silence(struct headphones *headphones, struct follower *follower)
{
    struct acquaintance *known = acquaintance_of(headphones, &headphones->node);
    if (headphones->heard && sensor_start(&headphones->sensor, NULL) == 0) {
        headphones->heard = false;
        headphones->heard_time = clock_seconds();
        status_set(headphones->status, STATE_WAITING, "Waiting for a report from %s.",
                   headphones->node.name);
        return;
    }
    error_set(&known->trouble, -ETIMEDOUT, "its sensor sends nothing");
    let_go(headphones, follower);
    known->retry_time = clock_seconds() + RETRY_SECONDS;
}

/* Opens, restarts or lets go of a sensor. */
static void check(struct headphones *headphones, struct feed *feed)
{
    struct follower *follower = &feed->follower;
    const bool looks =
        !headphones->device && /* Else the user has chosen. */
        (headphones->minds_output ||
         (headphones->sensor.fd < 0 && clock_seconds() >= headphones->next_look_time));
    const struct sink_output seen = looks ? sink_output(feed) : (struct sink_output){""};
    const char *output = seen.name;
    if (looks)
        headphones->next_look_time = clock_seconds() + IDLE_SECONDS;
    if (headphones->sensor.fd >= 0) {
        if (plays_elsewhere(&headphones->node, headphones->sensor.unique_id, output))
            let_go(headphones, follower);
        else if (clock_seconds() - headphones->heard_time > SILENCE_SECONDS)
            answer_silence(headphones, follower);
    }
    if (headphones->sensor.fd >= 0)
        return;
    const bool has_sensor = search(headphones, output);
    if (headphones->sensor.fd >= 0)
        headphones->asked[0] = '\0'; /* If it goes, it may be asked for again. */
    else if (looks)
        ask_for_profile(headphones, seen);
    if (!has_sensor)
        explain_absence(headphones);
}

static void receive(struct headphones *headphones, struct feed *feed)
{
    struct follower *follower = &feed->follower;
    struct tracker_status *status = headphones->status;
    struct head_report report;
    for (int i = 0; i < REPORTS_A_TURN && headphones->sensor.fd >= 0; i++) {
        const int result = sensor_read(&headphones->sensor, &report);
        if (result == -EAGAIN)
            return;
        if (result < 0) {
            let_go(headphones, follower);
            say_waiting(headphones);
            return;
        }
        feed->received++;
        feed->ignored += result == 0;
        if (result == 0)
            continue;
        headphones->heard_time = clock_seconds();
        follower_report(follower, &report, headphones->heard_time);
        if (!headphones->heard) {
            headphones->heard = true;
            format_text(status->device, sizeof status->device, "%s", headphones->node.name);
            status_set(status, STATE_TRACKING, "Following %s.", headphones->node.name);
        }
    }
}

static void turn(struct feed *feed)
{
    struct headphones *headphones = &the_headphones;
    receive(headphones, feed);
    if (clock_seconds() >= headphones->next_check_time) {
        headphones->next_check_time = clock_seconds() + CHECK_SECONDS - STEP_SECONDS;
        check(headphones, feed);
    }
    feed->fd = headphones->sensor.fd;
}

static void close_headphones(struct feed *feed)
{
    (void)feed;
    sensor_close(&the_headphones.sensor);
}

const struct tracker_kind hid_kind = {"hid", "Headphones",    NULL, 0,
                                      true,  open_headphones, turn, close_headphones};
