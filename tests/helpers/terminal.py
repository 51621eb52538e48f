"""A program in a private tmux.

Leaving hangs up on it. Quit a sanitized program first, or turn off its leak check: that check stops
the process, the hang-up's SIGCONT can cancel the stop, and the check then spins for ever.
"""

import re

from harness import wait_for


class Terminal:
    def __init__(self, user, command, columns=80, lines=24):
        self.user = user
        self.tmux(
            "-u",
            "-f",
            "/dev/null",
            "new-session",
            "-d",
            "-x",
            columns,
            "-y",
            lines,
            f"{command}; echo ended with $?; read _",
        )

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        if failure[0]:
            print(self.screen())
        self.tmux("kill-server")

    def tmux(self, *words):
        return self.user.run(
            "tmux", "-S", self.user.home / "tmux", *words, env={"SHELL": "/bin/sh"}
        ).stdout

    def keys(self, *keys):
        self.tmux("send-keys", "--", *keys)

    def quit(self):
        self.keys("q")
        self.expect("ended with 0")

    def mouse(self, button, line, column, released=False):
        """As xterm reports it. Add 32 to the button for a drag."""
        self.tmux(
            "send-keys", "-l", f"\033[<{button};{column + 1};{line + 1}{'m' if released else 'M'}"
        )

    def screen(self, colours=False):
        return self.tmux("capture-pane", "-p", *["-e"] * colours)

    def expect(self, pattern):
        """Returns the line and the column of the first match."""
        match = wait_for(lambda: re.search(pattern, self.screen()), f"'{pattern}' on the screen")
        before = match.string[: match.start()].split("\n")
        return len(before) - 1, len(before[-1])
