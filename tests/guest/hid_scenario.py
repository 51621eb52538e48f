"""Runs inside the guest, as root. It plugs devices in and out under `otolith track hid`.
test_hid.py judges what it saw and what aplay played."""

import ctypes
import glob
import json
import os
import shutil
import struct
import time

import hid_devices as devices
from fake_sink import FakeSink
from hid_devices import pose
from scenario import BUILD, SOCKETS, await_status, launch, play, run, seen, stop, wait_for

IN_CLOSE_WRITE, IN_OPEN = 0x08, 0x20


class Watch:
    """Tells how a node has been opened."""

    def __init__(self, path):
        libc = ctypes.CDLL(None)
        self.fd = libc.inotify_init1(os.O_NONBLOCK)
        assert libc.inotify_add_watch(self.fd, path.encode(), IN_OPEN | IN_CLOSE_WRITE) >= 0

    def use(self):
        try:
            masks = [event[1] for event in struct.iter_unpack("iIII", os.read(self.fd, 65536))]
        except BlockingIOError:
            return "never"
        return "for writing" if IN_CLOSE_WRITE in masks else "for reading"


def track(*options):
    return launch("otolith", "track", "hid", *options)


def exercise(player, device):
    found = seen[device.name] = {}
    await_status(f"Following {device.name}")
    found["driver"] = os.path.basename(os.readlink(f"{device.sysfs}/device/driver"))
    found["interval"] = device.interval
    found["first pose"] = player.pose()

    def turn(angles):
        device.head = pose(*angles)
        player.await_pose(*angles)

    found["frames"] = player.hear_cases(turn)

    device.head, device.velocity = pose(), 1  # It claims a turn to the left of 1 rad/s.
    time.sleep(1)
    found["leading"] = player.pose()
    device.head, device.velocity = pose(30, 20, 10), 0
    player.await_pose(30, 20, 10)
    device.jump()
    found["after the jump"] = [time.sleep(0.03) or player.pose() for _ in range(10)]
    device.head = pose(-10, 5, 0)
    player.await_pose(-10, 5, 0)


def unplug_and_plug_in(player):
    tracker = track("--settle", "0")
    await_status("Cannot follow")
    example = devices.Example("example")
    exercise(player, example)
    example.unplug()
    wait_for(lambda: player.pose() == [0, 0, 0], "the front")
    seen["unplugged"] = player.pose()

    unusual = devices.Unusual("unusual")
    exercise(player, unusual)
    unusual.features[5] = b"\x5a\x03\x02"  # It turns its sensor off by itself.
    player.await_pose(0, 0, 0)
    player.await_pose(-10, 5, 0)
    seen["restarted"] = unusual.is_running()
    stop(tracker)
    seen["unusual"]["stopped"] = unusual.is_stopped()
    return unusual


def name_a_device(player, other):
    example, writes = devices.Example("example"), other.writes
    tracker = track("--device", example.node)
    await_status("Following example")
    example.unplug()
    squatter = devices.Device("squatter")
    example = devices.Example("example")
    wait_for(example.is_running, "the sensor")
    time.sleep(0.2)
    example.head, start = pose(50), time.monotonic()
    player.await_pose(50, 0, 0)
    wait_for(lambda: player.pose()[0] < 49, "settling")
    seen["seconds until settling"] = time.monotonic() - start
    seen["status"] = json.loads(run("otolith", "track", "status", "--json"))
    stop(tracker)
    seen["example"]["stopped"] = example.is_stopped()
    seen["writes to the other tracker"] = other.writes - writes
    squatter.unplug()
    return example


def ask_udev(*plugged):
    os.makedirs("/run/udev/rules.d")
    with open(f"{BUILD}/cli/track/70-otolith-head-tracker.rules", encoding="utf-8") as file:
        rule = file.read()
    installed = rule.split("'")[-2]
    with open("/run/udev/rules.d/70-otolith-head-tracker.rules", "w", encoding="utf-8") as file:
        file.write(rule.replace(installed, f"{BUILD}/cli/track/otolith-head-tracker"))
    seen["udev"] = {device.name: run("udevadm", "test", device.sysfs) for device in plugged}


def lack_permission():
    os.makedirs("/tmp/nobody")
    os.chown("/tmp/nobody", 1000, 1000)
    # The build may lie in a folder that only root can enter.
    program = shutil.copy(shutil.which("otolith"), "/tmp/otolith")
    places = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_STATE_HOME"), "/tmp/nobody")
    user = {"user": 1000, "group": 1000, "cwd": "/", "env": {**os.environ, **places}}
    run(program, "track", "on", **user)
    time.sleep(2)
    seen["denied"] = json.loads(run(program, "track", "status", "--json", **user))
    seen["doctor"] = run(program, "doctor", **user)
    for node in glob.glob("/dev/hidraw*"):
        os.chown(node, 1000, 1000)
    wait_for(lambda: "Following" in run(program, "track", "status", **user), "permission")
    run(program, "track", "off", **user)


def follow_the_output():
    sink = FakeSink(SOCKETS, "alsa_output.pci-0000_00_1f.3.analog-stereo")
    headphones = devices.Headphones("headphones", devices.BLUETOOTH, "aa:bb:cc:dd:ee:01")
    tracker = track()
    seen["running for each output"] = []
    for message, next_target in (
        ("Waiting until Otolith plays to headphones", "bluez_output.AA_BB_CC_DD_EE_01.1"),
        ("Following headphones", "bluez_output.AA_BB_CC_DD_EE_02.1"),
        ("Waiting until Otolith plays to headphones", ""),
    ):
        await_status(message)
        seen["running for each output"].append(headphones.is_running())
        sink.target = next_target
    stop(tracker)


def main(player):
    keyboard, sensor = devices.Device("keyboard"), devices.OtherSensor("other sensor")
    watches = {device.name: Watch(device.node) for device in (keyboard, sensor)}
    unusual = unplug_and_plug_in(player)
    example = name_a_device(player, unusual)
    seen["opened"] = {name: watch.use() for name, watch in watches.items()}

    both = devices.WithKeyboard("both")
    ask_udev(example, unusual, keyboard, both)
    lack_permission()
    for device in (example, unusual, sensor, both):
        device.unplug()
    follow_the_output()


play(main)
