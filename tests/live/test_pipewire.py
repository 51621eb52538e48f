"""The module, in a real private PipeWire."""

import json
import os
import signal

import numpy as np
import pytest

import measure as m
from harness import BUILD, OTOLITH, SANITIZED, resident_kib, wait_for, wakes_in
from desktop import PIPEWIRE_1, finish, side, tone
from sofa import kemar_azimuth
from stalls import without_xruns



def test_two_apps_are_on_opposite_sides_and_swap(private_desktop, user):
    desktop = private_desktop.start()
    before = desktop.sinks()
    desktop.serve()
    user.otolith("set", "room=off")
    user.otolith("place", "pw-play", "left")
    user.otolith("place", "paplay", "right")
    recording = desktop.record()
    desktop.play(tone(user, 3000))
    desktop.paplay(tone(user, 5000))
    recording.until(lambda ears: (side(ears, 3000), side(ears, 5000)) == (1, -1))
    assert {(s["app"], s["host"], s["channels"]) for s in user.streams()} == {
        ("pw-play", "pipewire", 1),
        ("paplay", "pipewire", 1),
    }
    assert sorted(desktop.sinks()) == sorted([*before, "otolith"])

    user.otolith("place", "pw-play", "right")
    user.otolith("place", "paplay", "left")
    recording.until(lambda ears: (side(ears, 3000), side(ears, 5000)) == (-1, 1))


def heard_once(desktop, recording, start_player):
    """All that one player makes the device play."""

    def trial():
        start = recording.frames()
        finish(start_player())
        recording.until_silent()
        return recording.read(start)

    desktop.setting("clock.force-quantum", 2048)
    return without_xruns(desktop, trial)


@pytest.mark.parametrize("program", ["pw-play", "paplay"])
def test_each_layout_is_heard_from_its_own_loudspeakers(desktop, user, program):
    recording = desktop.record()
    play = desktop.play if program == "pw-play" else desktop.paplay
    for channels, mask in ((1, None), (2, None), (6, 0x3F), (8, 0x63F)):
        samples = np.concatenate(
            [
                np.zeros((14400, channels)),
                m.in_turn(m.impulse(4096), channels),
                np.zeros((9600, channels)),
            ]
        )
        expected = m.sounding(user.render(samples, mask=mask))
        heard = m.sounding(heard_once(desktop, recording, lambda: play(user.home / "in.wav")))
        assert heard.shape == expected.shape and np.allclose(heard, expected, atol=1e-5), channels


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("program", ["pw-play", "paplay"])
def test_first_and_last_samples_are_neither_lost_nor_doubled(desktop, user, program, channels):
    """Against the same player on a plain sink, since a player may cut its own end short."""
    recording = desktop.record()
    play = desktop.play if program == "pw-play" else desktop.paplay
    samples = np.sign(m.white(0.25 * channels)).reshape(-1, channels) * 0.05
    desktop.choose("headphones")
    plain = m.sounding(heard_once(desktop, recording, lambda: play(user.wav("noise.wav", samples))))
    expected = m.sounding(user.render(plain[:, :channels]))
    desktop.choose("otolith")
    for _ in range(3):
        heard = m.sounding(heard_once(desktop, recording, lambda: play(user.home / "noise.wav")))
        assert abs(len(heard) - len(expected)) <= 8
        start = np.abs(np.correlate(heard[:2000, 0], expected[8:1992, 0])).argmax()
        assert m.level(heard[start:][:11000] - expected[8:][:11000]) - m.level(expected) < -80
        assert m.db(np.sum(heard**2) / np.sum(expected**2)) == pytest.approx(0, abs=0.01)


def test_apps_that_come_go_and_move_do_not_click_in_another(desktop, user):
    desktop.setting("clock.force-quantum", 2048)
    recordings = desktop.record(), desktop.record("otolith")
    desktop.play(tone(user, 440, 300), "steady", otolith_azimuth=60)
    recordings[0].until(lambda ears: m.tone_level(ears[:4800], 440).max() > 0.05)
    silent = user.wav("silent.wav", np.zeros((4800, 2)))

    def clicks_during(action):
        def trial():
            recordings[0].next(4800)  # so that no earlier trial's break is still on its way
            starts = [recording.frames() for recording in recordings]
            action()
            recordings[0].next(9600)
            heard, sent = (m.clicks(each.read(start)) for each, start in zip(recordings, starts))
            return heard if sent < -90 else None

        return without_xruns(desktop, trial)

    def move_and_die():
        visitor = desktop.paplay(user.wav("long.wav", np.zeros((48000 * 30, 2))))
        wait_for(lambda: "paplay" in desktop.app_names())
        for sink in ("speakers", "otolith"):
            desktop.move("paplay", sink)
            wait_for(lambda: ("paplay" in desktop.app_names()) == (sink == "otolith"))
        visitor.kill()
        wait_for(lambda: desktop.app_names() == ["steady"])

    for _ in range(2):
        assert clicks_during(lambda: finish(desktop.play(silent), desktop.paplay(silent))) < -90
        assert clicks_during(move_and_die) < -90


