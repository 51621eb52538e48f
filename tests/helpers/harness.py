"""Every test gets a user of its own: a home, XDG folders, and an ALSA that knows only our build."""

import json
import os
import select
import signal
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import measure

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("OTOLITH_BUILD", SOURCE / "build")).resolve()
OTOLITH = BUILD / "cli" / "otolith"
INPUTS = SOURCE.parent / "shared" / "inputs"
OPTIONS = {
    option["name"]: option["value"]
    for option in json.loads((BUILD / "meson-info" / "intro-buildoptions.json").read_text())
}
PATIENCE = float(os.environ.get("OTOLITH_TEST_PATIENCE", 30))
SANITIZED = "address" in OPTIONS["b_sanitize"]

# ALSA as it is on a machine with no sound server, no card and no Otolith.
ALSA_WITHOUT_SERVERS = """
@hooks [ { func load files [ "~/.asoundrc" ] errors false } ]
defaults.pcm { file_format raw file_truncate true }
pcm.null.type null
pcm.default "null"
"""


def wait_for(condition, what="a condition", seconds=PATIENCE):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def next_line(process):
    """From an unbuffered pipe."""
    assert select.select([process.stdout], [], [], PATIENCE)[0], "timed out waiting for a line"
    return process.stdout.readline().decode().rstrip("\n")


def real_input(name):
    if not (INPUTS / name).exists():
        pytest.skip(f"{name} is not here; it cannot be distributed with the project")
    return INPUTS / name


def resident_kib(pid):
    with open(f"/proc/{pid}/status", encoding="ascii") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("RssAnon"))


def wakes_in(seconds, pid):
    def count():
        threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
        return sum(int(path.read_text().split()[2]) for path in threads)

    before = count()
    time.sleep(seconds)
    return count() - before


def state_of(process):
    with open(f"/proc/{process.pid}/stat", encoding="utf-8", errors="replace") as status:
        return status.read().rsplit(")", 1)[1].split()[0]


def is_asleep(process):
    return state_of(process) == "S"


def freeze(process):
    """Its other threads go on working until the one that takes the signal has had a turn."""
    process.send_signal(signal.SIGSTOP)
    flags = os.WSTOPPED | os.WNOHANG | os.WNOWAIT
    wait_for(lambda: os.waitid(os.P_PID, process.pid, flags), "all its threads to stop")


def pairs(settings):
    return [f"{key}={value}" for key, value in settings.items()]


