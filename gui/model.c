#include "model.h"

#include <glib-unix.h>
#include <glib/gi18n.h>

#include "command.h"

struct _Model {
    GObject parent;
    struct remote *remote;
    struct subject chosen;
    char *message;
    bool only_warning;
    guint timer, watch;
    unsigned refreshing;
    const struct subject *asked_of; /* since the last change; or NULL */
    bool applies[KEY_COUNT];        /* to that */
};

G_DEFINE_FINAL_TYPE(Model, model, G_TYPE_OBJECT) /* NOLINT(performance-no-int-to-ptr) */

const struct subject the_scene = {SUBJECT_SCENE};

static guint signals[MODEL_EVENTS];

static void model_finalize(GObject *object)
{
    Model *model = OTOLITH_MODEL(object);
    g_free(model->remote);
    g_free(model->message);
    G_OBJECT_CLASS(model_parent_class)->finalize(object);
}

static void model_class_init(ModelClass *class)
{
    static const char *const names[MODEL_EVENTS] = {"changed", "levels", "message", "tick"};
    G_OBJECT_CLASS(class)->finalize = model_finalize;
    for (int i = 0; i < MODEL_EVENTS; i++)
        signals[i] = g_signal_new(names[i], TYPE_MODEL, G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL,
                                  G_TYPE_NONE, 0);
}

static void model_init(Model *model)
{
    model->remote = g_new0(struct remote, 1);
    model->chosen.kind = SUBJECT_APP;
}

/* When a stream ends or begins, the choice stays with its app if that is still shown. */
static void keep_choice(Model *model)
{
    const struct picture *picture = &model->remote->picture;
    if (picture->app_count == 0 || picture_app(picture, &model->chosen))
        return;
    size_t found = picture->app_count - 1;
    while (found > 0 && !app_matches(&picture->apps[found].who, model->chosen.pattern))
        found--;
    model->chosen = picture->apps[found].subject;
}

void model_refresh(Model *model)
{
    keep_choice(model);
    model->asked_of = NULL;
    model->refreshing++;
    g_signal_emit(model, signals[MODEL_CHANGED], 0);
    model->refreshing--;
}

static void say(Model *model, const char *message, bool only_warning)
{
    g_free(model->message);
    model->message = g_strdup(message);
    model->only_warning = only_warning;
    g_signal_emit(model, signals[MODEL_MESSAGE], 0);
}

static void pass_on_refusal(Model *model)
{
    if (model->remote->message[0])
        say(model, model->remote->message, model->remote->only_warning);
    model->remote->message[0] = '\0';
}

static void update(Model *model)
{
    const unsigned changes = remote_update(model->remote);
    pass_on_refusal(model);
    if (changes & REMOTE_PICTURE)
        model_refresh(model);
    if (changes & REMOTE_LEVELS)
        g_signal_emit(model, signals[MODEL_LEVELS], 0);
}

static gboolean on_timer(gpointer model)
{
    update(model);
    g_signal_emit(model, signals[MODEL_TICK], 0);
    return G_SOURCE_CONTINUE;
}

static gboolean on_readable(G_GNUC_UNUSED int fd, G_GNUC_UNUSED GIOCondition condition,
                            gpointer model)
{
    update(model);
    return G_SOURCE_CONTINUE;
}

Model *model_create(void)
{
    Model *model = g_object_new(TYPE_MODEL, NULL);
    otolith_error error;
    if (remote_open(model->remote, &error) < 0)
        model_say(model, error.message);
    model->timer = g_timeout_add((guint)(1000 * REMOTE_SCAN_SECONDS), on_timer, model);
    /* Below the priority of drawing, so that no number of reports can freeze the window. */
    if (model->remote->fd >= 0)
        model->watch = g_unix_fd_add_full(G_PRIORITY_DEFAULT_IDLE, model->remote->fd, G_IO_IN,
                                          on_readable, model, NULL);
    update(model);
    return model;
}

