/* The chosen app: who and where it is, the few settings that matter, and the rest. */
#include "app_icon.h"
#include "parts.h"
#include "rows.h"

struct panel {
    Model *model;
    GtkWidget *none, *page, *icon, *name, *title, *place, *mute, *forget;
};

static const struct feature placing[] = {
    {"gain", "Level", .low = -36, .high = 12},
    {"elevation", "Height"},
    {"width", "Width", .high = 180},
    {0},
};

static const struct feature treating[] = {
    {"bypass", "Bypass", "For sound that is binaural already"},
    {"upmix", "Upmix", "Gives stereo a centre and surrounds"},
    {"dialogue", "Dialogue", "Lifts speech", .zero = "Off"},
    {"night", "Night", "Evens out loudness", .zero = "Off"},
    {"duck", "Duck", "Lowers other apps", .zero = "Off"},
    {0},
};

static void append_channels(GString *text, const struct layout *layout)
{
    static const char *const few[] = {"not playing", "mono", "stereo"};
    unsigned low = 0, high = 0;
    for (unsigned c = 0; c < layout->count; c++) {
        low += layout_speaker(layout, c).is_lfe;
        high += layout_speaker(layout, c).elevation_rad > 0;
    }
    if (layout->count <= 2)
        g_string_append(text, few[layout->count]);
    else
        g_string_append_printf(text, "%u.%u", layout->count - low - high, low);
    if (layout->count > 2 && high > 0)
        g_string_append_printf(text, ".%u", high);
}

char *describe_app(const struct shown_app *app)
{
    const struct polar place = settings_place(&app->settings);
    const double height_deg = rint(degrees(place.elevation_rad));
    GString *text = g_string_new(NULL);
    char where[48];
    app_describe_place(app, "\u00b0", where, sizeof where);
    append_channels(text, &app->layout);
    g_string_append_printf(text, ", %s", where);
    if (!settings_on(&app->settings, KEY_BYPASS) && !settings_on(&app->settings, KEY_MUTE)) {
        if (height_deg != 0)
            g_string_append_printf(text, ", %.0f\u00b0 %s", fabs(height_deg),
                                   height_deg > 0 ? "up" : "down");
        g_string_append_printf(text, ", %g m", rint(place.distance_m * 10) / 10);
    }
    return g_string_free(text, FALSE);
}

static void on_mute(struct panel *panel)
{
    model_set_number(panel->model, model_chosen(panel->model), KEY_MUTE,
                     gtk_toggle_button_get_active(GTK_TOGGLE_BUTTON(panel->mute)));
}

static void on_forget(struct panel *panel)
{
    remote_forget(model_remote(panel->model), model_chosen(panel->model));
}

static void refresh(void *context)
{
    const struct panel *panel = context;
    const struct shown_app *app =
        picture_app(model_picture(panel->model), model_chosen(panel->model));
    gtk_widget_set_visible(panel->none, !app);
    gtk_widget_set_visible(panel->page, app != NULL);
    if (!app)
        return;
    g_autofree char *phrase = describe_app(app);
    g_autofree char *place = as_sentence(phrase);
    app_icon_show(panel->icon, app, 42);
    show_text(panel->name, app_title(app));
    show_text(panel->title, app->title);
    gtk_widget_set_visible(panel->title, app->title[0] != '\0');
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
    panel->mute = g_object_new(GTK_TYPE_TOGGLE_BUTTON, "icon-name", "audio-volume-muted-symbolic",
                               "tooltip-text", "Mute", "valign", GTK_ALIGN_CENTER, NULL);
    panel->forget = text_button("Forget", G_CALLBACK(on_forget), panel);
    gtk_widget_set_tooltip_text(panel->forget, "Forget this app's place and settings");
    g_signal_connect_swapped(panel->mute, "toggled", G_CALLBACK(on_mute), panel);
    gtk_box_append(GTK_BOX(lines), panel->name = line_label("title-4"));
    gtk_box_append(GTK_BOX(lines), panel->title = line_label("caption"));
    gtk_box_append(GTK_BOX(lines), panel->place = line_label("dim-label caption numeric"));
    gtk_box_append(GTK_BOX(heading), panel->icon = app_icon_create());
    gtk_box_append(GTK_BOX(heading), lines);
    gtk_box_append(GTK_BOX(heading), named(panel->mute, "Mute"));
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

    panel->none = g_object_new(
        ADW_TYPE_STATUS_PAGE, "vexpand", TRUE, "icon-name", "audio-speakers-symbolic", "title",
        "Nothing Is Playing", "description",
        "Play something, and its app appears on the stage. Drag it to where you want to hear it.",
        NULL);
    gtk_box_append(GTK_BOX(both), styled(panel->none, "compact"));
    gtk_box_append(GTK_BOX(both), page);
    model_listen(model, MODEL_CHANGED, both, refresh, panel);
    return both;
}
