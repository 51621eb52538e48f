#include "rows.h"

enum { REST_MS = 150 };

struct row {
    Model *model;
    const struct subject *subject;
    enum key key;
    double low, high;
    bool logarithmic;
    const char *zero;
    GtkWidget *widget, *control, *value, *reset;
    guint resting; /* a timer, while the slider is ahead of the setting */
};

static double value_of(const struct row *row)
{
    const otolith_settings *settings = picture_settings(model_picture(row->model), row->subject);
    return settings ? settings_number(settings, row->key) : setting_table[row->key].standard;
}

static void set(const struct row *row, double value)
{
    model_set_number(row->model, row->subject, row->key, value);
}

static void on_reset(struct row *row)
{
    gtk_widget_grab_focus(row->control);
    model_set_text(row->model, row->subject, row->key, "default");
}

/* It keeps its room while it is hidden, so that nothing moves under the pointer. */
static void refresh_reset(void *context)
{
    const struct row *row = context;
    const bool changed = picture_is_changed(model_picture(row->model), row->subject, row->key);
    gtk_widget_set_child_visible(row->reset, changed);
    gtk_widget_set_sensitive(row->reset, changed);
}

static void make_reset(struct row *row, const char *title)
{
    g_autofree char *name = g_strdup_printf(_("Reset %s"), title);
    row->reset = icon_button("edit-undo-symbolic", name, G_CALLBACK(on_reset), row);
    model_listen(row->model, MODEL_CHANGED, row->widget, refresh_reset, row);
}

/* The wheel is for the page. Otherwise scrolling past a level would change it. */
static void ignore_wheel(GtkWidget *control)
{
    g_autoptr(GListModel) controllers = gtk_widget_observe_controllers(control);
    for (guint i = 0; i < g_list_model_get_n_items(controllers); i++) {
        g_autoptr(GtkEventController) controller = g_list_model_get_item(controllers, i);
        if (GTK_IS_EVENT_CONTROLLER_SCROLL(controller))
            gtk_event_controller_set_propagation_phase(controller, GTK_PHASE_NONE);
    }
}

static void on_switched(struct row *row)
{
    set(row, gtk_switch_get_active(GTK_SWITCH(row->control)));
}

static void refresh_switch(void *context)
{
    const struct row *row = context;
    gtk_switch_set_active(GTK_SWITCH(row->control), value_of(row) != 0);
}

static void add_switch(struct row *row)
{
    row->control = row_add_switch(row->widget);
    g_signal_connect_swapped(row->control, "notify::active", G_CALLBACK(on_switched), row);
    model_listen(row->model, MODEL_CHANGED, row->widget, refresh_switch, row);
}

static void on_chosen(struct row *row)
{
    const guint chosen = gtk_drop_down_get_selected(GTK_DROP_DOWN(row->control));
    if (chosen != GTK_INVALID_LIST_POSITION)
        set(row, chosen);
}

static void refresh_choice(void *context)
{
    const struct row *row = context;
    if (!isnan(value_of(row)))
        gtk_drop_down_set_selected(GTK_DROP_DOWN(row->control), (guint)value_of(row));
}

static void add_choice(struct row *row, const char *title)
{
    GtkStringList *words = gtk_string_list_new(NULL);
    for (const char *const *word = setting_table[row->key].words; *word; word++)
        gtk_string_list_take(words, as_title(*word));
    row_add(row->widget, row->control = drop_down(words, title));
    g_signal_connect_swapped(row->control, "notify::selected", G_CALLBACK(on_chosen), row);
    model_listen(row->model, MODEL_CHANGED, row->widget, refresh_choice, row);
}

static double position_of(const struct row *row, double value)
{
    return row->logarithmic ? log(fmax(value, row->low)) : value;
}

/* The value at the slider's position, to the setting's step or to two digits. */
static double slider_value(const struct row *row)
{
    const double position = gtk_range_get_value(GTK_RANGE(row->control));
    const double value = row->logarithmic ? exp(position) : position;
    const double step =
        row->logarithmic ? pow(10, floor(log10(value)) - 1) : setting_table[row->key].step;
    return rint(value / step) * step;
}

