"""Head files of every kind, made from one made-up head whose delays and levels are known."""

import re
import struct
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest

import measure as m
from harness import BUILD, real_input
from player import define, recorded
from sofa import kemar

AZIMUTHS = np.tile(np.arange(0, 360, 15.0), 3)
ELEVATIONS = np.repeat([-40.0, 0, 40], 24)
SPHERICAL = {"Type": "spherical", "Units": "degree, degree, metre"}
CARTESIAN = {"Type": "cartesian", "Units": "metre"}
PROBES = np.array([(90, 0), (-30, 0), (150, 0), (-90, 40), (60, -40)])


def xyz(azimuths, elevations=0, radius=1.5):
    a, e = np.broadcast_arrays(np.radians(azimuths), np.radians(elevations))
    return radius * np.stack([np.cos(a) * np.cos(e), np.sin(a) * np.cos(e), np.sin(e)], -1)


def polar(points):
    x, y, z = np.atleast_2d(points).T
    angles = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return np.column_stack([*angles, np.sqrt(x * x + y * y + z * z)])


def cues(points):
    """Each ear's gain and delay in frames. The levels tell front from back and up from down."""
    x, y, z = np.moveaxis(points / np.linalg.norm(points, axis=-1, keepdims=True), -1, 0)
    ild = y * (9 + 2 * x + 2 * z)
    return 10 ** (np.stack([ild, -ild], -1) / 40), np.rint(np.stack([12 - 12 * y, 12 + 12 * y], -1))


def head(points, frames=64, delayed=True):
    gains, delays = cues(points)
    return gains[..., None] * (np.arange(frames) == 5 + delayed * delays[..., None])


POINTS = xyz(AZIMUTHS, ELEVATIONS)
PLAIN = {
    "Data.IR": head(POINTS),
    "Data.SamplingRate": [48000],
    "Data.Delay": [[0, 0]],
    "SourcePosition": (polar(POINTS), SPHERICAL),
    "ListenerPosition": ([[0, 0, 0]], CARTESIAN),
    "ListenerView": ([[1, 0, 0]], CARTESIAN),
    "ListenerUp": [[0, 0, 1]],
    "EmitterPosition": (np.zeros((1, 3, 1)), CARTESIAN),
}


def arrays_of(changes):
    for name, given in {**PLAIN, **changes}.items():
        if given is not None:
            values, attributes = given if isinstance(given, tuple) else (given, {})
            yield name, np.asarray(values, float), attributes


def write_netcdf(path, changes, strings=False, about=None, kind="f8", **storage):
    """`changes` replace the arrays of PLAIN, each with its attributes if it has any."""
    arrays = list(arrays_of(changes))
    shape = next(values.shape for name, values, _ in arrays if name.startswith("Data."))
    sizes = {"I": 1, "C": 3, "R": 2, "M": shape[0], "N": max(shape[2:])}
    sizes["E"] = min(shape[2:]) if len(shape) == 4 else 1
    with netCDF4.Dataset(path, "w") as file:
        names = "Version APIName Title License Organization Comment Origin RoomType".split()
        file.setncatts({"Conventions": "SOFA", **dict.fromkeys(names, "test"), **(about or {})})
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, values, attributes in arrays:
            dimensions = [next(d for d in sizes if sizes[d] == size) for size in values.shape]
            options = {"zlib": True, "shuffle": True, **storage}
            variable = file.createVariable(name, kind, dimensions, **options)
            variable[:] = values
            for key, value in attributes.items():
                (variable.setncattr_string if strings else variable.setncattr)(key, value)
    return path


def write_h5py(path, changes, **storage):
    with h5py.File(path, "w") as file:
        file.attrs["Conventions"] = "SOFA"
        for name, values, attributes in arrays_of(changes):
            file.create_dataset(name, data=values, **storage).attrs.update(attributes)
    return path


def assert_cues(heard, directions, rate=48000):
    gains, delays = cues(xyz(*np.transpose(directions)))
    assert m.itd(heard, rate) * 48000 == pytest.approx(delays[:, 1] - delays[:, 0], abs=1)
    powers = m.band_powers(heard, [1500], rate, octaves=1)[0]
    own = 2 * m.db(gains[:, 0] / gains[:, 1])
    assert m.db(powers[0] / powers[1]) == pytest.approx(own, abs=0.4)