class Connection:
    """One client of a host's control socket."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(20)
        self.socket.connect(str(path))
        self.lines = self.socket.makefile("rb")

    def read(self):
        return json.loads(self.lines.readline())

    def ask(self, command, **fields):
        self.socket.sendall(json.dumps({"command": command, **fields}).encode() + b"\n")
        return self.read()

    def close(self):
        self.lines.close()
        self.socket.close()


class User:
    def __init__(self, home, cache):
        self.home = home
        self.processes = []
        self.account = {}  # for subprocess, if it is not the one that the tests run as
        self.env = {
            "PATH": f"{OTOLITH.parent}:/usr/bin:/bin",
            "LANG": "C.UTF-8",
            "HOME": str(home),
            "XDG_CACHE_HOME": str(cache),
            "OTOLITH_CATALOGUE": f"{home}/catalogue.jsonl",  # and never the real address
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={home}/runtime/bus",  # nor the real BlueZ
            "ALSA_CONFIG_PATH": f"/usr/share/alsa/alsa.conf:{BUILD}/config/alsa-from-build.conf",
            "UBSAN_OPTIONS": "halt_on_error=1:print_stacktrace=1:exitcode=99",
            "ASAN_OPTIONS": "exitcode=99",
            "LSAN_OPTIONS": f"print_suppressions=0:suppressions={SOURCE}/tests/helpers/leaks.supp",
        }
        for kind in ("CONFIG_HOME", "STATE_HOME", "RUNTIME_DIR"):
            folder = home / kind.split("_")[0].lower()
            folder.mkdir(mode=0o700)
            self.env[f"XDG_{kind}"] = str(folder)
        self.sockets = home / "runtime" / "otolith"
        self.config = home / "config" / "otolith" / "otolith.conf"
        self.remembered = home / "state" / "otolith" / "remembered.conf"

    def _options(self, command, env):
        """Programs that load a sanitized plugin need the sanitizer first."""
        env = {**self.env, **(env or {})}
        name = Path(os.fsdecode(command[0])).name
        if SANITIZED and (
            name.startswith(("aplay", "speaker-test", "mpv"))
            or name == "pipewire"
            or "serve" in command
        ):
            runtime = subprocess.check_output(["cc", "-print-file-name=libasan.so"], text=True)
            env.update(LD_PRELOAD=runtime.strip(), ASAN_OPTIONS="exitcode=99:detect_leaks=0")
        env = {key: value for key, value in env.items() if value is not None}
        return {"env": env, "cwd": self.home, **({} if name == "nsenter" else self.account)}

    def run(self, *command, status=0, env=None, text=True, timeout=120, **options):
        command = [word if isinstance(word, bytes) else str(word) for word in command]
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        options = {**self._options(command, env), "capture_output": True, **options}
        done = subprocess.run(command, text=text, timeout=timeout, check=False, **options)
        assert status is None or done.returncode == status, (command, done.stdout, done.stderr)
        return done

    def start(self, *command, env=None, **options):
        command = [word if isinstance(word, bytes) else str(word) for word in command]
        options.setdefault("stdin", subprocess.DEVNULL)
        self.processes.append(subprocess.Popen(command, **self._options(command, env), **options))
        return self.processes[-1]

    def otolith(self, *words, **options):
        return self.run(OTOLITH, *words, **options)

    def refusal(self, *words, status=1):
        return self.otolith(*words, status=status).stderr

    def write(self, name, content):
        path = self.home / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        self.own(path, *path.parents)
        return path

    def own(self, *paths):
        for path in paths:
            if self.account and path.is_relative_to(self.home):
                os.lchown(path, self.account["user"], self.account["group"])

    def wav(self, name, samples, rate=measure.RATE, mask=None):
        return measure.write_wav(self.home / name, samples, rate, mask)

    def make(self, *words, **settings):
        """Runs a command that writes out.wav, and returns the samples."""
        self.otolith(*words, *pairs(settings))
        return measure.read_wav(self.home / "out.wav")

    def render(self, samples, rate=measure.RATE, mask=None, room="off", **settings):
        if room:
            settings["room"] = room
        return self.make("render", self.wav("in.wav", samples, rate, mask), "out.wav", **settings)

    def responses(self, directions, rate=measure.RATE, frames=1024, **scene):
        """An impulse from each direction, as an array of tap, ear and direction."""
        self.wav("click.wav", measure.impulse(64, 60), rate)
        text = "[scene]\n" + "".join(f"{key} = {value}\n" for key, value in scene.items())
        for i, (azimuth, elevation) in enumerate(directions):
            text += f"[sound]\nfile = click.wav\nstart = {i * frames / rate:.9f}\n"
            text += f"azimuth = {azimuth:.4f}\nelevation = {elevation:.4f}\n"
        ears = self.make("render", "--scene", self.write("clicks.conf", text), "out.wav") / 0.25
        ears = np.concatenate([ears, np.zeros((frames, 2))])[: frames * len(directions)]
        return ears.reshape(-1, frames, 2).transpose(1, 2, 0)

    def streams(self):
        return json.loads(self.otolith("list", "--json").stdout)["streams"]

    def stream(self, app):
        return wait_for(lambda: next((s for s in self.streams() if s["app"] == app), None), app)

    def sink_pid(self):
        (path,) = self.sockets.glob("pipewire-*.sock")
        return int(path.name.split("-")[1])

    def connect(self, process):
        pattern = f"*-{process.pid}-*.sock"
        path = wait_for(lambda: next(self.sockets.glob(pattern), None), "a socket")
        return wait_for(lambda: _try_connect(path), "a listener")

    def stop_all(self):
        for process in reversed(self.processes):
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout, process.stderr):
                if pipe:
                    _close_quietly(pipe)


def _close_quietly(pipe):
    try:
        pipe.close()
    except BrokenPipeError:
        pass


def _try_connect(path):
    try:
        return Connection(path)
    except ConnectionRefusedError:
        return None