static bool slider_differs(const struct row *row)
{
    return isnan(value_of(row)) || fabs(slider_value(row) - value_of(row)) > 1e-9;
}

static char *describe_value(const struct row *row, double value)
{
    const enum unit unit = setting_table[row->key].unit;
    const char *sign = value < 0 ? "\u2212" : row->low < 0 && value > 0 ? "+" : "";
    if (isnan(value) || (value == 0 && row->zero))
        return g_strdup(isnan(value) ? _("Auto") : _(row->zero));
    if (unit == UNIT_RATIO)
        return g_strdup_printf("%s%.0f%%", sign, 100 * fabs(value));
    if (unit == UNIT_DEGREES)
        return g_strdup_printf("%s%.0f\u00b0", sign, fabs(value));
    if (unit == UNIT_METRES && row->high < 1)
        return g_strdup_printf("%.3g cm", 100 * value);
    return g_strdup_printf("%s%.3g %s", sign, fabs(value), unit_symbol(unit));
}

static void show_value(const struct row *row, double value)
{
    g_autofree char *text = describe_value(row, value);
    show_text(row->value, text);
    gtk_accessible_update_property(GTK_ACCESSIBLE(row->control), GTK_ACCESSIBLE_PROPERTY_VALUE_TEXT,
                                   text, -1);
}

static gboolean on_rested(gpointer context)
{
    struct row *row = context;
    row->resting = 0;
    set(row, slider_value(row));
    return G_SOURCE_REMOVE;
}

static void on_slider_hidden(struct row *row)
{
    if (row->resting && g_source_remove(row->resting))
        on_rested(row);
}

/* What builds a new head or room waits for the slider to rest. */
static void on_slid(struct row *row)
{
    if (model_is_refreshing(row->model))
        return;
    g_clear_handle_id(&row->resting, g_source_remove);
    show_value(row, slider_value(row));
    if (key_scope(row->key) != SCOPE_STREAM && setting_table[row->key].cost != COST_GLIDE)
        row->resting = g_timeout_add(REST_MS, on_rested, row);
    else if (slider_differs(row))
        set(row, slider_value(row));
}

static void refresh_slider(void *context)
{
    const struct row *row = context;
    const double value = value_of(row);
    if (row->resting)
        return;
    if (slider_differs(row))
        gtk_range_set_value(GTK_RANGE(row->control),
                            position_of(row, isnan(value) ? (row->low + row->high) / 2 : value));
    show_value(row, value);
}

static void make_slider(struct row *row, const char *title)
{
    const double step = row->logarithmic ? 0.1 : setting_table[row->key].step;
    GtkAdjustment *range = gtk_adjustment_new(0, position_of(row, row->low),
                                              position_of(row, row->high), step, 3 * step, 0);
    row->control = named(gtk_scale_new(GTK_ORIENTATION_HORIZONTAL, range), title);
    row->value = styled(g_object_new(GTK_TYPE_LABEL, "width-chars", 6, "xalign", 1.0, NULL),
                        "numeric dim-label");
    gtk_scale_set_has_origin(GTK_SCALE(row->control), row->low != -row->high);
    ignore_wheel(row->control);
    model_listen(row->model, MODEL_CHANGED, row->widget, refresh_slider, row);
    g_signal_connect_swapped(row->control, "value-changed", G_CALLBACK(on_slid), row);
    g_signal_connect_swapped(row->control, "unmap", G_CALLBACK(on_slider_hidden), row);
}

static void add_short_slider(struct row *row, const char *title)
{
    GtkWidget *both = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 0);
    make_slider(row, title);
    gtk_widget_set_size_request(row->control, 136, -1);
    gtk_box_append(GTK_BOX(both), row->control);
    gtk_box_append(GTK_BOX(both), row->value);
    row_add(row->widget, both);
}

/* It has a line of its own, under the row's title, so that it fits any width. */
static void add_long_slider(struct row *row, const char *title)
{
    GtkListBoxRow *widget = GTK_LIST_BOX_ROW(row->widget);
    GtkWidget *both = styled(gtk_box_new(GTK_ORIENTATION_VERTICAL, 0), "two-lines");
    make_slider(row, title);
    row_add(row->widget, row->reset);
    row_add(row->widget, row->value);
    g_autoptr(GtkWidget) header = g_object_ref(gtk_list_box_row_get_child(widget));
    gtk_list_box_row_set_child(widget, both);
    gtk_box_append(GTK_BOX(both), header);
    gtk_box_append(GTK_BOX(both), row->control);
}

