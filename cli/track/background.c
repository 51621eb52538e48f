#include "track/background.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/program.h"
#include "track/running.h"
#include "track/track.h"

enum { KEPT_FD = STDERR_FILENO + 1 };

void options_from_choice(struct track_options *options, const struct tracking_choice *choice)
{
    static char usual[] = "hid";
    char *list[MOST_CHOICE_WORDS] = {usual};
    memcpy(list, choice->words, (size_t)choice->count * sizeof *list);
    take_track_options(&(struct words){list, choice->count ? choice->count : 1}, options);
}

/* `kind` may be NULL. */
static int stop_rivals(const char *kind, otolith_error *error)
{
    struct tracker_status trackers[MOST_TRACKERS];
    int result = 0;
    for (size_t i = running_list(trackers); result == 0 && i-- > 0;)
        if (trackers[i].background || (kind && strcmp(trackers[i].kind, kind) == 0))
            result = running_stop(trackers[i].pid, error);
    return result;
}

/* Starts are taken in turn, so that two at once leave one tracker. */
static int take_over(const struct track_options *options, bool from_terminals, otolith_error *error)
{
    char folder[PATH_MAX];
    int result = socket_folder(folder, true, error);
    if (result < 0)
        return result;
    const int turn = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (turn < 0)
        return fail_errno(error, folder);
    flock(turn, LOCK_EX);
    result = stop_rivals(from_terminals ? options->kind->name : NULL, error);
    if (result == 0)
        result = tracker_open(options, true, error);
    close(turn);
    return result;
}

/* Forks twice, so that the caller has no child to wait for. It returns 0 in the new process, 1 in
 * the caller, and -1 if it fails. The new process has `kept` as KEPT_FD, and nothing above that. */
static int detach(int kept, bool keep_output)
{
    fflush(NULL);
    const pid_t child = fork();
    if (child != 0) /* There is no status if our parent left SIGCHLD ignored. */
        return child > 0 && program_wait(child) <= 0 ? 1 : -1;
    const pid_t grandchild = setsid() < 0 ? -1 : fork();
    if (grandchild != 0)
        _exit(grandchild < 0);
    prctl(PR_SET_NAME, "otolith-track");
    if (kept >= 0)
        dup2(kept, KEPT_FD);
    closefrom(KEPT_FD + (kept >= 0));
    const int nothing = open("/dev/null", O_RDWR);
    for (int fd = 0; nothing >= 0 && fd <= (keep_output ? STDIN_FILENO : STDERR_FILENO); fd++)
        dup2(nothing, fd);
    if (nothing > STDERR_FILENO)
        close(nothing);
    return 0;
}

static _Noreturn void run_and_exit(int end_fd)
{
    if (chdir("/") != 0) /* so as to hold no disk that the user may want to unmount */
        complain("/: %s", strerror(errno));
    tracker_run(end_fd);
    exit(EXIT_SUCCESS);
}

int background_start(const struct track_options *options, otolith_error *error)
{
    otolith_error outcome = {0};
    int ends[2];
    if (pipe(ends) != 0)
        return fail_errno(error, "cannot start the tracker");
    const int side = detach(ends[1], false);
    if (side == 0) {
        if (take_over(options, true, &outcome) == 0)
            outcome.code = 0;
        write_all(KEPT_FD, &outcome, sizeof outcome);
        close(KEPT_FD);
        if (outcome.code != 0)
            exit(EXIT_FAILURE);
        run_and_exit(-1);
    }
    close(ends[1]);
    const bool answered = side > 0 && read(ends[0], &outcome, sizeof outcome) == sizeof outcome;
    close(ends[0]);
    if (!answered)
        return FAIL(error, -EIO, "cannot start the tracker's process");
    return outcome.code ? FAIL(error, outcome.code, "%s", outcome.message) : 0;
}

void track_start_with_sink(void)
{
    static struct tracking_choice choice;
    struct track_options options;
    otolith_error error;
    if (choice_read(&choice, &error) < 0)
        complain("head tracking stays off: %s", error.message);
    if (!choice.on)
        return;
    /* Before Linux 5.3 there is no such descriptor, and the tracker outlives the sink. */
    const int sink = (int)syscall(SYS_pidfd_open, getpid(), 0);
    const int side = detach(sink, true);
    if (side == 0) {
        options_from_choice(&options, &choice);
        if (take_over(&options, false, &error) < 0)
            exit(report(&error));
        run_and_exit(sink >= 0 ? KEPT_FD : -1);
    }
    if (side < 0)
        complain("cannot start the tracker's process");
    if (sink >= 0)
        close(sink);
}

int track_stop_with_sink(otolith_error *error)
{
    return stop_rivals(NULL, error);
}
