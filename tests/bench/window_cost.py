"""Measures what the window costs with one app playing, in turns with another build of it.

Each runs on Wayland, with software rendering. A cost is the processor time of the window and of the
commands that it runs.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "helpers"))

import measure
from desktop import Desktop
from harness import BUILD, User
from system import scheduled
from table import heading, row
from window import Window

PAGES = ("Headphones", "Room", "Room, while the head turns", "Stage")
RENDERERS = {"cairo": {}, "gl": dict.fromkeys(("GSK_RENDERER", "GDK_DEBUG", "GDK_DISABLE"))}


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return scheduled(pid)[0] / 1e9 + sum(map(int, fields[13:15])) / os.sysconf("SC_CLK_TCK")


def costs(desktop: Desktop, program: str, renderer: str, seconds: float) -> dict[str, float]:
    """In percent of one core."""
    window = Window(desktop.user, program, wayland=True, env=RENDERERS[renderer])
    window.find("^Music: ")
    found = {}
    for page in PAGES:
        window.click(f"^{page.split(',')[0]}$", "tab")
        time.sleep(4)  # for its first drawing, and for scroll bars to fade
        before, start = processor_seconds(window.process.pid), time.monotonic()
        for step in range(round(25 * seconds)):
            if "head" in page:
                desktop.host.ask("head", yaw=step % 60)
            time.sleep(0.04)
        used = processor_seconds(window.process.pid) - before
        found[page] = 100 * used / (time.monotonic() - start)
    window.close()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", help="the other otolith-gui")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--renderer", choices=RENDERERS, default="gl")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        user = User(Path(home), Path(home) / "cache")
        try:
            desktop = Desktop(user).start()
            desktop.choose("headphones")
            desktop.enable()
            # Its level swings by 20 dB, three times a second, as that of speech does.
            noise = np.random.default_rng(1).normal(0, 0.1, (400 * measure.RATE, 2))
            swing = np.sin(2 * np.pi * 3 * np.arange(len(noise)) / measure.RATE)
            desktop.play(user.wav("music.wav", noise * 10 ** (swing[:, None] / 2 - 0.5)), "Music")
            programs = (str(BUILD / "gui/otolith-gui"), arguments.peer)
            ours, peer = (
                costs(desktop, p, arguments.renderer, arguments.seconds) for p in programs
            )
        finally:
            user.stop_all()
    heading("Page", "Share of a core", "The other window's", "Ratio")
    for page in PAGES:
        row(page, f"{ours[page]:.2f}%", f"{peer[page]:.2f}%", f"{ours[page] / peer[page]:.2f}")


if __name__ == "__main__":
    main()
