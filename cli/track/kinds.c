#include "live/live.h"
#include "text/unicode.h"
#include "track/kind.h"

extern const struct tracker_kind hid_kind, airpods_kind, opentrack_kind, osc_kind;

const struct tracker_kind *const tracker_kinds[] = {&hid_kind, &airpods_kind, &opentrack_kind,
                                                    &osc_kind, NULL};

const struct tracker_kind *kind_called(const char *name)
{
    const struct tracker_kind *const *kind = tracker_kinds;
    while (*kind && !same_name(name, (*kind)->name))
        kind++;
    return *kind;
}

struct sink_output sink_output(struct feed *feed)
{
    struct hosts *hosts = &feed->hosts;
    cJSON *request = request_create("list");
    for (struct link *link = hosts->links; link < hosts->links + hosts->count; link++)
        if (link_is_sink(link))
            link_send(link, request, 0);
    cJSON_Delete(request);
    const cJSON *sink = sink_report(hosts);
    const char *name = json_text(sink, "target", "");
    return (struct sink_output){name, json_text(output_in_use(hosts), "description", name),
                                strcmp(json_text(sink, "mode", ""), "aside") != 0};
}
