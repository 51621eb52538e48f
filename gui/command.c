#include "command.h"

#include <glib/gi18n.h>
#include <stdbool.h>
#include <string.h>

#define SIGNATURE "otolith: "

struct running {
    GWeakRef owner;
    command_done *done;
    void *context;
};

char *beside_program(const char *name)
{
    g_autofree char *self = g_file_read_link("/proc/self/exe", NULL);
    g_autofree char *folder = g_path_get_dirname(self ? self : "/");
    return g_canonicalize_filename(name, folder);
}

/* The command that was installed or built with this window, before any other on the PATH. */
static char *find_program(void)
{
    static const char *const places[] = {"otolith", "../cli/otolith"};
    for (size_t i = 0; i < G_N_ELEMENTS(places); i++) {
        g_autofree char *path = beside_program(places[i]);
        if (g_file_test(path, G_FILE_TEST_IS_REGULAR))
            return g_steal_pointer(&path);
    }
    return g_strdup("otolith");
}

GSubprocess *command_start(const char *const *words, GSubprocessFlags flags, GError **error)
{
    g_autoptr(GPtrArray) line = g_ptr_array_new_with_free_func(g_free);
    g_ptr_array_add(line, find_program());
    for (; *words; words++)
        g_ptr_array_add(line, g_strdup(*words));
    g_ptr_array_add(line, NULL);
    return g_subprocess_newv((const char *const *)line->pdata, flags, error);
}

char *command_complaint(const char *errors)
{
    const char *own = g_strrstr(errors, "\n" SIGNATURE);
    own = own ? own + 1 : errors;
    if (g_str_has_prefix(own, SIGNATURE))
        own += strlen(SIGNATURE);
    if (!own[0])
        return g_strdup(_("Otolith did not say why."));
    return g_utf8_make_valid(own, (gssize)strcspn(own, "\n"));
}

static char *text_of(GBytes *bytes)
{
    gsize size = 0;
    const char *data = bytes ? g_bytes_get_data(bytes, &size) : NULL;
    return g_strndup(data ? data : "", size);
}

static void on_ended(GObject *source, GAsyncResult *result, gpointer data)
{
    GSubprocess *process = G_SUBPROCESS(source);
    g_autofree struct running *running = data;
    g_autoptr(GBytes) out = NULL;
    g_autoptr(GBytes) err = NULL;
    const gboolean ok = g_subprocess_communicate_finish(process, result, &out, &err, NULL) &&
                        g_subprocess_get_successful(process);
    g_autoptr(GObject) owner = g_weak_ref_get(&running->owner);
    g_autofree char *output = text_of(out);
    g_autofree char *errors = text_of(err);
    g_autofree char *failure = ok ? NULL : command_complaint(errors);
    cJSON *json = cJSON_Parse(output);
    if (owner && running->done)
        running->done(running->context, (struct outcome){json, failure});
    cJSON_Delete(json);
    g_weak_ref_clear(&running->owner);
}

void command_run(const char *const *words, gpointer owner, command_done *done, void *context)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GSubprocess) process = command_start(
        words, G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_PIPE, &error);
    if (!process) {
        if (done)
            done(context, (struct outcome){NULL, error->message});
        return;
    }
    struct running *running = g_new(struct running, 1);
    *running = (struct running){.done = done, .context = context};
    g_weak_ref_init(&running->owner, owner);
    g_subprocess_communicate_async(process, NULL, NULL, on_ended, running);
}

cJSON *json_kept_by(gpointer owner, const cJSON *json)
{
    cJSON *copy = cJSON_Duplicate(json, true);
    g_object_set_data_full(owner, "otolith-json", copy, (GDestroyNotify)cJSON_Delete);
    return copy;
}
