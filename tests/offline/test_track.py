"""Real UDP packets on loopback, through `otolith track`, to a playing aplay."""

import signal
import struct
import time

import numpy as np
import pytest

import measure as m
from harness import wait_for
from player import PERIOD, Player, recorded
from sofa import kemar_azimuth
from trackers import Tracker, await_pose, pose_of


def test_a_packet_is_soon_heard(user, record_property):
    player, tracker = Player(user), Tracker(user, "opentrack")
    host = user.connect(player.process)
    waits = []
    for yaw in [1, 0] * 50 + [60]:
        if yaw == 60:
            player.play(m.sine(1500, 1)[:24000])
        start = time.monotonic()
        tracker.opentrack(yaw)
        while abs(pose_of(host)[0] - yaw) > 0.01:
            assert time.monotonic() < start + 30
        waits.append(1000 * (time.monotonic() - start))
    player.play(m.sine(1500, 1)[24000:])
    moved = np.flatnonzero(np.abs(np.diff(player.finish())) > 0.02)[0] - 24000
    record_property("packet to host, median ms", np.median(waits))
    record_property("host to sound, ms", moved / 48)
    assert 0 <= moved < 0.01 * 48000


@pytest.mark.parametrize(
    ("rate", "hz", "limit"), [(60, 1000, -80), (60, 8000, -60), (25, 1000, -70)]
)
def test_a_head_turning_by_packets_is_clean(user, rate, hz, limit, record_property):
    """It turns by 90 degrees in each second of audio, in `rate` steps that nothing fills in."""
    player, tracker = Player(user), Tracker(user, "opentrack")
    host = user.connect(player.process)
    tone = m.sine(hz, 3)
    arrivals = np.arange(1, 3 * rate) * m.RATE // rate // PERIOD * PERIOD
    for step, block in enumerate(np.split(tone, arrivals)):
        yaw = (90 / rate * step + 180) % 360 - 179.9
        tracker.opentrack(yaw)
        await_pose(host, yaw, 0, 0)
        player.play(block)
    record_property("artefacts, dB", m.artefacts(recorded(user)[24000:120000], hz))
    assert m.artefacts(recorded(user)[24000:120000], hz) <= limit


def test_bad_packets_are_ignored_and_counted(user):
    host = user.connect(Player(user).process)
    tracker = Tracker(user, "opentrack")
    for packet in (
        b"",
        bytes(47),
        bytes(49),
        bytes(60000),
        struct.pack("<6d", 0, 0, 0, np.nan, 0, 0),
    ):
        tracker.send(packet)
    tracker.opentrack(10)
    await_pose(host, 10, 0, 0)
    assert "6 packets received, 5 ignored" in tracker.stop()

    tracker = Tracker(user, "osc")
    message = b"/adm/lis/ypr\0\0\0\0,fff\0\0\0\0" + struct.pack(">3f", 20, 0, 0)
    bundle = b"#bundle\0" + bytes(8) + struct.pack(">I", len(message)) + message
    for packet in (message[:-2], bundle[:-4], message + bytes(60000)):
        tracker.send(packet)
    tracker.osc("/adm/lis/ypr", "fff", "nan", 0, 0)
    tracker.osc("/SceneRotator/quaternions", "ffff", 0, 0, 0, 0)
    tracker.send(bundle)
    await_pose(host, 20, 0, 0)
    assert "6 packets received, 5 ignored" in tracker.stop()


def test_a_late_host_is_fed_and_a_locked_stream_stays(user):
    tracker = Tracker(user, "opentrack")
    tracker.opentrack(-90)
    player = Player(user)
    host = user.connect(player.process)
    await_pose(host, -90, 0, 0)
    assert kemar_azimuth(player.hear()) == 90
    user.otolith("place", "aplay", "head_locked=true")
    assert kemar_azimuth(player.hear()) == 0
    tracker.process.kill()
    await_pose(host, 0, 0, 0)


def test_recentring_and_inversion(user):
    host = user.connect(Player(user).process)
    tracker = Tracker(user, "opentrack", "--recentre", "--invert", "yaw,roll")
    tracker.opentrack(100)
    tracker.opentrack(130, 10, 5)
    await_pose(host, -30, 10, -5)
    tracker.process.send_signal(signal.SIGUSR1)
    await_pose(host, 0, 0, 0)
    tracker.opentrack(100)
    wait_for(lambda: pose_of(host)[0] > 20)
    user.otolith("track", "recentre")
    await_pose(host, 0, 0, 0)


@pytest.mark.parametrize("smoothing", [0, 0.2])
def test_the_head_glides_when_smoothed_and_back_when_data_stops(user, smoothing):
    host = user.connect(Player(user).process)
    tracker = Tracker(user, "opentrack", "--smoothing", smoothing, timeout=1)
    tracker.opentrack(80)
    seen = []
    wait_for(lambda: seen.append(pose_of(host)[0]) or (max(seen) > 70 and seen[-1] == 0))
    top = np.argmax(seen)
    assert any(5 < yaw < 70 for yaw in seen[:top]) == (smoothing > 0)
    assert any(5 < yaw < 70 for yaw in seen[top:])


def test_the_front_settles_on_a_resting_head_but_not_on_a_glance(user, record_property):
    player = Player(user)
    host = user.connect(player.process)
    tracker = Tracker(user, "opentrack", "--settle", 3)
    start = time.monotonic()
    tracker.opentrack(60)
    await_pose(host, 60, 0, 0)
    wait_for(lambda: pose_of(host)[0] < 59)
    assert time.monotonic() - start >= 3
    wait_for(lambda: pose_of(host)[0] < 1)
    record_property("seconds until within 1 degree", time.monotonic() - start)
    assert kemar_azimuth(player.hear()) == 0
    tracker.opentrack(100)
    time.sleep(1)  # the glance
    tracker.opentrack(60)
    wait_for(lambda: pose_of(host)[0] < 20)
    assert abs(pose_of(host)[0]) < 2


def test_prediction_leads_a_turning_head_and_lets_go_of_a_still_one(user):
    host = user.connect(Player(user).process)
    tracker = Tracker(user, "opentrack", "--predict", 0.2)
    start, yaw = time.monotonic(), 0

    def is_ahead():
        nonlocal yaw
        yaw = 30 * (time.monotonic() - start)
        tracker.opentrack(yaw)
        return 3 < (pose_of(host)[0] - yaw) % 360 < 15

    wait_for(is_ahead, "a pose ahead of the last packet")
    await_pose(host, (yaw + 180) % 360 - 180, 0, 0)


def test_adm_objects_move_streams(user):
    player = Player(user)
    user.stream("aplay")
    tracker = Tracker(user, "osc", "--object", "7=apl*", "--dmax", 2)

    def moved(azimuth, *message):
        wait_for(
            lambda: tracker.osc(*message)
            or round(user.stream("aplay")["settings"]["azimuth"]) == azimuth
        )
        return kemar_azimuth(player.hear()) == azimuth

    assert moved(60, "/adm/obj/1/aed", "fff", 60, 0, 0.5)
    assert moved(-90, "/adm/obj/7/xyz", "fff", 1, 0, 0)
    assert user.stream("aplay")["settings"]["distance"] == 2
    assert not user.remembered.exists()
