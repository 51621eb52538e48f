"""Reads the built-in head's table, without the product's code."""

import functools
import re
from pathlib import Path

import numpy as np

import measure

TABLE = Path(__file__).resolve().parents[2] / "core" / "hrtf" / "average_head.inc"
STEP_HZ = 44100 / 256


def read_table():
    """The directions, their delays in seconds, and the left ear's levels in dB."""
    places, levels = (
        np.array([re.findall(r"-?[\d.]+", row) for row in part.splitlines()[1:]], float)
        for part in re.findall(r"= \{(.*?)\n\};", TABLE.read_text(), re.S)
    )
    places = np.concatenate([places, places[places[:, 1] > 0] * [1, -1, 1, -1]])
    return places[:, :3], places[:, 3] * 1e-6, levels.cumsum(axis=1) / 100


@functools.cache
def horizon():
    """Azimuths 5 degrees apart, and responses with the table's levels and delays, as an array of
    tap, ear and azimuth."""
    directions, delays, levels = read_table()
    levels = levels - measure.db(np.mean(10 ** (levels / 10), axis=0))
    level = np.abs(directions[:, 2]) < 1e-6
    known = np.degrees(np.arctan2(directions[level, 1], directions[level, 0]))
    azimuths, hz = np.arange(0, 360, 5.0), np.fft.rfftfreq(1024, 1 / measure.RATE)

    def around(values, side=1):
        return np.interp(side * azimuths, known, values[level], period=360)

    ears = np.array([[around(column, side) for column in levels.T] for side in (1, -1)])
    table_hz = STEP_HZ * np.arange(levels.shape[1])
    ears = np.apply_along_axis(lambda column: np.interp(hz, table_hz, column), 1, ears)
    cepstra = np.fft.irfft(ears.transpose(1, 0, 2) * np.log(10) / 20, axis=0)
    cepstra[1:512] *= 2
    spectra = np.exp(np.fft.rfft(cepstra[:513], 1024, axis=0))
    late = around(delays) - measure.itd(np.fft.irfft(spectra, axis=0))
    spectra *= np.exp(-2j * np.pi * hz[:, None, None] * (0.002 + np.outer([0, 1], late)))
    return azimuths, np.fft.irfft(spectra, axis=0)
