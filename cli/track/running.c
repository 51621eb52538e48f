#include "track/running.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdarg.h>
#include <unistd.h>

#define PREFIX "tracker-"
/* Linux gives a device 5 s for each of the two requests that stop it. */
#define STOP_SECONDS 12.0

enum { STATUS_BYTES = 8192, READ_ATTEMPTS = 20 };

const char *const tracker_state_names[] = {"off", "waiting", "denied", "tracking"};

static int own_fd = -1;
static char own_path[PATH_MAX];

void status_set(struct tracker_status *status, enum tracker_state state, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(status->message, sizeof status->message, format, arguments);
    va_end(arguments);
    status->state = state;
    status->cause[0] = status->subject[0] = '\0';
}

void status_blame(struct tracker_status *status, const char *cause, const char *subject)
{
    format_text(status->cause, sizeof status->cause, "%s", cause);
    format_text(status->subject, sizeof status->subject, "%s", subject);
}

void status_to_json(const struct tracker_status *status, cJSON *object)
{
    cJSON_AddBoolToObject(object, "background", status->background);
    json_add_text(object, "kind", status->kind);
    cJSON_AddStringToObject(object, "state", tracker_state_names[status->state]);
    json_add_text(object, "device", status->device);
    json_add_text(object, "message", status->message);
    json_add_text(object, "cause", status->cause);
    json_add_text(object, "subject", status->subject);
}

static void status_from_json(struct tracker_status *status, const cJSON *object)
{
    status->background = json_flag(object, "background");
    format_text(status->kind, sizeof status->kind, "%s", json_text(object, "kind", ""));
    format_text(status->device, sizeof status->device, "%s", json_text(object, "device", ""));
    format_text(status->message, sizeof status->message, "%s", json_text(object, "message", ""));
    status_blame(status, json_text(object, "cause", ""), json_text(object, "subject", ""));
    status->state = STATE_WAITING;
    for (enum tracker_state state = 0; state < TRACKER_STATES; state++)
        if (strcmp(json_text(object, "state", ""), tracker_state_names[state]) == 0)
            status->state = state;
}

static int file_of(pid_t pid, bool create, char path[PATH_MAX], otolith_error *error)
{
    const int result = socket_folder(path, create, error);
    append_text(path, PATH_MAX, "/" PREFIX "%d.json", (int)pid);
    return result;
}

int running_publish(const struct tracker_status *status, otolith_error *error)
{
    if (own_fd < 0) {
        const int result = file_of(getpid(), true, own_path, error);
        if (result < 0)
            return result;
        own_fd = open(own_path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    }
    /* The text ends at its NUL, and is written over the last one, so the file is never empty. */
    char text[STATUS_BYTES];
    cJSON *object = cJSON_CreateObject();
    status_to_json(status, object);
    const bool printed = cJSON_PrintPreallocated(object, text, sizeof text, false);
    cJSON_Delete(object);
    if (!printed)
        return FAIL_NO_MEMORY(error);
    if (own_fd < 0 || pwrite(own_fd, text, strlen(text) + 1, 0) < 0 ||
        fcntl(own_fd, F_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0)
        return fail_errno(error, own_path);
    return 0;
}

void running_withdraw(void)
{
    if (own_fd < 0)
        return;
    unlink(own_path);
    close(own_fd);
    own_fd = -1;
}

/* The file of a tracker that is running, opened; or -1. It removes what a killed one left. */
static int open_running(pid_t pid)
{
    char path[PATH_MAX] = "";
    struct flock lock = {.l_type = F_WRLCK};
    const int fd = file_of(pid, false, path, NULL) < 0 ? -1 : open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0 || (fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK && lock.l_pid == pid))
        return fd;
    if (lock.l_type == F_UNLCK && kill(pid, 0) != 0 && errno == ESRCH)
        unlink(path);
    close(fd);
    return -1;
}

static bool read_status(pid_t pid, struct tracker_status *status)
{
    const int fd = open_running(pid);
    if (fd < 0)
        return false;
    cJSON *object = NULL;
    for (int i = 0; i < READ_ATTEMPTS && !object; i++) { /* It may be half way through a write. */
        char text[STATUS_BYTES + 1] = "";
        if (pread(fd, text, STATUS_BYTES, 0) <= 0 || !(object = cJSON_Parse(text)))
            usleep(1000);
    }
    close(fd);
    status->pid = pid;
    status_from_json(status, object);
    cJSON_Delete(object);
    return true;
}

size_t running_list(struct tracker_status trackers[MOST_TRACKERS])
{
    char path[PATH_MAX];
    DIR *folder = socket_folder(path, false, NULL) == 0 ? opendir(path) : NULL;
    if (!folder)
        return 0;
    size_t count = 0;
    for (const struct dirent *entry; count < MOST_TRACKERS && (entry = readdir(folder));) {
        if (strncmp(entry->d_name, PREFIX, strlen(PREFIX)) != 0)
            continue;
        const long pid = strtol(entry->d_name + strlen(PREFIX), NULL, 10);
        count += pid > 0 && pid <= INT_MAX && read_status((pid_t)pid, &trackers[count]);
    }
    closedir(folder);
    return count;
}

int running_stop(pid_t pid, otolith_error *error)
{
    kill(pid, SIGCONT);
    kill(pid, SIGTERM);
    const double start = clock_seconds();
    for (int fd; (fd = open_running(pid)) >= 0; usleep(5000)) {
        close(fd);
        if (clock_seconds() - start > STOP_SECONDS)
            return FAIL(error, -EBUSY, "the tracker's process, %d, does not stop", (int)pid);
    }
    return 0;
}
