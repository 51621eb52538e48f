/* Rows that show and change one setting each. They are made from the settings table. */
#pragma once

#include "model.h"
#include "widgets.h"

/* Whose settings some rows show, and which of them have a row by now. */
struct form {
    Model *model;
    const struct subject *subject; /* it must outlive the rows, and what it points to may change */
    bool compact;                  /* sliders have no button to take a change back */
    bool shown[KEY_COUNT];
};

/* How to present a setting that matters. Zeros take what the table says. Its words are translated
 * when they are shown. */
struct feature {
    enum key key;
    const char *title, *subtitle;
    double low, high; /* of its slider, which is logarithmic if they are positive and far apart */
    const char *zero; /* a word to show for 0 */
};

/* form.c. A row, a group and the expander each show only while a setting of theirs applies. */
GtkWidget *form_row(struct form *form, const struct feature *feature);

/* The widget shows while this key, or any other that it has been given, applies. */
GtkWidget *show_with(GtkWidget *widget, const struct form *form, enum key key);

/* Adds a row for each feature, up to one with no title. */
void form_fill(struct form *form, GtkWidget *group, const struct feature *features);

/* An expander with every other setting of a scope, in the table's groups, for which `wanted` is
 * true if it is not NULL. Its rows are made when it is first opened. */
GtkWidget *form_rest(const struct form *form, enum scope scope, bool (*wanted)(enum key key));

/* rows.c. The feature's title and subtitle are shown as they are. */
GtkWidget *setting_row(const struct form *form, const struct feature *feature, bool is_featured);

/* file_row.c. A row for a setting that holds a word or a file. */
GtkWidget *file_row(const struct form *form, enum key key, const char *title, const char *subtitle);

/* Asks the user for a file, and gives it to the setting. */
void ask_for_file(GtkWidget *from, Model *model, const struct subject *subject, enum key key);