def assert_is_the_head(user, path, probes=PROBES, warning=""):
    assert_cues(user.responses(probes, hrtf=path, room="off"), probes)
    said = user.otolith("import", path).stderr
    assert warning in said and bool(said) == bool(warning)


def turned(degrees, axis):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.roll(np.array([[1, 0, 0], [0, c, -s], [0, s, c]]), (axis, axis), (0, 1))


TILT = turned(40, 2) @ turned(-20, 1) @ turned(60, 0)
RADIANS = polar(POINTS) * [np.pi / 180, np.pi / 180, 1]
SEAT = np.array([1, 2, 1.2])
GEOMETRIES = {
    "radians": {"SourcePosition": (RADIANS, {**SPHERICAL, "Units": "radian, radian, metre"})},
    "radians with no units": {"SourcePosition": (RADIANS, {"Type": "spherical"})},
    "radians with no type": {"SourcePosition": RADIANS},
    "degrees with no type": {"SourcePosition": polar(POINTS)},
    "only units": {"SourcePosition": (polar(POINTS), {"Units": "degree, degree, meter"})},
    "cartesian with no type": {"SourcePosition": POINTS},
    "tilted": {
        "SourcePosition": (POINTS @ TILT.T, CARTESIAN),
        "ListenerView": (TILT[None, :, 0], CARTESIAN),
        "ListenerUp": TILT[None, :, 2],
    },
    "tilted, in angles": {
        "SourcePosition": (POINTS @ TILT.T, CARTESIAN),
        "ListenerView": (polar(TILT[:, 0]), SPHERICAL),
        "ListenerUp": polar(TILT[:, 2]),
    },
    "spherical origin": {"ListenerPosition": ([[0, 0, 0]], SPHERICAL)},
    "spherical seat": {
        "ListenerPosition": (polar(SEAT), SPHERICAL),
        "SourcePosition": (POINTS + SEAT, CARTESIAN),
    },
    "turning listener": {
        "ListenerView": (polar(xyz(-AZIMUTHS)), SPHERICAL),
        "SourcePosition": (xyz(0, ELEVATIONS), CARTESIAN),
    },
    "delay field": {"Data.IR": head(POINTS, delayed=False), "Data.Delay": cues(POINTS)[1]},
}


@pytest.mark.parametrize("name", GEOMETRIES)
def test_each_way_to_give_the_geometry(user, name):
    assert_is_the_head(user, write_netcdf(user.home / "head.sofa", GEOMETRIES[name]))


CLOCKWISE = {"SourcePosition": (polar(POINTS * [1, -1, 1]), SPHERICAL)}
MENDED = {
    "clockwise": (CLOCKWISE, "clockwise"),
    "clockwise by its delay field": ({**CLOCKWISE, **GEOMETRIES["delay field"]}, "clockwise"),
    "delays in seconds": (
        {**GEOMETRIES["delay field"], "Data.Delay": cues(POINTS)[1] / 48000},
        "read as seconds",
    ),
}


@pytest.mark.parametrize("name", MENDED)
def test_a_set_that_is_mended_is_warned_of_even_from_the_cache(user, name):
    changes, warning = MENDED[name]
    path = write_netcdf(user.home / "head.sofa", changes)
    assert_is_the_head(user, path, warning=warning)
    assert warning in user.otolith("render", "click.wav", "o.wav", f"hrtf={path}").stderr


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"SourcePosition": (POINTS[:, [1, 0, 2]], CARTESIAN)}, "do not fit"),
        ({**GEOMETRIES["delay field"], "Data.Delay": cues(POINTS)[1][:, ::-1]}, "do not fit"),
        ({"SourcePosition": (polar(POINTS) * [1, -1, 1] + [0, 90, 0], SPHERICAL)}, "past 90"),
    ],
    ids=["x for y", "delays reversed", "colatitudes"],
)
def test_a_set_that_contradicts_itself_is_warned_of(user, changes, warning):
    assert warning in user.otolith("import", write_netcdf(user.home / "a.sofa", changes)).stderr


@pytest.mark.parametrize(
    "name", ["cipic-003-delay-field.sofa", "listen-1002.sofa", "ari-nh898.sofa"]
)
def test_sound_real_sets_get_no_warning_and_need_no_copy(user, name):
    user.env["XDG_CACHE_HOME"] = str(user.home / "cache")
    assert not user.otolith("import", real_input(name)).stderr
    assert not (user.home / "cache").exists()


