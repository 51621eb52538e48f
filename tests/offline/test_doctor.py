"""Each fault that `otolith doctor` knows, caused and then named with its fix."""

import json
import signal
import subprocess

import pytest

from harness import ALSA_WITHOUT_SERVERS, freeze, is_asleep, wait_for
from player import Player
from findings import assert_named


@pytest.fixture
def well(user):
    """A machine with ALSA alone, and nothing wrong."""
    user.env["ALSA_CONFIG_PATH"] = str(user.write("alsa.conf", ALSA_WITHOUT_SERVERS))
    user.otolith("enable")
    assert "All is well" in user.otolith("doctor").stdout
    return user


@pytest.mark.parametrize(
    ("file", "text", "pattern"),
    [
        (".asoundrc", "", "does not know the PCM"),
        (".asoundrc", "", "default is not Otolith"),
        (".asoundrc", "pcm {", "cannot read its configuration"),
        (
            ".asoundrc",
            'pcm.otolith.type otolith pcm_type.otolith.lib "/gone.so"',
            "cannot load the ALSA plugin",
        ),
        (".asoundrc", 'pcm.!default "absent"', "default device does not open"),
        (".asoundrc", "pcm.!default { type pipewire }", "default device is PipeWire, which is not"),
        ("config/otolith/otolith.conf", "[scene]\nrom = hall", "line 2.*did you mean 'room'"),
        ("state/otolith/remembered.conf", "version = 9", "newer Otolith"),
        ("config/otolith/otolith.conf", "[scene]\nhrtf = otolith.conf", "SOFA"),
        ("config/otolith/otolith.conf", "[scene]\nroom = gone.wav", "gone.wav"),
        ("config/otolith/otolith.conf", "[app mpv]\npath = gone.txt", "for 'mpv'.*gone.txt"),
    ],
)
def test_faults_in_files(well, file, text, pattern):
    well.write(file, text)
    assert_named(well, pattern)


@pytest.mark.parametrize(
    ("variable", "pattern", "level"),
    [
        ("OTOLITH_DEFAULT_HRTF", "parametric", "FAIL"),
        ("XDG_CACHE_HOME", "no cache", "warn"),
        ("XDG_RUNTIME_DIR", "cannot be moved", "FAIL"),
    ],
)
def test_what_is_missing(well, variable, pattern, level):
    well.env[variable] = "/dev/null/none"
    assert_named(well, pattern, level)


def test_the_findings_as_json(well):
    report = json.loads(well.otolith("doctor", "--json").stdout)
    assert (report["enabled"], report["system"]) == (True, "alsa")
    assert {(item["severity"], item["fix"]) for item in report["findings"]} == {("ok", "")}
    well.otolith("disable")
    report = json.loads(well.otolith("doctor", "--json", status=1).stdout)
    (fault,) = [item for item in report["findings"] if "default is not Otolith" in item["message"]]
    assert (report["enabled"], fault["severity"], fault["command"]) == (False, "fault", ["enable"])
    assert "otolith enable" in fault["fix"] and fault["cause"] == "not-default"


def test_hosts_that_warned_stopped_or_died(user):
    user.write(user.config, "[scene]\nheadphones = gone.txt")
    player = Player(user)
    user.stream("aplay")
    assert_named(user, "warned.*gone.txt", "warn")
    freeze(player.process)
    assert_named(user, f"{player.process.pid} does not answer")
    user.stop_all()
    assert_named(user, "stale socket", "warn")


def test_a_host_under_high_load(user):
    """Load is the share of real time spent rendering, so being held up there raises it. Only more
    sound lowers it, so with the player run dry it stands still for the doctor."""
    user.write(".asoundrc", 'pcm.test { type otolith slave.pcm null room "cathedral" width 360 }')
    feeder = user.start("cat", "/dev/urandom", stdout=subprocess.PIPE)
    player = user.start("aplay", "-q", "-D", "test", "-f", "dat", stdin=feeder.stdout)
    host = user.connect(player)

    def held_up():
        feeder.send_signal(signal.SIGCONT)
        user.stream("aplay")
        freeze(player)
        freeze(feeder)
        user.otolith("list")  # which waits a while for the answer
        player.send_signal(signal.SIGCONT)
        wait_for(lambda: is_asleep(player), "aplay to run dry")
        return host.ask("list")["host"]["load"] > 0.5

    wait_for(held_up)
    assert_named(user, "high load", "warn")
