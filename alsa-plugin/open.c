/* The plugin's entry point: its configuration, and the slave. */
#include <unistd.h>

#include "plugin.h"

/* The CLI's players set this, for what they play is binaural already. */
#define RENDERED_VARIABLE "OTOLITH_RENDERED"
#define SLAVE_ID "otolith_wrapped_slave"

enum { DEEPEST_NESTING = 4 };

static int on_close(snd_pcm_ioplug_t *io)
{
    struct plugin *plugin = plugin_of(io);
    host_destroy(plugin->host);
    const int result = plugin->slave.pcm ? snd_pcm_close(plugin->slave.pcm) : 0;
    free(plugin->ring);
    free(plugin);
    return result;
}

static int on_poll_descriptors_count(snd_pcm_ioplug_t *io)
{
    return snd_pcm_poll_descriptors_count(plugin_of(io)->slave.pcm);
}

static int on_poll_descriptors(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned space)
{
    return snd_pcm_poll_descriptors(plugin_of(io)->slave.pcm, fds, space);
}

static void on_dump(snd_pcm_ioplug_t *io, snd_output_t *out)
{
    snd_output_printf(out, "%s\n", io->name);
    if (io->state != SND_PCM_STATE_OPEN)
        snd_pcm_dump_setup(io->pcm, out);
    snd_output_printf(out, "Slave: ");
    snd_pcm_dump(plugin_of(io)->slave.pcm, out);
}

static const snd_pcm_ioplug_callback_t callbacks = {
    .start = plugin_start,
    .stop = plugin_stop,
    .pointer = plugin_pointer,
    .transfer = plugin_transfer,
    .close = on_close,
    .hw_params = plugin_hw_params,
    .hw_free = plugin_hw_free,
    .sw_params = plugin_sw_params,
    .prepare = plugin_prepare,
    .drain = plugin_drain,
    .pause = plugin_pause,
    .resume = plugin_resume,
    .poll_descriptors_count = on_poll_descriptors_count,
    .poll_descriptors = on_poll_descriptors,
    .poll_revents = plugin_poll_revents,
    .dump = on_dump,
    .delay = plugin_delay,
    .query_chmaps = plugin_query_chmaps,
    .get_chmap = plugin_get_chmap,
    .set_chmap = plugin_set_chmap,
};

/* NULL for a compound. */
static const char *value_of(snd_config_t *node, char number[NUMBER_SIZE])
{
    const char *text = NULL;
    double value;
    if (snd_config_get_string(node, &text) == 0)
        return text ? text : "";
    return snd_config_get_ireal(node, &value) == 0 ? number_format(value, number) : NULL;
}

static int read_slave(struct plugin *plugin, snd_config_t *root, snd_config_t *slave,
                      snd_config_t **pcm, otolith_error *error)
{
    const char *text;
    snd_config_t *shared;
    snd_config_iterator_t i, next;
    if (snd_config_get_string(slave, &text) == 0 &&
        (snd_config_search(root, "pcm_slave", &shared) < 0 ||
         snd_config_search(shared, text, &slave) < 0))
        return FAIL(error, -EINVAL,
                    "there is no pcm_slave.%s; to name a PCM, write slave.pcm \"%s\"", text, text);
    if (snd_config_get_type(slave) != SND_CONFIG_TYPE_COMPOUND)
        return FAIL(error, -EINVAL, "write the slave as slave.pcm \"NAME\"");
    snd_config_for_each (i, next, slave) {
        snd_config_t *node = snd_config_iterator_entry(i);
        const char *id = "";
        snd_config_get_id(node, &id);
        if (strcmp(id, "pcm") == 0)
            *pcm = node;
        else if (strcmp(id, "format") != 0)
            return FAIL(error, -EINVAL, "slave.%s is not supported (legal: pcm, format)", id);
        else if (snd_config_get_string(node, &text) < 0 ||
                 (plugin->slave.wanted_format = snd_pcm_format_value(text)) ==
                     SND_PCM_FORMAT_UNKNOWN)
            return FAIL(error, -EINVAL, "slave.format is not a sample format");
    }
    return 0;
}

/* An empty value is an argument that was not given. */
static int read_field(struct plugin *plugin, const char *id, snd_config_t *node,
                      otolith_error *error)
{
    char number[NUMBER_SIZE];
    const char *value = value_of(node, number);
    if (!value)
        return FAIL(error, -EINVAL, "%s: must be a number or a string", id);
    if (!value[0])
        return 0;
    if (strcmp(id, "name") != 0)
        return settings_parse(&plugin->arguments, id, value,
                              (struct origin){.scope = SCOPE_ANY, .absolute_only = true}, error);
    format_text(plugin->app.name, APP_NAME_SIZE, "%s", value);
    return 0;
}

static int read_config(struct plugin *plugin, snd_config_t *root, snd_config_t *conf,
                       snd_config_t **slave_pcm, otolith_error *error)
{
    char path[PATH_MAX] = "";
    format_text(plugin->app.name, APP_NAME_SIZE, "%s", program_invocation_short_name);
    if (readlink("/proc/self/exe", path, sizeof path - 1) > 0)
        format_text(plugin->app.binary, APP_NAME_SIZE, "%s", basename(path));

    snd_config_iterator_t i, next;
    snd_config_for_each (i, next, conf) {
        snd_config_t *node = snd_config_iterator_entry(i);
        const char *id = "";
        snd_config_get_id(node, &id);
        if (strcmp(id, "type") == 0 || strcmp(id, "comment") == 0 || strcmp(id, "hint") == 0)
            continue;
        if ((strcmp(id, "slave") == 0 ? read_slave(plugin, root, node, slave_pcm, error)
                                      : read_field(plugin, id, node, error)) < 0)
            return -EINVAL;
    }
    return 0;
}

