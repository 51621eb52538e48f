"""Whatever is linked to the sink is a stream, and is heard only as one."""

import json
import os
import re
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest

import measure as m
from desktop import RAW, finish, side, tone
from harness import SANITIZED, resident_kib, wait_for

STARTS = int(os.environ.get("STARTS", 100))


def descriptors(process):
    return len(os.listdir(f"/proc/{process.pid}/fd"))


def settings_of(desktop, app):
    def find():
        return next((s for s in desktop.host.ask("list")["streams"] if s["app"] == app), None)

    return wait_for(find, app)["settings"]


def test_a_muted_app_is_never_heard_as_it_starts(desktop, user):
    user.otolith("place", "p*play", "mute=true")
    desktop.setting("clock.force-quantum", 256)
    recording = desktop.record()
    blips = [user.wav(f"blip{c}.wav", m.white(0.1 * c).reshape(-1, c)) for c in (1, 2, 8)]
    for _ in range(STARTS // 5):
        finish(*((desktop.play if i % 2 else desktop.paplay)(blips[i % 3]) for i in range(5)))
    assert not recording.read().any()
    finish(desktop.play(blips[1], "another"))
    wait_for(lambda: recording.read().any(), "an app that is not muted")


def test_100_apps_have_places_and_cost_what_they_cost_any_sink(desktop, user, record_property):
    """One file of 7.1 gives each app a tone of its own, by the rate that it is played at."""
    resource.prlimit(desktop.sink.pid, resource.RLIMIT_NOFILE, (1024, 1024))
    desktop.setting("clock.force-quantum", 4096)
    cycle = m.in_channel(np.sin(2 * np.pi * np.arange(5) / 5), 0, 8)
    path = user.write("tone.raw", np.tile((300 * cycle).astype("<i2"), (800_000, 1)).tobytes())
    tones = [2500 + 40 * i for i in range(100)]

    def start_all(sink):
        players = []
        for i, hz in enumerate(tones):
            wishes = f"{{ otolith.azimuth={90 if i % 2 else -90} otolith.spread=0 }}"
            options = [f"--rate={5 * hz}", "--channels=8", f"--target={sink}", "-P", wishes]
            with path.open("rb") as sound:
                players.append(user.start("pw-play", *options, *RAW, "-", stdin=sound))
            if i % 10 == 9:
                wait_for(lambda: desktop.peers("pw-play").count(sink) == 8 * (i + 1), "the links")
        return players

    def heard(ears):
        return min(m.tone_level(ears, hz).max() for hz in tones) > 0.002

    def placed(ears):
        ilds = np.array([m.tone_ild(ears, hz) for hz in tones])
        return heard(ears) and (ilds[::2] < -4).all() and (ilds[1::2] > 4).all()

    recording, players = desktop.record(), start_all("otolith")
    recording.until(placed, count=24000)
    ours = descriptors(desktop.sink)
    for player in players:
        player.kill()
    wait_for(lambda: not desktop.app_names())
    loopback = desktop.start_loopback()
    start_all("loopback")
    recording.until(heard, count=24000)
    record_property("descriptors, ours and pw-loopback's", (ours, descriptors(loopback)))
    assert ours <= descriptors(loopback) + 20


def test_an_app_costs_no_node_port_or_link_of_ours(desktop, user):
    def ours():
        nodes = [n for n in desktop.objects("Node") if "otolith" in n["info"]["props"]["node.name"]]
        ids = {node["id"] for node in nodes}
        return len(ids), sum(p["info"]["props"]["node.id"] in ids for p in desktop.objects("Port"))

    recording = desktop.record()
    desktop.paplay(tone(user, 440))
    recording.until(lambda ears: True)
    before = ours()
    desktop.play(tone(user, 3000, channels=2), otolith_azimuth=90)
    recording.until(lambda ears: side(ears, 3000) == 1)
    assert ours() == before and set(desktop.peers("pw-play")) == {"otolith"}


@pytest.mark.skipif(SANITIZED, reason="the sanitizer keeps what is freed")
def test_an_idle_sink_keeps_nothing_of_streams_that_never_played(desktop, user, record_property):
    path = tone(user, 440, 1, channels=2)

    def open_and_close(rounds):
        for _ in range(rounds):
            players = [desktop.play(path, node_passive="true", otolith_doppler=1) for _ in range(5)]
            wait_for(lambda: len(desktop.app_names()) == len(players))
            for player in players:
                player.kill()
            wait_for(lambda: not desktop.app_names())

    open_and_close(2)
    memory = resident_kib(desktop.sink.pid)
    open_and_close(120)
    assert desktop.status()["load"] == 0, "the sink was not idle"
    # Under 5 KiB for each stream. It takes so many, since the heap's pages swing by over a MiB.
    wait_for(lambda: resident_kib(desktop.sink.pid) - memory < 5 * 600, "the memory")
    record_property("growth, KiB", resident_kib(desktop.sink.pid) - memory)


def test_a_long_path_holds_up_neither_another_app_nor_the_mute_key(desktop, user):
    """Its own stream is listed once the path has been read."""
    path = user.write("long.csv", "".join(f"{i} {1 + i % 7} {i % 5} 0\n" for i in range(500_000)))
    sound = tone(user, 3000)
    desktop.play(sound, "slow", otolith_path=path)
    wait_for(lambda: desktop.peers("pw-play"), "the slow app's links")
    desktop.paplay(sound)
    desktop.pactl("set-sink-mute", "otolith", 1)
    wait_for(lambda: desktop.volume("headphones")[2], "the mute")
    assert wait_for(desktop.app_names) == ["paplay"]
    assert settings_of(desktop, "slow")["path"] == str(path)


def test_a_sandboxed_app_cannot_name_a_file(desktop, user):
    path, sound = user.write("path.csv", "0 1 0 0\n1 0 1 0\n"), tone(user, 3000)
    desktop.play(sound, "free", otolith_path=path, otolith_gain=-3)
    wishes = (f"otolith.path={path}", "otolith.gain=-3", "pipewire.access.portal.app_id=org.a.App")
    desktop.paplay(sound, *(f"--property={wish}" for wish in wishes))
    free, boxed = settings_of(desktop, "free"), settings_of(desktop, "paplay")
    assert free["path"] == str(path) != boxed["path"] and free["gain"] == boxed["gain"] == -3


def link(desktop, source, channel):
    port = f"otolith:playback_{channel}"
    wait_for(lambda: port in desktop.user.run("pw-link", "-i").stdout, "the sink's ports")
    desktop.user.run("pw-link", source, port)


def test_a_monitor_that_is_linked_by_hand_is_a_stream(desktop, user):
    """Two of its links end on one port, and one on a port that stereo lacks."""
    recording = desktop.record()
    sine = m.sine(1000, 1, level=0.1)
    samples = m.in_channel(2 * sine, 0, 8) + m.in_channel(sine, 7, 8)
    expected = m.tone_level(user.render(samples, mask=0x63F)[24000:33600], 1000)
    desktop.paplay(tone(user, 1000, channels=2), "--device=speakers")
    for ear, channel in (("FL", "FL"), ("FR", "FL"), ("FL", "SR")):
        link(desktop, f"speakers:monitor_{ear}", channel)
    recording.until(lambda ears: m.tone_level(ears, 1000) == pytest.approx(expected, rel=0.01))
    user.otolith("place", "speakers", "mute=true")
    recording.until_silent()


@pytest.mark.skipif(not shutil.which("pw-jack"), reason="PipeWire's JACK library is not here")
def test_a_jack_client_is_a_stereo_stream(desktop, user):
    user.otolith("place", "jacky", "left")
    recording = desktop.record()
    options = ["--ao=jack", "--jack-name=jacky", "--jack-port=Otolith:playback_F[LR]"]
    user.start("pw-jack", "mpv", "--really-quiet", *options, tone(user, 3000, channels=2))
    recording.until(lambda ears: side(ears, 3000) == 1)
    assert [(s["app"], s["channels"]) for s in user.streams()] == [("jacky", 2)]


def test_a_sink_with_one_mono_port_plays(desktop, user):
    """As WirePlumber's mono setting gives it, but on any version."""
    audio = {"mediaType": "audio", "mediaSubtype": "raw", "format": "F32P", "channels": 1}
    ports = {"direction": "Input", "mode": "dsp", "monitor": True}
    ports["format"] = {**audio, "rate": 48000, "position": ["MONO"]}
    wait_for(lambda: "otolith:playback_SR" in user.run("pw-link", "-i").stdout, "the first ports")
    user.run("pw-cli", "set-param", desktop.node("otolith")["id"], "PortConfig", json.dumps(ports))
    recording = desktop.record()
    user.otolith("place", "speakers", "left")
    desktop.paplay(tone(user, 3000), "--device=speakers")
    link(desktop, "speakers:monitor_FL", "MONO")
    recording.until(lambda ears: side(ears, 3000) == 1)


def test_wireplumbers_own_mono_setting(private_desktop, user):
    """0.5.12 applies it to every sink. Later versions are made to, by a copy of their script."""
    name = "wireplumber/scripts/node/create-item.lua"
    script = Path("/usr/share", name)
    if not script.exists() or "audio.mono" not in script.read_text():
        pytest.skip("this WirePlumber has no such setting")
    text = re.sub(r'(features.mono"\] =).*?(Settings)', r"\1 \2", script.read_text(), flags=re.S)
    user.write(f".local/share/{name}", text)
    desktop = private_desktop.start().serve()

    def set_mono(value):
        """wpctl may exit before its change has been taken, and the change is then lost."""
        user.run("wpctl", "settings", "node.features.audio.mono", value)
        return f"Value: {value}" in user.run("wpctl", "settings", "node.features.audio.mono").stdout

    for value, ours, devices in (("true", "MONO", "MONO"), ("false", "SR", "FL")):
        wait_for(lambda: set_mono(value), "the setting")
        wait_for(lambda: f"otolith:playback_{ours}" in user.run("pw-link", "-i").stdout, ours)
        wait_for(lambda: f"-> headphones:playback_{devices}" in user.run("pw-link", "-l").stdout)
        recording, player = desktop.record(), desktop.play(tone(user, 3000, channels=2))
        wait_for(lambda: desktop.app_names() and desktop.peers("otolith-filter"), "the stream")
        recording.until(lambda ears: m.tone_level(ears, 3000).max() > 0.02)
        player.kill()
        recording.stop()
