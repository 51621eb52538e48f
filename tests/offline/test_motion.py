"""Paths, orbits and Doppler shift in both renderers, and Platt's cues."""

import numpy as np
import pytest

import measure as m
from harness import OPTIONS
from sofa import kemar_azimuth

PLAIN = {"renderer": "parametric", "parametric_reverb": False}
RENDERERS = pytest.mark.parametrize("renderer", [{}, PLAIN], ids=["hrtf", "parametric"])


@RENDERERS
@pytest.mark.parametrize("speed", [30, -30])
def test_pitch_follows_the_doppler_formula(user, renderer, speed, record_property):
    path = user.write("path.txt", f"0 70 0 0\n2 {70 - 2 * speed} 0 0\n")
    ears = user.render(m.sine(1000, 2), path=path, doppler=1, **renderer)
    cents = 1200 * np.log2(m.pitch(ears[24000:72000, 0]) / (1000 * 343 / (343 - speed)))
    record_property("cents", cents)
    assert abs(cents) < 1


@RENDERERS
def test_doppler_is_the_true_delay_and_without_it_there_is_none(user, renderer):
    def arrival(**settings):
        return np.abs(user.render(m.impulse(), nearby=100, **renderer, **settings)[:, 0]).argmax()

    assert arrival(distance=34.3) == pytest.approx(200, abs=1)
    assert arrival(distance=34.3, doppler=1) == pytest.approx(200 + 4800, abs=1)
    assert arrival(distance=34.3, doppler=0.5, speed_of_sound=686) == pytest.approx(1400, abs=1)


def test_a_source_is_heard_from_where_it_was(user):
    """At 100 m a second and 100 m away, it has moved on 16 degrees when its sound arrives."""
    path = user.write("path.txt", "0 100 -50 0\n1 100 50 0\n")
    ears = user.render(m.impulse(48000, 24000), path=path, doppler=1, air_absorption=False)
    at = 24000 + round(100 / 343 * 48000)
    assert np.abs(ears[:, 0]).argmax() == pytest.approx(at, abs=2)
    assert abs(m.itd(ears[at - 200 : at + 500])) < 10e-6


@pytest.mark.parametrize(("hz", "limit"), [(1000, -80), (8000, -60)])
@pytest.mark.parametrize("doppler", [0, 1])
def test_an_orbit_is_clean(user, hz, limit, doppler, record_property):
    ears = user.render(m.sine(hz, 9), orbit=90, doppler=doppler)[24000 : 24000 + 8 * 48000]
    record_property("artefacts, dB", m.artefacts(ears, hz))
    assert m.artefacts(ears, hz) <= limit
    assert m.tone_ild(ears[22000:26000], hz) > 3  # at the left after one second


@RENDERERS
def test_ten_minutes_of_orbit_do_not_drift(user, renderer):
    rate, turn = 16000, 4 * 16000
    cycle = m.white(4, rate=rate)
    user.wav("in.wav", np.tile(cycle, 151), rate)
    ears = user.make("render", "in.wav", "out.wav", room="off", orbit=90, doppler=1, **renderer)
    first, last = (ears[n * turn + 15000 : n * turn + 17000] for n in (1, 150))
    assert m.itd(first, rate) > 500e-6
    assert m.itd(last, rate) == pytest.approx(m.itd(first, rate), abs=0.1e-6)


@RENDERERS
@pytest.mark.parametrize("doppler", [0, 1])
@pytest.mark.parametrize(
    "rows",
    [
        "0 1 0 0\n0.5 1 0 0\n0.5 -300 50 0\n1 -300 50 0\n1 0 1 0",
        "0 600 1 0\n1.2 -600 1 0",
        "0 3 0 0\n1.5 -3 0 0",
        "0 0 1 -2\n0.3 0 -1 2\n0.301 2000 0 0\n0.302 0 0 0",
    ],
    ids=["jumps", "supersonic", "through the head", "wild"],
)
def test_jumps_stay_bounded_and_quiet(user, renderer, doppler, rows):
    path = user.write("path.txt", rows)
    ears = user.render(m.sine(300, 1.5), path=path, doppler=doppler, nearby=50, **renderer)
    # A head at most doubles the pressure at the nearer ear.
    assert 0.01 < np.abs(ears).max() <= 2 * 0.2
    assert m.clicks(ears) < -45


