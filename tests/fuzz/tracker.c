/* One packet, as from AirPods, from opentrack and from an OSC sender. */
#include "fuzz.h"
#include "track/accessory.h"
#include "track/mount.h"
#include "track/packets.h"

static void on_pose(void *context, struct quaternion pose)
{
    (void)context;
    if (!(fabs(quaternion_dot(pose, pose) - 1) < 1e-6))
        abort();
}

static void on_recentre(void *context)
{
    (void)context;
}

static void on_object(void *context, unsigned number, const otolith_settings *change)
{
    (void)context;
    (void)change;
    if (number < 1 || number > MOST_OBJECTS)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct accessory_news news;
    struct nod nod = {0};
    struct vec3 left = {0};
    accessory_read(data, size, &news);
    for (const struct motion_sample *at = news.samples; at < news.samples + news.count; at++) {
        nod_follow(&nod, at->pose, at->seconds, &left);
        on_pose(NULL, turn_of_head(news.samples[0].pose, at->pose, left));
    }

    struct packet_sink sink = {on_pose, on_pose, on_recentre, on_object};
    unsigned char *packet = size ? malloc(size) : NULL; /* Its readers may change it. */
    char words[128];
    if (!packet)
        return 0;
    memcpy(packet, data, size);
    describe_packet(packet, size, words, sizeof words);
    read_opentrack(&sink, packet, size);
    read_osc(&sink, packet, size);
    free(packet);
    return 0;
}
