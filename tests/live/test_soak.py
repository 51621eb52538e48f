"""Both hosts under constant change. scripts/soak runs this for half an hour.

A steady tone plays through each host. The ALSA plugin's output is recorded on its way to PipeWire.
One recorder takes both what enters the Otolith sink and what leaves it. A click or a dropout in the
output is ours, unless an app sent a break at that moment or stalls.py shows who else caused it.
"""

import os
import random
import time
from collections import Counter, namedtuple

import numpy as np
import pytest

import breaks
import measure as m
from breaks import QUANTUM
from harness import OPTIONS, SANITIZED, resident_kib, wait_for
from desktop import RAW, finish
from stalls import Evidence, Witnesses, stolen_ms

SECONDS = float(os.environ.get("SOAK_SECONDS", 0))
SEED = int(os.environ.get("SOAK_SEED", 1))
CHANGES_A_SECOND = 100
LEVEL = 0.1
# The sink also plays the ALSA host's output and the visitors, so its own tone lies above theirs.
PIPEWIRE_HZ, ABOVE_THE_OTHERS_HZ, ALSA_HZ, VISITORS_HZ = 620, 450, 200, 150

PLAIN = {
    "place": dict.fromkeys(("width", "renderer", "shape", "doppler", "mute", "bypass")),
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
            ("place", "doppler", [0, 0.5, 1]),
            ("place", choose.choice(["mute", "bypass"]), [False, False, False, True]),
            ("set", "room", ["off", "off", "studio", "living", "hall"]),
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


def start_recorder(desktop, user):
    path = user.home / "both.raw"
    words = ["--target=0", "--format=f32", "--channels=4", "--channel-map=FL,FR,RL,RR"]
    with path.open("wb") as out:
        user.start("pw-record", *words, *RAW, "-", stdout=out)
    wait_for(lambda: "pw-record:input_RR" in user.run("pw-link", "-i").stdout)
    links = [("headphones", side, side) for side in ("FL", "FR")]
    links += [("otolith", channel, "RL") for channel in ("FL", "FC", "RL", "SL")]
    links += [("otolith", channel, "RR") for channel in ("FR", "LFE", "RR", "SR")]
    for sink, channel, track in links:
        user.run("pw-link", f"{sink}:monitor_{channel}", f"pw-record:input_{track}")
    return path


Note = namedtuple("Note", "xruns sizes evidence muted stolen_ms seconds")


def percent_stolen(before, after):
    """Of the CPUs' time between two notes. It helps to explain a failure, and excuses nothing."""
    return round((after.stolen_ms - before.stolen_ms) / (after.seconds - before.seconds) / 10, 1)


def with_echo(marks):
    """A break rings in the room for a second."""
    return np.convolve(marks, np.ones(m.RATE // QUANTUM))[1 : len(marks) + 1] > 0


class Verdict:
    """On one host's recording. Host 0 is PipeWire's, whose last two channels are its input."""

    def __init__(self, frames, notes, host):
        self.ears, self.lowest_hz = frames[:, :2], (ABOVE_THE_OTHERS_HZ, 0)[host]
        self.treble, self.tone = breaks.listen(self.ears, LEVEL, self.lowest_hz)
        excused, ours, muted = np.zeros((3, len(self.treble)), bool)
        self.misses, self.stolen_at_our_misses = Counter(), []
        for before, note in zip(notes, notes[1:]):
            first, last = ((n.sizes[host] - notes[0].sizes[host]) for n in (before, note))
            size = 4 * frames.shape[1] * QUANTUM
            quanta = slice(max(0, first // size - 2), last // size + 2)
            muted[quanta] |= note.muted
            missed = note.xruns[host] - before.xruns[host]
            cause = self.cause_of_miss(note, host) if missed else None
            self.misses[cause] += missed
            if cause == "ours":
                self.stolen_at_our_misses.append(percent_stolen(before, note))
            (ours if cause == "ours" else excused)[quanta] |= missed > 0
        self.misses = +self.misses
        if host == 0:  # When the sink itself is late, its input breaks too.
            excused |= breaks.find(frames[:, 2:], LEVEL)[0] & ~ours
        self.for_clicks = ~with_echo(excused) | ours
        self.for_dropouts = self.for_clicks & ~with_echo(muted)
        self.clicks = np.flatnonzero(self.for_clicks & breaks.is_click(self.treble))
        self.dropouts = np.flatnonzero(self.for_dropouts & breaks.is_dropout(self.tone))

    @staticmethod
    def cause_of_miss(note, host):
        if note.evidence.stall_ms:
            return "the machine"
        if host == 1 or note.evidence.ours:
            return "ours"
        if note.evidence.others:
            return "another program"
        return "nothing woke the sink" if note.evidence.sink_was_idle else "ours"

    def catches_planted_faults(self):
        """In a copy of the loudest stretch of this very recording that was judged."""
        usable = np.where(self.for_dropouts, self.tone, -np.inf)
        start = np.lib.stride_tricks.sliding_window_view(usable, 5).min(axis=1).argmax()
        stretch = self.ears[start * QUANTUM :][: 5 * QUANTUM]
        clicks = breaks.find(breaks.with_click(stretch, 2), LEVEL, self.lowest_hz)[0]
        dropouts = breaks.find(breaks.with_dropout(stretch, 2), LEVEL, self.lowest_hz)[1]
        return clicks[2] and dropouts[2]


class Soak:
    def __init__(self, desktop, user):
        self.desktop, self.user, self.choose = desktop, user, random.Random(SEED)
        self.visitors, self.visits, self.changes, self.seconds = [], 0, 0, 0
        self.notes, self.witnesses = [], Witnesses(desktop)
        self.muted = self.was_muted = self.has_failed = False
        blip = np.concatenate(
            [m.sine(VISITORS_HZ, 0.5, level=0.02), np.zeros(3 * QUANTUM)]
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
        tones = [
            write_tone(user.home / f"{hz}.wav", hz, 1.1 * SECONDS + 120)
            for hz in (PIPEWIRE_HZ, ALSA_HZ)
        ]
        desktop.play(tones[0], "steady")
        self.processes = [desktop.sink, user.start("aplay", "-q", "-D", "test", tones[1])]
        self.hosts = [desktop.host, user.connect(self.processes[1])]
        wait_for(lambda: [stream["app"] for stream in user.streams()] == ["steady"] * 2)
        # A stream is listed before it is heard, and its tone starts abruptly.
        wait_for(self.has_played_a_second, "the tone")

    def has_played_a_second(self):
        frames = np.fromfile(self.files[0], "<f4", self.files[0].stat().st_size // 16 * 4)
        return np.count_nonzero(frames[::4]) > m.RATE

    def take_note(self):
        """What has happened since the last note."""
        xruns = [host.ask("list")["host"]["xruns"] for host in self.hosts]
        sizes = [path.stat().st_size for path in self.files]
        evidence = self.witnesses.take()
        self.notes.append(
            Note(xruns, sizes, evidence, self.was_muted, stolen_ms(), time.monotonic())
        )
        self.was_muted = self.muted

    def has_just_missed(self):
        before, note = self.notes[-2:]
        return any(
            note.xruns[host] > before.xruns[host] and Verdict.cause_of_miss(note, host) == "ours"
            for host in (0, 1)
        )

    def judge(self, host):
        channels = (4, 2)[host]
        ends = [note.sizes[host] // (4 * channels) for note in self.notes]
        frames = np.memmap(self.files[host], "<f4", "r", shape=(ends[-1], channels))[ends[0] :]
        return Verdict(frames, self.notes, host)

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
        """Stops early at a miss of ours, since that settles the verdict."""
        start = time.monotonic()
        for step in range(int(seconds * CHANGES_A_SECOND)):
            if self.has_failed:
                break
            time.sleep(max(0, start + step / CHANGES_A_SECOND - time.monotonic()))  # the pace
            if step % (CHANGES_A_SECOND // 2) == 0:
                self.visit()
                self.take_note()
                self.has_failed = self.has_just_missed()
            command, fields = random_change(self.choose)
            for host in self.hosts:
                assert host.ask(command, app="steady", **fields)["ok"]
            self.muted = fields.get("settings", {}).get("mute", self.muted)
            self.was_muted |= self.muted
            self.changes += 1
        self.seconds += time.monotonic() - start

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
        self.muted = False
        self.take_note()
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


@pytest.mark.skipif(
    not SECONDS, reason="scripts/soak runs this, on a machine with nothing else to do"
)
def test_soak(desktop, user, record_property):
    desktop.setting("clock.force-quantum", QUANTUM)
    soak = Soak(desktop, user)
    soak.at_rest()
    soak.run(SECONDS / 5)
    memory, descriptors = soak.at_rest()
    soak.run(SECONDS * 4 / 5)
    memory_after, descriptors_after = soak.at_rest()

    verdicts = [soak.judge(0), soak.judge(1)]
    figures = {
        "changes, and apps that came and went": (soak.changes, soak.visits),
        "minutes of change": round(soak.seconds / 60, 1),
        "changes a second": soak.changes / soak.seconds,
        "memory of the PipeWire and ALSA hosts, KiB": f"{memory} then {memory_after}",
        "their descriptors": f"{descriptors} then {descriptors_after}",
        "their missed cycles, by cause": [dict(v.misses) for v in verdicts],
        "our nodes that were late": [n.evidence.ours for n in soak.notes if n.evidence.blames_us()],
        "time taken by a hypervisor, %": percent_stolen(soak.notes[0], soak.notes[-1]),
        "the same around each of our misses": [v.stolen_at_our_misses for v in verdicts],
        "the hosts' quanta": [len(v.treble) for v in verdicts],
        "those judged for clicks": [v.for_clicks.sum() for v in verdicts],
        "those judged for dropouts": [v.for_dropouts.sum() for v in verdicts],
        "their worst treble, dB": [np.sort(v.treble[v.for_clicks])[-3:].round(1) for v in verdicts],
        "their least tone, dB": [np.sort(v.tone[v.for_dropouts])[:3].round(1) for v in verdicts],
        "quanta with clicks": [v.clicks for v in verdicts],
        "quanta with dropouts": [v.dropouts for v in verdicts],
    }
    for name, value in figures.items():
        record_property(name, value)
    assert not soak.has_failed, "a missed cycle counts as ours"
    assert all(process.poll() is None for process in soak.processes)
    assert (descriptors_after <= descriptors).all()
    # A short run has not yet met the largest mix of settings.
    assert SANITIZED or SECONDS < 600 or (memory_after - memory < 1024).all()
    for verdict in verdicts:
        assert not (verdict.clicks.size or verdict.dropouts.size or verdict.misses["ours"])
    if verdicts[0].for_clicks.mean() < 0.5:
        pytest.skip("the machine was too busy for most of the run to be judged")
    assert all(verdict.catches_planted_faults() for verdict in verdicts)


def verdict_on(ears, evidence=Evidence(), missed=0, sent=None, stolen=0):
    """Three seconds from the sink, with the evidence for the middle one."""
    frames = np.column_stack([ears, (steady(PIPEWIRE_HZ) if sent is None else sent)[: len(ears)]])
    notes = [
        Note([missed * (i > 1)], [16 * m.RATE * i], seen, False, stolen * (i > 1), i)
        for i, seen in enumerate([Evidence(), Evidence(), evidence, Evidence()])
    ]
    return Verdict(frames, notes, 0)


def steady(hz):
    return np.tile(LEVEL * np.sin(2 * np.pi * hz * np.arange(3 * m.RATE) / m.RATE)[:, None], 2)


def test_the_detector_catches_silence_a_dropout_and_a_click():
    tone, others = steady(PIPEWIRE_HZ), steady(ALSA_HZ)

    def faults(ears):
        verdict = verdict_on(ears)
        return verdict.clicks.tolist(), verdict.dropouts.tolist()

    assert faults(tone + others) == ([], [])
    assert faults(0 * tone) == ([], list(range(70)))
    assert faults(breaks.with_dropout(tone, 30) + others) == ([], [30])
    assert faults(breaks.with_click(tone, 30) + others[1:]) == ([30], [])
    assert all(faults(np.nan * tone))


@pytest.mark.parametrize(
    ("evidence", "counts"),
    [
        (Evidence(["otolith-filter"]), True),
        (Evidence(["otolith", "pw-play"]), True),
        (Evidence(), True),
        (Evidence(["otolith's audio thread"], sink_was_idle=True), True),
        (Evidence(sink_was_idle=True), False),
        (Evidence(["pw-play"]), False),
        (Evidence(["otolith-filter"], [80]), False),
    ],
)
def test_the_detector_leaves_out_only_the_misses_of_others(evidence, counts):
    broken = breaks.with_click(steady(PIPEWIRE_HZ), 30)
    verdict = verdict_on(broken, evidence, missed=1, sent=broken)
    assert (verdict.clicks.tolist(), verdict.misses["ours"]) == (([30], 1) if counts else ([], 0))


def test_stolen_time_is_reported_and_excuses_nothing():
    broken = breaks.with_click(steady(PIPEWIRE_HZ), 30)
    verdict = verdict_on(broken, Evidence(["otolith-filter"]), missed=1, sent=broken, stolen=400)
    assert (verdict.clicks.tolist(), verdict.stolen_at_our_misses) == ([30], [40])
