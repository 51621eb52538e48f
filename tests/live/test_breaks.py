"""How often an app that starts and stops breaks another's tone, with us and with pw-loopback.

It is a measurement, for a machine with nothing else to do:

    VISITS=500 scripts/test -k test_breaks --figures
"""

import os

import numpy as np
import pytest
from scipy import signal

import measure as m
from desktop import finish, tone

VISITS = int(os.environ.get("VISITS", 0))
QUANTUM = int(os.environ.get("QUANTUM", 1024))
ROUNDS = 5  # by turns, so that both sinks meet the same machine


def count_breaks(ears):
    """Clicks that are less than a tenth of a second apart count as one."""
    filters = signal.butter(8, 5000, "high", fs=m.RATE, output="sos")
    treble = np.abs(signal.sosfilt(filters, ears, 0))[4800:].max(axis=1)
    clicks = np.flatnonzero(treble > np.abs(ears).max() * 10 ** (m.NO_CLICK / 20))
    return int(np.sum(np.diff(clicks, prepend=-m.RATE) > 4800))


def visit(desktop, sink, recording, count):
    desktop.choose(sink)
    steady = desktop.paplay(desktop.user.home / "440.wav", "--latency-msec=500")
    recording.until(lambda ears: m.clicks(ears) < m.NO_CLICK, count=24000)
    start = recording.frames()
    for i in range(count):
        finish((desktop.play if i % 2 else desktop.paplay)(desktop.user.home / "silent.wav"))
    breaks = count_breaks(recording.read(start))
    steady.kill()
    recording.until_silent()
    return breaks


@pytest.mark.skipif(not VISITS, reason="a measurement; set VISITS to run it")
def test_breaks(desktop, user, record_property):
    desktop.start_loopback()
    desktop.setting("clock.force-quantum", QUANTUM)
    tone(user, 440, 30 + VISITS // ROUNDS, channels=2)
    user.wav("silent.wav", np.zeros((4800, 2)))
    recording, breaks = desktop.record(), {"otolith": 0, "loopback": 0}
    for sink in [*breaks] * ROUNDS:
        breaks[sink] += visit(desktop, sink, recording, VISITS // ROUNDS)
    record_property(f"breaks in {VISITS} visits", breaks)
    # They are counts of rare events, so chance alone makes them differ by about the root.
    assert breaks["otolith"] - breaks["loopback"] <= 2 * np.sqrt(sum(breaks.values()))
