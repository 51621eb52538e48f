"""No command destroys what it reads, forgets what it was not told to, or leaves litter."""

import os
import resource
import signal
import subprocess

import numpy as np
import pytest

import measure as m
from harness import OTOLITH, SANITIZED, wait_for
from player import Player


@pytest.mark.parametrize(
    "command",
    [
        "render in.wav in.wav",
        "render in.wav ./symbolic.wav",
        "render symbolic.wav hard.wav",
        "render film.mkv film.mkv",
        "render --scene scene in.wav",
        "render --scene scene scene",
        "render --scene scene rows",
        "render other.wav in.wav room=in.wav",
        "render other.wav in.wav headphones=eq.txt",
        "render other.wav head hrtf=head",
        "room in.wav room=in.wav",
        "ambience analyse in.wav hard.wav",
        "ambience render model model",
    ],
)
def test_no_command_overwrites_what_it_reads(user, command):
    for name in ("in.wav", "other.wav"):
        user.wav(name, m.white(1))
    (user.home / "symbolic.wav").symlink_to("in.wav")
    os.link(user.home / "in.wav", user.home / "hard.wav")
    user.write(
        "scene", "[sound]\nfile = in.wav\n[sound]\nfile = other.wav\nstart = 1\npath = rows\n"
    )
    user.write("rows", "0 1 0 0\n")
    user.write("eq.txt", "Preamp: -30 dB\nConvolution: in.wav\n")
    user.otolith("ambience", "analyse", "in.wav", "model")
    if "film" in command:
        user.run("ffmpeg", "-v", "error", "-i", "in.wav", "-c:a", "flac", "film.mkv")
    if "hrtf" in command:
        user.write("head", open("/usr/share/libmysofa/default.sofa", "rb").read())
        user.otolith("render", "other.wav", "cached.wav", "hrtf=head")

    def files():
        return {path: path.read_bytes() for path in user.home.iterdir() if path.is_file()}

    before = files()
    assert "is the output too" in user.refusal(*command.split())
    assert files() == before


def test_nor_through_standard_input_or_output(user):
    before = user.wav("in.wav", m.white(1)).read_bytes()
    for line in ("render - in.wav <in.wav", "render in.wav - >>in.wav"):
        assert "is the output too" in user.run("sh", "-c", f"otolith {line}", status=1).stderr
    assert (user.home / "in.wav").read_bytes() == before


@pytest.mark.parametrize("name", ["out.mp3", "out.opus", "out.M4A", "out.mkv"])
def test_a_name_that_promises_another_kind_of_file_is_refused(user, name):
    assert "writes .wav, .flac" in user.refusal("render", m.SPEECH, name)
    assert not (user.home / name).exists()


def test_a_name_that_promises_nothing_gets_wav(user):
    (user.home / "v1.0").mkdir()
    user.otolith("render", m.SPEECH, "v1.0/out")
    assert (user.home / "v1.0/out").read_bytes()[:4] == b"RIFF"


def test_brackets_in_a_name_reach_no_other_app(user):
    def azimuth(app):
        return user.otolith("get", "azimuth", "--app", app).stdout.strip()

    user.otolith("place", "Game D", "left")
    player = Player(user, 'name "Game [DX11]"')
    player.hear()
    user.otolith("place", "Game [DX11]", "right")
    player.finish()
    assert (azimuth("Game D"), azimuth("Game [DX11]")) == ("90", "-90")
    for said in ("", "Nothing was remembered.\n"):
        assert user.otolith("forget", "Game [DX11]").stdout == said
        assert (azimuth("Game D"), azimuth("Game [DX11]")) == ("90", "0")
    user.otolith("place", "Game [DX11]", "gain=-3")
    user.otolith("forget", "Game [DX11]")
    assert "DX11" not in user.remembered.read_text() and azimuth("Game D") == "90"


@pytest.mark.skipif(SANITIZED, reason="the sanitizer needs the whole address space")
def test_a_long_room_with_too_little_memory_is_refused(user):
    user.wav("room.wav", np.column_stack([m.white(19, seed, 44100) for seed in (0, 1)]), 44100)

    def render(megabytes):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)

        words = ("room", "out.wav", "room=room.wav", "--rate", 96000)
        return user.otolith(*words, status=None, preexec_fn=limit)

    refused = 0
    for megabytes in range(20, 400, 3):
        done = render(megabytes)
        if done.returncode == 0:
            break
        if "loading shared libraries" not in done.stderr:
            assert done.returncode == 1 and "out of memory" in done.stderr, megabytes
            refused += 1
    assert done.returncode == 0 and refused > 5


def test_a_killed_render_leaves_nothing_and_old_drafts_go(user):
    folder = user.write("renders/out.wav.draft-a1B2c3", "half a render").parent
    process = user.start(OTOLITH, "render", "-", "renders/out.wav", stdin=subprocess.PIPE)
    process.stdin.write(m.wav_bytes(m.white(60))[:4_000_000])
    process.stdin.flush()
    descriptors = f"/proc/{process.pid}/fd"
    wait_for(lambda: any(str(folder) in os.path.realpath(f.path) for f in os.scandir(descriptors)))
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert not list(folder.iterdir())
