/* The reports of AirPods, and what a nod shows of how they sit. */
#include <stdio.h>

#include "support.h"
#include "track/accessory.h"
#include "track/mount.h"
#include "track/noses.h"

/* One sample of a real pair, as the makers of another program published it. */
static const int16_t real_pose[] = {-2501, -20513, -1}, real_gravity[] = {-992, 120, -208};

struct packet {
    uint8_t bytes[1024];
    size_t size;
};

static void add(struct packet *packet, const void *bytes, size_t size)
{
    memcpy(packet->bytes + packet->size, bytes, size);
    packet->size += size;
    packet->bytes[10] = (uint8_t)(packet->size - 12);
    packet->bytes[11] = (uint8_t)((packet->size - 12) >> 8);
}

/* Its sequence number has two bytes, and a field of 32 bits follows that we do not know. */
static struct packet begin(void)
{
    struct packet packet = {{4, 0, 4, 0, 0x17, 0, 0, 0, 0x10, 0}, 12};
    add(&packet, "\x08\xdd\x07\x10\x03\x2d\x3a\x3a\x3a\x3a", 10);
    return packet;
}

static void add_report(struct packet *packet, uint8_t service, int count, const int16_t *pose,
                       const int16_t *gravity)
{
    const int size = 2 + 60 * count;
    add(packet, (uint8_t[]){0x3a, (uint8_t)(size | 0x80), (uint8_t)(size >> 7), 0x08, service}, 5);
    for (int i = 0; i < count; i++) {
        uint8_t sample[60] = {0x1a, 58, 1};
        memcpy(sample + 2 + 1, &(uint64_t){5000000000 + 40000000 * (uint64_t)i}, 8);
        memcpy(sample + 2 + 20, pose, 6);
        memcpy(sample + 2 + 44, gravity, 6);
        add(packet, sample, sizeof sample);
    }
}

static const struct accessory_news *news_of(struct packet packet)
{
    static struct accessory_news news;
    accessory_read(packet.bytes, packet.size, &news);
    return &news;
}

START_TEST(a_real_sample_predicts_its_own_gravity)
{
    struct packet packet = begin();
    add_report(&packet, 14, 1, real_pose, real_gravity);
    const struct accessory_news *news = news_of(packet);
    ck_assert_uint_eq(news->count, 1);
    const struct vec3 up = up_in(news->samples[0].pose), down = vec3_unit(news->samples[0].gravity);
    const double error_deg = degrees(vec3_length(vec3_add(up, down)));
    if (getenv("OTOLITH_FIGURES"))
        fprintf(stderr, "the error of gravity: %.3f degrees\n", error_deg);
    ck_assert_double_lt(error_deg, 0.5);
}
END_TEST

START_TEST(reports_and_samples_may_repeat)
{
    static const int16_t none[3] = {0};
    struct packet packet = begin();
    add_report(&packet, 6, 1, none, real_gravity);
    add_report(&packet, 19, 1, real_pose, real_gravity); /* not a motion sensor */
    add_report(&packet, 16, 3, real_pose, real_gravity);
    add_report(&packet, 16, 1, real_pose, (const int16_t[]){0, 0, -1024});
    const struct accessory_news *news = news_of(packet);
    ck_assert_uint_eq(news->count, 4);
    ck_assert_uint_eq(news->unusable, 1);
    ck_assert(news->samples[0].is_warming_up && !news->samples[1].is_warming_up);
    ck_assert_double_eq_tol(news->samples[3].seconds, 5.08, 1e-9);
    while (packet.size--)
        ck_assert_uint_eq(news_of(packet)->count, 0);
}
END_TEST

static struct quaternion random_seat(uint64_t *random)
{
    return quaternion_from_angles(360 * random_uniform(random), 180 * random_uniform(random) - 90,
                                  360 * random_uniform(random));
}

static struct quaternion bud_at(struct quaternion seat, double yaw, double pitch, double roll)
{
    return quaternion_multiply(quaternion_from_angles(yaw + 70, pitch, roll), seat);
}

