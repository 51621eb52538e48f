/* `otolith track`, and its words for a tracker in the background. */
#include "text/unicode.h"
#include "track/background.h"
#include "track/noses.h"
#include "track/running.h"

static struct tracking_choice choice;

static int track_here(struct words *words)
{
    struct track_options options;
    otolith_error error;
    take_track_options(words, &options);
    if (tracker_open(&options, false, &error) < 0)
        return report(&error);
    tracker_run(-1);
    return EXIT_SUCCESS;
}

/* The tracker will start in other folders than this one, so a device's path is made absolute. */
static int choose_words(struct words *words, otolith_error *error)
{
    char path[PATH_MAX];
    const char *device = take_option(words, "--device");
    int result = 0;
    memset(&choice, 0, sizeof choice);
    for (int i = 0; result == 0 && i < words->count; i++)
        result = choice_add(&choice, words->list[i], error);
    if (result == 0 && device &&
        (result = path_resolve(device, NULL, path, sizeof path, error)) == 0 &&
        (result = choice_add(&choice, "--device", error)) == 0)
        result = choice_add(&choice, path, error);
    return result;
}

static int track_on(struct words *words)
{
    static struct tracking_choice before;
    struct track_options options;
    otolith_error error;
    int result = choice_read(&before, &error);
    if (result == 0 && words->count == 0)
        result = choice_read(&choice, &error);
    else if (result != -ENOTSUP && words->count > 0) /* We write over no newer Otolith's file. */
        result = choose_words(words, &error);
    if (result < 0)
        return report(&error);
    options_from_choice(&options, &choice);

    struct tracker_status trackers[MOST_TRACKERS];
    bool was_running = false;
    for (size_t i = running_list(trackers); i-- > 0;)
        was_running |= trackers[i].background;
    choice.on = true;
    if (background_start(&options, &error) < 0) {
        report(&error);
        if (was_running && before.on) { /* What was working goes on working. */
            options_from_choice(&options, &before);
            background_start(&options, NULL);
        }
        return EXIT_FAILURE;
    }
    if (choice_write(&choice, &error) < 0) {
        complain("the tracker runs, but will not start with the sink: %s", error.message);
        return EXIT_FAILURE;
    }
    printf("Head tracking (%s) is on, and will start with the sink.\n", options.kind->name);
    return EXIT_SUCCESS;
}

static int track_off(struct words *words)
{
    struct tracker_status trackers[MOST_TRACKERS];
    otolith_error error;
    expect_no_more(words);
    int result = choice_read(&choice, &error);
    if (choice.on) {
        choice.on = false;
        result = choice_write(&choice, &error);
    }
    for (size_t i = running_list(trackers); i-- > 0;)
        if (running_stop(trackers[i].pid, &error) < 0)
            result = -EBUSY;
    if (result < 0)
        return report(&error);
    puts("Head tracking is off.");
    return EXIT_SUCCESS;
}

