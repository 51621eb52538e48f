"""Finds clicks and dropouts in a long recording of a steady low tone."""

import numpy as np
from scipy import signal

import measure as m

QUANTUM = 2048
MOMENT = 256
DROPOUT = -50


def listen(frames, level, lowest_hz=0):
    """For each quantum, in dB against the tone's level: the peak above 5 kHz, and the quietest
    moment of the sound above `lowest_hz`. Both are of the loudest channel."""
    filters = [signal.butter(8, 5000, "high", fs=m.RATE, output="sos"), [[1.0, 0, 0, 1, 0, 0]]]
    if lowest_hz:
        filters[1] = signal.butter(10, lowest_hz, "high", fs=m.RATE, output="sos")
    states = [np.zeros((len(sections), 2, frames.shape[1])) for sections in filters]
    peaks, end, step = [[], []], len(frames) // QUANTUM * QUANTUM, 256 * QUANTUM
    for start in range(0, end, step):
        for i, sections in enumerate(filters):
            part = frames[start : min(start + step, end)]
            part, states[i] = signal.sosfilt(sections, part, 0, states[i])
            peaks[i].append(
                np.abs(part).reshape(-1, QUANTUM // MOMENT, MOMENT * part.shape[1]).max(2)
            )
    treble, tone = (m.db((np.concatenate(each) / level) ** 2) for each in peaks)
    treble[0], tone[0] = -300, tone[0, -1]  # The filters start in the middle of the tone.
    return treble.max(axis=1), tone.min(axis=1)


def is_click(treble):
    """What is not a number counts, here and below."""
    return ~(treble <= m.NO_CLICK)


def is_dropout(tone):
    return ~(tone >= DROPOUT)


def find(frames, level, lowest_hz=0):
    """For each quantum, whether it has a click, and whether it has a dropout."""
    treble, tone = listen(frames, level, lowest_hz)
    return is_click(treble), is_dropout(tone)


def with_click(frames, quantum):
    """A copy in which the sound skips one sample."""
    at = quantum * QUANTUM + QUANTUM // 2
    at += np.abs(np.diff(frames[at : at + MOMENT], axis=0)).max(axis=1).argmax()
    return np.delete(frames, at, axis=0)


def with_dropout(frames, quantum):
    """A copy with a gap of 32 ms, whose edges are too soft to click."""
    gain = np.ones(len(frames))
    gain[quantum * QUANTUM :][:QUANTUM] -= signal.windows.tukey(QUANTUM, 0.25)
    return frames * gain[:, None]
