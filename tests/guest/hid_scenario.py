"""Runs inside the guest, as root. It plugs devices in and out under `otolith track hid`, and writes
what it saw to seen.json and what aplay played to heard.raw. test_hid.py judges both."""

import ctypes
import glob
import json
import os
import re
import shutil
import socket
import struct
import subprocess
import sys
import threading
import time

import hid_devices as devices
from hid_devices import pose

BUILD, FOLDER = sys.argv[1], os.getcwd()
IN_CLOSE_WRITE, IN_OPEN = 0x08, 0x20
seen = {}


def run(*command, **options):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
    return done.stdout.decode()


def wait_for(condition, what, seconds=20):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.1)
    return value


def status():
    """From the tracker's own file, which costs the guest far less than running the command."""
    for path in glob.glob("/tmp/runtime/otolith/tracker-*.json"):
        with open(path, "rb") as file:
            return file.read().partition(b"\0")[0].decode()
    return ""


def await_status(text):
    wait_for(lambda: text in status(), text)


class Player:
    def __init__(self):
        with open("noise.raw", "rb") as file:
            self.noise, self.given = file.read(), 0
        words = "aplay -q -D test -t raw -f FLOAT_LE -r 48000 --period-size=400 --buffer-size=800"
        self.process = subprocess.Popen(words.split(), stdin=subprocess.PIPE, bufsize=0)
        self.hear()
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(glob.glob("/tmp/runtime/otolith/alsa-*.sock")[0])
        self.lines = self.socket.makefile("rb")

    def ask(self, command, **fields):
        self.socket.sendall(json.dumps({"command": command, **fields}).encode() + b"\n")
        return json.loads(self.lines.readline())

    def pose(self):
        scene = self.ask("list")["scene"]
        return [scene["yaw"], scene["pitch"], scene["roll"]]

    def await_pose(self, *angles):
        wait_for(lambda: max(abs(a - b) for a, b in zip(self.pose(), angles)) < 0.05, angles)

    def hear(self):
        """Plays the noise, and returns the frame at which it began."""
        self.process.stdin.write(self.noise)
        start, self.given = self.given, self.given + len(self.noise) // 4

        def is_played():
            size = os.path.getsize("/tmp/heard.raw") if os.path.exists("/tmp/heard.raw") else 0
            return size // 8 >= self.given - 1200  # ALSA's file plugin keeps a buffer back.

        wait_for(is_played, "aplay", 120)
        time.sleep(0.1)
        return start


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


class Sink:
    """Answers as the PipeWire host does, with a target of our choosing."""

    def __init__(self, target):
        self.target, self.listener = target, socket.socket(socket.AF_UNIX)
        self.listener.bind(f"/tmp/runtime/otolith/pipewire-{os.getpid()}-1.sock")
        self.listener.listen()
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        client = self.listener.accept()[0]
        for line in client.makefile("rb"):
            if b'"list"' in line:
                state = {"ok": True, "host": {"target": self.target}, "streams": []}
                client.sendall(json.dumps(state).encode() + b"\n")


def track(*options):
    return subprocess.Popen(["otolith", "track", "hid", *options], stdin=subprocess.DEVNULL)


def stop(tracker):
    tracker.terminate()
    assert tracker.wait() == 0


def exercise(player, device):
    found = seen[device.name] = {"frames": []}
    await_status(f"Following {device.name}")
    found["interval"] = device.interval
    found["first pose"] = player.pose()
    with open("cases.json", encoding="ascii") as file:
        cases = json.load(file)
    for (azimuth, elevation), angles, _ in cases:
        player.ask("place", app="aplay", settings={"azimuth": azimuth, "elevation": elevation})
        device.head = pose(*angles)
        player.await_pose(*angles)
        found["frames"].append(player.hear())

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
    places = {"HOME": "/tmp/nobody", "XDG_RUNTIME_DIR": "/tmp/nobody"}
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
    sink = Sink("alsa_output.pci-0000_00_1f.3.analog-stereo")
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


def warm_up(*pids):
    """The guest's clock leaps while it fetches a page of a program, so all are fetched first."""
    paths = {shutil.which("otolith")}
    for pid in pids:
        with open(f"/proc/{pid}/maps", encoding="utf-8") as maps:
            paths |= {line.split(None, 5)[-1].strip() for line in maps if " r-xp " in line}
    for path in paths:
        if re.search(r"otolith|python|libc\.|libm\.|libcjson|libasound", path):
            with open(path, "rb") as file:
                file.read()


def main():
    os.makedirs("/tmp/runtime")
    os.environ.update(HOME=FOLDER, XDG_RUNTIME_DIR="/tmp/runtime", XDG_CACHE_HOME="/tmp/cache")
    shutil.copytree("cache", "/tmp/cache")
    run("otolith", "--version")
    player = Player()
    warm_up(os.getpid(), player.process.pid)
    keyboard, sensor = devices.Device("keyboard"), devices.OtherSensor("other sensor")
    watches = {device.name: Watch(device.node) for device in (keyboard, sensor)}
    unusual = unplug_and_plug_in(player)
    example = name_a_device(player, unusual)
    seen["opened"] = {name: watch.use() for name, watch in watches.items()}
    player.process.stdin.close()
    player.process.wait()
    shutil.copy("/tmp/heard.raw", FOLDER)

    both = devices.WithKeyboard("both")
    ask_udev(example, unusual, keyboard, both)
    lack_permission()
    for device in (example, unusual, sensor, both):
        device.unplug()
    follow_the_output()


try:
    main()
finally:
    with open(f"{FOLDER}/seen.json", "w", encoding="utf-8") as report:
        json.dump(seen, report, indent=1)
    print("last status:", status())
