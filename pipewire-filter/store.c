#include "store.h"

static void write_what_is_due(void *data, uint64_t count)
{
    (void)count;
    struct store *store = data;
    struct enabled enabled;
    otolith_error error;
    pthread_mutex_lock(&store->lock);
    const struct names history = store->history;
    const bool history_is_due = store->history_is_due, merge_is_due = store->merge_is_due;
    store->history_is_due = store->merge_is_due = false;
    pthread_mutex_unlock(&store->lock);

    if (history_is_due && history_write(&history, &error) < 0)
        pw_log_info("otolith: %s", error.message);
    if (merge_is_due && enabled_read(&enabled, NULL) == 0) {
        enabled.own_volume = false;
        if (enabled_write(&enabled, &error) < 0)
            pw_log_warn("otolith: %s", error.message);
    }
}

int store_open(struct store *store, struct names *history)
{
    history_read(history);
    if (!(store->writer = pw_thread_loop_new("otolith-store", NULL)))
        return -ENOMEM;
    pthread_mutex_init(&store->lock, NULL);
    store->bell =
        pw_loop_add_event(pw_thread_loop_get_loop(store->writer), write_what_is_due, store);
    return store->bell ? pw_thread_loop_start(store->writer) : -ENOMEM;
}

void store_close(struct store *store)
{
    if (!store->writer)
        return;
    pw_thread_loop_destroy(store->writer);
    write_what_is_due(store, 0);
    pthread_mutex_destroy(&store->lock);
}

void store_refresh(struct store *store)
{
    struct enabled enabled;
    otolith_error error;
    if (!store->writer)
        return;
    const uint64_t stamp = enabled_stamp();
    pthread_mutex_lock(&store->lock);
    const bool has_changed = stamp != store->enabled_stamp;
    pthread_mutex_unlock(&store->lock);
    if (!has_changed)
        return;
    if (enabled_read(&enabled, &error) < 0 && enabled.is_enabled)
        pw_log_warn("otolith: %s", error.message);
    pthread_mutex_lock(&store->lock);
    store->enabled = enabled;
    store->enabled_stamp = stamp;
    store->has_news = true;
    pthread_mutex_unlock(&store->lock);
}

void store_take_enabled(struct store *store, struct enabled *enabled)
{
    if (!store->writer)
        return;
    pthread_mutex_lock(&store->lock);
    if (store->has_news)
        *enabled = store->enabled;
    store->has_news = false;
    pthread_mutex_unlock(&store->lock);
}

static void ring(struct store *store, bool *is_due, const struct names *history)
{
    if (!store->writer)
        return;
    pthread_mutex_lock(&store->lock);
    if (history)
        store->history = *history;
    *is_due = true;
    pthread_mutex_unlock(&store->lock);
    pw_loop_signal_event(pw_thread_loop_get_loop(store->writer), store->bell);
}

void store_save_history(struct store *store, const struct names *history)
{
    ring(store, &store->history_is_due, history);
}

void store_note_merged_volume(struct store *store)
{
    ring(store, &store->merge_is_due, NULL);
}
