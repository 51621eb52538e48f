"""Every channel reaches the ears from its own place, after a plain `enable`."""

import numpy as np
import pytest

import measure as m
from devices import Card, bare
from harness import BUILD, wait_for

MASKS = {7: 0x70F, 8: 0x63F, 12: 0x2D63F}
MAP = "--channel-map=FL,FR,FC,LFE,RL,RR,SL,SR,TFL,TFR,TRL,TRR"


def frequencies(channels):
    """Each channel has a tone of its own, at which its place matters."""
    return [60 if channel == 3 else 2000 + 300 * channel for channel in range(channels)]


def chord(channels, seconds=20):
    return np.column_stack([m.sine(hz, seconds, level=0.03) for hz in frequencies(channels)])


def assert_as_rendered(desktop, channels, record_property):
    def levels(ears):
        return np.array([m.db(m.tone_level(ears, hz) ** 2) for hz in frequencies(channels)])

    right = levels(desktop.user.render(chord(channels, 1), mask=MASKS[channels])[24000:33600])
    errors = []

    def is_right(ears):
        errors.append(np.abs(levels(ears) - right).max())
        return errors[-1] < 1.5

    recording = desktop.record()
    recording.until(is_right, "every channel")
    recording.until(is_right, "every channel")
    record_property("greatest error in dB", errors[-1])


@pytest.fixture
def enabled(bare):
    bare.add_device("headphones", 1000)
    bare.choose("headphones")
    bare.enable()
    return bare


@pytest.mark.parametrize(
    "channels, command",
    [
        (12, ("pw-play", MAP)),
        (12, ("mpv", "--no-config", "--ao=pipewire")),
        (12, ("mpv", "--no-config", "--ao=pulse")),
        (7, ("mpv", "--no-config", "--ao=pipewire")),
    ],
)
def test_every_channel_of_a_film_arrives(enabled, user, channels, command, record_property):
    enabled._start(*command, user.wav("film.wav", chord(channels), mask=MASKS[channels]))
    assert_as_rendered(enabled, channels, record_property)
    assert [stream["channels"] for stream in user.streams()] == [channels]


def test_every_channel_of_an_sdl2_game_arrives(enabled, user, record_property):
    sound = user.write("game.raw", (chord(8, 5) * 32768).astype("<i2").tobytes())
    with sound.open("rb") as frames:
        game = BUILD / "tests/sdl-game"
        enabled._start(game, 8, 48000, stdin=frames, env={"SDL_AUDIODRIVER": "pulseaudio"})
    assert_as_rendered(enabled, 8, record_property)


def test_a_wide_stream_follows_the_default_and_keeps_its_levels(enabled, user, record_property):
    Card(enabled, "speakers", "speaker", priority=500)
    film = user.wav("film.wav", chord(12, 60), mask=MASKS[12])
    enabled._start("pw-play", MAP, film)
    monitor = enabled.record("otolith")
    monitor.until(lambda ears: m.tone_level(ears, frequencies(12)[8]).max() > 1e-3, "a height")
    enabled.choose("speakers")
    wait_for(lambda: set(enabled.peers("pw-play")) == {"speakers"})
    enabled.choose("otolith")
    assert_as_rendered(enabled, 12, record_property)
    user.otolith("place", "pw-play", "mute=true")
    monitor.until_silent()
    enabled.record().until_silent()
    user.otolith("disable")
    assert set(enabled.peers("pw-play")) == {"headphones"}
