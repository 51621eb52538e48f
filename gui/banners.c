/* The banners: one for the condition that Otolith is in, and one for a refusal. */
#include "condition.h"
#include "parts.h"

struct banners;

struct choice {
    struct banners *banners;
    GtkWidget *button;
    enum remedy remedy;
};

struct banners {
    Model *model;
    GtkWidget *condition, *refusal;
    struct choice choices[2];
};

static void on_message(void *context)
{
    const struct banners *banners = context;
    bool only_warning;
    const char *message = model_message(banners->model, &only_warning),
               *title =
                   only_warning ? _("The file is in use, with a warning") : _("That did not work");
    g_autofree char *plain = message ? plain_message(message) : NULL;
    set_style(banners->refusal, "refusal", !only_warning);
    banner_show(banners->refusal, message ? title : NULL, plain);
}

static void on_dismissed(struct banners *banners)
{
    model_say(banners->model, NULL);
}

static void on_chosen(struct choice *choice)
{
    struct condition condition;
    condition_find(choice->banners->model, &condition);
    remedy_apply(choice->banners->model, choice->button, choice->remedy, condition.subject);
}

static void refresh(void *context)
{
    struct banners *banners = context;
    struct condition condition;
    condition_find(banners->model, &condition);
    for (size_t i = 0; i < COUNT_OF(banners->choices); i++) {
        struct choice *choice = &banners->choices[i];
        if (condition.remedies[i] && condition.remedies[i] != choice->remedy)
            gtk_button_set_label(GTK_BUTTON(choice->button), remedy_label(condition.remedies[i]));
        choice->remedy = condition.remedies[i];
        gtk_widget_set_visible(choice->button, choice->remedy != REMEDY_NONE);
    }
    const bool shows = condition.title[0] && (condition.is_fault || !guide_is_asking());
    set_style(banners->condition, "fault", condition.is_fault);
    banner_show(banners->condition, shows ? condition.title : NULL, condition.detail);
}

GtkWidget *banners_create(Model *model)
{
    GtkWidget *both = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0), *remedies, *dismissal;
    struct banners *banners = owned_by(both, sizeof *banners);
    *banners = (struct banners){model, banner_create(&remedies), banner_create(&dismissal)};
    for (size_t i = 0; i < COUNT_OF(banners->choices); i++) {
        struct choice *choice = &banners->choices[i];
        *choice = (struct choice){banners, text_button("", G_CALLBACK(on_chosen), choice)};
        gtk_box_append(GTK_BOX(remedies), choice->button);
    }
    styled(banners->choices[0].button, "suggested-action");
    gtk_box_append(GTK_BOX(dismissal),
                   text_button(_("Dismiss"), G_CALLBACK(on_dismissed), banners));
    gtk_box_append(GTK_BOX(both), banners->condition);
    gtk_box_append(GTK_BOX(both), styled(banners->refusal, "fault"));
    model_listen(model, MODEL_CHANGED, both, refresh, banners);
    model_listen(model, MODEL_MESSAGE, both, on_message, banners);
    on_message(banners);
    return both;
}
