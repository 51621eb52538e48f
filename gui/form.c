/* Which rows a page has, and when each shows. */
#include "rows.h"

struct showing {
    Model *model;
    const struct subject *subject;
    GtkWidget *widget;
    bool keys[KEY_COUNT];
};

static void refresh(void *context)
{
    const struct showing *showing = context;
    bool any = false;
    for (enum key key = 0; key < KEY_COUNT && !any; key++)
        any = showing->keys[key] && model_applies(showing->model, showing->subject, key);
    gtk_widget_set_visible(showing->widget, any);
}

GtkWidget *show_with(GtkWidget *widget, const struct form *form, enum key key)
{
    struct showing *showing = g_object_get_data(G_OBJECT(widget), "showing");
    if (!showing) {
        showing = g_new(struct showing, 1);
        *showing = (struct showing){form->model, form->subject, widget};
        g_object_set_data_full(G_OBJECT(widget), "showing", showing, g_free);
        model_listen(form->model, MODEL_CHANGED, widget, refresh, showing);
    }
    showing->keys[key] = true;
    refresh(showing);
    return widget;
}

GtkWidget *form_row(struct form *form, const struct feature *feature)
{
    struct feature translated = *feature;
    translated.title = _(feature->title);
    translated.subtitle = feature->subtitle ? _(feature->subtitle) : NULL;
    form->shown[feature->key] = true;
    return show_with(setting_row(form, &translated, true), form, feature->key);
}

void form_fill(struct form *form, GtkWidget *group, const struct feature *features)
{
    for (; features->title; features++)
        group_add(show_with(group, form, features->key), form_row(form, features));
}

static GtkWidget *plain_row(const struct form *form, enum key key)
{
    const struct setting *setting = &setting_table[key];
    const char *unit = unit_symbol(setting->unit);
    g_autofree char *name = as_title(setting->title ? setting->title : setting->name);
    g_autofree char *title = unit[0] ? g_strdup_printf("%s (%s)", name, unit) : g_strdup(name);
    return show_with(setting_row(form, &(struct feature){key, title, _(setting->help)}, false),
                     form, key);
}

static void on_expanded(GtkExpander *expander, UNUSED GParamSpec *property, struct form *form)
{
    if (gtk_expander_get_child(expander))
        return;
    GtkWidget *column = gtk_box_new(GTK_ORIENTATION_VERTICAL, 18), *group = NULL;
    const char *title = NULL;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (setting_table[key].group) {
            title = _(setting_table[key].group);
            group = NULL;
        }
        if (form->shown[key])
            continue;
        if (!group)
            gtk_box_append(GTK_BOX(column), group = group_create(title, NULL));
        group_add(show_with(group, form, key), plain_row(form, key));
    }
    gtk_widget_set_margin_top(column, 12);
    gtk_expander_set_child(expander, column);
}

GtkWidget *form_rest(const struct form *form, enum scope scope, bool (*wanted)(enum key key))
{
    GtkWidget *expander = named(gtk_expander_new(_("More settings")), _("More settings"));
    struct form *rest = owned_by(expander, sizeof *rest);
    *rest = *form;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        rest->shown[key] |= key_scope(key) != scope || (wanted && !wanted(key)) ||
                            (setting_table[key].flags & SETTING_TRANSIENT);
        if (!rest->shown[key])
            show_with(expander, form, key);
    }
    g_signal_connect(expander, "notify::expanded", G_CALLBACK(on_expanded), rest);
    return expander;
}
