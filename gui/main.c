/* otolith-gui, the window. It holds no DSP and no rules of its own: it follows the hosts through
 * the client that the terminal mixer uses, and runs the otolith command for the rest. */
#include <glib-unix.h>
#include <locale.h>

#include "command.h"
#include "parts.h"

static Model *model;

static void on_activate(GtkApplication *application)
{
    GtkWindow *window = gtk_application_get_active_window(application);
    gtk_window_set_default_icon_name(APP_ID);
    if (!model)
        model = model_create();
    gtk_window_present(window ? window : window_create(application, model));
}

static int on_options(UNUSED GApplication *application, GVariantDict *options)
{
    if (!g_variant_dict_contains(options, "version"))
        return -1;
    g_print("otolith-gui %s\n", otolith_version());
    return EXIT_SUCCESS;
}

/* What has not been remembered yet is written on the way out, so a signal takes the same way. */
static gboolean on_stop_signal(gpointer application)
{
    for (const GList *windows; (windows = gtk_application_get_windows(application));)
        gtk_window_destroy(windows->data);
    return G_SOURCE_CONTINUE;
}

int main(int count, char **words)
{
    g_autofree char *catalogues = beside_program(LOCALES_FROM_PROGRAM);
    setlocale(LC_ALL, "");
    bindtextdomain("otolith", catalogues);
    bind_textdomain_codeset("otolith", "UTF-8");
    textdomain("otolith");
    g_autoptr(AdwApplication) application = adw_application_new(APP_ID, 0);
    g_set_prgname(APP_ID); /* by which a desktop finds the window's entry and icon */
    g_set_application_name("Otolith");
    g_application_set_option_context_summary(G_APPLICATION(application),
                                             _("Place your apps round your head."));
    g_application_add_main_option(G_APPLICATION(application), "version", 'V', 0, G_OPTION_ARG_NONE,
                                  _("Show the version"), NULL);
    g_signal_connect(application, "handle-local-options", G_CALLBACK(on_options), NULL);
    g_signal_connect(application, "activate", G_CALLBACK(on_activate), NULL);
    g_unix_signal_add(SIGINT, on_stop_signal, application);
    g_unix_signal_add(SIGTERM, on_stop_signal, application);
    const int status = g_application_run(G_APPLICATION(application), count, words);
    if (model)
        model_close(model);
    return status;
}
