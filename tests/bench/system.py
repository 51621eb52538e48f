"""Measures the whole sink in a private PipeWire, beside pw-loopback and the SOFA filter chain.

All three sinks exist at once, and the apps play to each in turn. A cost is that of the sink's
process and the daemon together, over all their threads, as the kernel's scheduler counts it.
"""

import argparse
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "helpers"))

import measure
from harness import User, wait_for, wakes_in
from desktop import Desktop
from table import heading, row

SOFA = "/usr/share/libmysofa/default.sofa"
AZIMUTHS = {"FL": 30, "FR": 330, "FC": 0, "LFE": 0, "RL": 135, "RR": 225, "SL": 90, "SR": 270}
POSITIONS = f"audio.position = [ {' '.join(AZIMUTHS)} ]"
STEREO, SURROUND = "A stereo app", "A 7.1 app"
CASES = {STEREO: [2], SURROUND: [8], "7.1 and three stereo apps": [8, 2, 2, 2]}
CHAIN, OURS, LOOPBACK = SINKS = ("chain", "otolith", "loopback")


def filter_chain() -> str:
    """A SOFA node for each loudspeaker, and a mixer for each ear. It has no room."""
    nodes = [f"{{ type = builtin label = mixer name = {ear} }}" for ear in "LR"]
    links = []
    for number, (name, azimuth) in enumerate(AZIMUTHS.items(), 1):
        place = f"control = {{ Azimuth = {azimuth} Elevation = 0 Radius = 3 }}"
        config = f'config = {{ filename = "{SOFA}" }}'
        nodes.append(f"{{ type = sofa label = spatializer name = {name} {config} {place} }}")
        links += [f'{{ output = "{name}:Out {e}" input = "{e}:In {number}" }}' for e in "LR"]
    inputs = " ".join(f'"{name}:In"' for name in AZIMUTHS)
    return f"""
    context.spa-libs = {{
        audio.convert.* = audioconvert/libspa-audioconvert
        support.* = support/libspa-support
    }}
    context.modules = [
        {{ name = libpipewire-module-rt flags = [ ifexists nofail ] }}
        {{ name = libpipewire-module-protocol-native }}
        {{ name = libpipewire-module-client-node }}
        {{ name = libpipewire-module-adapter }}
        {{ name = libpipewire-module-filter-chain args = {{
            filter.graph = {{
                nodes = [ {" ".join(nodes)} ]
                links = [ {" ".join(links)} ]
                inputs = [ {inputs} ]
                outputs = [ "L:Out" "R:Out" ]
            }}
            capture.props = {{ node.name = {CHAIN} media.class = Audio/Sink {POSITIONS} }}
            playback.props = {{
                node.passive = true target.object = headphones audio.position = [ FL FR ]
            }}
        }} }}
    ]"""


def scheduled(pid: int) -> tuple[int, int]:
    """The nanoseconds that a process has run, and how often it has been given a CPU."""
    threads = [path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(each[0]) for each in threads), sum(int(each[2]) for each in threads)


