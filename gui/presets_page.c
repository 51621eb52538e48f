/* The page for the presets, through `otolith preset`. */
#include "command.h"
#include "parts.h"
#include "settings/presets.h"
#include "text/unicode.h"

struct presets {
    Model *model;
    GtkWidget *page, *list, *entry, *save;
    cJSON *listed;
    GPtrArray *going; /* the names of those that are removed once their toasts have gone */
    uint64_t stamp;
    bool busy;
};

/* What a row or a toast is about. */
struct about {
    struct presets *presets;
    char name[PRESET_NAME_SIZE];
};

static const struct {
    const char *name, *title, *about;
} given[] = {
    {"music", N_("Music"), N_("The studio, with no aids")},
    {"film", N_("Film"), N_("The living room, with surround from stereo and clearer speech")},
    {"game", N_("Game"), N_("A faint studio, since games bring their own rooms")},
    {"previous", N_("Previous"), N_("What you had before the last switch")},
    {"unsaved", N_("Unsaved"), N_("Your last set-up that was no preset")},
};

static void show_presets(struct presets *presets);

static void tell_about(gpointer owner, struct presets *presets, const char *name)
{
    struct about *about = owned_by(owner, sizeof *about);
    about->presets = presets;
    g_strlcpy(about->name, name, sizeof about->name);
}

static void on_done(void *context, struct outcome outcome)
{
    struct presets *presets = context;
    model_say(presets->model, outcome.failure);
    presets->stamp = 0;
}

static void run(struct presets *presets, const char *verb, const char *name)
{
    command_run(WORDS("preset", verb, "--", name), presets->page, on_done, presets);
}

static void on_activated(struct presets *presets, GtkWidget *row)
{
    run(presets, "use", choice_id(row));
}

/* Returns whether it was still to be removed. */
static bool spare(struct presets *presets, const char *name)
{
    guint index;
    const bool was_going =
        g_ptr_array_find_with_equal_func(presets->going, name, g_str_equal, &index);
    if (was_going)
        g_ptr_array_remove_index(presets->going, index);
    return was_going;
}

static void on_spared(AdwToast *toast)
{
    const struct about *about = state_of(toast);
    spare(about->presets, about->name);
    show_presets(about->presets);
}

static void on_toast_gone(AdwToast *toast)
{
    const struct about *about = state_of(toast);
    if (spare(about->presets, about->name))
        run(about->presets, "remove", about->name);
}

static void on_closed(struct presets *presets)
{
    for (guint i = 0; i < presets->going->len; i++)
        run(presets, "remove", g_ptr_array_index(presets->going, i));
    g_ptr_array_set_size(presets->going, 0);
}

static void on_remove(GtkWidget *row)
{
    const struct about *about = state_of(row);
    struct presets *presets = about->presets;
    g_autofree char *text = g_strdup_printf(_("Removed \u201c%s\u201d"), about->name);
    AdwToast *toast = toast_show(row, text, on_spared);
    tell_about(toast, presets, about->name);
    g_signal_connect_object(toast, "dismissed", G_CALLBACK(on_toast_gone), presets->page, 0);
    g_ptr_array_add(presets->going, g_strdup(about->name));
    show_presets(presets);
}

static GtkWidget *remove_button_of(struct presets *presets, GtkWidget *row)
{
    if (!state_of(row)) {
        g_autofree char *printable = printable_text(choice_id(row), PRESET_NAME_SIZE);
        g_autofree char *name = g_strdup_printf(_("Remove %s"), printable);
        GtkWidget *button = icon_button("user-trash-symbolic", name, G_CALLBACK(on_remove), row);
        tell_about(row, presets, choice_id(row));
        g_object_set_data(G_OBJECT(row), "remove", button);
        row_add(row, button);
    }
    return g_object_get_data(G_OBJECT(row), "remove");
}

static void show_preset(struct presets *presets, int index, const cJSON *preset)
{
    const char *name = json_text(preset, "name", "");
    const bool is_own = strcmp(json_text(preset, "kind", ""), "saved") == 0;
    struct choice_text text = {name, name};
    for (size_t i = 0; !is_own && i < COUNT_OF(given); i++)
        if (strcmp(given[i].name, name) == 0)
            text = (struct choice_text){name, _(given[i].title), _(given[i].about)};
    GtkWidget *row = choice_show(presets->list, index, text, json_flag(preset, "in_use"));
    gtk_widget_set_visible(remove_button_of(presets, row), is_own);
}