/* Defines SLAVE_ID, in a copy of the configuration, as a PCM of that type over the slave. */
static int define_slave(snd_config_t *top, const char *type, snd_config_t *slave_pcm)
{
    char text[128];
    snd_input_t *input;
    snd_config_t *slave, *standard, *given;
    format_text(text, sizeof text, "pcm.!" SLAVE_ID " { type %s; slave.pcm default }", type);
    int result = snd_input_buffer_open(&input, text, -1);
    if (result < 0)
        return result;
    result = snd_config_load(top, input);
    snd_input_close(input);
    if (result < 0 || !slave_pcm ||
        (result = snd_config_search(top, "pcm." SLAVE_ID ".slave", &slave)) < 0 ||
        (result = snd_config_search(slave, "pcm", &standard)) < 0 ||
        (result = snd_config_copy(&given, slave_pcm)) < 0)
        return result;
    snd_config_delete(standard);
    return snd_config_add(slave, given);
}

static int open_as(snd_pcm_t **pcm, const char *type, snd_config_t *root, snd_config_t *slave_pcm,
                   snd_pcm_stream_t stream, int mode)
{
    snd_config_t *top;
    int result = snd_config_copy(&top, root);
    if (result < 0)
        return result;
    if ((result = define_slave(top, type, slave_pcm)) >= 0)
        result = snd_pcm_open_lconf(pcm, SLAVE_ID, stream, mode, top);
    snd_config_delete(top);
    return result;
}

/* A `plug` supplies the rate or the stereo that a slave lacks. One is added only where there is
 * none, because alsa-lib aborts when three of them lie over a fixed rate. */
static int open_slave(snd_pcm_t **pcm, snd_config_t *root, snd_config_t *slave_pcm,
                      snd_pcm_stream_t stream, int mode, bool has_plug_above)
{
    const int result = open_as(pcm, "empty", root, slave_pcm, stream, mode);
    if (result < 0 || has_plug_above || snd_pcm_type(*pcm) == SND_PCM_TYPE_PLUG)
        return result;
    snd_pcm_close(*pcm);
    return open_as(pcm, "plug", root, slave_pcm, stream, mode);
}

static int create(struct plugin *plugin, snd_pcm_t **pcm, const char *name, int mode)
{
    plugin->io = (snd_pcm_ioplug_t){
        .version = SND_PCM_IOPLUG_VERSION,
        .name = "Otolith spatial audio",
        .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA | SND_PCM_IOPLUG_FLAG_MONOTONIC,
        .poll_fd = -1,
        .callback = &callbacks,
        .private_data = plugin,
    };
    int result = plugin_open_host(plugin);
    if (result < 0 ||
        (result = snd_pcm_ioplug_create(&plugin->io, name, SND_PCM_STREAM_PLAYBACK, mode)) < 0) {
        on_close(&plugin->io);
        return result;
    }
    /* ALSA sets this only when the app changes the mode later. */
    plugin->io.nonblock = (mode & SND_PCM_NONBLOCK) != 0;
    if ((result = plugin_constrain(plugin)) < 0)
        snd_pcm_ioplug_delete(&plugin->io);
    else
        *pcm = plugin->io.pcm;
    return result;
}

#pragma GCC visibility push(default)

SND_PCM_PLUGIN_DEFINE_FUNC(otolith);
SND_PCM_PLUGIN_DEFINE_FUNC(otolith)
{
    /* ALSA's own guard against loops starts afresh for each slave that we open. */
    static _Thread_local unsigned nesting;
    if (nesting == DEEPEST_NESTING) {
        SNDERR("otolith: the slave of this PCM leads back to itself; set slave.pcm to a real "
               "device, such as \"dmix\"");
        return -ELOOP;
    }
    struct plugin *plugin = calloc(1, sizeof *plugin);
    if (!plugin)
        return -ENOMEM;
    plugin->slave.wanted_format = SND_PCM_FORMAT_UNKNOWN;

    /* For capture, and for sound that has been rendered, this PCM is simply its slave. */
    const bool steps_aside =
        stream != SND_PCM_STREAM_PLAYBACK || nesting > 0 || getenv(RENDERED_VARIABLE);
    snd_config_t *slave_pcm = NULL;
    otolith_error error;
    int result = read_config(plugin, root, conf, &slave_pcm, &error);
    if (result < 0) {
        SNDERR("otolith: %s", error.message);
    } else {
        /* We write the slave's own format, unless told another for `plug` to convert. */
        const bool native = plugin->slave.wanted_format == SND_PCM_FORMAT_UNKNOWN;
        const int our_mode = SND_PCM_NONBLOCK | (native ? SND_PCM_NO_AUTO_FORMAT : 0);
        nesting++;
        result = open_slave(steps_aside ? pcmp : &plugin->slave.pcm, root, slave_pcm, stream,
                            steps_aside ? mode : our_mode, nesting > 1);
        nesting--;
    }
    if (result >= 0 && !steps_aside)
        return create(plugin, pcmp, name, mode);
    free(plugin);
    return result;
}

SND_PCM_PLUGIN_SYMBOL(otolith)

#pragma GCC visibility pop