def memory_mb(pid: int) -> float:
    """Its resident memory that no file backs, so libraries are left out."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(int(x.split()[1]) for x in lines if x.startswith(("RssAnon", "RssShmem"))) / 1024


@dataclass
class Cost:
    sink_percent: float
    percent: float
    wakes: float
    memory_mb: float


Turn = dict[str, Cost]


def cell(turns: list[Turn], sink: str) -> str:
    costs = Cost(*np.median([list(vars(turn[sink]).values()) for turn in turns], axis=0))
    shares = f"{costs.percent:.2f}% ({costs.sink_percent:.2f}%)"
    return f"{shares}, {costs.wakes:.0f}/s, {costs.memory_mb:.0f} MB"


def speed(turns: list[Turn], peer: str) -> str:
    ratios = [turn[peer].percent / turn[OURS].percent for turn in turns]
    low, middle, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    return f"{middle:.2f}× ({low:.2f} to {high:.2f})"


class System:
    def __init__(self, user: User, seconds: float) -> None:
        self.user, self.seconds = user, seconds
        self.desktop = Desktop(user).start().serve()
        chain = user.start("pipewire", "-c", user.write("chain.conf", filter_chain()))
        loopback = user.start(
            "pw-loopback",
            f"--capture-props=node.name = {LOOPBACK} media.class = Audio/Sink {POSITIONS}",
            "--playback-props=node.passive = true target.object = headphones",
        )
        self.pids = {CHAIN: chain.pid, OURS: self.desktop.sink.pid, LOOPBACK: loopback.pid}
        wait_for(lambda: set(SINKS) <= set(self.desktop.sinks()), "the three sinks")
        noise = 0.02 * np.random.default_rng(1).standard_normal(((int(seconds) + 15) * 48000, 8))
        self.noises = {
            2: user.wav("stereo.wav", noise[:, :2]),
            8: user.wav("surround.wav", noise, mask=0x63F),
        }

    def require_sound(self) -> None:
        """The recorder costs the daemon something, so it is not there while costs are counted."""
        recording = self.desktop.record()
        recording.until(lambda ears: min(measure.level(ear) for ear in ears.T) > -50, count=4800)
        recording.stop()

    def watch(self, sink: str) -> Cost:
        pids = self.pids[sink], self.desktop.daemon.pid
        before, start = np.array([scheduled(pid) for pid in pids]), time.monotonic()
        time.sleep(self.seconds)
        spent = (np.array([scheduled(pid) for pid in pids]) - before) / (time.monotonic() - start)
        return Cost(
            spent[0, 0] / 1e7, spent[:, 0].sum() / 1e7, spent[:, 1].sum(), memory_mb(pids[0])
        )

    def wait_until_idle(self) -> None:
        wait_for(lambda: self.desktop.sink_info("headphones")["state"] != "RUNNING", "rest")

    def trial(self, sink: str, apps: list[int]) -> Cost:
        players = [
            self.desktop.play(self.noises[channels], f"app{i}", target_object=sink)
            for i, channels in enumerate(apps)
        ]
        self.require_sound()
        if sink == OURS:
            wait_for(lambda: len(self.desktop.app_names()) == len(apps), "each app's own place")
        cost = self.watch(sink)
        self.require_sound()
        for player in players:
            if player.poll() is not None:
                raise RuntimeError("a player ended too soon")
            player.terminate()
            player.wait()
        self.wait_until_idle()
        return cost

    def compare(self, quantum: int, rounds: int) -> float:
        """Prints a row for each case. Returns what the stereo app costs us, over the 7.1 app."""
        self.desktop.setting("clock.force-quantum", quantum)
        turns: dict[str, list[Turn]] = {title: [] for title in CASES}
        for _ in range(rounds):
            for title, apps in CASES.items():
                turns[title].append({sink: self.trial(sink, apps) for sink in SINKS})
        for title in CASES:
            cells = (cell(turns[title], sink) for sink in (OURS, CHAIN, LOOPBACK))
            speeds = (speed(turns[title], peer) for peer in (CHAIN, LOOPBACK))
            row(title, str(quantum), *cells, *speeds)
        pairs = zip(turns[STEREO], turns[SURROUND])
        return statistics.median(a[OURS].percent / b[OURS].percent for a, b in pairs)

    def idle_wakes(self) -> int:
        """In ten seconds, once it has freed what the last app left."""
        wait_for(lambda: self.desktop.sink_info("headphones")["state"] == "SUSPENDED", "sleep")
        wait_for(lambda: wakes_in(3, self.pids[OURS]) == 0, "the sink to rest")
        return int(wakes_in(10, self.pids[OURS]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quanta", type=int, nargs="+", default=[64, 256, 1024])
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--seconds", type=float, default=1.5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        user = User(Path(home), Path(home, "cache"))
        try:
            system = System(user, arguments.seconds)
            print("PipeWire", user.run("pipewire", "--version").stdout.split()[-1])
            names = ("Otolith", "Filter chain", "pw-loopback", "Against the chain", "Against it")
            heading("Apps", "Quantum", *names)
            shares = [f"{system.compare(q, arguments.rounds):.2f} at {q}" for q in arguments.quanta]
            print(f"\nThe stereo app's cost over the 7.1 app's: {', '.join(shares)}.")
            print(f"With nothing playing, the sink woke {system.idle_wakes()} times in 10 s.")
        finally:
            user.stop_all()


if __name__ == "__main__":
    main()
