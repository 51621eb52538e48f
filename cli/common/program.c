#include "common/program.h"

#include <errno.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

pid_t program_start(const char *const *words, const int fds[3], bool detached)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    pid_t process = 0;
    int problem = 0;
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    for (int i = 0; i < 3 && !problem; i++)
        problem = fds[i] < 0 ? 0 : posix_spawn_file_actions_adddup2(&actions, fds[i], i);
    if (detached) {
        posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
        posix_spawn_file_actions_addchdir_np(&actions, "/");
        posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
    }
    signal(SIGCHLD, SIG_DFL); /* If our parent left it ignored, the status would be lost. */
    if (!problem)
        problem =
            posix_spawnp(&process, words[0], &actions, &attributes, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return problem ? -problem : process;
}

int program_wait(pid_t process)
{
    int status = -1;
    while (waitpid(process, &status, 0) < 0 && errno == EINTR)
        continue;
    return status;
}
