#include "track/accessory.h"

#include "track/mount.h"

#define MOST_GRAVITY_ERROR_DEG 25.0

enum { OPCODE_AT = 4, LENGTH_AT = 10, HEADER_BYTES = 12, OPCODE_EARS = 6, OPCODE_SENSORS = 0x17 };
enum { FIELD_SERVICE = 1, FIELD_SAMPLES = 3, FIELD_REPORT = 7 };
enum { SAMPLE_BYTES = 58, TIME_AT = 1, POSE_AT = 20, GRAVITY_AT = 44 };

#define PACKET(...)                                                                                \
    {                                                                                              \
        sizeof((uint8_t[]){__VA_ARGS__}),                                                          \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }
#define SENSORS(length) 4, 0, 4, 0, OPCODE_SENSORS, 0, 0, 0, 0x10, 0, length, 0
/* It asks a service for a report in each interval, in microseconds. */
#define ASK(service, ...) 0x42, 0x0b, 0x08, service, 0x10, 0x02, 0x1a, 0x05, 0x01, __VA_ARGS__
#define EVERY_40_MS 0x40, 0x9c, 0, 0
#define NEVER 0, 0, 0, 0

const struct accessory_packet
    accessory_handshake = PACKET(0, 0, 4, 0, 1, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0),
    accessory_subscription = PACKET(4, 0, 4, 0, 0x0f, 0, 0xff, 0xff, 0xff, 0xff),
    accessory_starts[] = {PACKET(SENSORS(15), 0x08, 0x73, ASK(0x10, EVERY_40_MS)),
                          PACKET(SENSORS(16), 0x08, 0xa1, 0x02, ASK(0x0e, EVERY_40_MS))},
    accessory_stops[] = {PACKET(SENSORS(15), 0x08, 0x75, ASK(0x10, NEVER)),
                         PACKET(SENSORS(17), 0x08, 0x7e, 0x10, 0x02, ASK(0x4e, NEVER))};

struct span {
    const uint8_t *at, *end;
};

/* One of a Protocol Buffers message. */
struct field {
    uint64_t number, value;
    struct span bytes; /* empty unless it has a length */
};

static bool take_varint(struct span *span, uint64_t *value)
{
    *value = 0;
    for (int shift = 0; shift < 64 && span->at < span->end; shift += 7) {
        *value |= (uint64_t)(*span->at & 0x7f) << shift;
        if (*span->at++ < 0x80)
            return true;
    }
    return false;
}

static bool take_field(struct span *span, struct field *field)
{
    enum { VARINT = 0, BITS_64 = 1, WITH_LENGTH = 2, BITS_32 = 5 };
    uint64_t tag, size = 0;
    *field = (struct field){0};
    if (!take_varint(span, &tag))
        return false;
    const unsigned type = tag & 7;
    if (type == BITS_64 || type == BITS_32)
        size = type == BITS_64 ? 8 : 4;
    else if ((type != VARINT && type != WITH_LENGTH) ||
             !take_varint(span, type == VARINT ? &field->value : &size))
        return false;
    if (size > (size_t)(span->end - span->at))
        return false;
    field->number = tag >> 3;
    field->bytes = (struct span){span->at, span->at + (type == WITH_LENGTH ? size : 0)};
    span->at += size;
    return true;
}

static struct vec3 vector_at(const uint8_t *at, float unit)
{
    float parts[3];
    for (size_t i = 0; i < 3; i++)
        parts[i] = (float)(int16_t)(at[2 * i] | at[2 * i + 1] << 8) / unit;
    return (struct vec3){parts[0], parts[1], parts[2]};
}

/* Gravity checks the pose, so that firmware with another layout does not fling the sound about. */
static void read_sample(const uint8_t *at, unsigned service, struct accessory_news *news)
{
    const struct vec3 part = vector_at(at + POSE_AT, 32768);
    const double size = vec3_dot(part, part);
    uint64_t nanoseconds = 0;
    for (int i = 7; i >= 0; i--)
        nanoseconds = nanoseconds << 8 | at[TIME_AT + i];
    const struct motion_sample sample = {
        service, 1e-9 * (double)nanoseconds, size == 0,
        quaternion_unit((struct quaternion){sqrt(fmax(1 - size, 0)), part.x, part.y, part.z}),
        vector_at(at + GRAVITY_AT, 1024)};
    const bool agrees = -vec3_dot(up_in(sample.pose), sample.gravity) >=
                        cos(radians(MOST_GRAVITY_ERROR_DEG)) * vec3_length(sample.gravity);
    if (size > 1.01 || !(agrees || sample.is_warming_up))
        news->unusable++;
    else if (news->count < MOST_MOTION_SAMPLES)
        news->samples[news->count++] = sample;
}

static void read_report(struct span report, struct accessory_news *news)
{
    struct field field;
    uint64_t service = 0;
    for (struct span rest = report; take_field(&rest, &field);)
        service = field.number == FIELD_SERVICE ? field.value : service;
    if (service != 6 && service != 14 && service != 16)
        return;
    while (take_field(&report, &field))
        for (struct span each = field.bytes;
             field.number == FIELD_SAMPLES && each.end - each.at >= SAMPLE_BYTES;
             each.at += SAMPLE_BYTES)
            read_sample(each.at, (unsigned)service, news);
}

void accessory_read(const uint8_t *packet, size_t size, struct accessory_news *news)
{
    news->tells_of_ears = news->is_worn = false;
    news->count = news->unusable = 0;
    if (size < 8 || memcmp(packet, "\4\0\4\0", 4) != 0 || packet[OPCODE_AT + 1] != 0)
        return;
    if (packet[OPCODE_AT] == OPCODE_EARS) {
        news->tells_of_ears = true;
        news->is_worn = packet[6] == 0 || packet[7] == 0;
    }
    if (packet[OPCODE_AT] != OPCODE_SENSORS || size < HEADER_BYTES)
        return;
    const size_t length = packet[LENGTH_AT] | (size_t)packet[LENGTH_AT + 1] << 8;
    struct span body = {packet + HEADER_BYTES,
                        packet + HEADER_BYTES + (length <= size - HEADER_BYTES ? length : 0)};
    for (struct field field; take_field(&body, &field);)
        if (field.number == FIELD_REPORT)
            read_report(field.bytes, news);
}
