#include "widgets.h"

#include "text/unicode.h"

void *owned_by(gpointer owner, size_t size)
{
    void *memory = g_malloc0(size);
    g_object_set_data_full(owner, "otolith-state", memory, g_free);
    return memory;
}

void *state_of(gpointer owner)
{
    return g_object_get_data(owner, "otolith-state");
}

GtkWidget *named(GtkWidget *widget, const char *name)
{
    gtk_accessible_update_property(GTK_ACCESSIBLE(widget), GTK_ACCESSIBLE_PROPERTY_LABEL, name, -1);
    return widget;
}

/* The button inside is what takes the focus. */
GtkWidget *menu_named(GtkWidget *button, const char *name)
{
    gtk_widget_set_tooltip_text(button, name);
    named(gtk_widget_get_first_child(button), name);
    return named(button, name);
}

GtkWidget *styled(GtkWidget *widget, const char *classes)
{
    g_auto(GStrv) names = g_strsplit(classes, " ", -1);
    for (char **name = names; *name; name++)
        gtk_widget_add_css_class(widget, *name);
    return widget;
}

void set_style(GtkWidget *widget, const char *class, bool on)
{
    (on ? gtk_widget_add_css_class : gtk_widget_remove_css_class)(widget, class);
}

GtkWidget *line_label(const char *classes)
{
    return styled(g_object_new(GTK_TYPE_LABEL, "xalign", 0.0, "ellipsize", PANGO_ELLIPSIZE_END,
                               "single-line-mode", TRUE, NULL),
                  classes);
}

GtkWidget *paragraph(const char *classes, float across)
{
    return styled(g_object_new(GTK_TYPE_LABEL, "xalign", (double)across, "wrap", TRUE, "wrap-mode",
                               PANGO_WRAP_WORD_CHAR, "max-width-chars", 70, "justify",
                               across > 0 ? GTK_JUSTIFY_CENTER : GTK_JUSTIFY_LEFT, NULL),
                  classes);
}

GtkWidget *badge_create(const char *text)
{
    return styled(g_object_new(GTK_TYPE_LABEL, "label", text, "valign", GTK_ALIGN_CENTER, NULL),
                  "badge caption-heading");
}

char *printable_text(const char *text, long most_letters)
{
    char printable[4096];
    if (g_utf8_strlen(unicode_printable(text, printable, sizeof printable), -1) <= most_letters)
        return g_strdup(printable);
    *g_utf8_offset_to_pointer(printable, most_letters) = '\0';
    return g_strconcat(printable, "\u2026", NULL);
}

void show_text(GtkWidget *label, const char *text)
{
    char printable[4096];
    unicode_printable(text, printable, sizeof printable);
    if (strcmp(gtk_label_get_text(GTK_LABEL(label)), printable) != 0)
        gtk_label_set_text(GTK_LABEL(label), printable);
}

GtkWidget *icon_button(const char *icon, const char *name, GCallback clicked, void *context)
{
    GtkWidget *button = styled(gtk_button_new_from_icon_name(icon), "flat");
    gtk_widget_set_tooltip_text(button, name);
    gtk_widget_set_valign(button, GTK_ALIGN_CENTER);
    g_signal_connect_swapped(button, "clicked", clicked, context);
    return named(button, name);
}

GtkWidget *text_button(const char *label, GCallback clicked, void *context)
{
    GtkWidget *button = gtk_button_new_with_label(label);
    gtk_widget_set_valign(button, GTK_ALIGN_CENTER);
    g_signal_connect_swapped(button, "clicked", clicked, context);
    return button;
}

GtkWidget *pill_button(const char *label, bool is_suggested, GCallback clicked, void *context)
{
    GtkWidget *button = text_button(label, clicked, context);
    gtk_widget_set_halign(button, GTK_ALIGN_CENTER);
    return styled(button, is_suggested ? "pill suggested-action" : "pill");
}

