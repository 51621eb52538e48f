/* Head tracking, through `otolith track`. */
#include "command.h"
#include "parts.h"

static const struct {
    const char *name, *title, *waiting;
} kinds[] = {
    {"hid", N_("Headphones"), N_("Waiting for headphones that have a sensor")},
    {"opentrack", "opentrack", N_("Waiting for opentrack to send")},
    {"osc", "OSC", N_("Waiting for a tracker to send")},
};

struct tracking {
    Model *model;
    GtkWidget *group, *row, *power, *kind, *front;
    bool showing;      /* the controls are being set to what the command said */
    bool busy, queued; /* a command runs; the user has changed a control meanwhile */
    guint last_kind;   /* the one that the command starts if none is named */
    uint64_t stamp;
};

static bool is_following;

static bool is_on(const struct tracking *tracking)
{
    return gtk_switch_get_active(GTK_SWITCH(tracking->power));
}

static void apply(struct tracking *tracking);

static const char *describe(const struct tracking *tracking, const cJSON *status)
{
    if (!json_flag(status, "running"))
        return _("The sound stays in place when you turn");
    if (strcmp(json_text(status, "state", ""), "denied") == 0)
        return _("Otolith is not allowed to read their sensor. Install it from a package, and "
                 "connect the headphones again.");
    return is_following ? _("Following your head") : _(kinds[tracking->last_kind].waiting);
}

static void on_status(void *context, struct outcome outcome)
{
    struct tracking *tracking = context;
    const bool running = json_flag(outcome.json, "running");
    tracking->busy = false;
    if (tracking->queued) {
        apply(tracking);
        return;
    }
    tracking->showing = true;
    gtk_switch_set_active(GTK_SWITCH(tracking->power), running);
    for (guint i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(kinds[i].name, json_text(outcome.json, "kind", "")) == 0 &&
            (running || i != tracking->last_kind))
            gtk_drop_down_set_selected(GTK_DROP_DOWN(tracking->kind), tracking->last_kind = i);
    tracking->showing = false;
    is_following = strcmp(json_text(outcome.json, "state", ""), "tracking") == 0;
    gtk_widget_set_visible(tracking->front, running);
    row_set_subtitle(tracking->row, describe(tracking, outcome.json));
    model_refresh(tracking->model);
}

static void ask(struct tracking *tracking)
{
    tracking->busy = true;
    command_run(WORDS("track", "status", "--json"), tracking->group, on_status, tracking);
}

static void on_applied(void *context, struct outcome outcome)
{
    struct tracking *tracking = context;
    if (outcome.failure)
        model_say(tracking->model, outcome.failure);
    ask(tracking);
}

/* With no kind named, the command keeps the options that it was last given. */
static void apply(struct tracking *tracking)
{
    const guint chosen = gtk_drop_down_get_selected(GTK_DROP_DOWN(tracking->kind));
    const char *kind = chosen == tracking->last_kind ? NULL : kinds[chosen].name;
    if (tracking->showing || (tracking->queued = tracking->busy))
        return;
    tracking->busy = true;
    command_run(is_on(tracking) ? WORDS("track", "on", kind) : WORDS("track", "off"),
                tracking->group, on_applied, tracking);
}

static void on_kind(struct tracking *tracking)
{
    if (is_on(tracking))
        apply(tracking);
}

static void on_recentred(void *model, struct outcome outcome)
{
    if (outcome.failure)
        model_say(model, outcome.failure);
}

void recentre_head(Model *model)
{
    command_run(WORDS("track", "recentre"), model, on_recentred, model);
}

/* A number that changes when a tracker starts or stops, or finds or loses its device. */
static uint64_t read_stamp(void)
{
    char path[PATH_MAX];
    uint64_t stamp = user_path(FOLDER_STATE, "tracking.conf", path, NULL) ? 0 : file_stamp(path);
    g_autoptr(GDir) folder =
        user_path(FOLDER_RUNTIME, NULL, path, NULL) ? NULL : g_dir_open(path, 0, NULL);
    for (const char *name; folder && (name = g_dir_read_name(folder));)
        if (g_str_has_prefix(name, "tracker-") && user_path(FOLDER_RUNTIME, name, path, NULL) == 0)
            stamp += file_stamp(path);
    return stamp;
}

static void on_tick(void *context)
{
    struct tracking *tracking = context;
    if (tracking->busy)
        return;
    const uint64_t stamp = read_stamp();
    if (stamp != tracking->stamp)
        ask(tracking);
    tracking->stamp = stamp;
}

GtkWidget *tracking_create(Model *model)
{
    GtkWidget *group = group_create(_("Head Tracking"), NULL),
              *kind = action_row(_("Tracker"), _("Where the movements come from"));
    GtkStringList *titles = gtk_string_list_new(NULL);
    struct tracking *tracking = owned_by(group, sizeof *tracking);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        gtk_string_list_append(titles, _(kinds[i].title));
    *tracking = (struct tracking){model,
                                  group,
                                  action_row(_("Follow my head"), NULL),
                                  NULL,
                                  drop_down(titles, _("Tracker")),
                                  action_row(_("Front"), _("Make the way you face now the front"))};
    tracking->power = row_add_switch(tracking->row);
    row_add(kind, tracking->kind);
    row_add(tracking->front, text_button(_("Recentre"), G_CALLBACK(recentre_head), model));
    group_add(group, tracking->row);
    group_add(group, kind);
    group_add(group, tracking->front);
    g_signal_connect_swapped(tracking->power, "notify::active", G_CALLBACK(apply), tracking);
    g_signal_connect_swapped(tracking->kind, "notify::selected", G_CALLBACK(on_kind), tracking);
    model_listen(model, MODEL_TICK, group, on_tick, tracking);
    ask(tracking);
    return group;
}

static void refresh_badge(void *badge)
{
    gtk_widget_set_visible(badge, is_following);
}

GtkWidget *tracking_badge_create(Model *model)
{
    GtkWidget *button = text_button(_("Tracking"), G_CALLBACK(recentre_head), model);
    gtk_widget_set_tooltip_text(button, _("Following your head. Press to recentre."));
    model_listen(model, MODEL_CHANGED, button, refresh_badge, button);
    return styled(button, "badge caption-heading");
}
