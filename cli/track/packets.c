#include <endian.h>
#include <lo/lo.h>
#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include "text/unicode.h"
#include "track/packets.h"
#include "track/rotation.h"

enum { MOST_VALUES = 5, OPENTRACK_BYTES = 48, GLASSES_BYTES = 52, BUNDLE_HEADER = 16 };

static const char bundle[] = "#bundle";

/* By the right-hand rule, with x to the front, y to the left and z up. So the nose goes down. */
static struct quaternion from_right_handed(const double angles_deg[3])
{
    return quaternion_from_angles(angles_deg[0], -angles_deg[1], angles_deg[2]);
}

/* Six little-endian doubles: x, y and z, which we do not use, then yaw, pitch and roll in
 * degrees. They are positive to the right, with the nose up, and with the left ear down: that is
 * how opentrack's inputs for SteamVR, the Rift and Tobii convert from those devices' known axes.
 * XRLinuxDriver adds a frame number, and sends its own right-handed angles unconverted. */
bool read_opentrack(struct packet_sink *sink, unsigned char *packet, size_t size)
{
    double values[6];
    if (size != OPENTRACK_BYTES && size != GLASSES_BYTES)
        return false;
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        uint64_t bits;
        memcpy(&bits, packet + i * sizeof bits, sizeof bits);
        bits = le64toh(bits);
        memcpy(&values[i], &bits, sizeof bits);
        if (!isfinite(values[i]))
            return false;
    }
    sink->head(sink->context, size == GLASSES_BYTES
                                  ? from_right_handed(values + 3)
                                  : quaternion_from_angles(-values[3], values[4], -values[5]));
    return true;
}

static bool give(void (*take)(void *, struct quaternion), void *context, struct quaternion pose)
{
    const bool is_turn = isnormal(quaternion_dot(pose, pose));
    if (is_turn)
        take(context, quaternion_unit(pose));
    return is_turn;
}

/* IEM's SceneRotator turns the scene, by the inverse of the head's turn. SPARTA's senders give the
 * head's own. Android's quaternion has w last, if at all, and then perhaps its accuracy. */
static bool read_head(struct packet_sink *sink, const char *path, const double *v, int count)
{
    const bool is_angles = count == 3 && strcasecmp(path, "/SceneRotator/ypr") == 0;
    if (strcmp(path, "/otolith/recentre") == 0) {
        sink->recentre(sink->context);
        return true;
    }
    if ((count == 3 && strcmp(path, "/adm/lis/ypr") == 0) || (is_angles && sink->takes_poses))
        return give(sink->head, sink->context, quaternion_from_angles(v[0], v[1], v[2]));
    if (is_angles)
        return give(sink->head, sink->context, quaternion_inverse(from_right_handed(v)));
    if (count == 4 && strcasecmp(path, "/SceneRotator/quaternions") == 0) {
        const struct quaternion given = {v[0], v[1], v[2], v[3]};
        return give(sink->head, sink->context,
                    sink->takes_poses ? given : quaternion_inverse(given));
    }
    if (count == 3 && strcmp(path, "/ypr") == 0)
        return give(sink->head, sink->context, from_right_handed(v));
    if (count < 3 || strcmp(path, "/gamerotationvector") != 0)
        return false;
    const double w =
        count > 3 ? v[3] : sqrt(fmax(1 - square(v[0]) - square(v[1]) - square(v[2]), 0));
    return give(sink->phone, sink->context, (struct quaternion){w, v[0], v[1], v[2]});
}

/* ADM's x is to the right and its y to the front. Its ranges are -1 or 0 to 1, or else degrees. */
static void put_object_value(otolith_settings *change, char what, double value, double dmax_m)
{
    const double quietest_db = setting_table[KEY_GAIN].low,
                 loudest_db = setting_table[KEY_GAIN].high;
    const double metres = clamp(value, -1, 1) * dmax_m;
    switch (what) {
    case 'a':
        settings_put(change, KEY_AZIMUTH, clamp(value, -180, 180));
        break;
    case 'e':
        settings_put(change, KEY_ELEVATION, clamp(value, -90, 90));
        break;
    case 'd':
        settings_put(change, KEY_DISTANCE, fmax(metres, 0));
        break;
    case 'x':
        settings_put(change, KEY_Y, -metres);
        break;
    case 'y':
        settings_put(change, KEY_X, metres);
        break;
    case 'z':
        settings_put(change, KEY_Z, metres);
        break;
    case 'w':
        settings_put(change, KEY_WIDTH, 360 * clamp(value, 0, 1));
        break;
    case 'g':
        settings_put(change, KEY_GAIN,
                     clamp(20 * log10(fmax(value, 1e-9)), quietest_db, loudest_db));
        break;
    default:
        settings_put(change, KEY_MUTE, value > 0);
    }
}