GtkWidget *mute_button(GCallback clicked, void *context)
{
    GtkWidget *button =
        g_object_new(GTK_TYPE_TOGGLE_BUTTON, "icon-name", "audio-volume-muted-symbolic",
                     "tooltip-text", _("Mute"), "valign", GTK_ALIGN_CENTER, NULL);
    g_signal_connect_swapped(button, "toggled", clicked, context);
    return named(styled(button, "mute"), _("Mute"));
}

GtkWidget *drop_down(GtkStringList *words, const char *name)
{
    GtkWidget *menu = gtk_drop_down_new(G_LIST_MODEL(words), NULL);
    GtkWidget *button = gtk_widget_get_first_child(menu); /* It is what takes the focus. */
    /* Newer GTK would name both after the word that is chosen. */
    gtk_accessible_reset_relation(GTK_ACCESSIBLE(menu), GTK_ACCESSIBLE_RELATION_LABELLED_BY);
    gtk_accessible_reset_relation(GTK_ACCESSIBLE(button), GTK_ACCESSIBLE_RELATION_LABELLED_BY);
    named(button, name);
    return named(menu, name);
}

GtkWidget *titled(GtkWidget *row, const char *title)
{
    char printable[2048];
    adw_preferences_row_set_use_markup(ADW_PREFERENCES_ROW(row), FALSE);
    adw_preferences_row_set_title(ADW_PREFERENCES_ROW(row),
                                  unicode_printable(title, printable, sizeof printable));
    return row;
}

GtkWidget *action_row(const char *title, const char *subtitle)
{
    GtkWidget *row = titled(adw_action_row_new(), title);
    gtk_widget_set_focusable(row, FALSE); /* Tab goes straight to its control. */
    if (subtitle)
        row_set_subtitle(row, subtitle);
    return row;
}

void row_add(GtkWidget *row, GtkWidget *control)
{
    gtk_widget_set_valign(control, GTK_ALIGN_CENTER);
    adw_action_row_add_suffix(ADW_ACTION_ROW(row), control);
}

GtkWidget *row_add_switch(GtkWidget *row)
{
    GtkWidget *control = gtk_switch_new();
    row_add(row, control);
    adw_action_row_set_activatable_widget(ADW_ACTION_ROW(row), control); /* This names it. */
    return control;
}

void row_set_subtitle(GtkWidget *row, const char *subtitle)
{
    char printable[2048];
    g_autofree char *shown = NULL;
    g_object_get(row, "subtitle", &shown, NULL);
    if (g_strcmp0(shown, unicode_printable(subtitle, printable, sizeof printable)) != 0)
        g_object_set(row, "subtitle", printable, NULL);
}

GtkWidget *choice_list(GCallback chosen, void *context)
{
    GtkWidget *list = g_object_new(GTK_TYPE_LIST_BOX, "selection-mode", GTK_SELECTION_NONE, NULL);
    g_signal_connect_swapped(list, "row-activated", chosen, context);
    return list;
}

static GtkWidget *row_at(GtkWidget *list, int index)
{
    return GTK_WIDGET(gtk_list_box_get_row_at_index(GTK_LIST_BOX(list), index));
}

const char *choice_id(GtkWidget *row)
{
    return g_object_get_data(G_OBJECT(row), "id");
}

GtkWidget *choice_find(GtkWidget *list, int from, const char *id)
{
    while (row_at(list, from) && g_strcmp0(choice_id(row_at(list, from)), id) != 0)
        from++;
    return row_at(list, from);
}

static GtkWidget *make_choice(const char *id)
{
    GtkWidget *row = g_object_new(ADW_TYPE_ACTION_ROW, "activatable", TRUE, NULL),
              *mark = badge_create(_("In use"));
    g_object_set_data_full(G_OBJECT(row), "id", g_strdup(id), g_free);
    g_object_set_data(G_OBJECT(row), "mark", mark);
    row_add(row, mark);
    return row;
}

