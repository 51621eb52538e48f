#include "condition.h"

#include "command.h"
#include "power.h"
#include "widgets.h"

#define WAITING N_("Waiting for headphones")
#define SHARED N_("All apps share one place")
#define PAST N_("Sound is going past Otolith")
#define STUCK N_("Otolith does not answer")
#define STOPPED N_("Spatial sound has stopped")
#define EASY_EFFECTS_CURE                                                                          \
    N_("In Easy Effects, turn off \u201cProcess all output streams\u201d and \u201cUse default "   \
       "output\u201d, and pick your headphones. Then choose Easy Effects Sink as the output "      \
       "here.")
#define CHAIN_CURE                                                                                 \
    N_("In its own settings, give it your headphones as its output. Then choose it as the output " \
       "here.")

enum { WHILE_ON = 1, WITH_ALSA = 2, OF_SINK = 4, MILD = 8 };

/* The doctor's causes, the gravest first. %s is the finding's subject. Without a detail, the
 * finding's own message is shown. */
static const struct cause {
    const char *name, *state, *title, *detail;
    enum remedy remedy;
    unsigned flags;
} causes[] = {
    {"no-pipewire", N_("PipeWire is not running"), N_("The sound system has stopped"),
     N_("PipeWire carries all of your sound, and Otolith returns when it does. If it stays away, "
        "log out and in again.")},
    {"no-session-manager", N_("WirePlumber is not running"), N_("The sound system is incomplete"),
     N_("WirePlumber connects apps to outputs, and it is not running. Log out and in again.")},
    {"stuck", STUCK, N_("Otolith has frozen"),
     N_("If the sound does not return in a moment, log out and in again."), .flags = OF_SINK},
    {"no-sink", STOPPED, N_("Otolith has stopped"),
     N_("Your apps now play without spatial sound, and without the levels that you set here."),
     REMEDY_RESTART, WHILE_ON},
    {"no-output", WAITING, N_("There is no output to play to"), N_("Connect your headphones."),
     .flags = WHILE_ON | MILD},
    {"alsa-plugin", N_("Spatial sound cannot start"), N_("A part of Otolith is missing"),
     N_("Programs cannot load its plugin for ALSA. Install Otolith again."),
     .flags = WHILE_ON | WITH_ALSA},
    {"no-card", N_("There is no sound"), N_("The sound card cannot be opened"),
     N_("Check that it is connected, and that no other program has it to itself."),
     .flags = WHILE_ON},
    {"not-default", PAST, N_("Another output has been chosen"),
     N_("Your apps play straight to it, with no spatial sound."), REMEDY_TAKE_OVER, WHILE_ON},
    {"easyeffects-past", PAST, N_("Easy Effects takes the apps past Otolith"), EASY_EFFECTS_CURE,
     .flags = WHILE_ON},
    {"easyeffects-before", SHARED, N_("Easy Effects takes the apps before Otolith"),
     EASY_EFFECTS_CURE, .flags = WHILE_ON},
    {"chain-before", SHARED, N_("\u201c%s\u201d takes the apps before Otolith"), CHAIN_CURE,
     .flags = WHILE_ON},
    {"settings", NULL, N_("Your settings file has a mistake"), NULL, REMEDY_OPEN},
    {"scene-file", NULL, N_("A file that you chose cannot be used"), NULL, REMEDY_RESET},
    {"file", NULL, N_("A file that you chose cannot be used")},
    {"no-sockets", NULL, N_("Apps cannot be moved while they play")},
    {"easyeffects-unheard", NULL, N_("Easy Effects is not heard"), EASY_EFFECTS_CURE,
     .flags = WHILE_ON},
    {"chain-unheard", NULL, N_("\u201c%s\u201d is not heard"), CHAIN_CURE, .flags = WHILE_ON},
    {"pinned", NULL, N_("\u201c%s\u201d is playing past Otolith"),
     N_("It has an output of its own. Give it the default output, in its own settings or in your "
        "desktop\u2019s sound settings."),
     .flags = WHILE_ON | MILD},
};

