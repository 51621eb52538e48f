"""Two promises: what was written against a release keeps working, and what it stored opens whole.

released.py recorded the release's own files and answers. Never edit those to pass a test.
"""

import re

import numpy as np
import pytest

import measure as m
import released
from harness import BUILD, pairs
from player import Player
from trackers import await_pose, free_port
from background import turn
from releases import differences, old_user, release, with_devices_and_tracking


def test_a_program_built_against_the_released_header_runs(user, release):
    program = BUILD / "tests" / "released" / f"program-{release.name}"
    user.run(program)
    assert "[libotolith.so.0]" in user.run("readelf", "--dynamic", program).stdout
    declared = re.findall(
        r"\b(otolith_\w+)\(\w", (release.folder / "include/otolith.h").read_text()
    )
    assert set(declared) <= set(user.run("nm", "--undefined-only", program).stdout.split())


@pytest.mark.shapes
def test_settings_that_were_written_and_remembered_open_whole(old_user, release):
    """The scene and one app have every setting stored. The others' defaults may move on."""
    release.restore(old_user, "remembered.conf")
    given = "azimuth elevation distance spread gain glide head_locked bypass".split()
    expected = {
        who: values if who in ("scene", "everything") else {key: values[key] for key in given}
        for who, values in release.answers["settings"].items()
    }
    assert not differences(expected, released.ask_settings(old_user), same_values=True)
    old_user.otolith("place", "newcomer", "left")  # This writes the file anew.
    assert not differences(expected, released.ask_settings(old_user), same_values=True)


@pytest.mark.shapes
def test_every_value_that_was_legal_still_is(user, release):
    for command, legal in release.answers["legal"].items():
        rows, who = dict(legal), [] if command == "set" else ["someone"]
        for axis in {"x", "y", "z"} & rows.keys():
            for value in rows.pop(axis):
                user.otolith(command, *who, *pairs({"x": 0, "y": 0, "z": 0, axis: value}))
        for i in range(max(map(len, rows.values()))):
            user.otolith(command, *who, *pairs({k: v[i] for k, v in rows.items() if i < len(v)}))


def test_every_command_and_flag_is_still_offered(user, release):
    for command, flags in release.answers["flags"].items():
        text = user.otolith(command, "--help").stdout
        assert [flag for flag in flags if not re.search(rf"{flag}\b", text)] == [], command


def test_a_scene_plays_each_sound_at_its_time_and_place(old_user, release):
    """The default head may change, so levels are held only roughly."""
    old, new = np.array(release.answers["scene"]), np.array(released.scene_levels(old_user))
    heard = old.max(axis=1) > -55
    assert heard.sum() >= 20 and (new[~heard] < -50).all()
    assert new[heard].max(axis=1) == pytest.approx(old[heard].max(axis=1), abs=4)
    aside = heard & (np.abs(old[:, 0] - old[:, 1]) > 3)
    assert aside.sum() >= 15 and (new[aside].argmax(axis=1) == old[aside].argmax(axis=1)).all()


def test_an_ambience_model_sounds_as_its_recording(old_user):
    ears = old_user.make("ambience", "render", "noise.model", "out.wav", bypass=True)[:, 0]
    recording, octaves = released.noise(), [500, 1000, 2000, 4000, 8000]
    assert len(ears) == pytest.approx(len(recording), rel=0.05)
    for part in (slice(9600, 24000), slice(24000, 38400)):
        played, recorded = (m.band_powers(x[part], octaves, octaves=1) for x in (ears, recording))
        assert m.db(played) == pytest.approx(m.db(recorded), abs=1.5)


def test_the_socket_and_the_list_answer_as_in_version_1(old_user, release):
    old, new = release.answers["socket"], released.converse(old_user)
    assert not differences(old, new, same_values=False)
    for request, before, now in zip(released.REQUESTS, old["replies"], new["replies"]):
        assert (now["ok"], now.get("matched")) == (before["ok"], before.get("matched")), request
    state = new["replies"][released.REQUESTS.index({"command": "list"})]
    settings = state["streams"][0]["settings"]
    assert (settings["azimuth"], settings["gain"], settings["mute"]) == (30, -6, False)
    assert (state["scene"]["room"], state["scene"]["master"]) == ("hall", -2)


@pytest.mark.parametrize("last_line_ends", ["\n", "", " \r\n"])
def test_disable_removes_the_releases_block_from_asoundrc(user, release, last_line_ends):
    path = release.restore(user, "asoundrc", ".asoundrc")
    user.write(path, path.read_text()[:-1] + last_line_ends)
    user.otolith("disable")
    assert path.read_text() == released.OWN_ASOUNDRC


@with_devices_and_tracking
def test_the_stored_tracker_starts_with_its_options(user, release):
    """Only the port is changed, since the recorded one may be in use."""
    path, port = release.restore(user, "tracking.conf"), free_port()
    path.write_text(path.read_text().replace(released.TRACKER[2], str(port)))
    host = user.connect(Player(user).process)
    user.otolith("track", "on")
    try:
        turn(port, 40)
        await_pose(host, -40, 0, 0)
    finally:
        user.otolith("track", "off")
