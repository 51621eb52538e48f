/* The PipeWire sink as a process of its own. */
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/program.h"
#include "setup/system.h"
#include "setup/unit.h"
#include "track/track.h"

#define UNIT "otolith.service"
#define RELOAD_SECONDS 1.0
#define STOP_SECONDS 5.0

/* The process holds a lock on this file, so it is found by asking who has the lock. The file has
 * the stamp of the module that the process loaded. */
static int open_lock(int flags, otolith_error *error)
{
    char path[PATH_MAX];
    const int result = socket_folder(path, flags & O_CREAT, error);
    append_text(path, sizeof path, "/serve.lock");
    const int fd = result < 0 ? result : open(path, flags, 0600);
    return fd == -1 && result == 0 ? fail_errno(error, path) : fd;
}

pid_t service_pid(void)
{
    struct flock lock = {.l_type = F_WRLCK};
    const int fd = open_lock(O_RDWR | O_CLOEXEC, NULL);
    const bool held = fd >= 0 && fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
    if (fd >= 0)
        close(fd);
    return held ? lock.l_pid : 0;
}

bool service_is_outdated(void)
{
    char module[PATH_MAX];
    uint64_t stamp = 0;
    const int fd = service_pid() > 0 ? open_lock(O_RDONLY | O_CLOEXEC, NULL) : -1;
    if (fd < 0)
        return false;
    const bool same = read(fd, &stamp, sizeof stamp) == sizeof stamp &&
                      stamp == file_stamp(resource_path(RESOURCE_PIPEWIRE_MODULE, module));
    close(fd);
    return !same;
}

int command_serve(struct words *words)
{
    const char *target = take_option(words, "--target"), *others = getenv("PIPEWIRE_MODULE_DIR");
    char module[PATH_MAX], folder[PATH_MAX], folders[3 * PATH_MAX], conf[PATH_MAX];
    otolith_error error;
    expect_no_more(words);
    if (!OTOLITH_PIPEWIRE) {
        complain("this Otolith was built without PipeWire");
        return EXIT_FAILURE;
    }
    const int lock = open_lock(O_RDWR | O_CREAT, &error); /* It stays open through the exec. */
    if (lock < 0)
        return report(&error);
    if (fcntl(lock, F_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0) {
        complain("the sink is running already, as process %d", (int)service_pid());
        return EXIT_FAILURE;
    }
    const uint64_t stamp = file_stamp(resource_path(RESOURCE_PIPEWIRE_MODULE, module));
    write_all(lock, &stamp, sizeof stamp);
    track_start_with_sink();
    struct rlimit files; /* Each channel of each app costs the sink a descriptor. */
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    if (target)
        setenv("OTOLITH_TARGET", target, 1);
    /* The variable replaces PipeWire's own folder, so that must be named too. */
    path_folder(module, folders);
    append_text(folders, sizeof folders, ":%s", others ? others : desktop_module_folder(folder));
    setenv("PIPEWIRE_MODULE_DIR", folders, 1);
    execlp("pipewire", "pipewire", "-c", resource_path(RESOURCE_PIPEWIRE_CONF, conf), (char *)NULL);
    complain("cannot run pipewire: %s", strerror(errno));
    return EXIT_FAILURE;
}

/* Starts a program apart from us, with its output in a file. */
static pid_t launch(const char *const *command, const char *log)
{
    const int in = open("/dev/null", O_RDONLY | O_CLOEXEC),
              out = open(log, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    const pid_t pid = out < 0 ? -errno : program_start(command, (const int[]){in, out, out}, true);
    close(in);
    close(out);
    return pid;
}

static bool systemctl(const char *verb, const char *option, const char *unit)
{
    const pid_t pid =
        launch((const char *const[]){"systemctl", "--user", verb, option, unit, NULL}, "/dev/null");
    return pid > 0 && program_wait(pid) == 0;
}

/* Not `systemctl`'s word for it: only a manager that shares our runtime folder shares our PipeWire.
 */
static bool has_systemd(void)
{
    char path[PATH_MAX];
    return xdg_path(FOLDER_RUNTIME, "systemd/private", path, NULL) == 0 && file_stamp(path);
}

const char *service_log(char text[PATH_MAX])
{
    if (has_systemd() || user_path(FOLDER_STATE, "serve.log", text, NULL) < 0)
        format_text(text, PATH_MAX, "'journalctl --user -u otolith'");
    return text;
}

#define UNIT_HEADING "# Written by 'otolith enable'; 'otolith disable' removes it.\n"

/* A unit that the user wrote is used as it is, and never removed. */
static bool unit_is_ours(const char *path)
{
    char *text = NULL;
    size_t size;
    const bool ours = file_read(path, TEXT_LIMIT_BYTES, &text, &size, NULL) == 0 &&
                      strncmp(text, UNIT_HEADING, strlen(UNIT_HEADING)) == 0;
    free(text);
    return ours;
}

static int start_unit(const char *self, otolith_error *error)
{
    char path[PATH_MAX], escaped[2 * PATH_MAX] = "", unit[5 * PATH_MAX];
    for (const char *at = self; *at; at++)
        append_text(escaped, sizeof escaped, *at == '%' ? "%%%c" : "%c", *at);
    int result = xdg_path(FOLDER_CONFIG, "systemd/user/" UNIT, path, error);
    format_text(unit, sizeof unit, UNIT_HEADING UNIT_FORMAT, escaped);
    if (result == 0 && (!file_stamp(path) || unit_is_ours(path)))
        result = file_store(path, unit, strlen(unit), error);
    if (result == 0 &&
        !(systemctl("daemon-reload", NULL, NULL) && systemctl("enable", "--now", UNIT)))
        result =
            FAIL(error, -EIO,
                 "systemd did not start the sink; 'systemctl --user status " UNIT "' says why");
    return result;
}

int service_check_path(otolith_error *error)
{
    char self[PATH_MAX];
    /* PipeWire has no way to quote the first, and systemd refuses a program with the others. */
    const char *unusable = strpbrk(own_path(self), has_systemd() ? ":'\"\\\n" : ":");
    if (unusable)
        return FAIL(error, -EINVAL, "the sink cannot start from a path with %c in it; move %s",
                    *unusable, self);
    return 0;
}

int service_start(otolith_error *error)
{
    char self[PATH_MAX], log[PATH_MAX];
    own_path(self);
    if (has_systemd())
        return start_unit(self, error);
    if (make_parents(service_log(log), error) < 0)
        return -EIO;
    const pid_t pid = launch((const char *const[]){self, "serve", NULL}, log);
    return pid > 0 ? 0 : FAIL(error, pid, "%s: %s", self, strerror(-pid));
}

void service_reload(void)
{
    static struct hosts hosts;
    if (hosts_scan(&hosts, NULL) == 0)
        hosts_ask(&hosts, request_create("reload"), RELOAD_SECONDS);
    hosts_close(&hosts);
}

int service_stop(otolith_error *error)
{
    char path[PATH_MAX];
    if (has_systemd())
        systemctl("disable", "--now", UNIT);
    if (xdg_path(FOLDER_CONFIG, "systemd/user/" UNIT, path, NULL) == 0 && unit_is_ours(path) &&
        unlink(path) == 0 && has_systemd())
        systemctl("daemon-reload", NULL, NULL);

    const pid_t pid = service_pid();
    if (pid > 0)
        kill(pid, SIGTERM);
    for (const double start = clock_seconds(); service_pid() > 0; usleep(10000))
        if (clock_seconds() - start > STOP_SECONDS)
            return FAIL(error, -EBUSY, "the sink's process, %d, does not stop", (int)pid);
    return 0;
}
