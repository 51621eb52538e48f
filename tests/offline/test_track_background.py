"""`otolith track on`, `off` and `status`, and the program that the udev rule runs."""

import os
import signal
import socket

import pytest

from harness import BUILD, OTOLITH, wait_for
from descriptors import descriptor
from player import Player
from trackers import Tracker, await_pose, free_port
from background import no_tracker_is_left, status, turn, turn_on


def pids(user):
    return [int(path.stem.split("-")[1]) for path in user.sockets.glob("tracker-*.json")]


def test_a_tracker_runs_without_a_terminal_and_is_remembered(user):
    host = user.connect(Player(user).process)
    assert status(user).items() >= {"on": False, "running": False, "state": "off"}.items()
    assert "no tracker is running" in user.refusal("track", "recentre")

    port = turn_on(user)
    assert status(user).items() >= {"on": True, "kind": "opentrack", "state": "waiting"}.items()
    turn(port, 40)
    await_pose(host, 40, 0, 0)
    wait_for(lambda: status(user)["state"] == "tracking")
    assert f"Following opentrack on 127.0.0.1 port {port}" in user.otolith("track", "status").stdout

    user.otolith("track", "off")
    await_pose(host, 0, 0, 0)
    assert status(user).items() >= {"on": False, "running": False, "kind": "opentrack"}.items()
    user.otolith("track", "on")
    turn(port, 25)
    await_pose(host, 25, 0, 0)
    user.otolith("track", "recentre")
    await_pose(host, 0, 0, 0)


def test_many_starts_leave_one_tracker(user):
    port = free_port()
    terminal = Tracker(user, "opentrack")
    words = (OTOLITH, "track", "on", "opentrack", "--port", port)
    assert [start.wait(60) for start in [user.start(*words) for _ in range(4)]] == [0] * 4
    assert terminal.process.wait(30) == 0
    assert len(pids(user)) == 1


def test_a_choice_that_fails_leaves_the_last_one_working(user):
    host = user.connect(Player(user).process)
    port = turn_on(user)
    stored = (user.home / "state/otolith/tracking.conf").read_bytes()
    assert "out of range" in user.refusal("track", "on", "hid", "--predict", 5, status=2)
    assert "not the hidraw node" in user.refusal("track", "on", "hid", "--device", "/dev/null")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        assert "in use" in user.refusal("track", "on", "osc", "--port", taken.getsockname()[1])
    assert (user.home / "state/otolith/tracking.conf").read_bytes() == stored
    turn(port, 15)
    await_pose(host, 15, 0, 0)


def test_a_killed_tracker_is_not_taken_for_a_running_one(user):
    turn_on(user)
    os.kill(pids(user)[0], signal.SIGKILL)
    wait_for(lambda: not status(user)["running"])
    assert status(user)["on"]
    assert "no tracker is running" in user.refusal("track", "recentre")


def test_hid_waits_for_a_device_that_is_not_there_yet(user):
    user.otolith("track", "on", "hid", "--device", "my tracker")
    assert status(user)["message"] == f"Waiting for {user.home}/my tracker."
    assert "not for hid" in user.refusal("track", "hid", "--port", 4242, status=2)
    assert "is for hid" in user.refusal("track", "osc", "--device", "x", status=2)


def test_a_damaged_or_newer_file_is_named_and_kept(user):
    path = user.write("state/otolith/tracking.conf", "on = perhaps\n")
    assert "tracking.conf" in user.refusal("track", "on")
    assert "perhaps" in status(user)["message"]
    path.write_text("version = 2\non = true\n")
    assert "newer" in user.refusal("track", "on", "osc")
    assert path.read_text() == "version = 2\non = true\n"


@pytest.mark.parametrize(
    ("names", "granted"),
    [
        (["example"], True),
        (["unusual"], True),
        (["keyboard"], False),
        (["example", "keyboard"], False),
        (["keyboard", "example"], False),
        ([], False),
    ],
)
def test_udev_is_told_to_grant_head_trackers_alone(user, names, granted):
    user.write("hidraw0/device/report_descriptor", descriptor(*names))
    user.run(BUILD / "cli/track/otolith-head-tracker", "hidraw0", status=0 if granted else 1)
