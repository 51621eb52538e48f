"""`otolith doctor`, on a private desktop."""

import os
import signal

import measure as m
from harness import freeze, wait_for
from findings import assert_named


def test_faults_in_pipewire(desktop, user):
    desktop.play(user.wav("tone.wav", m.sine(440, 60)))
    wait_for(desktop.app_names)

    def miss_a_cycle():
        freeze(desktop.sink)
        user.otolith("list")  # which waits a while for the answer
        desktop.sink.send_signal(signal.SIGCONT)
        return desktop.status()["xruns"]

    wait_for(miss_a_cycle)
    assert_named(user, r"[1-9]\d* xruns", "warn")
    desktop.choose("speakers")
    assert_named(user, "default sink is 'speakers'")
    desktop.servers[1].terminate()
    desktop.servers[1].wait()
    assert_named(user, "no session manager")


def test_an_app_that_is_pinned_to_the_device(desktop, user):
    desktop.play(user.wav("tone.wav", m.sine(440, 60)), "stubborn")
    wait_for(desktop.app_names)
    assert "bypasses" not in user.otolith("doctor").stdout
    desktop.move("pw-play", "headphones")
    assert_named(user, "'stubborn' is pinned to headphones", "warn")


def test_a_sink_without_real_time_priority(desktop, user):
    threads = [int(name) for name in os.listdir(f"/proc/{desktop.sink.pid}/task")]
    real_time = [t for t in threads if os.sched_getparam(t).sched_priority > 0]
    assert ("the sink has real-time priority" in user.otolith("doctor").stdout) == bool(real_time)
    for thread in real_time:
        os.sched_setscheduler(thread, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
    assert_named(user, "no real-time priority", "warn")
