"""Headphones that come and go, and the one volume, with a real session manager. The rules
themselves are tested on a fake clock, in tests/unit/pipewire-filter."""

import json
import os
import random
import signal
import subprocess
import time

import numpy as np
import pytest

import measure as m
from harness import SANITIZED, freeze, is_asleep, resident_kib, state_of, wait_for
from devices import HZ, LEVEL, Card, bare, expect, hear, is_placed, is_untouched, play_at_left
from devices import steady_level


def laptop(desktop):
    return Card(desktop, "laptop", "speaker", "headphones", priority=1009)


def bluetooth(desktop, name="bluez-buds"):
    return Card(desktop, name, "headset", priority=1010)


def test_it_steps_in_for_the_jack_and_aside_for_the_loudspeakers(bare, user):
    card = laptop(bare)
    play_at_left(bare)
    assert "will step in when you use headphones" in bare.enable()
    expect(bare, "laptop", False)
    assert "stands aside for The laptop" in user.otolith("doctor").stdout
    for _ in range(2):
        card.jack(True)
        expect(bare, "laptop", True)
        card.jack(False)
        recording = bare.record("laptop")
        expect(bare, "laptop", False)
        heard = recording.read()
        assert np.array_equal(heard[:, 0], heard[:, 1]), "the loudspeakers played binaural sound"


def test_a_change_of_the_default_that_pipewire_tells_nobody_is_found(bare, user):
    """PipeWire drops the news of a change while some client is binding to the metadata."""
    card = laptop(bare)
    bare.choose("laptop")
    bare.enable()
    session_manager = bare.servers[1]
    freeze(bare.sink)
    card.jack(True)
    freeze(session_manager)
    try:
        bare.sink.send_signal(signal.SIGCONT)
        wait_for(lambda: bare.status()["mode"] == "binaural", "Otolith to ask for the default")
        binder = user.start("stdbuf", "-oL", "pw-metadata", stdout=subprocess.PIPE)
        assert b"Found" in binder.stdout.readline()
        user.run("pw-link", "--output")  # By this round trip, the daemon has seen the binding.
    finally:
        session_manager.send_signal(signal.SIGCONT)
    wait_for(lambda: bare.default_sink() == "otolith", "Otolith as the default")
    card.jack(False)
    play_at_left(bare)
    expect(bare, "laptop", False)


def test_disable_leaves_the_sound_in_the_headphones_that_it_has_followed(bare, user):
    laptop(bare).jack(True)
    play_at_left(bare)
    assert "plays to laptop" in bare.enable()
    bluetooth(bare)
    expect(bare, "bluez-buds", True)
    user.otolith("disable")
    expect(bare, "bluez-buds", False)


@pytest.mark.parametrize("and_back", [False, True])
def test_no_choice_of_headphones_leaves_an_app_unlinked(bare, and_back):
    """Each choice moves the app twice, and WirePlumber 0.5 can lose it on the second move."""
    names = ("usb", "buds")
    for name in names:
        Card(bare, name, "headset")
    play_at_left(bare)
    bare.enable()
    recordings = {name: bare.record(name) for name in names}
    for name in names * 6:
        bare.pactl("set-default-sink", name)
        if and_back:
            bare.pactl("set-default-sink", "otolith")
        recordings[name].until(is_placed, name, 2400)


def test_bluetooth_gets_time_to_change_profile_and_hands_free_is_a_downmix(bare, user):
    laptop(bare)
    buds = bluetooth(bare)
    bare.choose(buds.name)
    bare.enable()
    speakers = bare.record("laptop")
    left, right = (m.sine(hz, 40, level=LEVEL) for hz in (HZ, 5000))
    bare.play(user.wav("two.wav", np.column_stack([left, right])), otolith_azimuth=90)
    expect(bare, buds.name, True)

    buds.tell("mono")
    wait_for(lambda: "bluez-buds-mono" in bare.sinks())
    bare.mixer("set-sink-volume", "bluez-buds-mono", "100%")

    def both_at_half(ears):
        levels = [m.tone_level(ears, hz)[0] for hz in (HZ, 5000)]
        return levels == pytest.approx([LEVEL / 2] * 2, rel=0.01)

    hear(bare, "bluez-buds-mono", both_at_half)
    buds.tell("stereo")
    wait_for(lambda: buds.name in bare.sinks())
    expect(bare, buds.name, True)
    assert not speakers.read().any()

    buds.remove()
    speakers.until(lambda ears: True, count=480)


