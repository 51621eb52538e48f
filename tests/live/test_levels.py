"""On a real desktop, no sound gets round the user's levels."""

import re

import numpy as np
import pytest

import measure as m
from desktop import tone
from devices import Card, bare, hear
from harness import wait_for
from neighbours import HZ, LEVEL, comes_to, level_on, loudest, play

MUTED_HZ = 1000


def percents_of(desktop, sink):
    volumes = (desktop.sink_info(sink) or {}).get("volume", {}).values()
    return [int(each["value_percent"][:-1]) for each in volumes]


def set_volume(desktop, sink, *percents):
    """The session manager gives a new device a volume of its own, which may come after ours."""

    def has_taken():
        if len(percents_of(desktop, sink)) == len(percents):
            desktop.mixer("set-sink-volume", sink, *(f"{percent}%" for percent in percents))
        return percents_of(desktop, sink) == list(percents)

    wait_for(has_taken, f"{sink} at {percents}")


def test_a_call_keeps_every_level(bare, user):
    buds = Card(bare, "bluez-buds", "headset")
    bare.enable()
    set_volume(bare, buds.name, 100, 100)
    correction = user.write("eq.txt", "Preamp: -6 dB")
    user.otolith("device", buds.name, "master=-4", f"headphones={correction}")
    user.otolith("place", "game", "gain=-14", "distance=2")
    user.otolith("place", "music", "mute=true")
    user.otolith("place", "call", "duck=12")
    play(bare, "game")
    play(bare, "music", MUTED_HZ)
    comes_to(bare, buds.name, -30, within=2)

    buds.tell("mono")
    wait_for(lambda: "bluez-buds-mono" in bare.sinks())
    recording = bare.record("bluez-buds-mono")
    level_on(bare, "bluez-buds-mono")
    set_volume(bare, "bluez-buds-mono", 100)
    comes_to(bare, "bluez-buds-mono", -30)
    assert loudest(recording.read()) < -29
    play(bare, "call", 3000)
    comes_to(bare, "bluez-buds-mono", -42)


@pytest.mark.parametrize("by", ["property", "signature"])
def test_sound_that_is_binaural_already_has_its_levels(desktop, user, by):
    if by == "property":
        play(desktop, "film", otolith_rendered="true")
    else:
        user.otolith("render", tone(user, HZ, 100, LEVEL, 2), "film.wav", "bypass=true")
        desktop.play(user.home / "film.wav", "film")
    comes_to(desktop, "headphones", 0)
    assert re.search(r"film .*binaural already", user.otolith("list").stdout)
    user.otolith("place", "film", "left", "gain=-10")
    user.otolith("set", "master=-5")
    comes_to(desktop, "headphones", -15)
    ears = desktop.record().next(4800)
    assert np.array_equal(ears[:, 0], ears[:, 1])
    user.otolith("place", "call", "duck=12")
    call = play(desktop, "call", 3000)
    comes_to(desktop, "headphones", -27)
    call.kill()
    user.otolith("place", "film", "mute=true")
    desktop.record().until_silent()


def test_an_alsa_program_gets_each_level_once_and_the_outputs_too(desktop, user):
    user.otolith("place", "aplay", "bypass=true", "gain=-6")
    user.otolith("set", "master=-3")
    user.start("aplay", "-D", "otolith", tone(user, HZ, 100, LEVEL, 2))
    comes_to(desktop, "headphones", -9)
    user.otolith("device", "headphones", "master=-13")
    comes_to(desktop, "headphones", -19)


def test_a_streams_own_path_gives_way_to_the_users_place(desktop, user):
    play(desktop, "game", otolith_path=user.write("near.csv", "0 2 0 0\n"), otolith_bypass="true")
    comes_to(desktop, "headphones", -6)
    user.otolith("place", "game", "distance=10")
    comes_to(desktop, "headphones", -20)
    user.otolith("forget", "game")
    comes_to(desktop, "headphones", -6)


