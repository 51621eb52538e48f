/* Fitting by ear: it plays two sizes in each round, and asks which sounds right. Nothing is changed
 * until the user keeps the result. */
#include "client/fitting.h"
#include "command.h"
#include "parts.h"
#include "test_sound.h"

struct fit;

struct offer {
    struct fit *fit;
    int index;
    GtkWidget *row;
};

struct fit {
    Model *model;
    GtkWidget *page, *title, *text, *progress, *start, *offers_box, *keep;
    struct offer offers[2];
    struct fitting fitting;
    struct test_sound sound;
    bool has_more; /* the second offer follows the first by itself */
};

static const struct {
    const char *speakers, *title, *text;
} tasks[FITTING_SIZES] = {
    {"FL,FR", N_("Which is as wide as it should be?"),
     N_("Each sound comes from the left and then the right. Both should be 30\u00b0 from straight "
        "ahead, which is three fists at arm\u2019s length.")},
    {"FC,FC", N_("Which is level with your eyes?"),
     N_("The sound should be straight ahead, and neither above nor below you.")},
};

static void mark_playing(const struct fit *fit, int index)
{
    for (int i = 0; i < 2; i++) {
        set_style(fit->offers[i].row, "playing", i == index);
        row_set_subtitle(fit->offers[i].row, i == index ? _("Playing") : "");
    }
}

static void play(struct fit *fit, int index, bool has_more)
{
    const enum fitting_size subject = fitting_subject(&fit->fitting);
    char sizes[FITTING_SIZES][64], number[NUMBER_SIZE];
    for (enum fitting_size size = 0; size < FITTING_SIZES; size++) {
        const double value =
            size == subject ? fit->fitting.offers[index] : fitting_result(&fit->fitting, size);
        format_text(sizes[size], sizeof sizes[size], "%s=%s",
                    setting_table[fitting_keys[size]].name,
                    number_format(rint(1e4 * value) / 1e4, number));
    }
    fit->has_more = has_more;
    test_sound_play(&fit->sound, WORDS("--only", tasks[subject].speakers, "--seconds", "0.7",
                                       sizes[FITTING_HEAD], sizes[FITTING_EARS]));
    mark_playing(fit, index);
}

static void on_sound(void *context, const char *where)
{
    struct fit *fit = context;
    if (!where && fit->has_more)
        play(fit, 1, false);
    else if (!where)
        mark_playing(fit, -1);
}

static void show_round(struct fit *fit)
{
    const struct fitting *fitting = &fit->fitting;
    const bool is_over = fitting->round == FITTING_ROUNDS;
    g_autofree char *count =
        g_strdup_printf(_("%u of %d"), fitting->round + !is_over, FITTING_ROUNDS);
    g_autofree char *result = g_strdup_printf(
        _("Your head size is about %.1f cm, and your ear size about %.0f%%."),
        100 * fitting_result(fitting, FITTING_HEAD), 100 * fitting_result(fitting, FITTING_EARS));
    show_text(fit->title, is_over ? _("That is all") : _(tasks[fitting_subject(fitting)].title));
    show_text(fit->text, is_over ? result : _(tasks[fitting_subject(fitting)].text));
    show_text(fit->progress, count);
    gtk_widget_set_visible(fit->progress, !is_over);
    gtk_widget_set_visible(fit->start, FALSE);
    gtk_widget_set_visible(fit->offers_box, !is_over);
    gtk_widget_set_visible(fit->keep, is_over);
    if (is_over)
        test_sound_stop(&fit->sound);
    else
        play(fit, 0, true);
}

/* Plain sound would make the two the same. */
static void on_start(struct fit *fit)
{
    remote_compare(model_remote(fit->model), false);
    model_refresh(fit->model);
    show_round(fit);
}

static void answer(struct fit *fit, enum fitting_answer given)
{
    if (fit->fitting.round < FITTING_ROUNDS)
        fitting_answer(&fit->fitting, given);
    show_round(fit);
}

static void on_chosen(struct offer *offer)
{
    answer(offer->fit, offer->index ? FITTING_SECOND : FITTING_FIRST);
}

static void on_alike(struct fit *fit)
{
    answer(fit, FITTING_ALIKE);
}

static void on_replay(struct offer *offer)
{
    play(offer->fit, offer->index, false);
}

/* One at a time, since the output in use may have its own value for just one. */
static void on_keep(struct fit *fit)
{
    for (enum fitting_size size = 0; size < FITTING_SIZES; size++)
        model_set_number(fit->model, &the_scene, fitting_keys[size],
                         fitting_result(&fit->fitting, size));
    sheet_close(fit->page);
}

static GtkWidget *make_offers(struct fit *fit)
{
    static const char *const words[2][3] = {{N_("Sound A"), N_("Play A again"), N_("Choose A")},
                                            {N_("Sound B"), N_("Play B again"), N_("Choose B")}};
    GtkWidget *box = g_object_new(GTK_TYPE_BOX, "orientation", GTK_ORIENTATION_VERTICAL, "spacing",
                                  18, "visible", FALSE, NULL),
              *group = group_create(NULL, NULL);
    for (int i = 0; i < 2; i++) {
        struct offer *offer = &fit->offers[i];
        *offer = (struct offer){fit, i, action_row(_(words[i][0]), NULL)};
        gtk_widget_set_size_request(offer->row, -1, 60); /* with or without its subtitle */
        row_add(offer->row, icon_button("media-playback-start-symbolic", _(words[i][1]),
                                        G_CALLBACK(on_replay), offer));
        row_add(offer->row, text_button(_(words[i][2]), G_CALLBACK(on_chosen), offer));
        group_add(group, offer->row);
    }
    gtk_box_append(GTK_BOX(box), group);
    gtk_box_append(GTK_BOX(box), pill_button(_("I Cannot Tell"), false, G_CALLBACK(on_alike), fit));
    return box;
}

GtkWidget *fit_by_ear_create(Model *model)
{
    GtkWidget *column, *page = page_create(18, &column);
    struct fit *fit = owned_by(page, sizeof *fit);
    *fit = (struct fit){model,
                        page,
                        paragraph("title-2", 0.5f),
                        paragraph("", 0.5f),
                        paragraph("dim-label numeric", 0.5f),
                        pill_button(_("Start"), true, G_CALLBACK(on_start), fit),
                        .keep = pill_button(_("Use These Sizes"), true, G_CALLBACK(on_keep), fit)};
    fit->offers_box = make_offers(fit);
    fitting_start(&fit->fitting);
    test_sound_init(&fit->sound, page, model, on_sound, fit);
    show_text(fit->title, _("Fit the sound to your head"));
    show_text(fit->text,
              _("Put on your headphones, and face straight ahead. You will hear ten pairs "
                "of sounds, and choose one of each. It takes about a minute."));
    gtk_widget_set_visible(fit->progress, FALSE);
    gtk_widget_set_visible(fit->keep, FALSE);
    GtkWidget *caveat = paragraph("dim-label caption", 0.5f);
    show_text(caveat,
              _("This method follows from acoustics, and has not been tried on listeners."));
    GtkWidget *const parts[] = {fit->progress,   fit->title, fit->text, fit->start,
                                fit->offers_box, fit->keep,  caveat};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        gtk_box_append(GTK_BOX(column), parts[i]);
    return page;
}
