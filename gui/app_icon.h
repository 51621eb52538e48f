/* How an app is told from the others: its name and place in words, its icon or its initials on a
 * disc, and its colour. */
#pragma once

#include "model.h"

/* Its name, or for a Flatpak the one in the menu. */
const char *app_title(const struct shown_app *app);

/* The title of what it plays, or "". Of a file's path, only the name. */
const char *app_playing(const struct shown_app *app);

/* app_words.c. Its channels and its place: "stereo, 40° left, 1.2 m". Free these. */
char *describe_app(const struct shown_app *app);
char *describe_direction(double azimuth_deg);
char *describe_height(double elevation_deg);

GtkWidget *app_icon_create(void);
void app_icon_show(GtkWidget *disc, const struct shown_app *app, int size);

/* The same for as long as the window is open. */
GdkRGBA app_colour(const struct shown_app *app);
