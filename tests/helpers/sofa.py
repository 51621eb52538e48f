"""Reads SOFA files without libmysofa, and writes small ones."""

import functools
from pathlib import Path

import netCDF4
import numpy as np

import average_head
import measure

KEMAR = Path("/usr/share/libmysofa/default.sofa")


class Sofa:
    def __init__(self, path):
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            self.responses = file["Data.IR"][:]  # direction, ear, tap
            self.rate = int(file["Data.SamplingRate"][0])
            self.positions = file["SourcePosition"][:]
            self.delays = np.broadcast_to(file["Data.Delay"][:], (len(self.positions), 2))

    def itds(self, whiten=False):
        own = measure.itd(self.responses.transpose(2, 1, 0), self.rate, whiten=whiten)
        return own + (self.delays[:, 1] - self.delays[:, 0]) / self.rate

    def ilds(self, centres):
        powers = measure.band_powers(self.responses.transpose(2, 1, 0), centres, self.rate)
        return measure.db(powers[:, 0] / powers[:, 1])


@functools.cache
def kemar():
    return Sofa(KEMAR)


@functools.cache
def _horizons():
    head, centres = kemar(), measure.thirds(600, 12700)
    level = head.positions[:, 1] == 0
    azimuths, average = average_head.horizon()
    powers = measure.band_powers(average, centres)
    return (
        np.concatenate([head.positions[level, 0], azimuths]),
        np.concatenate([head.itds(whiten=True)[level], measure.itd(average, whiten=True)]),
        np.hstack([head.ilds(centres)[:, level], measure.db(powers[:, 0] / powers[:, 1])]),
    )


def kemar_azimuth(response, rate=measure.RATE):
    """The azimuth at which KEMAR or the built-in head best matches a response's interaural
    differences."""
    azimuths, itds, ilds = _horizons()
    powers = measure.band_powers(response, measure.thirds(600, 12700), rate)
    misfit = np.abs(ilds - measure.db(powers[:, :1] / powers[:, 1:])).mean(axis=0)
    misfit += np.abs(itds - measure.itd(response, rate, whiten=True)) / 20e-6
    # Ahead and behind are alike to a symmetrical head; the front wins a tie.
    best = azimuths[np.argmin(misfit + 0.01 * (np.cos(np.radians(azimuths)) < 0))]
    return (best + 180) % 360 - 180


def write_sofa(path, responses, positions, rate=48000, delays=None, cartesian=False, general=False):
    count, _, taps = responses.shape
    delays = np.zeros((1, 2)) if delays is None else delays
    with netCDF4.Dataset(path, "w") as file:
        file.Conventions = "SOFA"
        file.SOFAConventions = "GeneralFIR" if general else "SimpleFreeFieldHRIR"
        file.DataType = "FIR"
        file.RoomType = "reverberant" if general else "free field"
        # libmysofa needs the attributes in dense storage, which HDF5 uses from nine on.
        for name in ("Version", "APIName", "Title", "License", "Organization", "Comment", "Origin"):
            file.setncattr(name, "test")
        for name, size in dict(I=1, C=3, R=2, E=1, N=taps, M=count).items():
            file.createDimension(name, size)

        def add(name, dimensions, values, kind=None):
            variable = file.createVariable(name, "f8", dimensions, zlib=True, shuffle=True)
            variable[:] = values
            if kind:
                variable.Type = kind

        add("ListenerPosition", ("I", "C"), [[0, 0, 0]], "cartesian")
        add("ListenerView", ("I", "C"), [[1, 0, 0]], "cartesian")
        add("SourcePosition", ("M", "C"), positions, "cartesian" if cartesian else "spherical")
        add("Data.IR", ("M", "R", "N"), responses)
        add("Data.SamplingRate", ("I",), [rate])
        add("Data.Delay", ("I" if len(delays) == 1 else "M", "R"), delays)
    return path
