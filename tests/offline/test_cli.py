"""The command's manners, what it remembers, and its limits."""

import json
import re
import struct

import numpy as np
import pytest

import measure as m
from harness import OTOLITH, SANITIZED, SOURCE, wait_for
from player import Player
from terminal import Terminal


def test_help_and_version(user):
    assert re.fullmatch(r"otolith \d+\.\d+\.\d+\n", user.otolith("--version").stdout)
    commands = user.otolith("complete", "").stdout.split()
    assert {"place", "mixer", "doctor"} < set(commands)
    for command in commands:
        assert re.search(
            rf"Examples?:\n  otolith {command}", user.otolith(command, "--help").stdout
        )
        assert f"\n  {command} " in user.otolith("--help").stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "missing"),
        ("plase mpv", "unknown command 'plase'"),
        ("place mpv sideways", "sideways"),
        ("place mpv room=hall", "scene"),
        ("set room_time=21", "0.1 to 20 s"),
        ("set master=nan", "master"),
        ("list --jsno", "--jsno"),
        ("render in.wav out.wav --rate 4000", "8000"),
        ("track osc --invert up", "not an axis"),
    ],
)
def test_a_mistake_is_named_and_exits_with_2(user, words, cause):
    assert cause in user.refusal(*words.split(), status=2)
    assert not user.remembered.exists()


def azimuth_of(user, app):
    return float(user.otolith("get", "azimuth", "--app", app).stdout)


def test_version_1_of_the_remembered_file_is_read(user):
    user.write(
        user.remembered,
        'version = 1\n\n[scene]\nroom = "hall"\n\n[app "a\\x0a\\"b"]\nazimuth = 12.5\n',
    )
    user.otolith("place", "other", "left")
    assert azimuth_of(user, 'a\n"b') == 12.5 and user.otolith("get", "room").stdout == "hall\n"


@pytest.mark.parametrize(
    "text", ["version = 2\n[app mpv]\nazimuth = 1\n", "[app mpv]\nazimuth = 1\nnovelty = 3\n"]
)
def test_a_remembered_file_that_is_not_understood_is_left_alone(user, text):
    user.write(user.remembered, text)
    assert "left as it is" in user.refusal("place", "vlc", "left")
    assert user.remembered.read_text() == text


def test_50_commands_at_once_lose_nothing(user):
    commands = [user.start(OTOLITH, "place", f"app{i}", f"azimuth={i}") for i in range(50)]
    assert [command.wait(120) for command in commands] == [0] * 50
    assert [azimuth_of(user, f"app{i}") for i in range(50)] == list(range(50))


@pytest.mark.parametrize(
    "fault", ["write:error=ENOSPC", "fsync:error=EIO", "write:signal=KILL", "/^rename:signal=KILL"]
)
def test_a_full_disk_or_a_kill_while_saving_loses_nothing(user, fault):
    user.otolith("place", "mpv", "left")
    strace = ("strace", "-o", "/dev/null", "-e", f"inject={fault}:when=1")
    done = user.run(
        *strace,
        OTOLITH,
        "place",
        "vlc",
        "right",
        status=None,
        env={"ASAN_OPTIONS": "detect_leaks=0"},
    )
    assert done.returncode == -9 if "KILL" in fault else "remembered.conf" in done.stderr
    assert (azimuth_of(user, "mpv"), azimuth_of(user, "vlc")) == (90, 0)
    user.otolith("place", "vlc", "right")
    assert sorted(path.name for path in user.remembered.parent.iterdir()) == [
        "remembered.conf",
        "remembered.conf.lock",
    ]


def sparse(user, name, start, size):
    with (user.home / name).open("wb") as file:
        file.write(start)
        file.truncate(size)
    return name


def huge_wav(user, channels):
    header = m.wav_bytes(np.zeros((1, channels)))[:40]
    return sparse(user, "huge.wav", header + struct.pack("<I", 1 << 29), 44 + (1 << 29))


