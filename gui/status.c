/* The switch, the headphones in use, and the banners. `otolith doctor` says whether Otolith is on
 * and what is wrong. It is asked again whenever something that it looks at has changed. */
#include "command.h"
#include "parts.h"

/* A fault must last this long, since each start passes through some. */
#define CONFIRM_SECONDS 0.7
#define FAULT_SECONDS 3.0
#define ROUTINE_SECONDS 20.0

struct banner {
    GtkWidget *revealer, *box, *icon, *title, *detail, *button;
};

struct status {
    Model *model;
    GtkWidget *heading, *power, *device, *state;
    struct banner fault, refusal;
    bool known, enabled, has_pipewire;
    bool showing;      /* the switch is being set to what the doctor said */
    bool busy, queued; /* a command runs; the user has flipped the switch meanwhile */
    bool was_active;
    uint64_t signs, last_fault;
    double next_check;
    char remedy[1024]; /* the words of a command that mends the fault, one on each line */
};

static struct banner make_banner(GtkWidget *button)
{
    struct banner banner = {.box = styled(gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 12), "banner"),
                            .icon = gtk_image_new_from_icon_name("dialog-warning-symbolic"),
                            .button = button};
    GtkWidget *lines = g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL,
                                    "hexpand", TRUE, "valign", GTK_ALIGN_CENTER, NULL);
    GtkWidget **const labels[] = {&banner.title, &banner.detail};
    for (size_t i = 0; i < COUNT_OF(labels); i++) {
        *labels[i] =
            g_object_new(GTK_TYPE_LABEL, "xalign", 0.0, "wrap", TRUE, "wrap-mode",
                         PANGO_WRAP_WORD_CHAR, "lines", 5, "ellipsize", PANGO_ELLIPSIZE_END, NULL);
        gtk_box_append(GTK_BOX(lines), *labels[i]);
    }
    styled(banner.title, "heading");
    gtk_box_append(GTK_BOX(banner.box), banner.icon);
    gtk_box_append(GTK_BOX(banner.box), lines);
    gtk_box_append(GTK_BOX(banner.box), button);
    banner.revealer = g_object_new(GTK_TYPE_REVEALER, "child", banner.box, "accessible-role",
                                   GTK_ACCESSIBLE_ROLE_ALERT, NULL);
    return banner;
}

static void show_banner(const struct banner *banner, const char *title, const char *detail)
{
    if (title) {
        show_text(banner->title, title);
        show_text(banner->detail, detail);
    }
    gtk_revealer_set_reveal_child(GTK_REVEALER(banner->revealer), title != NULL);
}

static void on_message(void *context)
{
    const struct status *status = context;
    bool only_warning;
    const char *message = model_message(status->model, &only_warning),
               *title = only_warning ? "The file is in use, with a warning" : "That did not work";
    if (message)
        set_style(status->refusal.box, "refusal", !only_warning);
    show_banner(&status->refusal, message ? title : NULL, message);
}

static void on_dismissed(struct status *status)
{
    model_say(status->model, NULL);
}

static void refresh(void *context)
{
    const struct status *status = context;
    const struct picture *picture = model_picture(status->model);
    const struct shown_device *device = picture_device_in_use(picture);
    const char *target = json_text(picture->sink, "target", ""),
               *mode = json_text(picture->sink, "mode", "");
    show_text(status->device, device ? device->title : target[0] ? target : "Otolith");
    const char *state = strcmp(mode, "aside") == 0  ? "Waiting for headphones"
                        : strcmp(mode, "mono") == 0 ? "Mono, for a call"
                                                    : "Spatial sound is on";
    if (settings_on(&picture->scene, KEY_COMPARE))
        state = "Plain sound, to compare";
    else if (!status->enabled)
        state = status->known ? "Spatial sound is off" : "";
    show_text(status->state, state);
}

static void read_remedy(const cJSON *finding, char *remedy, size_t size)
{
    const cJSON *word;
    remedy[0] = '\0';
    cJSON_ArrayForEach (word, cJSON_GetObjectItemCaseSensitive(finding, "command"))
        if (cJSON_IsString(word))
            append_text(remedy, size, "%s%s", remedy[0] ? "\n" : "", word->valuestring);
}

/* The first fault of all, or the first that enabling would not mend. */
static const cJSON *first_fault(const cJSON *report, bool of_all)
{
    const cJSON *finding;
    cJSON_ArrayForEach (finding, cJSON_GetObjectItemCaseSensitive(report, "findings")) {
        char remedy[16];
        read_remedy(finding, remedy, sizeof remedy);
        if (strcmp(json_text(finding, "severity", ""), "fault") == 0 &&
            (of_all || strcmp(remedy, "enable") != 0))
            return finding;
    }
    return NULL;
}

