/* A setting that holds one of its words or a file. */
#include "file_dialog.h"
#include "rows.h"

struct file_row {
    Model *model;
    const struct subject *subject;
    enum key key;
    guint word_count;
    const char *standard; /* the subtitle while there is no file */
    GtkWidget *widget, *words, *remove;
};

struct question {
    Model *model;
    struct subject subject;
    enum key key;
};

static const struct {
    enum key key;
    const char *title, *kind, *suffixes;
} dialogs[] = {
    {KEY_HEADPHONES, N_("Choose a Headphone Correction"), N_("Corrections"),
     "txt wav irs flac json vdc peace"},
    {KEY_HRTF, N_("Choose a Head"), N_("SOFA and HeSuVi files"), "sofa wav mhr"},
    {KEY_ROOM, N_("Choose a Recorded Room"), N_("Impulse responses"), "wav flac irs aif aiff ogg"},
};

static void on_chosen(void *context, GFile *file)
{
    const struct question *question = context;
    model_set_file(question->model, &question->subject, question->key, file);
}

void ask_for_file(GtkWidget *from, Model *model, const struct subject *subject, enum key key)
{
    struct file_wish wish = {_("Choose a File")};
    struct question *question = g_new(struct question, 1);
    *question = (struct question){model, *subject, key};
    for (size_t i = 0; i < COUNT_OF(dialogs); i++)
        if (dialogs[i].key == key)
            wish = (struct file_wish){_(dialogs[i].title), _(dialogs[i].kind), dialogs[i].suffixes};
    file_dialog(from, &wish, on_chosen, question, g_free);
}

static void on_open(struct file_row *row)
{
    ask_for_file(row->widget, row->model, row->subject, row->key);
}

static void on_remove(struct file_row *row)
{
    model_set_text(row->model, row->subject, row->key, setting_table[row->key].words[0]);
}

static void on_word(struct file_row *row)
{
    const guint chosen = gtk_drop_down_get_selected(GTK_DROP_DOWN(row->words));
    if (chosen < row->word_count)
        model_set_text(row->model, row->subject, row->key, setting_table[row->key].words[chosen]);
}

/* While a file is in use, the list has one more word for it. */
static void refresh_words(const struct file_row *row, const char *value)
{
    GListModel *list = gtk_drop_down_get_model(GTK_DROP_DOWN(row->words));
    guint chosen = 0;
    while (chosen < row->word_count && strcmp(setting_table[row->key].words[chosen], value) != 0)
        chosen++;
    if (chosen == g_list_model_get_n_items(list))
        gtk_string_list_append(GTK_STRING_LIST(list), _("File"));
    gtk_drop_down_set_selected(GTK_DROP_DOWN(row->words), chosen);
    if (chosen < row->word_count && g_list_model_get_n_items(list) > row->word_count)
        gtk_string_list_remove(GTK_STRING_LIST(list), row->word_count);
}

static void refresh(void *context)
{
    const struct file_row *row = context;
    const otolith_settings *settings = picture_settings(model_picture(row->model), row->subject);
    if (!settings)
        return;
    const char *file = settings_file(settings, row->key);
    row_set_subtitle(row->widget, file ? basename(file) : row->standard);
    if (row->words)
        refresh_words(row, settings_text(settings, row->key));
    else
        gtk_widget_set_visible(row->remove, file != NULL);
}

GtkWidget *file_row(const struct form *form, enum key key, const char *title, const char *subtitle)
{
    const char *const *words = setting_table[key].words;
    g_autofree char *choose = g_strdup_printf(_("Choose a file for %s"), title);
    g_autofree char *remove = g_strdup_printf(_("Remove %s"), title);
    GtkWidget *widget = action_row(title, subtitle);
    struct file_row *row = owned_by(widget, sizeof *row);
    *row = (struct file_row){
        form->model, form->subject, key, g_strv_length((char **)words), g_intern_string(subtitle),
        widget};
    if (row->word_count > 1) {
        GtkStringList *list = gtk_string_list_new(NULL);
        for (; *words; words++)
            gtk_string_list_take(list, as_title(*words));
        row_add(widget, row->words = drop_down(list, title));
        g_signal_connect_swapped(row->words, "notify::selected", G_CALLBACK(on_word), row);
    } else {
        row->remove = icon_button("edit-clear-symbolic", remove, G_CALLBACK(on_remove), row);
        row_add(widget, row->remove);
    }
    GtkWidget *open = icon_button("document-open-symbolic", choose, G_CALLBACK(on_open), row);
    gtk_widget_remove_css_class(open, "flat");
    row_add(widget, open);
    model_listen(row->model, MODEL_CHANGED, widget, refresh, row);
    return widget;
}