void model_close(Model *model)
{
    g_clear_handle_id(&model->timer, g_source_remove);
    g_clear_handle_id(&model->watch, g_source_remove);
    remote_close(model->remote);
    model->remote->picture.sink = NULL;
    if (model->remote->message[0])
        g_printerr("otolith-gui: %s\n", model->remote->message);
}

struct remote *model_remote(Model *model)
{
    return model->remote;
}

const struct picture *model_picture(Model *model)
{
    return &model->remote->picture;
}

void model_listen(Model *model, enum model_event event, gpointer owner,
                  void (*listener)(void *context), void *context)
{
    GClosure *closure = g_cclosure_new_swap(G_CALLBACK(listener), context, NULL);
    g_object_watch_closure(owner, closure);
    g_signal_connect_closure_by_id(model, signals[event], 0, closure, FALSE);
    if (event == MODEL_CHANGED) {
        model->asked_of = NULL;
        model->refreshing++;
        listener(context);
        model->refreshing--;
    }
}

bool model_is_refreshing(Model *model)
{
    return model->refreshing > 0;
}

const struct subject *model_chosen(Model *model)
{
    return &model->chosen;
}

void model_choose(Model *model, const struct subject *app)
{
    if (model_is_refreshing(model) || subject_equal(&model->chosen, app))
        return;
    model->chosen = *app;
    model_refresh(model);
}

void model_change(Model *model, const struct subject *subject, const otolith_settings *change)
{
    if (model_is_refreshing(model) || !model->timer)
        return;
    remote_change(model->remote, subject, change);
    pass_on_refusal(model);
    model_refresh(model);
}

void model_set_number(Model *model, const struct subject *subject, enum key key, double value)
{
    const struct setting *row = &setting_table[key];
    otolith_settings change = {0};
    value = rint(value * 1e6) / 1e6 + 0.0;
    if (row->kind == KIND_NUMBER || row->kind == KIND_INTEGER)
        value = clamp(value, row->low, row->high);
    settings_put(&change, key, value);
    model_change(model, subject, &change);
}

void model_set_text(Model *model, const struct subject *subject, enum key key, const char *value)
{
    otolith_settings change = {0};
    otolith_error error;
    if (model_is_refreshing(model))
        return;
    model_say(model, NULL);
    if (settings_parse(&change, setting_table[key].name, value,
                       (struct origin){.scope = EVERY_SCOPE}, &error) < 0)
        model_say(model, error.message);
    else
        model_change(model, subject, &change);
}

struct import {
    Model *model;
    struct subject subject;
    char *path;
};

static void on_imported(void *context, struct outcome outcome)
{
    g_autofree struct import *import = context;
    g_autofree char *path = import->path;
    if (outcome.failure)
        model_say(import->model, outcome.failure);
    else
        model_set_text(import->model, &import->subject, KEY_HRTF, path);
}

const char *model_path_of(Model *model, GFile *file)
{
    if (!g_file_peek_path(file))
        model_say(model, _("That file is not on this computer. Choose one that is."));
    return g_file_peek_path(file);
}

bool model_applies(Model *model, const struct subject *subject, enum key key)
{
    if (model->asked_of != subject)
        picture_find_applying(&model->remote->picture, model->asked_of = subject, model->applies);
    return model->applies[key];
}

void model_set_file(Model *model, const struct subject *subject, enum key key, GFile *file)
{
    const char *path = model_path_of(model, file);
    if (!path)
        return;
    if (key != KEY_HRTF) {
        model_set_text(model, subject, key, path);
    } else { /* Only the command can read every kind of SOFA file into the cache. */
        struct import *import = g_new(struct import, 1);
        *import = (struct import){model, *subject, g_strdup(path)};
        command_run(WORDS("import", path), model, on_imported, import);
    }
}

void model_say(Model *model, const char *message)
{
    say(model, message, false);
}

const char *model_message(Model *model, bool *only_warning)
{
    *only_warning = model->only_warning;
    return model->message;
}
