"""The ways of starting the PipeWire sink."""

import json
import shutil

import pytest

import measure as m
from harness import BUILD, OTOLITH, SANITIZED, SOURCE, wait_for
from desktop import PIPEWIRE_MODULES, side, tone

UNIT = "config/systemd/user/otolith.service"


def stand_in_for_systemd(user):
    """Its systemctl runs the unit's own command. It notes each call, and waits while `slow` exists."""
    user.write("runtime/systemd/private", "")
    script = f'#!/bin/sh\necho "$*" >>{user.home}/calls\n'
    script += f"while [ -e {user.home}/slow ]; do sleep 0.01; done\n"
    script += '[ "$2" = enable ] || exit 0\n'
    script += f"eval \"$(sed -n 's/%%/%/; s/^ExecStart=//p' {user.home / UNIT})\" &\n"
    user.write("bin/systemctl", script).chmod(0o755)
    user.env["PATH"] = f"{user.home}/bin:{user.env['PATH']}"


def test_a_drop_in_takes_settings_and_follows_the_previous_default(private_desktop, user):
    shipped = (SOURCE / "config/pipewire/drop-in.conf").read_text()
    desktop = private_desktop.start(
        shipped.replace("# layout = 7.1", "layout = 5.1 room = off azimuth = -90 gain = -1.5")
    )
    desktop.choose("headphones")
    assert (
        "6ch"
        in [
            line
            for line in desktop.pactl("list", "short", "sinks").splitlines()
            if "otolith" in line
        ][0]
    )
    user.otolith("enable")
    assert desktop.sinks().count("otolith") == 1
    desktop.play(tone(user, 3000))
    desktop.record().until(lambda ears: side(ears, 3000) == -1)
    assert user.stream("pw-play")["settings"]["gain"] == -1.5
    user.otolith("disable")
    assert desktop.default_sink() == "headphones"


def test_a_bad_argument_is_named_and_pipewire_still_starts(private_desktop, user):
    shipped = (SOURCE / "config/pipewire/drop-in.conf").read_text()
    desktop = private_desktop.start(shipped.replace("# room = living", "rom = living"))
    assert "otolith" not in desktop.sinks()
    assert "did you mean 'room'" in (user.home / "desktop.log").read_text()


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
@pytest.mark.parametrize("manager", ["none", "systemd"])
def test_enable_and_disable(private_desktop, user, manager):
    desktop = private_desktop.start()
    unit = user.home / UNIT
    if manager == "systemd":
        stand_in_for_systemd(user)
    desktop.choose("headphones")
    user.otolith("set", "room=off")
    user.otolith("place", "pw-play", "left")
    recording = desktop.record()
    desktop.play(tone(user, 3000))
    assert "module is not loaded" in user.otolith("doctor", status=1).stdout

    for _ in range(2):
        assert "plays to headphones" in user.otolith("enable").stdout
        assert desktop.default_sink() == "otolith" and desktop.sinks().count("otolith") == 1
    assert unit.exists() == (manager == "systemd")
    recording.until(lambda ears: side(ears, 3000) == 1)
    assert "the sink plays to headphones" in user.otolith("doctor").stdout

    for _ in range(2):
        user.otolith("disable")
        assert desktop.default_sink() == "headphones" and "otolith" not in desktop.sinks()
    recording.until(lambda ears: m.tone_level(ears, 3000) == pytest.approx([0.1, 0.1], rel=0.01))
    assert not unit.exists() and not list(user.sockets.glob("*.sock"))
    if manager == "systemd":
        assert "--user disable --now otolith.service" in (user.home / "calls").read_text()


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_an_enable_that_overtakes_a_disable_is_not_undone(private_desktop, user):
    desktop = private_desktop.start()
    stand_in_for_systemd(user)
    desktop.choose("headphones")
    user.otolith("enable")
    slow = user.write("slow", "")
    disable = user.start(OTOLITH, "disable")
    wait_for(lambda: "disable" in (user.home / "calls").read_text(), "the sink to be stopping")

    enable = user.start(OTOLITH, "enable")
    open_files = ("ls", "-l", f"/proc/{enable.pid}/fd")
    wait_for(
        lambda: enable.poll() is not None or ".lock" in user.run(*open_files, status=None).stdout,
        "the second command to end, or to wait for its turn",
    )
    slow.unlink()
    assert (disable.wait(30), enable.wait(30)) == (0, 0)
    assert desktop.default_sink() == "otolith"
    assert json.loads(user.otolith("doctor", "--json").stdout)["enabled"]


