"""Runs many shell commands in one guest, and cuts the card's recording into a piece for each."""

import json
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import guest

PROGRAMS = guest.BUILD / "tests"
# Another build's plugin and command can be put through the same tests.
TESTED = Path(os.environ.get("OTOLITH_TESTED_BUILD", guest.BUILD)).resolve()
WAV_HEADER_BYTES = 44
FRAMES_PER_MS = guest.CARD_RATE // 1000

# There are two users: `without`, who has never heard of Otolith, and `with`, who has enabled it.
# The burst of silence after each command pushes its end out of QEMU's buffers and into the file.
PRELUDE = f"""
export PATH={shlex.quote(str(TESTED))}/cli:{shlex.quote(str(PROGRAMS))}:$PATH
shared=$PWD
mkdir /tmp/with /tmp/without /tmp/out
cp -a home/. /tmp/with
cp -a files /tmp/files
cd /tmp/files
HOME=/tmp/with otolith enable --alsa || exit
for file in {shlex.quote(str(TESTED))}/alsa-plugin/*.so $(which guest-app aplay); do
    cat $file $(ldd $file | grep -o '/[^ ]*') >/dev/null
done
head -c 16384 /dev/zero >/tmp/silence
# Starting a program reads shared files, and an idle guest's clock would leap meanwhile. So where
# something else is playing, wait with this, which keeps the guest busy, and sleep with busybox.
spin_until() {{
    until [[ $(<$1) == $2 ]]; do :; done
}}
export -f spin_until
run() {{
    HOME=/tmp/$2 bash -c "$3" >/tmp/out/$1.out 2>/tmp/out/$1.err
    local status=$?
    aplay -q -D hw:0 -f dat --buffer-size 4096 /tmp/silence
    echo $status $(stat -c %s "$shared/card.wav") >>/tmp/out/ends
}}
"""


@dataclass
class Played:
    status: int
    stdout: str
    stderr: str
    sound: np.ndarray  # frame and ear, at the card's rate

    @property
    def said(self):
        return json.loads(self.stdout.splitlines()[-1])


def make_home(folder, settings, rates):
    """The head is prepared out here, which takes a moment, where the guest would take a minute."""
    home = folder / "home"
    (home / ".config/otolith").mkdir(parents=True)
    (home / ".config/otolith/otolith.conf").write_text(settings)
    for rate in rates:
        wav = f"{home}/in.wav"
        subprocess.run(["sox", "-n", "-r", str(rate), wav, "trim", "0", "0.01"], check=True)
        render = [TESTED / "cli/otolith", "render", wav, f"{home}/out.wav"]
        subprocess.run(render, env={"HOME": str(home)}, check=True, capture_output=True)


def read_recording(folder):
    return np.fromfile(folder / "card.wav", "<i2", offset=WAV_HEADER_BYTES).reshape(-1, 2)


def play_all(folder, commands, shared=(), **machine):
    """`commands` maps any key to a user and a command, which runs among copies of folder/files."""
    (folder / "files").mkdir(exist_ok=True)
    script = PRELUDE
    for number, (user, command) in enumerate(commands.values()):
        script += f"run {number} {user} {shlex.quote(command)}\n"
    result = guest.boot(
        script + 'cp -r /tmp/out "$shared"', folder, shared=[TESTED, *shared], **machine
    )
    assert result.status == 0, result.output
    recording = read_recording(folder)
    played, start = {}, 0
    ends = (folder / "out/ends").read_text().splitlines()
    for number, (key, line) in enumerate(zip(commands, ends, strict=True)):
        status, size = map(int, line.split())
        end = max(size - WAV_HEADER_BYTES, 0) // 4
        out, err = ((folder / f"out/{number}.{kind}").read_text() for kind in ("out", "err"))
        played[key], start = Played(status, out, err, recording[start:end] / 32768), end
    return played


def strength(sound, hz):
    """The amplitude of one tone in each ear, for each 2 ms."""
    blocks = sound[: len(sound) // 96 * 96].reshape(-1, 96, 2)
    return (
        np.abs(np.einsum("bfe,f->be", blocks, np.exp(2j * np.pi * hz * np.arange(96) / 48000))) / 48
    )


def account(sound, seconds=1.2, turn_seconds=4, amplitude=12000 / 32768):
    """Reads the time that app.c's sound tells, and returns milliseconds of each fault."""
    point = sound[:, 0] + 1j * sound[:, 1]
    level = np.abs(point) / amplitude
    whole, silent = np.abs(level - 1) < 0.03, level < 0.03
    told_ms = (np.angle(point[whole]) / (2 * np.pi) * turn_seconds * 1000 + 1) % (
        turn_seconds * 1000
    )
    counts = np.bincount((told_ms // 4).astype(int), minlength=turn_seconds * 250) / FRAMES_PER_MS
    wanted, unwanted = np.split(counts, [round(seconds * 250)])
    sounding = np.flatnonzero(~silent)
    return {
        "lost": round(np.sum(4 - wanted[wanted < 3.5])),
        "repeated": round(np.sum(wanted[wanted > 4.5] - 4) + unwanted[1:].sum()),
        "garbled": round(np.sum(~whole & ~silent) / FRAMES_PER_MS),
        "gaps": round(np.sum(silent[sounding[0] : sounding[-1]]) / FRAMES_PER_MS)
        if len(sounding)
        else 0,
    }
