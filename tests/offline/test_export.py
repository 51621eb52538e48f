"""Taking a set-up to another home."""

import json
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

import measure as m
from harness import User
from player import Player
from sofa import KEMAR

MANIFEST = "otolith-export.conf"
CONFIG = """Headphones for work
[scene]
# The hall is in my own folder.
room = ../../rooms/hall.wav   # not too long
[app aplay]
path = ~/walk.csv
"""


@pytest.fixture
def other(cache):
    user = User(Path(tempfile.mkdtemp(prefix="otolith-")), cache)
    yield user
    user.stop_all()
    shutil.rmtree(user.home)


def hear(user):
    """Its warnings would show a file that is missing."""
    player = Player(user, "")
    player.play(m.white(0.3))
    assert user.connect(player.process).ask("list")["host"]["warning"] == ""
    return player.finish()[:12000]


def files_of(user):
    return {
        str(path.relative_to(user.home)): path.read_bytes()
        for path in user.home.rglob("*")
        if path.is_file() and path.suffix not in (".lock", ".zip")
    }


def set_up(user):
    """Two corrections name further files, and the original of one has been deleted."""
    user.write("rooms/.keep", "")
    user.wav("rooms/hall.wav", m.white(0.1, 1) * np.exp(-np.arange(4800) / 600))
    user.write("walk.csv", "0 1 1 0\n1 1 -1 0\n")
    user.write(user.config, CONFIG)
    shutil.copy(KEMAR, user.home / "my head.sofa")
    user.write("eq/common.txt", "Filter: ON PK Fc 500 Hz Gain -5 dB Q 1\n")
    user.write("elsewhere/more.txt", "Filter: ON PK Fc 5000 Hz Gain -7 dB Q 1\n")
    lines = f"Preamp: -2 dB\nInclude: ../common.txt\nInclude: {user.home}/elsewhere/more.txt\n"
    user.write("eq/Kopfhörer/config.txt", lines)
    user.write(".config/easyeffects/irs/.keep", "")
    user.wav(".config/easyeffects/irs/tilt.irs", np.array([[0.5, 0.5], [0.3, -0.2]]))
    convolver = {"plugins_order": ["convolver"], "convolver": {"kernel-name": "tilt"}}
    user.write("Downloads/preset.json", json.dumps({"output": convolver}))
    gone = user.write("Downloads/gone.txt", "Preamp: -11 dB\n")

    for name, path in dict(effects="Downloads/preset.json", gone=gone).items():
        user.otolith("set", f"headphones={path}")
        user.otolith("preset", "save", name)
    gone.unlink()
    user.otolith("set", "headphones=eq/Kopfhörer/config.txt", "hrtf=my head.sofa", "bass=4")
    user.otolith("place", "aplay", "gain=-3")
    user.otolith("device", "dac", "headphones=eq/common.txt")


def test_a_set_up_sounds_the_same_in_an_empty_home(user, other):
    set_up(user)
    assert not user.otolith("export", other.home / "all.zip").stderr
    sounds = []
    for preset in (None, "effects", "gone"):
        preset and user.otolith("preset", "use", preset)
        sounds.append(hear(user))
    shutil.rmtree(user.home)

    assert not other.otolith("restore", "all.zip").stderr
    config = other.config.read_text().splitlines()
    assert config[:3] == CONFIG.splitlines()[:3] and config[3].endswith('" # not too long')
    own = re.search(r'\[device "dac"\]\nheadphones = "(.*)"', other.remembered.read_text())[1]
    assert Path(own).is_relative_to(other.home) and "500 Hz" in Path(own).read_text()
    for preset, sound in zip((None, "effects", "gone"), sounds):
        preset and other.otolith("preset", "use", preset)
        assert m.level(sound) > -60 and np.abs(hear(other) - sound).max() < 1e-6, preset


def test_what_is_replaced_is_kept_and_a_link_is_not_followed(user, other):
    user.write(user.config, "[scene]\nroom = hall\n")
    user.otolith("place", "aplay", "left")
    user.otolith("preset", "save", "both")
    user.otolith("export", other.home / "all.zip")

    dotfile = other.write("dotfiles/otolith.conf", "[scene]\nroom = off ; mine\nmastr = -3\n")
    other.config.parent.mkdir()
    other.config.symlink_to(dotfile)
    player = Player(other, "")
    player.hear()
    for words in ("place aplay right", "preset save both", "preset save own", "set master=-9"):
        other.otolith(*words.split())
    before = files_of(other)
    said = other.otolith("restore", "all.zip").stdout
    assert other.stream("aplay")["settings"]["azimuth"] == 90
    assert other.otolith("get", "master").stdout == "0\n"
    changed = {name for name, data in files_of(other).items() if before.get(name) != data}
    assert all(re.match("(config|state|.local/share)/otolith/", name) for name in changed)
    assert "own" in other.otolith("preset", "list").stdout

    other.otolith("restore", re.search("otolith restore '(.*)'", said)[1])
    assert before.items() <= files_of(other).items()
    assert other.stream("aplay")["settings"]["azimuth"] == -90


