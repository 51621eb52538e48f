/* The frame: the header bar, the pages, the sheet that may cover them, and the actions. */
#include "parts.h"

struct window {
    Model *model;
    GtkWidget *widget, *toasts, *body, *pages, *sheet, *title, *bottom, *back, *compare;
};

static struct window *window_of(GtkWidget *from)
{
    return state_of(gtk_widget_get_root(from));
}

static void place_switcher(struct window *window)
{
    adw_view_switcher_bar_set_reveal(
        ADW_VIEW_SWITCHER_BAR(window->bottom),
        adw_view_switcher_title_get_title_visible(ADW_VIEW_SWITCHER_TITLE(window->title)));
}

static void show_sheet(struct window *window, const char *title, GtkWidget *content)
{
    gtk_root_set_focus(GTK_ROOT(window->widget), NULL);
    adw_bin_set_child(ADW_BIN(window->sheet), content);
    g_object_set(window->title, "title", title, "view-switcher-enabled", !content, NULL);
    gtk_widget_set_visible(window->sheet, content != NULL);
    gtk_widget_set_visible(window->back, content != NULL);
    gtk_widget_set_visible(window->body, !content);
    model_refresh(window->model);
}

void sheet_open(GtkWidget *from, const char *title, GtkWidget *content)
{
    show_sheet(window_of(from), title, content);
}

void sheet_close(GtkWidget *from)
{
    struct window *window = window_of(from);
    if (gtk_widget_get_visible(window->sheet))
        show_sheet(window, "Otolith", NULL);
}

AdwToast *toast_show(GtkWidget *from, const char *text, void (*undo)(AdwToast *toast))
{
    g_autofree char *printable = printable_text(text, 200);
    g_autofree char *markup = g_markup_escape_text(printable, -1);
    AdwToast *toast = g_object_new(ADW_TYPE_TOAST, "title", markup, "priority",
                                   ADW_TOAST_PRIORITY_HIGH, "timeout", undo ? 10 : 5, NULL);
    if (undo) {
        adw_toast_set_button_label(toast, _("Undo"));
        g_signal_connect(toast, "button-clicked", G_CALLBACK(undo), NULL);
    }
    adw_toast_overlay_add_toast(ADW_TOAST_OVERLAY(window_of(from)->toasts), toast);
    return toast;
}

static void show_page(const struct window *window, const char *name)
{
    sheet_close(window->widget);
    adw_view_stack_set_visible_child_name(ADW_VIEW_STACK(window->pages), name);
}

static gboolean on_dropped(UNUSED GtkDropTarget *target, const GValue *file, UNUSED double x,
                           UNUSED double y, struct window *window)
{
    const struct shown_device *device = picture_device_in_use(model_picture(window->model));
    const struct subject subject = device ? device->subject : the_scene;
    show_page(window, "headphones");
    take_dropped_file(window->model, &subject, g_value_get_object(file));
    return TRUE;
}

static void on_action(GSimpleAction *action, GVariant *page, gpointer context)
{
    const struct window *window = context;
    const char *name = g_action_get_name(G_ACTION(action));
    if (page)
        show_page(window, g_variant_get_string(page, NULL));
    else if (strcmp(name, "compare") == 0)
        g_signal_emit_by_name(window->compare, "clicked");
    else if (strcmp(name, "recentre") == 0)
        recentre_head(window->model);
    else if (strcmp(name, "guide") == 0)
        guide_open(window->widget, window->model);
    else if (strcmp(name, "help") == 0)
        sheet_open(window->widget, _("Help"), help_create());
    else if (strcmp(name, "shortcuts") == 0)
        sheet_open(window->widget, _("Keyboard Shortcuts"), shortcuts_create());
    else if (strcmp(name, "back") == 0)
        sheet_close(window->widget);
    else
        adw_show_about_window(
            GTK_WINDOW(window->widget), "application-name", "Otolith", "application-icon", APP_ID,
            "version", otolith_version(), "developer-name", _("The Otolith authors"), "comments",
            _("Spatial audio for headphones"), "license-type", GTK_LICENSE_MIT_X11, NULL);
}

/* Escape is heard last, so that a menu or a search can have it first. */
static void add_actions(GtkApplication *application, struct window *window)
{
    static const GActionEntry actions[] = {{"page", on_action, "s"}, {"compare", on_action},
                                           {"recentre", on_action},  {"guide", on_action},
                                           {"help", on_action},      {"shortcuts", on_action},
                                           {"back", on_action},      {"about", on_action}};
    static const char *const keys[][4] = {
        {"win.page::stage", "<Alt>1"},
        {"win.page::headphones", "<Alt>2"},
        {"win.page::room", "<Alt>3"},
        {"win.page::presets", "<Alt>4"},
        {"win.compare", "<Control>b"},
        {"win.recentre", "<Control>r"},
        {"win.shortcuts", "<Control>question"},
        {"win.help", "F1"},
        {"window.close", "<Control>w", "<Control>q"},
    };
    GtkEventController *escape = gtk_shortcut_controller_new();
    g_action_map_add_action_entries(G_ACTION_MAP(window->widget), actions, COUNT_OF(actions),
                                    window);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        gtk_application_set_accels_for_action(application, keys[i][0], &keys[i][1]);
    gtk_shortcut_controller_add_shortcut(GTK_SHORTCUT_CONTROLLER(escape),
                                         gtk_shortcut_new(gtk_keyval_trigger_new(GDK_KEY_Escape, 0),
                                                          gtk_named_action_new("win.back")));
    gtk_widget_add_controller(window->widget, escape);
}

