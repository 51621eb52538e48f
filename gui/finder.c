/* Finds a correction by the model's name, through `otolith headphones`. Choosing one uses it, so it
 * is heard at once, and its curve appears under it. */
#include "command.h"
#include "condition.h"
#include "parts.h"

#define OPRA_LINK "https://github.com/opra-project/OPRA"

enum { MOST_OF_FIRST = 3, MOST_OF_OTHERS = 1 };

struct finder {
    Model *model;
    struct subject wearer;
    GtkWidget *box, *entry, *note, *banner, *list, *curve;
    cJSON *hits;
    char asked[512];               /* the words of the last search */
    char chosen[1024], used[1024]; /* the ids of the last row pressed, and the last that worked */
    bool busy, has_catalogue;
};

static void search(struct finder *finder);

static void show_hit(const struct finder *finder, int index, const char *title, const cJSON *hit)
{
    const char *details = json_text(hit, "details", ""), *id = json_text(hit, "id", "");
    g_autofree char *by = g_strdup_printf(_("By %s"), json_text(hit, "author", ""));
    g_autofree char *subtitle = g_strconcat(by, details[0] ? ": " : "", details, NULL);
    choice_show(finder->list, index, (struct choice_text){id, title, subtitle},
                strcmp(id, finder->used) == 0);
}

/* More words, such as an author's name, bring a model's other measurements forward. Returns the row
 * that is in use, if it is among them. */
static GtkWidget *show_hits(struct finder *finder)
{
    GtkListBox *list = GTK_LIST_BOX(finder->list);
    g_autofree char *last = NULL;
    const cJSON *hit;
    int models = 0, own = 0, count = 0;
    if (finder->curve)
        gtk_list_box_remove(list, g_steal_pointer(&finder->curve));
    cJSON_ArrayForEach (hit, finder->hits) {
        char *title =
            g_strjoin(" ", json_text(hit, "vendor", ""), json_text(hit, "product", ""), NULL);
        own = g_strcmp0(title, last) == 0 ? own + 1 : 0;
        models += own == 0;
        if (own < (models == 1 ? MOST_OF_FIRST : MOST_OF_OTHERS))
            show_hit(finder, count++, title, hit);
        g_free(last);
        last = title;
    }
    choices_end(finder->list, count);
    gtk_widget_set_visible(finder->list, count > 0);
    GtkWidget *used = choice_find(finder->list, 0, finder->used);
    if (used)
        gtk_list_box_insert(list, finder->curve = curve_row_create(finder->model, &finder->wearer),
                            gtk_list_box_row_get_index(GTK_LIST_BOX_ROW(used)) + 1);
    return used;
}

static void take_hits(struct finder *finder, const cJSON *hits)
{
    finder->hits = json_kept_by(finder->box, hits);
    show_hits(finder);
}

static void on_used(void *context, struct outcome outcome)
{
    struct finder *finder = context;
    gtk_widget_set_sensitive(finder->list, TRUE);
    model_say(finder->model, outcome.failure);
    if (outcome.failure)
        return;
    g_strlcpy(finder->used, finder->chosen, sizeof finder->used);
    GtkWidget *row = show_hits(finder);
    if (row)
        gtk_widget_grab_focus(row);
}

static bool is_in_use(const struct finder *finder)
{
    const struct shown_device *device =
        picture_device(model_picture(finder->model), &finder->wearer);
    return device && device->in_use;
}

/* For the sink's own output the command is left to choose, since it then refuses during a call. */
static void on_activated(struct finder *finder, GtkWidget *row)
{
    const bool names = finder->wearer.kind == SUBJECT_DEVICE &&
                       !(model_picture(finder->model)->sink && is_in_use(finder));
    g_strlcpy(finder->chosen, choice_id(row), sizeof finder->chosen);
    gtk_widget_set_sensitive(finder->list, FALSE);
    command_run(
        WORDS("headphones", "use", choice_id(row), names ? "--device" : NULL, finder->wearer.id),
        finder->box, on_used, finder);
}

