"""What the trackers' scenarios share, inside the guest: an aplay to listen to, and the tracker's
status. play() writes what a scenario saw to seen.json, and what aplay played to heard.raw."""

import glob
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time

BUILD, FOLDER, SOCKETS = sys.argv[1], os.getcwd(), "/tmp/runtime/otolith"
seen = {}


def run(*command, **options):
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
    return done.stdout.decode()


def wait_for(condition, what, seconds=120, step=0.1):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(step)
    return value


def status():
    """From the tracker's own file, which costs the guest far less than running the command."""
    for path in glob.glob(f"{SOCKETS}/tracker-*.json"):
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
        self.socket.connect(glob.glob(f"{SOCKETS}/alsa-*.sock")[0])
        self.lines = self.socket.makefile("rb")

    def ask(self, command, **fields):
        self.socket.sendall(json.dumps({"command": command, **fields}).encode() + b"\n")
        return json.loads(self.lines.readline())

    def pose(self):
        scene = self.ask("list")["scene"]
        return [scene["yaw"], scene["pitch"], scene["roll"]]

    def await_pose(self, *angles, within=0.05):
        wait_for(lambda: max(abs(a - b) for a, b in zip(self.pose(), angles)) < within, angles)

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

    def hear_cases(self, turn):
        """Has `turn` move the head for each, and returns the frames at which they began."""
        with open("cases.json", encoding="ascii") as file:
            cases = json.load(file)
        starts = []
        for (azimuth, elevation), angles, _ in cases:
            self.ask("place", app="aplay", settings={"azimuth": azimuth, "elevation": elevation})
            turn(angles)
            starts.append(self.hear())
        return starts


def launch(*command):
    tracker = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    # Each library that it opens is a wait for the shared folder, in which the clock leaps.
    wait_for(status, "the tracker to start", seconds=3600)
    return tracker


def stop(tracker):
    tracker.terminate()
    assert tracker.wait() == 0


def warm_up(*pids):
    """The guest's clock leaps while it fetches a page of a program, so all are fetched first."""
    paths = {shutil.which("otolith"), *re.findall(r"/\S+", run("ldd", shutil.which("otolith")))}
    for pid in pids:
        with open(f"/proc/{pid}/maps", encoding="utf-8") as maps:
            paths |= {line.split(None, 5)[-1].strip() for line in maps if " r-xp " in line}
    for path in paths:
        if re.search(r"otolith|python|libc\.|libm\.|libcjson|libasound|libsystemd|btvirt", path):
            with open(path, "rb") as file:
                file.read()


def play(scenario):
    os.makedirs("/tmp/runtime")
    os.environ.update(HOME=FOLDER, XDG_RUNTIME_DIR="/tmp/runtime", XDG_CACHE_HOME="/tmp/cache")
    os.environ.update(XDG_STATE_HOME="/tmp/state")
    shutil.copytree("cache", "/tmp/cache")
    run("otolith", "--version")
    player = Player()
    warm_up(os.getpid(), player.process.pid)
    try:
        scenario(player)
        player.process.stdin.close()
        player.process.wait()
        shutil.copy("/tmp/heard.raw", FOLDER)
    finally:
        with open(f"{FOLDER}/seen.json", "w", encoding="utf-8") as report:
            json.dump(seen, report, indent=1)
        print("last status:", status())
