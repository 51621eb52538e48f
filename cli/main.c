#include <locale.h>

#include "commands.h"
#include "import/import.h"
#include "setup/system.h"

const struct command *command_at(size_t index)
{
    static const struct command *const tables[] = {
        live_commands,  catalogue_commands, file_commands,   import_commands, track_commands,
        mixer_commands, setup_commands,     backup_commands, help_commands};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const struct command *command = tables[i]; command->name; command++)
            if (index-- == 0)
                return command;
    return NULL;
}

const struct command *find_command(const char *name)
{
    const struct command *command;
    for (size_t i = 0; (command = command_at(i)) && strcmp(command->name, name) != 0;)
        i++;
    return command;
}

int main(int count, char **list)
{
    struct words words = {list + 1, count - 1};
    setlocale(LC_CTYPE, "");
    signal(SIGXFSZ, SIG_IGN); /* A write past the limit then fails like any other. */
    if (count == 2 && (take_flag(&words, "--version") || take_flag(&words, "-V"))) {
        printf("otolith %s\n", otolith_version());
        return EXIT_SUCCESS;
    }
    const bool completing = count > 1 && strcmp(list[1], "complete") == 0 &&
                            !(count == 3 && strcmp(list[2], "--help") == 0);
    if (!completing && (take_flag(&words, "--help") || take_flag(&words, "-h"))) {
        words.count = words.count > 0;
        return find_command("help")->run(&words);
    }

    const char *name = take_word(&words, "a command");
    const struct command *command = find_command(name);
    if (!command)
        usage_error("unknown command '%s'", name);
    current_command = command;
    import_enable();
    asoundrc_migrate();
    const int status = command->run(&words);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    complain("cannot write to standard output");
    return EXIT_FAILURE;
}
