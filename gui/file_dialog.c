#include "file_dialog.h"

#include "widgets.h"

struct question {
    void (*chosen)(void *context, GFile *file);
    void *context;
};

static void add_filter(GtkFileChooser *chooser, const char *name, const char *suffixes)
{
    g_autoptr(GtkFileFilter) filter = gtk_file_filter_new();
    g_auto(GStrv) each = g_strsplit(suffixes, " ", -1);
    gtk_file_filter_set_name(filter, name);
    for (char **suffix = each; *suffix; suffix++)
        gtk_file_filter_add_suffix(filter, *suffix);
    if (!each[0])
        gtk_file_filter_add_pattern(filter, "*");
    gtk_file_chooser_add_filter(chooser, filter);
}

static void on_answered(GtkNativeDialog *dialog, int response, const struct question *question)
{
    if (response == GTK_RESPONSE_ACCEPT) {
        g_autoptr(GFile) file = gtk_file_chooser_get_file(GTK_FILE_CHOOSER(dialog));
        if (file)
            question->chosen(question->context, file);
    }
    g_object_unref(dialog);
}

void file_dialog(GtkWidget *from, const struct file_wish *wish,
                 void (*chosen)(void *context, GFile *file), void *context, GDestroyNotify release)
{
    GtkFileChooserNative *dialog = gtk_file_chooser_native_new(
        wish->title, GTK_WINDOW(gtk_widget_get_root(from)),
        wish->new_name ? GTK_FILE_CHOOSER_ACTION_SAVE : GTK_FILE_CHOOSER_ACTION_OPEN, NULL, NULL);
    struct question *question = owned_by(dialog, sizeof *question);
    *question = (struct question){chosen, context};
    g_object_set_data_full(G_OBJECT(dialog), "context", context, release);
    if (wish->kind) {
        add_filter(GTK_FILE_CHOOSER(dialog), wish->kind, wish->suffixes);
        add_filter(GTK_FILE_CHOOSER(dialog), _("All files"), "");
    }
    if (wish->new_name)
        gtk_file_chooser_set_current_name(GTK_FILE_CHOOSER(dialog), wish->new_name);
    g_signal_connect(dialog, "response", G_CALLBACK(on_answered), question);
    gtk_native_dialog_set_modal(GTK_NATIVE_DIALOG(dialog), TRUE);
    gtk_native_dialog_show(GTK_NATIVE_DIALOG(dialog));
}
