"""Each output's own kind and settings, and apps that are known by their Flatpak id or role."""

import json

import numpy as np
import pytest

import measure as m
from harness import wait_for
from desktop import side, tone
from devices import HZ, Card, bare, expect, play_at_left, steady_level


def listed(user):
    devices = json.loads(user.otolith("device", "--json").stdout)["devices"]
    return {device["id"]: device for device in devices}


def test_the_kind_comes_from_the_port_and_then_the_form_factor(bare, user):
    for name, port, form in (
        ("a", "headphones", "speaker"),
        ("b", "hdmi", "headset"),
        ("c", "analog", "headphone"),
        ("d", "analog", "speaker"),
        ("e", "line", "internal"),
    ):
        Card(bare, name, port, form=form)
    Card(bare, "laptop", "speaker", "headphones")
    bare.choose("d")
    kinds = dict(a="headphones", b="speakers", c="headphones", d="speakers", e="unknown")
    for _ in ("before the sink runs", "after"):
        devices = listed(user)
        assert {name: device["kind"] for name, device in devices.items()} == {
            **kinds,
            "laptop:output-speaker": "speakers",
        }
        assert [name for name, device in devices.items() if device["in_use"]] == ["d"]
        assert "port" in devices["a"]["why"] and "form factor" in devices["c"]["why"]
        bare.enable() if not hasattr(bare, "sink") else None
        wait_for(lambda: bare.status()["mode"] == "aside")
    assert "* The d\n    name: d\n    kind: speakers, since" in user.otolith("device").stdout


def test_a_device_that_says_nothing_is_left_alone_until_it_is_claimed(bare, user):
    bare.add_device("first", 1000)
    wait_for(bare.default_sink)
    play_at_left(bare)
    bare.enable()
    expect(bare, "first", True)
    bare.add_device("dac", 900)
    bare.choose("dac")
    expect(bare, "dac", False)
    for command in ("doctor", "device"):
        assert "otolith device 'dac' kind=headphones" in user.otolith(command).stdout
    assert listed(user)["first"]["why"] == "Otolith was enabled on it"

    user.otolith("device", "dac", "kind=headphones")
    expect(bare, "dac", True)
    assert bare.host.ask("device", device="d?c", settings={"kind": "speakers"})["matched"] == 1
    expect(bare, "dac", False)
    user.otolith("device", "dac", "--forget")
    assert listed(user)["dac"]["kind"] == "unknown" and "dac" not in user.remembered.read_text()


def test_each_device_has_its_own_correction_and_never_hears_another(bare, user):
    for name, level in (("scene", -6), ("jack", -40), ("buds", -20)):
        user.write(f"{name}.txt", f"Preamp: {level} dB")
    text = "[device *:output-headphones]\nheadphones = ~/jack.txt\n"
    text += "[device broken]\nheadphones = ~/gone.txt\n[scene]\nroom = off\n"
    user.write(user.config, text)
    Card(bare, "laptop", "speaker", "headphones").jack(True)
    names = ["usb", "broken", "buds", "laptop"]
    for name in names[:3]:
        Card(bare, name, "headset")
    bare.choose("usb")
    play_at_left(bare)
    bare.enable()
    full = steady_level(bare, "usb", True)[0]
    user.otolith("device", "The buds", "headphones=buds.txt")
    user.otolith("set", "headphones=scene.txt")
    assert listed(user)["buds"]["settings"] == {"headphones": str(user.home / "buds.txt")}

    levels = {"usb": -6, "broken": 0, "buds": -20, "laptop": -40}
    recordings = {name: bare.record(name) for name in names}
    for name in ("buds", "broken", "laptop", "usb", "laptop", "buds"):
        starts = {name: recording.frames() for name, recording in recordings.items()}
        bare.pactl("set-default-sink", name)
        wanted = pytest.approx(full * 10 ** (levels[name] / 20), rel=0.02)
        recordings[name].until(lambda ears: m.tone_level(ears, HZ)[0] == wanted, name, 2400)
        for each, recording in recordings.items():
            ears = recording.read(starts[each])
            # Until Otolith has stepped in, the app may be heard as it is: the same in both ears.
            ours = ears[ears[:, 0] != ears[:, 1]]
            assert np.abs(ours).max(initial=0) < 2 * full * 10 ** (levels[each] / 20), (name, each)
    assert "setting of its own" in user.otolith("set", "headphones=jack.txt").stderr
    assert user.otolith("get", "headphones").stdout.strip().endswith("buds.txt")
    assert "for 'broken'" in user.otolith("doctor", status=1).stdout


def test_apps_match_by_flatpak_id_and_by_role(desktop, user):
    roles = "[app role:notification]\nazimuth = -90\n[app role:communication]\nazimuth = 90\n"
    user.write(user.config, f"[scene]\nroom = off\n{roles}")
    user.otolith("place", "vesktop", "left")
    sandbox = "--property=pipewire.access.portal.app_id=dev.vencord.Vesktop"
    desktop.paplay(tone(user, 3000), "--client-name=Chromium", sandbox)
    desktop.paplay(tone(user, 4000), "--client-name=Chromium")
    desktop.paplay(tone(user, 5000), "--property=media.role=event")
    desktop.paplay(tone(user, 6000), "--property=media.role=phone")
    sides = [1, 0, -1, 1]
    desktop.record().until(lambda ears: [side(ears, 1000 * n) for n in range(3, 7)] == sides)
    (flatpak,) = [stream for stream in user.streams() if stream["app_id"]]
    assert (flatpak["app"], flatpak["app_id"]) == ("Chromium", "dev.vencord.Vesktop")
    user.otolith("place", flatpak["id"], "right")
    assert "Chromium" not in user.remembered.read_text()