def other_build(user, name):
    """As much of one as `enable` needs. Returns its command."""
    for part in ("cli/otolith", "pipewire-filter/*.so", "config/*.conf", "build.ninja"):
        for path in BUILD.glob(part):
            user.write(f"{name}/{path.relative_to(BUILD)}", path.read_bytes()).chmod(0o755)
    return user.home / name / "cli/otolith"


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
@pytest.mark.parametrize("manager", ["none", "systemd"])
def test_enable_replaces_an_older_sink_and_no_muted_app_is_heard(private_desktop, user, manager):
    desktop = private_desktop.start()
    if manager == "systemd":
        stand_in_for_systemd(user)
    desktop.choose("headphones")
    user.otolith("set", "room=off")
    user.otolith("place", "music", "left")
    user.otolith("place", "advert", "mute=true")
    user.run(other_build(user, "100% old"), "enable")
    assert manager == "none" or "/100%% old/" in (user.home / UNIT).read_text()
    desktop.play(tone(user, 3000), "music")
    desktop.play(tone(user, 1000), "advert")
    user.stream("advert")
    recording = desktop.record()
    recording.until(lambda ears: side(ears, 3000) == 1 and m.tone_level(ears, 1000).max() < 1e-4)
    old, start = user.sink_pid(), recording.frames()

    user.otolith("enable")
    new = user.sink_pid()
    assert new != old and desktop.volume("headphones") == (100, 100, False)
    recording.until(lambda ears: side(ears, 3000) == 1)
    heard = recording.read(start)
    stretches = (heard[at : at + 960] for at in range(0, len(heard) - 960, 480))
    assert max(m.tone_level(stretch, 1000).max() for stretch in stretches) < 0.01
    user.otolith("enable")
    assert user.sink_pid() == new


def test_enable_makes_the_block_in_asoundrc_name_the_new_files(private_desktop, user):
    private_desktop.start().choose("headphones")
    private_desktop.start_sink()
    user.run(other_build(user, "old"), "enable", "--alsa")
    user.otolith("enable")
    block = (user.home / ".asoundrc").read_text()
    assert f"{BUILD}/config/as-default.conf" in block and "/old/" not in block


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_the_sink_takes_pipewires_modules_from_beside_its_library(private_desktop, user):
    """Arch and Fedora keep them in other folders than the system that a bundle is built on."""
    private_desktop.start().choose("headphones")
    modules = shutil.copytree(PIPEWIRE_MODULES, user.home / "lib64/pipewire-0.3")
    shutil.copy(f"{PIPEWIRE_MODULES}/../libpipewire-0.3.so.0", modules.parent)
    user.otolith("enable", env={"LD_LIBRARY_PATH": str(modules.parent)})
    with open(f"/proc/{user.sink_pid()}/maps", encoding="utf-8") as maps:
        assert f"{modules}/libpipewire-module-client-node.so" in maps.read()


@pytest.mark.parametrize("folder", ["a:b", "Bob's"])
def test_a_folder_that_the_sink_cannot_start_from_is_refused(private_desktop, user, folder):
    private_desktop.start().choose("headphones")
    private_desktop.enable()
    stand_in_for_systemd(user)
    refusal = user.run(other_build(user, folder), "enable", status=1).stderr
    assert "cannot start from a path" in refusal
    assert private_desktop.sink.poll() is None and private_desktop.default_sink() == "otolith"
