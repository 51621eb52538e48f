"""without_xruns() must repeat a trial that an app spoilt, and never one that the sink spoilt."""

import signal
import time

import pytest

import measure as m
from harness import freeze, wait_for
from desktop import tone
from stalls import NOT_WOKEN, Witnesses, without_xruns


def test_a_late_app_is_excused_and_a_late_sink_is_not(desktop, user, recwarn):
    desktop.setting("clock.force-quantum", 2048)
    recording = desktop.record()
    player = desktop.play(tone(user, 440, 120))
    recording.until(lambda ears: m.tone_level(ears, 440).max() > 0.05)

    def clicks_if_stopped(process):
        """The process stops in each trial, until one is repeated on the player's account."""
        recording.next(4800)
        start = recording.frames()
        if not any("pw-play was late" in str(warning.message) for warning in recwarn):
            freeze(process)
            time.sleep(0.15)  # the length of the fault
            process.send_signal(signal.SIGCONT)
        recording.next(9600)
        return m.clicks(recording.read(start))

    assert without_xruns(desktop, lambda: clicks_if_stopped(desktop.sink)) > m.NO_CLICK
    assert all("the machine" in str(warning.message) for warning in recwarn)
    recwarn.clear()
    assert without_xruns(desktop, lambda: clicks_if_stopped(player)) < -90
    assert any("pw-play was late" in str(warning.message) for warning in recwarn)


def test_the_watchdog_sees_the_sinks_thread_stop(desktop):
    """With no sound playing, PipeWire has no late node to name."""
    witnesses = Witnesses(desktop)
    if not witnesses.threads:
        pytest.skip("the sink's audio thread cannot be told from its others here")
    wait_for(lambda: witnesses.take().excuse() == NOT_WOKEN, "a quiet moment")
    freeze(desktop.sink)
    try:
        wait_for(lambda: witnesses.take().ours == ["otolith's audio thread"], "the watchdog")
    finally:
        desktop.sink.send_signal(signal.SIGCONT)
