/* enabled.conf and outputs.conf, kept off the main loop, which a slow disk would hold up. */
#pragma once

#include <pipewire/pipewire.h>
#include <pthread.h>

#include "enabled.h"

/* A zeroed one has nothing, and keeps nothing. */
struct store {
    struct pw_thread_loop *writer;
    struct spa_source *bell;
    pthread_mutex_t lock; /* for the rest */
    struct enabled enabled;
    uint64_t enabled_stamp;
    bool has_news;
    struct names history;
    bool history_is_due, merge_is_due;
};

int store_open(struct store *store, struct names *history);

/* Writes what is still due. */
void store_close(struct store *store);

/* Reads enabled.conf again if it has changed. Not for the main loop, once that runs. */
void store_refresh(struct store *store);

/* Main loop. The first leaves `enabled` alone unless the file has changed since the last call. */
void store_take_enabled(struct store *store, struct enabled *enabled);
void store_save_history(struct store *store, const struct names *history);
void store_note_merged_volume(struct store *store);