def test_choosing_otolith_without_headphones_is_not_undone_and_is_plain(bare):
    laptop(bare)
    play_at_left(bare)
    bare.enable()
    before = steady_level(bare, "laptop", False)
    bare.choose("otolith")
    wait_for(lambda: bare.app_names() == ["tone"])
    ears = bare.record("laptop").next(48000)[-4800:]
    assert bare.default_sink() == "otolith" and is_untouched(ears)
    assert m.tone_level(ears, HZ) == pytest.approx(before, rel=1e-3)


def test_no_follow_stays_on_one_target(bare, user):
    card = laptop(bare)
    play_at_left(bare)
    bare.enable("--no-follow")
    expect(bare, "laptop", True)
    bluetooth(bare)
    card.jack(True)
    expect(bare, "laptop", True)
    bare.choose("bluez-buds")
    expect(bare, "bluez-buds", False)
    findings = json.loads(user.otolith("doctor", "--json", status=1).stdout)["findings"]
    assert [each["command"] for each in findings if "command" in each] == [
        ["enable", "--no-follow"]
    ]
    bare.choose("otolith")
    expect(bare, "laptop", True)


def test_a_named_target_is_kept_while_it_is_there(bare, user):
    laptop(bare)
    monitor = Card(bare, "monitor", "hdmi", priority=600)
    play_at_left(bare)
    bare.enable()
    assert "plays to monitor" in user.otolith("enable", "--target", "monitor").stdout
    without_us = {"ALSA_CONFIG_PATH": str(user.write("alsa.conf", "pcm.null.type null"))}
    report = json.loads(user.otolith("doctor", "--json", env=without_us, status=1).stdout)
    commands = [each["command"] for each in report["findings"] if "command" in each]
    assert commands == [["enable", "--target", "monitor"]]
    bluetooth(bare)
    expect(bare, "monitor", True)
    monitor.remove()
    expect(bare, "bluez-buds", True)
    Card(bare, "monitor", "hdmi", priority=600)
    expect(bare, "monitor", True)


def test_without_a_fallback_the_sound_waits_for_the_target(private_desktop):
    arguments = "target = headphones target.fallback = false target.follow = true room = off"
    module = f"{{ name = libpipewire-module-otolith args = {{ {arguments} }} }}"
    desktop = private_desktop.start(f"context.modules = [ {module} ]")
    desktop.pactl("set-default-sink", "headphones")
    wait_for(lambda: desktop.default_sink() == "otolith")
    speakers = desktop.record("speakers")
    play_at_left(desktop)
    expect(desktop, "headphones", True)
    desktop.remove_device("headphones")
    speakers.next(24000)
    desktop.add_device("headphones", 1000)
    expect(desktop, "headphones", True)
    assert not speakers.read().any()


def test_the_same_headphones_are_in_use_after_a_restart(bare):
    Card(bare, "usb", "headset", priority=1100)
    bluetooth(bare)
    play_at_left(bare)
    bare.enable()
    bare.pactl("set-default-sink", "bluez-buds")
    expect(bare, "bluez-buds", True)
    bare.sink.terminate()
    bare.sink.wait()
    bare.start_sink()
    expect(bare, "bluez-buds", True)


def test_wireplumber_survives_the_removal_of_sinks_that_the_sound_has_just_left(bare, user):
    """0.4.13 crashed five seconds after B had gone idle, since B was no longer there."""
    for name in "ABC":
        bare.add_device(name, 1000)
    play_at_left(bare)
    bare.choose("A")
    bare.enable()
    bare.choose("B")
    expect(bare, "B", False)
    bare.choose("otolith")
    expect(bare, "A", True)
    for name in "BA":
        bare.remove_device(name)
    expect(bare, "C", False)
    user.otolith("disable")
    bare.record("C").next(int(5.5 * m.RATE))
    assert all(server.poll() is None for server in bare.servers)


