"""Presets, and what a switch does to an app that is playing."""

import json
import os

import numpy as np
import pytest

import measure as m
from player import Player


def get(user, key, app=None):
    return json.loads(user.otolith("get", key, "--json", *(["--app", app] if app else [])).stdout)[
        key
    ]


def presets(user):
    return {
        p["name"]: p for p in json.loads(user.otolith("preset", "list", "--json").stdout)["presets"]
    }


def in_use(user):
    return [name for name, preset in presets(user).items() if preset["in_use"]]


def state(user):
    scene = json.loads(user.otolith("get", "--json").stdout)
    return scene, user.otolith("get", "--app", "mpv").stdout, user.otolith("list").stdout


def test_a_saved_preset_brings_back_the_scene_and_the_apps_and_leaves_outputs_alone(user):
    user.otolith("set", "room=hall", "bass=3")
    user.otolith("place", "mpv", "left", "gain=-6")
    user.otolith("device", "dac", "treble=-1")
    saved = state(user)
    user.otolith("preset", "save", "Evening")
    assert in_use(user) == ["Evening"]

    user.otolith("set", "room=off", "master=-9")
    user.otolith("place", "mpv", "right", "night=1")
    user.otolith("place", "discord", "behind")
    user.otolith("device", "dac", "treble=-2")
    changed = state(user)
    assert in_use(user) == []
    user.otolith("preset", "use", "evening")
    assert state(user) == saved and "treble = -2" in user.remembered.read_text()
    user.otolith("preset", "use", "evening")
    user.otolith("preset", "use", "previous")
    assert state(user) == changed
    user.otolith("preset", "remove", "EVENING")
    assert "no preset 'evening'" in user.refusal("preset", "use", "evening")


def test_the_built_in_ones_change_only_the_room_and_the_aids(user):
    path = user.write("eq.txt", "Preamp: -6 dB\n")
    user.otolith("set", f"headphones={path}", "room=hall", "room_time=9", "bass=2", "master=-5")
    user.otolith("place", "mpv", "left", "gain=-6", "night=1")
    own, sounds = state(user), set()
    for name in ("film", "game", "music"):
        user.otolith("preset", "use", name)
        scene, app, listed = state(user)
        assert in_use(user) == [name] and listed == own[2] and scene["room_time"] < 1
        assert all(key.startswith("room") for key in scene if scene[key] != own[0][key])
        differing = {line.split()[0] for line in set(app.splitlines()) - set(own[1].splitlines())}
        assert differing == ({"upmix", "dialogue"} if name == "film" else set())
        sounds.add(json.dumps(scene))
    assert len(sounds) == 3 and "built in" in user.refusal("preset", "remove", "film")
    user.otolith("preset", "use", "unsaved")
    assert state(user) == own


def test_a_head_with_a_room_gets_no_second_one(user):
    tail = m.white(0.3) * np.exp(-np.arange(14400) / 2000)
    user.wav("hesuvi.wav", np.tile((m.impulse(14400, 10) + tail)[:, None], 14))
    user.otolith("set", "hrtf=hesuvi.wav")
    user.otolith("preset", "use", "film")
    assert get(user, "room") == "off" and in_use(user) == ["film"]


def test_a_correction_stays_unless_the_preset_has_one(user):
    first, second = (str(user.write(name, "Preamp: -6 dB\n")) for name in ("a.txt", "b.txt"))
    user.otolith("preset", "save", "bare")
    user.otolith("set", f"headphones={first}", "bass=1")
    user.otolith("preset", "save", "corrected")
    user.otolith("preset", "use", "bare")
    assert (get(user, "headphones"), get(user, "bass")) == (first, 0)
    user.otolith("set", f"headphones={second}")
    user.otolith("preset", "use", "previous")
    assert (get(user, "headphones"), get(user, "bass")) == (second, 1)

    user.otolith("forget", "--scene")
    user.otolith("preset", "use", "corrected")
    assert get(user, "headphones") == first
    user.otolith("preset", "use", "previous")
    assert get(user, "headphones") == "none" and "headphones" not in user.remembered.read_text()


def test_a_switch_is_heard_at_once_and_does_not_click(user):
    user.write("eq.txt", "Preamp: -4 dB\nFilter: ON PK Fc 300 Hz Gain 4 dB Q 1\n")
    user.otolith("set", "room=living", "bass=9", "treble=-6", "headphones=eq.txt")
    user.otolith("place", "aplay", "left", "width=40")
    user.otolith("preset", "save", "one")
    player = Player(user, "")
    tone, half = m.sine(220, 3), m.RATE // 2
    player.play(tone[:half])
    user.otolith("set", "room=off", "bass=0", "correction=false", "yaw=1")
    user.otolith("place", "aplay", "right", "width=0")
    for i, name in enumerate(["one", "previous", "film", "one"], 1):
        player.play(tone[i * half :][:half])
        user.otolith("preset", "use", name)
    player.play(tone[5 * half :])
    assert (get(user, "room"), get(user, "yaw")) == ("living", 1)
    assert user.stream("aplay")["settings"]["azimuth"] == 90
    ears = player.finish()[: len(tone)]
    assert m.clicks(ears) < m.NO_CLICK
    assert m.ild(ears[3 * half + half // 2 : 4 * half]) < 0


def test_a_preset_keeps_its_files_and_one_that_is_broken_changes_nothing(user):
    path = user.write("eq.txt", "Preamp: -6 dB\n")
    user.otolith("set", f"headphones={path}")
    user.otolith("preset", "save", "old")
    user.otolith("set", "headphones=none")
    path.unlink()
    data = user.home / ".local/share/otolith"
    for folder in (data / "kept").iterdir():
        os.utime(folder, (0, 0))
    user.otolith("set", f"headphones={user.write('new.txt', 'Preamp: -1 dB')}")
    user.otolith("preset", "use", "old")

    before = user.remembered.read_text()
    for text, cause in {
        "[scene]\nroom = /gone.wav\n": "/gone.wav",
        "[scene]\nmaster = loud\n": "line 2",
        "version = 2\n": "newer Otolith",
    }.items():
        (data / "presets/bad.conf").write_text(text)
        assert cause in user.refusal("preset", "use", "bad")
    assert user.remembered.read_text() == before


@pytest.mark.parametrize("name", ["../../up", ".dot", "50% / Räume 夜", "a b", "film", "x.conf"])
def test_any_name_will_do(user, name):
    user.otolith("set", "bass=5")
    user.otolith("preset", "save", name)
    assert presets(user)[name]["kind"] == "saved" and in_use(user) == [name]
    assert len(list((user.home / ".local/share/otolith/presets").iterdir())) == 1
    assert name in user.otolith("complete", "preset", "use", name[:1]).stdout.splitlines()
    user.otolith("set", "bass=0")
    user.otolith("preset", "use", name)
    assert get(user, "bass") == 5


def test_a_name_that_cannot_be_kept_is_refused(user):
    for name in ("", "a\nb", "x" * 81, "Previous", b"\xff"):
        assert "name" in user.refusal("preset", "save", name)
    assert set(presets(user)) == {"music", "film", "game"}
