"""A source encoded as ambisonics, against the same source as a point."""

import struct

import numpy as np
import pytest
from scipy.special import factorial, lpmv

import measure as m
from harness import real_input
from media import chunk, ffmpeg, with_chunks, with_opus_family
from sofa import write_sofa

HORIZON = [(azimuth, 0) for azimuth in range(-180, 180, 10)]
OCTAVES = np.array([125, 250, 500, 1000, 2000, 4000])
FRAMES = 1024
NOISE = m.white(0.2)
B_FORMAT = bytes.fromhex("030000002107d3118644c8c1ca000000")


def ambix(order, azimuth, elevation=0):
    azimuth, elevation = np.radians([azimuth, elevation])
    return np.array(
        [
            np.sqrt((2 - (k == 0)) * factorial(n - abs(k)) / factorial(n + abs(k)))
            * (-1) ** abs(k)
            * lpmv(abs(k), n, np.sin(elevation))
            * (np.cos(k * azimuth) if k >= 0 else np.sin(-k * azimuth))
            for n in range(order + 1)
            for k in range(-n, n + 1)
        ]
    )


def fuma(letters, azimuth, elevation=0):
    """Malham's formulas."""
    a, e = np.radians([azimuth, elevation])
    s, c = np.sin(e), np.cos(e)
    gains = {"W": 0.5**0.5, "Z": s, "R": (3 * s**2 - 1) / 2, "K": s * (5 * s**2 - 3) / 2}
    for pair, turns, height in [
        ("XY", 1, c),
        ("ST", 1, np.sin(2 * e)),
        ("UV", 2, c**2),
        ("LM", 1, (135 / 256) ** 0.5 * c * (5 * s**2 - 1)),
        ("NO", 2, (27 / 4) ** 0.5 * s * c**2),
        ("PQ", 3, c**3),
    ]:
        gains |= {pair[0]: height * np.cos(turns * a), pair[1]: height * np.sin(turns * a)}
    return np.array([gains[letter] for letter in letters])


def render(user, samples, layout="ambix", rate=m.RATE, **settings):
    source = user.wav("in.wav", samples, rate)
    settings.setdefault("room", "off")
    return user.make("render", source, "out.wav", "--layout", layout, **settings)


def responses(user, order, directions, rate=m.RATE, **settings):
    """As the user's own, of a field."""
    click = m.impulse(FRAMES, 60)
    clicks = np.concatenate([np.outer(click, ambix(order, *place)) for place in directions])
    ears = render(user, clicks, rate=rate, **settings)[: len(clicks)] / 0.25
    return ears.reshape(-1, FRAMES, 2).transpose(1, 2, 0)


def errors(heard, points, rate=m.RATE, bands=OCTAVES):
    """The mean of ITD in µs; and the means of ILD and of level in dB, in their worst octaves."""
    ours, theirs = (m.band_powers(x, bands, rate, octaves=1) for x in (heard, points))
    change = m.db(ours / theirs)
    return (
        np.abs(m.itd(heard, rate) - m.itd(points, rate)).mean() * 1e6,
        np.abs(change[:, 0] - change[:, 1]).mean(axis=1).max(),
        np.abs(m.db(ours.sum(axis=1) / theirs.sum(axis=1))).mean(axis=1).max(),
    )


def assert_near(found, most=(60, 3, 1.5)):
    assert all(np.less(found, most)), found


def assert_same(ears, wanted, within_db=-80):
    frames = min(len(ears), len(wanted))
    assert m.level(ears[:frames] - wanted[:frames]) < m.level(wanted) + within_db


@pytest.mark.parametrize(
    ("order", "most"), [(1, (160, 4, 3)), (2, (80, 3, 2)), (3, (60, 3, 1.5)), (4, (60, 3, 1.5))]
)
def test_a_source_on_the_horizon_is_heard_as_a_point(user, record_property, order, most):
    found = errors(responses(user, order, HORIZON), user.responses(HORIZON, room="off"))
    for name, value in zip(("ITD error (µs)", "ILD error (dB)", "level error (dB)"), found):
        record_property(name, value)
    assert_near(found, most)


@pytest.mark.parametrize(
    ("rate", "scene"),
    [(44100, {"hrtf": "kemar"}), (96000, {}), (16000, {}), (48000, {"renderer": "parametric"})],
)
def test_other_heads_and_rates(user, rate, scene):
    heard = responses(user, 3, HORIZON[::2], rate, **scene)
    assert_near(errors(heard, user.responses(HORIZON[::2], rate, room="off", **scene), rate))


