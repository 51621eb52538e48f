"""Runs Otolith and its peers in turns, on one core, and prints what docs/internals/performance.md shows."""

import argparse
import os
import resource
import shutil
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from table import heading, row

ROUNDS = 21
LONG_ROUNDS = 3
NS_A_FRAME = 1e9 / 48000
SOFA = "/usr/share/libmysofa/default.sofa"

Figures = dict[str, float]
Trial = Callable[[], Figures]


class Bench:
    def __init__(self, build: Path, scratch: Path) -> None:
        self.build, self.scratch = build, scratch

    def program(self, name: str, *words: object, **env: str) -> Trial:
        """Its last line is "ns", and the lines before may be "name value"."""

        def run() -> Figures:
            command = [str(self.build / "tests/bench" / name), *map(str, words)]
            lines = subprocess.check_output(command, env={**os.environ, **env}, text=True)
            pairs = [line.split() for line in lines.splitlines()]
            named = {pair[0]: float(pair[1]) for pair in pairs if len(pair) == 2}
            return {**named, "ns": float(pairs[-1][0])}

        return run

    def ours(self, case: str, *words: object, **env: str) -> Trial:
        return self.program("otolith-bench", case, *words, **env)

    def process(self, *command: object) -> Trial:
        """CPU time and peak memory of a whole process."""

        def run() -> Figures:
            child = subprocess.Popen([str(word) for word in command], stdin=subprocess.DEVNULL)
            usage: resource.struct_rusage
            _, child.returncode, usage = os.wait4(child.pid, 0)
            if child.returncode:
                raise RuntimeError(f"{command[0]} failed")
            return {"ns": 1e9 * (usage.ru_utime + usage.ru_stime), "kib": usage.ru_maxrss}

        return run

    def film(self, seconds: int) -> Path:
        """7.1 of distinct noises."""
        path = self.scratch / f"{seconds}.wav"
        noises = "".join(f"anoisesrc=d={seconds}:a=0.1:seed={c}[n{c}];" for c in range(8))
        graph = noises + "".join(f"[n{c}]" for c in range(8)) + "join=8:7.1"
        subprocess.run(["ffmpeg", "-v", "error", "-lavfi", graph, str(path)], check=True)
        return path

    def render(self, film: Path) -> Trial:
        out = self.scratch / "out.wav"
        return self.process(self.build / "cli/otolith", "render", film, out, "room=off")


def in_turns(*trials: Trial, rounds: int = ROUNDS) -> list[Figures]:
    """Each trial's median figures. A shared machine's speed drifts, so a trial's "speed" against
    the first is taken within each round; "slowest" and "fastest" are the quartiles of that."""
    table = [[trial() for trial in trials] for _ in range(rounds)]
    medians = []
    for results in zip(*table):
        figures = {name: statistics.median(each[name] for each in results) for name in results[0]}
        speeds = [turn[0]["ns"] / each["ns"] for turn, each in zip(table, results)]
        figures.update(zip(("slowest", "speed", "fastest"), statistics.quantiles(speeds)))
        medians.append(figures)
    return medians


def speed(figures: Figures) -> str:
    return "{speed:.2f}× ({slowest:.1f} to {fastest:.1f})".format(**figures)


def version(package: str) -> str:
    """Without Debian's epoch and revision."""
    command = ["dpkg-query", "--show", "--showformat=${source:Upstream-Version}", package]
    return subprocess.check_output(command, text=True)


def compare_with_peers(bench: Bench) -> None:
    zita = bench.program("zita-bench", 4)
    openal, convolver = version("libopenal-dev"), version("libzita-convolver-dev")
    heading("Case", "Peer", "Peer, ns", "Otolith, ns", "Speed")
    for case, seconds, name, peer in (
        ("static", 0.2, f"OpenAL Soft {openal}", bench.program("openal-bench", 64, 0, 0.2)),
        ("moving", 0.2, f"OpenAL Soft {openal}", bench.program("openal-bench", 64, 1, 0.2)),
        ("room", 4, f"zita-convolver {convolver}", zita),
        ("true-stereo", 4, f"zita-convolver {convolver}", zita),
    ):
        theirs, ours = in_turns(peer, bench.ours(case, "--seconds", seconds))
        row(f"`{case}`", name, f"{theirs['ns']:.1f}", f"{ours['ns']:.1f}", speed(ours))