static bool read_object(struct packet_sink *sink, const char *path, const double *values, int count)
{
    static const struct {
        const char *name, *values;
    } addresses[] = {{"/azim", "a"},  {"/elev", "e"}, {"/dist", "d"}, {"/aed", "aed"},
                     {"/x", "x"},     {"/y", "y"},    {"/z", "z"},    {"/xy", "xy"},
                     {"/xyz", "xyz"}, {"/w", "w"},    {"/gain", "g"}, {"/mute", "m"}};
    char *name;
    const unsigned long number = strtoul(path, &name, 10);
    if (number < 1 || number > MOST_OBJECTS)
        return false;
    if (count == 1 && strcmp(name, "/dmax") == 0) {
        sink->dmax_m[number] = clamp(values[0], 0, 1000);
        return true;
    }
    for (size_t i = 0; i < COUNT_OF(addresses); i++) {
        if (strcmp(name, addresses[i].name) != 0 || (size_t)count != strlen(addresses[i].values))
            continue;
        otolith_settings change = {0};
        for (int v = 0; v < count; v++)
            put_object_value(&change, addresses[i].values[v], values[v], sink->dmax_m[number]);
        sink->object(sink->context, (unsigned)number, &change);
        return true;
    }
    return false;
}

static bool read_message(struct packet_sink *sink, unsigned char *data, size_t size)
{
    static const char objects[] = "/adm/obj/";
    lo_message message = size ? lo_message_deserialise(data, size, NULL) : NULL;
    if (!message)
        return false;
    const char *path = (const char *)data, *types = lo_message_get_types(message);
    const int count = lo_message_get_argc(message);
    lo_arg **arguments = lo_message_get_argv(message);
    double values[MOST_VALUES];
    bool ok = count <= MOST_VALUES;
    for (int i = 0; ok && i < count; i++) {
        const lo_type type = (lo_type)types[i];
        values[i] = lo_is_numerical_type(type) ? (double)lo_hires_val(type, arguments[i])
                    : type == LO_TRUE          ? 1
                    : type == LO_FALSE         ? 0
                                               : NAN;
        ok = isfinite(values[i]);
    }
    ok = ok && (strncmp(path, objects, sizeof objects - 1) == 0
                    ? read_object(sink, path + sizeof objects - 1, values, count)
                    : read_head(sink, path, values, count));
    lo_message_free(message);
    return ok;
}

/* liblo's server would take bundles apart, but it cannot be bound to one address. An inner bundle
 * is a header followed by more elements, so stepping over headers flattens any nesting. */
bool read_osc(struct packet_sink *sink, unsigned char *packet, size_t size)
{
    if (size < BUNDLE_HEADER || memcmp(packet, bundle, sizeof bundle) != 0)
        return read_message(sink, packet, size);
    bool understood = false;
    for (size_t at = BUNDLE_HEADER; at + sizeof(uint32_t) <= size;) {
        uint32_t length;
        memcpy(&length, packet + at, sizeof length);
        length = be32toh(length);
        at += sizeof length;
        if (length > size - at || length % 4)
            return false;
        if (length >= BUNDLE_HEADER && memcmp(packet + at, bundle, sizeof bundle) == 0)
            length = BUNDLE_HEADER;
        else
            understood |= read_message(sink, packet + at, length);
        at += length;
    }
    return understood;
}

void describe_packet(const unsigned char *packet, size_t size, char *text, size_t text_size)
{
    const size_t held = min_size(size, LARGEST_PACKET), first = BUNDLE_HEADER + sizeof(uint32_t);
    const size_t start = held > first && memcmp(packet, bundle, sizeof bundle) == 0 ? first : 0;
    const char *path = (const char *)packet + start;
    const size_t length = strnlen(path, held - start), types_at = start + length / 4 * 4 + 4;
    char words[128];
    if (types_at < held && path[0] == '/' && packet[types_at] == ',')
        format_text(words, sizeof words, "OSC %.64s (%.*s)", path,
                    (int)min_size(held - types_at - 1, 16), (const char *)packet + types_at + 1);
    else
        format_text(words, sizeof words, "%zu bytes%s", size,
                    size == OPENTRACK_BYTES || size == GLASSES_BYTES ? " (opentrack)" : "");
    unicode_printable(words, text, text_size);
}

int listen_on(const char *address, unsigned port, otolith_error *error)
{
    const struct addrinfo hints = {.ai_flags = AI_NUMERICSERV | AI_PASSIVE,
                                   .ai_socktype = SOCK_DGRAM};
    struct addrinfo *found;
    char service[NUMBER_SIZE], place[256];
    const int code = getaddrinfo(address, number_format(port, service), &hints, &found);
    if (code != 0)
        return FAIL(error, -EINVAL, "--bind %s: %s", address, gai_strerror(code));
    int fd = socket(found->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, found->ai_addr, found->ai_addrlen) != 0) {
        format_text(place, sizeof place, "cannot listen on %s port %u", address, port);
        const int result = fail_errno(error, place);
        if (fd >= 0)
            close(fd);
        fd = result;
    }
    freeaddrinfo(found);
    return fd;
}
