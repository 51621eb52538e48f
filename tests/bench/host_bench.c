/* host-bench: the longest that a head pose and a new stream wait while a host builds a slow room.
 */
#include "client/links.h"
#include "harness.h"
#include "host/host.h"

enum { SLOW_RATE = 192000 };

static struct hosts builder, tracker;

int main(void)
{
    struct stream_description description = {.name = "bench"};
    struct host *host = host_create(&(struct host_options){.kind = "bench"});
    layout_standard(&description.layout, 2);
    require(host && host_start(host, SLOW_RATE, NULL) == 0, "the host does not start");
    require(hosts_scan(&builder, NULL) == 0 && hosts_scan(&tracker, NULL) == 0 &&
                builder.count == 1,
            "this must be the only host");
    cJSON *request = request_create("set"), *reply;
    cJSON_AddItemToObject(request, "settings",
                          cJSON_Parse("{\"room\":\"cathedral\",\"room_time\":20}"));
    const double start = clock_ns(CLOCK_MONOTONIC);
    hosts_tell(&builder, request);

    double pose_ns = 0, stream_ns = 0;
    while (!(reply = link_receive(builder.links))) {
        const double asked = clock_ns(CLOCK_MONOTONIC);
        hosts_ask(&tracker, request_create("head"), 60);
        const double answered = clock_ns(CLOCK_MONOTONIC);
        struct host_stream *stream = host_add_stream(host, &description, NULL);
        require(stream && tracker.links->reply, "the host does not answer");
        pose_ns = fmax(pose_ns, answered - asked);
        stream_ns = fmax(stream_ns, clock_ns(CLOCK_MONOTONIC) - answered);
        host_remove_stream(host, stream);
        hosts_wait(&builder, -1, 1.0 / 60);
    }
    require(cJSON_IsTrue(cJSON_GetObjectItem(reply, "ok")), "the room was refused");
    printf("pose_ns %.0f\nstream_ns %.0f\n%.0f\n", pose_ns, stream_ns,
           clock_ns(CLOCK_MONOTONIC) - start);
    cJSON_Delete(reply);
    hosts_close(&builder);
    hosts_close(&tracker);
    host_destroy(host);
    return EXIT_SUCCESS;
}
