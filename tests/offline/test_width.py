"""Wide sources: apps through decorrelating filters, and ambiences from their own noise."""

import numpy as np
import pytest

import measure as m

PARAMETRIC = {"renderer": "parametric", "parametric_reverb": False}
RENDERERS = pytest.mark.parametrize("renderer", [{}, PARAMETRIC], ids=["hrtf", "parametric"])


def check_widths(play, record_property):
    point, wide, wider = (play(width) for width in (0, 60, 180))
    low = [m.iacc(m.band_pass(ears, 400, 800)) for ears in (point, wide, wider)]
    levels = [m.db(np.sum(ears**2) / np.sum(point**2)) for ears in (wide, wider, play(360))]
    record_property("IACC at 400-800 Hz", np.round(low, 2))
    record_property("broadband IACC at 180", m.iacc(wider))
    record_property("level change, dB", np.abs(levels).max())
    assert low[0] > low[1] + 0.05 > low[2] + 0.1
    assert m.iacc(wider) < 0.4
    assert np.abs(levels).max() <= 2


@RENDERERS
def test_an_app_widens(user, renderer, record_property):
    check_widths(lambda w: user.render(m.white(2), width=w, **renderer), record_property)


@RENDERERS
def test_an_ambience_widens(user, renderer, record_property):
    def play(width):
        words = ("ambience", "render", "rain", "out.wav", "--seconds", 3)
        return user.make(*words, room="off", width=width, **renderer)

    check_widths(play, record_property)


@RENDERERS
@pytest.mark.parametrize("width", [30, 60, 180, 360])
def test_widening_keeps_the_colour_and_the_attack(user, renderer, width, record_property):
    centres = m.thirds(40, 16000)
    point, wide = (user.render(m.impulse(at=0), width=w, **renderer) for w in (0, width))
    colour = m.db(
        m.band_powers(wide, centres, size=48000) / m.band_powers(point, centres, size=48000)
    )
    early = np.sum(wide[:960] ** 2) / np.sum(wide**2)
    record_property("colour of either ear, dB", np.abs(colour).max())
    record_property("energy within 20 ms", early)
    assert np.abs(colour).max() <= 3
    assert early >= 0.9


@pytest.mark.parametrize("settings", [{"azimuth": 70}, {"correlation": 0.7}, {"correlation": 1}])
def test_the_ears_together_keep_the_colour_anywhere(user, settings):
    centres = m.thirds(40, 16000)
    point, wide = (
        m.band_powers(user.render(m.impulse(), width=w, **settings), centres, size=48000).sum(
            axis=1
        )
        for w in (0, 180)
    )
    assert np.abs(m.db(wide / point)).max() <= 3


@pytest.mark.parametrize("correlation", [0, 0.3, 0.7, 1])
def test_an_apps_copies_are_as_alike_as_asked(user, correlation):
    """A HeSuVi file that gives each ear one side loudspeaker lets two of the copies be heard."""
    taps = np.full((1, 7), 0.004)  # A silent loudspeaker would be filled in from its neighbours.
    taps[0, 2] = 1
    path = user.wav("sides.wav", taps)
    ears = user.render(m.white(2), hrtf=path, width=180, correlation=correlation)
    # Each side plays its own copy, and a share of the one at 45 degrees, by the pan law.
    own, inner = 1, np.sin(np.pi / 2 * 15 / 60)
    expected = (
        correlation * (own + inner) ** 2 / (own**2 + inner**2 + 2 * correlation * own * inner)
    )
    assert m.correlation(ears) == pytest.approx(expected, abs=0.05)


def test_a_narrow_source_is_nearly_the_point(user):
    point, narrow = (user.render(m.white(0.2), width=w)[:9600] for w in (0, 0.1))
    assert m.level(narrow - point) - m.level(point) < -35
