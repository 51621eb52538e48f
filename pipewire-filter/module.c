/* libpipewire-module-otolith: one sink, and a place for every app.
 *
 *     context.modules = [
 *         { name = libpipewire-module-otolith
 *           args = { target = "alsa_output.usb-headphones" room = living }
 *           flags = [ nofail ] }
 *     ]
 *
 * This file is the module's life: its host, its engine's rate, and a session with the daemon, which
 * it opens again if it is lost. */
#include <pipewire/impl.h>

#include "dsp/grid.h"
#include "session.h"

#define RECONNECT_SECONDS 0.25
#define RESTART_SECONDS 1.0

struct module {
    struct surroundings around;
    struct pw_loop *loop;
    struct spa_hook module_listener, context_listener;
    struct spa_source *bell, *timer;
    struct session *session;
    double reconnect_at, restart_at;
    unsigned rate_hz; /* that the host was last asked for */
};

/* Any thread. */
static void wake(void *context)
{
    struct module *module = context;
    pw_loop_signal_event(module->loop, module->bell);
}

static void warn(void *context, const char *message)
{
    (void)context;
    pw_log_warn("otolith: %s", message);
}

/* `otolith enable` has the host reload, so its file is read before it hears the answer. */
static void on_host_changed(void *context)
{
    store_refresh(&((struct module *)context)->around.store);
    wake(context);
}

static unsigned graph_rate(struct module *module)
{
    return (unsigned)clamp(atomic_load(&module->around.cycle.rate_hz), OTOLITH_MIN_RATE,
                           HIGHEST_RATE);
}

static void follow_rate(struct module *module, double now, double *ask_again_at)
{
    struct host *host = module->around.host;
    const bool has_failed = !host_is_preparing(host) && !host_engine(host);
    if (graph_rate(module) == module->rate_hz &&
        (!has_failed || waits_until(module->restart_at, now, ask_again_at)))
        return;
    module->rate_hz = graph_rate(module);
    module->restart_at = now + RESTART_SECONDS;
    host_start_soon(host, module->rate_hz);
    waits_until(module->restart_at, now, ask_again_at);
}

static void close_session(struct module *module, bool daemon_stays)
{
    if (module->session)
        session_close(module->session, daemon_stays);
    module->session = NULL;
    module->reconnect_at = clock_seconds() + RECONNECT_SECONDS;
}

static void update(void *data, uint64_t count)
{
    (void)count;
    struct module *module = data;
    const double now = clock_seconds();
    if (module->session && session_is_lost(module->session))
        close_session(module, false);
    if (!module->session && now >= module->reconnect_at &&
        !(module->session = session_open(&module->around)))
        close_session(module, false);

    double ask_again_at = module->session ? session_update(module->session) : module->reconnect_at;
    follow_rate(module, now, &ask_again_at);
    const int64_t nanoseconds = /* A time of zero stops the timer. */
        isfinite(ask_again_at) ? llround(fmax(ask_again_at - clock_seconds(), 0) * 1e9) + 1 : 0;
    struct timespec delay = {nanoseconds / SPA_NSEC_PER_SEC, nanoseconds % SPA_NSEC_PER_SEC};
    pw_loop_update_timer(module->loop, module->timer, &delay, NULL, false);
}

static void destroy(struct module *module)
{
    close_session(module, true);
    host_destroy(module->around.host); /* before the rest, since its threads use them */
    store_close(&module->around.store);
    if (module->bell)
        pw_loop_destroy_source(module->loop, module->bell);
    if (module->timer)
        pw_loop_destroy_source(module->loop, module->timer);
    free(module);
}

/* At exit, PipeWire frees every connection before it unloads modules. */
static void on_context_destroy(void *data)
{
    close_session(data, true);
}

static void on_module_destroy(void *data)
{
    struct module *module = data;
    spa_hook_remove(&module->context_listener);
    spa_hook_remove(&module->module_listener);
    destroy(module);
}

/* Nothing plays yet, so this may build and read. Only the sink of our own name has stored files. */
static int start(struct module *module, const char *arguments, otolith_error *error)
{
    struct surroundings *around = &module->around;
    const int result = options_parse(&around->options, arguments, error);
    if (result < 0)
        return result;
    module->bell = pw_loop_add_event(module->loop, update, module);
    module->timer = pw_loop_add_timer(module->loop, update, module);
    if (!module->bell || !module->timer ||
        (strcmp(around->options.policy.name, SINK_NAME) == 0 &&
         store_open(&around->store, &around->history) < 0))
        return FAIL_NO_MEMORY(error);
    around->host = host_create(&(struct host_options){.kind = "pipewire",
                                                      .arguments = &around->options.settings,
                                                      .trims_heap = true,
                                                      .warn = warn,
                                                      .context = module,
                                                      .changed = on_host_changed});
    if (!around->host)
        return FAIL_NO_MEMORY(error);
    around->enabled.follow = true;
    store_refresh(&around->store);
    around->cycle = (struct cycle){host_health(around->host), wake, module};
    atomic_store(&around->cycle.rate_hz,
                 pw_properties_get_uint32(pw_context_get_properties(around->context),
                                          "default.clock.rate", 48000));
    module->rate_hz = graph_rate(module);
    return host_start(around->host, module->rate_hz, error);
}

SPA_EXPORT int pipewire__module_init(struct pw_impl_module *loaded, const char *arguments);

int pipewire__module_init(struct pw_impl_module *loaded, const char *arguments)
{
    static const struct pw_impl_module_events events = {PW_VERSION_IMPL_MODULE_EVENTS,
                                                        .destroy = on_module_destroy};
    static const struct pw_context_events context_events = {PW_VERSION_CONTEXT_EVENTS,
                                                            .destroy = on_context_destroy};
    static const struct spa_dict_item about[] = {
        {PW_KEY_MODULE_DESCRIPTION, "Spatial audio for headphones, with a place for every app"},
        {PW_KEY_MODULE_USAGE, "[ target=NODE ] [ layout=7.1 ] [ KEY=VALUE ... ]"},
        {PW_KEY_MODULE_VERSION, OTOLITH_VERSION},
    };
    struct module *module = alloc_aligned(1, sizeof *module);
    if (!module)
        return -ENOMEM;
    module->around.context = pw_impl_module_get_context(loaded);
    module->loop = pw_context_get_main_loop(module->around.context);

    otolith_error error;
    const int result = start(module, arguments, &error);
    if (result < 0) {
        pw_log_error("otolith: %s", error.message);
        destroy(module);
        return result;
    }
    pw_impl_module_add_listener(loaded, &module->module_listener, &events, module);
    pw_context_add_listener(module->around.context, &module->context_listener, &context_events,
                            module);
    pw_impl_module_update_properties(loaded, &SPA_DICT_INIT_ARRAY(about));
    update(module, 0);
    return 0;
}
