#include "marker.h"

#include "app_icon.h"
#include "widgets.h"

struct face {
    GtkWidget *icon, *name, *title, *height, *muted, *locked;
};

/* Signs lie over the disc's corners, so that they never change its size. */
static GtkWidget *add_sign(GtkWidget *overlay, GtkWidget *sign, GtkAlign across, GtkAlign down)
{
    g_object_set(sign, "halign", across, "valign", down, NULL);
    gtk_overlay_add_overlay(GTK_OVERLAY(overlay), styled(sign, "sign"));
    return sign;
}

static GtkWidget *add_words(GtkWidget *column, const char *classes)
{
    GtkWidget *label = line_label(classes);
    g_object_set(label, "max-width-chars", 12, "halign", GTK_ALIGN_CENTER, NULL);
    gtk_box_append(GTK_BOX(column), label);
    return label;
}

GtkWidget *marker_create(void)
{
    GtkWidget *column = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0), *icon = app_icon_create(),
              *disc =
                  g_object_new(GTK_TYPE_OVERLAY, "child", icon, "halign", GTK_ALIGN_CENTER, NULL),
              *button = styled(g_object_new(GTK_TYPE_BUTTON, "child", column, NULL), "marker");
    struct face *face = owned_by(button, sizeof *face);
    gtk_box_append(GTK_BOX(column), disc);
    face->icon = icon;
    face->name = add_words(column, "name");
    face->title = add_words(column, "playing-title");
    face->height =
        styled(add_sign(disc, gtk_label_new(NULL), GTK_ALIGN_CENTER, GTK_ALIGN_START), "height");
    face->muted = add_sign(disc, gtk_image_new_from_icon_name("audio-volume-muted-symbolic"),
                           GTK_ALIGN_END, GTK_ALIGN_END);
    face->locked = add_sign(disc, gtk_image_new_from_icon_name("changes-prevent-symbolic"),
                            GTK_ALIGN_START, GTK_ALIGN_END);
    gtk_widget_set_cursor_from_name(button, "grab");
    gtk_accessible_update_property(
        GTK_ACCESSIBLE(button), GTK_ACCESSIBLE_PROPERTY_DESCRIPTION,
        _("The arrow keys move it round you, and nearer or farther. Page "
          "Up and Page Down change its height."),
        -1);
    return button;
}

void marker_show(GtkWidget *button, const struct picture *picture, const struct figure *figure,
                 bool has_room_for_words)
{
    const struct face *face = state_of(button);
    const struct shown_app *app = figure->app;
    const bool is_muted = settings_on(&app->settings, KEY_MUTE);
    const double height_deg = rint(settings_number(&app->settings, KEY_ELEVATION));
    const char *telling = picture_telling_title(picture, app)[0] ? app_playing(app) : "";
    g_autofree char *place = describe_app(app);
    g_autofree char *height = describe_height(height_deg);
    g_autofree char *words =
        g_strdup_printf("%s%s%s: %s", app_title(app), telling[0] ? ", " : "", telling, place);
    g_autofree char *name = printable_text(words, 1000);
    app_icon_show(face->icon, app, (int)(2 * figure->disc_radius));
    show_text(face->name, app_title(app));
    show_text(face->title, app_playing(app));
    show_text(face->height, height);
    gtk_widget_set_visible(face->name, has_room_for_words);
    gtk_widget_set_visible(face->title, has_room_for_words && app_playing(app)[0]);
    gtk_widget_set_visible(face->height, height_deg != 0);
    gtk_widget_set_visible(face->muted, is_muted);
    gtk_widget_set_visible(face->locked, settings_on(&app->settings, KEY_HEAD_LOCKED));
    set_style(button, "chosen", figure->chosen);
    set_style(button, "silent", !app->subject.id[0] || is_muted);
    if (g_strcmp0(gtk_widget_get_tooltip_text(button), name) != 0)
        gtk_widget_set_tooltip_text(named(button, name), name);
}
