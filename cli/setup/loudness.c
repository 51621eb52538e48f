/* `master` and the headphone correction end with the sink. So `disable` lowers the device by what
 * they took, and the next `enable` gives that back. */
#include "client/reports.h"
#include "live/live.h"
#include "setup/system.h"

#define LEAST_DB 0.05

/* What the sink takes from all sound on the output in use, whose name it gives; or 0. */
static double taken_db(struct desktop *desktop, char id[DEVICE_ID_SIZE], char name[NODE_NAME_SIZE])
{
    static struct hosts hosts;
    double level_db = 0;
    format_text(name, NODE_NAME_SIZE, "%s", desktop_sink_target(desktop));
    if (!desktop_default_reaches_us(desktop) || survey_hosts(&hosts, NULL) < 0)
        return 0;
    for (const struct link *link = hosts.links; link < hosts.links + hosts.count; link++) {
        const cJSON *output = find_in_use(cJSON_GetObjectItemCaseSensitive(link->reply, "devices"));
        if (!output || strcmp(json_text(output, "name", ""), name) != 0)
            continue;
        format_text(id, DEVICE_ID_SIZE, "%s", json_text(output, "id", ""));
        level_db =
            json_number(cJSON_GetObjectItemCaseSensitive(link->reply, "scene"), "master", 0) +
            json_number(cJSON_GetObjectItemCaseSensitive(link->reply, "host"), "correction", 0);
    }
    hosts_close(&hosts);
    return -level_db >= LEAST_DB ? -level_db : 0;
}

void loudness_hand_over(struct desktop *desktop)
{
    struct lowered lowered = {0};
    char name[NODE_NAME_SIZE];
    if ((lowered.by_db = taken_db(desktop, lowered.id, name)) == 0)
        return;
    lowered.from_gain = desktop_scale_volume(desktop, name, db_to_gain(-lowered.by_db), INFINITY);
    if (lowered.from_gain <= 0)
        return;
    lowered_write(&lowered, NULL);
    printf("The output is turned down by %.1f dB, to stay as loud as it was with Otolith.\n",
           lowered.by_db);
}

/* It gives back no more than the sink now takes. And the user may have turned the device up
 * meanwhile, which must not take it past full volume. */
void loudness_take_back(struct desktop *desktop)
{
    struct lowered lowered;
    char id[DEVICE_ID_SIZE] = "", name[NODE_NAME_SIZE];
    if (lowered_read(&lowered) < 0)
        return;
    desktop_await_our_levels(desktop);
    const double by_db = fmin(lowered.by_db, taken_db(desktop, id, name));
    if (strcmp(id, lowered.id) != 0)
        return;
    lowered_remove();
    desktop_scale_volume(desktop, name, db_to_gain(by_db), fmax(1, lowered.from_gain));
}
