"""`otolith mixer`, with the sink."""

import re

import numpy as np
import pytest

import measure as m
from desktop import side
from terminal import Terminal


def test_keys_and_a_drag_move_one_of_two_streams(desktop, user):
    recording = desktop.record()
    for name, hz in (("music", 3000), ("voice", 5000)):
        desktop.play(user.wav(f"{name}.wav", m.sine(hz, 90, level=0.1)), name)
        user.stream(name)

    def hear(music, voice):
        sides = lambda ears: [
            np.trunc(np.clip(m.tone_ild(ears, hz) / 4, -1, 1)) for hz in (3000, 5000)
        ]
        recording.until(lambda ears: sides(ears) == [music, voice], f"sides {music} and {voice}")

    with Terminal(user, "otolith mixer") as terminal:
        terminal.expect("2 voice")
        terminal.keys("2", *["Left"] * 6)
        hear(0, 1)
        line, column = terminal.expect(r"▲")
        terminal.keys("1")
        start_line = next(
            i for i, row in enumerate(terminal.screen().split("\n")) if row[column:][:1] == "1"
        )
        terminal.mouse(0, start_line, column)
        for step in range(1, 9):
            terminal.mouse(32, min(start_line + step, line), column + step)
        terminal.mouse(0, line, column + 8, released=True)
        hear(-1, 1)
        terminal.expect("music +90° right")
        terminal.quit()
    assert user.otolith("get", "azimuth", "--app", "music").stdout == "-90\n"
    assert re.search(r'"voice"\]\nazimuth = 90', user.remembered.read_text())


def test_the_meters_show_which_channels_sound(desktop, user):
    desktop.play(user.wav("game.wav", m.in_channel(m.white(20), 6, 8), mask=0x63F), "game")
    with Terminal(user, "otolith mixer", 120, 30) as terminal:
        terminal.expect("game.*FL·+ FR·+ FC·+ LFE·+ RL·+ RR·+ SL[▁-█]+·* SR·")
        terminal.quit()


def test_each_device_has_settings_of_its_own(desktop, user):
    recording = desktop.record()
    desktop.play(user.wav("tone.wav", m.sine(3000, 90, level=0.1)))
    recording.until(lambda ears: side(ears, 3000) == 0)
    before = m.tone_level(recording.next(9600), 3000)
    user.write("quiet.txt", "Preamp: -12 dB\n")
    with Terminal(user, "otolith mixer") as terminal:
        terminal.expect("1 pw-play")
        terminal.keys("d")
        terminal.expect("Settings: headphones")
        terminal.keys("Enter", "~/quiet.txt", "Enter")
        terminal.expect("headphones +quiet.txt")
        recording.until(
            lambda ears: m.tone_level(ears, 3000) == pytest.approx(before / 4, rel=0.03)
        )
        terminal.keys("d")
        terminal.expect("Settings: speakers")
        terminal.expect("headphones +none")
        terminal.quit()
    assert re.search(
        r'device "headphones"\]\nheadphones = ".*quiet.txt"', user.remembered.read_text()
    )
