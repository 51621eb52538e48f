/* The first run: whether these are headphones, which model they are, and a demonstration. Each step
 * can be skipped. */
#include "parts.h"
#include "power.h"
#include "test_sound.h"

#define SEEN_FILE "guide-seen"

enum step { STEP_KIND, STEP_MODEL, STEP_LISTEN, STEPS };

struct guide {
    Model *model;
    enum step step;
    GtkWidget *box, *content, *count, *next;
    GtkWidget *text, *yes, *no; /* of the first step */
    bool has_headphones;        /* by the user's answer, which the outputs may not show yet */
};

static GtkWidget *asking; /* the first step, while it shows */

static void show_step(struct guide *guide, enum step step);

bool guide_is_asking(void)
{
    return asking && gtk_widget_get_root(asking);
}

/* Whoever has set anything up knows their way, and finds the guide in the menu. */
bool guide_is_due(Model *model)
{
    const struct remote *remote = model_remote(model);
    char seen[PATH_MAX], enabled[PATH_MAX];
    return remote->hosts.count == 0 && !remote->rules.stamps[RULES_CONFIG] &&
           !remote->rules.stamps[RULES_REMEMBERED] &&
           user_path(FOLDER_STATE, SEEN_FILE, seen, NULL) == 0 && !file_stamp(seen) &&
           user_path(FOLDER_STATE, "enabled.conf", enabled, NULL) == 0 && !file_stamp(enabled);
}

static void note_seen(void)
{
    char path[PATH_MAX];
    if (user_path(FOLDER_STATE, SEEN_FILE, path, NULL) == 0)
        file_store(path, "", 0, NULL);
}

static const struct shown_device *output_of(const struct guide *guide)
{
    return picture_device_in_use(model_picture(guide->model));
}

static bool is_kind(const struct shown_device *device, int kind)
{
    return device && device->kind == kind;
}

static void on_next(struct guide *guide)
{
    if (guide->step + 1 < STEPS) {
        show_step(guide, guide->step + 1);
        return;
    }
    remote_compare(model_remote(guide->model), false);
    sheet_close(guide->box);
}

static void on_yes(struct guide *guide)
{
    if (output_of(guide) && !is_kind(output_of(guide), DEVICE_HEADPHONES))
        power_set_kind(guide->model, output_of(guide), true);
    if (!power_of(guide->model)->enabled)
        power_switch(guide->model, true);
    guide->has_headphones = true;
    show_step(guide, STEP_MODEL);
}

static void on_no(struct guide *guide)
{
    if (output_of(guide))
        power_set_kind(guide->model, output_of(guide), false);
}

/* The answer is about the output that is named, so it waits until the outputs are known. */
static void refresh_question(void *context)
{
    const struct guide *guide = context;
    const struct power *power = power_of(guide->model);
    const struct shown_device *device = output_of(guide);
    const bool is_speakers = is_kind(device, DEVICE_SPEAKERS);
    g_autofree char *text =
        !device ? g_strdup(_("Otolith makes sound for headphones alone."))
        : is_speakers
            ? g_strdup_printf(_("Your sound goes to \u201c%s\u201d, which counts as loudspeakers. "
                                "Otolith leaves those alone. Connect your headphones, or choose "
                                "their output above."),
                              device->title)
            : g_strdup_printf(_("Your sound goes to \u201c%s\u201d. Otolith turns itself on for "
                                "headphones, and leaves loudspeakers alone."),
                              device->title);
    show_text(guide->text, text);
    gtk_widget_set_sensitive(guide->yes, power->known && (device || !power->has_pipewire));
    set_style(guide->yes, "suggested-action", !is_speakers);
    gtk_widget_set_visible(guide->no, device && !is_speakers);
}

static GtkWidget *make_page(const char *title, const char *text, GtkWidget **column)
{
    GtkWidget *page = page_create(18, column), *heading = paragraph("title-2", 0.5f),
              *body = paragraph("", 0.5f);
    show_text(heading, title);
    show_text(body, text);
    gtk_box_append(GTK_BOX(*column), heading);
    gtk_box_append(GTK_BOX(*column), body);
    return page;
}

