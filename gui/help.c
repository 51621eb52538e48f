/* The help, and the list of shortcuts. */
#include "base/base.h"
#include "parts.h"

static const char *const topics[][2] = {
    {N_("What Otolith does"),
     N_("On headphones, it plays your apps from loudspeakers in a room around you. It leaves real "
        "loudspeakers alone, and it goes on when you close this window.")},
    {N_("Placing an app"),
     N_("Play something, and drag its disc on the stage. The front is at the top. Otolith "
        "remembers the place for the next time.")},
    {N_("If the tone is wrong"),
     N_("Find your model on the Headphones page, so that Otolith can correct it. Bass and treble "
        "are on that page too. Compare plays plain sound at the same loudness.")},
    {N_("If the sound stays inside your head"),
     N_("Try Fit by Ear on the Headphones page, a larger room, or head tracking.")},
    {N_("Games with their own headphone sound"),
     N_("Set the game to 7.1 loudspeakers. If you would rather keep its own headphone mode, turn "
        "on Bypass for it.")},
    {N_("If you hear nothing"),
     N_("Read the line beside the switch, and any banner under it. Check that the right output is "
        "chosen, and that the app is not muted on the stage. Turning the switch off puts your "
        "sound back as it was.")},
};

/* A row with no keys starts a group. */
static const char *const shortcuts[][2] = {
    {N_("The Window")},
    {N_("Show a page"), "<Alt>1...4"},
    {N_("Compare with plain sound"), "<Control>b"},
    {N_("Recentre head tracking"), "<Control>r"},
    {N_("Help"), "F1"},
    {N_("Keyboard Shortcuts"), "<Control>question"},
    {N_("Back"), "Escape"},
    {N_("Close the window"), "<Control>q"},
    {N_("An App on the Stage")},
    {N_("Go to the next one"), "Tab"},
    {N_("Choose it"), "space"},
    {N_("Move it round you"), "Left Right"},
    {N_("Move it farther or nearer"), "Up Down"},
    {N_("Raise it"), "Page_Up"},
    {N_("Lower it"), "Page_Down"},
    {N_("Make it wider or narrower"), "bracketright bracketleft"},
    {N_("Take larger steps"), "Shift_L"},
    {N_("Forget it"), "Delete"},
};

GtkWidget *help_create(void)
{
    GtkWidget *column, *page = page_create(18, &column);
    for (size_t i = 0; i < COUNT_OF(topics); i++) {
        GtkWidget *topic = gtk_box_new(GTK_ORIENTATION_VERTICAL, 3);
        for (int line = 0; line < 2; line++) {
            GtkWidget *label = paragraph(line ? "" : "heading", 0);
            show_text(label, _(topics[i][line]));
            gtk_box_append(GTK_BOX(topic), label);
        }
        gtk_box_append(GTK_BOX(column), topic);
    }
    return page;
}

GtkWidget *shortcuts_create(void)
{
    GtkWidget *column, *page = page_create(18, &column), *group = NULL;
    for (size_t i = 0; i < COUNT_OF(shortcuts); i++) {
        if (!shortcuts[i][1]) {
            gtk_box_append(GTK_BOX(column), group = group_create(_(shortcuts[i][0]), NULL));
            continue;
        }
        GtkWidget *row = action_row(_(shortcuts[i][0]), NULL);
        gtk_widget_set_focusable(row, TRUE); /* so that the keys can scroll the list */
        row_add(row, gtk_shortcut_label_new(shortcuts[i][1]));
        group_add(group, row);
    }
    return page;
}