def archive(user, entries):
    with zipfile.ZipFile(user.home / "in.zip", "w", zipfile.ZIP_DEFLATED) as out:
        for name, data in {MANIFEST: "version = 1\n", **entries}.items():
            out.writestr(name, data)
    return user.home / "in.zip"


def test_a_bad_export_is_refused_and_changes_nothing(user):
    user.write(user.config, "[scene]\nroom = hall\n")
    user.otolith("set", "master=-9")
    before = files_of(user)
    fine = {"otolith.conf": "[scene]\nroom = off\n"}
    for entries, cause in (
        ({"../../../../.bashrc": "x"}, "no export does"),
        ({"files/../../../../../.bashrc": "x"}, "no export does"),
        ({f"{user.home}/.bashrc": "x"}, "no export does"),
        ({"presets/../enabled.conf": "x"}, "no export does"),
        ({"enabled.conf": "x"}, "no export does"),
        ({MANIFEST: "version = 2\n", "new": "x"}, "newer Otolith"),
        ({MANIFEST: "hello\n"}, "holds no settings"),
        ({"presets/a.conf": "version = 2\n"}, "newer Otolith"),
        ({"remembered.conf": "[scene]\nmaster = loud\n"}, "line 2"),
        ({"remembered.conf": "[scene]\nheadphones = files/1/lost.txt\n"}, "lost.txt"),
        ({"tracking.conf": "on = perhaps\n"}, "perhaps"),
    ):
        message = user.refusal("restore", archive(user, {**fine, **entries}))
        assert cause in message and "nothing was changed" in message, entries
        assert files_of(user) == before, entries

    whole = archive(user, {**fine, "files/1/noise": m.white(0.1).tobytes()}).read_bytes()
    for data, cause in (
        (whole[:-40], "cut short"),
        (whole[:9000] + bytes(8) + whole[9008:], "damaged"),
        (b"[scene]\n", "is not one of"),
    ):
        assert cause in user.refusal("restore", user.write("in.zip", data))
        assert files_of(user) == before
    assert "No such file" in user.refusal("restore", "absent.zip")


def test_a_link_in_an_export_becomes_a_plain_file(user):
    link = zipfile.ZipInfo("files/1")
    link.create_system, link.external_attr = 3, 0o120777 << 16
    user.refusal("restore", archive(user, {link: str(user.home), "files/1/.bashrc": "x"}))
    assert not files_of(user)


@pytest.mark.parametrize(
    ("words", "stays_on"),
    [
        (["opentrack"], True),
        (["osc", "--bind", "::1"], True),
        (["osc", "--bind=127.0.0.2"], True),
        (["osc", "--bind", "0.0.0.0"], False),
        (["--bind=::", "opentrack"], False),
        (["osc", "--bind", "127.0.0.1.example"], False),
    ],
    ids=str,
)
def test_no_tracker_is_restored_that_listens_beyond_loopback(user, words, stays_on):
    choice = "version = 1\non = true\n" + "".join(f'argument = "{word}"\n' for word in words)
    warning = user.otolith("restore", archive(user, {"tracking.conf": choice})).stderr
    stored = (user.home / "state/otolith/tracking.conf").read_text()
    assert stored.endswith(choice) == stays_on == (not warning)
    assert stays_on or ("on = false" in stored and stored.count("argument") == 1)


def test_export_replaces_only_an_export_and_tells_of_a_file_that_is_lost(user):
    user.write(user.config, "[scene]\nheadphones = ~/lost.txt\n")
    assert "is not an export" in user.refusal("export", user.config)
    assert "No such file" in user.refusal("export", "no/such/folder.zip")
    for _ in range(2):
        assert "lost.txt" in user.otolith("export", "all.zip").stderr
    assert zipfile.ZipFile(user.home / "all.zip").read("otolith.conf") == user.config.read_bytes()