static GtkWidget *make_question(struct guide *guide)
{
    GtkWidget *column, *page = make_page(_("Are you listening on headphones?"), "", &column);
    guide->text = gtk_widget_get_last_child(column);
    guide->yes = pill_button(_("Yes, Headphones"), true, G_CALLBACK(on_yes), guide);
    guide->no = pill_button(_("No, Loudspeakers"), false, G_CALLBACK(on_no), guide);
    gtk_widget_set_valign(column, GTK_ALIGN_CENTER);
    gtk_box_prepend(GTK_BOX(column),
                    g_object_new(GTK_TYPE_IMAGE, "icon-name", APP_ID, "pixel-size", 96,
                                 "accessible-role", GTK_ACCESSIBLE_ROLE_PRESENTATION, NULL));
    gtk_box_append(GTK_BOX(column), guide->yes);
    gtk_box_append(GTK_BOX(column), guide->no);
    model_listen(guide->model, MODEL_CHANGED, page, refresh_question, guide);
    g_set_weak_pointer(&asking, page);
    return page;
}

static GtkWidget *make_search(struct guide *guide)
{
    const struct shown_device *device = output_of(guide);
    const bool is_speakers = is_kind(device, DEVICE_SPEAKERS) && !guide->has_headphones;
    GtkWidget *column,
        *page =
            make_page(_("Which headphones are they?"),
                      is_speakers ? _("Connect them first. You can find their correction later, "
                                      "on the Headphones page.")
                                  : _("Each model colours the sound in its own way. Choose yours, "
                                      "and Otolith takes that colour out."),
                      &column);
    if (!is_speakers)
        gtk_box_append(GTK_BOX(column),
                       finder_create(guide->model, device ? &device->subject : &the_scene));
    return page;
}

static GtkWidget *make_demonstration(struct guide *guide)
{
    static const char *const options[] = {"--only", "FC,FR,SR,RR,RL,SL,FL,FC,FR,SR,RR,RL,SL,FL,FC",
                                          "--seconds", "0.8", NULL};
    GtkWidget *column,
        *page = make_page(_("Hear the difference"),
                          _("While it plays, press Compare at the top to hear plain headphones."),
                          &column),
        *group = group_create(NULL, NULL);
    group_add(group, test_sound_row_create(guide->model, _("Demonstration"),
                                           _("A sound walks round you"), options));
    gtk_box_insert_child_after(GTK_BOX(column), group, gtk_widget_get_first_child(column));
    return split_create(stage_create(guide->model), page);
}

static void refresh(void *context)
{
    const struct guide *guide = context;
    const bool has_model = guide->step == STEP_MODEL &&
                           settings_file(output_of(guide) ? &output_of(guide)->settings
                                                          : &model_picture(guide->model)->scene,
                                         KEY_HEADPHONES);
    const char *label = guide->step == STEP_LISTEN ? _("Done") : has_model ? _("Next") : _("Skip");
    if (strcmp(gtk_button_get_label(GTK_BUTTON(guide->next)), label) != 0)
        gtk_button_set_label(GTK_BUTTON(guide->next), label);
    set_style(guide->next, "suggested-action", has_model || guide->step == STEP_LISTEN);
}

static void show_step(struct guide *guide, enum step step)
{
    g_autofree char *count = g_strdup_printf(_("Step %d of %d"), (int)step + 1, STEPS);
    GtkWidget *content = step == STEP_KIND    ? make_question(guide)
                         : step == STEP_MODEL ? make_search(guide)
                                              : make_demonstration(guide);
    guide->step = step;
    show_text(guide->count, count);
    adw_bin_set_child(ADW_BIN(guide->content), content);
    model_refresh(guide->model);
}

void guide_open(GtkWidget *from, Model *model)
{
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0), *bar = gtk_action_bar_new();
    struct guide *guide = owned_by(box, sizeof *guide);
    *guide = (struct guide){model,
                            STEP_KIND,
                            box,
                            g_object_new(ADW_TYPE_BIN, "vexpand", TRUE, NULL),
                            line_label("dim-label"),
                            text_button("", G_CALLBACK(on_next), guide)};
    gtk_widget_set_margin_start(guide->count, 6);
    gtk_action_bar_pack_start(GTK_ACTION_BAR(bar), guide->count);
    gtk_action_bar_pack_end(GTK_ACTION_BAR(bar), guide->next);
    gtk_box_append(GTK_BOX(box), guide->content);
    gtk_box_append(GTK_BOX(box), bar);
    g_signal_connect(box, "unrealize", G_CALLBACK(note_seen), NULL);
    model_listen(model, MODEL_CHANGED, box, refresh, guide);
    show_step(guide, STEP_KIND);
    sheet_open(from, _("Set Up Headphones"), box);
}
