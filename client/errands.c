#include "client/errands.h"

#include <sys/eventfd.h>

#include "base/thread.h"
#include "client/reports.h"
#include "settings/remembered.h"

bool subject_equal(const struct subject *a, const struct subject *b)
{
    return a->kind == b->kind && strcmp(a->id, b->id) == 0 && strcmp(a->pattern, b->pattern) == 0;
}

struct errand *errands_add(struct errands *errands, enum errand_kind kind,
                           const struct subject *subject)
{
    struct errand *errand = calloc(1, sizeof *errand);
    if (!errand)
        return NULL;
    errand->kind = kind;
    errand->subject = *subject;
    errand->bell = errands->bell;
    *(errands->last ? &errands->last->next : &errands->first) = errand;
    return errands->last = errand;
}

void errands_cancel_last(struct errands *errands)
{
    struct errand *last = errands->last, **link = &errands->first;
    if (!last || last->started || last->kind != ERRAND_REMEMBER)
        return;
    for (errands->last = NULL; *link != last; link = &(*link)->next)
        errands->last = *link;
    *link = NULL;
    free(last);
}

static int carry_out(const struct errand *errand, otolith_error *error)
{
    const char *pattern = errand->subject.kind == SUBJECT_SCENE ? NULL : errand->subject.pattern;
    if (errand->kind == ERRAND_TRY)
        return try_files(&errand->change, &errand->before, error);
    if (errand->kind == ERRAND_FORGET) {
        /* An app that is silent may be a glob, which must not take those that it matches along. */
        char exact[2 * sizeof errand->subject.pattern];
        pattern_for_name(errand->subject.pattern, exact, sizeof exact);
        return forget(errand->subject.id[0] ? pattern : exact, error);
    }
    const int result = errand->subject.kind == SUBJECT_DEVICE
                           ? remember_device(pattern, &errand->change, error)
                           : remember(pattern, &errand->change, error);
    if (result < 0)
        error_prefix(error, "not remembered");
    return result;
}

static void *run(void *context)
{
    struct errand *errand = context;
    const locale_t before = uselocale(plain_locale());
    errand->result = carry_out(errand, &errand->error);
    uselocale(before);
    atomic_store(&errand->finished, true);
    eventfd_write(errand->bell, 1);
    return NULL;
}

static void start(struct errand *errand)
{
    errand->started = true;
    errand->threaded =
        thread_start(&errand->thread, "otolith-errand", PRIORITY_ORDINARY, run, errand, NULL) == 0;
    if (!errand->threaded)
        run(errand);
}

struct errand *errands_take(struct errands *errands, double now)
{
    struct errand *errand = errands->first;
    eventfd_t rings;
    eventfd_read(errands->bell, &rings);
    if (errand && !errand->started && (now >= errand->due || errand->next))
        start(errand);
    if (!errand || !(atomic_load(&errand->finished) || now == INFINITY))
        return NULL;
    if (errand->threaded)
        pthread_join(errand->thread, NULL);
    if (!(errands->first = errand->next))
        errands->last = NULL;
    return errand;
}
