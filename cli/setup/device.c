/* `otolith device`: the outputs, and the settings that each has of its own. */
#include "live/live.h"
#include "live/steps.h"
#include "setup/system.h"
#include "text/unicode.h"

/* The sink knows best. While it is not running, we ask PipeWire and read the user's files. */
cJSON *list_devices(void)
{
    static struct enabled enabled;
    survey_hosts(&all_hosts, NULL);
    for (size_t i = 0; i < all_hosts.count; i++) {
        const cJSON *devices =
            cJSON_GetObjectItemCaseSensitive(all_hosts.links[i].reply, "devices");
        if (devices && link_is_sink(&all_hosts.links[i]))
            return cJSON_Duplicate(devices, true);
    }
    cJSON *list = cJSON_CreateArray();
    struct desktop *desktop = OTOLITH_PIPEWIRE ? desktop_connect() : NULL;
    if (!OTOLITH_PIPEWIRE || !desktop)
        return list;
    size_t count;
    enabled_read(&enabled, NULL);
    const struct device *devices = desktop_devices(desktop, &enabled, &count);
    for (size_t i = 0; i < count; i++) {
        otolith_settings given = {0};
        device_settings_from_files(&given, &devices[i]);
        cJSON_AddItemToArray(list, device_to_json(&devices[i], &given));
    }
    desktop_disconnect(desktop);
    return list;
}

static void print_settings(const cJSON *device)
{
    otolith_settings given = {0};
    char number[NUMBER_SIZE];
    own_settings_of(device, &given);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (key == KEY_KIND || !settings_has(&given, key))
            continue;
        printf("    %s = ", setting_table[key].name);
        print_safely(settings_format(&given, key, number), 0);
        putchar('\n');
    }
}

static void print_device(const cJSON *device)
{
    const char *port = json_text(device, "port_description", "");
    const char *kind = json_text(device, "kind", "");
    char line[3 * DEVICE_ID_SIZE];
    format_text(line, sizeof line, "%c %s%s%s%s", json_flag(device, "in_use") ? '*' : ' ',
                json_text(device, "description", ""), port[0] ? " (" : "", port,
                port[0] ? ")" : "");
    print_safely(line, 0);
    printf("\n    name: ");
    print_safely(json_text(device, "id", ""), 0);
    format_text(line, sizeof line, "%s, since %s", kind, json_text(device, "why", ""));
    printf("\n    kind: ");
    print_safely(line, 0);
    putchar('\n');
    if (device_kind_from_json(device) == DEVICE_AUTO) {
        printf("    If it leads to headphones, run: otolith device '");
        print_safely(json_text(device, "id", ""), 0);
        puts("' kind=headphones");
    }
    print_settings(device);
}

static void device_from_report(struct device *device, const cJSON *report)
{
    *device = (struct device){0};
    format_text(device->id, DEVICE_ID_SIZE, "%s", json_text(report, "id", ""));
    format_text(device->name, DEVICE_NAME_SIZE, "%s", json_text(report, "name", ""));
    format_text(device->description, DEVICE_NAME_SIZE, "%s", json_text(report, "description", ""));
    format_text(device->port, DEVICE_NAME_SIZE, "%s", json_text(report, "port", ""));
    format_text(device->port_description, DEVICE_NAME_SIZE, "%s",
                json_text(report, "port_description", ""));
}

static void keep_matching(cJSON *devices, const char *pattern)
{
    for (cJSON *report = devices ? devices->child : NULL, *next; report; report = next) {
        struct device device;
        next = report->next;
        device_from_report(&device, report);
        if (!device_matches(&device, pattern))
            cJSON_Delete(cJSON_DetachItemViaPointer(devices, report));
    }
}

static int show(cJSON *devices, const char *name, bool as_json)
{
    const cJSON *device;
    if (as_json) {
        cJSON *all = cJSON_CreateObject();
        cJSON_AddItemToObject(all, "devices", devices);
        print_json(all);
        return EXIT_SUCCESS;
    }
    const bool found = cJSON_GetArraySize(devices) > 0;
    cJSON_ArrayForEach (device, devices)
        print_device(device);
    cJSON_Delete(devices);
    if (!found && name) {
        complain("no output is called '%s'; 'otolith device' shows them", name);
        return EXIT_FAILURE;
    }
    puts(found ? "\nA * marks the output in use." : "There are no PipeWire outputs.");
    return EXIT_SUCCESS;
}

/* A name that stands for one output is remembered for that output's port alone, so that what is
 * said of a laptop's jack does not hold for its loudspeakers. A correction that is given while the
 * loudspeakers are active can only be meant for another port. A glob is kept as it is. */
