#include "test_sound.h"

#include <signal.h>

#include "app_icon.h"
#include "command.h"
#include "widgets.h"

struct row {
    struct test_sound sound;
    const char *at_rest, *const *options;
    GtkWidget *widget, *button;
};

void test_sound_stop(struct test_sound *sound)
{
    if (!sound->process)
        return;
    g_subprocess_send_signal(sound->process, SIGTERM);
    g_cancellable_cancel(sound->reading);
    g_clear_object(&sound->process);
    g_clear_object(&sound->reading);
}

static void hear_line(struct test_sound *sound, const char *line)
{
    cJSON *json = cJSON_Parse(line);
    g_strlcpy(sound->last_line, line, sizeof sound->last_line);
    if (cJSON_IsObject(json)) {
        g_autofree char *direction = describe_direction(json_number(json, "azimuth", 0));
        g_autofree char *where = as_sentence(direction);
        const bool is_lfe = strcmp(json_text(json, "channel", ""), "LFE") == 0;
        sound->listener(sound->context, is_lfe ? _("A low rumble in both ears") : where);
    }
    cJSON_Delete(json);
}

static void on_line(GObject *source, GAsyncResult *result, gpointer context)
{
    GDataInputStream *lines = G_DATA_INPUT_STREAM(source);
    g_autoptr(GError) error = NULL;
    g_autofree char *line = g_data_input_stream_read_line_finish(lines, result, NULL, &error);
    if (g_error_matches(error, G_IO_ERROR, G_IO_ERROR_CANCELLED))
        return;
    struct test_sound *sound = context;
    if (line) {
        g_data_input_stream_read_line_async(lines, G_PRIORITY_DEFAULT, sound->reading, on_line,
                                            sound);
        hear_line(sound, line);
        return;
    }
    if (g_str_has_prefix(sound->last_line, "otolith: ")) {
        g_autofree char *complaint = command_complaint(sound->last_line);
        model_say(sound->model, complaint);
    }
    test_sound_stop(sound);
    sound->listener(sound->context, NULL);
}

void test_sound_play(struct test_sound *sound, const char *const *options)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, "test", "--json", NULL);
    g_strv_builder_addv(builder, (const char **)options);
    g_auto(GStrv) words = g_strv_builder_end(builder);
    test_sound_stop(sound);
    sound->process =
        command_start((const char *const *)words,
                      G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_MERGE, &error);
    if (!sound->process) {
        model_say(sound->model, error->message);
        return;
    }
    g_autoptr(GDataInputStream) lines =
        g_data_input_stream_new(g_subprocess_get_stdout_pipe(sound->process));
    /* The pipe stays open until the command has gone, so that it can end its sound in peace. */
    g_filter_input_stream_set_close_base_stream(G_FILTER_INPUT_STREAM(lines), FALSE);
    sound->reading = g_cancellable_new();
    sound->last_line[0] = '\0';
    g_data_input_stream_read_line_async(lines, G_PRIORITY_DEFAULT, sound->reading, on_line, sound);
}

void test_sound_init(struct test_sound *sound, GtkWidget *owner, Model *model,
                     sound_listener *listener, void *context)
{
    *sound = (struct test_sound){model, listener, context};
    g_signal_connect_swapped(owner, "unrealize", G_CALLBACK(test_sound_stop), sound);
}

static void show_row(void *context, const char *where)
{
    const struct row *row = context;
    gtk_button_set_label(GTK_BUTTON(row->button), row->sound.process ? _("Stop") : _("Play"));
    row_set_subtitle(row->widget, where ? where : row->at_rest);
}

static void on_clicked(struct row *row)
{
    if (row->sound.process)
        test_sound_stop(&row->sound);
    else
        test_sound_play(&row->sound, row->options);
    show_row(row, NULL);
}

GtkWidget *test_sound_row_create(Model *model, const char *title, const char *at_rest,
                                 const char *const *options)
{
    GtkWidget *widget = action_row(title, at_rest);
    struct row *row = owned_by(widget, sizeof *row);
    *row = (struct row){
        {0}, at_rest, options, widget, text_button(_("Play"), G_CALLBACK(on_clicked), row)};
    test_sound_init(&row->sound, widget, model, show_row, row);
    row_add(widget, row->button);
    return widget;
}