@pytest.mark.parametrize("has_routes", [True, False])
def test_there_is_one_volume_and_it_is_the_devices(bare, user, has_routes):
    Card(bare, "phones", "headphones") if has_routes else bare.add_device("phones", 1000)
    speakers = Card(bare, "speakers", "speaker", priority=2000)
    for name in ("speakers", "phones"):
        bare.choose(name)
    play_at_left(bare)
    expect(bare, "phones", False)
    bare.mixer("set-sink-volume", "phones", "40%")

    def both_show(left, right, muted=False):
        wanted = [(left, right, muted)] * 2
        wait_for(lambda: [bare.volume(name) for name in ("otolith", "phones")] == wanted, wanted)

    def is_at(percent):
        return steady_level(bare, "phones", True)[0] / (percent / 100) ** 3

    wait_for(lambda: bare.volume("phones") == (40, 40, False))
    bare.enable()
    both_show(40, 40)
    full = is_at(40)
    for _ in range(4):
        bare.pactl("set-sink-volume", "@DEFAULT_SINK@", "+10%")
    both_show(80, 80)
    wait_for(lambda: is_at(80) == pytest.approx(full, rel=0.02))
    bare.pactl("set-sink-mute", "otolith", 1)
    both_show(80, 80, True)
    bare.mixer("set-sink-mute", "phones", 0)
    bare.mixer("set-sink-volume", "phones", "30%", "20%")
    both_show(30, 20)

    # After a crash, the sound stays in the headphones at their volume. So it does after a restart,
    # at which the session manager could restore a volume that it had stored for our sink.
    loudspeakers = bare.record(speakers.name)
    bare.sink.kill()
    wait_for(lambda: bare.default_sink() == "phones")
    bare.mixer("set-sink-volume", "phones", "10%")
    wait_for(lambda: bare.volume("phones") == (10, 10, False))
    recording = bare.record("phones")
    bare.start_sink()
    both_show(10, 10)
    assert is_at(10) == pytest.approx(full, rel=0.02)
    user.otolith("disable")
    expect(bare, "phones", False)
    assert np.abs(recording.read(4800)).max() < 1.5 * max(full, LEVEL) * 0.1**3
    assert bare.volume("phones") == (10, 10, False) and not loudspeakers.read().any()


def test_each_output_keeps_its_volume_through_a_switch(bare):
    laptop(bare).jack(True)
    bare.mixer("set-sink-volume", "laptop", "80%")
    bare.enable()
    # Nothing has played yet.
    wait_for(lambda: bare.volume("otolith") == (80, 80, False))
    bare.pactl("set-sink-volume", "otolith", "+10%")
    wait_for(lambda: bare.volume("laptop") == (90, 90, False))
    play_at_left(bare)
    bluetooth(bare)
    expect(bare, "bluez-buds", True)
    bare.pactl("set-sink-volume", "otolith", "20%")
    wait_for(lambda: bare.volume("bluez-buds") == (20, 20, False))
    for name, percent in (("laptop", 90), ("bluez-buds", 20)):
        bare.pactl("set-default-sink", name)
        expect(bare, name, True)
        wait_for(lambda: bare.volume("otolith") == bare.volume(name) == (percent, percent, False))


@pytest.mark.parametrize("by_its_knob", [False, True])
def test_a_new_volume_shows_although_one_of_its_readers_has_gone(bare, user, by_its_knob):
    """PipeWire takes its old copy of a route for the new one, if a client exits while reading it."""
    card = bluetooth(bare)
    bare.enable()
    wait_for(lambda: bare.volume("otolith") == bare.volume(card.name) == (40, 40, False))
    slow = (bare.sink, bare.servers[1])

    def start_reader():
        reader = user.start("stdbuf", "-oL", "pw-dump", "--monitor", stdout=subprocess.PIPE)
        assert b"]\n" in reader.stdout
        return reader

    def thaw(process):
        process.send_signal(signal.SIGCONT)

    def do(action, *processes):
        for process in processes:
            action(process)
        user.run("pw-link", "--output")  # By this round trip, the daemon has seen what followed.

    leaves = start_reader()
    try:
        if by_its_knob:
            stays = start_reader()
            do(freeze, *slow)
            card.tell("knob")
        else:
            card.tell("stall")
            bare.pactl("set-sink-volume", "otolith", "20%")
            wait_for(lambda: state_of(card.process) == "T", "the card to be given the volume")
            do(freeze, *slow)
            do(thaw, card.process)
        wait_for(lambda: state_of(card.process) == "T", "the card to be asked for its route")
        wait_for(lambda: not by_its_knob or is_asleep(stays), "the other reader to have asked")
        do(subprocess.Popen.kill, leaves)
    finally:
        do(thaw, *slow)
        thaw(card.process)
    wait_for(lambda: bare.volume("otolith") == bare.volume(card.name) == (20, 20, False))


@pytest.mark.parametrize("by_enable", [False, True])
def test_a_volume_that_the_sink_had_of_its_own_is_kept_once(bare, user, by_enable):
    """Version 0.1.0 had one, and the session manager stored it. With that version's enabled.conf
    and no device to hand the volume to, the sink still behaves so."""

    def stop_sink():
        bare.sink.terminate()
        bare.sink.wait()
        wait_for(lambda: "otolith" not in bare.sinks())

    def is_stored():
        files = (path for path in user.home.glob("state/wireplumber/*stream*") if not path.suffix)
        return any("0.125" in path.read_text() for path in files)

    user.write("state/otolith/enabled.conf", 'version = 1\ntarget = "phones"\nprevious_choice = ""')
    bare.start_sink()
    bare.choose("otolith")
    bare.pactl("set-sink-volume", "otolith", "50%")
    wait_for(is_stored, "the volume to be stored")
    stop_sink()
    Card(bare, "phones", "headphones")
    bare.choose("phones")
    bare.mixer("set-sink-volume", "phones", "80%")
    if by_enable:
        if SANITIZED:
            pytest.skip("PipeWire cannot load a sanitized module by itself")
        user.otolith("enable")
        wait_for(lambda: bare.volume("otolith") == bare.volume("phones") == (40, 40, False))
        return
    for _ in range(2):
        bare.start_sink()
        wait_for(lambda: bare.volume("otolith") == bare.volume("phones") == (40, 40, False))
        stop_sink()


