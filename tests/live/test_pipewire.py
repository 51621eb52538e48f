"""The module, in a real private PipeWire."""

import json
import os
import resource

import numpy as np
import pytest

import measure as m
from harness import BUILD, OTOLITH, SANITIZED, freeze, resident_kib, wait_for, wakes_in
from desktop import finish, side, tone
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
    """Each move replaces the app's ports while another app keeps the graph running."""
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
    freeze(player)  # Its last buffer must not repeat.
    recording.until_silent()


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
    linear_phase = user.wav("fir.wav", m.impulse(4801, 2400))
    for correction, frames in ((linear_phase, 57 + 2400), ("default", 57)):
        user.otolith("set", f"headphones={correction}")
        wait_for(lambda: reported() == {(frames, frames)}, "the correction's delay")


def test_the_tail_plays_out_and_then_the_device_sleeps(desktop, user):
    def states():
        return {
            desktop.node(name)["info"]["state"]
            for name in ("otolith", "headphones", "otolith-filter")
        }

    assert "running" not in states()
    user.start(OTOLITH, "status", "--follow", stdout=desktop.log)  # as a panel does, all day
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


def test_at_384_khz_the_head_keeps_its_size(desktop, user):
    desktop.play(user.wav("noise.wav", m.white(60)), otolith_azimuth=60)
    desktop.setting("clock.force-rate", 384000)
    wait_for(lambda: desktop.status()["rate"] == 384000, "the new rate")
    desktop.record().until(lambda ears: kemar_azimuth(ears) == 60, count=16384)


@pytest.mark.skipif(SANITIZED, reason="the sanitizer cannot do with less memory")
def test_a_change_of_rate_that_fails_is_tried_again(desktop, user):
    user.otolith("set", "room=cathedral", "room_time=20", "room_level=-40")
    desktop.play(tone(user, 3000), otolith_azimuth=90)
    desktop.record().until(lambda ears: side(ears, 3000) == 1)
    with open(f"/proc/{desktop.sink.pid}/status", encoding="ascii") as status:
        data_kib = next(int(line.split()[1]) for line in status if line.startswith("VmData"))
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(desktop.sink.pid, resource.RLIMIT_DATA, (1024 * data_kib + 2**23, unlimited))
    desktop.setting("clock.force-rate", 192000)
    wait_for(lambda: "out of memory" in (user.home / "desktop.log").read_text(), "the failure")
    resource.prlimit(desktop.sink.pid, resource.RLIMIT_DATA, (unlimited, unlimited))
    wait_for(lambda: desktop.status()["rate"] == 192000, "the new rate")
    desktop.record().until(lambda ears: side(ears, 3000) == 1)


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
    sink = "--capture-props=media.class=Audio/Sink node.name=effects"
    user.start("pw-loopback", sink, "--playback-props=target.object=otolith")
    wait_for(lambda: "effects" in desktop.sinks() and desktop.app_names())
    wait_for(lambda: set(desktop.peers("otolith-filter")) == {"speakers"})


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
        (("pw-play", "rendered.wav"), [("pw-play", "pipewire")]),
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

    # PipeWire keeps 0.5 MiB for each app of the largest crowd that it has mixed. Blips overlap only
    # by chance, so that crowd is made to come before the memory is noted.
    chant, names = tone(user, 880, channels=2), [f"crowd{i}" for i in range(10)]
    crowd = [desktop.play(chant, name, node_name=name) for name in names]
    wait_for(lambda: len(desktop.app_names()) == 11 and all(map(desktop.peers, names)), "the crowd")
    for player in crowd:
        player.terminate()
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
