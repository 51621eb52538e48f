"""Shapes, and the cues for distance, height and depth."""

import numpy as np
import pytest

import measure as m
from harness import OPTIONS

HZ = np.geomspace(30, 2000, 200)
BARE = {"renderer": "parametric", "parametric_reverb": False, "parametric_filter": False}
shapes = pytest.mark.shapes


def spectrum(ears, hz=HZ, rate=48000):
    return np.exp(-2j * np.pi * np.outer(hz, np.arange(len(ears))) / rate) @ ears[:, 0]


def colour(user, **settings):
    """From far away, against a point there."""
    far = {"distance": 50, "nearby": 50}
    point, shaped = (user.render(m.impulse(at=0), **far, **more) for more in ({}, settings))
    return np.abs(spectrum(shaped) / spectrum(point))


def misfit(heard, predicted):
    return np.std(m.db((heard / np.abs(predicted)) ** 2))


def comb(seconds, sign, feedback=0):
    delayed = sign * np.exp(-2j * np.pi * HZ * seconds)
    return (1 + (1 - feedback**2) ** 0.5 * delayed / (1 - feedback * delayed)) / 2


@shapes
@pytest.mark.parametrize("resonance", [0, 0.5])
def test_a_string_is_the_mean_of_its_combs(user, resonance, record_property):
    delays = (1 - np.abs(np.linspace(-1, 1, 17))) / 343
    predicted = np.sum([comb(d, -1, 0.9 * resonance) for d in delays if d > 0], axis=0)
    error = misfit(colour(user, shape="string", resonance=resonance), predicted)
    record_property("rms error, dB", error)
    assert error <= 0.5


# Oomen's second table: how many points have each pair of delays, and their cut-off.
PLATE = [(4, (), 40), (12, (3125, 1562.5), 160 / 3), (4, (1041.7,), 80), (4, (3125, 1041.7), 80)]
PLATE += [(1, (4166.7, 2083.3), 40)]


@shapes
@pytest.mark.parametrize("blocks", ["series", "parallel"])
def test_a_plate_is_its_table(user, blocks):
    predicted = 0
    for count, delays, cutoff in PLATE:
        combs = [comb(microseconds * 1e-6, 1) for microseconds in delays] or [1]
        s = 1j * HZ / cutoff
        joined = np.prod(combs, axis=0) if blocks == "series" else np.mean(combs, axis=0)
        predicted = predicted + count * joined * s * s / (s * s + 2**0.5 * s + 1)
    assert misfit(colour(user, shape="plate", shape_blocks=blocks), predicted) <= 0.5


@shapes
def test_a_file_of_points_is_treated_as_the_shape_that_it_is(user):
    rows = "".join(f"0 {y} 0\n" for y in np.linspace(1, -1, 17))
    settings = {"size": 1, "shape_edges": "fixed", "shape_speed": 343}
    heard = user.render(m.impulse(), shape=user.write("points.txt", rows), **settings)
    assert np.allclose(heard, user.render(m.impulse(), shape="string"), atol=1e-5)


@shapes
@pytest.mark.parametrize("shape", ["string", "plate", "cube"])
def test_a_larger_shape_is_wider(user, shape):
    widths = [
        m.iacc(user.render(m.white(0.5), shape=shape, size=s, distance=1.5))
        for s in (0.2, 0.8, 2.5)
    ]
    assert widths[0] > widths[1] > widths[2]
    assert widths[0] - widths[2] > 0.2


@shapes
def test_a_string_lies_across_until_it_is_rotated(user):
    def width(**rotation):
        return m.iacc(user.render(m.white(0.5), shape="string", size=2, distance=1.5, **rotation))

    assert width() < 0.8 and width(shape_pitch=90) < 0.8
    assert width(shape_yaw=90) > 0.99 and width(shape_roll=90) > 0.99


def tilt(user, rate=48000, **settings):
    """The treble against the bass, in dB."""
    ears = user.render(m.impulse(), rate, **settings)
    low, high = np.abs(spectrum(ears, [60, 7000], rate))
    return m.db((high / low) ** 2)