def measure_small_blocks(bench: Bench) -> None:
    for case, seconds in (("static", 0.2), ("moving", 0.2), ("room", 2), ("desktop", 1)):
        _, small = in_turns(
            *(bench.ours(case, "--seconds", seconds, "--block", block) for block in (256, 64))
        )
        row(f"`{case}` in blocks of 64 frames", f"{1 / small['speed']:.2f} times its cost in 256")


def share_of_core(figures: Figures, sources: int = 1) -> str:
    return f"{100 * figures['ns'] * sources / NS_A_FRAME:.3g}% of a core"


def measure_scenes(bench: Bench) -> None:
    _, static = in_turns(bench.program("fir-bench", 1), bench.ours("static", "--seconds", 0.2))
    row("`static`", f"{static['speed']:.1f}× the speed of a bare 64-tap FIR")
    desktop, silence, tails = in_turns(
        *(bench.ours(case, "--seconds", 3) for case in ("desktop", "silence", "tails"))
    )
    row("`desktop`", share_of_core(desktop))
    row("`silence`", f"1/{silence['speed']:.0f} of `desktop`")
    row("`tails`", f"{1 / tails['speed']:.2f} of `desktop`")
    stereo, prepared = in_turns(
        *(bench.ours(case, "--seconds", 3) for case in ("stereo", "prepared"))
    )
    row("What `prepared` adds to `stereo`", share_of_core({"ns": prepared["ns"] - stereo["ns"]}))
    small, room, even = in_turns(
        bench.ours("desktop", "--block", 32),
        bench.ours("room"),
        bench.ours("static", "--sources", 14, "--seconds", 30),
        rounds=LONG_ROUNDS,
    )
    slow = ("slow_block_ns", "slow_interrupted_ns")
    own, raw = (f"{100 * small[name] / (32 * NS_A_FRAME):.1f}%" for name in slow)
    row("`desktop` in 32 frames, 99.9th-percentile block", f"{own} of the deadline ({raw} raw)")
    for title, figures in (("`room`", room), ("An even load of that size", even)):
        own, raw = (f"{figures[name] / figures['mean_block_ns']:.1f}" for name in slow)
        row(f"{title}, 99.9th-percentile block", f"{own} × the mean ({raw} raw)")
    plate, parametric = in_turns(
        bench.ours("plate", "--seconds", 3), bench.ours("parametric", "--seconds", 0.2)
    )
    row("`plate`", share_of_core(plate))
    row("`parametric`", f"{parametric['ns']:.1f} ns")
    cases = ("ambience", "ambience-separate")
    summed, separate = in_turns(
        *(bench.ours(case, "--seconds", 1) for case in cases), rounds=LONG_ROUNDS
    )
    row("`ambience`, 200 points", share_of_core(summed, 200))
    row(
        "The same, each synthesised and then rendered",
        f"{1 / separate['speed']:.1f} × that",
    )
    for case in ("static", "static-in-room", "moving"):
        few, many = in_turns(
            *(bench.ours(case, "--sources", n, "--seconds", 24 / n) for n in (6, 64))
        )
        memory = f"{few['private_kib'] / 6:.0f}, then {many['private_kib'] / 64:.0f} KiB"
        row(
            f"`{case}`, each of 6 and of 64 sources",
            f"{few['ns']:.1f}, then {many['ns']:.1f} ns; {memory}",
        )


