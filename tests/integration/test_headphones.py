"""Headphone correction, against the analogue prototypes of the Audio EQ Cookbook."""

import re

import numpy as np
import pytest

import measure as m
from conftest import real_input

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
        "HP": s * s / below,
        "BP": s / q / below,
        "NO": (s * s + 1) / below,
        "AP": (s * s - s / q + 1) / below,
    }[kind]


def slope_q(gain, slope):
    a = 10 ** (gain / 40)
    return ((a + 1 / a) * (1 / slope - 1) + 2) ** -0.5


def response(user, text, rate=48000):
    path = user.write("eq.txt", text)
    ears = user.render(m.impulse(at=0, level=0.05), rate, bypass=True, headphones=path) / 0.05
    return np.exp(-2j * np.pi * np.outer(HZ, np.arange(len(ears))) / rate) @ ears


def assert_same(heard, expected, within_db=0.1):
    audible = np.abs(expected) > 1e-3
    assert np.abs(heard[audible] / expected[audible] - 1).max() < 10 ** (within_db / 20) - 1


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("PK Fc 1000 Hz Gain 6 dB Q 2", prototype("PK", 1000, 6, 2)),
        ("PEQ Fc 100 Hz Gain -4 dB BW Oct 1", prototype("PK", 100, -4, 2**0.5)),
        ("LSC Fc 105 Hz Gain 6.4 dB Q 0.7", prototype("LSC", 105, 6.4, 0.7)),
        ("HSC Fc 10000 Hz Gain -2 dB Q 0.7", prototype("HSC", 10000, -2, 0.7)),
        ("LSC 6 dB Fc 300 Hz Gain 5 dB", prototype("LSC", 300, 5, slope_q(5, 0.5))),
        ("LS Fc 300 Hz Gain 5 dB", prototype("LSC", 300, 5, slope_q(5, 0.9))),
        ("HS Fc 3000 Hz Gain -5 dB", prototype("HSC", 3000, -5, slope_q(-5, 0.9))),
        ("LS 12dB Fc 200 Hz Gain 8 dB", prototype("LSC", 200 * 10 ** (8 / 80), 8)),
        ("HS 12dB Fc 5000 Hz Gain 8 dB", prototype("HSC", 5000 / 10 ** (8 / 80), 8)),
        ("LP Fc 8000 Hz", prototype("LP", 8000)),
        ("HP Fc 30 Hz", prototype("HP", 30)),
        ("LPQ Fc 5000 Hz Q 2", prototype("LP", 5000, q=2)),
        ("HPQ Fc 80 Hz Q 0.5", prototype("HP", 80, q=0.5)),
        ("BP Fc 1000 Hz Q 0.3", prototype("BP", 1000, q=0.3)),
        ("NO Fc 800 Hz", prototype("NO", 800, q=30)),
        ("AP Fc 900 Hz Q 0.7", prototype("AP", 900, q=0.7)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_filter_type(user, line, expected):
    text = f"Preamp: -3 dB\nFilter 1: ON {line}\nFilter 2: OFF PK Fc 50 Hz Gain 9 dB Q 1\n"
    assert_same(response(user, text)[:, 1], expected * 10 ** (-3 / 20))


@pytest.mark.parametrize("rate", [44100, 192000])
def test_a_file_from_autoeq(user, rate):
    text = real_input("hd650-ParametricEQ.txt").read_text()
    expected = 10 ** (-6.1 / 20)
    for kind, *numbers in re.findall(r"ON (\w+) Fc (\S+) Hz Gain (\S+) dB Q (\S+)", text):
        expected = expected * prototype(kind, *map(float, numbers), rate)
    assert_same(response(user, text, rate)[:, 0], expected)


def test_graphic_eq_is_straight_between_its_points(user):
    hz = np.unique(np.geomspace(20, 20000, 127).round())
    gains = np.round(4 * np.sin(np.log2(hz)) - 5, 1)
    text = "GraphicEQ: " + "; ".join(f"{f:.0f} {g}" for f, g in zip(hz, gains))
    heard = m.db(np.abs(response(user, text)[:, 0]) ** 2)
    assert np.abs(heard - np.interp(np.log(HZ), np.log(hz), gains)).max() < 0.1


def test_channel_lines_choose_an_ear(user):
    heard = response(user, "Channel: R\nPreamp: -6 dB\nChannel: L\nFilter: ON LP Fc 2000 Hz\n")
    assert_same(heard[:, 0], prototype("LP", 2000))
    assert_same(heard[:, 1], np.full(len(HZ), 10 ** (-6 / 20)))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Preamp: -1 dB\nConvolution: room.wav\n", "line 2: the directive 'Convolution'"),
        ("Include: other.txt\nPreamp: -1 dB\n", "line 1: the directive 'Include'"),
        ("Filter 1: ON IIR Order 2 Coefficients 1 0 0 1 0 0", "'IIR' is not supported"),
        ("Filter 1: ON PK Fc 100 Hz Gain 3 dB", "needs Q"),
        ("Filter 1 ON PK Fc 100 Hz Gain 3 dB Q 1\nPreamp: 0 dB", "needs a colon"),
        ("Filter 1: ON PK Fc 100 Hz Gain 60 dB Q 9", "boosts"),
        ("Filter 1: ON PK Fc 1,250 Hz Gain 3 dB Q 1", "ambiguous"),
        ("GraphicEQ: 100 1; 50 2", "must rise"),
        ("frequency,raw\n20,1\n", "has no Preamp"),
        ("Filter: ON LP Fc 9000 Hz\n" * 65, "limit of 64"),
    ],
)
def test_what_cannot_be_obeyed_is_named(user, text, named):
    message = user.refusal("set", f"headphones={user.write('eq.txt', text)}")
    assert named in message and "eq.txt" in message