static int track_recentre(struct words *words)
{
    struct tracker_status trackers[MOST_TRACKERS];
    expect_no_more(words);
    const size_t count = running_list(trackers);
    for (size_t i = 0; i < count; i++)
        kill(trackers[i].pid, SIGUSR1);
    if (count == 0)
        complain("no tracker is running; 'otolith track on' starts one");
    return count ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* A tracker that runs sees its file go. */
static int track_relearn(struct words *words)
{
    otolith_error error;
    expect_no_more(words);
    if (noses_forget(&error) < 0)
        return report(&error);
    puts("The next nod will show how your AirPods sit.");
    return EXIT_SUCCESS;
}

/* The status when no tracker runs. Its kind is what `on` would start. */
static void describe_absence(struct tracker_status *status, const otolith_error *trouble)
{
    const struct tracker_kind *chosen = tracker_kinds[0];
    for (int i = choice.count; i-- > 0;)
        chosen = kind_called(choice.words[i]) ? kind_called(choice.words[i]) : chosen;
    format_text(status->kind, sizeof status->kind, "%s", chosen->name);
    status_set(status, STATE_OFF, "%s",
               trouble     ? trouble->message
               : choice.on ? "Head tracking is on, but no tracker runs. It starts with the sink."
                           : "Head tracking is off.");
}

static int print_status_json(const struct tracker_status *status, bool running)
{
    cJSON *object = cJSON_CreateObject();
    cJSON_AddBoolToObject(object, "on", choice.on);
    cJSON_AddBoolToObject(object, "running", running);
    status_to_json(status, object);
    cJSON *kinds = cJSON_AddArrayToObject(object, "kinds");
    for (const struct tracker_kind *const *kind = tracker_kinds; *kind; kind++) {
        cJSON *item = cJSON_CreateObject();
        json_add_text(item, "name", (*kind)->name);
        json_add_text(item, "title", (*kind)->title);
        json_add_text(item, "offered_for", (*kind)->offered_for ? (*kind)->offered_for : "");
        cJSON_AddItemToArray(kinds, item);
    }
    print_json(object);
    return EXIT_SUCCESS;
}

static int track_status(struct words *words)
{
    struct tracker_status trackers[MOST_TRACKERS] = {0};
    otolith_error error;
    const bool json = take_flag(words, "--json");
    expect_no_more(words);
    const int result = choice_read(&choice, &error);
    const size_t count = running_list(trackers);
    if (count == 0)
        describe_absence(&trackers[0], result < 0 ? &error : NULL);
    const struct tracker_status *foremost = trackers;
    for (size_t i = 0; i < max_size(count, 1); i++) {
        foremost = trackers[i].state > foremost->state ? &trackers[i] : foremost;
        if (!json) {
            print_safely(trackers[i].message, 0);
            putchar('\n');
        }
    }
    return json ? print_status_json(foremost, count > 0) : EXIT_SUCCESS;
}

static int command_track(struct words *words)
{
    static const struct {
        const char *name;
        int (*run)(struct words *words);
    } verbs[] = {{"on", track_on},
                 {"off", track_off},
                 {"status", track_status},
                 {"recentre", track_recentre},
                 {"recenter", track_recentre},
                 {"relearn", track_relearn}};
    for (size_t i = 0; words->count > 0 && i < COUNT_OF(verbs); i++) {
        if (same_name(words->list[0], verbs[i].name)) {
            take_word(words, "a verb");
            return verbs[i].run(words);
        }
    }
    return track_here(words);
}

/* clang-format off */
const struct command track_commands[] = {
    {"track", "track [on] hid|airpods|opentrack|osc [OPTION...]\ntrack off | status | recentre | relearn",
     "follow a head tracker",
     "'hid' is the sensor in headphones that speak Android's head tracker protocol.\n"
     "'airpods' is the one in the AirPods that the sink plays to. 'opentrack' and 'osc'\n"
     "listen for UDP packets. By itself, a tracker runs until you stop it, and Enter makes\n"
     "the present pose the front.\n\n"
     "  on               run the tracker in the background, now and whenever the sink\n"
     "                   starts; with no more words, the last one that you chose, or hid\n"
     "  off              stop every tracker, and start none with the sink\n"
     "  status [--json]  say what the tracker is doing\n"
     "  recentre         make the present pose the front; this suits a key binding\n"
     "  relearn          have the next nod show again how your AirPods sit\n\n"
     "Options:\n"
     "  --settle S       bring the front round to a head that has rested for S seconds\n"
     "                   (6 for a sensor; otherwise 0, which is never)\n"
     "  --predict S      look up to 0.3 seconds ahead, to hide delay (0.1 for a\n"
     "                   sensor; otherwise 0)\n"
     "  --smoothing S    smooth a shaky tracker, with this time constant (0)\n"
     "  --timeout S      glide to the front after this long without data (1; 0 is never)\n"
     "  --recentre       take the first pose as the front, as a sensor always does\n"
     "  --invert AXES    reverse any of yaw,pitch,roll\n"
     "  --pose           take /SceneRotator for the head's pose, not the scene's turn\n"
     "  --device PATH    follow this hidraw node, whatever the sink plays to\n"
     "  --port N         listen on this UDP port (4242 for opentrack, 4001 for osc)\n"
     "  --bind ADDRESS   listen on this address (127.0.0.1)\n"
     "  --object N=APP   let ADM-OSC object N move APP, not the Nth stream of 'list'\n"
     "  --dmax M         take an object's distance of 1 as M metres (1)\n\n"
     "Examples:\n"
     "  otolith track on\n"
     "  otolith track recentre\n"
     "  otolith track on airpods --predict 0.15\n"
     "  otolith track opentrack --recentre --settle 10\n"
     "  otolith track osc --port 7000\n",
     command_track,
     (const char *const[]){"hid", "airpods", "opentrack", "osc", "on", "off", "status",
                           "recentre", "relearn", NULL}},
    {0},
};
/* clang-format on */