def test_a_leap_towards_the_head_ends_without_a_click(user, record_property):
    def clicks(far):
        path = user.write("path.txt", f"0 {-far} 5 0\n0.2 {-far} 5 0\n0.2 1 0 0")
        return m.clicks(user.render(m.sine(600, 0.4), path=path))

    worst = max(clicks(far) for far in range(10, 30, 2))
    record_property("dB", worst)
    assert worst < m.NO_CLICK


def test_a_jump_with_doppler_bends_the_pitch_without_a_buzz(user, record_property):
    """A low tone that glides has no treble. Platt's linear resampler would add some of its own."""
    path = user.write("path.txt", "0 0 9 0\n0.1 0 9 0\n0.1 0 3 0\n0.5 0 3 0\n0.5 0 9 0")
    ears = user.render(m.sine(600, 1), path=path, doppler=1, nearby=50, air_absorption=False)
    record_property("dB", m.clicks(ears))
    assert m.clicks(ears) < -75


def test_a_path_loops_or_stays_at_its_end(user):
    path = user.write("path.txt", "0 0 1 0\n0.4 0 1 0\n0.6 1 0 0\n0.7 0 -1 0\n1 0 -1 0\n")
    click = m.impulse(60000, 57600)
    assert kemar_azimuth(user.render(click, path=path)[57000:]) == -90
    assert kemar_azimuth(user.render(click, path=path, path_loop=True)[57000:]) == 90


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("0 1 0 0\n\n1 2 0\n", "line 3: a row is 'time x y z'"),
        ("time x y z\n0 1 0 0\n1 two 0 0\n", "line 3: x: 'two' is not a number"),
        ("zero 1 0 0\n1 1 0 0\n", "line 1: time"),
        ("0 1 0 0\n2 1 0 0\n# back\n1 1 0 0\n", "line 4: time runs backwards"),
        ("0 1 0 0\n1 nan 0 0\n", "line 2: x"),
        ("0 1900 1900 0\n", "line 1: the point is 2687 m away"),
        ("0,5,1,0,0\n", "decimal commas"),
        ("# nothing\n", "has no rows"),
    ],
)
def test_a_bad_path_is_refused_with_its_line(user, text, named):
    assert named in user.refusal("place", "mpv", f"path={user.write('path.txt', text)}")
    assert not user.remembered.exists()


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_platts_notch_stays_in_its_place(user, rate, record_property):
    spectrum = np.abs(np.fft.rfft(user.render(m.impulse(), rate, **PLAIN)[:, 0], rate))
    notch = 3000 + spectrum[3000:12000].argmin()
    record_property("notch, Hz", notch)
    assert 7000 <= notch <= 8000
    assert m.db((spectrum[notch] / spectrum[0]) ** 2) == pytest.approx(-2.5, abs=0.5)


@pytest.mark.parametrize("rate", [44100, 96000])
def test_platts_delays_are_the_same_at_every_rate(user, rate):
    bare = {"renderer": "parametric", "parametric_filter": False}
    ears = user.render(m.impulse(), rate, azimuth=90, parametric_reverb=False, **bare)
    assert m.itd(ears, rate) == pytest.approx(25 / 44100, abs=2e-6)

    ears = user.render(m.impulse(at=0), rate, **bare) / 0.25
    for ear, ticks, level in ((0, 1777, 19 / 256), (1, 2039, 20 / 256)):
        assert 100 + ears[100:, ear].argmax() == round(ticks * rate / 44100)
        assert ears[0, ear] == pytest.approx(1 - level)
        assert ears[100:, ear].max() == pytest.approx(level * ears[0, 1 - ear])


def test_platts_head_shadows_the_far_ear_and_the_back(user):
    def treble(azimuth):
        return m.db(m.band_powers(user.render(m.impulse(), azimuth=azimuth, **PLAIN), [12700]))[0]

    assert treble(90)[0] - treble(90)[1] > 4
    assert treble(0)[0] - treble(180)[0] > 4


def test_each_of_platts_stages_can_be_turned_off(user):
    off = {f"parametric_{stage}": False for stage in ("reverb", "filter", "volume", "split")}
    cues = {"distance_cue": 0} if OPTIONS["shapes"] else {}
    noise = m.white(0.1).astype(np.float32)
    ears = user.render(noise, renderer="parametric", distance=40, **off, **cues)
    assert np.array_equal(ears[: len(noise), 0], noise)
    far = user.render(m.sine(50, 0.5), distance=2000, **PLAIN, parametric_filter=False)
    assert np.abs(far).max() == pytest.approx(0.2 * 2 / 256, rel=0.02)
