"""Runs a tracker's scenario in a guest, and judges what was heard there."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np

import guest
import measure as m

HERE = Path(__file__).resolve().parent
# Where the source is, how the head turns, and where it must then be heard.
CASES = [
    ((0, 0), (60, 0, 0), (-60, 0)),
    ((0, 0), (0, 40, 0), (0, -40)),
    ((0, 90), (0, 0, 50), (90, 40)),  # The right ear goes down, so the left one rises.
]
ASOUNDRC = """
<{build}/config/alsa-from-build.conf>
pcm.test {{
    type otolith
    room "off"
    slave {{ pcm {{ type file slave.pcm null file "/tmp/heard.raw" }} format FLOAT_LE }}
}}
"""


def render(folder, azimuth, elevation):
    """The same noise from a fixed place, with no tracker."""
    environment = {"HOME": str(folder), "XDG_CACHE_HOME": str(folder / "cache")}
    words = ["noise.wav", "out.wav", "room=off", f"azimuth={azimuth}", f"elevation={elevation}"]
    command = [guest.BUILD / "cli/otolith", "render", *words]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return m.read_wav(folder / "out.wav")


def run_scenario(folder, name, modules, kernel):
    noise = m.white(0.25)
    m.write_wav(folder / "noise.wav", noise, m.RATE, None)
    noise.astype("<f4").tofile(folder / "noise.raw")
    (folder / "cases.json").write_text(json.dumps(CASES))
    (folder / ".asoundrc").write_text(ASOUNDRC.format(build=guest.BUILD))
    render(folder, 0, 0)  # It fills the cache, which would take the guest long.
    words = [
        "env",
        f"PYTHONPATH={HERE.parent}/helpers",
        "python3",
        "-S",
        HERE / name,
        guest.BUILD,
    ]
    result = guest.boot(shlex.join(map(os.fspath, words)), folder, modules, kernel=kernel)
    assert result.status == 0, result.output


def assert_each_axis_is_heard(folder, starts):
    ears = np.fromfile(folder / "heard.raw", "<f4").reshape(-1, 2)
    bands = m.thirds(600, 12700)
    for (place, _, heard), start in zip(CASES, starts, strict=True):
        powers = m.band_powers(ears[start + 4800 : start + 9600], bands)

        def misfit(direction):
            expected = render(folder, *direction)[4800:9600]
            return np.abs(m.db(powers / m.band_powers(expected, bands))).max()

        mirrored = (-heard[0], heard[1]) if heard[0] else (0, -heard[1])
        assert misfit(heard) < 1 and min(misfit(place), misfit(mirrored)) > 3
