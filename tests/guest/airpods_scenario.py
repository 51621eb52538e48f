"""Runs inside the guest. It works `otolith track airpods` against the stand-in, over the kernel's own
L2CAP. test_airpods.py judges what it saw and what aplay played."""

import math
import re
import time

from buds import Buds, Controllers
from fake_sink import FakeSink
from hid_devices import pose
from scenario import SOCKETS, await_status, launch, play, run, seen, status, stop, wait_for, warm_up

SEATS = {"left": pose(20, 55, 100), "right": pose(-150, -40, -70), "askew": pose(95, 5, 178)}
WITHOUT_PRIVILEGES = "setpriv --bounding-set=-all --inh-caps=-all --securebits=+noroot".split()


def track(*options):
    return launch(*WITHOUT_PRIVILEGES, "otolith", "track", "airpods", *options)


def nod(buds):
    dips = [pose(0, -20 * math.sin(math.pi * step / 16) ** 2) for step in range(17)]
    buds.moves = [pose()] * 15 + dips
    await_status('"nodded"')
    wait_for(lambda: not buds.moves, "the end of the nod")


def turn_to(player, buds, head, heard=None):
    buds.head = pose(*head)
    player.await_pose(*(heard or head), within=0.5)


def wear(player, buds, name):
    """It puts them in anew, and has a nod show how they sit."""
    found = seen[name] = {}
    buds.tell_of_ears(False)
    await_status('"not-worn"')
    player.await_pose(0, 0, 0)
    run("otolith", "track", "relearn")
    buds.seat, buds.head = SEATS[name], pose()
    buds.tell_of_ears(True)
    await_status('"nod"')
    turn_to(player, buds, (60, 30, 0), (60, 0, 0))
    found["before the nod"] = player.pose()
    nod(buds)
    found["frames"] = player.hear_cases(lambda angles: turn_to(player, buds, angles))
    turn_to(player, buds, (50, 25, -20))
    found["combined"] = player.pose()


def lose_the_link(player, buds, controllers):
    calls = buds.heard.count("handshake")
    controllers.cut_link()
    await_status('"away"')
    buds.head = pose(10)
    player.await_pose(0, 0, 0)
    await_status('"nodded"')
    turn_to(player, buds, (40, 20, 10), (30, 20, 10))
    seen["calls after the loss"] = buds.heard.count("handshake") - calls


def leave_for_other_outputs(buds, sink):
    ours = sink.target
    for name, value in (("target", "alsa_output.usb"), ("mode", "aside")):
        setattr(sink, name, value)
        await_status('"not-the-output"')
        wait_for(lambda: not buds.client, "the channel to close")
        seen[f"last word for another {name}"] = buds.heard[-1]
        sink.target, sink.mode = ours, "binaural"
        await_status("Following")


def settle_and_predict(player, buds):
    """With the defaults, with the nose from its file, and with a model that needs the second form."""
    buds.service, buds.head, buds.heard = 14, pose(), []
    tracker = track()
    await_status('"nodded"')
    seen["second form"] = buds.heard[:]
    buds.moves = [pose(2 * step) for step in range(31)]  # 50 degrees a second
    wait_for(lambda: len(buds.moves) < 20, "the turn", step=0.01)
    seen["leads"] = []
    while len(buds.moves) > 2:
        sent, head = buds.sent, buds.head
        time.sleep(0.015)  # of the guest's, for the report to arrive
        lead = player.pose()[0] - math.degrees(2 * math.atan2(head[3], head[0]))
        seen["leads"] += [lead] * (buds.sent == sent)
    wait_for(lambda: not buds.moves, "its end")
    start = time.monotonic()
    player.await_pose(60, 0, 0, within=0.5)
    wait_for(lambda: player.pose()[0] < 58, "settling")
    seen["seconds until settling"] = time.monotonic() - start
    buds.is_held = True
    stop(tracker)
    wait_for(lambda: not buds.client, "the channel to close")
    seen["on exit"] = buds.heard[len(seen["second form"]) :]


def keep_silent(buds, sink):
    """Neither our own leaving nor a loss long after the start is a restart of theirs."""
    buds.service, buds.is_held, ours = None, False, sink.target
    tracker = track()
    for _ in range(2):
        await_status('"silent"')
        sink.target = "alsa_output.usb"
        await_status('"not-the-output"')
        sink.target = ours
    for _ in range(2):
        await_status('"silent"')
        time.sleep(25)  # of the guest's
        buds.controllers.cut_link()
        await_status('"away"')
    buds.service = 16
    seen["after silence"] = wait_for(lambda: re.search('"(drops|nodded)"', status()), "news")[1]
    buds.is_held = True
    stop(tracker)
    wait_for(lambda: not buds.client, "the channel to close")


def meet_trouble(buds):
    tracker = track()
    await_status('"refused"')
    seen["doctor"] = run("otolith", "doctor")
    buds.restarts, buds.is_held, buds.heard = True, False, []
    await_status('"drops"')
    time.sleep(10)  # of the guest's, in which it would have tried three more times
    seen["starts to buds that restart"] = sum(word.startswith("start") for word in buds.heard)
    stop(tracker)


def main(player):
    run(*WITHOUT_PRIVILEGES, "otolith", "--version")  # for the guest to have it in memory
    controllers = Controllers()
    warm_up(controllers.process.pid)
    buds = Buds(controllers, SEATS["left"], 16)
    sink = FakeSink(SOCKETS, f"bluez_output.{controllers.address(1).replace(':', '_')}.1")
    tracker = track("--settle", "0", "--predict", "0")
    await_status("Following the turns of Pods")
    seen["first pose"], seen["greeting"] = player.pose(), buds.heard[:]
    for name in SEATS:
        wear(player, buds, name)
    lose_the_link(player, buds, controllers)
    leave_for_other_outputs(buds, sink)
    stop(tracker)
    settle_and_predict(player, buds)
    keep_silent(buds, sink)
    meet_trouble(buds)
    seen["encrypted"] = buds.encrypted


play(main)
