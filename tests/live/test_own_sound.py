"""A correction that is found by name, the test sound, and a panel, on a desktop with the sink."""

import json
import subprocess

import numpy as np
import pytest

import measure as m
from catalogue import catalogue
from devices import HZ, Card, bare, expect, play_at_left, steady_level
from harness import OTOLITH, SANITIZED, next_line, wait_for
from sofa import kemar_azimuth


def suggested(user):
    found = json.loads(user.otolith("headphones", "search", "--json").stdout)["corrections"]
    return list(dict.fromkeys(correction["product"] for correction in found))


def test_a_correction_is_suggested_and_holds_for_the_output_in_use_alone(bare, user, catalogue):
    laptop = Card(bare, "Meteor-Lake-HD-Audio", "speaker")
    play_at_left(bare)
    panel = user.start(OTOLITH, "status", "--follow", stdout=subprocess.PIPE, bufsize=0)
    assert next_line(panel) == "Off"
    bare.enable()
    wait_for(lambda: next_line(panel) == "Waiting for headphones")
    assert suggested(user) == []
    assert "no headphones are in use" in user.refusal("headphones", "use", "hd650")

    Card(bare, "other", "headphones")
    plain = steady_level(bare, "other", True)
    sony = Card(bare, "WH-1000XM4", "headphones")
    expect(bare, sony.name, True)
    wait_for(lambda: next_line(panel) == "On: The WH-1000XM4")
    assert suggested(user) == ["WH-1000XM4"]
    user.otolith("headphones", "use", "WH-1000XM4")
    user.otolith("device", sony.name, "master=-1")
    assert user.otolith("set", "master-=1").stdout == "master = -2\n"
    assert HZ == 3000  # where the made-up correction takes 6 dB, after its preamp of 3 dB
    assert m.db((steady_level(bare, sony.name, True) / plain) ** 2) == pytest.approx(-11, abs=0.1)
    bare.choose(laptop.name)
    wait_for(lambda: bare.status()["mode"] == "aside")
    assert user.otolith("set", "master-=1").stdout == "master = -1\n"
    user.otolith("set", "master=default")
    bare.pactl("set-default-sink", "other")
    expect(bare, "other", True)
    sony.remove()
    assert steady_level(bare, "other", True) == pytest.approx(plain, rel=0.01)

    user.otolith("toggle")
    expect(bare, "other", False)
    wait_for(lambda: next_line(panel) == "Off")
    if SANITIZED:
        return  # PipeWire cannot load a sanitized module by itself.
    user.otolith("toggle")
    expect(bare, "other", True)
    assert json.loads(user.otolith("status", "--json").stdout)["enabled"]


def test_the_test_sound_goes_through_the_sink_with_the_outputs_settings(desktop, user):
    """The correction takes the right ear 20 dB down, so the centre shows whether it is heard."""
    path = user.write("eq.txt", "Channel: R\nPreamp: -20 dB\n")
    user.otolith("device", "headphones", f"headphones={path}", "master=-6")
    user.otolith("place", "*", "behind", "mute=true")
    levels = []
    for words, host in (([], "pipewire"), (["ear_size=1"], "test")):
        recording = desktop.record()
        test = user.start(
            OTOLITH, "test", "--seconds", 0.3, *words, stdout=subprocess.PIPE, bufsize=0
        )
        wait_for(lambda: "Side right" in next_line(test))
        assert user.stream("otolith test")["host"] == host
        wait_for(lambda: "round your head" in next_line(test))
        test.terminate()
        assert test.wait(30) == 0
        ears = m.sounding(recording.read()) * [1, 10]
        recording.stop()
        stops = np.split(ears[: 7 * 14400], 7)
        angles = [kemar_azimuth(stop[2000:10000]) for stop in stops]
        assert angles == [30, 0, -30, -90, -135, 135, 90], host
        assert m.ild(stops[1][2000:10000]) == pytest.approx(0, abs=0.5)
        levels.append(m.level(stops[1]))
    assert levels[0] == pytest.approx(levels[1], abs=1)
