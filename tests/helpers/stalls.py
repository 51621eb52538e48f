"""Who made PipeWire miss a cycle. A miss clicks whatever we do, so a test may set it aside, but only
with evidence that it was not ours.

There are two witnesses. PipeWire logs the node that had not finished when a cycle ran out. And a
watchdog on each CPU, at a higher priority than any audio thread, notices when the machine stops or
when the sink's audio thread stays away from its poll() for half a cycle.
"""

import os
import re
import sys
import time
import warnings
from pathlib import Path

import pytest

MOST_TRIALS = 6
# An app that is starting can finish its cycle without waking its sink, and then no node is late.
# A fault in our own links would look the same, so this excuses only one trial.
NOT_WOKEN = "the sink was idle, and nothing woke it"
# After a missed cycle PipeWire names no node for this long, even if it had none to name then.
LOG_PAUSE_SECONDS = 2.1
TOO_SLOW = re.compile(rb"\] \((.+)-\d+\) (?:client too slow!|xrun state).* status:(?:trig|awake)")

WATCHDOG = """
import os, sys, time
os.sched_setaffinity(0, [int(sys.argv[1])])
try:
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(99))
except PermissionError:
    pass  # The audio threads then wait their turn for the CPU, just as this does.
threads = {os.open(path, os.O_RDONLY): 0 for path in sys.argv[2:]}
last = time.monotonic()
while True:
    time.sleep(0.005)
    before, last = last, time.monotonic()
    if last - before > 0.025:
        os.write(1, b"%d\\n" % (1000 * (last - before - 0.005)))
    for wchan, away in threads.items():
        threads[wchan] = 0 if b"poll" in os.pread(wchan, 64, 0) else away + 1
        if threads[wchan] == 5:
            os.write(1, b"away\\n")
"""


def audio_threads(pid):
    """The files that say where each of a process's audio threads is waiting."""
    return [
        task / "wchan"
        for task in Path(f"/proc/{pid}/task").iterdir()
        if os.sched_getscheduler(int(task.name)) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO
        or "data-loop" in (task / "comm").read_text()
    ]


def stolen_ms():
    """The time that a hypervisor has taken from the CPUs so far, on average for each."""
    ticks = int(Path("/proc/stat").read_text().split()[8])
    return 1000 * ticks / os.sysconf("SC_CLK_TCK") / os.cpu_count()


class Retried(UserWarning):
    """pytest lists these at the end of every run."""


class Evidence:
    """What the witnesses saw in some stretch of time."""

    def __init__(self, slow_nodes=(), stalls_ms=(), sink_was_idle=False):
        self.ours = [name for name in slow_nodes if name.startswith("otolith")]
        self.others = [name for name in slow_nodes if name not in self.ours]
        self.stall_ms = max(stalls_ms, default=0)
        self.sink_was_idle = sink_was_idle

    def blames_us(self):
        return bool(self.ours) and not self.stall_ms

    def excuse(self):
        """Why a miss was not ours, or None."""
        if self.stall_ms:
            return f"the machine stalled for {self.stall_ms} ms"
        if self.ours:
            return None
        if self.others:
            return f"{self.others[0]} was late"
        return NOT_WOKEN if self.sink_was_idle else None


class Witnesses:
    def __init__(self, desktop):
        desktop.setting("log.level", 3)
        home = desktop.user.home
        self.threads = audio_threads(desktop.sink.pid)
        with (home / "stalls.log").open("ab") as out:
            for i, cpu in enumerate(os.sched_getaffinity(0)):
                watched = [] if i else self.threads
                desktop.user.start(sys.executable, "-Sc", WATCHDOG, cpu, *watched, stdout=out)
        self.files = {home / name: 0 for name in ("desktop.log", "stalls.log")}
        self.missed_at = -LOG_PAUSE_SECONDS

    def _new_lines(self, path):
        with path.open("rb") as file:
            file.seek(self.files[path])
            lines = file.read().rpartition(b"\n")[0]
        self.files[path] += len(lines)
        return lines

    def take(self):
        """The evidence since the last call."""
        log, stalls = map(self._new_lines, list(self.files))
        slow_nodes = [name.decode() for name in TOO_SLOW.findall(log)]
        if slow_nodes:
            self.note_miss()
        if b"away" in stalls:
            slow_nodes.append("otolith's audio thread")
        stalls_ms = [int(word) for word in stalls.split() if word.isdigit()]
        return Evidence(slow_nodes, stalls_ms, sink_was_idle=bool(self.threads))

    def note_miss(self):
        self.missed_at = time.monotonic()

    def log_is_paused(self):
        return time.monotonic() < self.missed_at + LOG_PAUSE_SECONDS

    def start_afresh(self):
        """Drops the evidence so far, and waits until PipeWire would name a node again."""
        deadline = time.monotonic() + 5 * LOG_PAUSE_SECONDS
        self.take()
        while self.log_is_paused() and time.monotonic() < deadline:
            time.sleep(0.05)
            self.take()


def without_xruns(desktop, trial):
    """Returns a trial's result. A trial in which a cycle was missed is repeated only if someone
    else is shown to have caused that; otherwise its result stands, clicks and all. A trial returns
    None if it finds that the sound was broken before it reached the sink."""
    if not hasattr(desktop, "witnesses"):
        desktop.witnesses = Witnesses(desktop)
        desktop.witnesses.note_miss()  # There may have been one while nobody was looking.
    excuses = []
    for _ in range(MOST_TRIALS):
        desktop.witnesses.start_afresh()
        before = desktop.status()["xruns"]
        result = trial()
        missed = desktop.status()["xruns"] != before
        evidence = desktop.witnesses.take()
        if missed:
            desktop.witnesses.note_miss()
        # A recorder that is late loses a cycle which the sink never missed.
        excuse = evidence.excuse() if missed or evidence.others else None
        if excuse == NOT_WOKEN and excuse in excuses:
            excuse = None
        excuses.append(excuse)
        if result is not None and not excuse:
            if missed:
                print(f"a missed cycle is not excused; our late nodes: {evidence.ours}")
            return result
        if evidence.blames_us() or (missed and not excuse):
            pytest.fail(f"a missed cycle broke the sound; our late nodes: {evidence.ours}")
        warnings.warn(f"a trial was repeated: {excuse or 'an app sent a break'}", Retried)
    pytest.fail(f"others spoilt all {MOST_TRIALS} trials")
