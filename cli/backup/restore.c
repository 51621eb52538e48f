/* `otolith restore`. Nothing of the user's is touched until all of the export has been checked. */
#include <arpa/inet.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "backup/backup.h"
#include "live/live.h"
#include "settings/presets.h"
#include "settings/remembered.h"
#include "track/choice.h"

struct restoring {
    char folder[PATH_MAX], kept[PATH_MAX]; /* the export's, and that of what it replaces */
    struct member *members;
    int count;
    bool names_files, has_begun;
};

static int make_dated_folder(const char *parent, char path[PATH_MAX], otolith_error *error)
{
    char name[64], date[32];
    strftime(date, sizeof date, "%Y-%m-%d-%H%M%S", localtime(&(time_t){time(NULL)}));
    for (int number = 1;; number++) {
        format_text(name, sizeof name, "%s/%s", parent, date);
        if (number > 1)
            append_text(name, sizeof name, "-%d", number);
        if (user_path(FOLDER_DATA, name, path, error) < 0 || make_parents(path, error) < 0)
            return error->code;
        if (mkdir(path, 0700) == 0)
            return 0;
        if (errno != EEXIST)
            return fail_errno(error, path);
    }
}

static const char *within(const char *folder, const char *name, char path[PATH_MAX])
{
    format_text(path, PATH_MAX, "%s/%s", folder, name);
    return path;
}

/* A file that came along stays where it was unpacked. */
static int adopt_file(void *context, enum key key, char name[PATH_MAX], otolith_error *error)
{
    struct restoring *restoring = context;
    char files[PATH_MAX];
    within(restoring->folder, FILES_FOLDER, files);
    path_tidy(name);
    if (strncmp(name, files, strlen(files)) != 0)
        return 0;
    restoring->names_files = true;
    return try_file(key, name, error) < 0 ? error->code : 1;
}