def test_height_is_heard_in_the_treble(user):
    """The neutral tone is left out: the third order is too coarse for its narrow belt."""
    heights = [(40, elevation) for elevation in (-30, 0, 30, 60)]
    scene = {"room": "off", "hrtf_neutral": 0}
    heard, points = (
        m.db(m.band_powers(x, m.thirds(4000, 12700)))
        for x in (responses(user, 3, heights, **scene), user.responses(heights, **scene))
    )
    misfit = np.abs(heard[..., None] - points[:, :, None]).mean(axis=(0, 1))
    assert list(misfit.argmin(axis=1)) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("encoded", "settings", "heard"),
    [
        ((20, 10), {"azimuth": 75}, (95, 10)),
        ((0, 10), {"azimuth": -50, "elevation": 30}, (-50, 40)),
        ((20, 10), {"yaw": 75}, (-55, 10)),
        ((90, 0), {"roll": 30}, (90, -30)),
        ((20, 10), {"yaw": 75, "head_locked": 1}, (20, 10)),
        ((120, 40), {"spread": 0}, (0, 0)),
    ],
)
def test_placing_and_the_head_turn_the_field(user, encoded, settings, heard):
    turned = render(user, np.outer(NOISE, ambix(3, *encoded)), **settings)
    assert_same(turned, render(user, np.outer(NOISE, ambix(3, *heard))))


def test_a_turning_field_follows_a_point_and_does_not_click(user):
    tone = m.sine(500, 1)
    field = render(user, np.outer(tone, ambix(3, 0)), orbit=180)
    point = user.render(tone, orbit=180)
    for at in range(4800, 43200, 4800):
        part = slice(at, at + 960)
        assert m.ild(field[part]) == pytest.approx(m.ild(point[part]), abs=1)
    assert m.clicks(field) < m.NO_CLICK


@pytest.mark.parametrize("order", [1, 3])
def test_the_room_is_as_loud_as_for_a_point(user, order):
    click, changes = m.impulse(256, 10), []
    for azimuth in (50, 180):
        field = render(user, np.outer(click, ambix(order, azimuth)), room="living")
        point = user.render(click, azimuth=azimuth, room="living")
        changes.append(m.loudness(field[200:]) - m.loudness(point[200:]))
    assert abs(np.mean(changes)) < 1.3


@pytest.mark.shapes
def test_a_shape_sounds_the_omnidirectional_channel(user):
    field = render(user, np.outer(NOISE, ambix(2, 50)), shape="plate")
    assert_same(field, user.render(NOISE, shape="plate"))


def test_a_head_file_of_loudspeakers_plays_the_field_from_them(user):
    """Each of HeSuVi's responses is a tap at its own time: the left ear's SL is the third."""
    taps = np.zeros((200, 14))
    taps[10 * np.arange(14), np.arange(14)] = 1
    head = user.wav("head.wav", taps)
    field = render(user, np.outer(m.impulse(at=0), ambix(3, 90)), hrtf=head)
    point = user.render(m.impulse(at=0), hrtf=head, azimuth=90)
    assert np.abs(field[:, 0]).argmax() == np.abs(point[:, 0]).argmax() == 20
    assert m.loudness(field) == pytest.approx(m.loudness(point), abs=2)


def test_a_room_in_a_sofa_file_is_heard(user):
    azimuths = np.arange(0, 360, 30)
    decay = np.exp(-np.arange(9600) / 1500) * (np.arange(9600) > 400)
    taps = 0.03 * np.random.default_rng(1).standard_normal((len(azimuths), 2, 9600)) * decay
    taps[:, :, 30] = 1
    places = np.column_stack([azimuths, 0 * azimuths, 0 * azimuths + 1.5])
    head = write_sofa(user.home / "head.sofa", taps, places, general=True)
    field = render(user, np.outer(m.impulse(9600, 0), ambix(3, 90)), hrtf=head)
    point = user.render(m.impulse(9600, 0), hrtf=head, azimuth=90)
    for part in (slice(0, 300), slice(300, 9600)):
        assert m.level(field[part]) == pytest.approx(m.level(point[part]), abs=2)


def test_bypass_is_plain_stereo_with_the_sides_kept(user):
    ears = render(user, np.outer(NOISE, ambix(2, 90)), bypass=True)
    assert m.ild(ears) > 12 and m.correlation(ears) > 0.999


def test_a_scene_mixes_fields_with_other_sounds(user):
    alone = render(user, np.outer(NOISE, ambix(2, 30)), azimuth=60)
    user.wav("voice.wav", NOISE)
    scene = "[sound]\nfile = in.wav\nlayout = ambix\nazimuth = 60\nstart = 0.5\n"
    user.write("scene.conf", scene + "[sound]\nfile = voice.wav\n")
    ears = user.make("render", "--scene", "scene.conf", "out.wav", room="off")
    assert_same(ears[24000:], alone)
    assert_same(ears[:24000], user.render(NOISE))


def b_format(samples):
    wav = m.wav_bytes(samples, mask=0)
    return wav[:44] + B_FORMAT + wav[60:]