static void on_spun(struct row *row)
{
    set(row, gtk_spin_button_get_value(GTK_SPIN_BUTTON(row->control)));
}

/* It holds what it shows, or else leaving it would count as a change. */
static void refresh_spin(void *context)
{
    const struct row *row = context;
    GtkSpinButton *spin = GTK_SPIN_BUTTON(row->control);
    const double scale = pow(10, gtk_spin_button_get_digits(spin)), value = value_of(row);
    const double shown = rint((isnan(value) ? 1 : value) * scale) / scale;
    if (fabs(gtk_spin_button_get_value(spin) - shown) > 0.1 / scale)
        gtk_spin_button_set_value(spin, shown);
}

static guint decimals_of(double number)
{
    guint decimals = 0;
    while (decimals < 6 && fabs(remainder(number * pow(10, decimals), 1)) > 1e-6)
        decimals++;
    return decimals;
}

static void add_spin(struct row *row, const char *title)
{
    const struct setting *setting = &setting_table[row->key];
    row->control = gtk_spin_button_new_with_range(setting->low, setting->high, setting->step);
    g_object_set(row->control, "digits", MAX(decimals_of(setting->step), decimals_of(setting->low)),
                 "wrap", setting->kind == KIND_ANGLE, "width-chars", 5, NULL);
    ignore_wheel(row->control);
    row_add(row->widget, named(row->control, title));
    model_listen(row->model, MODEL_CHANGED, row->widget, refresh_spin, row);
    g_signal_connect_swapped(row->control, "value-changed", G_CALLBACK(on_spun), row);
}

static void on_entered(struct row *row)
{
    model_set_text(row->model, row->subject, row->key,
                   gtk_editable_get_text(GTK_EDITABLE(row->control)));
}

static void refresh_entry(void *context)
{
    const struct row *row = context;
    const otolith_settings *settings = picture_settings(model_picture(row->model), row->subject);
    GtkEditable *entry = GTK_EDITABLE(row->control);
    if (settings && !gtk_widget_get_focus_child(row->control) &&
        strcmp(gtk_editable_get_text(entry), settings_text(settings, row->key)) != 0)
        gtk_editable_set_text(entry, settings_text(settings, row->key));
}

static void add_entry(struct row *row, const char *title)
{
    row->control = g_object_new(GTK_TYPE_ENTRY, "width-chars", 12, "max-width-chars", 12, NULL);
    row_add(row->widget, named(row->control, title));
    g_signal_connect_swapped(row->control, "activate", G_CALLBACK(on_entered), row);
    model_listen(row->model, MODEL_CHANGED, row->widget, refresh_entry, row);
}

/* A number that is featured gets a slider, and any other a box to type in. */
GtkWidget *setting_row(const struct form *form, const struct feature *feature, bool is_featured)
{
    const struct setting *setting = &setting_table[feature->key];
    const char *title = feature->title;
    const bool ranged = feature->low != feature->high;
    if (setting->kind == KIND_FILE)
        return file_row(form, feature->key, title, feature->subtitle);
    GtkWidget *widget = action_row(title, feature->subtitle);
    struct row *row = owned_by(widget, sizeof *row);
    *row = (struct row){form->model,
                        form->subject,
                        feature->key,
                        ranged ? feature->low : setting->low,
                        ranged ? feature->high : setting->high,
                        feature->low > 0 && feature->high > 10 * feature->low,
                        feature->zero,
                        widget};
    if (setting->kind == KIND_SWITCH) {
        add_switch(row);
    } else if (setting->kind == KIND_CHOICE) {
        add_choice(row, title);
    } else if (is_featured && form->compact) {
        add_short_slider(row, title);
    } else if (is_featured) {
        make_reset(row, title);
        add_long_slider(row, title);
    } else {
        make_reset(row, title);
        row_add(widget, row->reset);
        (setting->kind == KIND_LIST ? add_entry : add_spin)(row, title);
    }
    return widget;
}
