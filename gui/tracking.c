/* Head tracking, through `otolith track`. */
#include "command.h"
#include "parts.h"

/* By the cause in the command's status. %s is its subject. */
static const char *const explanations[][2] = {
    {"unusable", N_("What arrives is not a pose that this kind of tracker sends: %s")},
    {"asked", N_("Waiting for the sensor of \u201c%s\u201d. Not every model has one.")},
    {"no-profile", N_("\u201c%s\u201d has no sensor of this kind.")},
    {"not-the-output", N_("Waiting until Otolith plays to your AirPods")},
    {"away", N_("\u201c%s\u201d cannot be reached.")},
    {"refused",
     N_("\u201c%s\u201d refuses. Another program is using it, or these are not AirPods.")},
    {"not-worn", N_("Waiting until you put them in")},
    {"silent", N_("\u201c%s\u201d sends no movements. Not every model has the sensor.")},
    {"drops", N_("\u201c%s\u201d went away twice when asked for its sensor, so it is left alone.")},
    {"nod", N_("Following your turns. Nod once, down and up, to add your tilts.")},
};

struct tracking {
    Model *model;
    GtkWidget *group, *row, *power, *kind, *front, *nose, *offer;
    cJSON *kinds;      /* as the command lists them; NULL until it has */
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

static const char *of_kind(const struct tracking *tracking, guint index, const char *field)
{
    return json_text(cJSON_GetArrayItem(tracking->kinds, (int)index), field, "");
}

static void apply(struct tracking *tracking);

static const char *explain(const cJSON *status)
{
    if (!json_flag(status, "running"))
        return _("The sound stays in place when you turn");
    if (strcmp(json_text(status, "state", ""), "denied") == 0)
        return _("Otolith is not allowed to read their sensor. Install it from a package, and "
                 "connect the headphones again.");
    for (size_t i = 0; i < COUNT_OF(explanations); i++)
        if (strcmp(json_text(status, "cause", ""), explanations[i][0]) == 0)
            return _(explanations[i][1]);
    return is_following ? _("Following your head") : _("Waiting for the tracker");
}

static void take_kinds(struct tracking *tracking, const cJSON *kinds)
{
    GListModel *titles = gtk_drop_down_get_model(GTK_DROP_DOWN(tracking->kind));
    tracking->kinds = json_kept_by(tracking->group, kinds);
    for (guint i = 0; of_kind(tracking, i, "title")[0]; i++)
        gtk_string_list_append(GTK_STRING_LIST(titles), _(of_kind(tracking, i, "title")));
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
    if (!tracking->kinds)
        take_kinds(tracking, cJSON_GetObjectItemCaseSensitive(outcome.json, "kinds"));
    gtk_switch_set_active(GTK_SWITCH(tracking->power), running);
    for (guint i = 0; of_kind(tracking, i, "name")[0]; i++)
        if (strcmp(of_kind(tracking, i, "name"), json_text(outcome.json, "kind", "")) == 0 &&
            (running || i != tracking->last_kind))
            gtk_drop_down_set_selected(GTK_DROP_DOWN(tracking->kind), tracking->last_kind = i);
    tracking->showing = false;
    is_following = strcmp(json_text(outcome.json, "state", ""), "tracking") == 0;
    g_autofree char *words = fill_in(explain(outcome.json), json_text(outcome.json, "subject", ""));
    row_set_subtitle(tracking->row, words);
    gtk_widget_set_visible(tracking->front, running);
    gtk_widget_set_visible(tracking->nose,
                           strcmp(json_text(outcome.json, "cause", ""), "nodded") == 0);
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
    const char *kind = chosen == tracking->last_kind || !tracking->kinds
                           ? NULL
                           : of_kind(tracking, chosen, "name");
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

static void on_done(void *model, struct outcome outcome)
{
    if (outcome.failure)
        model_say(model, outcome.failure);
}

void recentre_head(Model *model)
{
    command_run(WORDS("track", "recentre"), model, on_done, model);
}

static void relearn(Model *model)
{
    command_run(WORDS("track", "relearn"), model, on_done, model);
}

/* The kind that the output's name points to, unless that runs already. */
static guint find_offer(const struct tracking *tracking)
{
    const struct shown_device *device = picture_device_in_use(model_picture(tracking->model));
    for (guint i = 0; device && of_kind(tracking, i, "name")[0]; i++) {
        const char *sign = of_kind(tracking, i, "offered_for");
        if (sign[0] && strcasestr(device->title, sign) &&
            !(is_on(tracking) && i == tracking->last_kind))
            return i;
    }
    return GTK_INVALID_LIST_POSITION;
}

static void refresh_offer(void *context)
{
    const struct tracking *tracking = context;
    const guint offer = find_offer(tracking);
    gtk_widget_set_visible(tracking->offer, offer != GTK_INVALID_LIST_POSITION);
    if (offer != GTK_INVALID_LIST_POSITION) {
        g_autofree char *title =
            fill_in(_("Your %s may have a sensor"), of_kind(tracking, offer, "title"));
        titled(tracking->offer, title);
    }
}

static void on_offer_taken(struct tracking *tracking)
{
    tracking->showing = true;
    gtk_drop_down_set_selected(GTK_DROP_DOWN(tracking->kind), find_offer(tracking));
    gtk_switch_set_active(GTK_SWITCH(tracking->power), TRUE);
    tracking->showing = false;
    apply(tracking);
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
    struct tracking *tracking = owned_by(group, sizeof *tracking);
    *tracking = (struct tracking){
        model,
        group,
        action_row(_("Follow my head"), NULL),
        NULL,
        drop_down(gtk_string_list_new(NULL), _("Tracker")),
        action_row(_("Front"), _("Make the way you face now the front")),
        action_row(_("Nod"), _("If tilting your head moves the sound the wrong way")),
        action_row("", _("This has not been tried on real ones, and asking for the sensor has made "
                         "one pair restart."))};
    tracking->power = row_add_switch(tracking->row);
    row_add(kind, tracking->kind);
    row_add(tracking->front, text_button(_("Recentre"), G_CALLBACK(recentre_head), model));
    row_add(tracking->nose, text_button(_("Learn Again"), G_CALLBACK(relearn), model));
    row_add(tracking->offer, text_button(_("Try It"), G_CALLBACK(on_offer_taken), tracking));
    GtkWidget *const rows[] = {tracking->offer, tracking->row, kind, tracking->front,
                               tracking->nose};
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        group_add(group, rows[i]);
    model_listen(model, MODEL_CHANGED, group, refresh_offer, tracking);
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
