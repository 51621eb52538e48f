"""Which streams and which keys a command changes, with several programs of one name."""

import subprocess

import pytest

from harness import BUILD, wait_for
from player import Player
from sofa import KEMAR


def start(user):
    """Starts another aplay, and returns its stream's id."""
    before = {stream["id"] for stream in user.streams()}
    pipe = Player(user).process.stdin
    pipe.write(bytes(16000))
    pipe.flush()
    return wait_for(lambda: {stream["id"] for stream in user.streams()} - before, "a stream").pop()


def setting(user, stream_id, key):
    return next(s for s in user.streams() if s["id"] == stream_id)["settings"][key]


def test_an_id_moves_one_stream_and_is_remembered_for_later_ones(user):
    first, second = start(user), start(user)
    user.otolith("place", first, "left", "gain=-3")
    third = start(user)
    assert [setting(user, each, "azimuth") for each in (first, second, third)] == [90, 0, 90]

    user.otolith("place", second, "right")
    assert [setting(user, each, "azimuth") for each in (first, second, third)] == [90, -90, 90]
    assert setting(user, second, "gain") == 0
    user.otolith("forget", first)
    assert [setting(user, each, "azimuth") for each in (first, second, third)] == [0, -90, 90]
    user.otolith("place", "aplay", "behind")
    assert [setting(user, each, "azimuth") for each in (first, second, third)] == [180] * 3


def test_a_command_changes_only_the_keys_that_it_names(user):
    for words in (("aplay", "left", "distance=2"), ("*", "front"), ("aplay", "gain=-3")):
        user.otolith("place", *words)
    stream = start(user)
    assert [setting(user, stream, key) for key in ("azimuth", "distance", "gain")] == [0, 2, -3]


def test_a_coordinate_leaves_each_streams_others_alone(user):
    first, second = start(user), start(user)
    user.otolith("place", first, "y=2")
    user.otolith("place", "aplay", "x=3")
    assert [setting(user, each, "y") for each in (first, second)] == pytest.approx([2, 0])


def test_a_place_that_one_program_refuses_moves_no_other(user):
    first, second = start(user), start(user)
    near, far = (stream["id"] for stream in user.streams())
    assert {near, far} == {first, second}
    user.otolith("place", far, "y=1500")
    assert "the limit is 2000 m" in user.refusal("place", "aplay", "x=1500")
    assert setting(user, near, "distance") == 1


def test_a_cache_writer_removes_the_drafts_of_killed_ones(user):
    cache = user.home / "cache" / "otolith"
    dead = user.write(cache / "0123456789abcdef.hrtf.draft-a1B2c3", "half a set")
    words = ("render", user.wav("in.wav", [[0.1]] * 64), "out.wav", f"hrtf={KEMAR}")
    user.otolith(*words, env={"XDG_CACHE_HOME": str(cache.parent)})
    assert list(cache.iterdir()) and not dead.exists()


def test_a_plain_build_needs_no_locales():
    commands = subprocess.check_output(["ninja", "-C", BUILD, "-t", "commands"], text=True)
    assert "libotolith" in commands and "localedef" not in commands