static const cJSON *first_loss(const cJSON *report)
{
    const cJSON *finding;
    cJSON_ArrayForEach (finding, cJSON_GetObjectItemCaseSensitive(report, "findings"))
        if (cJSON_IsTrue(cJSON_GetObjectItemCaseSensitive(finding, "loss")))
            return finding;
    return NULL;
}

/* A sink that PipeWire loads by itself is on too, if the sound goes through it. */
static bool is_enabled(const struct status *status, const cJSON *report)
{
    return cJSON_IsTrue(cJSON_GetObjectItemCaseSensitive(report, "enabled")) ||
           (report && model_picture(status->model)->sink &&
            first_fault(report, true) == first_fault(report, false));
}

static void style_fault(const struct status *status, bool is_fault, const char *label)
{
    const struct banner *banner = &status->fault;
    set_style(banner->box, "fault", is_fault);
    set_style(banner->button, "suggested-action", !is_fault);
    gtk_widget_set_visible(banner->icon, is_fault);
    gtk_widget_set_visible(banner->button, status->remedy[0] != '\0');
    if (strcmp(gtk_button_get_label(GTK_BUTTON(banner->button)), label) != 0)
        gtk_button_set_label(GTK_BUTTON(banner->button), label);
}

/* There is a message with no finding if the doctor itself cannot be run. */
static void show_fault(struct status *status, const char *message, const cJSON *finding)
{
    if (message) {
        g_autofree char *title = as_sentence(message);
        g_autofree char *fix = as_sentence(json_text(finding, "fix", "install Otolith again"));
        read_remedy(finding, status->remedy, sizeof status->remedy);
        style_fault(status, true, "Fix");
        show_banner(&status->fault, title, fix);
    } else if (!status->enabled) {
        g_strlcpy(status->remedy, "enable", sizeof status->remedy);
        style_fault(status, false, "Turn On");
        show_banner(&status->fault, "Otolith is off",
                    "Turn it on to hear your apps from outside your head.");
    } else {
        show_banner(&status->fault, NULL, NULL);
    }
}

static void on_devices(void *context, struct outcome outcome)
{
    const struct status *status = context;
    struct remote *remote = model_remote(status->model);
    const cJSON *devices = cJSON_GetObjectItemCaseSensitive(outcome.json, "devices");
    if (devices ? cJSON_Compare(devices, remote->devices, true) : !remote->devices)
        return;
    remote_offer_devices(remote, cJSON_Duplicate(devices, true));
    model_refresh(status->model);
}

static void apply(struct status *status);

static void on_checked(void *context, struct outcome outcome)
{
    struct status *status = context;
    status->busy = false;
    if (status->queued) {
        apply(status);
        return;
    }
    status->enabled = is_enabled(status, outcome.json);
    status->has_pipewire = strcmp(json_text(outcome.json, "system", ""), "pipewire") == 0;
    const cJSON *fault = first_fault(outcome.json, status->enabled);
    fault = fault ? fault : first_loss(outcome.json);
    const char *message = outcome.json ? json_text(fault, "message", NULL) : outcome.failure;
    const uint64_t mark = message ? hash_bytes(HASH_START, message, strlen(message)) : 0;
    const bool confirmed = !message || !status->known || mark == status->last_fault;
    if (confirmed)
        show_fault(status, message, fault);
    status->last_fault = mark;
    status->known = status->showing = true;
    gtk_widget_set_sensitive(status->power, TRUE);
    gtk_switch_set_active(GTK_SWITCH(status->power), status->enabled);
    status->showing = false;
    status->next_check = clock_seconds() + (!confirmed ? CONFIRM_SECONDS
                                            : message  ? FAULT_SECONDS
                                                       : ROUTINE_SECONDS);
    refresh(status);
}

/* A number that changes with what the doctor looks at. What is remembered changes with every drag,
 * so it counts only while it may mend a fault, or is the one source of the devices' settings. */
