"""Times whole searches of the catalogue, in turns with a script that only parses its JSON."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

from table import heading, row

QUERIES = ("hd650", "Max's AirPods Pro", "beyerdinamic dt 770 pro 80 ohm", "sennheiser")
PARSE = "import json, sys\nfor line in open(sys.argv[1]): json.loads(line)"
ROUNDS = 9


def cost(command: list[str], env: dict[str, str]) -> tuple[float, float]:
    """Its milliseconds from start to end, and the most memory that it had, in MB."""
    start = time.monotonic()
    with subprocess.Popen(command, env=env, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return 1e3 * (time.monotonic() - start), usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("otolith")
    parser.add_argument("catalogue")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as home:
        env = {"HOME": home, "XDG_RUNTIME_DIR": home, "OTOLITH_CATALOGUE": arguments.catalogue}
        headphones = [arguments.otolith, "headphones"]
        cost([*headphones, "update"], env)
        heading("Words", "Time", "Memory", "Against parsing the catalogue in Python")
        for query in QUERIES:
            commands = (
                [*headphones, "search", query],
                [sys.executable, "-c", PARSE, arguments.catalogue],
            )
            rounds = [[cost(command, env) for command in commands] for _ in range(ROUNDS)]
            row(
                f"`{query}`",
                f"{statistics.median(ours[0] for ours, _ in rounds):.0f} ms",
                f"{max(ours[1] for ours, _ in rounds):.0f} MB",
                f"{statistics.median(peer[0] / ours[0] for ours, peer in rounds):.1f}×",
            )


if __name__ == "__main__":
    main()