static GtkWidget *make_menu(void)
{
    g_autoptr(GMenu) menu = g_menu_new();
    g_menu_append(menu, _("_Set Up Headphones"), "win.guide");
    g_menu_append(menu, _("_Recentre Head Tracking"), "win.recentre");
    g_menu_append(menu, _("_Keyboard Shortcuts"), "win.shortcuts");
    g_menu_append(menu, _("_Help"), "win.help");
    g_menu_append(menu, _("_About Otolith"), "win.about");
    return menu_named(g_object_new(GTK_TYPE_MENU_BUTTON, "icon-name", "open-menu-symbolic",
                                   "menu-model", menu, "primary", TRUE, NULL),
                      _("Menu"));
}

static gboolean follow_title(gpointer widget)
{
    place_switcher(state_of(widget));
    return G_SOURCE_REMOVE;
}

/* This comes in the middle of a layout, when a change of size would be lost. */
static void on_squeezed(GtkWidget *widget)
{
    GSource *later = g_idle_source_new();
    g_source_set_closure(later, g_cclosure_new_object(G_CALLBACK(follow_title), G_OBJECT(widget)));
    g_source_attach(later, NULL);
    g_source_unref(later);
}

/* Where the pages' switcher does not fit in the header bar, the bar at the bottom shows instead. */
static GtkWidget *make_header(struct window *window)
{
    window->title = g_object_new(ADW_TYPE_VIEW_SWITCHER_TITLE, "stack", window->pages, "title",
                                 "Otolith", NULL);
    window->back =
        icon_button("go-previous-symbolic", _("Back"), G_CALLBACK(sheet_close), window->widget);
    GtkWidget *header = g_object_new(ADW_TYPE_HEADER_BAR, "title-widget", window->title, NULL);
    g_signal_connect_object(window->title, "notify::title-visible", G_CALLBACK(on_squeezed),
                            window->widget, G_CONNECT_SWAPPED);
    gtk_widget_set_visible(window->back, FALSE);
    adw_header_bar_pack_start(ADW_HEADER_BAR(header), window->back);
    adw_header_bar_pack_end(ADW_HEADER_BAR(header), make_menu());
    return header;
}

static GtkWidget *make_body(struct window *window)
{
    static const struct {
        const char *name, *title, *icon;
        GtkWidget *(*create)(Model *model);
    } pages[] = {
        {"stage", N_("Stage"), APP_ID "-symbolic", stage_page_create},
        {"headphones", N_("Headphones"), "audio-headphones-symbolic", headphones_page_create},
        {"room", N_("Room"), "otolith-room-symbolic", room_page_create},
        {"presets", N_("Presets"), "starred-symbolic", presets_page_create},
    };
    GtkWidget *body = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    window->pages = g_object_new(ADW_TYPE_VIEW_STACK, "vexpand", TRUE, NULL);
    window->bottom = g_object_new(ADW_TYPE_VIEW_SWITCHER_BAR, "stack", window->pages, NULL);
    for (size_t i = 0; i < COUNT_OF(pages); i++) {
        g_autofree char *name = g_strdup_printf(_("%s page"), _(pages[i].title));
        /* Newer GTK gives a screen reader no name for a plain container. */
        GtkWidget *group = g_object_new(ADW_TYPE_BIN, "child", pages[i].create(window->model),
                                        "accessible-role", GTK_ACCESSIBLE_ROLE_GROUP, NULL);
        adw_view_stack_add_titled_with_icon(ADW_VIEW_STACK(window->pages), named(group, name),
                                            pages[i].name, _(pages[i].title), pages[i].icon);
    }
    gtk_box_append(GTK_BOX(body), window->pages);
    gtk_box_append(GTK_BOX(body), window->bottom);
    return body;
}

GtkWindow *window_create(GtkApplication *application, Model *model)
{
    GtkWidget *column = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0),
              *toasts = g_object_new(ADW_TYPE_TOAST_OVERLAY, "child", column, NULL);
    GtkWidget *widget =
        g_object_new(ADW_TYPE_APPLICATION_WINDOW, "application", application, "title", "Otolith",
                     "default-width", 1020, "default-height", 760, "content", toasts, NULL);
    struct window *window = owned_by(widget, sizeof *window);
    *window = (struct window){model, widget, toasts};
    window->body = make_body(window);
    window->sheet = g_object_new(ADW_TYPE_BIN, "vexpand", TRUE, "visible", FALSE, NULL);
    gtk_box_append(GTK_BOX(column), make_header(window));
    gtk_box_append(GTK_BOX(column), status_bar_create(model, &window->compare));
    gtk_box_append(GTK_BOX(column), banners_create(model));
    gtk_box_append(GTK_BOX(column), window->body);
    gtk_box_append(GTK_BOX(column), window->sheet);

    GtkDropTarget *target = gtk_drop_target_new(G_TYPE_FILE, GDK_ACTION_COPY);
    g_signal_connect(target, "drop", G_CALLBACK(on_dropped), window);
    gtk_widget_add_controller(styled(column, "takes-files"), GTK_EVENT_CONTROLLER(target));
    add_actions(application, window);
    if (guide_is_due(model))
        guide_open(widget, model);
    return GTK_WINDOW(widget);
}