@pytest.mark.parametrize("name", ["radians.sofa", "clockwise.sofa"])
def test_real_sets_cut_from_kemar(user, name):
    heard = user.responses([(90, 0), (-30, 0)], hrtf=real_input(f"failing/{name}"), room="off")
    places = kemar().positions[:, :2]
    own = [kemar().itds()[(places == (a, 0)).all(axis=1)][0] for a in (90, 330)]
    assert m.itd(heard) == pytest.approx(own, abs=30e-6)


def test_a_real_grid_too_dense_for_libmysofa(user):
    path = real_input("dense-grid-unreadable.sofa")
    # Nine in ten of its directions are blank, and this is one of them.
    assert m.level(user.render(m.white(0.1), hrtf=path, azimuth=90)) > -40


STORAGES = {
    "strings": lambda path: write_netcdf(path, GEOMETRIES["tilted, in angles"], strings=True),
    "long comment": lambda path: write_netcdf(path, {}, about={"Comment": "words " * 20000}),
    "no shuffle": lambda path: write_netcdf(path, {}, shuffle=False),
    "float32": lambda path: write_netcdf(path, {}, kind="f4"),
    "big-endian": lambda path: write_netcdf(path, {}, kind=">f8", endian="big"),
    "h5py": lambda path: write_h5py(path, GEOMETRIES["radians"]),
    "h5py, packed": lambda path: write_h5py(path, {}, compression="gzip", fletcher32=True),
}


def through_alsa(user, rate):
    """The plugin's response to a click from the left, at a rate that the command never used."""
    user.write(user.config, user.config.read_text() + "[app aplay]\nazimuth = 90\n")
    done = user.run("aplay", "-q", "-D", "test", user.wav("in.wav", m.impulse(), rate))
    return recorded(user), done.stderr


@pytest.mark.parametrize("name", STORAGES)
def test_what_libmysofa_cannot_read_reaches_a_host_at_any_rate(user, name):
    define(user)
    user.write(user.config, "[scene]\nroom = off\n")
    user.otolith("set", f"hrtf={STORAGES[name](user.home / 'head.sofa')}")
    ears, complaints = through_alsa(user, 44100)
    assert_cues(ears[:, :, None], [(90, 0)], 44100)
    assert not complaints


def test_a_host_says_how_to_get_its_copy_and_never_trusts_a_damaged_one(user):
    define(user)
    user.env["XDG_CACHE_HOME"] = str(user.home / "cache")
    path = STORAGES["h5py"](user.home / "head.sofa")
    user.write(user.config, f"[scene]\nroom = off\nhrtf = {path}\n")
    assert "otolith import" in through_alsa(user, 48000)[1]
    assert "72 directions" in user.otolith("import", path).stdout
    (copy,) = (user.home / "cache" / "otolith").glob("imported-*")
    good = copy.read_bytes()
    copy.write_bytes(good[:-1] + b"\1")
    assert "otolith import" in through_alsa(user, 48000)[1]
    user.otolith("import", path)
    assert copy.read_bytes() == good
    assert_cues(through_alsa(user, 96000)[0][:, :, None], [(90, 0)], 96000)


def test_a_head_that_only_the_command_can_read_outlives_its_file(user):
    define(user)
    path = STORAGES["h5py"](user.home / "head.sofa")
    user.write(user.config, "[scene]\nroom = off\n")
    user.otolith("set", f"hrtf={path}")
    path.unlink()
    ears, said = through_alsa(user, 44100)
    assert not said
    assert_cues(ears[:, :, None], [(90, 0)], 44100)


def test_with_no_cache_the_command_still_renders(user):
    user.env["XDG_CACHE_HOME"] = str(user.write("not a folder", ""))
    path = STORAGES["h5py"](user.home / "head.sofa")
    assert_cues(user.responses(PROBES, hrtf=path, room="off"), PROBES)
    assert "cannot be stored" in user.refusal("import", path)


def test_hdf5_stays_out_of_the_plugins_and_the_library(user):
    libraries = [
        path for path in BUILD.glob("*/*.so") if path.exists() and path.parent.name != "tests"
    ]
    assert any("alsa" in path.parent.name for path in libraries)
    assert not re.search("hdf5|netcdf", user.run("ldd", *libraries).stdout)


SPEAKERS = np.array([30.0, -30, 0, 90, -90, 135, -135])
TURNS = np.array([0.0, 15, -15, 30])


