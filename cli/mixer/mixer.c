#include "mixer/mixer.h"

#include <unistd.h>

#include "common/locations.h"

#define FRAME_SECONDS 0.05

const struct subject *subject_with(const struct mixer *mixer, enum key key)
{
    static const struct subject scene;
    const struct shown_device *device = picture_device(&mixer->remote.picture, &mixer->device);
    if (key_scope(key) == SCOPE_STREAM)
        return selected_app(mixer) ? &selected_app(mixer)->subject : NULL;
    if (key_scope(key) == SCOPE_SCENE &&
        (!device || (setting_table[key].flags & SETTING_TRANSIENT)))
        return &scene;
    device = device ? device : picture_device_in_use(&mixer->remote.picture);
    return device ? &device->subject : NULL;
}

const otolith_settings *settings_with(const struct mixer *mixer, enum key key)
{
    const struct subject *subject = subject_with(mixer, key);
    return subject ? picture_settings(&mixer->remote.picture, subject) : NULL;
}

/* The selection follows its stream when others come and go. */
static void update(struct mixer *mixer)
{
    const struct picture *picture = &mixer->remote.picture;
    const struct subject selected =
        selected_app(mixer) ? selected_app(mixer)->subject : (struct subject){0};
    mixer->remote.holding = mixer->drag != DRAG_NONE;
    remote_update(&mixer->remote);
    const struct shown_app *app = picture_app(picture, &selected);
    mixer->apps = picture->apps;
    mixer->count = picture->playing;
    mixer->selected = app ? (size_t)(app - picture->apps)
                          : min_size(mixer->selected, max_size(mixer->count, 1) - 1);
    if (!app)
        mixer->drag = DRAG_NONE;
}

static int command_mixer(struct words *words)
{
    static struct mixer mixer;
    otolith_error error;
    expect_no_more(words);
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO)) {
        complain("the mixer needs a terminal; scripts can use 'otolith list --json' and 'otolith "
                 "place'");
        return EXIT_FAILURE;
    }
    if (remote_open(&mixer.remote, &error) < 0) {
        remote_close(&mixer.remote);
        return report(&error);
    }
    mixer.range_m = 3;
    catch_stop_signals();
    screen_open(&mixer);
    input_open();
    while (!mixer.finished && !stop_requested) {
        update(&mixer);
        screen_draw(&mixer);
        hosts_wait(&mixer.remote.hosts, STDIN_FILENO, FRAME_SECONDS);
        input_read(&mixer);
    }
    input_close();
    screen_close();
    mixer.remote.message[0] = '\0';
    remote_close(&mixer.remote);
    if (mixer.remote.message[0])
        complain("%s", mixer.remote.message);
    return mixer.remote.message[0] && !mixer.remote.only_warning ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* The window that was installed or built with this command comes before any on the PATH. */
static int command_gui(struct words *words)
{
    char path[PATH_MAX];
    expect_no_more(words);
    execl(resource_path(RESOURCE_WINDOW, path), "otolith-gui", NULL);
    execlp("otolith-gui", "otolith-gui", NULL);
    if (errno == ENOENT)
        complain("the window is not installed; install the package otolith-gui, or use 'otolith "
                 "mixer' in the terminal");
    else
        complain("cannot start otolith-gui: %s", strerror(errno));
    return EXIT_FAILURE;
}

/* clang-format off */
const struct command mixer_commands[] = {
    {"gui", "gui",
     "open the window",
     "The window turns Otolith on and off, lets you drag your apps round your head,\n"
     "and sets up your headphones and the room. It is in the package otolith-gui.\n\n"
     "Example:\n"
     "  otolith gui\n",
     command_gui},
    {"mixer", "mixer",
     "see the apps around your head in the terminal, and drag them",
     "Move an app with the mouse or the arrow keys. Tab opens its settings, and ? lists\n"
     "all the keys. Every change is heard at once, and remembered.\n\n"
     "Example:\n"
     "  otolith mixer\n",
     command_mixer},
    {0},
};
/* clang-format on */
