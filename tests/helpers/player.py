"""The ALSA plugin over a file, and an aplay that a test paces through a pipe."""

import subprocess

import numpy as np

import measure as m
from harness import is_asleep, wait_for

PERIOD = 400


def define(user, fields='room "off"'):
    """pcm.test, whose sound is recorded as raw floats."""
    recorder = f'type file slave.pcm null file "{user.home}/heard.raw"'
    user.write(
        ".asoundrc",
        f"pcm.test {{ type otolith {fields} slave {{ pcm {{ {recorder} }} format FLOAT_LE }} }}",
    )


def recorded(user):
    path = user.home / "heard.raw"
    samples = np.fromfile(path, "<f4") if path.exists() else np.zeros(0)
    return samples[: len(samples) // 2 * 2].reshape(-1, 2)


class Player:
    """An aplay that plays exactly as much as it has been given."""

    def __init__(self, user, fields='room "off"', program="aplay"):
        define(user, fields)
        self.user, self.given = user, 0
        sizes = [f"--period-size={PERIOD}", f"--buffer-size={2 * PERIOD}"]
        words = ["-q", "-D", "test", "-t", "raw", "-f", "FLOAT_LE", "-r", 48000, *sizes]
        self.process = user.start(program, *words, stdin=subprocess.PIPE)

    def play(self, samples):
        self.process.stdin.write(samples.astype("<f4").tobytes())
        self.process.stdin.flush()
        self.given += len(samples)
        # ALSA's file plugin keeps one buffer back.
        wait_for(lambda: len(recorded(self.user)) >= self.given - 3 * PERIOD, "aplay")
        wait_for(lambda: is_asleep(self.process), "aplay to rest")

    def hear(self, seconds=0.25):
        """Plays noise, and returns its last tenth of a second, by when any glide is over."""
        self.play(m.white(seconds))
        return recorded(self.user)[-4800:]

    def finish(self):
        self.process.stdin.close()
        assert self.process.wait(60) == 0
        return recorded(self.user)
