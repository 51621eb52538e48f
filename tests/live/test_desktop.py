"""What the rest of the desktop sees of the sink: microphones, recorders, menus and browsers."""

import json
import subprocess

import numpy as np
import pytest

import measure as m
from desktop import PIPEWIRE_1, RAW, side, tone
from devices import Card, bare, expect, play_at_left
from harness import wait_for
from neighbours import play


@pytest.mark.parametrize("has_microphone", [True, False])
def test_the_default_source_never_changes(private_desktop, user, has_microphone):
    desktop = private_desktop.start()
    if has_microphone:
        desktop.add_microphone()
    for name in ("speakers", "headphones"):
        desktop.choose(name)
    play(desktop)
    wait_for(lambda: set(desktop.peers("pw-play")) == {"headphones"})
    speakers = desktop.record("speakers")
    with (user.home / "metadata.log").open("wb") as log:
        user.start("stdbuf", "-oL", "pw-metadata", "--monitor", stdout=log)
    wait_for(lambda: "audio.sink" in (user.home / "metadata.log").read_text())

    def default_source():
        """PipeWire now and then gives a new reader nothing at all."""
        text = wait_for(lambda: "audio.sink" in (out := user.run("pw-metadata", 0).stdout) and out)
        return [line for line in text.splitlines() if "default.audio.source" in line]

    before = default_source()
    desktop.enable()
    for _ in range(5):
        desktop.pactl("set-default-sink", "headphones")
        wait_for(lambda: desktop.default_sink() == "otolith" and desktop.app_names())
    lines = (user.home / "metadata.log").read_text().splitlines()
    assert len({line for line in lines if "audio.source" in line}) <= 1
    assert default_source() == before
    assert not speakers.read().any()


def test_the_monitor_has_each_app_at_its_own_level(desktop, user):
    user.otolith("set", "master=-20")
    user.otolith("place", "secret", "mute=true")
    user.otolith("place", "quiet", "gain=-12", "azimuth=90")
    recording = desktop.record("otolith")
    play(desktop, "secret", 1000)
    user.stream("secret")
    wait_for(lambda: "otolith" in desktop.peers("pw-play"))
    assert not recording.next(9600).any() and not recording.read().any()
    play(desktop, "plain", 3000)
    play(desktop, "quiet", 5000)

    def is_right(ears):
        plain, quiet = (m.tone_level(ears, hz) for hz in (3000, 5000))
        return plain.min() > 0.01 and np.allclose(quiet / plain, 10 ** (-12 / 20), rtol=0.01)

    assert m.tone_level(recording.until(is_right), 1000).max() < 1e-4
    user.otolith("place", "secret", "mute=false")
    recording.until(
        lambda ears: np.allclose(*(m.tone_level(ears, hz) for hz in (1000, 3000)), 0.01)
    )


def test_menus_show_one_otolith_as_headphones(desktop):
    properties = desktop.sink_info("otolith")["properties"]
    assert properties["node.virtual"] == "false" and properties["device.form_factor"] == "headphone"
    assert properties["device.icon_name"] == "audio-headphones"
    assert desktop.sink_info("otolith")["sample_specification"].split()[1] == "8ch"
    for kind in ("sinks", "sources"):
        assert desktop.pactl("list", "short", kind).count("otolith") == 1


@pytest.mark.skipif(PIPEWIRE_1, reason="WirePlumber 0.5 does not look at the default sink")
def test_a_headset_still_switches_to_its_microphone_for_a_call(bare, user):
    name = Card(bare, "bluez_output.buds", "headset", "mic").name
    bare.add_microphone()
    play_at_left(bare)
    bare.enable()
    expect(bare, name, True)
    call = user.start(
        "pw-record", "--media-role=Communication", *RAW, "-", stdout=subprocess.DEVNULL
    )
    wait_for(lambda: bare.status()["mode"] == "mono", "the call profile")
    call.terminate()
    wait_for(lambda: name in bare.sinks(), "the stereo profile")
    expect(bare, name, True)
    Card(bare, "speakers", "speaker")
    bare.choose("speakers")
    assert "bluez" not in user.run("pw-metadata", 0, "default.audio.sink").stdout


def test_a_headset_behind_a_loopback_is_known_in_both_its_profiles(bare, user):
    """As WirePlumber 0.5.13 sets one up."""
    card = Card(bare, "bluez-inner", "headset", "mic")
    card_id = bare.node(card.name)["info"]["props"]["device.id"]
    card.tell("hide")
    wait_for(lambda: card.name not in bare.sinks())
    capture = f"media.class=Audio/Sink node.name=buds node.virtual=false device.id={card_id}"
    capture += " card.profile.device=1 device.routes=1 priority.session=2010"
    playback = "media.class=Stream/Output/Audio/Internal node.autoconnect=false"
    bare._start("pw-loopback", f"--capture-props={capture}", f"--playback-props={playback}")
    wait_for(lambda: bare.default_sink() == "buds")
    bare.enable()
    assert (bare.status()["target"], bare.status()["mode"]) == ("buds", "binaural")
    for word, mode in (("mono", "mono"), ("stereo", "binaural")):
        card.tell(word)
        wait_for(lambda: bare.status()["mode"] == mode, mode)


@pytest.mark.parametrize(
    "name, ports, why",
    [
        ("usb-set", ("speaker", "mic"), "USB headsets and loudspeakers"),
        ("bluez-set", ("handsfree",), "hands-free"),
        ("bluez-set", ("bluetooth",), "no Bluetooth class"),
    ],
)
def test_a_port_that_leaves_doubt_is_claimed_by_enable(bare, user, name, ports, why):
    Card(bare, name, *ports)
    Card(bare, "usb-speaker", "speaker", priority=500)
    bare.choose(name)
    devices = {
        each["name"]: each
        for each in json.loads(user.otolith("device", "--json").stdout)["devices"]
    }
    assert devices[name]["kind"] == "unknown" and why in devices[name]["why"]
    assert devices["usb-speaker"]["kind"] == "speakers"
    play_at_left(bare)
    bare.enable()
    expect(bare, name, True)


def test_a_tab_that_returns_has_its_own_place(desktop, user):
    def open_tab(title, hz):
        player = desktop.paplay(tone(user, hz), "--client-name=Firefox", f"--stream-name={title}")
        found = lambda: [each for each in user.streams() if each["title"] == title]
        return player, wait_for(found, title)[0]["id"]

    def close(player):
        count = len(user.streams())
        player.terminate()
        wait_for(lambda: len(user.streams()) < count)

    recording = desktop.record()
    (music, music_id), (_, talk_id) = open_tab("Private music", 3000), open_tab("A talk", 5000)
    assert "Private music" in user.otolith("list").stdout
    user.otolith("place", music_id, "left")
    close(music)
    user.otolith("place", talk_id, "right")
    music, _ = open_tab("Private music", 3000)
    recording.until(lambda ears: (side(ears, 3000), side(ears, 5000)) == (1, -1))
    close(music)
    user.otolith("place", "Firefox", "right")
    open_tab("Private music", 3000)
    recording.until(lambda ears: (side(ears, 3000), side(ears, 5000)) == (-1, -1))
    files = [path for path in user.home.glob("*/otolith/**/*") if path.is_file()]
    assert files and not [path for path in files if b"Private" in path.read_bytes()]
