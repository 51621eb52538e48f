"""Sounds that stand for speech and music."""

import numpy as np


def panned(samples, left=1.0, right=1.0):
    return np.outer(samples, [left, right])
