/* An app's channels and place, in the user's language. */
#include "app_icon.h"
#include "widgets.h"

static void append_channels(GString *text, const struct layout *layout)
{
    static const char *const few[] = {N_("not playing"), N_("mono"), N_("stereo")};
    unsigned low = 0, high = 0;
    for (unsigned c = 0; c < layout->count; c++) {
        low += layout_speaker(layout, c).is_lfe;
        high += layout_speaker(layout, c).elevation_rad > 0;
    }
    if (layout->count <= 2)
        g_string_append(text, _(few[layout->count]));
    else
        g_string_append_printf(text, "%u.%u", layout->count - low - high, low);
    if (layout->count > 2 && high > 0)
        g_string_append_printf(text, ".%u", high);
}

char *describe_direction(double azimuth_deg)
{
    const double turn_deg = fabs(rint(azimuth_deg));
    if (turn_deg == 0 || turn_deg == 180)
        return g_strdup(turn_deg == 0 ? _("in front") : _("behind"));
    return g_strdup_printf(azimuth_deg > 0 ? _("%.0f\u00b0 left") : _("%.0f\u00b0 right"),
                           turn_deg);
}

char *describe_height(double elevation_deg)
{
    return g_strdup_printf(elevation_deg > 0 ? _("%.0f\u00b0 up") : _("%.0f\u00b0 down"),
                           fabs(elevation_deg));
}

char *describe_app(const struct shown_app *app)
{
    const otolith_settings *settings = &app->settings;
    const double height_deg = rint(settings_number(settings, KEY_ELEVATION));
    const char *instead = settings_on(settings, KEY_MUTE)     ? _("muted")
                          : settings_on(settings, KEY_BYPASS) ? _("bypass")
                          : app->is_rendered                  ? _("binaural already")
                          : settings_file(settings, KEY_PATH) ? _("on a path")
                                                              : NULL;
    g_autofree char *direction = settings_on(settings, KEY_ORBIT)
                                     ? g_strdup(_("orbiting"))
                                     : describe_direction(settings_number(settings, KEY_AZIMUTH));
    g_autofree char *height = describe_height(height_deg);
    GString *text = g_string_new(NULL);
    append_channels(text, &app->layout);
    g_string_append_printf(text, ", %s", instead ? instead : direction);
    if (!instead && height_deg != 0)
        g_string_append_printf(text, ", %s", height);
    if (!instead)
        g_string_append_printf(text, ", %g m",
                               rint(settings_number(settings, KEY_DISTANCE) * 10) / 10);
    return g_string_free(text, FALSE);
}