char *plain_message(const char *message)
{
    g_autoptr(GRegex) folders = g_regex_new("(?<=^|[ '(])/[^:]*/", 0, 0, NULL);
    g_autoptr(GRegex) advice =
        g_regex_new("; [^;]*('(otolith|git) | --[a-z])[^;]*|run 'otolith [^:]*: ", 0, 0, NULL);
    g_autofree char *valid = g_utf8_make_valid(message, -1);
    g_autofree char *bare = g_regex_replace_literal(folders, valid, -1, 0, "", 0, NULL);
    g_autofree char *plain = g_regex_replace_literal(advice, bare, -1, 0, "", 0, NULL);
    return message[0] == '/' ? g_steal_pointer(&plain) : as_sentence(plain);
}

static void announce(struct condition *condition, const char *title, const char *name,
                     const char *detail)
{
    g_autofree char *text = fill_in(title, name);
    format_text(condition->title, sizeof condition->title, "%s", text);
    format_text(condition->detail, sizeof condition->detail, "%s", detail);
}

static bool is_told(const struct cause *cause, const cJSON *finding, const struct power *power)
{
    return strcmp(cause->name, json_text(finding, "cause", "")) == 0 &&
           (!(cause->flags & WHILE_ON) || power->enabled) &&
           (!(cause->flags & WITH_ALSA) || !power->has_pipewire) &&
           (!(cause->flags & OF_SINK) || json_text(finding, "subject", "")[0]);
}

static void tell_of_cause(Model *model, const struct cause *cause, const cJSON *finding,
                          struct condition *condition)
{
    g_autofree char *message = plain_message(json_text(finding, "message", ""));
    condition->state = cause->state ? _(cause->state) : condition->state;
    condition->subject = json_text(finding, "subject", "");
    condition->is_fault = !(cause->flags & MILD);
    condition->remedies[0] = cause->remedy;
    condition->remedies[1] = REMEDY_NONE;
    if (cause->remedy == REMEDY_RESET) { /* It cannot take back a line of the user's own file. */
        const int key = key_find(condition->subject, SCOPE_SCENE, NULL);
        if (key < 0 || !picture_is_changed(model_picture(model), &the_scene, (enum key)key))
            condition->remedies[0] = REMEDY_NONE;
    }
    announce(condition, _(cause->title), condition->subject,
             cause->detail ? _(cause->detail) : message);
}

static void find_cause(Model *model, struct condition *condition)
{
    const struct power *power = power_of(model);
    const cJSON *finding;
    for (const struct cause *cause = causes; cause < causes + COUNT_OF(causes); cause++) {
        cJSON_ArrayForEach (finding, power->findings) {
            if (is_told(cause, finding, power)) {
                tell_of_cause(model, cause, finding, condition);
                return;
            }
        }
    }
}

static void tell_of_output(const struct picture *picture, struct condition *condition)
{
    const struct shown_device *device = picture_device_in_use(picture);
    condition->state = _(WAITING);
    if (device && device->kind == DEVICE_AUTO) {
        condition->state = _("Waiting for your answer");
        announce(condition, _("Are you listening to \u201c%s\u201d on headphones?"), device->title,
                 _("This output does not say what it is, so its sound is untouched for now."));
        condition->remedies[0] = REMEDY_HEADPHONES;
        condition->remedies[1] = REMEDY_SPEAKERS;
    } else if (device && device->kind == DEVICE_SPEAKERS) {
        announce(condition, _("Loudspeakers are left alone"), "",
                 _("Spatial sound starts by itself when you use headphones."));
        for (size_t i = 0; i < picture->device_count; i++) {
            if (picture->devices[i].kind == DEVICE_HEADPHONES) {
                condition->remedies[0] = REMEDY_USE_HEADPHONES;
                condition->subject = picture->devices[i].subject.id;
            }
        }
    }
}

