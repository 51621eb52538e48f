"""Both hosts under constant change. scripts/soak runs this for half an hour.

A steady tone plays through each host. The ALSA plugin's output is recorded on its way to PipeWire.
One recorder takes both what enters the Otolith sink and what leaves it, so a break in the output
is ours unless an app sent one at the same moment.
"""

import os
import random
import time

import numpy as np
import pytest
from scipy import signal

import measure as m
from conftest import OPTIONS, SANITIZED, resident_kib, wait_for
from desktop import finish

SECONDS = float(os.environ.get("SOAK_SECONDS", 0))
QUANTUM = 2048
CHANGES_A_SECOND = 100
LEVEL = 0.1

PLAIN = {
    "place": dict.fromkeys(("width", "renderer", "shape", "mute", "bypass")),
    "set": {"room": "living", "hrtf_eq": None},
}


def random_change(choose):
    """Mostly moves, as a tracker or a drag makes them; now and then something is built anew."""
    kind = choose.random()
    if kind < 0.4:
        return "head", {key: choose.uniform(-40, 40) for key in ("yaw", "pitch", "roll")}
    if kind < 0.95:
        ranges = {
            "azimuth": (-180, 180),
            "elevation": (-40, 90),
            "distance": (0.5, 3),
            "gain": (-6, 0),
        }
        return "place", {"settings": {key: choose.uniform(*span) for key, span in ranges.items()}}
    shapes = ["point", "point", "string", "plate"] if OPTIONS["shapes"] else ["point"]
    command, key, values = choose.choice(
        [
            ("place", "width", [0, 0, 60, 180]),
            ("place", "renderer", ["hrtf", "parametric"]),
            ("place", "shape", shapes),
            ("place", choose.choice(["mute", "bypass"]), [False, False, False, True]),
            ("set", "room", ["off", "studio", "living", "hall"]),
            ("set", "hrtf_eq", ["diffuse", "none"]),
        ]
    )
    return command, {"settings": {key: choose.choice(values)}}


def write_tone(path, hz, seconds):
    with path.open("wb") as file:
        file.write(m.wav_bytes(np.zeros(1))[:40] + int(4 * m.RATE * seconds).to_bytes(4, "little"))
        second = (LEVEL * np.sin(2 * np.pi * hz * np.arange(m.RATE) / m.RATE)).astype("<f4")
        for _ in range(int(seconds)):
            file.write(second.tobytes())
    return path