class Walk:
    """Random plugs, unplugs and choices, with the rules of docs/desktop.md kept by hand."""

    PORTS = {"usb": "headset", "dock": "headphones", "tv": "hdmi", "dac": "analog"}
    PRIORITIES = {"laptop": 1009, "usb": 1100, "dock": 800, "tv": 600, "dac": 700}

    def __init__(self, desktop, seed):
        self.desktop, self.random = desktop, random.Random(seed)
        self.cards, self.jack = {"laptop": laptop(desktop)}, False
        self.history = []  # the latest last: a name, and whether it was chosen or only plugged in

    def is_headphones(self, name):
        return name in self.cards and (name in ("usb", "dock") or name == "laptop" and self.jack)

    def output(self):
        for name, chosen in reversed(self.history):
            if name == "otolith":
                used = [name for name, _ in self.history if self.is_headphones(name)]
                name = used[-1] if used else None
            if self.is_headphones(name) or chosen and name in self.cards:
                return name
        return max(self.cards, key=self.PRIORITIES.get)

    def note(self, name, chosen):
        self.history = [
            *(entry for entry in self.history if entry != (name, chosen)),
            (name, chosen),
        ]

    def step(self):
        """Returns what it did, and when that had happened."""
        name = self.random.choice(list(self.PRIORITIES))
        if self.random.random() < 0.35:
            menu = [name for name in self.cards if name != self.desktop.default_sink()]
            if any(map(self.is_headphones, self.cards)) and not self.is_headphones(self.output()):
                menu.append("otolith")
            name = self.random.choice(menu or ["laptop"])
            self.desktop.pactl("set-default-sink", name)
            self.note(name, True)
            return f"choose {name}"
        if name == "laptop":
            self.jack = not self.jack
            self.cards[name].jack(self.jack)
        elif name in self.cards:
            self.cards.pop(name).remove()
        else:
            self.cards[name] = Card(
                self.desktop, name, self.PORTS[name], priority=self.PRIORITIES[name]
            )
        if self.is_headphones(name):
            self.note(name, False)
        return f"plug or unplug {name}"


def test_random_plugs_and_choices_are_heard_and_leave_nothing_behind(bare, user, record_property):
    walk = Walk(bare, int(os.environ.get("WALK_SEED", 1)))
    player = play_at_left(bare)
    bare.pactl("set-default-sink", "laptop")
    walk.note("laptop", True)
    bare.enable()
    bare.setting("clock.force-quantum", 512)

    def leftovers():
        descriptors = len(os.listdir(f"/proc/{bare.sink.pid}/fd"))
        return len(bare.objects("Port")), len(bare.objects("Link")), descriptors

    expect(bare, "laptop", False)
    before, memory, steps, seconds = leftovers(), None, [], []
    for _ in range(100):
        steps.append(walk.step())
        start, name = time.monotonic(), walk.output()
        try:
            expect(bare, name, walk.is_headphones(name))
        except AssertionError as failure:
            evidence = [
                f"step {len(steps)} should end on {name}, after {steps[-6:]}",
                f"exits: {[process.poll() for process in (*bare.servers, bare.sink, player)]}",
                user.run("pw-metadata", status=None).stdout,
                (user.home / "state/otolith/outputs.conf").read_text(),
            ]
            pytest.fail("\n".join([str(failure), *evidence]))
        seconds.append(time.monotonic() - start)
        memory = resident_kib(bare.sink.pid) if len(steps) == 25 else memory

    for name in set(walk.cards) - {"laptop"}:
        walk.cards[name].remove()
    walk.cards["laptop"].jack(False)
    expect(bare, "laptop", False)
    wait_for(lambda: all(now <= then for now, then in zip(leftovers(), before)), f"only {before}")
    wait_for(lambda: SANITIZED or resident_kib(bare.sink.pid) - memory < 1024, "the memory")
    assert all(process.poll() is None for process in (*bare.servers, bare.sink, player))
    record_property("seconds until heard: median, longest", np.percentile(seconds, [50, 100]))
