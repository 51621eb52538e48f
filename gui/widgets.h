/* Small things that all pages are made of. None of them takes text for markup. */
#pragma once

#include <adwaita.h>
#include <glib/gi18n.h>
#include <stdbool.h>

#define UNUSED G_GNUC_UNUSED

/* Zeroed memory that is freed with its owner. */
void *owned_by(gpointer owner, size_t size);
void *state_of(gpointer owner);

/* Gives a control the name that a screen reader says, and returns it. */
GtkWidget *named(GtkWidget *widget, const char *name);
GtkWidget *menu_named(GtkWidget *button, const char *name);

/* Adds CSS classes, separated by spaces, and returns the widget. */
GtkWidget *styled(GtkWidget *widget, const char *classes);
void set_style(GtkWidget *widget, const char *class, bool on);

/* One line, set to the left and cut short if it must be. */
GtkWidget *line_label(const char *classes);

/* Text that wraps. `across` is 0 for the left, and 0.5 for the middle. */
GtkWidget *paragraph(const char *classes, float across);
GtkWidget *badge_create(const char *text);

/* These two take text from outside, whose bytes may be anything. Free the second's result. */
void show_text(GtkWidget *label, const char *text);
char *printable_text(const char *text, long most_letters);

/* They call `clicked` with `context`. */
GtkWidget *mute_button(GCallback clicked, void *context);
GtkWidget *pill_button(const char *label, bool is_suggested, GCallback clicked, void *context);
GtkWidget *icon_button(const char *icon, const char *name, GCallback clicked, void *context);
GtkWidget *text_button(const char *label, GCallback clicked, void *context);

/* It keeps `words`. */
GtkWidget *drop_down(GtkStringList *words, const char *name);

/* Gives any kind of row its title, which is never markup, and returns it. */
GtkWidget *titled(GtkWidget *row, const char *title);
GtkWidget *action_row(const char *title, const char *subtitle);
void row_add(GtkWidget *row, GtkWidget *control);
GtkWidget *row_add_switch(GtkWidget *row);
void row_set_subtitle(GtkWidget *row, const char *subtitle);

/* A list whose rows are pressed, which calls `chosen` with `context` and the row. */
GtkWidget *choice_list(GCallback chosen, void *context);

struct choice_text {
    const char *id, *title, *subtitle; /* the last may be NULL */
};

/* Fill a list from the top with the first, and then end it. A row that is already there is kept,
 * since a new one would lose a press that has begun, and the focus. */
GtkWidget *choice_show(GtkWidget *list, int index, struct choice_text text, bool in_use);
void choices_end(GtkWidget *list, int count);

/* The second looks from that index on, and may return NULL. */
const char *choice_id(GtkWidget *row);
GtkWidget *choice_find(GtkWidget *list, int from, const char *id);

/* A titled list of rows. The title and the description may be NULL. */
GtkWidget *group_create(const char *title, const char *description);
void group_add(GtkWidget *group, GtkWidget *row);

/* A scrolling column of groups. It returns the page, and `column` is the box to append to. */
GtkWidget *page_create(int margin, GtkWidget **column);

/* A name or a phrase as it starts a sentence. The first translates a word of the table of settings:
 * "room_send" gives "Room send". Free it. */
char *as_title(const char *name);
char *as_sentence(const char *phrase);

/* Puts the subject in place of the text's %s, if it has one. Free it. */
char *fill_in(const char *text, const char *subject);

/* A colour of the theme, such as "accent_color". */
GdkRGBA theme_colour(GtkWidget *widget, const char *name);
void set_ink(cairo_t *cr, GdkRGBA colour, double alpha);

/* Draws small text in the present ink. The point is this share of the way across and down it. */
void draw_caption(GtkWidget *widget, cairo_t *cr, const char *text, graphene_point_t at,
                  double across, double down);