static bool is_loopback(const char *address)
{
    struct in_addr old;
    struct in6_addr new;
    return inet_pton(AF_INET, address, &old) == 1
               ? ntohl(old.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET
               : inet_pton(AF_INET6, address, &new) == 1 && IN6_IS_ADDR_LOOPBACK(&new);
}

/* The address goes too, or a later `track on` would listen there unasked. */
static int prepare_tracking(const char *from, const char *to, otolith_error *error)
{
    static struct tracking_choice given, safe;
    int result = choice_read_from(&given, from, error);
    safe.on = given.on;
    for (int i = 0; result == 0 && i < given.count; i++) {
        const char *word = given.words[i], *equals = strchr(word, '=');
        const char *address = equals ? equals + 1 : i + 1 < given.count ? given.words[i + 1] : "";
        if (strncmp(word, "--bind", strlen("--bind")) != 0 || is_loopback(address)) {
            result = choice_add(&safe, word, error);
            continue;
        }
        complain("the head tracker listened on %s, so it is left off; to have that again, run "
                 "'otolith track on' with --bind",
                 address);
        safe.on = false;
        i += !equals;
    }
    return result < 0 ? result : choice_write_to(&safe, to, error);
}

/* A slip in a file that people write is theirs to mend, as it was before the export. */
static int check_rules(const char *path, const char *name, otolith_error *error)
{
    struct rules rules;
    rules_read(&rules, path);
    const bool is_fatal = rules.problems && (rules.first_problem.code == -ENOTSUP ||
                                             strcmp(name, "remembered.conf") == 0);
    *error = rules.first_problem;
    if (rules.problems && !is_fatal)
        complain("%s%s", name, error->message + min_size(strlen(path), strlen(error->message)));
    rules_free(&rules);
    return is_fatal ? -EINVAL : 0;
}

static const char *draft_of(const struct member *member, char path[PATH_MAX])
{
    format_text(path, PATH_MAX, "%s.restoring", member->path);
    return path;
}

/* Writes it beside the file that it is to replace. */
static int prepare(struct restoring *restoring, const struct member *member, otolith_error *error)
{
    char from[PATH_MAX], to[PATH_MAX], *bytes;
    size_t size;
    unlink(draft_of(member, to));
    if (!file_stamp(within(restoring->folder, member->name, from)))
        return 0;
    if (strcmp(member->name, TRACKING_MEMBER) == 0)
        return prepare_tracking(from, to, error);
    int result = check_rules(from, member->name, error);
    if (result < 0 || (result = member_read(from, adopt_file, restoring, &bytes, &size, error)) < 0)
        return result;
    result = file_store(to, bytes, size, error);
    free(bytes);
    return result;
}

/* Byte for byte, in a folder that can itself be restored. */
static int keep_old(struct restoring *restoring, const struct member *member, otolith_error *error)
{
    char path[PATH_MAX], *bytes;
    size_t size;
    if (!file_stamp(member->path))
        return 0;
    if (!restoring->kept[0] && (make_dated_folder("replaced", restoring->kept, error) < 0 ||
                                file_store(within(restoring->kept, MANIFEST, path), MANIFEST_TEXT,
                                           strlen(MANIFEST_TEXT), error) < 0))
        return error->code;
    int result = file_read(member->path, SIZE_MAX, &bytes, &size, error);
    if (result < 0)
        return result;
    result = file_store(within(restoring->kept, member->name, path), bytes, size, error);
    free(bytes);
    return result;
}

/* A link is replaced and not followed, since it may lead out of our folders. */
static int put_in_place(struct restoring *restoring, const struct member *member,
                        otolith_error *error)
{
    char draft[PATH_MAX];
    restoring->has_begun = true;
    const bool is_done = file_stamp(draft_of(member, draft))
                             ? rename(draft, member->path) == 0
                             : unlink(member->path) == 0 || errno == ENOENT;
    return is_done ? 0 : fail_errno(error, member->path);
}

static int install(struct restoring *restoring, otolith_error *error)
{
    int (*const steps[])(struct restoring *, const struct member *,
                         otolith_error *) = {prepare, keep_old, put_in_place};
    char path[PATH_MAX];
    const int lock = remembered_lock(path, error);
    if (lock < 0)
        return lock;
    int result = restoring->count =
        members_list(within(restoring->folder, PRESETS_FOLDER, path), &restoring->members, error);
    for (size_t step = 0; step < COUNT_OF(steps); step++)
        for (int i = 0; result >= 0 && i < restoring->count; i++)
            result = steps[step](restoring, &restoring->members[i], error);
    for (int i = 0; i < restoring->count; i++)
        unlink(draft_of(&restoring->members[i], path));
    close(lock);
    return result;
}

/* Of what was unpacked, only the files that the settings name are needed from now on. */
static void clear_up(const struct restoring *restoring)
{
    char path[PATH_MAX];
    if (!restoring->has_begun || !restoring->names_files)
        folder_remove(restoring->folder);
    for (int i = 0; i < restoring->count; i++)
        unlink(within(restoring->folder, restoring->members[i].name, path));
    unlink(within(restoring->folder, MANIFEST, path));
    rmdir(within(restoring->folder, PRESETS_FOLDER, path));
}

static void tell_outcome(const struct restoring *restoring, bool is_done, bool as_json)
{
    const char *kept = restoring->has_begun ? restoring->kept : "";
    if (as_json) {
        cJSON *outcome = cJSON_CreateObject();
        json_add_text(outcome, "replaced", kept);
        print_json(outcome);
        return;
    }
    if (is_done)
        puts("Your settings are restored.");
    if (kept[0]) {
        printf("To get back those that you had, run: otolith restore '");
        print_safely(kept, 0);
        puts("'");
    }
}

int command_restore(struct words *words)
{
    const bool as_json = take_flag(words, "--json");
    const char *source = take_word(words, "the file");
    struct restoring restoring = {0};
    struct stat status;
    otolith_error error;
    expect_no_more(words);
    const bool is_folder = stat(source, &status) == 0 && S_ISDIR(status.st_mode);
    int result = is_folder ? path_resolve(source, NULL, restoring.folder, PATH_MAX, &error)
                           : make_dated_folder("restored", restoring.folder, &error);
    if (result < 0)
        return report(&error);
    path_tidy(restoring.folder);
    result = is_folder ? check_manifest(source, source, &error)
                       : unpack(source, restoring.folder, &error);
    if (result == 0)
        result = install(&restoring, &error);
    if (!is_folder)
        clear_up(&restoring);
    free(restoring.members);
    if (restoring.has_begun)
        put_files_in_force(true);
    if (result < 0)
        complain("%s%s", error.message, restoring.has_begun ? "" : "; nothing was changed");
    tell_outcome(&restoring, result >= 0, as_json);
    return result < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
