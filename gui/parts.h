/* The parts of the window. Each follows the model for as long as it lives. */
#pragma once

#include "model.h"
#include "widgets.h"

/* window.c. `from` is any widget in the window. */
GtkWindow *window_create(GtkApplication *application, Model *model);

/* A sheet takes the place of the pages until it is closed, and is then destroyed. */
void sheet_open(GtkWidget *from, const char *title, GtkWidget *content);
void sheet_close(GtkWidget *from);

/* Shows a passing message. With `undo` it has a button, which calls that with the toast. The toast
 * lasts until it is dismissed, and can own what `undo` needs. */
AdwToast *toast_show(GtkWidget *from, const char *text, void (*undo)(AdwToast *toast));

/* status_bar.c */
GtkWidget *status_bar_create(Model *model, GtkWidget **compare);

/* banners.c */
GtkWidget *banners_create(Model *model);

/* banner.c. It shows while it has a title. `buttons` is the box to append them to. */
GtkWidget *banner_create(GtkWidget **buttons);
void banner_show(GtkWidget *widget, const char *title, const char *detail);

/* guide.c. The three steps of a first run. Its first asks what a banner would otherwise. */
bool guide_is_due(Model *model);
void guide_open(GtkWidget *from, Model *model);
bool guide_is_asking(void);

/* stage_page.c, and its parts: stage.c, app_list.c and app_panel.c */
GtkWidget *stage_page_create(Model *model);
GtkWidget *stage_create(Model *model);
GtkWidget *app_list_create(Model *model);
GtkWidget *app_panel_create(Model *model);

/* The first stands beside the panel if both fit, and else above it. */
GtkWidget *split_create(GtkWidget *first, GtkWidget *panel);

/* With an offer to undo it. */
void forget_app(GtkWidget *from, Model *model, const struct subject *subject);

/* headphones_page.c, and its parts: devices.c, curve.c, finder.c, fit_by_ear.c and tracking.c */
GtkWidget *headphones_page_create(Model *model);
GtkWidget *devices_create(Model *model);
GtkWidget *curve_row_create(Model *model, const struct subject *subject);
GtkWidget *tracking_create(Model *model);
GtkWidget *fit_by_ear_create(Model *model);

/* The search of the catalogue, for an output or the scene. */
GtkWidget *finder_create(Model *model, const struct subject *wearer);

/* It shows while a tracker follows the head. */
GtkWidget *tracking_badge_create(Model *model);
void recentre_head(Model *model);

/* A file of a head becomes the head. Any other is tried as the correction of `device`. */
void take_dropped_file(Model *model, const struct subject *device, GFile *file);

/* room_page.c */
GtkWidget *room_page_create(Model *model);
bool is_room_setting(enum key key);

/* presets_page.c, and its part backup.c */
GtkWidget *backup_create(Model *model);
GtkWidget *presets_page_create(Model *model);

/* help.c */
GtkWidget *help_create(void);
GtkWidget *shortcuts_create(void);
