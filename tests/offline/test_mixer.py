"""The mixer in tmux, with real streams."""

import re

import numpy as np
import pytest

import measure as m
from fake_host import FakeHost
from harness import wait_for
from player import Player
from sofa import kemar_azimuth
from terminal import Terminal


def setting(user, app, key):
    return user.stream(app)["settings"][key]


def test_the_panel_edits_settings_and_follows_others(user):
    player = Player(user)
    with Terminal(user, "otolith mixer") as terminal:
        terminal.expect("1 aplay")
        terminal.keys("Tab", "Enter", "-60°", "Enter")
        wait_for(lambda: setting(user, "aplay", "azimuth") == -60)
        assert kemar_azimuth(player.hear()) == -60
        terminal.keys("Down", "Enter", "100", "Enter")
        terminal.expect("-90 to 90")
        terminal.keys("s", "Left")
        wait_for(lambda: user.otolith("get", "master").stdout == "-1\n")
        user.otolith("place", "aplay", "behind")
        terminal.expect("aplay +behind")
        player.finish()
        terminal.expect("Nothing is playing")
        terminal.quit()


def test_keys_move_one_of_an_apps_two_streams(user):
    Player(user), Player(user)
    with Terminal(user, "otolith mixer") as terminal:
        terminal.expect("2 aplay")
        terminal.keys("Left")
        terminal.expect("15° left")
        terminal.quit()
    assert "azimuth = 15" in user.remembered.read_text()
    assert sorted(stream["settings"]["azimuth"] for stream in user.streams()) == [0, 15]


def test_bypass_is_as_loud_and_ends_when_the_terminal_closes(user):
    player = Player(user, 'room "off" azimuth 60 distance 3')
    placed = player.hear()
    with Terminal(user, "ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 otolith mixer") as terminal:
        terminal.expect("1 aplay")
        terminal.keys("b")
        terminal.expect("BYPASS")
        wait_for(lambda: user.otolith("get", "compare").stdout == "true\n")
        plain = player.hear()
        assert np.allclose(plain[:, 0], plain[:, 1]) and m.level(plain) == pytest.approx(
            m.level(placed), abs=2
        )
    wait_for(lambda: user.otolith("get", "compare").stdout == "false\n")


def test_help_resizing_and_plain_terminals(user):
    Player(user, 'name "Zoë\\033[31m"')
    with Terminal(user, "NO_COLOR=1 LC_ALL=C otolith mixer") as terminal:
        terminal.expect("1 Zo")
        assert terminal.screen().isascii()
        assert not re.search(r"\x1b\[([\d;]*;)?3[0-8]", terminal.screen(colours=True))
        terminal.keys("?")
        terminal.expect("equal loudness")
        terminal.keys("Space")
        for columns, lines, pattern in (
            (40, 10, "needs 60x16"),
            (150, 45, r"\n\+-{148}\+\n"),
            (60, 16, r"\n\+-{58}\+\n"),
        ):
            terminal.tmux("resize-window", "-x", columns, "-y", lines)
            terminal.expect(pattern)
        terminal.quit()
    assert "terminal" in user.refusal("mixer")


def test_a_late_refusal_drops_its_own_change_and_no_other(user):
    """As the command would, the mixer stores only what the hosts have taken."""
    host = FakeHost(user, ["first", "second"])
    with Terminal(user, "otolith mixer") as terminal:
        terminal.expect("2 second")
        terminal.keys("Left", "2", "Right")
        wait_for(lambda: host.places == 2, "both changes")
        host.answer("the first is refused", None)
        terminal.expect("the first is refused")
        terminal.quit()
    stored = user.remembered.read_text()
    assert "second" in stored and "azimuth = -15" in stored and "first" not in stored
