/* Asks the user for a file. */
#pragma once

#include <gtk/gtk.h>

struct file_wish {
    const char *title;
    const char *kind, *suffixes; /* a filter's name, and its suffixes between spaces; or NULL */
    const char *new_name;        /* for a file to save; NULL for one to open */
};

/* Calls `chosen` unless the user cancels, and then `release`, which may be NULL. */
void file_dialog(GtkWidget *from, const struct file_wish *wish,
                 void (*chosen)(void *context, GFile *file), void *context, GDestroyNotify release);
