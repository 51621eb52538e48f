/* A title and a sentence, with buttons that go under them where there is no room beside them. */
#include "parts.h"

enum { GAP = 8, LEAST_WIDTH_BESIDE = 300 };

struct banner {
    GtkWidget *lines, *title, *detail, *buttons;
};

static GtkSizeRequestMode request_mode(UNUSED GtkWidget *widget)
{
    return GTK_SIZE_REQUEST_HEIGHT_FOR_WIDTH;
}

/* Returns the height that they take together. */
static int lay_out(const struct banner *banner, int width, GtkAllocation *lines,
                   GtkAllocation *buttons)
{
    GtkRequisition size;
    gtk_widget_get_preferred_size(banner->buttons, &size, NULL);
    const bool is_beside = size.width == 0 || width >= size.width + GAP + LEAST_WIDTH_BESIDE;
    *lines = (GtkAllocation){.width = is_beside && size.width ? width - size.width - GAP : width};
    gtk_widget_measure(banner->lines, GTK_ORIENTATION_VERTICAL, lines->width, NULL, &lines->height,
                       NULL, NULL);
    lines->height = MAX(lines->height, is_beside ? size.height : 0);
    *buttons = (GtkAllocation){width - size.width,
                               is_beside ? (lines->height - size.height) / 2 : lines->height + GAP,
                               size.width, size.height};
    return MAX(lines->height, buttons->y + buttons->height);
}

static void measure(GtkWidget *widget, GtkOrientation orientation, int for_size, int *least,
                    int *natural, UNUSED int *least_baseline, UNUSED int *natural_baseline)
{
    const struct banner *banner = state_of(widget);
    GtkAllocation lines, buttons;
    gtk_widget_measure(banner->buttons, GTK_ORIENTATION_HORIZONTAL, -1, least, NULL, NULL, NULL);
    *least = MAX(*least, LEAST_WIDTH_BESIDE);
    if (orientation == GTK_ORIENTATION_VERTICAL)
        *least =
            lay_out(banner, for_size < 0 ? G_MAXSHORT : MAX(for_size, *least), &lines, &buttons);
    *natural = *least;
}

static void allocate(GtkWidget *widget, int width, UNUSED int height, UNUSED int baseline)
{
    const struct banner *banner = state_of(widget);
    GtkAllocation lines, buttons;
    lay_out(banner, width, &lines, &buttons);
    gtk_widget_size_allocate(banner->lines, &lines, -1);
    gtk_widget_size_allocate(banner->buttons, &buttons, -1);
}

GtkWidget *banner_create(GtkWidget **buttons)
{
    GtkWidget *box = g_object_new(GTK_TYPE_BOX, "accessible-role", GTK_ACCESSIBLE_ROLE_ALERT,
                                  "visible", FALSE, NULL);
    struct banner *banner = owned_by(box, sizeof *banner);
    *buttons = gtk_box_new(GTK_ORIENTATION_HORIZONTAL, 6);
    *banner = (struct banner){g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL,
                                           "valign", GTK_ALIGN_CENTER, NULL),
                              paragraph("heading", 0), paragraph("", 0), *buttons};
    gtk_box_append(GTK_BOX(banner->lines), banner->title);
    gtk_box_append(GTK_BOX(banner->lines), banner->detail);
    gtk_box_append(GTK_BOX(box), banner->lines);
    gtk_box_append(GTK_BOX(box), *buttons);
    gtk_widget_set_layout_manager(box, gtk_custom_layout_new(request_mode, measure, allocate));
    return styled(box, "banner");
}

void banner_show(GtkWidget *widget, const char *title, const char *detail)
{
    const struct banner *banner = state_of(widget);
    gtk_widget_set_visible(widget, title != NULL);
    if (!title)
        return;
    g_autofree char *heading = printable_text(title, 160);
    g_autofree char *text = printable_text(detail, 400);
    show_text(banner->title, heading);
    show_text(banner->detail, text);
}
