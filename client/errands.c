#include "client/errands.h"

#include <sys/eventfd.h>

#include "base/thread.h"
#include "client/reports.h"
#include "settings/kept.h"
#include "settings/remembered.h"

/* For a host that is alive, and may have a file to read. */
#define PATIENCE_SECONDS 15.0
#define LOOK_SECONDS 0.25

bool subject_equal(const struct subject *a, const struct subject *b)
{
    return a->kind == b->kind && strcmp(a->id, b->id) == 0 && strcmp(a->pattern, b->pattern) == 0;
}

void subject_of_stream(struct subject *subject, const cJSON *stream)
{
    *subject = (struct subject){SUBJECT_APP};
    format_text(subject->id, sizeof subject->id, "%s", json_text(stream, "id", ""));
    /* The name that a Flatpak gives itself may be that of many other apps. */
    pattern_for_name(json_text(stream, json_text(stream, "app_id", "")[0] ? "app_id" : "app", ""),
                     subject->pattern, sizeof subject->pattern);
}

void subject_of_output(struct subject *subject, const cJSON *output)
{
    *subject = (struct subject){SUBJECT_DEVICE};
    format_text(subject->id, sizeof subject->id, "%s", json_text(output, "id", ""));
    pattern_for_name(json_text(output, "id", ""), subject->pattern, sizeof subject->pattern);
}

/* What is remembered holds for a whole app. Told its pattern, each host keeps the app's other
 * running streams where they are. */
static cJSON *request_for(const char *command, const struct subject *subject)
{
    cJSON *request = request_create(command);
    if (subject->kind == SUBJECT_SCENE)
        return request;
    const bool by_id = subject->kind == SUBJECT_APP && subject->id[0];
    if (by_id)
        cJSON_AddStringToObject(request, "id", subject->id);
    const char *field = subject->kind == SUBJECT_DEVICE ? "device" : "app";
    cJSON_AddStringToObject(request, by_id ? "remembered_for" : field, subject->pattern);
    return request;
}

cJSON *request_to_change(const struct subject *subject, const otolith_settings *change)
{
    static const char *const commands[] = {
        [SUBJECT_SCENE] = "set", [SUBJECT_APP] = "place", [SUBJECT_DEVICE] = "device"};
    cJSON *request = request_for(commands[subject->kind], subject);
    cJSON_AddItemToObject(request, "settings", settings_to_json(change, EVERY_SCOPE, true));
    return request;
}

/* Only the sink has devices. */
static void ask(struct errands *errands, struct errand *errand, enum errand_step step,
                cJSON *request)
{
    struct hosts *hosts = errands->hosts;
    errand->step = step;
    errand->due = clock_seconds() + PATIENCE_SECONDS;
    for (struct link *link = hosts->links; link < hosts->links + hosts->count; link++)
        if (errand->subject.kind != SUBJECT_DEVICE || link_is_sink(link))
            link_send(link, request, errand->tag);
    cJSON_Delete(request);
}

static bool awaits_reply(struct errands *errands, const struct errand *errand)
{
    struct hosts *hosts = errands->hosts;
    bool awaits = false;
    for (struct link *link = hosts->links; link < hosts->links + hosts->count; link++) {
        link->mute |= link_owes(link, errand->tag) && clock_seconds() > errand->due;
        awaits |= link_owes(link, errand->tag);
    }
    return awaits;
}

void errands_hear(struct errands *errands, const struct link *link, const cJSON *message)
{
    struct errand *errand = errands->first;
    while (errand && errand->tag != link->tag)
        errand = errand->next;
    if (!errand || errand->step == STEP_PAUSE || errand->step == STEP_STORE)
        return;
    const cJSON *name;
    if (json_text(message, "error", NULL) && !errand->error.code)
        error_set(&errand->error, -EINVAL, "%s", json_text(message, "error", ""));
    if (errand->step != STEP_CHECK)
        errand->matched += (int)json_number(message, "matched", 0);
    cJSON_ArrayForEach (name, cJSON_GetObjectItemCaseSensitive(message, "overridden")) {
        const int key = cJSON_IsString(name) ? key_find(name->valuestring, SCOPE_ANY, NULL) : -1;
        if (key >= 0)
            errand->overridden[key] = true;
    }
}

