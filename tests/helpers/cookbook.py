"""The analogue prototypes of the Audio EQ Cookbook, and responses to compare with them."""

import functools

import numpy as np

HZ = np.geomspace(20, 20000, 120)


def prototype(kind, fc, gain=0, q=0.5**0.5, rate=48000):
    """The response by the bilinear transform, warped to be exact at fc."""
    s = 1j * np.tan(np.pi * HZ / rate) / np.tan(np.pi * fc / rate)
    a = 10 ** (gain / 40)
    below, root = s * s + s / q + 1, a**0.5 / q * s
    return {
        "PK": (s * s + s * a / q + 1) / (s * s + s / (a * q) + 1),
        "LSC": a * (s * s + root + a) / (a * s * s + root + 1),
        "HSC": a * (a * s * s + root + 1) / (s * s + root + a),
        "LP": 1 / below,
        "LP1": 1 / (s + 1),
        "HP": s * s / below,
        "BP": s / q / below,
        "NO": (s * s + 1) / below,
        "AP": (s * s - s / q + 1) / below,
    }[kind]


@functools.lru_cache(2)
def probes(frames, rate):
    return np.exp(-2j * np.pi * np.outer(HZ, np.arange(frames)) / rate)


def spectrum(taps, rate=48000):
    return probes(len(taps), rate) @ taps
