/* The page for the room: the presets, a recorded room, and level and length. */
#include "parts.h"
#include "rows.h"

struct choice {
    Model *model;
    const char *word; /* NULL for a file */
    GtkWidget *row, *radio;
};

static const struct feature sliders[] = {
    {KEY_ROOM_LEVEL, N_("Level"), N_("Against the direct sound"), -36, 6},
    {KEY_ROOM_TIME, N_("Length"), N_("How long it rings"), 0.1, 10},
    {0},
};

static const char *const descriptions[][2] = {
    {"off", N_("Dry, and closest to your head")},
    {"studio", N_("A small, quiet room that suits everything")},
    {"living", N_("A living room, for films and music")},
    {"hall", N_("A concert hall")},
    {"cathedral", N_("A vast stone room")},
};

bool is_room_setting(enum key key)
{
    return g_str_has_prefix(setting_table[key].name, "room");
}

static void on_toggled(struct choice *choice)
{
    if (!gtk_check_button_get_active(GTK_CHECK_BUTTON(choice->radio)) ||
        model_is_refreshing(choice->model))
        return;
    if (choice->word) {
        model_set_text(choice->model, &the_scene, KEY_ROOM, choice->word);
    } else {
        model_refresh(choice->model); /* The room is what it was, until a file has been chosen. */
        ask_for_file(choice->row, choice->model, &the_scene, KEY_ROOM);
    }
}

static void on_open(struct choice *choice)
{
    ask_for_file(choice->row, choice->model, &the_scene, KEY_ROOM);
}

static void refresh(void *context)
{
    const struct choice *choice = context;
    const otolith_settings *scene = &model_picture(choice->model)->scene;
    const char *room = settings_text(scene, KEY_ROOM), *file = settings_file(scene, KEY_ROOM);
    if (choice->word ? strcmp(choice->word, room) == 0 : file != NULL)
        gtk_check_button_set_active(GTK_CHECK_BUTTON(choice->radio), TRUE);
    if (!choice->word)
        row_set_subtitle(choice->row, file ? basename(file) : _("From an impulse response"));
}

static struct choice *add_choice(GtkWidget *group, const struct choice *first, const char *title)
{
    GtkWidget *row = action_row(title, NULL);
    struct choice *choice = owned_by(row, sizeof *choice);
    *choice = (struct choice){first->model, .row = row};
    choice->radio = g_object_new(GTK_TYPE_CHECK_BUTTON, "group", first->radio, "accessible-role",
                                 GTK_ACCESSIBLE_ROLE_RADIO, "valign", GTK_ALIGN_CENTER, NULL);
    /* GTK's Tab gives up on a list whose first radio is not the chosen one, so the row takes it. */
    gtk_widget_set_focusable(choice->radio, FALSE);
    gtk_widget_set_can_focus(choice->radio, FALSE);
    gtk_widget_set_focusable(row, TRUE);
    adw_action_row_add_prefix(ADW_ACTION_ROW(row), choice->radio);
    adw_action_row_set_activatable_widget(ADW_ACTION_ROW(row), choice->radio);
    g_signal_connect_swapped(choice->radio, "toggled", G_CALLBACK(on_toggled), choice);
    group_add(group, row);
    return choice;
}

static void describe_preset(const struct choice *choice)
{
    otolith_settings preset = {0};
    settings_put_text(&preset, KEY_ROOM, choice->word);
    settings_resolve(&preset, false);
    g_autofree char *seconds = g_strdup_printf("%g s", settings_number(&preset, KEY_ROOM_TIME));
    if (strcmp(choice->word, "off") != 0)
        row_add(choice->row, styled(gtk_label_new(seconds), "dim-label numeric"));
    for (size_t i = 0; i < COUNT_OF(descriptions); i++)
        if (strcmp(descriptions[i][0], choice->word) == 0)
            row_set_subtitle(choice->row, _(descriptions[i][1]));
}

GtkWidget *room_page_create(Model *model)
{
    struct form form = {model, &the_scene};
    GtkWidget *column,
        *page = page_create(24, &column), *amounts = group_create(NULL, NULL),
        *rooms = group_create(_("Room"), _("Its echoes take the sound out of your head."));
    struct choice *choice = &(struct choice){model};
    for (const char *const *word = setting_table[KEY_ROOM].words; *word; word++) {
        g_autofree char *title = as_title(*word);
        choice = add_choice(rooms, choice, title);
        choice->word = *word;
        describe_preset(choice);
        model_listen(model, MODEL_CHANGED, choice->row, refresh, choice);
    }
    choice = add_choice(rooms, choice, _("Recorded"));
    row_add(choice->row, icon_button("document-open-symbolic", _("Choose a recorded room"),
                                     G_CALLBACK(on_open), choice));
    form_fill(&form, amounts, sliders);
    model_listen(model, MODEL_CHANGED, choice->row, refresh, choice);
    form.shown[KEY_ROOM] = true;
    gtk_box_append(GTK_BOX(column), rooms);
    gtk_box_append(GTK_BOX(column), amounts);
    gtk_box_append(GTK_BOX(column), form_rest(&form, SCOPE_SCENE, is_room_setting));
    return page;
}
