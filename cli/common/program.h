/* The one way to start another program. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Returns its process, or a negative errno. `words` ends with NULL, and the first is looked for in
 * PATH. `fds` are its input, output and errors; -1 leaves it ours. One that is detached has a
 * session of its own, and holds neither our folder nor any other descriptor. */
pid_t program_start(const char *const *words, const int fds[3], bool detached);

/* Returns its status as waitpid() gives it, or -1. */
int program_wait(pid_t process);
