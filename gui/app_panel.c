/* The chosen app: who and where it is, the few settings that matter, and the rest. */
#include "app_icon.h"
#include "parts.h"
#include "rows.h"

struct panel {
    Model *model;
    GtkWidget *none, *page, *icon, *name, *title, *place, *mute, *forget;
};

/* What Forget took, for its undo. */
struct forgotten {
    Model *model;
    struct subject subject;
    otolith_settings settings;
};

static const struct feature placing[] = {
    {KEY_GAIN, N_("Level"), .low = -36, .high = 12},
    {KEY_ELEVATION, N_("Height")},
    {KEY_SPREAD, N_("Spread"), N_("Between its loudspeakers"), .high = 3},
    {KEY_WIDTH, N_("Width"), N_("Of each one"), .high = 180},
    {KEY_HEAD_LOCKED, N_("Turn with my head"), N_("It ignores head tracking")},
    {0},
};

static const struct feature treating[] = {
    {KEY_BYPASS, N_("Bypass"), N_("For sound that is binaural already")},
    {KEY_UPMIX, N_("Upmix"), N_("Gives stereo a centre and surrounds")},
    {KEY_DIALOGUE, N_("Dialogue"), N_("Lifts speech"), .zero = N_("Off")},
    {KEY_NIGHT, N_("Night"), N_("Evens out loudness"), .zero = N_("Off")},
    {KEY_DUCK, N_("Duck"), N_("Lowers other apps"), .zero = N_("Off")},
    {0},
};

static void on_undo(AdwToast *toast)
{
    const struct forgotten *forgotten = state_of(toast);
    remote_recall(model_remote(forgotten->model), &forgotten->subject, &forgotten->settings);
}

void forget_app(GtkWidget *from, Model *model, const struct subject *subject)
{
    const struct shown_app *app = picture_app(model_picture(model), subject);
    if (!app || !memchr(app->changed, true, sizeof app->changed))
        return;
    g_autofree char *text = g_strdup_printf(_("Forgot \u201c%s\u201d"), app_title(app));
    struct forgotten *forgotten = owned_by(toast_show(from, text, on_undo), sizeof *forgotten);
    *forgotten = (struct forgotten){model, *subject, app->settings};
    for (enum key key = 0; key < KEY_COUNT; key++)
        forgotten->settings.states[key] = app->changed[key] ? KEY_GIVEN : KEY_ABSENT;
    remote_forget(model_remote(model), subject);
}

static void on_mute(struct panel *panel)
{
    model_set_number(panel->model, model_chosen(panel->model), KEY_MUTE,
                     gtk_toggle_button_get_active(GTK_TOGGLE_BUTTON(panel->mute)));
}

static void on_forget(struct panel *panel)
{
    forget_app(panel->forget, panel->model, model_chosen(panel->model));
}

static void explain_emptiness(const struct panel *panel)
{
    const struct picture *picture = model_picture(panel->model);
    bool plays_past = false;
    for (size_t i = 0; i < picture->device_count; i++)
        plays_past |= picture->devices[i].has_apps;
    adw_status_page_set_title(ADW_STATUS_PAGE(panel->none), plays_past
                                                                ? _("Apps Are Playing Past Otolith")
                                                                : _("No Apps on the Stage"));
}

static void refresh(void *context)
{
    const struct panel *panel = context;
    const struct shown_app *app =
        picture_app(model_picture(panel->model), model_chosen(panel->model));
    gtk_widget_set_visible(panel->none, !app);
    gtk_widget_set_visible(panel->page, app != NULL);
    if (!app) {
        explain_emptiness(panel);
        return;
    }
    g_autofree char *phrase = describe_app(app);
    g_autofree char *place = as_sentence(phrase);
    app_icon_show(panel->icon, app, 42);
    show_text(panel->name, app_title(app));
    show_text(panel->title, app_playing(app));
    gtk_widget_set_visible(panel->title, app_playing(app)[0] != '\0');
    show_text(panel->place, place);
    gtk_toggle_button_set_active(GTK_TOGGLE_BUTTON(panel->mute),
                                 settings_on(&app->settings, KEY_MUTE));
    gtk_widget_set_sensitive(panel->forget,
                             memchr(app->changed, true, sizeof app->changed) != NULL);
}

static GtkWidget *make_heading(struct panel *panel)
{
    GtkWidget *heading = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 6),
              *lines =
                  g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL, "hexpand",
                               TRUE, "valign", GTK_ALIGN_CENTER, "margin-start", 6, NULL);
    panel->mute = mute_button(G_CALLBACK(on_mute), panel);
    panel->forget = text_button(_("Forget"), G_CALLBACK(on_forget), panel);
    gtk_widget_set_tooltip_text(panel->forget, _("Forget this app\u2019s place and settings"));
    gtk_box_append(GTK_BOX(lines), panel->name = line_label("title-4"));
    gtk_box_append(GTK_BOX(lines), panel->title = line_label("caption"));
    gtk_box_append(GTK_BOX(lines), panel->place = paragraph("dim-label caption numeric", 0));
    gtk_box_append(GTK_BOX(heading), panel->icon = app_icon_create());
    gtk_box_append(GTK_BOX(heading), lines);
    gtk_box_append(GTK_BOX(heading), panel->mute);
    gtk_box_append(GTK_BOX(heading), panel->forget);
    return heading;
}

GtkWidget *app_panel_create(Model *model)
{
    struct form form = {model, model_chosen(model), .compact = true};
    GtkWidget *both = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0), *column,
              *page = page_create(14, &column), *first = group_create(NULL, NULL),
              *second = group_create(NULL, NULL);
    struct panel *panel = owned_by(both, sizeof *panel);
    *panel = (struct panel){model, .page = page};
    form.shown[KEY_MUTE] = true;
    form_fill(&form, first, placing);
    form_fill(&form, second, treating);
    gtk_box_append(GTK_BOX(column), make_heading(panel));
    gtk_box_append(GTK_BOX(column), first);
    gtk_box_append(GTK_BOX(column), second);
    gtk_box_append(GTK_BOX(column), form_rest(&form, SCOPE_STREAM, NULL));

    g_autofree char *hint =
        g_markup_escape_text(_("An app appears here while it plays through Otolith. Drag it to "
                               "where you want to hear it."),
                             -1);
    panel->none = g_object_new(ADW_TYPE_STATUS_PAGE, "vexpand", TRUE, "description", hint, NULL);
    gtk_box_append(GTK_BOX(both), styled(panel->none, "compact"));
    gtk_box_append(GTK_BOX(both), page);
    model_listen(model, MODEL_CHANGED, both, refresh, panel);
    return both;
}