@pytest.mark.parametrize("has_routes", [True, False])
def test_choosing_the_headphones_in_use_plays_nothing_raw(bare, user, has_routes, record_property):
    Card(bare, "phones", "headphones") if has_routes else bare.add_device("phones", 1000)
    bare.enable()
    set_volume(bare, "phones", 100, 100)
    user.otolith("place", "game", "gain=-30", "bypass=true")
    user.otolith("place", "music", "mute=true")
    play(bare, "game")
    play(bare, "music", MUTED_HZ)
    comes_to(bare, "phones", -30)
    cycle, raw_frames = 1024, []
    bare.setting("clock.force-quantum", cycle)
    for _ in range(5):
        recording = bare.record("phones")
        bare.mixer("set-default-sink", "phones")
        wait_for(lambda: bare.default_sink() == "otolith" and "otolith" in bare.peers("pw-play"))
        comes_to(bare, "phones", -30)
        wait_for(lambda: bare.volume("phones") == bare.volume("otolith") == (100, 100, False))
        too_loud = np.abs(recording.read()[:, 0]) > LEVEL * 10 ** (-27 / 20)
        raw_frames.append(int(too_loud.sum()))
        recording.stop()
    record_property("frames that were too loud", raw_frames)
    assert max(raw_frames) <= cycle


def test_headphones_that_take_over_from_others_play_nothing_raw(bare, user):
    laptop = Card(bare, "laptop", "speaker", "headphones")
    Card(bare, "speakers", "speaker", priority=2000)
    bare.enable()
    Card(bare, "phones", "headphones")
    set_volume(bare, "phones", 100, 100)
    user.otolith("place", "game", "gain=-30", "bypass=true")
    wait_for(lambda: bare.default_sink() == "otolith")
    play(bare, "game")
    comes_to(bare, "phones", -30)
    recordings = [bare.record(name) for name in ("laptop", "phones", "speakers")]
    for plugged in (True, False) * 3:
        laptop.jack(plugged)
        level_on(bare, "laptop" if plugged else "phones")
    assert max(loudest(recording.read()) for recording in recordings) < -29


def test_the_volume_reaches_every_channel_of_the_device(bare, user):
    bare.add_device("phones", 1000, "audio.position=[FL FR FC LFE RL RR]")
    bare.enable()
    play(bare, "game")  # On PipeWire 1.4, a null sink takes no volume until it has played.
    wait_for(lambda: bare.node("phones")["info"]["state"] == "running")
    set_volume(bare, "phones", 100, 100, 100, 100, 50, 50)
    wait_for(lambda: bare.volume("otolith") == (100, 100, False))
    bare.pactl("set-sink-volume", "otolith", "20%")
    wait_for(lambda: percents_of(bare, "phones") == [20, 20, 20, 20, 10, 10])


@pytest.mark.parametrize("has_routes", [True, False])
def test_switching_off_and_on_changes_the_loudness_little(bare, user, has_routes):
    Card(bare, "phones", "headphones") if has_routes else bare.add_device("phones", 1000)
    user.otolith("set", "master=-10", f"headphones={user.write('eq.txt', 'Preamp: -8 dB')}")
    user.otolith("place", "game", "bypass=true")
    bare.enable()
    set_volume(bare, "phones", 100, 100)
    play(bare, "game")
    comes_to(bare, "phones", -18)
    recording = bare.record("phones")
    for _ in range(2):
        assert "turned down by 18.0 dB" in user.otolith("disable").stdout
        bare.sink.wait()
        comes_to(bare, "phones", -18)
        bare.enable()
        wait_for(lambda: bare.volume("phones") == bare.volume("otolith") == (100, 100, False))
        comes_to(bare, "phones", -18)
    assert loudest(recording.read()) < -17

    # Only what is still taken is given back.
    user.otolith("disable")
    bare.sink.wait()
    user.otolith("set", "master=0")
    bare.enable()
    comes_to(bare, "phones", -18)
    assert loudest(recording.read()) < -17