GtkWidget *choice_show(GtkWidget *list, int index, struct choice_text text, bool in_use)
{
    GtkWidget *row = choice_find(list, index, text.id);
    if (!row)
        gtk_list_box_insert(GTK_LIST_BOX(list), row = make_choice(text.id), index);
    while (row_at(list, index) != row)
        gtk_list_box_remove(GTK_LIST_BOX(list), row_at(list, index));
    row_set_subtitle(titled(row, text.title), text.subtitle ? text.subtitle : "");
    gtk_widget_set_visible(g_object_get_data(G_OBJECT(row), "mark"), in_use);
    return row;
}

void choices_end(GtkWidget *list, int count)
{
    while (row_at(list, count))
        gtk_list_box_remove(GTK_LIST_BOX(list), row_at(list, count));
}

GtkWidget *group_create(const char *title, const char *description)
{
    g_autofree char *heading = g_markup_escape_text(title ? title : "", -1);
    g_autofree char *text = g_markup_escape_text(description ? description : "", -1);
    return g_object_new(ADW_TYPE_PREFERENCES_GROUP, "title", heading, "description", text, NULL);
}

void group_add(GtkWidget *group, GtkWidget *row)
{
    adw_preferences_group_add(ADW_PREFERENCES_GROUP(group), row);
}

GtkWidget *page_create(int margin, GtkWidget **column)
{
    *column = g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL, "spacing", margin,
                           "margin-top", margin, "margin-bottom", margin, "margin-start", 12,
                           "margin-end", 12, NULL);
    GtkWidget *clamp = g_object_new(ADW_TYPE_CLAMP, "child", *column, "maximum-size", 640,
                                    "tightening-threshold", 560, NULL);
    GtkWidget *page = g_object_new(GTK_TYPE_SCROLLED_WINDOW, "child", clamp, "hscrollbar-policy",
                                   GTK_POLICY_NEVER, "vexpand", TRUE, NULL);
    gtk_viewport_set_scroll_to_focus(GTK_VIEWPORT(gtk_widget_get_parent(clamp)), TRUE);
    return page;
}

char *as_title(const char *name)
{
    return g_strdelimit(as_sentence(_(name)), "_", ' ');
}

char *as_sentence(const char *phrase)
{
    char first[8] = "";
    g_unichar_to_utf8(g_unichar_totitle(g_utf8_get_char(phrase)), first);
    return g_strconcat(first, phrase[0] ? g_utf8_next_char(phrase) : "", NULL);
}

char *fill_in(const char *text, const char *subject)
{
    GString *filled = g_string_new(text);
    g_string_replace(filled, "%s", subject, 1);
    return g_string_free(filled, FALSE);
}

GdkRGBA theme_colour(GtkWidget *widget, const char *name)
{
    GdkRGBA colour = {0.5f, 0.5f, 0.5f, 1};
    gtk_style_context_lookup_color(gtk_widget_get_style_context(widget), name, &colour);
    return colour;
}

void set_ink(cairo_t *cr, GdkRGBA colour, double alpha)
{
    cairo_set_source_rgba(cr, colour.red, colour.green, colour.blue, colour.alpha * alpha);
}

void draw_caption(GtkWidget *widget, cairo_t *cr, const char *text, graphene_point_t at,
                  double across, double down)
{
    g_autoptr(PangoLayout) layout = gtk_widget_create_pango_layout(widget, text);
    g_autoptr(PangoAttrList) small = pango_attr_list_new();
    int width, height;
    pango_attr_list_insert(small, pango_attr_scale_new(0.8));
    pango_layout_set_attributes(layout, small);
    pango_layout_get_pixel_size(layout, &width, &height);
    cairo_move_to(cr, rint(at.x - across * width), rint(at.y - down * height));
    pango_cairo_show_layout(cr, layout);
    cairo_new_path(cr);
}
