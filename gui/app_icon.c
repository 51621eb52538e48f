#include "app_icon.h"

#include "text/unicode.h"
#include "widgets.h"

/* White letters can be read on each, and each shows on both themes. style.css has them too. */
static const char *const colours[] = {"#3584e4", "#d95700", "#219a5f", "#a347ba",
                                      "#d6336c", "#14919b", "#a87b05", "#6c63d9"};

struct app_icon {
    GtkWidget *image, *initial;
    struct subject subject;
    int size;
};

/* A name's colour comes from its hash, so that it tends to be the same each day, but moves on
 * while another colour is used less. */
static unsigned colour_index(const char *name)
{
    static GHashTable *given;
    static unsigned uses[COUNT_OF(colours)];
    g_autofree char *key = g_utf8_casefold(name, -1);
    if (!given)
        given = g_hash_table_new(g_str_hash, g_str_equal);
    const unsigned *use = g_hash_table_lookup(given, key);
    if (use)
        return (unsigned)(use - uses);
    const unsigned first = g_str_hash(key) % COUNT_OF(colours);
    unsigned best = first;
    for (unsigned i = 1; i < COUNT_OF(colours); i++)
        if (uses[(first + i) % COUNT_OF(colours)] < uses[best])
            best = (first + i) % COUNT_OF(colours);
    uses[best]++;
    g_hash_table_insert(given, g_steal_pointer(&key), &uses[best]);
    return best;
}

GdkRGBA app_colour(const struct shown_app *app)
{
    GdkRGBA colour;
    gdk_rgba_parse(&colour, colours[colour_index(app->subject.pattern)]);
    return colour;
}

static const GList *menu_entries(void)
{
    static GList *entries;
    static bool read;
    if (!read)
        entries = g_app_info_get_all();
    read = true;
    return entries;
}

static bool has_id(GAppInfo *entry, const char *id)
{
    const char *file = g_app_info_get_id(entry);
    return file && g_ascii_strncasecmp(file, id, strlen(id)) == 0 &&
           strcmp(file + strlen(id), ".desktop") == 0;
}

static bool app_is_test(const struct shown_app *app)
{
    return strcmp(app->who.name, TEST_APP_NAME) == 0;
}

const char *app_playing(const struct shown_app *app)
{
    return app_is_test(app) ? "" : app->title[0] == '/' ? basename(app->title) : app->title;
}

/* A Flatpak that is silent has only the id that it is remembered under, as its name. */
const char *app_title(const struct shown_app *app)
{
    if (app_is_test(app))
        return _("Test sound");
    const char *id = app->who.id[0] ? app->who.id : app->who.name;
    for (const GList *entry = menu_entries(); entry && strchr(id, '.'); entry = entry->next)
        if (has_id(entry->data, id))
            return g_app_info_get_name(entry->data);
    return app->who.name;
}

static bool is_entry_of(GAppInfo *entry, const struct app *who)
{
    const char *program = g_app_info_get_executable(entry);
    if (who->id[0])
        return has_id(entry, who->id);
    return has_id(entry, who->name) || same_name(g_app_info_get_name(entry), who->name) ||
           (program && who->binary[0] && strcmp(basename(program), who->binary) == 0);
}

/* An app's entry in the menu knows best, since many apps report the icon of their toolkit. */
static GIcon *find_icon(const struct shown_app *app)
{
    for (const GList *entry = menu_entries(); entry; entry = entry->next)
        if (g_app_info_get_icon(entry->data) && is_entry_of(entry->data, &app->who))
            return g_object_ref(g_app_info_get_icon(entry->data));

    GtkIconTheme *theme = gtk_icon_theme_get_for_display(gdk_display_get_default());
    g_autofree char *lower = g_ascii_strdown(app->who.name, -1);
    const char *const names[] = {app->who.id, app->icon, app->who.binary, lower};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (names[i][0] && gtk_icon_theme_has_icon(theme, names[i]))
            return g_themed_icon_new(names[i]);
    return NULL;
}

/* The first letters of two words, or the first two of a single word. */
static void show_initials(GtkWidget *label, const char *name)
{
    g_autofree char *valid = g_utf8_make_valid(name, -1);
    gunichar letters[2] = {'?', 0};
    unsigned words = 0;
    bool in_word = false;
    for (const char *at = valid; *at && words < 2; at = g_utf8_next_char(at)) {
        const gunichar letter = g_utf8_get_char(at);
        if (g_unichar_isalnum(letter) && !in_word)
            letters[words++] = g_unichar_toupper(letter);
        else if (g_unichar_isalnum(letter) && !letters[1] && !g_unichar_iswide(letter))
            letters[1] = g_unichar_tolower(letter);
        in_word = g_unichar_isalnum(letter);
    }
    g_autofree char *text =
        g_ucs4_to_utf8(letters, g_unichar_iswide(letters[0]) ? 1 : 2, NULL, NULL, NULL);
    show_text(label, text);
}

GtkWidget *app_icon_create(void)
{
    GtkWidget *disc =
        g_object_new(GTK_TYPE_BOX, "homogeneous", TRUE, "halign", GTK_ALIGN_CENTER, "valign",
                     GTK_ALIGN_CENTER, "accessible-role", GTK_ACCESSIBLE_ROLE_PRESENTATION, NULL);
    struct app_icon *icon = owned_by(disc, sizeof *icon);
    gtk_box_append(GTK_BOX(disc), icon->image = gtk_image_new());
    gtk_box_append(GTK_BOX(disc), icon->initial = gtk_label_new(NULL));
    g_object_set_data(G_OBJECT(disc), "icon", icon);
    return disc;
}

void app_icon_show(GtkWidget *disc, const struct shown_app *app, int size)
{
    struct app_icon *icon = g_object_get_data(G_OBJECT(disc), "icon");
    if (icon->size == size && subject_equal(&icon->subject, &app->subject))
        return;
    icon->size = size;
    icon->subject = app->subject;

    g_autoptr(GIcon) found = find_icon(app);
    g_autofree char *colour = g_strdup_printf("colour%u", colour_index(app->subject.pattern));
    gtk_widget_set_css_classes(disc, (const char *[]){"disc", found ? "pictured" : colour,
                                                      size < 36 ? "small" : NULL, NULL});
    gtk_widget_set_size_request(disc, size, size);
    gtk_widget_set_visible(icon->image, found != NULL);
    gtk_widget_set_visible(icon->initial, found == NULL);
    gtk_image_set_from_gicon(GTK_IMAGE(icon->image), found);
    gtk_image_set_pixel_size(GTK_IMAGE(icon->image), size * 3 / 4);
    show_initials(icon->initial, app_title(app));
}
