/* The first page: the stage or the list of apps, and the chosen app's panel. */
#include "parts.h"

enum { PANEL_WIDTH = 400, LEAST_STAGE_WIDTH = 360, LEAST_STAGE_HEIGHT = 160 };

static void measure_split(GtkWidget *split, GtkOrientation orientation, UNUSED int for_size,
                          int *least, int *natural, UNUSED int *least_baseline,
                          UNUSED int *natural_baseline)
{
    gtk_widget_measure(gtk_widget_get_last_child(split), orientation, -1, least, NULL, NULL, NULL);
    *least += orientation == GTK_ORIENTATION_VERTICAL ? LEAST_STAGE_HEIGHT : 0;
    *natural = *least;
}

static void allocate_split(GtkWidget *split, int width, int height, UNUSED int baseline)
{
    GtkWidget *stage = gtk_widget_get_first_child(split), *panel = gtk_widget_get_last_child(split);
    GtkRequisition least;
    gtk_widget_get_preferred_size(stage, NULL, NULL);
    gtk_widget_get_preferred_size(panel, &least, NULL);
    const int side = MAX(least.width, PANEL_WIDTH);
    const int top = MIN(CLAMP(height * 11 / 20, LEAST_STAGE_HEIGHT, width), height - least.height);
    const bool wide = width >= side + LEAST_STAGE_WIDTH;
    gtk_widget_size_allocate(
        stage, &(GtkAllocation){0, 0, wide ? width - side : width, wide ? height : top}, -1);
    gtk_widget_size_allocate(panel,
                             wide ? &(GtkAllocation){width - side, 0, side, height}
                                  : &(GtkAllocation){0, top, width, height - top},
                             -1);
}

GtkWidget *split_create(GtkWidget *first, GtkWidget *panel)
{
    GtkWidget *split = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 0);
    gtk_widget_set_layout_manager(split,
                                  gtk_custom_layout_new(NULL, measure_split, allocate_split));
    gtk_widget_set_overflow(split, GTK_OVERFLOW_HIDDEN);
    gtk_box_append(GTK_BOX(split), first);
    gtk_box_append(GTK_BOX(split), styled(panel, "panel"));
    return split;
}

GtkWidget *stage_page_create(Model *model)
{
    GtkWidget *both = g_object_new(GTK_TYPE_BOX, "homogeneous", TRUE, NULL),
              *overlay = g_object_new(GTK_TYPE_OVERLAY, "child", both, NULL),
              *stage = stage_create(model), *list = app_list_create(model),
              *badge = tracking_badge_create(model);
    GtkWidget *lists =
        g_object_new(GTK_TYPE_TOGGLE_BUTTON, "icon-name", "view-list-symbolic", "tooltip-text",
                     _("List of apps"), "halign", GTK_ALIGN_END, "valign", GTK_ALIGN_START,
                     "margin-top", 6, "margin-end", 6, NULL);
    gtk_box_append(GTK_BOX(both), stage);
    gtk_box_append(GTK_BOX(both), list);
    g_object_bind_property(lists, "active", list, "visible", G_BINDING_SYNC_CREATE);
    g_object_bind_property(lists, "active", stage, "visible", G_BINDING_INVERT_BOOLEAN);
    g_object_set(badge, "halign", GTK_ALIGN_START, "valign", GTK_ALIGN_START, "margin-top", 6,
                 "margin-start", 6, NULL);
    gtk_overlay_add_overlay(GTK_OVERLAY(overlay), badge);
    gtk_overlay_add_overlay(GTK_OVERLAY(overlay), named(lists, _("List of apps")));
    return split_create(overlay, app_panel_create(model));
}
