/* The outputs, each with its kind and its correction. Where no output is known, as with ALSA
 * alone, there is one correction for all. */
#include "parts.h"
#include "rows.h"

struct device_row {
    Model *model;
    struct subject subject;
    GtkWidget *row, *badge, *correction;
    bool was_in_use;
};

struct devices {
    Model *model;
    GtkWidget *group, *general;
    struct device_row *rows[PICTURE_MOST_DEVICES];
    size_t count;
};

static void on_find(GtkWidget *button)
{
    const struct form *form = state_of(button);
    GtkWidget *column, *page = page_create(18, &column);
    gtk_box_append(GTK_BOX(column), finder_create(form->model, form->subject));
    sheet_open(button, _("Find Your Headphones"), page);
}

static GtkWidget *make_correction_row(const struct form *form)
{
    GtkWidget *row = file_row(form, KEY_HEADPHONES, _("Correction"), _("None")),
              *find = gtk_button_new_with_label(_("Find\u2026"));
    *(struct form *)owned_by(find, sizeof *form) = *form;
    gtk_widget_set_tooltip_text(find, _("Find the correction for your model"));
    g_signal_connect(find, "clicked", G_CALLBACK(on_find), NULL);
    row_add(row, find);
    return row;
}

static void refresh_device(void *context)
{
    struct device_row *row = context;
    const struct shown_device *device = picture_device(model_picture(row->model), &row->subject);
    if (!device)
        return;
    const bool headphones = device->kind == DEVICE_HEADPHONES,
               speakers = device->kind == DEVICE_SPEAKERS;
    const char *subtitle = headphones ? _("Headphones")
                           : speakers ? _("Loudspeakers")
                                      : _("It does not say what it is");
    const char *icon = headphones ? "audio-headphones-symbolic"
                       : speakers ? "audio-speakers-symbolic"
                                  : "audio-card-symbolic";
    row_set_subtitle(titled(row->row, device->title), subtitle);
    adw_expander_row_set_icon_name(ADW_EXPANDER_ROW(row->row), icon);
    gtk_widget_set_visible(row->correction, !speakers);
    gtk_widget_set_visible(row->badge, device->in_use);
    if (device->in_use != row->was_in_use)
        adw_expander_row_set_expanded(ADW_EXPANDER_ROW(row->row), device->in_use);
    row->was_in_use = device->in_use;
}

static gboolean on_dropped(UNUSED GtkDropTarget *target, const GValue *file, UNUSED double x,
                           UNUSED double y, struct device_row *row)
{
    adw_expander_row_set_expanded(ADW_EXPANDER_ROW(row->row), TRUE);
    take_dropped_file(row->model, &row->subject, g_value_get_object(file));
    return TRUE;
}

void take_dropped_file(Model *model, const struct subject *device, GFile *file)
{
    g_autofree char *name = g_file_get_basename(file);
    const char *suffix = name ? strrchr(name, '.') : NULL;
    if (suffix && (!g_ascii_strcasecmp(suffix, ".sofa") || !g_ascii_strcasecmp(suffix, ".mhr")))
        model_set_file(model, &the_scene, KEY_HRTF, file);
    else
        model_set_file(model, device, KEY_HEADPHONES, file);
}

static struct device_row *make_device_row(Model *model, const struct shown_device *device)
{
    static const struct feature kind = {KEY_KIND, N_("Kind"),
                                        N_("Loudspeakers get untouched sound")};
    GtkWidget *widget = titled(adw_expander_row_new(), device->title);
    struct device_row *row = owned_by(widget, sizeof *row);
    *row = (struct device_row){model, device->subject, widget, badge_create(_("In use"))};
    struct form form = {model, &row->subject};
    GtkWidget *const parts[] = {form_row(&form, &kind),
                                row->correction = make_correction_row(&form),
                                curve_row_create(model, &row->subject)};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        adw_expander_row_add_row(ADW_EXPANDER_ROW(widget), parts[i]);
    adw_expander_row_add_action(ADW_EXPANDER_ROW(widget), row->badge);
    GtkDropTarget *target = gtk_drop_target_new(G_TYPE_FILE, GDK_ACTION_COPY);
    g_signal_connect(target, "drop", G_CALLBACK(on_dropped), row);
    gtk_widget_add_controller(widget, GTK_EVENT_CONTROLLER(target));
    model_listen(model, MODEL_CHANGED, widget, refresh_device, row);
    return row;
}

static void refresh(void *context)
{
    struct devices *devices = context;
    const struct picture *picture = model_picture(devices->model);
    bool listed[PICTURE_MOST_DEVICES] = {0};
    size_t kept = 0;
    for (size_t i = 0; i < devices->count; i++) {
        struct device_row *row = devices->rows[i];
        const struct shown_device *device = picture_device(picture, &row->subject);
        if (device) {
            listed[device - picture->devices] = true;
            devices->rows[kept++] = row;
        } else {
            adw_preferences_group_remove(ADW_PREFERENCES_GROUP(devices->group), row->row);
        }
    }
    for (size_t i = 0; i < picture->device_count; i++) {
        const struct shown_device *device = &picture->devices[i];
        if (!listed[i] && picture_device(picture, &device->subject) == device) {
            devices->rows[kept] = make_device_row(devices->model, device);
            group_add(devices->group, devices->rows[kept++]->row);
        }
    }
    devices->count = kept;
    gtk_widget_set_visible(devices->group, kept > 0);
    gtk_widget_set_visible(devices->general, kept == 0);
}

GtkWidget *devices_create(Model *model)
{
    GtkWidget *both = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    struct devices *devices = owned_by(both, sizeof *devices);
    struct form form = {model, &the_scene};
    *devices = (struct devices){model, group_create(_("Outputs"), NULL),
                                group_create(_("Your Headphones"), NULL)};
    group_add(devices->general, make_correction_row(&form));
    group_add(devices->general, curve_row_create(model, &the_scene));
    gtk_box_append(GTK_BOX(both), devices->group);
    gtk_box_append(GTK_BOX(both), devices->general);
    model_listen(model, MODEL_CHANGED, both, refresh, devices);
    return both;
}
