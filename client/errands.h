/* The one way to change a setting, for the command, its mixer and the window.
 *
 * An errand tries the files that it names, asks the hosts, and is stored only if none refuses.
 * Where one of several hosts might refuse, all are first asked whether they could. Last, the hosts
 * read what was stored, since one may have started meanwhile. Files are tried and written on
 * threads, and replies are taken as they come, so only errands_await() ever waits. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "client/links.h"

enum subject_kind { SUBJECT_SCENE, SUBJECT_APP, SUBJECT_DEVICE };

/* What a change is for. A zeroed one is the scene. */
struct subject {
    enum subject_kind kind;
    char id[2 * APP_NAME_SIZE];      /* of a stream or a device; empty for all that match */
    char pattern[2 * APP_NAME_SIZE]; /* under which it is remembered */
};

bool subject_equal(const struct subject *a, const struct subject *b);

/* From what a host has reported of one. */
void subject_of_stream(struct subject *subject, const cJSON *stream);
void subject_of_output(struct subject *subject, const cJSON *output);

enum errand_step { STEP_NEW, STEP_TRY, STEP_CHECK, STEP_ASK, STEP_PAUSE, STEP_STORE, STEP_TELL };

struct errand {
    struct errand *next;
    struct subject subject;
    bool forgets;
    /* The hosts get x, y and z as they were given, so each stream keeps its other coordinates. */
    otolith_settings given, change, before;
    bool superseded[KEY_COUNT]; /* a later errand has overtaken it with these keys */

    enum errand_step step;
    uint32_t tag; /* of its requests */
    double due;   /* the end of its pause, or of its patience */
    pthread_t thread;
    bool has_thread;
    atomic_bool has_worked;
    int bell;

    /* The outcome. A code of 0 is no error, or no warning. */
    otolith_error error, warning;
    int matched, forgotten;     /* streams or outputs; settings */
    bool overridden[KEY_COUNT]; /* by the output in use */
};

struct errands {
    struct hosts *hosts;
    struct errand *first;
    double pause_seconds; /* so that a run of changes is stored as one; 0 for a caller that waits */
    int bell;             /* it becomes readable when errands_take() has work */
    uint32_t tags;
};

int errands_open(struct errands *errands, struct hosts *hosts, double pause_seconds,
                 otolith_error *error);

/* `before` is what the subject has now. */
int errands_change(struct errands *errands, const struct subject *subject,
                   const otolith_settings *change, const otolith_settings *before,
                   otolith_error *error);

/* Drops what is remembered under the subject's pattern, and under all that it matches. */
int errands_forget(struct errands *errands, const struct subject *subject, otolith_error *error);

/* Give it each message that link_receive() has just returned. */
void errands_hear(struct errands *errands, const struct link *link, const cJSON *message);

/* Moves them all on, and returns one that has ended, for the caller to free; or NULL. While
 * `holding`, no pause runs out. */
struct errand *errands_take(struct errands *errands, bool holding);

/* Waits for the next to end, with no pause. NULL if there is none. */
struct errand *errands_await(struct errands *errands);

/* A request that gives the subject those settings. */
cJSON *request_to_change(const struct subject *subject, const otolith_settings *change);