def upmixes(desktop):
    props = desktop.node("paplay")["info"]["params"]["Props"][0]["params"]
    return props[props.index("channelmix.upmix") + 1]


def test_an_upmix_that_does_nothing_is_left_alone(desktop, user):
    """A change of an app's Props can spoil a move that WirePlumber 0.5 is making just then."""
    recording = desktop.record()
    user.otolith("place", "paplay", "left")
    idle = ("upmix-method=none", "fc-cutoff=0", "lfe-cutoff=0")
    desktop.paplay(tone(user, 3000, channels=2), *(f"--property=channelmix.{p}" for p in idle))
    recording.until(lambda ears: side(ears, 3000) == 1)
    assert upmixes(desktop)


def test_a_moved_app_is_not_heard_and_gets_its_upmix_back(desktop, user):
    headphones, speakers = desktop.record(), desktop.record("speakers")
    user.otolith("place", "paplay", "left")
    desktop.paplay(tone(user, 3000, channels=2), "--property=channelmix.upmix-method=psd")
    headphones.until(lambda ears: side(ears, 3000) == 1)
    assert not upmixes(desktop)
    desktop.move("paplay", "speakers")
    speakers.until(lambda ears: m.tone_level(ears, 3000) == pytest.approx([0.1, 0.1], rel=0.01))
    headphones.until_silent()
    wait_for(lambda: upmixes(desktop))
    desktop.move("paplay", "otolith")
    headphones.until(lambda ears: side(ears, 3000) == 1)


@pytest.mark.parametrize("channels", [1, 2, 8])
def test_an_app_and_pipewire_survive_many_moves(desktop, user, channels):
    """Each move replaces the app's ports under our taps, while another app keeps the graph running."""
    recording = desktop.record()
    desktop.paplay(tone(user, 440))
    samples = m.in_channel(m.sine(3000, 40, level=0.1), channels - 1, channels)
    desktop.play(
        user.wav("moved.wav", samples, mask=0x63F if channels == 8 else None),
        otolith_azimuth=90 + 30 * (channels == 2) + 90 * (channels == 8),
    )
    for _ in range(8):
        desktop.move("pw-play", "speakers")
        desktop.move("pw-play", "otolith")
        recording.until(lambda ears: side(ears, 3000) == 1, count=4800)


def test_taps_stay_while_a_moved_apps_ports_are_replaced(desktop, user):
    """A cut just then can hang WirePlumber. A stopped app draws that moment out."""
    speakers = desktop.record("speakers")
    player, other = desktop.play(tone(user, 3000, channels=2)), desktop.paplay(tone(user, 440))
    wait_for(lambda: "paplay" in desktop.app_names(), "the other app")
    wait_for(lambda: len(desktop.peers("pw-play")) == 8 + 2, "the links and the taps")
    move = desktop.node("pw-play")["id"], "target.object", "speakers"
    player.send_signal(signal.SIGSTOP)
    user.run("pw-metadata", *move)
    wait_for(lambda: "otolith" not in desktop.peers("pw-play"), "the move to begin")
    other.kill()
    wait_for(lambda: "paplay" not in desktop.app_names(), "Otolith to have seen all that")
    assert len(desktop.peers("pw-play")) == 2
    player.send_signal(signal.SIGCONT)
    speakers.until(lambda ears: m.tone_level(ears, 3000) == pytest.approx([0.1, 0.1], rel=0.01))
    wait_for(lambda: desktop.peers("pw-play") == ["speakers"] * 2, "the taps to go")


def test_an_app_that_is_unlinked_by_hand_falls_silent(desktop, user):
    recording = desktop.record()
    desktop.play(tone(user, 3000), otolith_azimuth=90)
    desktop.paplay(tone(user, 440))
    recording.until(lambda ears: side(ears, 3000) == 1)
    ends = desktop.node("pw-play")["id"], desktop.node("otolith")["id"]
    for link in desktop.objects("Link"):
        if (link["info"]["output-node-id"], link["info"]["input-node-id"]) == ends:
            user.run("pw-link", "--disconnect", link["id"])
    recording.until(lambda ears: m.tone_level(ears, 3000).max() < 1e-4)


