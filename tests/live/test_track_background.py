"""The tracker that starts with the sink."""

import pytest

from harness import SANITIZED, wait_for
from trackers import await_pose
from background import no_tracker_is_left, status, turn, turn_on


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_the_tracker_starts_and_ends_with_the_sink(private_desktop, user):
    desktop = private_desktop.start()
    desktop.choose("headphones")
    port = turn_on(user)
    user.otolith("enable")
    user.otolith("disable")
    assert status(user).items() >= {"on": True, "running": False}.items()
    assert "no tracker runs" in user.otolith("doctor", status=None).stdout

    desktop.serve()
    host = user.connect(desktop.sink)
    wait_for(lambda: status(user)["running"])
    turn(port, 35)
    await_pose(host, 35, 0, 0)
    desktop.sink.terminate()
    wait_for(lambda: not status(user)["running"])
    desktop.sink.wait(30)

    user.otolith("track", "off")
    desktop.serve()
    user.connect(desktop.sink).ask("list")
    assert not status(user)["running"]
