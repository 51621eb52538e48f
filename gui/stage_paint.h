/* How the stage looks. What moves with the level is drawn apart, in small pieces, so that the rest
 * need not be drawn again with each report. */
#pragma once

#include <gtk/gtk.h>

#include "stage_map.h"

/* An app as it stands on the stage. */
struct figure {
    const struct shown_app *app;
    graphene_point_t at; /* of its disc, which is moved off its true place if that is taken */
    double disc_radius;
    bool chosen;
};

void paint_floor(GtkWidget *widget, cairo_t *cr, const struct stage_map *map);
void paint_head(GtkWidget *widget, cairo_t *cr, const struct stage_map *map);

/* Its span, width, orbit or shape, and the line to its true place. */
void paint_extent(cairo_t *cr, const struct stage_map *map, const struct figure *figure);

/* Its loudspeakers, which light up as they play, and the ring that shows its level. */
void paint_speakers(GtkSnapshot *snapshot, const struct stage_map *map,
                    const struct figure *figure);
void paint_meter(GtkWidget *widget, GtkSnapshot *snapshot, const struct figure *figure);

/* How far a level fills a meter: 0 to 1, in steps that can be seen. */
double meter_share(double level_db);
