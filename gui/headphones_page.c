/* The page for the outputs, the tone, the listener's head, and tracking. */
#include "parts.h"
#include "rows.h"
#include "test_sound.h"

static const struct feature tone[] = {
    {KEY_BASS, N_("Bass")},
    {KEY_TREBLE, N_("Treble")},
    {KEY_CORRECTION, N_("Use the correction"), N_("Turn it off to compare, at the same loudness")},
    {0},
};

static const struct feature head[] = {
    {KEY_HEAD_SIZE, N_("Head size"), N_("Its circumference")},
    {KEY_EAR_SIZE, N_("Ear size"), N_("Try it if the front sounds high")},
    {KEY_HRTF, N_("Head"), N_("Built in, or from a SOFA or HeSuVi file")},
    {KEY_HRTF_NEUTRAL, N_("Neutral tone"), N_("Takes out the head\u2019s colour")},
    {0},
};

static bool is_not_room_setting(enum key key)
{
    return !is_room_setting(key);
}

static void on_fit(Model *model, GtkWidget *button)
{
    sheet_open(button, _("Fit by Ear"), fit_by_ear_create(model));
}

GtkWidget *headphones_page_create(Model *model)
{
    static const char *const no_options[] = {NULL};
    struct form form = {model, &the_scene};
    GtkWidget *column, *page = page_create(24, &column), *tones = group_create(_("Tone"), NULL),
                       *heads = group_create(_("Your Head"), NULL),
                       *fit = action_row(_("Fit by Ear"), _("Finds your sizes in about a minute"));
    form.shown[KEY_HEADPHONES] = true;
    form_fill(&form, tones, tone);
    row_add(fit, text_button(_("Fit\u2026"), G_CALLBACK(on_fit), model));
    group_add(heads, show_with(fit, &form, KEY_HEAD_SIZE));
    form_fill(&form, heads, head);
    group_add(heads,
              test_sound_row_create(model, _("Test sound"),
                                    _("From each loudspeaker, then round your head"), no_options));
    gtk_box_append(GTK_BOX(column), devices_create(model));
    gtk_box_append(GTK_BOX(column), tones);
    gtk_box_append(GTK_BOX(column), heads);
    gtk_box_append(GTK_BOX(column), tracking_create(model));
    gtk_box_append(GTK_BOX(column), form_rest(&form, SCOPE_SCENE, is_not_room_setting));
    return page;
}
