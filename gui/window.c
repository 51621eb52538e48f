/* The frame: the header bar, the three pages, and how they fold when the window is narrow. */
#include "parts.h"

enum { PANEL_WIDTH = 400, LEAST_STAGE_WIDTH = 360, LEAST_STAGE_HEIGHT = 200 };

struct window {
    Model *model;
    GtkWidget *widget, *pages, *compare;
};

/* The stage stands beside the panel if both fit, and else above it. */
static void measure_split(GtkWidget *split, GtkOrientation orientation, UNUSED int for_size,
                          int *least, int *natural, UNUSED int *least_baseline,
                          UNUSED int *natural_baseline)
{
    gtk_widget_measure(gtk_widget_get_last_child(split), orientation, -1, least, NULL, NULL, NULL);
    *least += orientation == GTK_ORIENTATION_VERTICAL ? LEAST_STAGE_HEIGHT : 0;
    *natural = *least;
}

static void allocate_split(GtkWidget *split, int width, int height, UNUSED int baseline)
{
    GtkWidget *stage = gtk_widget_get_first_child(split), *panel = gtk_widget_get_last_child(split);
    GtkRequisition least;
    gtk_widget_get_preferred_size(stage, NULL, NULL);
    gtk_widget_get_preferred_size(panel, &least, NULL);
    const int side = MAX(least.width, PANEL_WIDTH);
    const int top = MIN(CLAMP(height * 11 / 20, LEAST_STAGE_HEIGHT, width), height - least.height);
    const bool wide = width >= side + LEAST_STAGE_WIDTH;
    gtk_widget_size_allocate(
        stage, &(GtkAllocation){0, 0, wide ? width - side : width, wide ? height : top}, -1);
    gtk_widget_size_allocate(panel,
                             wide ? &(GtkAllocation){width - side, 0, side, height}
                                  : &(GtkAllocation){0, top, width, height - top},
                             -1);
}

static GtkWidget *make_stage_page(Model *model)
{
    GtkWidget *split = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 0);
    gtk_widget_set_layout_manager(split,
                                  gtk_custom_layout_new(NULL, measure_split, allocate_split));
    gtk_widget_set_overflow(split, GTK_OVERFLOW_HIDDEN);
    gtk_box_append(GTK_BOX(split), stage_create(model));
    gtk_box_append(GTK_BOX(split), styled(app_panel_create(model), "panel"));
    return split;
}

static void on_compare(struct window *window)
{
    if (!model_is_refreshing(window->model))
        remote_compare(model_remote(window->model),
                       gtk_toggle_button_get_active(GTK_TOGGLE_BUTTON(window->compare)));
}

static void refresh(void *context)
{
    const struct window *window = context;
    const struct remote *remote = model_remote(window->model);
    gtk_toggle_button_set_active(GTK_TOGGLE_BUTTON(window->compare),
                                 scene_report(&remote->hosts)
                                     ? settings_on(&remote->picture.scene, KEY_COMPARE)
                                     : remote->comparing);
}

static gboolean on_dropped(UNUSED GtkDropTarget *target, const GValue *file, UNUSED double x,
                           UNUSED double y, struct window *window)
{
    const struct shown_device *device = picture_device_in_use(model_picture(window->model));
    const struct subject subject = device ? device->subject : the_scene;
    adw_view_stack_set_visible_child_name(ADW_VIEW_STACK(window->pages), "Headphones");
    take_dropped_file(window->model, &subject, g_value_get_object(file));
    return TRUE;
}

static void on_action(GSimpleAction *action, GVariant *page, gpointer context)
{
    const struct window *window = context;
    const char *name = g_action_get_name(G_ACTION(action));
    if (page)
        adw_view_stack_set_visible_child_name(ADW_VIEW_STACK(window->pages),
                                              g_variant_get_string(page, NULL));
    else if (strcmp(name, "compare") == 0)
        g_signal_emit_by_name(window->compare, "clicked");
    else if (strcmp(name, "recentre") == 0)
        recentre_head(window->model);
    else
        adw_show_about_window(
            GTK_WINDOW(window->widget), "application-name", "Otolith", "application-icon", APP_ID,
            "version", otolith_version(), "developer-name", "The Otolith authors", "comments",
            "Spatial audio for headphones", "license-type", GTK_LICENSE_MIT_X11, NULL);
}

static void add_actions(GtkApplication *application, struct window *window)
{
    static const GActionEntry actions[] = {{"page", on_action, "s"},
                                           {"compare", on_action},
                                           {"recentre", on_action},
                                           {"about", on_action}};
    static const char *const keys[][4] = {
        {"win.page::Stage", "<Alt>1"},  {"win.page::Headphones", "<Alt>2"},
        {"win.page::Room", "<Alt>3"},   {"win.compare", "<Control>b"},
        {"win.recentre", "<Control>r"}, {"window.close", "<Control>w", "<Control>q"},
    };
    g_action_map_add_action_entries(G_ACTION_MAP(window->widget), actions, COUNT_OF(actions),
                                    window);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        gtk_application_set_accels_for_action(application, keys[i][0], &keys[i][1]);
}

