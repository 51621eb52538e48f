/* An app on the stage: its disc, its name and title, and signs for its height and for mute. It is a
 * real button, so that it takes the keyboard's focus and has a name for a screen reader. */
#pragma once

#include "stage_paint.h"

enum { MARKER_PADDING = 5 }; /* above the disc, in style.css */

GtkWidget *marker_create(void);
void marker_show(GtkWidget *button, const struct picture *picture, const struct figure *figure,
                 bool has_room_for_words);