@pytest.mark.parametrize("source", ["origin", "default", "turned"])
@pytest.mark.parametrize("order", ["MREN", "MRNE"])
def test_several_loudspeakers_and_a_turning_head(user, order, source):
    seen = xyz(SPEAKERS - TURNS[:, None])
    responses = head(seen, delayed=False).transpose(0, 2, 1, 3)
    changes = {
        "Data.IR": responses if order == "MREN" else responses.transpose(0, 1, 3, 2),
        "Data.Delay": cues(seen)[1].transpose(0, 2, 1),
        "ListenerView": (xyz(TURNS), CARTESIAN),
        "SourcePosition": ([[0, 0, source == "default"]], SPHERICAL),
        "EmitterPosition": (polar(xyz(SPEAKERS))[:, :, None], SPHERICAL),
    }
    if source == "turned":
        changes["SourcePosition"] = ([[2, 0, 0]], CARTESIAN)
        changes["SourceView"] = ([[-1, 0, 0]], CARTESIAN)
        emitters = (xyz(SPEAKERS) - [2, 0, 0]) * [-1, -1, 1]
        changes["EmitterPosition"] = (np.repeat(emitters[:, :, None], 4, 2), CARTESIAN)
    about = {"DataType": "FIRE" if order == "MREN" else "FIR-E"}
    path = write_netcdf(user.home / "room.sofa", changes, about=about)
    assert_is_the_head(user, path, [(90, 0), (-30, 0), (150, 0), (60, 0)])


