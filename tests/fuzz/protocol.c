/* One client's bytes, to a host that is playing. */
#include "fuzz.h"
#include "host/host_internal.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const otolith_settings dry = {.states[KEY_ROOM_TIME] = KEY_GIVEN,
                                         .numbers[KEY_ROOM_TIME] = 0.1};
    struct stream_description description = {.name = "mpv", .binary = "mpv"};
    struct byte_queue in = {0}, out = {0};
    struct session session = {0};
    otolith_error error;
    layout_standard(&description.layout, EARS);
    struct host *host = host_create(&(struct host_options){.kind = "fuzz", .arguments = &dry});
    if (!host || host_start(host, OTOLITH_MIN_RATE, &error) < 0)
        abort();
    struct host_stream *stream = host_add_stream(host, &description, &error);

    queue_append(&in, (const char *)data, size);
    for (cJSON *request; queue_take_message(&in, &request);) {
        pthread_mutex_lock(&host->lock);
        if (request_handle(host, &session, request) < 0)
            abort();
        queues_start(host);
        cJSON *reply;
        while (!(reply = session_take_reply(&session))) {
            pthread_mutex_unlock(&host->lock);
            sched_yield();
            pthread_mutex_lock(&host->lock);
        }
        pthread_mutex_unlock(&host->lock);
        if (queue_message(&out, reply) < 0 || !cJSON_HasObjectItem(reply, "ok"))
            abort();
        cJSON_Delete(request);
        cJSON_Delete(reply);
        play(host_engine(host), host_stream_handle(stream));
    }
    free(in.bytes);
    free(out.bytes);
    host_destroy(host);
    return 0;
}
