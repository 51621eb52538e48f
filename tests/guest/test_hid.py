"""`otolith track hid` on a real kernel's hidraw. One boot runs hid_scenario.py, and these judge it."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

import guest
import measure as m

HERE = Path(__file__).resolve().parent
TRACKERS = ["example", "unusual"]
# Where the source is, how the head turns, and where it must then be heard.
CASES = [
    ((0, 0), (60, 0, 0), (-60, 0)),
    ((0, 0), (0, 40, 0), (0, -40)),
    ((0, 90), (0, 0, 50), (90, 40)),  # The right ear goes down, so the left one rises.
]
ASOUNDRC = """
<{build}/config/alsa-from-build.conf>
pcm.test {{
    type otolith
    room "off"
    slave {{ pcm {{ type file slave.pcm null file "/tmp/heard.raw" }} format FLOAT_LE }}
}}
"""


def render(folder, azimuth, elevation):
    """The same noise from a fixed place, with no tracker."""
    environment = {"HOME": str(folder), "XDG_CACHE_HOME": str(folder / "cache")}
    words = ["noise.wav", "out.wav", "room=off", f"azimuth={azimuth}", f"elevation={elevation}"]
    command = [guest.BUILD / "cli/otolith", "render", *words]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return m.read_wav(folder / "out.wav")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hid")
    noise = m.white(0.25)
    m.write_wav(folder / "noise.wav", noise, m.RATE, None)
    noise.astype("<f4").tofile(folder / "noise.raw")
    (folder / "cases.json").write_text(json.dumps(CASES))
    (folder / ".asoundrc").write_text(ASOUNDRC.format(build=guest.BUILD))
    render(folder, 0, 0)  # It fills the cache, which would take the guest long.
    words = [
        "env",
        f"PYTHONPATH={HERE.parent}/helpers",
        "python3",
        "-S",
        HERE / "hid_scenario.py",
        guest.BUILD,
    ]
    result = guest.boot(shlex.join(map(os.fspath, words)), folder, ["uhid", "hid-generic"])
    assert result.status == 0, result.output
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    return json.loads((folder / "seen.json").read_text())


@pytest.mark.parametrize("name", TRACKERS)
def test_each_axis_turns_the_sound_the_right_way(folder, seen, name):
    ears = np.fromfile(folder / "heard.raw", "<f4").reshape(-1, 2)
    bands = m.thirds(600, 12700)
    for (place, _, heard), start in zip(CASES, seen[name]["frames"], strict=True):
        powers = m.band_powers(ears[start + 4800 : start + 9600], bands)

        def misfit(direction):
            expected = render(folder, *direction)[4800:9600]
            return np.abs(m.db(powers / m.band_powers(expected, bands))).max()

        mirrored = (-heard[0], heard[1]) if heard[0] else (0, -heard[1])
        assert misfit(heard) < 1 and min(misfit(place), misfit(mirrored)) > 3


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