static void store(struct errand *errand)
{
    const bool is_device = errand->subject.kind == SUBJECT_DEVICE;
    const char *pattern = errand->subject.kind == SUBJECT_SCENE ? NULL : errand->subject.pattern;
    otolith_error error;
    const int result = errand->forgets ? (is_device ? forget_device : forget)(pattern, &error)
                                       : (is_device ? remember_device
                                                    : remember)(pattern, &errand->change, &error);
    if (result < 0 && !errand->forgets)
        error_prefix(&error, "the change cannot be remembered");
    if (result < 0)
        errand->error = error;
    errand->forgotten = result;
    if (names_file(&errand->change))
        kept_prune();
}

static void *work(void *context)
{
    struct errand *errand = context;
    const locale_t before = uselocale(plain_locale());
    if (errand->step == STEP_STORE) {
        store(errand);
    } else if (try_files(&errand->change, &errand->before, &errand->warning) < 0) {
        errand->error = errand->warning;
        errand->warning.code = 0;
    }
    uselocale(before);
    atomic_store(&errand->has_worked, true);
    eventfd_write(errand->bell, 1);
    return NULL;
}

/* A caller that waits needs no thread and no bell. */
static bool is_in_background(const struct errands *errands)
{
    return errands->pause_seconds > 0;
}

static void ring(const struct errands *errands)
{
    if (is_in_background(errands))
        eventfd_write(errands->bell, 1);
}

static void start_work(const struct errands *errands, struct errand *errand, enum errand_step step)
{
    errand->step = step;
    atomic_store(&errand->has_worked, false);
    errand->has_thread =
        is_in_background(errands) &&
        thread_start(&errand->thread, "otolith-errand", PRIORITY_ORDINARY, work, errand, NULL) == 0;
    if (!errand->has_thread)
        work(errand);
}

static void ask_to_change(struct errands *errands, struct errand *errand)
{
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (errand->superseded[key])
            errand->given.states[key] = errand->change.states[key] = KEY_ABSENT;
        for (struct errand *earlier = errands->first; earlier != errand; earlier = earlier->next)
            earlier->superseded[key] |=
                errand->change.states[key] && subject_equal(&earlier->subject, &errand->subject);
    }
    ask(errands, errand, STEP_ASK, request_to_change(&errand->subject, &errand->given));
}

/* One host alone has a stream with an id, or has devices. */
static void check_or_ask(struct errands *errands, struct errand *errand)
{
    const struct subject *subject = &errand->subject;
    const bool may_differ = subject->kind == SUBJECT_SCENE
                                ? names_file(&errand->change)
                                : subject->kind == SUBJECT_APP && !subject->id[0];
    if (!may_differ || errands->hosts->count < 2) {
        ask_to_change(errands, errand);
        return;
    }
    cJSON *request = request_to_change(subject, &errand->given);
    cJSON_AddTrueToObject(request, "check");
    ask(errands, errand, STEP_CHECK, request);
}

static bool can_absorb(const struct errand *errand, const struct errand *next)
{
    return !errand->forgets && !next->forgets && subject_equal(&errand->subject, &next->subject);
}

/* A value that is taken back holds until it has left the file, so that is not put off. */
static void start_pause(struct errands *errands, struct errand *errand,
                        const otolith_settings *change)
{
    errand->due = clock_seconds() + errands->pause_seconds;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (change->states[key] == KEY_WITHDRAWN) {
            errand->change.states[key] = KEY_WITHDRAWN;
            errand->due = 0;
        }
    }
}

static bool is_pausing(struct errands *errands, struct errand *errand, bool holding)
{
    for (struct errand *next; (next = errand->next) && can_absorb(errand, next) &&
                              next->step == STEP_PAUSE && !next->warning.code;
         free(next)) {
        settings_merge(&errand->change, &next->change, EVERY_SCOPE);
        start_pause(errands, errand, &next->change);
        errand->next = next->next;
    }
    const bool is_last = !errand->next || can_absorb(errand, errand->next);
    return errand != errands->first || (is_last && !errand->forgets && !errand->warning.code &&
                                        (holding || clock_seconds() < errand->due));
}