@shapes
@pytest.mark.parametrize(
    ("key", "values", "sign"),
    [
        ("distance", (1, 2, 5, 20, 100), -1),
        ("elevation", (0, -20, -45, -90), -1),
        ("elevation", (0, 20, 45, 90), 1),
    ],
    ids=["distance", "depth", "height"],
)
def test_each_cue_grows_steadily_and_alike_at_every_rate(user, key, values, sign):
    tilts = np.array(
        [[tilt(user, r, **BARE, **{key: v}) for v in values] for r in (44100, 96000, 192000)]
    )
    assert (sign * np.diff(tilts) > 0.02).all()
    assert sign * tilts[0, -1] > 2
    assert np.ptp(tilts, axis=0).max() < 0.2
    none = {"distance_cue": 0, "height_cue": 0, "depth_cue": 0}
    assert tilt(user, **BARE, **none, **{key: values[-1]}) == pytest.approx(0, abs=1e-4)


@shapes
@pytest.mark.parametrize(
    ("cue", "place"),
    [("distance", {"distance": 9}), ("height", {"elevation": 50}), ("depth", {"elevation": -35})],
)
def test_the_hrtf_renderer_takes_the_cues_only_when_asked(user, cue, place):
    plain = user.render(m.impulse(), **place)
    assert np.array_equal(user.render(m.impulse(), **place, **{f"{cue}_cue": 0}), plain)
    gentle, steep = (
        np.abs(
            spectrum(
                user.render(m.impulse(), **place, **{f"{cue}_cue": 1, f"{cue}_steepness": s}),
                [600, 7000],
            )
        )
        for s in (0.1, 1)
    )
    assert np.abs(m.db((gentle / steep) ** 2)).max() > 0.5


@shapes
def test_any_shape_is_stable_and_as_loud_as_a_point(user, record_property):
    random = np.random.default_rng(7)
    noise, worst = m.pink(1), 0
    for _ in range(30):
        place = {
            "azimuth": round(random.uniform(-180, 180)),
            "elevation": round(random.uniform(-90, 90)),
            "distance": round(np.exp(random.uniform(-2, 4)), 2),
            "renderer": random.choice(["hrtf", "parametric"]),
        }
        shape = {
            "shape": random.choice(["string", "plate", "cube"]),
            "size": round(np.exp(random.uniform(np.log(0.01), np.log(20))), 2),
            "shape_points": int(np.exp(random.uniform(0, np.log(256)))),
            "shape_edges": random.choice(["fixed", "free"]),
            "shape_fill": random.choice(["solid", "hollow"]),
            "shape_blocks": random.choice(["series", "parallel"]),
            "shape_speed": round(np.exp(random.uniform(np.log(50), np.log(20000)))),
            "resonance": random.choice([0, 0.5, 1]),
            **{f"shape_{axis}": round(random.uniform(0, 360)) for axis in ("yaw", "pitch", "roll")},
        }
        ears = user.render(noise, **place, **shape)
        difference = m.loudness(ears) - m.loudness(user.render(noise, **place))
        worst = max(worst, abs(difference))
        assert np.isfinite(ears).all() and abs(difference) <= 2, (place, shape)
        assert np.abs(ears[-200:]).max() < 1e-4 * np.abs(ears).max(), (place, shape)
    record_property("worst loudness, dB", worst)


@shapes
def test_shapes_past_the_limits_are_refused(user):
    assert "0.01 to 20 m" in user.refusal("place", "mpv", "shape=cube", "size=21", status=2)
    assert "1 to 256" in user.refusal("place", "mpv", "shape_points=257", status=2)
    many = user.write("points.txt", "".join(f"{i} 0 0\n" for i in range(257)))
    assert "limit of 256" in user.refusal("place", "mpv", f"shape={many}")
    assert "a shape spans" in user.refusal(
        "place", "mpv", f"shape={user.write('far.txt', '0 0 0' + chr(10) + '0 30 0')}"
    )


def test_shapes_are_there_or_their_absence_is_explained(user):
    done = user.otolith("render", m.SPEECH, "out.wav", "shape=plate", status=None)
    assert done.returncode == (0 if OPTIONS["shapes"] else 2)
    assert ("built without shapes" in done.stderr) != OPTIONS["shapes"]