@pytest.mark.parametrize(
    "words",
    [
        lambda user: ["headphones=" + sparse(user, "eq.txt", b"Preamp: 0 dB", 1 << 40)],
        lambda user: [
            f"headphones={user.write('eq.txt', 'Filter: ON PK Fc 99 Hz Gain 1 dB Q 1' * 9999)}"
        ],
        lambda user: [
            f"headphones={user.write('eq.txt', 65 * ('Filter: ON LP Fc 99 Hz' + chr(10)))}"
        ],
        lambda user: [f"path={user.write('path.txt', 500001 * ('0 1 0 0' + chr(10)))}"],
        lambda user: ["hrtf=" + sparse(user, "head.sofa", b"\x89HDF\r\n\x1a\n", 1 << 40)],
        lambda user: ["hrtf=" + huge_wav(user, 14)],
        lambda user: ["room=" + huge_wav(user, 2)],
    ],
    ids=["text", "line", "filters", "path", "sofa", "hesuvi", "room"],
)
def test_input_past_a_limit_is_refused_under_caps_on_memory_and_time(user, words):
    caps = () if SANITIZED else ("prlimit", f"--data={128 << 20}", "--cpu=5")
    assert (
        "limit"
        in user.run(*caps, OTOLITH, "render", m.SPEECH, "out.wav", *words(user), status=1).stderr
    )


def test_audio_past_a_limit_is_refused(user):
    assert "limit is 12" in user.refusal("render", user.wav("in.wav", np.zeros((9, 13))), "out.wav")
    assert "Hz" in user.refusal("render", user.wav("in.wav", np.zeros(9), 2000000), "out.wav")
    many = user.write("many.conf", "[sound]\nambience = rain\n" * 4097)
    assert "limit of 4096" in user.refusal("render", "--scene", many, "out.wav")


SHELLS = {
    "bash": ("bash --norc", ". /usr/share/bash-completion/bash_completion; . {}/otolith.bash"),
    "zsh": (
        "zsh -f",
        "ln -s {}/otolith.zsh _otolith; fpath=(~ $fpath); autoload compinit; compinit -u",
    ),
    "fish": ("fish --no-config", "source {}/otolith.fish"),
}


@pytest.mark.parametrize("shell", SHELLS)
def test_shells_complete_live_names_and_settings(user, shell):
    Player(user, 'name "Radio One"')
    user.stream("Radio One")
    command, set_up = SHELLS[shell]
    with Terminal(user, command) as terminal:
        terminal.keys(
            set_up.format(SOURCE / "config/completion") + "; printf 'rea%sy\\n' d", "Enter"
        )
        terminal.expect("ready")
        for typed, completed in (
            ("otolith pla", "place"),
            ("Ra", "One"),
            ("rend", "renderer="),
            ("pa", "parametric"),
        ):
            terminal.keys(typed, "Tab")
            terminal.expect(completed)
        terminal.keys("Enter")
        wait_for(lambda: user.stream("Radio One")["settings"]["renderer"] == "parametric")


def test_the_example_settings_file_is_legal(user):
    user.write(user.config, (SOURCE / "config/otolith.conf").read_text())
    done = user.otolith("get", "--json", "--app", "Discord")
    assert json.loads(done.stdout)["azimuth"] == 70 and not done.stderr


def test_the_reference_is_the_table(user):
    table = user.otolith("help", "settings", "--markdown").stdout
    assert (SOURCE / "docs/settings.md").read_text().endswith(table)


def test_settings_are_remembered_for_a_device_that_is_not_there(user):
    assert "not connected" in user.otolith("device", "*WH-1000*", "room=hall").stdout
    user.otolith("place", "*WH-1000*", "left")
    user.otolith("device", "*WH-1000*", "kind=headphones")
    user.otolith("forget", "*")
    text = user.remembered.read_text()
    assert text.count('[device "*WH-1000*"]') >= 1 and "azimuth" not in text
    assert "room = " in text and "kind = headphones" in text
    assert user.otolith("get", "room").stdout.strip() != "hall"
    assert "one app" in user.refusal("device", "dac", "azimuth=3", status=2)
    assert "lasts only a while" in user.refusal("device", "dac", "yaw=3", status=2)
    assert "gone.txt" in user.refusal("device", "dac", "headphones=gone.txt")
    assert "no output is called" in user.refusal("device", "dac")
    assert user.remembered.read_text() == text