static uint64_t read_signs(const struct status *status)
{
    const struct remote *remote = model_remote(status->model);
    const cJSON *sink = remote->picture.sink;
    g_autofree char *asoundrc = g_build_filename(g_get_home_dir(), ".asoundrc", NULL);
    char enabled[PATH_MAX] = "", text[2048];
    user_path(FOLDER_STATE, "enabled.conf", enabled, NULL);
    const uint64_t stamps[] = {
        file_stamp(asoundrc), file_stamp(enabled), remote->rules.stamps[RULES_CONFIG],
        status->last_fault || remote->devices ? remote->rules.stamps[RULES_REMEMBERED] : 0};
    format_text(text, sizeof text, "%.0f %s %s %s %s", json_number(sink, "pid", 0),
                json_text(sink, "through", ""), json_text(sink, "target", ""),
                json_text(sink, "mode", ""), json_text(sink, "warning", ""));
    return hash_bytes(hash_bytes(HASH_START, stamps, sizeof stamps), text, strlen(text));
}

static void check(struct status *status)
{
    status->busy = true;
    status->signs = read_signs(status);
    command_run(WORDS("doctor", "--json"), status->heading, on_checked, status);
    if (model_picture(status->model)->sink)
        on_devices(status, (struct outcome){0});
    else
        command_run(WORDS("device", "--json"), status->heading, on_devices, status);
}

static void on_applied(void *context, struct outcome outcome)
{
    struct status *status = context;
    model_say(status->model, outcome.failure);
    check(status);
}

static void apply(struct status *status)
{
    if (status->showing || (status->queued = status->busy))
        return;
    status->busy = true;
    command_run(WORDS(gtk_switch_get_active(GTK_SWITCH(status->power)) ? "enable" : "disable"),
                status->heading, on_applied, status);
}

static void on_mended(void *context, struct outcome outcome)
{
    struct status *status = context;
    model_say(status->model, outcome.failure);
    gtk_widget_set_sensitive(status->fault.button, TRUE);
    status->signs = 0;
}

static void on_remedy(struct status *status)
{
    g_auto(GStrv) words = g_strsplit(status->remedy, "\n", -1);
    if (!status->enabled && strcmp(status->remedy, "enable") == 0) {
        gtk_switch_set_active(GTK_SWITCH(status->power), TRUE);
        return;
    }
    gtk_widget_set_sensitive(status->fault.button, FALSE);
    command_run((const char *const *)words, status->heading, on_mended, status);
}

/* With ALSA alone the doctor opens the sound card, so it is not asked as a matter of routine. */
static void on_tick(void *context)
{
    struct status *status = context;
    GtkRoot *root = gtk_widget_get_root(status->heading);
    if (status->busy || !root)
        return;
    const bool active = gtk_window_is_active(GTK_WINDOW(root));
    const bool due = clock_seconds() >= status->next_check &&
                     (status->last_fault || (active && status->has_pipewire));
    if (read_signs(status) != status->signs || due || (active && !status->was_active))
        check(status);
    status->was_active = active;
}

void status_create(Model *model, GtkWidget **heading, GtkWidget **banners)
{
    GtkWidget *lines = g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL, "valign",
                                    GTK_ALIGN_CENTER, NULL);
    *heading = g_object_new(GTK_TYPE_BOX, "spacing", 10, "margin-start", 6, NULL);
    *banners = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    struct status *status = owned_by(*heading, sizeof *status);
    *status = (struct status){
        model,
        *heading,
        g_object_new(GTK_TYPE_SWITCH, "valign", GTK_ALIGN_CENTER, "sensitive", FALSE,
                     "tooltip-text", "Turn Otolith on or off", NULL),
        line_label("heading"),
        line_label("caption dim-label"),
        make_banner(text_button("Fix", G_CALLBACK(on_remedy), status)),
        make_banner(
            icon_button("window-close-symbolic", "Dismiss", G_CALLBACK(on_dismissed), status)),
    };
    gtk_widget_set_size_request(lines, 196, -1); /* or the pages' switcher would take its room */
    gtk_label_set_max_width_chars(GTK_LABEL(status->device), 22);
    gtk_box_append(GTK_BOX(lines), status->device);
    gtk_box_append(GTK_BOX(lines), status->state);
    gtk_box_append(GTK_BOX(*heading), named(status->power, "Spatial sound"));
    gtk_box_append(GTK_BOX(*heading), lines);
    gtk_box_append(GTK_BOX(*banners), status->fault.revealer);
    gtk_box_append(GTK_BOX(*banners), status->refusal.revealer);
    styled(status->refusal.box, "fault");
    g_signal_connect_swapped(status->power, "notify::active", G_CALLBACK(apply), status);
    model_listen(model, MODEL_CHANGED, *heading, refresh, status);
    model_listen(model, MODEL_MESSAGE, *heading, on_message, status);
    model_listen(model, MODEL_TICK, *heading, on_tick, status);
    on_message(status);
    check(status);
}