/* What the sink says of itself is known at once, and the doctor's word a moment later. */
static void find_state(const struct picture *picture, const struct power *power,
                       struct condition *condition)
{
    const char *mode = json_text(picture->sink, "mode", "");
    if (!power->enabled) {
        condition->state = _("Spatial sound is off");
        condition->remedies[0] = REMEDY_TURN_ON;
        announce(condition, _("Otolith is off"), "",
                 power->has_pipewire
                     ? _("Turn it on to hear your apps from outside your head.")
                     : _("PipeWire is not carrying your sound, so Otolith can serve only programs "
                         "that use ALSA, from their next start."));
    } else if (!power->has_pipewire) {
        condition->state = _("On for programs that use ALSA");
    } else if (!picture->sink || power->is_sink_silent) {
        condition->state = picture->sink ? _(STUCK) : _(STOPPED);
    } else if (strcmp(mode, "aside") == 0 || !json_text(picture->sink, "target", "")[0]) {
        tell_of_output(picture, condition);
    } else if (strcmp(mode, "mono") == 0) {
        condition->state = _("Mono, for a call");
        announce(condition, _("Your headset is in a call"), "",
                 _("While its microphone is in use, it takes only mono. Spatial sound returns "
                   "afterwards."));
    } else {
        condition->state = _("Spatial sound is on");
    }
}

void condition_find(Model *model, struct condition *condition)
{
    const struct power *power = power_of(model);
    const struct picture *picture = model_picture(model);
    *condition = (struct condition){""};
    if (power->is_switching) {
        condition->state = power->enabled ? _("Turning on\u2026") : _("Turning off\u2026");
    } else if (power->failure) {
        condition->is_fault = true;
        announce(condition, _("A part of Otolith is missing"), "", _("Install Otolith again."));
    } else if (power->known) {
        find_state(picture, power, condition);
        if (settings_on(&picture->scene, KEY_COMPARE) && !(power->enabled && condition->title[0]))
            condition->state = _("Plain sound, to compare");
        find_cause(model, condition);
    }
}

const char *remedy_label(enum remedy remedy)
{
    static const char *const labels[] = {
        [REMEDY_TURN_ON] = N_("Turn On"),           [REMEDY_RESTART] = N_("Restart"),
        [REMEDY_TAKE_OVER] = N_("Use Otolith"),     [REMEDY_HEADPHONES] = N_("Yes, Headphones"),
        [REMEDY_SPEAKERS] = N_("No, Loudspeakers"), [REMEDY_USE_HEADPHONES] = N_("Use Headphones"),
        [REMEDY_OPEN] = N_("Open the File"),        [REMEDY_RESET] = N_("Stop Using It"),
    };
    return _(labels[remedy]);
}

void remedy_apply(Model *model, GtkWidget *from, enum remedy remedy, const char *subject)
{
    const struct shown_device *device = picture_device_in_use(model_picture(model));
    if (remedy == REMEDY_HEADPHONES || remedy == REMEDY_SPEAKERS) {
        if (device)
            power_set_kind(model, device, remedy == REMEDY_HEADPHONES);
    } else if (remedy == REMEDY_USE_HEADPHONES) {
        power_run(model, WORDS("device", subject, "--use"));
    } else if (remedy == REMEDY_OPEN) {
        g_autofree char *address = g_filename_to_uri(subject, NULL, NULL);
        gtk_show_uri(GTK_WINDOW(gtk_widget_get_root(from)), address, GDK_CURRENT_TIME);
    } else if (remedy == REMEDY_RESET) {
        model_set_text(model, &the_scene, (enum key)key_find(subject, SCOPE_SCENE, NULL),
                       "default");
    } else if (remedy != REMEDY_NONE) {
        power_switch(model, true);
    }
}
