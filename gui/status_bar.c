/* The bar that is always in sight: the switch, the output with what it gets, and Compare. */
#include "command.h"
#include "condition.h"
#include "parts.h"
#include "power.h"

struct bar {
    Model *model;
    GtkWidget *power, *device, *state, *outputs, *compare;
};

static void on_switched(struct bar *bar)
{
    if (!model_is_refreshing(bar->model))
        power_switch(bar->model, gtk_switch_get_active(GTK_SWITCH(bar->power)));
}

static void on_compare(struct bar *bar)
{
    if (!model_is_refreshing(bar->model))
        remote_compare(model_remote(bar->model),
                       gtk_toggle_button_get_active(GTK_TOGGLE_BUTTON(bar->compare)));
}

static void on_use(struct bar *bar, GtkWidget *row)
{
    power_run(bar->model, WORDS("device", choice_id(row), "--use"));
    gtk_menu_button_popdown(GTK_MENU_BUTTON(bar->outputs));
}

/* A list, since newer GTK gives a screen reader no names for the items of a menu. */
static void list_outputs(GtkMenuButton *button, gpointer context)
{
    struct bar *bar = context;
    const struct picture *picture = model_picture(bar->model);
    GtkWidget *list = styled(choice_list(G_CALLBACK(on_use), bar), "navigation-sidebar");
    for (size_t i = 0; i < picture->device_count; i++) {
        const struct shown_device *device = &picture->devices[i];
        choice_show(list, (int)i, (struct choice_text){device->subject.id, device->title},
                    device->in_use);
    }
    gtk_popover_set_child(gtk_menu_button_get_popover(button),
                          g_object_new(GTK_TYPE_SCROLLED_WINDOW, "child", list, "hscrollbar-policy",
                                       GTK_POLICY_NEVER, "width-request", 280, "max-content-height",
                                       420, "propagate-natural-height", TRUE, NULL));
}

static void refresh(void *context)
{
    const struct bar *bar = context;
    const struct remote *remote = model_remote(bar->model);
    const struct shown_device *device = picture_device_in_use(&remote->picture);
    struct condition condition;
    condition_find(bar->model, &condition);
    show_text(bar->device, device ? device->title : "Otolith");
    show_text(bar->state, condition.state);
    gtk_widget_set_visible(bar->outputs, remote->picture.device_count > 1);
    gtk_widget_set_sensitive(bar->power, power_of(bar->model)->known);
    gtk_switch_set_active(GTK_SWITCH(bar->power), power_of(bar->model)->enabled);
    gtk_toggle_button_set_active(GTK_TOGGLE_BUTTON(bar->compare),
                                 scene_report(&remote->hosts)
                                     ? settings_on(&remote->picture.scene, KEY_COMPARE)
                                     : remote->comparing);
}

static GtkWidget *make_chooser(struct bar *bar)
{
    GtkWidget *button = g_object_new(GTK_TYPE_MENU_BUTTON, "icon-name", "pan-down-symbolic",
                                     "valign", GTK_ALIGN_CENTER, "has-frame", FALSE, "popover",
                                     styled(gtk_popover_new(), "menu"), NULL);
    gtk_menu_button_set_create_popup_func(GTK_MENU_BUTTON(button), list_outputs, bar, NULL);
    return menu_named(button, _("Choose the output"));
}

GtkWidget *status_bar_create(Model *model, GtkWidget **compare)
{
    GtkWidget *box = styled(gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 4), "status-bar"),
              *lines = g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL, "valign",
                                    GTK_ALIGN_CENTER, "margin-start", 6, NULL);
    struct bar *bar = owned_by(box, sizeof *bar);
    *bar = (struct bar){model,
                        g_object_new(GTK_TYPE_SWITCH, "valign", GTK_ALIGN_CENTER, "tooltip-text",
                                     _("Turn Otolith on or off"), NULL),
                        line_label("heading"), paragraph("caption", 0)};
    *compare = bar->compare =
        g_object_new(GTK_TYPE_TOGGLE_BUTTON, "label", _("Compare"), "hexpand", TRUE, "halign",
                     GTK_ALIGN_END, "valign", GTK_ALIGN_CENTER, "tooltip-text",
                     _("Hear plain sound, at the same loudness"), NULL);
    gtk_box_append(GTK_BOX(lines), bar->device);
    gtk_box_append(GTK_BOX(lines), bar->state);
    gtk_box_append(GTK_BOX(box), named(bar->power, _("Spatial sound")));
    gtk_box_append(GTK_BOX(box), lines);
    gtk_box_append(GTK_BOX(box), bar->outputs = make_chooser(bar));
    gtk_box_append(GTK_BOX(box), bar->compare);
    g_signal_connect_swapped(bar->power, "notify::active", G_CALLBACK(on_switched), bar);
    g_signal_connect_swapped(bar->compare, "toggled", G_CALLBACK(on_compare), bar);
    model_listen(model, MODEL_CHANGED, box, refresh, bar);
    return box;
}