static bool is_waiting(struct errands *errands, struct errand *errand, bool holding)
{
    if (errand->step == STEP_PAUSE)
        return is_pausing(errands, errand, holding);
    if (errand->step != STEP_TRY && errand->step != STEP_STORE)
        return awaits_reply(errands, errand);
    if (!atomic_load(&errand->has_worked))
        return true;
    if (errand->has_thread)
        pthread_join(errand->thread, NULL);
    errand->has_thread = false;
    return false;
}

static void tell_of_storing(struct errands *errands, struct errand *errand)
{
    hosts_scan(errands->hosts, NULL);
    cJSON *request =
        errand->forgets ? request_for("forget", &errand->subject) : request_create("reload");
    if (errand->forgets && errand->subject.kind == SUBJECT_SCENE)
        cJSON_AddTrueToObject(request, "scene");
    ask(errands, errand, STEP_TELL, request);
}

/* Returns whether it has ended. */
static bool advance(struct errands *errands, struct errand *errand, bool holding)
{
    while (!is_waiting(errands, errand, holding)) {
        if (errand->error.code || errand->step == STEP_TELL)
            return true;
        if (errand->step == STEP_NEW && names_file(&errand->change)) {
            start_work(errands, errand, STEP_TRY);
        } else if (errand->step <= STEP_TRY) {
            check_or_ask(errands, errand);
        } else if (errand->step == STEP_CHECK) {
            ask_to_change(errands, errand);
        } else if (errand->step == STEP_ASK) {
            errand->step = STEP_PAUSE;
            start_pause(errands, errand, &errand->change);
            ring(errands); /* for the one before it, which may absorb it */
        } else if (errand->step == STEP_PAUSE) {
            start_work(errands, errand, STEP_STORE);
        } else {
            tell_of_storing(errands, errand);
        }
    }
    return false;
}

struct errand *errands_take(struct errands *errands, bool holding)
{
    eventfd_read(errands->bell, &(eventfd_t){0});
    for (struct errand **link = &errands->first, *errand; (errand = *link); link = &errand->next) {
        if (advance(errands, errand, holding)) {
            *link = errand->next;
            return errand;
        }
    }
    return NULL;
}

struct errand *errands_await(struct errands *errands)
{
    struct hosts *hosts = errands->hosts;
    struct errand *ended = NULL;
    errands->pause_seconds = 0;
    if (errands->first && errands->first->step == STEP_PAUSE)
        errands->first->due = 0;
    while (errands->first && !(ended = errands_take(errands, false))) {
        hosts_wait(hosts, errands->bell, LOOK_SECONDS);
        for (struct link *link = hosts->links; link < hosts->links + hosts->count; link++)
            for (cJSON *message; (message = link_receive(link)); cJSON_Delete(message))
                errands_hear(errands, link, message);
    }
    return ended;
}

static int add(struct errands *errands, const struct errand *wanted, otolith_error *error)
{
    struct errand **end = &errands->first;
    while (*end)
        end = &(*end)->next;
    if (!(*end = malloc(sizeof **end)))
        return FAIL_NO_MEMORY(error);
    memcpy(*end, wanted, sizeof *wanted);
    (*end)->tag = ++errands->tags;
    (*end)->bell = errands->bell;
    ring(errands);
    return 0;
}

int errands_change(struct errands *errands, const struct subject *subject,
                   const otolith_settings *change, const otolith_settings *before,
                   otolith_error *error)
{
    struct errand errand = {
        .subject = *subject, .given = *change, .change = *change, .before = *before};
    const int result = settings_make_polar(&errand.change, before, error);
    return result < 0 ? result : add(errands, &errand, error);
}

/* Brackets alone make no glob here: they are far more often part of a name. */
int errands_forget(struct errands *errands, const struct subject *subject, otolith_error *error)
{
    struct errand errand = {.subject = *subject, .forgets = true, .step = STEP_PAUSE};
    if (!strpbrk(subject->pattern, "*?\\"))
        pattern_for_name(subject->pattern, errand.subject.pattern, sizeof errand.subject.pattern);
    return add(errands, &errand, error);
}

int errands_open(struct errands *errands, struct hosts *hosts, double pause_seconds,
                 otolith_error *error)
{
    *errands = (struct errands){hosts, NULL, pause_seconds, eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    return errands->bell < 0 ? fail_errno(error, "cannot follow the hosts") : 0;
}