def test_volume_mute_and_pause_work_as_usual(desktop, user):
    recording = desktop.record()
    player = desktop.paplay(tone(user, 1000, channels=2))
    full = m.tone_level(
        user.render(np.tile(m.sine(1000, 1, level=0.1)[:, None], 2))[9600:19200], 1000
    )

    def expect(gain):
        recording.until(
            lambda ears: m.tone_level(ears, 1000) == pytest.approx(full * gain, rel=0.01),
            f"a gain of {gain}",
        )

    expect(1)
    number = desktop.pactl("list", "short", "sink-inputs").split()[0]
    desktop.pactl("set-sink-input-volume", number, "50%")
    expect(1 / 8)
    desktop.pactl("set-sink-volume", "otolith", "50%")
    expect(1 / 64)
    for command, target in (("set-sink-mute", "otolith"), ("set-sink-input-mute", number)):
        desktop.pactl(command, target, 1)
        recording.until_silent()
        desktop.pactl(command, target, 0)
        expect(1 / 64)
    player.send_signal(signal.SIGSTOP)  # Its last buffer must not repeat.
    recording.until_silent()


def mix_links(desktop):
    return desktop.user.run("pw-link", "-l").stdout.count("-> otolith-filter:mix_")


def let_the_converter_apply(desktop, volume):
    unbound = "{ params = [ channelmix.min-volume 0.0 ] }"
    desktop.user.run("pw-cli", "set-param", desktop.node("otolith")["id"], "Props", unbound)
    desktop.mixer("set-sink-volume", "otolith", volume)


def test_sound_without_a_tap_keeps_its_level_whatever_the_sinks_converter_does(desktop, user):
    """It comes from a device's monitor, which is no app. The second half lets the converter apply
    the volume, as it always does before PipeWire 1.0."""
    recording = desktop.record()
    samples = sum(m.in_channel(m.sine(1000, 1, level=0.1), channel, 8) for channel in (0, 7))
    full = m.tone_level(user.render(samples, mask=0x63F)[24000:33600], 1000)
    desktop.paplay(tone(user, 1000, channels=2), "--device=speakers")
    for channel in ("FL", "SR"):
        ports = "speakers:monitor_FL", f"otolith:playback_{channel}"
        wait_for(lambda: ports[1] in user.run("pw-link", "-i").stdout, "the sink's ports")
        user.run("pw-link", *ports)

    def expect(gain, links):
        recording.until(
            lambda ears: m.tone_level(ears, 1000) == pytest.approx(full * gain, rel=0.01),
            f"a gain of {gain}",
        )
        assert mix_links(desktop) == links

    desktop.pactl("set-sink-volume", "otolith", "50%")
    expect(1 / 8, 1 if PIPEWIRE_1 else 8)
    desktop.pactl("set-sink-mute", "otolith", 1)
    recording.until_silent()
    desktop.pactl("set-sink-mute", "otolith", 0)
    expect(1 / 8, 1 if PIPEWIRE_1 else 8)
    let_the_converter_apply(desktop, "80%")
    expect(0.8**3, 8)


@pytest.mark.skipif(not PIPEWIRE_1, reason="before PipeWire 1.0, all of the mix is always linked")
def test_one_odd_cycle_does_not_make_the_sink_link_all_of_the_mix(desktop, user):
    """Such a cycle comes by chance when the device changes. Here it is one click, which the
    converter scales."""
    recording = desktop.record()
    let_the_converter_apply(desktop, "80%")
    finish(desktop.play(user.wav("click.wav", m.impulse(48000, 24000))))
    assert recording.read().any() and mix_links(desktop) == 1
    desktop.play(tone(user, 1000))
    wait_for(lambda: mix_links(desktop) == 8, "all the links")


def test_the_latency_is_reported_to_apps(desktop, user):
    desktop.play(tone(user, 1000))

    def reported():
        node = desktop.node("pw-play")
        ports = [
            p
            for p in desktop.objects("Port")
            if node and p["info"]["props"]["node.id"] == node["id"]
        ]
        latencies = [
            item
            for p in ports
            for item in p["info"]["params"]["Latency"]
            if item["direction"] == "Input"
        ]
        return {(item["minRate"], item["maxRate"]) for item in latencies}

    wait_for(lambda: reported() == {(57, 57)}, "the latency")


