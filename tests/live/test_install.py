"""Otolith as it is installed from source, and each command in the README and the recipes, as written."""

import os
import re
import shutil

import numpy as np
import pytest

import measure as m
from catalogue import catalogue
from harness import BUILD, SANITIZED, SOURCE, wait_for
from installed import assert_enable_works, forget_the_build


@pytest.mark.installs
def test_a_clone_installs_to_any_prefix(private_desktop, user):
    clone, prefix = user.home / "clone", user.home / "my programs"
    forget_the_build(user)
    user.run("git", "-c", "safe.directory=*", "clone", "--quiet", SOURCE.as_uri(), clone)
    user.run(
        "meson",
        "setup",
        "--prefix",
        prefix,
        "--libdir=lib",
        "--buildtype=plain",
        "-Dtests=disabled",
        "-Dgui=disabled",  # The package's test builds it.
        clone / "build",
        clone,
    )
    user.run("meson", "install", "-C", clone / "build", timeout=600)
    example = shutil.copy(clone / "examples/circle.c", user.home)
    shutil.rmtree(clone)
    user.env["PATH"] = f"{prefix}/bin:{user.env['PATH']}"
    assert_enable_works(private_desktop.start(), user)

    for page, word in (
        ("otolith", "--recentre"),
        ("otolith.conf", "room_predelay"),
        ("otolith-alsa", "slave"),
        ("otolith-pipewire", "target"),
    ):
        assert word in user.run("man", "-M", prefix / "share/man", page).stdout
    found = {"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "LD_LIBRARY_PATH": f"{prefix}/lib"}
    user.run(
        "sh",
        "-c",
        f"eval cc -Wall -Werror {example} $(pkg-config --cflags --libs otolith) -lm -o circle",
        env=found,
    )
    ears = np.frombuffer(user.run("./circle", env=found, text=False).stdout, "<f4").reshape(-1, 2)
    ears = np.diff(ears, axis=0)  # A head casts its shadow in the treble.
    assert m.ild(ears[40000:56000]) > 3 and m.ild(ears[136000:152000]) < -3


@pytest.mark.skipif(SANITIZED, reason="the script's aplay cannot load a sanitized plugin")
def test_the_demo_records_a_walk_round_the_head(user):
    user.write(".asoundrc", 'pcm.!default "absent"')
    done = user.run(
        SOURCE / "scripts/demo", user.home / "demo.wav", env={"OTOLITH_BUILD": str(BUILD)}
    )
    assert f"recorded in {user.home}/demo.wav" in done.stdout and not user.remembered.exists()
    ears = m.read_wav(user.home / "demo.wav")
    assert len(ears) > 15 * m.RATE
    eighths = np.array_split(ears[m.RATE // 2 :], 8)
    assert [np.trunc(np.clip(m.ild(part) / 2, -1, 1)) for part in eighths] == [
        0,
        1,
        1,
        1,
        0,
        -1,
        -1,
        -1,
    ]


def commands_in(page):
    """Each block of shell commands. In a block, lines that end with & are left running."""
    return re.findall(r"```sh\n(.*?)```", (SOURCE / page).read_text(), re.DOTALL)


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_the_readme_and_the_recipes_run_as_written(private_desktop, user, catalogue):
    """Other tests run the scripts, the installation, the mixer and the window."""
    desktop = private_desktop.start()
    user.wav("film.wav", m.in_turn(m.white(0.05), 6), mask=0x3F)
    user.run("ffmpeg", "-v", "error", "-i", "film.wav", "film.mkv")
    shutil.copy(m.SPEECH, user.home / "speech.wav")
    shutil.copy("/usr/share/libmysofa/default.sofa", user.home / "my-head.sofa")
    user.wav("atmos.wav", np.tile(m.impulse(256, 10)[:, None], 14))
    user.wav("brook.wav", m.pink(1))
    user.write("ParametricEQ.txt", "Preamp: -3 dB\nFilter 1: ON PK Fc 100 Hz Gain 3 dB Q 1\n")
    user.write("config/mpv/mpv.conf", "ao=pulse\nvo=null\n")
    pages = ("README.md", "docs/presets.md", "docs/recipes.md")
    blocks = [block for page in pages for block in commands_in(page)]
    lines = [line for block in blocks for line in block.splitlines()]
    lines = [
        line for line in lines if not re.match(r"scripts/|sudo |meson |otolith (mixer|gui)", line)
    ]
    assert len(lines) > 25
    for line in lines:
        if line.endswith("&"):
            process = user.start("sh", "-c", "exec " + line[:-1], stdout=desktop.log)
            wait_for(
                lambda: any(os.readlink(f).startswith("socket") for f in descriptors(process)), line
            )
        else:
            user.run("sh", "-c", line)
    assert all(process.poll() is None for process in user.processes)


def descriptors(process):
    return [f"/proc/{process.pid}/fd/{fd}" for fd in os.listdir(f"/proc/{process.pid}/fd")]
