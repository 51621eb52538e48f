"""The built-in head, and what shapes any head: neutrality, sizes and the bass."""

import re
import sys

import numpy as np
import pytest
from scipy import signal

import average_head
import measure as m
from harness import OTOLITH, SOURCE
from sofa import KEMAR, Sofa, kemar, write_sofa

TONE_BANDS = m.thirds(63, 12700)
CUE_BANDS = m.thirds(600, 12700)


def tones(user, rate=m.RATE, **settings):
    """The third octaves of the same click in both channels, in the left, and in 5.1's centre."""
    click = m.impulse(rate // 10)
    inputs = np.column_stack([click, click]), m.in_channel(click, 0, 2), m.in_channel(click, 2, 6)
    heard = [user.render(samples, rate, **settings) for samples in inputs]
    return np.array([m.db(m.band_powers(e, TONE_BANDS, rate, 1 << 17).sum(axis=1)) for e in heard])


def ilds(heard):
    powers = m.band_powers(heard, CUE_BANDS)
    return m.db(powers[:, 0] / powers[:, 1])


def levels(heard, centres=TONE_BANDS):
    return m.db(m.band_powers(heard, centres).mean(axis=1))


def horizon(azimuths):
    return [(azimuth, 0) for azimuth in azimuths]


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_the_default_tone_is_even(user, rate, record_property):
    spans = np.ptp(tones(user, rate, room=None), axis=1)
    record_property("spans, dB", spans.round(1))
    assert spans.max() <= 6


def test_without_the_room_it_is_more_even_still(user, record_property):
    spans = np.ptp(tones(user), axis=1)
    record_property("spans, dB", spans.round(1))
    assert spans.max() <= 4


@pytest.mark.parametrize("room", [None, "off"])
def test_default_stereo_is_as_loud_as_bypass(user, room, record_property):
    middle, side = m.pink(3, 1), m.pink(3, 2)
    for width in (0, 0.5, 1):
        stereo = np.column_stack([middle + width * side, middle - width * side])
        difference = m.loudness(user.render(stereo, room=room)) - m.loudness(stereo)
        record_property(f"side at {width}, dB", difference)
        assert abs(difference) <= 1


@pytest.mark.parametrize("rate", [8000, 48000, 192000])
def test_the_built_in_head_plays_its_table(user, rate):
    azimuths, table = average_head.horizon()
    heard = user.responses(horizon(azimuths[::4]), rate, 2048, room="off", hrtf_neutral=0)
    centres = m.thirds(600, min(12700, rate * 0.33))
    ours, own = m.band_powers(heard, centres, rate), m.band_powers(table[..., ::4], centres)
    assert np.abs(m.itd(heard, rate) - m.itd(table[..., ::4])).mean() <= 10e-6
    assert np.abs(m.db(ours[:, 0] / ours[:, 1]) - m.db(own[:, 0] / own[:, 1])).mean() <= 0.6


def test_the_built_in_head_is_mirror_symmetric_all_round(user):
    places = np.random.default_rng(1).uniform([0, -90], [180, 90], (60, 2))
    left = user.responses(places, room="off")
    right = user.responses(places * [-1, 1], room="off")
    assert m.level(left - right[:, ::-1]) < m.level(left) - 80


def test_its_delay_is_smooth_and_a_spheres_above_and_below(user):
    azimuths = np.arange(0, 181, 2.5)
    for elevation in (-60, 0, 40):
        delays = m.itd(user.responses([(a, elevation) for a in azimuths], room="off"))
        assert np.abs(np.diff(delays, 2)).max() < 15e-6
        # A sphere delays short waves as Woodworth's formula says, and long ones as Kuhn's does.
        side = np.sin(np.radians(azimuths)) * np.cos(np.radians(elevation))
        short, long = 0.0875 / 343 * np.array([side + np.arcsin(side), 3 * side])
        assert np.all((delays > short - 30e-6) & (delays < long + 30e-6))


def test_the_built_in_head_reads_no_file(user):
    trace = user.home / "opened"
    user.wav("in.wav", m.impulse())
    command = ["strace", "-f", "-o", trace, "-e", "trace=%file", OTOLITH, "render"]
    for settings, reads in (([], False), (["hrtf=kemar"], True)):
        user.run(*command, "in.wav", "out.wav", *settings, env={"ASAN_OPTIONS": "detect_leaks=0"})
        assert (".sofa" in trace.read_text()) == reads


def test_kemar_is_libmysofas_file_as_it_is(user):
    by_name = user.render(m.impulse(), hrtf="kemar", azimuth=20)
    assert np.array_equal(by_name, user.render(m.impulse(), hrtf=KEMAR, azimuth=20, hrtf_neutral=0))


def test_the_environment_can_name_another_default(user):
    expected = user.render(m.impulse(), hrtf=KEMAR, hrtf_neutral=0)
    user.env["OTOLITH_DEFAULT_HRTF"] = str(KEMAR)
    assert np.array_equal(user.render(m.impulse(), hrtf_neutral=0), expected)


def test_any_head_can_be_made_neutral_by_degrees(user):
    plain, half, whole = (tones(user, hrtf="kemar", hrtf_neutral=n) for n in (0, 0.5, 1))
    assert np.ptp(plain, axis=1).min() > 10
    assert np.ptp(whole, axis=1).max() <= 5
    assert np.abs(half - (plain + whole) / 2).max() <= 1


def test_a_hesuvi_file_can_be_made_neutral(user):
    head = kemar()
    order = [(30, 0), (30, 1), (90, 0), (90, 1), (135, 0), (135, 1), (0, 0)]
    rows = [np.flatnonzero((head.positions[:, :2] == (a, 0)).all(axis=1))[0] for a, _ in order]
    pairs = np.column_stack([head.responses[row, ear] for row, (_, ear) in zip(rows, order)])
    path = user.wav("hesuvi.wav", np.pad(pairs, ((0, 4000), (0, 0))), head.rate)
    assert np.ptp(tones(user, hrtf=path), axis=1).min() > 15
    # Below 100 Hz, KEMAR's loudspeaker lacks more than the 20 dB that may be made up.
    assert np.ptp(tones(user, hrtf=path, hrtf_neutral=1)[:, TONE_BANDS > 90], axis=1).max() <= 6


@pytest.mark.parametrize("head", ["default", "kemar"])
def test_neutrality_keeps_the_ears_differences_and_leaves_other_directions(user, head):
    front, others = horizon([0, 15, -30, 60]), [(90, 0), (-110, 0), (180, 0), (0, 40), (0, -40)]
    plain, neutral = (
        user.responses(front + others, room="off", hrtf=head, hrtf_neutral=n) for n in (0, 1)
    )
    assert np.abs(m.itd(neutral, whiten=True) - m.itd(plain, whiten=True)).max() < 10e-6
    assert np.abs(ilds(neutral) - ilds(plain))[:, : len(front)].mean() < 0.5
    assert np.abs(levels(neutral) - levels(plain))[:, len(front) :].max() < 0.3


@pytest.mark.parametrize("head", ["default", "kemar"])
def test_the_colour_changes_smoothly_past_the_front(user, head, record_property):
    for name, places in (
        ("turning", horizon(range(-100, 101, 2))),
        ("nodding", [(0, elevation) for elevation in range(-40, 41, 2)]),
    ):
        heard = user.responses(places, frames=512, room="off", hrtf=head, hrtf_neutral=1)
        steepest = np.abs(np.diff(levels(heard))).max() / 2
        record_property(f"{name}, dB a degree", steepest)
        assert steepest < 1


@pytest.mark.parametrize("head", ["default", "kemar"])
def test_head_size_scales_the_delay_and_nothing_else(user, head):
    places = horizon([20, 60, 90, -130])
    small, own, large = (
        user.responses(places, room="off", hrtf=head, hrtf_neutral=0, **size)
        for size in ({"head_size": 0.45}, {}, {"head_size": 0.68})
    )
    assert m.itd(large) / m.itd(small) == pytest.approx(0.68 / 0.45, rel=0.02)
    # Both heads are those of average adults.
    assert 0.68 * m.itd(own) / m.itd(large) == pytest.approx(0.555, abs=0.035)
    assert np.abs(levels(large, CUE_BANDS[:-1]) - levels(small, CUE_BANDS[:-1])).max() < 0.3


def test_a_set_with_no_delays_has_no_size_to_change(user):
    positions = np.column_stack([np.arange(0, 360, 30), np.zeros(12), np.ones(12)])
    path = write_sofa(user.home / "head.sofa", np.tile(m.impulse(64, 5), (12, 2, 1)), positions)
    assert abs(m.itd(user.render(m.impulse(), hrtf=path, azimuth=90, head_size=0.68))) < 1e-6


@pytest.mark.parametrize("head", ["default", "kemar"])
@pytest.mark.parametrize("size", [0.8, 1.25])
def test_larger_ears_have_lower_notches(user, head, size):
    def notch_hz(heard, low, high):
        hz = np.fft.rfftfreq(8192, 1 / m.RATE)
        band = (hz > low) & (hz < high)
        return hz[band][np.abs(np.fft.rfft(heard[:, 0, 0], 8192))[band].argmin()]

    own, sized = (
        user.responses([(40, -20)], room="off", hrtf=head, hrtf_neutral=0, ear_size=s)
        for s in (1, size)
    )
    expected = notch_hz(own, 5500, 8500) / size
    assert notch_hz(sized, 5500 / size, 8500 / size) == pytest.approx(expected, rel=0.02)
    assert m.itd(sized) == pytest.approx(m.itd(own), abs=5e-6)
    assert np.abs(levels(sized) - levels(own))[TONE_BANDS < 1100].max() < 1


def kemar_without_bass(user, edge_hz, noise):
    """As if its loudspeaker stopped at the edge, with the room's rumble below."""
    head = kemar()
    responses = head.responses[::3]
    high, low = (signal.butter(8, edge_hz, k, fs=head.rate, output="sos") for k in ("high", "low"))
    rumble = signal.sosfilt(low, np.random.default_rng(1).standard_normal((237, 2, 2000)))
    spoilt = signal.sosfilt(high, np.pad(responses, ((0, 0), (0, 0), (0, 688))))
    spoilt += noise * rumble[..., 800:] * signal.windows.hann(1200)
    return write_sofa(user.home / "head.sofa", spoilt, head.positions[::3], head.rate)


@pytest.mark.parametrize(("edge_hz", "noise"), [(300, 0.005), (450, 0.005), (450, 0)])
def test_a_set_with_no_bass_of_its_own_gets_it_back(user, edge_hz, noise):
    path = kemar_without_bass(user, edge_hz, noise)
    head = Sofa(path)
    heard = user.responses(head.positions[::2, :2], hrtf=path, room="off")
    # Long waves pass a head as if it were not there.
    assert np.abs(m.db(m.band_powers(heard, [50, 80, 125]))).max() < 1
    assert np.abs(ilds(heard) - head.ilds(CUE_BANDS)[:, ::2]).mean() <= 0.5


def test_the_localisation_model_prefers_peoples_own_ears(user):
    head = kemar()
    (user.home / "people").mkdir()
    write_sofa(user.home / "people" / "a.sofa", head.responses, head.positions, head.rate)

    def quadrant_errors(*settings):
        script = SOURCE / "tools" / "localise.py"
        done = user.run(sys.executable, "-B", script, "people", *settings, "--otolith", OTOLITH)
        return [float(found) for found in re.findall(r"([\d.]+)%", done.stdout)]

    own, rendered = quadrant_errors("hrtf=kemar")
    _, mismatched = quadrant_errors("hrtf=kemar", "ear_size=1.25")
    assert rendered == pytest.approx(own, abs=5)
    assert mismatched > rendered + 10