def test_the_tail_plays_out_and_then_the_device_sleeps(desktop, user):
    def states():
        return {
            desktop.node(name)["info"]["state"]
            for name in ("otolith", "headphones", "otolith-filter")
        }

    assert "running" not in states()
    user.otolith("set", "room=hall", "room_time=3")
    finish(desktop.play(user.wav("short.wav", m.white(0.3))))
    assert states() == {"running"}
    wait_for(lambda: "running" not in states(), "the graph to rest")
    wait_for(
        lambda: desktop.node("headphones")["info"]["state"] == "suspended", "the device to suspend"
    )
    wait_for(lambda: wakes_in(2.5, desktop.sink.pid) == 0, "every thread of the sink to rest")
    assert np.abs(desktop.record().next(9600)).max() < 1e-6


def test_it_follows_the_quantum_and_the_rate(desktop, user):
    desktop.play(user.wav("noise.wav", m.white(60)), otolith_azimuth=60)
    for quantum, rate in ((32, 48000), (8192, 48000), (256, 44100), (2048, 96000), (1024, 48000)):
        desktop.setting("clock.force-quantum", quantum)
        desktop.setting("clock.force-rate", rate)
        wait_for(lambda: desktop.status()["rate"] == rate, f"{rate} Hz")
        recording = desktop.record(rate=rate)
        recording.until(
            lambda ears: kemar_azimuth(ears, rate) == 60, f"sound at {quantum}/{rate}", 16384
        )
        recording.stop()


def test_sound_returns_to_a_device_that_comes_back_and_never_loops(desktop, user):
    desktop.play(tone(user, 3000), otolith_azimuth=90)
    for name in ("headphones", "speakers"):
        wait_for(lambda: desktop.status()["target"] == name, name)
        desktop.record(name).until(lambda ears: side(ears, 3000) == 1)
        user.run("pw-cli", "destroy", desktop.node(name)["id"])
    wait_for(lambda: desktop.status()["target"] == "")
    assert "no device" in user.otolith("doctor", status=1).stdout
    filter_id = desktop.node("otolith-filter")["id"]
    assert not [
        link for link in desktop.objects("Link") if link["info"]["output-node-id"] == filter_id
    ]
    desktop.add_device("speakers", 2000)
    desktop.add_device("headphones", 1000)
    desktop.record().until(lambda ears: side(ears, 3000) == 1)


def test_a_target_that_leads_back_to_the_sink_is_not_used(private_desktop, user):
    desktop = private_desktop.start().serve("--target", "effects")
    user.start("pw-loopback", "--capture-props=media.class=Audio/Sink node.name=effects")
    wait_for(lambda: "effects" in desktop.sinks() and desktop.app_names())
    wait_for(lambda: desktop.status()["target"] == "speakers")


def test_the_process_recovers_from_a_restart(desktop, user):
    desktop.play(tone(user, 3000))
    wait_for(desktop.app_names)
    desktop.stop()
    wait_for(lambda: not desktop.app_names())
    desktop.start()
    wait_for(lambda: "otolith" in desktop.sinks(), "the sink")
    desktop.choose("otolith")
    desktop.play(user.home / "3000.wav", otolith_azimuth=-90)
    desktop.record().until(lambda ears: side(ears, 3000) == -1)


def test_alsa_programs_are_listed_and_nothing_is_rendered_twice(desktop, user):
    user.otolith("set", f"headphones={user.write('eq.txt', 'Preamp: -6 dB')}")
    user.otolith("place", "aplay", "azimuth=60")
    recording = desktop.record()
    noise = user.wav("noise.wav", m.white(30))
    expected = m.level(user.render(m.white(1), azimuth=60)[:48000]) - 6

    def once(ears):
        return kemar_azimuth(ears) == 60 and m.level(ears) == pytest.approx(expected, abs=0.3)

    user.otolith("render", noise, "rendered.wav", "azimuth=60", "room=off", "gain=-6")
    for command, listed in (
        (("aplay", "-D", "pipewire", noise), [("aplay", "pipewire")]),
        (("aplay", "-D", "otolith", noise), [("aplay", "alsa")]),
        (("pw-play", "rendered.wav"), []),
    ):
        player = user.start(*command)
        recording.until(once, command)
        assert [(s["app"], s["host"]) for s in user.streams()] == listed
        player.kill()
        recording.until_silent()


