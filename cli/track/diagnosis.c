/* What `otolith doctor` says about head tracking. */
#include <unistd.h>

#include "track/choice.h"
#include "track/running.h"
#include "track/sensor.h"
#include "track/track.h"

#define RULE_NAME "70-otolith-head-tracker.rules"

static bool rule_is_installed(void)
{
    static const char *const roots[] = {"/etc", "/run", "/usr/local/lib", "/usr/lib", "/lib"};
    char path[PATH_MAX];
    for (size_t i = 0; i < COUNT_OF(roots); i++)
        if (format_text(path, sizeof path, "%s/udev/rules.d/" RULE_NAME, roots[i]) &&
            file_stamp(path))
            return true;
    return false;
}

static void describe_fix(const struct sensor_node *node, char *fix, size_t size)
{
    if (node->other_devices)
        format_text(fix, size,
                    "Otolith's udev rule leaves it alone, because the same node may be a keyboard "
                    "or the like; if you trust it, run 'sudo setfacl -m u:$USER:rw %s'",
                    node->path);
    else if (rule_is_installed())
        format_text(fix, size,
                    "the udev rule serves only the user who is logged in at this machine's screen; "
                    "if that is you, run 'sudo udevadm control --reload' and connect the "
                    "headphones again");
    else
        format_text(fix, size, "the udev rule is missing: %s, and connect the headphones again",
                    file_stamp(UDEV_FOLDER "/rules.d/" RULE_NAME)
                        ? "copy " UDEV_FOLDER "/rules.d/" RULE_NAME " to /etc/udev/rules.d"
                        : "install Otolith from a package, which brings " RULE_NAME);
}

static void diagnose_nodes(void (*tell)(const char *finding, const char *fix))
{
    struct sensor_node nodes[MOST_NODES];
    char finding[512], fix[PATH_MAX];
    const size_t count = sensor_nodes(nodes);
    for (const struct sensor_node *node = nodes; node < nodes + count; node++) {
        const bool allowed = access(node->path, R_OK | W_OK) == 0;
        if (!allowed && errno == ENOENT) /* It has just gone, or a sandbox hides it. */
            continue;
        format_text(finding, sizeof finding, "you have %s to open the head tracker %s (%s)",
                    allowed ? "permission" : "no permission", node->name, node->path);
        describe_fix(node, fix, sizeof fix);
        tell(finding, allowed ? NULL : fix);
    }
}

static const char *fix_for(const char *cause)
{
    static const char *const fixes[][2] = {
        {"unusable", "choose the kind of tracker that sends this; docs/tracking.md lists them"},
        {"refused", "quit any other program for AirPods, such as LibrePods"},
        {"silent", "put the AirPods in their case and take them out again"},
        {"drops", "update their firmware, and run 'otolith track on' to try again"},
        {"no-profile", "if they should have one, pair them again"},
    };
    for (size_t i = 0; i < COUNT_OF(fixes); i++)
        if (strcmp(cause, fixes[i][0]) == 0)
            return fixes[i][1];
    return NULL;
}

void track_diagnose(void (*tell)(const char *finding, const char *fix))
{
    static struct tracking_choice choice;
    struct tracker_status trackers[MOST_TRACKERS];
    char finding[sizeof trackers->message + 32];
    otolith_error error;
    diagnose_nodes(tell);
    const size_t count = running_list(trackers);
    for (size_t i = 0; i < count; i++) {
        format_text(finding, sizeof finding, "a tracker runs: %s", trackers[i].message);
        if (trackers[i].state != STATE_DENIED) /* That has been explained above. */
            tell(finding, fix_for(trackers[i].cause));
    }
    if (choice_read(&choice, &error) < 0)
        tell(error.message, "remove that file, and run 'otolith track on'");
    else if (choice.on && count == 0)
        tell("head tracking is on, but no tracker runs", "run 'otolith track on'");
}