static void on_typed(struct presets *presets)
{
    const char *name = gtk_editable_get_text(GTK_EDITABLE(presets->entry));
    const cJSON *preset;
    bool exists = false;
    cJSON_ArrayForEach (preset, presets->listed)
        exists |= strcmp(json_text(preset, "kind", ""), "saved") == 0 &&
                  same_name(json_text(preset, "name", ""), name);
    gtk_button_set_label(GTK_BUTTON(presets->save), exists ? _("Replace") : _("Save"));
    gtk_widget_set_sensitive(presets->save, name[0] != '\0');
}

static void show_presets(struct presets *presets)
{
    GtkListBox *list = GTK_LIST_BOX(presets->list);
    g_autoptr(GtkWidget) focus = NULL;
    g_set_object(&focus, gtk_widget_get_focus_child(presets->list));
    const int focused = focus ? gtk_list_box_row_get_index(GTK_LIST_BOX_ROW(focus)) : -1;
    const cJSON *preset;
    int count = 0;
    cJSON_ArrayForEach (preset, presets->listed)
        if (!g_ptr_array_find_with_equal_func(presets->going, json_text(preset, "name", ""),
                                              g_str_equal, NULL))
            show_preset(presets, count++, preset);
    choices_end(presets->list, count);
    if (focus && !gtk_widget_get_parent(focus) && gtk_list_box_get_row_at_index(list, focused))
        gtk_widget_grab_focus(GTK_WIDGET(gtk_list_box_get_row_at_index(list, focused)));
    on_typed(presets);
}

static void on_listed(void *context, struct outcome outcome)
{
    struct presets *presets = context;
    const cJSON *listed = cJSON_GetObjectItemCaseSensitive(outcome.json, "presets");
    presets->busy = false;
    if (!listed || cJSON_Compare(listed, presets->listed, true))
        return;
    presets->listed = json_kept_by(presets->page, listed);
    show_presets(presets);
}

static void on_tick(void *context)
{
    struct presets *presets = context;
    char folder[PATH_MAX] = "";
    if (presets->busy || !gtk_widget_get_mapped(presets->page))
        return;
    user_path(FOLDER_DATA, PRESETS_FOLDER, folder, NULL);
    const uint64_t stamp =
        1 + file_stamp(folder) + model_remote(presets->model)->rules.stamps[RULES_REMEMBERED];
    if (stamp == presets->stamp)
        return;
    presets->stamp = stamp;
    presets->busy = true;
    command_run(WORDS("preset", "list", "--json"), presets->page, on_listed, presets);
}

static void on_save(struct presets *presets)
{
    const char *name = gtk_editable_get_text(GTK_EDITABLE(presets->entry));
    if (!name[0])
        return;
    for (guint i = presets->going->len; i-- > 0;) /* Its removal must not take the new one. */
        if (same_name(g_ptr_array_index(presets->going, i), name))
            g_ptr_array_remove_index(presets->going, i);
    run(presets, "save", name);
    gtk_editable_set_text(GTK_EDITABLE(presets->entry), "");
    show_presets(presets);
}

static GtkWidget *make_saving(struct presets *presets)
{
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 6);
    presets->entry = g_object_new(GTK_TYPE_ENTRY, "hexpand", TRUE, "placeholder-text",
                                  _("A name for this set-up"), NULL);
    presets->save = text_button(_("Save"), G_CALLBACK(on_save), presets);
    gtk_widget_set_margin_top(box, 12);
    gtk_box_append(GTK_BOX(box), named(presets->entry, _("A name for this set-up")));
    gtk_box_append(GTK_BOX(box), presets->save);
    g_signal_connect_swapped(presets->entry, "changed", G_CALLBACK(on_typed), presets);
    g_signal_connect_swapped(presets->entry, "activate", G_CALLBACK(on_save), presets);
    on_typed(presets);
    return box;
}

GtkWidget *presets_page_create(Model *model)
{
    GtkWidget *column,
        *page = page_create(24, &column),
        *group = group_create(_("Presets"), _("A preset holds the room, the tone and "
                                              "the places of your apps."));
    struct presets *presets = owned_by(page, sizeof *presets);
    *presets = (struct presets){model, page, choice_list(G_CALLBACK(on_activated), presets),
                                .going = g_ptr_array_new_with_free_func(g_free)};
    g_object_set_data_full(G_OBJECT(page), "going", presets->going,
                           (GDestroyNotify)g_ptr_array_unref);
    group_add(group, styled(presets->list, "boxed-list"));
    group_add(group, make_saving(presets));
    gtk_box_append(GTK_BOX(column), group);
    gtk_box_append(GTK_BOX(column), backup_create(model));
    model_listen(model, MODEL_TICK, page, on_tick, presets);
    g_signal_connect_swapped(page, "map", G_CALLBACK(on_tick), presets);
    g_signal_connect_swapped(page, "unrealize", G_CALLBACK(on_closed), presets);
    return page;
}