@pytest.mark.parametrize("sizes", [(1024, 4096), (6000, 24000)])
@pytest.mark.parametrize("behaviour", ["blocking", "poll"])
def test_the_alsa_plugin_sleeps_while_pipewire_has_no_room(
    desktop, user, behaviour, sizes, record_property
):
    def wakes(device):
        app = BUILD / "tests" / "guest-app"
        env = {"ASAN_OPTIONS": "exitcode=99:detect_leaks=0"}  # PipeWire's own plugin leaks.
        report = json.loads(user.run(app, device, behaviour, 48000, *sizes, env=env).stdout)
        return np.array([report["wakes"], report["drain_wakes"]])

    alone, through_us = wakes("pipewire"), wakes("otolith:SLAVE=pipewire")
    record_property("wakes in play and in the drain", f"{through_us} against {alone}")
    assert through_us.sum() <= 3 * alone.sum()


def test_an_ambience_plays_is_placed_and_follows_the_head(desktop, user):
    recording = desktop.record()
    player = user.start(OTOLITH, "ambience", "play", "rain", "azimuth=60")
    recording.until(lambda ears: kemar_azimuth(ears) == 60, count=24000)
    assert [(s["app"], s["host"]) for s in user.streams()] == [("rain", "ambience")]
    user.otolith("place", "rain", "right")
    recording.until(lambda ears: kemar_azimuth(ears) == -90, count=24000)
    user.otolith("set", "yaw=-60")
    recording.until(lambda ears: kemar_azimuth(ears) == -30, count=24000)
    player.terminate()
    assert player.wait(30) == 0


def test_one_apps_garbage_harms_no_other(desktop, user):
    recording = desktop.record()
    desktop.play(tone(user, 3000, channels=2), otolith_azimuth=90)
    recording.until(lambda ears: side(ears, 3000) == 1)
    before = m.tone_level(recording.next(9600), 3000)
    garbage = np.tile(np.repeat([np.nan, 1e30, np.inf], 500), 1000)
    desktop.play(user.wav("garbage.wav", np.column_stack([garbage, garbage])), "garbage")
    wait_for(lambda: "garbage" in desktop.app_names())
    recording.until(
        lambda ears: m.tone_level(ears, 3000) == pytest.approx(before, rel=0.01), count=48000
    )
    assert np.isfinite(recording.read()).all() and np.abs(recording.read()).max() <= 1


def test_64_apps_have_places_and_the_rest_are_heard_in_front(desktop, user):
    desktop.setting("clock.force-quantum", 4096)
    recording = desktop.record()
    tones = [2500 + 40 * i for i in range(66)]
    for i, hz in enumerate(tones):
        seconds = np.arange(16000)[:, None] / 16000
        path = user.wav(
            "tone.wav", np.tile(0.01 * np.sin(2 * np.pi * hz * seconds), (60, 2)), 16000
        )
        desktop.play(
            path.rename(user.home / f"{hz}.wav"),
            f"app{i}",
            otolith_azimuth=90 if i % 2 else -90,
            otolith_spread=0,
        )
        wait_for(lambda: len(desktop.app_names()) == min(i + 1, 64))

    def placed(ears):
        ilds = np.array([m.tone_ild(ears, hz) for hz in tones])
        heard = min(m.tone_level(ears, hz).max() for hz in tones) > 0.003
        return (
            heard
            and (ilds[:64:2] < -4).all()
            and (ilds[1:64:2] > 4).all()
            and np.abs(ilds[64:]).max() < 0.5
        )

    recording.until(placed, count=24000)


def test_500_short_streams_leave_nothing_behind(desktop, user, record_property):
    desktop.play(tone(user, 440, 200), "steady")
    blips = [user.wav(f"blip{c}.wav", m.white(0.02 * c).reshape(-1, c)) for c in (1, 2)]

    def churn(count):
        for _ in range(count // 10):
            players = [(desktop.play if i % 3 else desktop.paplay)(blips[i % 2]) for i in range(10)]
            finish(*players)
        wait_for(lambda: desktop.app_names() == ["steady"])

    def counts():
        return (
            len(desktop.objects("Port")),
            len(desktop.objects("Link")),
            len(os.listdir(f"/proc/{desktop.sink.pid}/fd")),
        )

    wait_for(lambda: desktop.app_names() == ["steady"])
    churn(50)
    before, memory = counts(), resident_kib(desktop.sink.pid)
    churn(100 if SANITIZED else 500)
    wait_for(
        lambda: all(now <= then for now, then in zip(counts(), before)),
        f"ports, links and descriptors of {before}",
    )
    # The host gives freed memory back once it has been left in peace for a moment.
    wait_for(lambda: SANITIZED or resident_kib(desktop.sink.pid) - memory < 1024, "the memory")
    record_property("growth, KiB", resident_kib(desktop.sink.pid) - memory)