static const char *typed(const struct finder *finder)
{
    const char *text = gtk_editable_get_text(GTK_EDITABLE(finder->entry));
    return text + strspn(text, " -"); /* A hyphen would start an option. */
}

static void note(const struct finder *finder, const char *text)
{
    show_text(finder->note, text);
    gtk_widget_set_visible(finder->note, text[0] != '\0');
}

static void on_found(void *context, struct outcome outcome)
{
    struct finder *finder = context;
    const bool is_offline = strcmp(json_text(outcome.json, "cause", ""), "download") == 0;
    const bool suggests = !finder->asked[0];
    finder->busy = false;
    finder->has_catalogue |= !outcome.failure;
    if (!is_offline && strncmp(typed(finder), finder->asked, sizeof finder->asked - 1) != 0) {
        search(finder);
        return;
    }
    take_hits(finder, cJSON_GetObjectItemCaseSensitive(outcome.json, "corrections"));
    const bool has_any = cJSON_GetArraySize(finder->hits) > 0;
    g_autofree char *failure = outcome.failure ? plain_message(outcome.failure) : NULL;
    if (is_offline)
        banner_show(finder->banner, _("The catalogue cannot be reached"),
                    _("It is downloaded once. Check your connection to the internet."));
    else if (failure && (!suggests || json_text(outcome.json, "cause", NULL)))
        banner_show(finder->banner, _("The catalogue cannot be used"), failure);
    note(finder, failure || suggests != has_any ? ""
                 : suggests ? _("Going by the output\u2019s name, it may be one of these:")
                            : _("Nothing in the catalogue has that name. Otolith works without a "
                                "correction too."));
}

/* With no words, the command goes by the name of the output in use. */
static void search(struct finder *finder)
{
    if (finder->busy)
        return;
    g_strlcpy(finder->asked, typed(finder), sizeof finder->asked);
    banner_show(finder->banner, NULL, NULL);
    if (!finder->asked[0] && !is_in_use(finder)) {
        take_hits(finder, NULL);
        note(finder, "");
        return;
    }
    finder->busy = true;
    if (!finder->has_catalogue)
        note(finder, _("Opening the catalogue\u2026 The first time, that downloads about 12 MB."));
    command_run(WORDS("headphones", "search", "--json", finder->asked[0] ? finder->asked : NULL),
                finder->box, on_found, finder);
}

static GtkWidget *make_credit(void)
{
    GtkWidget *credit = paragraph("caption", 0);
    g_autofree char *text = g_markup_escape_text(
        _("The corrections come from %s, an open catalogue of headphones that its community keeps, "
          "under the licence CC BY-SA 4.0."),
        -1);
    g_autofree char *markup = fill_in(text, "<a href=\"" OPRA_LINK "\">OPRA</a>");
    gtk_label_set_markup(GTK_LABEL(credit), markup);
    return credit;
}

GtkWidget *finder_create(Model *model, const struct subject *wearer)
{
    GtkWidget *box = gtk_box_new(GTK_ORIENTATION_VERTICAL, 12), *buttons;
    struct finder *finder = owned_by(box, sizeof *finder);
    *finder = (struct finder){model,
                              *wearer,
                              box,
                              g_object_new(GTK_TYPE_SEARCH_ENTRY, "placeholder-text",
                                           _("Their name, such as HD 650"), NULL),
                              paragraph("", 0),
                              styled(banner_create(&buttons), "fault card"),
                              choice_list(G_CALLBACK(on_activated), finder)};
    gtk_widget_set_visible(finder->list, FALSE);
    gtk_box_append(GTK_BOX(buttons), text_button(_("Try Again"), G_CALLBACK(search), finder));
    GtkWidget *const parts[] = {named(finder->entry, _("Name of your headphones")), make_credit(),
                                finder->note, finder->banner, styled(finder->list, "boxed-list")};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        gtk_box_append(GTK_BOX(box), parts[i]);
    g_signal_connect_swapped(finder->entry, "search-changed", G_CALLBACK(search), finder);
    g_signal_connect(finder->entry, "map", G_CALLBACK(gtk_widget_grab_focus), NULL);
    search(finder);
    return box;
}
