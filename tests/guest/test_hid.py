"""`otolith track hid` on a real kernel's hidraw. One boot of each of two kernels runs
hid_scenario.py, and these judge it."""

import json
import re

import numpy as np
import pytest

import guest
from tracking import assert_each_axis_is_heard, run_scenario

TRACKERS = ["example", "unusual"]


@pytest.fixture(scope="module", params=[guest.KERNEL, guest.NEW_KERNEL], ids=["usual", "new"])
def kernel(request):
    return request.param


@pytest.fixture(scope="module")
def folder(tmp_path_factory, kernel):
    folder = tmp_path_factory.mktemp("hid")
    run_scenario(folder, "hid_scenario.py", ["uhid", "hid-generic", "hid-sensor-hub"], kernel)
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    return json.loads((folder / "seen.json").read_text())


@pytest.mark.parametrize("name", TRACKERS)
def test_each_axis_turns_the_sound_the_right_way(folder, seen, name):
    assert_each_axis_is_heard(folder, seen[name]["frames"])


def test_from_linux_6_3_another_driver_has_the_device(seen, kernel, record_property):
    version = guest.kernel_version(kernel)
    record_property(version, seen["example"]["driver"])
    is_new = tuple(map(int, version.split(".")[:2])) >= (6, 3)
    assert is_new or kernel != guest.NEW_KERNEL
    assert seen["example"]["driver"] == ("hid-sensor-hub" if is_new else "hid-generic")


@pytest.mark.parametrize(("name", "interval"), [("example", 0.02), ("unusual", 0.04)])
def test_the_sensor_is_started_at_the_front_and_stopped_on_exit(seen, name, interval):
    assert seen[name]["interval"] == pytest.approx(interval)
    assert seen[name]["first pose"] == pytest.approx([0, 0, 0], abs=0.05)
    assert seen[name]["stopped"]


@pytest.mark.parametrize("name", TRACKERS)
def test_the_angular_velocity_is_read_to_scale(seen, name):
    """At 1 rad/s, the pose leads by 100 ms and the last report's age, up to two intervals."""
    yaw, pitch, roll = seen[name]["leading"]
    assert 0.1 <= np.radians(yaw) <= 0.11 + 2 * seen[name]["interval"]
    assert [pitch, roll] == pytest.approx([0, 0], abs=0.05)


@pytest.mark.parametrize("name", TRACKERS)
def test_a_jump_of_the_reference_does_not_move_the_sound(seen, name):
    assert np.abs(np.array(seen[name]["after the jump"]) - [30, 20, 10]).max() < 0.1


def test_unplugging_returns_to_the_front_and_plugging_in_resumes(seen):
    assert seen["unplugged"] == [0, 0, 0]
    assert seen["status"].items() >= {"state": "tracking", "device": "example"}.items()
    assert seen["restarted"]


def test_the_front_settles_after_six_seconds(seen):
    assert 6 <= seen["seconds until settling"] < 7.5


def test_no_other_device_is_opened_for_writing(seen):
    assert seen["opened"] == {"keyboard": "never", "other sensor": "for reading"}
    assert seen["writes to the other tracker"] == 0


def test_udev_tags_head_trackers_alone_for_the_seat(seen):
    tagged = {
        name: bool(re.search(r"^TAGS=.*:uaccess:", log, re.M)) for name, log in seen["udev"].items()
    }
    assert tagged == {"example": True, "unusual": True, "keyboard": False, "both": False}


def test_a_missing_permission_is_explained(seen):
    assert seen["denied"]["state"] == "denied"
    assert re.search(r"no permission .* example .*\n *fix: .*udevadm control", seen["doctor"])
    assert re.search(r"no permission .* both .*\n *fix: .*keyboard", seen["doctor"])


def test_the_sensor_of_headphones_runs_only_while_they_are_the_output(seen):
    assert seen["running for each output"] == [False, True, False]