static GtkWidget *make_menu(void)
{
    g_autoptr(GMenu) menu = g_menu_new();
    g_menu_append(menu, "_Recentre Head Tracking", "win.recentre");
    g_menu_append(menu, "_About Otolith", "win.about");
    GtkWidget *button =
        g_object_new(GTK_TYPE_MENU_BUTTON, "icon-name", "open-menu-symbolic", "menu-model", menu,
                     "primary", TRUE, "tooltip-text", "Menu", NULL);
    return named(button, "Menu");
}

static gboolean follow_squeezer(gpointer squeezer)
{
    adw_view_switcher_bar_set_reveal(g_object_get_data(squeezer, "bar"),
                                     !adw_squeezer_get_visible_child(squeezer));
    return G_SOURCE_REMOVE;
}

/* This comes in the middle of a layout, when a change of size would be lost. */
static void on_squeezed(AdwSqueezer *squeezer)
{
    GSource *later = g_idle_source_new();
    g_source_set_closure(later,
                         g_cclosure_new_object(G_CALLBACK(follow_squeezer), G_OBJECT(squeezer)));
    g_source_attach(later, NULL);
    g_source_unref(later);
}

/* Where the pages' switcher does not fit in the header bar, the bar at the bottom shows instead. */
static GtkWidget *make_header(struct window *window, GtkWidget *heading, GtkWidget *bottom)
{
    GtkWidget *squeezer = g_object_new(ADW_TYPE_SQUEEZER, "allow-none", TRUE, NULL),
              *header = g_object_new(ADW_TYPE_HEADER_BAR, "title-widget", squeezer, NULL);
    adw_squeezer_add(ADW_SQUEEZER(squeezer),
                     g_object_new(ADW_TYPE_VIEW_SWITCHER, "stack", window->pages, "policy",
                                  ADW_VIEW_SWITCHER_POLICY_WIDE, NULL));
    g_object_set_data_full(G_OBJECT(squeezer), "bar", g_object_ref(bottom), g_object_unref);
    g_signal_connect(squeezer, "notify::visible-child", G_CALLBACK(on_squeezed), NULL);
    window->compare = gtk_toggle_button_new_with_label("Compare");
    gtk_widget_set_tooltip_text(window->compare, "Hear plain sound, at the same loudness");
    g_signal_connect_swapped(window->compare, "toggled", G_CALLBACK(on_compare), window);
    adw_header_bar_pack_start(ADW_HEADER_BAR(header), heading);
    adw_header_bar_pack_end(ADW_HEADER_BAR(header), make_menu());
    adw_header_bar_pack_end(ADW_HEADER_BAR(header), window->compare);
    return header;
}

static void add_page(AdwViewStack *pages, GtkWidget *page, const char *title, const char *icon)
{
    g_autofree char *name = g_strconcat(title, " page", NULL);
    /* Newer GTK gives a screen reader no name for a plain container. */
    GtkWidget *group = g_object_new(ADW_TYPE_BIN, "child", page, "accessible-role",
                                    GTK_ACCESSIBLE_ROLE_GROUP, NULL);
    adw_view_stack_add_titled_with_icon(pages, named(group, name), title, title, icon);
}

GtkWindow *window_create(GtkApplication *application, Model *model)
{
    GtkWidget *column = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0), *heading, *banners;
    GtkWidget *widget =
        g_object_new(ADW_TYPE_APPLICATION_WINDOW, "application", application, "title", "Otolith",
                     "default-width", 1020, "default-height", 700, "content", column, NULL);
    AdwViewStack *pages = g_object_new(ADW_TYPE_VIEW_STACK, "vexpand", TRUE, NULL);
    struct window *window = owned_by(widget, sizeof *window);
    *window = (struct window){model, widget, GTK_WIDGET(pages)};
    add_page(pages, make_stage_page(model), "Stage", APP_ID "-symbolic");
    add_page(pages, headphones_page_create(model), "Headphones", "audio-headphones-symbolic");
    add_page(pages, room_page_create(model), "Room", "otolith-room-symbolic");
    GtkWidget *bottom = g_object_new(ADW_TYPE_VIEW_SWITCHER_BAR, "stack", pages, NULL);
    status_create(model, &heading, &banners);
    gtk_box_append(GTK_BOX(column), make_header(window, heading, bottom));
    gtk_box_append(GTK_BOX(column), banners);
    gtk_box_append(GTK_BOX(column), window->pages);
    gtk_box_append(GTK_BOX(column), bottom);

    GtkDropTarget *target = gtk_drop_target_new(G_TYPE_FILE, GDK_ACTION_COPY);
    g_signal_connect(target, "drop", G_CALLBACK(on_dropped), window);
    gtk_widget_add_controller(styled(column, "takes-files"), GTK_EVENT_CONTROLLER(target));
    add_actions(application, window);
    model_listen(model, MODEL_CHANGED, widget, refresh, window);
    return GTK_WINDOW(widget);
}