@pytest.mark.parametrize(
    ("hz", "sign"),
    [
        (np.arange(100, 22001, 100), 1),
        (np.fft.rfftfreq(256, 1 / 48000), -1),
        (np.geomspace(50, 20000, 200), -1),
    ],
    ids=["mesh2hrtf", "fourier", "logarithmic"],
)
def test_transfer_functions(user, hz, sign):
    gains, delays = cues(POINTS)
    values = gains[..., None] * np.exp(sign * 2j * np.pi * hz * (delays[..., None] - 12) / 48000)
    changes = dict.fromkeys(["Data.IR", "Data.SamplingRate", "Data.Delay"])
    changes.update({"Data.Real": values.real, "Data.Imag": values.imag, "N": hz})
    assert_is_the_head(user, write_netcdf(user.home / "HRTF_Default.sofa", changes))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"Data.IR": None}, "not SOFA"),
        ({"Data.IR": None, "Data.SOS": np.ones((72, 2, 6))}, "second-order sections"),
        ({"Data.IR": None, "Data.Real": np.ones((72, 2, 9))}, "transfer functions"),
        ({"Data.IR": np.ones((72, 4, 9))}, "4 receivers"),
        ({"Data.Delay": np.ones((5, 2))}, "fits none"),
        ({"Data.Delay": [[0, np.nan]]}, "Data.Delay that is not finite"),
        ({"Data.SamplingRate": [48000] * 71 + [44100]}, "more than one sampling rate"),
        ({"SourcePosition": (RADIANS, SPHERICAL)}, "in radians"),
        ({"SourcePosition": POINTS[:9]}, "SourcePosition for each"),
        ({"ListenerView": POINTS[:9]}, "ListenerView for each"),
        ({"EmitterPosition": ([[0, 0, 0]], {"Type": "spherical harmonics"})}, "harmonics"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(user, changes, cause):
    message = user.refusal("set", f"hrtf={write_h5py(user.home / 'head.sofa', changes)}")
    assert cause in message and "head.sofa" in message


def test_a_sofa_file_reaches_no_other_file_and_no_great_memory(user):
    other = write_h5py(user.home / "other.sofa", {})
    makers = {
        "is a link": lambda file: file.update({"Data.IR": h5py.ExternalLink(other, "Data.IR")}),
        "another file": lambda file: file.create_dataset(
            "Data.IR", (72, 2, 8), "f4", external=[(other, 0, 4608)]
        ),
        "the limit": lambda file: file.create_dataset(
            "Data.IR", (10**6, 2, 10**6), "f4", chunks=True
        ),
        "LZF": lambda file: file.create_dataset("Data.IR", data=head(POINTS), compression="lzf"),
    }
    for cause, make in makers.items():
        with h5py.File(write_h5py(user.home / "head.sofa", {"Data.IR": None}), "a") as file:
            make(file)
        assert cause in user.refusal("import", "head.sofa")


def mhr(version, stereo):
    """Five rings, of which the middle three have 24 azimuths, after a nearer field of zeros."""
    counts = [1, 24, 24, 24, 1]
    rings = zip(counts, range(-90, 91, 45))
    points = np.concatenate([xyz(-360 * np.arange(n) / n, elevation) for n, elevation in rings])
    ears = slice(2 if stereo else 1)
    samples = np.rint(head(points, 16, False)[:, ears].transpose(0, 2, 1) * -(2**21)).astype(
        "<i4"
    )
    delays = cues(points)[1][:, ears].astype("u1") * (4 if version == 3 else 1)
    field, near = struct.pack("<H6B", 1400, 5, *counts), struct.pack("<H6B", 200, 5, *counts)
    header = [
        struct.pack("<HHB5H", 74, 16, 5, 0, 1, 25, 49, 73),
        bytes([16, 5, *counts]),
        bytes([1, stereo, 16, 2]) + near + field,
        bytes([stereo, 16, 2]) + field + near,
    ][version]
    data = samples.reshape(-1, 1).view("u1")[:, 0 if version >= 2 else 1 : 3].tobytes()
    parts = [data, delays.tobytes()]
    if version >= 2:
        parts = [bytes(len(p)) + p if version == 2 else p + bytes(len(p)) for p in parts]
    return b"MinPHR0%d" % version + struct.pack("<I", 48000) + header + b"".join(parts)


@pytest.mark.parametrize(("version", "stereo"), [(0, 0), (1, 0), (2, 1), (3, 0), (3, 1)])
def test_openal_files(user, version, stereo):
    path = user.write("head.mhr", mhr(version, stereo))
    assert_is_the_head(user, path, [(90, 0), (-30, 0), (150, 45), (-60, -45)])
    assert "cut short" in user.refusal("import", user.write("cut.mhr", path.read_bytes()[:-1]))


def mhr_delay_at_the_side(data):
    """Between the ears, in a file of version 2 or 3 with one ear, one distance and 24 bits."""
    at, steps = (15, 4) if data[7:8] == b"3" else (16, 1)
    rate, taps, rings = struct.unpack_from("<I", data, 8)[0], data[at - 2], data[at + 2]
    counts, at = list(data[at + 3 : at + 3 + rings]), at + 3 + rings
    samples = np.frombuffer(data, "u1", 3 * taps * sum(counts), at).reshape(-1, taps, 3)
    responses = (samples @ [1, 2**8, 2**16] ^ 2**23) - 2**23
    delays = np.frombuffer(data, "u1", offset=at + samples.size) / steps
    ears = sum(counts[: rings // 2]) + np.array([3, 1]) * counts[rings // 2] // 4
    return m.itd(responses[ears].T, rate) + (delays[ears[1]] - delays[ears[0]]) / rate


def test_the_head_that_openal_ships(user):
    """Its releases ship different ones."""
    path = next(Path("/usr/share/openal/hrtf").glob("*.mhr"))
    delay = mhr_delay_at_the_side(path.read_bytes())
    assert 600e-6 < delay < 1000e-6
    heard = user.responses([(90, 0), (-90, 0)], hrtf=path, room="off")
    assert m.itd(heard) == pytest.approx([delay, -delay], abs=20e-6)
    assert m.ild(heard[:, :, 0]) > 6


# The left and right ear's channel for each of SPEAKERS.
ORDERS = {
    14: [(0, 1), (8, 7), (6, 13), (2, 3), (10, 9), (4, 5), (12, 11)],
    16: [(0, 1), (2, 3), (4, 5), (12, 13), (14, 15), (8, 9), (10, 11)],
}


def speaker_file(user, responses, channels=14, floor=0):
    taps = floor * np.random.default_rng(1).standard_normal((responses.shape[-1], channels))
    for pair, response in zip(ORDERS[channels], responses):
        taps[:, pair] += response.T
    return user.wav("hrir.wav", taps)


def test_impulcifers_own_order(user):
    path = speaker_file(user, head(xyz(SPEAKERS)), 16)
    assert_is_the_head(user, path, [(azimuth, 0) for azimuth in SPEAKERS])


@pytest.mark.parametrize(("channels", "floor"), [(14, 0), (16, 3e-5)])
@pytest.mark.parametrize("measured", [1, 2, 5])
def test_silent_loudspeakers_lose_no_channel(user, measured, channels, floor):
    path = speaker_file(user, head(xyz(SPEAKERS[:measured])), channels, floor)
    heard = user.responses([(azimuth, 0) for azimuth in SPEAKERS], hrtf=path)
    levels = m.db(np.sum(heard**2, axis=(0, 1)))
    assert np.abs(levels - levels[0]).max() < 3
    sides = np.array([m.ild(heard[:, :, s]) for s in range(7)])
    assert list(np.sign(sides.round())) == list(np.sign(SPEAKERS))


def test_a_real_hesuvi_file_of_the_front_pair(user):
    path = real_input("failing/hesuvi-front-pair-only.wav")
    heard = user.responses([(30, 0), (-30, 0), (0, 0)], hrtf=path)
    assert np.allclose(heard[:, :, 2], (heard[:, :, 0] + heard[:, :, 1]) / 2**0.5, atol=1e-4)


def in_a_room(responses, room_db, dark=False):
    time = np.arange(9600) / 48000
    tails = np.random.default_rng(1).standard_normal((*responses.shape[:-1], len(time)))
    tails = (tails + dark * np.roll(tails, 1, -1)) * 10 ** (-3 * time / 0.25) * (time > 0.008)
    tails *= 10 ** (room_db / 20) / np.linalg.norm(tails, axis=-1, keepdims=True)
    tails[..., : responses.shape[-1]] += responses
    return tails


def kemar_speakers():
    places = kemar().positions[:, :2]
    rows = [np.flatnonzero((places == (a % 360, 0)).all(axis=1))[0] for a in SPEAKERS]
    return kemar().responses[rows]


def ring_file(user, responses):
    changes = {"Data.IR": responses, "SourcePosition": (xyz(SPEAKERS), CARTESIAN)}
    return write_netcdf(user.home / "head.sofa", changes)


DRY = head(xyz(SPEAKERS))
FRONT = np.array([1, 1, 0, 0, 0, 0, 0])[:, None, None]
LOUDNESS_CASES = {
    "sofa, a little room": lambda user: ring_file(user, in_a_room(DRY, -6)),
    "sofa, much room": lambda user: ring_file(user, 1e-4 * in_a_room(DRY, 12)),
    "sofa, a dark room": lambda user: ring_file(user, in_a_room(kemar_speakers(), 9, True)),
    "sofa, a strong front": lambda user: ring_file(user, DRY * (1 + 4 * FRONT)),
    "hesuvi, a room": lambda user: speaker_file(user, 30 * in_a_room(DRY, 9, True)),
    "hesuvi, kemar": lambda user: speaker_file(user, kemar_speakers()),
    "hesuvi, front pair": lambda user: speaker_file(user, DRY[:2]),
    "impulcifer, a weak front": lambda user: speaker_file(user, DRY * (1 - 0.6 * FRONT), 16),
    "mhr": lambda user: user.write("head.mhr", mhr(3, 1)),
}


def assert_as_loud_as_the_default(user, record_property, **settings):
    for name, colour, seed in (("pink", m.pink, 2), ("white", m.white, 2), ("centred", m.pink, 1)):
        noise = np.column_stack([colour(0.5, 1), colour(0.5, seed)])
        heard, usual = user.render(noise, **settings), user.render(noise, room=None)
        record_property(f"{name}, dB", m.loudness(heard) - m.loudness(usual))
        assert abs(m.loudness(heard) - m.loudness(usual)) <= 3


@pytest.mark.parametrize("name", LOUDNESS_CASES)
def test_any_head_file_is_as_loud_as_the_default(user, name, record_property):
    assert_as_loud_as_the_default(user, record_property, room=None, hrtf=LOUDNESS_CASES[name](user))


ROOM_FILES = {
    "a click": lambda: m.impulse(480, 10, 1e-3),
    "mono": lambda: 50 * in_a_room(np.ones((1, 1)), 20).T,
    "stereo, dark": lambda: in_a_room(np.ones((2, 1)), 10, True).T,
    "true stereo": lambda: in_a_room(np.array([[1], [0], [0], [1]]), 6).T,
    "one side": lambda: in_a_room(np.ones((2, 1)), 10).T * [1, 0],
    "boom": lambda: m.sine(60, 0.5) * np.exp(-np.arange(24000) / 4000),
}


@pytest.mark.parametrize("name", ROOM_FILES)
def test_any_room_file_is_as_loud_as_the_default(user, name, record_property):
    assert_as_loud_as_the_default(user, record_property, room=user.wav("r.wav", ROOM_FILES[name]()))