/* The head rests for a second, and then makes one movement there and back. */
static bool learns(struct quaternion seat, struct vec3 most_deg, double seconds,
                   double hold_seconds, struct vec3 *left)
{
    struct nod nod = {0};
    uint64_t random = 1;
    for (int i = 0; i < 25 * (3 + seconds + hold_seconds); i++) {
        const double into = i / 25.0 - 1, noise = 0.5 * random_uniform(&random);
        const double phase =
            clamp(into / seconds, 0, 0.5) + clamp((into - hold_seconds) / seconds - 0.5, 0, 0.5);
        const struct vec3 now = vec3_scale(most_deg, (float)square(sin(M_PI * phase)));
        if (nod_follow(&nod, bud_at(seat, now.x, now.y + noise, now.z), 900 + into, left))
            return true;
    }
    return false;
}

static void assert_heard(struct quaternion seat, struct vec3 left, struct vec3 head,
                         struct vec3 heard)
{
    const struct quaternion front = bud_at(seat, 0, 0, 0),
                            turn = quaternion_multiply(quaternion_inverse(front),
                                                       bud_at(seat, head.x, head.y, head.z));
    ck_assert_double_lt(angle_between(turn_of_head(front, turn, left),
                                      quaternion_from_angles(heard.x, heard.y, heard.z)),
                        radians(0.5));
}

START_TEST(yaw_is_right_at_once_and_all_axes_after_a_nod)
{
    uint64_t random = 1;
    for (int i = 0; i < 200; i++) {
        const struct quaternion seat = random_seat(&random);
        struct vec3 left = {0};
        assert_heard(seat, left, (struct vec3){130, 30, 0}, (struct vec3){130, 0, 0});
        assert_heard(seat, left, (struct vec3){-40, 0, 25}, (struct vec3){-40, 0, 0});
        ck_assert(learns(seat, (struct vec3){0, (float)(-12 - 30 * random_uniform(&random)), 0},
                         0.4 + 0.8 * random_uniform(&random), i % 2 ? 0.6 : 0, &left));
        assert_heard(seat, left, (struct vec3){50, 25, -20}, (struct vec3){50, 25, -20});
    }
}
END_TEST

START_TEST(other_movements_are_no_nod)
{
    const struct quaternion seat = random_seat(&(uint64_t){2});
    struct vec3 left;
    ck_assert(!learns(seat, (struct vec3){40, 0, 0}, 0.8, 0, &left));   /* a shake */
    ck_assert(!learns(seat, (struct vec3){0, -6, 0}, 0.8, 0, &left));   /* a twitch */
    ck_assert(!learns(seat, (struct vec3){40, -20, 0}, 0.8, 0, &left)); /* a glance at the desk */
    ck_assert(!learns(seat, (struct vec3){0, -30, 0}, 0.8, 5, &left));  /* a look at the keys */
}
END_TEST

START_TEST(a_nose_is_kept_for_its_device_and_a_bad_file_gives_none)
{
    static const char address[] = "AA:BB:CC:DD:EE:01", newer[] = "version = 2\nleft_x = 1\n";
    char path[PATH_MAX];
    otolith_error error;
    ck_assert_int_eq(nose_write(address, (struct vec3){0.6f, 0, -0.8f}, &error), 0);
    ck_assert(vec3_equal(nose_read(address), (struct vec3){0.6f, 0, -0.8f}));
    ck_assert_double_eq(vec3_length(nose_read("AA:BB:CC:DD:EE:02")), 0);
    user_path(FOLDER_STATE, "noses/AA:BB:CC:DD:EE:01.conf", path, NULL);
    file_store(path, "left_x = 1\n", strlen("left_x = 1\n"), NULL);
    ck_assert_double_eq(vec3_length(nose_read(address)), 0);
    file_store(path, newer, strlen(newer), NULL);
    ck_assert_int_eq(nose_write(address, (struct vec3){1, 0, 0}, &error), -ENOTSUP);
}
END_TEST

SUITE("airpods", a_real_sample_predicts_its_own_gravity, reports_and_samples_may_repeat,
      yaw_is_right_at_once_and_all_axes_after_a_nod, other_movements_are_no_nod,
      a_nose_is_kept_for_its_device_and_a_bad_file_gives_none)