def measure_files(bench: Bench) -> None:
    film = bench.film(60)
    options = ("-af", f"sofalizer={SOFA}", "-c:a", "pcm_f32le", "-y", bench.scratch / "peer.wav")
    sofalizer = bench.process("ffmpeg", "-v", "error", "-i", film, *options)
    _, short, long = in_turns(
        sofalizer, bench.render(film), bench.render(bench.film(600)), rounds=LONG_ROUNDS
    )
    against = f"{short['speed']:.1f}× the speed of sofalizer in ffmpeg {version('ffmpeg')}"
    row("`otolith render` of 60 s of 7.1", f"{short['ns'] / 1e9:.2f} s: {against}")
    row(
        "The same for 600 s",
        f"{long['ns'] / short['ns']:.1f} × the time, {long['kib'] / short['kib']:.2f} × the memory",
    )


def measure_opening(bench: Bench) -> None:
    config = f"/usr/share/alsa/alsa.conf:{bench.build}/config/alsa-from-build.conf"
    warm = bench.program("open-bench", "otolith:SLAVE=null", ALSA_CONFIG_PATH=config)

    def cold() -> Figures:
        shutil.rmtree(bench.scratch / "cache")
        return warm()

    first, second = in_turns(cold, warm)
    times = f"{second['ns'] / 1e6:.1f} ms; {first['ns'] / 1e6:.0f} ms with no cache"
    row("Opening the ALSA PCM", f"{times}; {second['private_kib'] / 1024:.1f} MB of private memory")


def measure_building(bench: Bench) -> None:
    (waits,) = in_turns(bench.program("host-bench"), rounds=5)
    pose, stream = (f"{waits[name] / 1e6:.1f} ms" for name in ("pose_ns", "stream_ns"))
    title = f"The longest wait while a host builds for {waits['ns'] / 1e9:.1f} s"
    row(title, f"{pose} for a head pose, and {stream} for a new stream")


def plot(bench: Bench, path: Path) -> None:
    from matplotlib import pyplot

    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "otolith"})
    figure, panels = pyplot.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
    sweeps = {
        "Sources, in 256-frame blocks": [(n, 256) for n in (1, 2, 6, 16, 64, 256)],
        "Frames in a block, for 64 sources": [(64, n) for n in (32, 64, 128, 256, 1024, 4096)],
    }
    for axis, (panel, (label, points)) in enumerate(zip(panels, sweeps.items())):
        xs = [point[axis] for point in points]
        for moving, (case, style) in enumerate((("static", "o-"), ("moving", "s--"))):
            ours, peer = [], []
            for n, block in points:
                sizes = ("--sources", n, "--block", block, "--seconds", 1)
                ours.append(bench.ours(case, *sizes)()["ns"])
                peer.append(bench.program("openal-bench", n, moving, 1, block)()["ns"])
            panel.plot(xs, peer, style, color="#999999", label=f"OpenAL Soft, {case}")
            panel.plot(xs, ours, style, color="#0072b2", label=f"Otolith, {case}")
        panel.set(xscale="log", yscale="log", xlabel=label)
        panel.minorticks_off()
        panel.set_xticks(xs, xs)
        panel.set_yticks([2, 5, 10, 20, 50, 100], [2, 5, 10, 20, 50, 100])
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("ns per source per frame")
    panels[1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--peers-only", action="store_true", help="skip Otolith's own cases")
    arguments = parser.parse_args()
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_RUNTIME_DIR"):
            os.environ[name] = scratch
        os.environ["XDG_DATA_HOME"] = f"{scratch}/data"
        os.environ["XDG_CACHE_HOME"] = f"{scratch}/cache"
        bench = Bench(arguments.build.resolve(), Path(scratch))
        compare_with_peers(bench)
        heading("Case", "Cost")
        measure_files(bench)
        if arguments.peers_only:
            return
        measure_small_blocks(bench)
        measure_scenes(bench)
        measure_opening(bench)
        os.sched_setaffinity(0, cores)
        measure_building(bench)
        os.sched_setaffinity(0, {max(cores)})
        if arguments.plot:
            plot(bench, arguments.plot)


if __name__ == "__main__":
    main()