def treble_peaks(path, channels, first, last):
    """For each quantum between two sizes of the file, each channel's peak above 5 kHz, in dB against the tone."""
    filters = signal.butter(8, 5000, "high", fs=m.RATE, output="sos")
    state, peaks = np.zeros((len(filters), 2, channels)), []
    frames = np.memmap(path, "<f4", "r")[: last // 4 // channels * channels].reshape(-1, channels)
    for start in range(first // 4 // channels, len(frames) - QUANTUM, QUANTUM):
        high, state = signal.sosfilt(filters, frames[start : start + QUANTUM], 0, state)
        peaks.append(np.abs(high).max(axis=0))
    return m.db((np.array(peaks[1:]) / LEVEL) ** 2)


def start_recorder(desktop, user):
    path = user.home / "both.raw"
    words = ["--target=0", "--format=f32", "--channels=4", "--channel-map=FL,FR,RL,RR", "-"]
    with path.open("wb") as out:
        user.start("pw-record", *words, stdout=out)
    wait_for(lambda: "pw-record:input_RR" in user.run("pw-link", "-i").stdout)
    links = [("headphones", side, side) for side in ("FL", "FR")]
    links += [("otolith", channel, "RL") for channel in ("FL", "FC", "RL", "SL")]
    links += [("otolith", channel, "RR") for channel in ("FR", "LFE", "RR", "SR")]
    for sink, channel, track in links:
        user.run("pw-link", f"{sink}:monitor_{channel}", f"pw-record:input_{track}")
    return path


class Soak:
    def __init__(self, desktop, user):
        self.desktop, self.user, self.choose = desktop, user, random.Random(1)
        self.visitors, self.visits, self.changes = [], 0, 0
        self.notes = []
        blip = np.concatenate(
            [m.sine(300, 0.5, level=0.02), np.zeros(3 * QUANTUM)]
        )  # players cut the end
        self.blips = [
            user.wav(f"blip{c}.wav", np.tile(blip[:, None], c), mask=mask)
            for c, mask in ((1, 4), (2, 3), (6, 0x3F))
        ]
        self.files = [start_recorder(desktop, user), user.home / "alsa.raw"]
        tee = f'type file slave.pcm pipewire file "{self.files[1]}"'
        user.write(
            ".asoundrc",
            f"pcm.test {{ type otolith name steady slave {{ format FLOAT_LE pcm {{ {tee} }} }} }}",
        )
        tones = [write_tone(user.home / f"{hz}.wav", hz, 1.1 * SECONDS + 120) for hz in (440, 620)]
        desktop.play(tones[0], "steady")
        self.processes = [desktop.sink, user.start("aplay", "-q", "-D", "test", tones[1])]
        self.hosts = [desktop.host, user.connect(self.processes[1])]
        wait_for(lambda: [stream["app"] for stream in user.streams()] == ["steady"] * 2)

    def take_note(self):
        """For each host, its missed deadlines and the size of its recording."""
        xruns = [host.ask("list")["host"]["xruns"] for host in self.hosts]
        self.notes.append([(n, path.stat().st_size) for n, path in zip(xruns, self.files)])

    def judge(self, host, channels):
        """Each quantum's treble, and whether the host had just missed a deadline."""
        xruns, sizes = np.array(self.notes)[:, host].T
        peaks = treble_peaks(self.files[host], channels, sizes[0], sizes[-1])
        quanta = (sizes - sizes[0]) // (4 * channels * QUANTUM)
        missed = np.zeros(len(peaks), bool)
        for note in np.flatnonzero(np.diff(xruns)):
            missed[max(0, quanta[note] - 2) : quanta[note + 1] + 2] = True
        return peaks, missed

    def visit(self):
        blip = self.choose.choice(self.blips)
        kind = self.choose.choice(
            [
                self.desktop.play,
                self.desktop.paplay,
                lambda path: self.user.start("aplay", "-q", "-D", "otolith", path),
            ]
        )
        self.visitors.append(kind(blip))
        if len(self.visitors) > 20:
            finish(self.visitors.pop(0))
        self.user.otolith("place", "p*play", f"azimuth={self.choose.uniform(-180, 180)}")
        self.visits += 1

    def run(self, seconds):
        start = time.monotonic()
        for step in range(int(seconds * CHANGES_A_SECOND)):
            time.sleep(max(0, start + step / CHANGES_A_SECOND - time.monotonic()))  # the pace
            if step % (CHANGES_A_SECOND // 2) == 0:
                self.visit()
                self.take_note()
            command, fields = random_change(self.choose)
            for host in self.hosts:
                assert host.ask(command, app="steady", **fields)["ok"]
            self.changes += 1
        return seconds * CHANGES_A_SECOND / (time.monotonic() - start)

    def at_rest(self):
        """With the same settings each time: both hosts' memory and descriptors."""
        finish(*self.visitors)
        self.visitors = []
        wait_for(lambda: self.desktop.app_names() == ["steady"])
        for host in self.hosts:
            assert all(
                host.ask(command, app="steady", settings=plain)["ok"]
                for command, plain in PLAIN.items()
            )
        size = self.files[0].stat().st_size
        wait_for(
            lambda: self.files[0].stat().st_size > size + 3 * 16 * m.RATE, "old rooms to die away"
        )
        pids = [process.pid for process in self.processes]
        memory, descriptors = np.array(
            [(resident_kib(pid), len(os.listdir(f"/proc/{pid}/fd"))) for pid in pids]
        ).T
        self.take_note()
        return memory, descriptors


def with_echo(breaks):
    """A break rings in the room for a second."""
    return np.convolve(breaks, np.ones(m.RATE // QUANTUM))[1 : len(breaks) + 1] > 0


@pytest.mark.live
@pytest.mark.skipif(
    not SECONDS, reason="scripts/soak runs this, on a machine with nothing else to do"
)
def test_soak(desktop, user, record_property):
    desktop.setting("clock.force-quantum", QUANTUM)
    soak = Soak(desktop, user)
    soak.at_rest()
    soak.run(SECONDS / 5)
    memory, descriptors = soak.at_rest()
    pace = soak.run(SECONDS * 4 / 5)
    memory_after, descriptors_after = soak.at_rest()

    (both, missed), (alsa, alsa_missed) = soak.judge(0, 4), soak.judge(1, 2)
    left_out = with_echo(missed | (both[:, 2:].max(axis=1) > m.NO_CLICK))
    heard = [both[~left_out, :2].max(axis=1), alsa[~with_echo(alsa_missed)].max(axis=1)]
    broken = np.flatnonzero(~left_out & (both[:, :2].max(axis=1) > m.NO_CLICK))
    figures = {
        "changes, and apps that came and went": (soak.changes, soak.visits),
        "changes a second": pace,
        "memory of the PipeWire and ALSA hosts, KiB": f"{memory} then {memory_after}",
        "their descriptors": f"{descriptors} then {descriptors_after}",
        "their xruns": [xruns for xruns, _ in soak.notes[-1]],
        "their quanta, and those judged": (len(both), [len(peaks) for peaks in heard]),
        "their worst treble, dB": [np.sort(peaks)[-3:].round(1) for peaks in heard],
        "the first break's quantum, with each track's treble around it": [
            (at, both[at - 2 : at + 3].round().tolist()) for at in broken[:1]
        ],
        "their breaks": [(peaks > m.NO_CLICK).sum() for peaks in heard],
    }
    for name, value in figures.items():
        record_property(name, value)
    assert all(process.poll() is None for process in soak.processes)
    assert (descriptors_after <= descriptors).all()
    # A short run has not yet met the largest mix of settings.
    assert SANITIZED or SECONDS < 600 or (memory_after - memory < 1024).all()
    assert figures["their breaks"] == [0, 0]
    if left_out.mean() > 0.5:
        pytest.skip("the machine was too busy for most of the run to be judged")