static void choose_pattern(const cJSON *matching, const char *name, const otolith_settings *change,
                           char *pattern, size_t size)
{
    const cJSON *device = cJSON_GetArrayItem(matching, 0);
    const char *id = json_text(device, "id", "");
    const bool for_other_port = device_kind_from_json(device) == DEVICE_SPEAKERS &&
                                !change->states[KEY_KIND] && strcmp(name, id) != 0;
    if (cJSON_GetArraySize(matching) != 1 || (strpbrk(name, "*?") && strcmp(name, id) != 0))
        unicode_repair(name, pattern, size);
    else
        pattern_for_name(for_other_port ? json_text(device, "name", "") : id, pattern, size);
}

/* It may have been remembered under the name as it is typed now, or under its port's. */
static int forget_settings(const char *name, const struct subject *chosen, otolith_error *error)
{
    struct subject typed = {SUBJECT_DEVICE};
    format_text(typed.pattern, sizeof typed.pattern, "%s", name);
    const int by_name = change_and_wait(&typed, NULL, NULL, error);
    const int by_id = by_name < 0 ? by_name : change_and_wait(chosen, NULL, NULL, error);
    if (by_name == 0 && by_id == 0)
        puts("Nothing was remembered.");
    return by_id;
}

/* Those that the user calls so, or all for NULL. The caller deletes them. */
static cJSON *list_matching(const char *name)
{
    if (name && (!name[0] || strlen(name) >= DEVICE_ID_SIZE))
        usage_error("an output's name has 1 to %d bytes", DEVICE_ID_SIZE - 1);
    cJSON *devices = list_devices();
    if (name)
        keep_matching(devices, name);
    return devices;
}

bool name_device(const char *name, struct subject *subject)
{
    cJSON *devices = list_matching(name);
    const bool is_there = cJSON_GetArraySize(devices) > 0;
    *subject = (struct subject){SUBJECT_DEVICE};
    choose_pattern(devices, name, &(otolith_settings){0}, subject->pattern,
                   sizeof subject->pattern);
    cJSON_Delete(devices);
    return is_there;
}

/* An output that is not connected is taken to have just that name. */
static int step_device(const cJSON *devices, const char *name, const struct steps *steps,
                       const otolith_settings *scene, otolith_settings *change,
                       otolith_error *error)
{
    otolith_settings now = *scene;
    struct device absent = {0};
    const int count = cJSON_GetArraySize(devices);
    format_text(absent.name, DEVICE_NAME_SIZE, "%s", name);
    if (count == 0)
        device_settings_from_files(&now, &absent);
    else
        own_settings_of(devices->child, &now);
    if (count > 1)
        return FAIL(error, -EINVAL, "'%s' names %d outputs, and a step is for one", name, count);
    steps_take(steps, &now, change);
    return device_check_settings(change, error);
}

static int use_device(const char *name)
{
    cJSON *devices = list_matching(name);
    const int count = cJSON_GetArraySize(devices);
    struct desktop *desktop = OTOLITH_PIPEWIRE && count == 1 ? desktop_connect() : NULL;
    if (OTOLITH_PIPEWIRE && desktop) {
        desktop_choose_sink(desktop, json_text(devices->child, "name", ""));
        desktop_disconnect(desktop);
    } else {
        complain("%s output is called '%s'; 'otolith device' shows them",
                 count > 1 ? "more than one" : "no", name);
    }
    cJSON_Delete(devices);
    return desktop ? EXIT_SUCCESS : EXIT_FAILURE;
}

int command_device(struct words *words)
{
    const bool as_json = take_flag(words, "--json"), forgets = take_flag(words, "--forget");
    const bool uses = !forgets && take_flag(words, "--use");
    const char *name =
        words->count || forgets || uses ? take_word(words, "the output's name") : NULL;
    otolith_settings change = {0}, scene;
    struct subject subject = {SUBJECT_DEVICE};
    struct steps steps;
    otolith_error error;
    if (forgets || uses)
        expect_no_more(words);
    if (uses)
        return use_device(name);
    if (!name || (!forgets && words->count == 0))
        return show(list_matching(name), name, as_json);
    take_steps(words, SCOPE_OF_DEVICES, &steps);
    take_settings(words, SCOPE_OF_DEVICES, &change);
    if (device_check_settings(&change, &error) < 0)
        usage_error("%s", error.message);
    if (steps_take_turn(&steps, &error) < 0)
        return report(&error);

    cJSON *devices = list_matching(name);
    const bool is_there = cJSON_GetArraySize(devices) > 0;
    settings_from_files(&scene, NULL, !forgets);
    const int stepped =
        steps.count ? step_device(devices, name, &steps, &scene, &change, &error) : 0;
    change.states[KEY_KIND] = forgets ? KEY_WITHDRAWN : change.states[KEY_KIND];
    choose_pattern(devices, name, &change, subject.pattern, sizeof subject.pattern);
    cJSON_Delete(devices);
    if (stepped < 0 || (forgets ? forget_settings(name, &subject, &error)
                                : change_and_wait(&subject, &change, &scene, &error)) < 0)
        return report(&error);
    steps_print(&steps, &change);
    if (!is_there && !forgets) {
        print_safely(name, 0);
        puts(" is not connected; its settings are remembered.");
    }
    return EXIT_SUCCESS;
}