@pytest.mark.parametrize(
    ("letters", "order", "elevation"),
    [("WXYZ", 1, 25), ("WXYZRSTUV", 2, 25), ("WXYZRSTUVKLMNOPQ", 3, 25)]
    + [("WXY", 1, 0), ("WXYUV", 2, 0), ("WXYZUV", 2, 0), ("WXYUVPQ", 3, 0), ("WXYZUVPQ", 3, 0)]
    + [("WXYZRSTUVPQ", 3, 0)],
)
def test_fuma_is_the_same_field_as_ambix(user, letters, order, elevation):
    user.write("field.wav", b_format(np.outer(NOISE, fuma(letters, -70, elevation))))
    ears = user.make("render", "field.wav", "out.wav", room="off")
    assert_same(ears, render(user, np.outer(NOISE, ambix(order, -70, elevation))))


def test_orders_past_the_fourth_are_left_out(user):
    wanted = render(user, np.outer(NOISE, ambix(4, 33, 12)))
    assert_same(render(user, np.outer(NOISE, ambix(7, 33, 12))), wanted)


def test_the_two_extra_channels_stay_with_the_head(user):
    ears = render(user, m.in_channel(NOISE, 4, 6), azimuth=-90, room="hall")
    assert_same(ears, np.outer(NOISE, [1, 0]), within_db=-40)


def with_spatial_box(mp4):
    """Adds the SA3D box of first-order AmbiX to the track's description, which ends the file."""
    data, box = bytearray(mp4), struct.pack(">I4sBBIBB5I", 36, b"SA3D", 0, 0, 1, 0, 0, 4, *range(4))
    at = data.rindex(b"moov") - 4
    for name in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"mp4a"):
        at = data.index(name, at) - 4
        (size,) = struct.unpack_from(">I", data, at)
        struct.pack_into(">I", data, at, size + len(box))
    return bytes(data[: at + size] + box + data[at + size :])


def opus(user, samples, family):
    options = f"-c:a libopus -b:a {200 * samples.shape[1]}k -mapping_family 255 -f ogg -".split()
    return with_opus_family(ffmpeg(user, "-i", user.wav("source.wav", samples), *options), family)


@pytest.mark.parametrize(
    "name", ["1.opus", "3.opus", "1.webm", "1.mp4", "3.caf", "1.zoom", "1.zoom-fuma", "1.amb"]
)
def test_files_that_say_they_are_ambisonics(user, name):
    order, kind = int(name[0]), name[2:]
    field = np.outer(NOISE, ambix(order, -100, 20))
    in_fuma = m.wav_bytes(np.outer(NOISE, fuma("WXYZ", -100, 20)))
    if kind in ("opus", "webm"):
        user.write(f"{order}.opus", opus(user, field, 2))
    if kind == "webm":
        ffmpeg(user, "-i", "1.opus", "-c", "copy", name)
    if kind == "mp4":
        ffmpeg(user, "-i", user.wav("source.wav", field), "-b:a", "1000k", name)
        user.write(name, with_spatial_box((user.home / name).read_bytes()))
    if kind == "caf":
        form = struct.pack(">Qd4s5I", 32, m.RATE, b"lpcm", 1, 64, 1, 16, 32)
        data = bytes(4) + field.astype(">f4").tobytes()
        user.write(name, b"caff\0\1\0\0desc" + form + b"data" + struct.pack(">Q", len(data)) + data)
    if kind.startswith("zoom"):
        wav, letters = (in_fuma, "WXYZ") if "fuma" in kind else (m.wav_bytes(field), "WYZX")
        tracks = "".join(f"zTRK{i + 1}={letter}\r\n" for i, letter in enumerate(letters))
        user.write(name, with_chunks(wav, before=chunk(b"bext", tracks.encode().ljust(602, b"\0"))))
    if kind == "amb":
        user.write(name, in_fuma)
    ears = user.make("render", name, "out.wav", room="off")
    assert_near(errors(ears[..., None], render(user, field)[..., None]), (20, 1, 1))


def test_kinds_that_cannot_be_played_are_named(user):
    field = np.outer(NOISE, ambix(1, 0))
    capsules = chunk(b"bext", b"zTRK1=FLU\r\n".ljust(602, b"\0"))
    for content, words in [
        (opus(user, field, 3), "mapping family 3"),
        (opus(user, field, 255), "have no places"),
        (with_chunks(m.wav_bytes(field), before=capsules), "A-format"),
    ]:
        assert words in user.refusal("render", user.write("in", content), "out.wav")
    room = user.write("room.amb", b_format(field))
    assert "is ambisonic B-format" in user.refusal("render", m.SPEECH, "out.wav", f"room={room}")


@pytest.mark.parametrize("words", ["b-format.amb", "ambix.wav --layout ambix"])
def test_real_files(user, words):
    name, *options = words.split()
    ears = user.make("render", real_input(f"failing/{name}"), "out.wav", *options, room="off")
    omni = m.read_wav(real_input("failing/ambix.wav"))[:, 0]
    assert_same(ears, render(user, np.outer(omni, ambix(1, -90))), within_db=-50)
    assert m.itd(ears) < -400e-6 and m.ild(ears) < -6
