/* A browser closes a tab's stream when it pauses. The places of such streams are kept by their
 * titles, in memory only, since titles are private. */
#include "host/host_internal.h"

enum { MOST_DEPARTED = 32 };

static void forget(struct host_stream **link)
{
    struct host_stream *stream = *link;
    *link = stream->next;
    free(stream);
}

static bool is_same(const struct host_stream *a, const struct host_stream *b)
{
    return strcmp(a->title, b->title) == 0 && strcmp(a->app.name, b->app.name) == 0 &&
           strcmp(a->app.id, b->app.id) == 0;
}

/* When there is no room, those go first that have no place of their own. */
static void make_room(struct host *host)
{
    struct host_stream **last = NULL, **last_plain = NULL;
    size_t count = 0;
    for (struct host_stream **link = &host->departed; *link; link = &(*link)->next, count++) {
        last = link;
        last_plain = (*link)->stands_apart ? last_plain : link;
    }
    if (count == MOST_DEPARTED)
        forget(last_plain ? last_plain : last);
}

bool titles_keep(struct host *host, struct host_stream *stream)
{
    if (!stream->title[0] || stream->ambience)
        return false;
    if (!stream->stands_apart)
        memset(&stream->settings.live, 0, sizeof stream->settings.live);
    make_room(host);
    stream->next = host->departed;
    host->departed = stream;
    return true;
}

bool titles_restore(struct host *host, struct host_stream *stream)
{
    struct host_stream **link = &host->departed;
    while (*link && !is_same(*link, stream))
        link = &(*link)->next;
    if (!*link || stream->stands_apart)
        return false;
    if ((stream->stands_apart = (*link)->stands_apart))
        stream->settings.live = (*link)->settings.live;
    forget(link);
    return stream->stands_apart;
}

/* A change for the whole app is for them too. One for another of its streams is not. */
void titles_commit(struct host *host, const struct job *job)
{
    const bool is_for_scene_alone = job->to_scene && (job->to_device || !job->pattern[0]);
    if (is_for_scene_alone || job->launches || job->kind == JOB_RELOAD)
        return;
    for (struct host_stream *stream = host->streams; stream; stream = stream->next)
        if (strcmp(job->id, stream->id) == 0)
            stream->stands_apart = job->kind == JOB_CHANGE;
        else if (app_matches(&stream->app, job->remembered_for))
            stream->stands_apart = true;
    for (struct host_stream *stream = host->departed; stream; stream = stream->next) {
        struct host_settings *settings = &stream->settings;
        otolith_settings change = job->change;
        const otolith_settings *keys = job->kind == JOB_FORGET ? &settings->applied : &change;
        settings_make_polar(&change, &settings->applied, NULL);
        if (!job->id[0] && app_matches(&stream->app, job->pattern)) {
            for (enum key key = 0; key < KEY_COUNT; key++)
                if (change.states[key] || job->kind == JOB_FORGET)
                    settings->live.states[key] = KEY_ABSENT;
            if (job->kind == JOB_FORGET)
                memset(&settings->applied, 0, sizeof settings->applied);
            settings_merge(&settings->applied, &change, SCOPE_STREAM);
        } else if (app_matches(&stream->app, job->remembered_for)) {
            hold_still(settings, keys, &settings->live);
            stream->stands_apart = true;
        }
    }
}

void titles_free(struct host *host)
{
    while (host->departed)
        forget(&host->departed);
}
