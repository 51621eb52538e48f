"""Sources within a metre, against the exact response of a rigid sphere."""

import numpy as np
import pytest
from scipy import special

import measure as m

# The ILD in dB at 100, 500 and 4000 Hz, for a sphere of radius 8.75 cm and a source at its side.
SPHERE_ILDS = {
    0.15: [16.8, 17.2, 20.2],
    0.25: [9.4, 10.2, 13.2],
    0.5: [4.6, 5.8, 8.8],
    1: [2.3, 3.8, 6.7],
}


def sphere_db(distance, angles_deg, hz):
    """The series in Duda and Martens (1998), by the angle between the source and the ear."""
    size, range_ = 2 * np.pi * hz * 0.0875 / 343, distance / 0.0875
    n = np.arange(int(size) + 40)

    def hankel(x, slope=False):
        return special.spherical_jn(n, x, slope) + 1j * special.spherical_yn(n, x, slope)

    terms = (2 * n + 1) * hankel(size * range_) / hankel(size, True)
    legendre = special.eval_legendre(n[:, None], np.cos(np.radians(angles_deg)))
    return m.db(np.abs(range_ / size * terms @ legendre) ** 2)


def change_db(user, distance, hz, rate=m.RATE, **settings):
    """What each ear gains against 1 m, by frequency and ear."""
    near, far = (user.render(m.impulse(), rate, distance=d, **settings) for d in (distance, 1))
    return m.db(m.band_powers(near, hz, rate, 1 << 16) / m.band_powers(far, hz, rate, 1 << 16))


@pytest.mark.parametrize(
    ("head", "rate"), [("default", 48000), ("kemar", 44100), ("default", 96000)]
)
@pytest.mark.parametrize("distance", [0.15, 0.25, 0.5])
def test_the_level_difference_grows_as_at_a_sphere(user, head, rate, distance, record_property):
    left, right = change_db(user, distance, [100, 500, 4000], rate, hrtf=head, azimuth=90).T
    error = np.abs(left - right - np.subtract(SPHERE_ILDS[distance], SPHERE_ILDS[1])).max()
    record_property("error, dB", error)
    assert error <= 1


@pytest.mark.parametrize("azimuth", [0, -30, 120])
def test_each_ear_follows_the_sphere_at_other_angles(user, azimuth):
    hz, angles = [100, 500, 2000, 8000], [azimuth - 90, azimuth + 90]
    exact = [sphere_db(0.25, angles, f) - sphere_db(1, angles, f) for f in hz]
    assert np.abs(change_db(user, 0.25, hz, azimuth=azimuth) - exact).max() <= 1


@pytest.mark.parametrize("distance", [0.05, 0.09, 0.12, 0.15, 0.2])
def test_the_nearer_ear_rises_by_at_most_6_db(user, distance):
    assert 0 < change_db(user, distance, m.thirds(50, 12700), azimuth=90)[:, 0].max() <= 6


def test_it_begins_at_a_metre_and_can_be_turned_off(user):
    def heard(distance, **settings):
        return user.render(m.impulse(), azimuth=70, distance=distance, **settings)

    for distance in (1, 3):
        assert np.array_equal(heard(distance), heard(distance, near_field=False))
    assert np.array_equal(heard(0.1, near_field=False), heard(1))
    assert -90 < m.level(heard(0.999) - heard(1)) - m.level(heard(1)) < -55


def test_the_centre_of_the_head_has_no_direction(user):
    ears = user.render(m.impulse(), azimuth=90, distance=0)
    assert np.allclose(ears[:2048], m.impulse()[:, None], atol=1e-5)


@pytest.mark.parametrize(
    "rows",
    ["0 0 1 0\n2 0 -1 0", "0 1 0 0\n2 -1 0 0", "0 0.02 1 0\n2 0.02 -1 0", "0 0.1 1 0\n2 0.1 -1 0"],
    ids=["ear to ear", "front to back", "off centre", "past the nose"],
)
def test_a_source_passes_through_the_head_smoothly(user, rows, record_property):
    ears = user.render(m.sine(500, 2), path=user.write("path.txt", rows))
    record_property("artefacts, dB", m.artefacts(ears, 500))
    assert m.clicks(ears) < -70
    assert m.artefacts(ears, 500) < -45
    assert np.abs(ears).max() < 0.2 * 3.5


def test_an_ambience_has_a_near_field_too(user):
    def ild(distance):
        words = "ambience", "render", "rain", "out.wav", "--seconds", 1
        return m.ild(user.make(*words, room="off", width=0, azimuth=90, distance=distance))

    assert ild(0.25) - ild(1) == pytest.approx(6.5, abs=1.5)
