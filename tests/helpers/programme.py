"""Sounds that stand for speech and music."""

import numpy as np

import measure as m


def panned(samples, left=1.0, right=1.0):
    return np.outer(samples, [left, right])


def loud_music(seconds, seed=0):
    """Noise with the spectrum and the beat of rock, clipped to full scale as a loud master is."""
    middle, sides = (m.coloured(seconds, 1.2, 2 * seed + i, level=1) for i in range(2))
    beat = 1 + 0.5 * np.exp(-12 * (np.arange(len(middle)) / m.RATE % 0.5))
    return np.tanh(0.36 * beat[:, None] * (panned(middle) + panned(sides, 0.5, -0.5)))
