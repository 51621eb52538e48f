/* The apps as a list, for a crowd or a small window. Choosing a row chooses its app. */
#include "app_icon.h"
#include "parts.h"

struct entry {
    Model *model;
    struct subject subject;
    GtkWidget *row, *icon, *mute;
};

struct list {
    Model *model;
    GtkWidget *page, *box;
};

static void on_mute(struct entry *entry)
{
    model_set_number(entry->model, &entry->subject, KEY_MUTE,
                     gtk_toggle_button_get_active(GTK_TOGGLE_BUTTON(entry->mute)));
}

static void on_activated(struct list *list, GtkListBoxRow *row)
{
    model_choose(list->model, &((struct entry *)state_of(row))->subject);
}

static void add_entry(const struct list *list, const struct shown_app *app)
{
    GtkWidget *row = titled(g_object_new(ADW_TYPE_ACTION_ROW, "activatable", TRUE, "title-lines", 1,
                                         "subtitle-lines", 3, NULL),
                            "");
    struct entry *entry = owned_by(row, sizeof *entry);
    *entry = (struct entry){list->model, app->subject, row, app_icon_create(),
                            mute_button(G_CALLBACK(on_mute), entry)};
    adw_action_row_add_prefix(ADW_ACTION_ROW(row), entry->icon);
    row_add(row, entry->mute);
    gtk_list_box_append(GTK_LIST_BOX(list->box), row);
}

static void show_entry(const struct entry *entry, const struct shown_app *app)
{
    g_autofree char *phrase = describe_app(app);
    g_autofree char *place = as_sentence(phrase);
    g_autofree char *title = printable_text(app_playing(app), 60);
    g_autofree char *subtitle = g_strconcat(title, title[0] ? "\n" : "", place, NULL);
    g_autofree char *name = printable_text(app_title(app), 60);
    g_autofree char *mute = g_strdup_printf(_("Mute %s"), name);
    app_icon_show(entry->icon, app, 30);
    g_object_set(titled(entry->row, name), "subtitle", subtitle, NULL);
    gtk_toggle_button_set_active(GTK_TOGGLE_BUTTON(named(entry->mute, mute)),
                                 settings_on(&app->settings, KEY_MUTE));
}

/* Rows keep their order, so that none moves under the pointer. */
static void refresh(void *context)
{
    const struct list *list = context;
    const struct picture *picture = model_picture(list->model);
    GtkListBox *box = GTK_LIST_BOX(list->box);
    bool listed[PICTURE_MOST_APPS] = {0};
    if (!gtk_widget_get_visible(list->page))
        return;
    for (int i = 0; gtk_list_box_get_row_at_index(box, i);) {
        const struct entry *entry = state_of(gtk_list_box_get_row_at_index(box, i));
        const struct shown_app *app = picture_app(picture, &entry->subject);
        if (app)
            listed[app - picture->apps] = true;
        else
            gtk_list_box_remove(box, entry->row);
        i += app != NULL;
    }
    for (size_t i = 0; i < picture->app_count; i++)
        if (!listed[i] && picture_app(picture, &picture->apps[i].subject) == &picture->apps[i])
            add_entry(list, &picture->apps[i]);
    for (int i = 0; gtk_list_box_get_row_at_index(box, i); i++) {
        const struct entry *entry = state_of(gtk_list_box_get_row_at_index(box, i));
        show_entry(entry, picture_app(picture, &entry->subject));
        if (subject_equal(&entry->subject, model_chosen(list->model)))
            gtk_list_box_select_row(box, GTK_LIST_BOX_ROW(entry->row));
    }
    gtk_widget_set_visible(list->box, picture->app_count > 0);
}

GtkWidget *app_list_create(Model *model)
{
    GtkWidget *column, *page = page_create(12, &column);
    struct list *list = owned_by(page, sizeof *list);
    *list = (struct list){model, page, styled(gtk_list_box_new(), "boxed-list")};
    gtk_widget_set_margin_top(column, 48); /* for the buttons that lie over it */
    gtk_widget_set_visible(page, FALSE);
    gtk_box_append(GTK_BOX(column), named(list->box, _("Apps")));
    g_signal_connect_swapped(list->box, "row-activated", G_CALLBACK(on_activated), list);
    g_signal_connect_swapped(page, "show", G_CALLBACK(model_refresh), model);
    model_listen(model, MODEL_CHANGED, page, refresh, list);
    return styled(page, "view");
}
