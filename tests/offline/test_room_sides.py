"""The room as it depends on where a source is: its reflections, and its tail by direction."""

import numpy as np
import pytest
from scipy import signal

import measure as m

SMALL_ROOMS = pytest.mark.parametrize("preset", ["studio", "living"])
CLICK = m.impulse(at=0)


def room_part(user, samples=CLICK, **settings):
    ears = user.render(samples, **settings)
    dry = user.render(samples, **{**settings, "room": "off"})
    ears[: len(dry)] -= dry
    return ears


def treble(ears):
    return signal.sosfilt(signal.butter(4, 500, "high", fs=m.RATE, output="sos"), ears, axis=0)


def energy(ears):
    return m.db(np.sum(np.square(ears, dtype=float)))


def likeness(first, second):
    """The greatest correlation in either ear, at any lag."""
    return max(
        np.abs(signal.correlate(a, b)).max() / np.sqrt(np.sum(a**2) * np.sum(b**2))
        for a, b in zip(treble(first).T, treble(second).T)
    )


@SMALL_ROOMS
def test_the_two_loudspeakers_have_rooms_of_their_own(user, preset, record_property):
    left, right = (room_part(user, m.in_channel(CLICK, c, 2), room=preset) for c in (0, 1))
    apart = m.db(np.sum(treble(left) ** 2) + np.sum(treble(right) ** 2))
    record_property("correlation", likeness(left, right))
    assert likeness(left, right) <= 0.25
    for sign in (-1, 1):
        both = room_part(user, np.column_stack([CLICK, sign * CLICK]), room=preset)
        record_property(f"channels of sign {sign}, dB", energy(treble(both)) - apart)
        assert abs(energy(treble(both)) - apart) <= 3


def test_apps_at_different_places_have_tails_of_their_own(user):
    places = [(0, 0), (30, 0), (90, 0), (135, 0), (-90, 0), (0, 90), (0, -90)]
    tails = [
        room_part(user, room="living", room_early=-60, azimuth=a, elevation=e) for a, e in places
    ]
    assert max(likeness(a, b) for i, a in enumerate(tails) for b in tails[:i]) <= 0.25
    between = room_part(user, room="living", room_early=-60, azimuth=55, elevation=20)
    assert all(abs(energy(tail) - energy(tails[0])) < 1 for tail in [*tails, between])


@SMALL_ROOMS
@pytest.mark.parametrize("renderer", ["hrtf", "parametric"])
def test_the_first_reflections_are_on_the_sources_side(user, preset, renderer, record_property):
    for azimuth, yaw, side in ((90, 0, 1), (90, 180, -1), (-90, 0, -1)):
        place = {"azimuth": azimuth, "distance": 1.5, "yaw": yaw, "renderer": renderer}
        louder = side * m.ild(treble(room_part(user, room=preset, **place))[:960])
        record_property(f"near ear at {azimuth} with yaw {yaw}, dB", louder)
        assert louder >= 2


def images(source, length):
    """The source's mirror images in the box that docs/rooms.md describes."""
    width, height = 0.8 * length, 0.5 + 0.45 * length
    walls = [(0.55 * length, -0.45 * length), (0.47 * width, -0.53 * width), (height - 1.2, -1.2)]
    for axis, pair in enumerate(walls):
        for wall in pair:
            image = np.array(source, float)
            image[axis] = 2 * wall - image[axis]
            yield image


@pytest.mark.parametrize(
    ("preset", "length", "source"),
    [
        ("studio", 5.5, (1.8, 1.2, 0)),
        ("studio", 5.5, (1.5, -0.9, 0.3)),
        ("living", 6.5, (-1.7, 0.8, 0)),
        ("living", 15, (4, 2.5, -0.2)),
    ],
)
def test_reflections_come_when_and_whence_the_images_are(
    user, preset, length, source, record_property
):
    size = {"room_size": length} if length == 15 else {}
    ears = room_part(user, room=preset, room_early=0, **size, **dict(zip("xyz", source)))
    power = np.sum(np.abs(signal.hilbert(ears, axis=0)) ** 2, axis=1)
    unexplained, worst = np.ones(len(ears), bool), 0
    for image in images(source, length):
        due = round((np.linalg.norm(image) - np.linalg.norm(source)) / 343 * m.RATE)
        near = slice(due - 24, due + 24)
        worst = max(worst, abs(power[near].argmax() - 24) / m.RATE)
        unexplained[due - 5 : due + 110] = False
        if abs(image[1]) > 0.7 * np.linalg.norm(image):
            assert np.sign(image[1]) * m.ild(ears[due - 5 : due + 24]) > 4
    record_property("worst time, ms", 1000 * worst)
    assert worst <= 0.0003
    assert energy(ears[unexplained]) < energy(ears) - 40


def test_room_early_is_the_reflections_share_of_the_room(user):
    levels = {e: energy(room_part(user, room="living", room_early=e)) for e in (0, -6, -60)}
    whole = m.db(10 ** ((levels[0] - 6) / 10) + 10 ** (levels[-60] / 10) * (1 - 10**-0.6))
    assert levels[-6] == pytest.approx(whole, abs=0.3)


def test_a_source_beyond_the_walls_or_inside_the_head_keeps_its_room(user):
    near = energy(room_part(user, room="studio", azimuth=90, distance=1, air_absorption=False))
    for distance, fall in ((0, 0), (4, 6), (400, 26)):
        place = {"azimuth": 90, "distance": distance, "air_absorption": False}
        ears = room_part(user, room="studio", **place)
        assert near - energy(ears) == pytest.approx(fall, abs=2)
        assert distance == 0 or m.ild(treble(ears)[:960]) > 2


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_tail_has_a_real_heads_coherence(user, seed, record_property):
    """The curve is that of a measured head in a diffuse field."""
    curve = {100: 0.93, 200: 0.78, 300: 0.56, 400: 0.28, 500: 0.04, 700: -0.17, 1500: 0, 4000: 0}
    tail = room_part(user, room="hall", room_early=-60, room_seed=seed, azimuth=40 * (seed - 1))
    errors = [
        m.correlation(m.band_pass(tail, hz / 2 ** (1 / 6), hz * 2 ** (1 / 6))) - wanted
        for hz, wanted in curve.items()
    ]
    record_property("coherence errors", np.round(errors, 2))
    assert np.abs(errors).max() <= 0.15


@pytest.mark.parametrize("channels", [1, 2])
def test_by_default_the_first_arrival_is_13_db_over_the_rest(user, channels, record_property):
    ears = user.render(m.in_channel(CLICK, 0, channels), room=None)
    record_property("dB", energy(ears[:120]) - energy(ears[120:]))
    assert 12 <= energy(ears[:120]) - energy(ears[120:]) <= 14


@pytest.mark.parametrize(("preset", "seconds"), [("studio", 0.3), ("living", 0.5), ("hall", 1.9)])
def test_the_room_as_heard_decays_in_its_time(user, preset, seconds, record_property):
    errors = []
    for azimuth in (0, 30, -30, 90, -135):
        ears = room_part(user, room=preset, azimuth=azimuth)
        times = [m.t20(ear, hz) for ear in ears.T for hz in (500, 1000)]
        errors.append(np.mean(times) / seconds - 1)
    record_property("T20 errors, %", np.round(100 * np.array(errors), 1))
    assert np.abs(errors).max() <= 0.07


@pytest.mark.parametrize(
    "settings", [{}, {"room": "living", "distance": 1.5}, {"doppler": 1}], ids=str
)
def test_an_orbit_in_the_room_is_clean(user, settings, record_property):
    ears = user.render(m.sine(1000, 9.5), **{"room": "studio", "orbit": 90, **settings})
    artefacts = m.artefacts(ears[m.RATE : 9 * m.RATE], 1000)
    record_property("artefacts, dB", artefacts)
    assert artefacts < -70


def test_the_room_of_a_passing_source_has_its_pitch(user):
    path = user.write("path.txt", "0 100 0 0\n3 10 0 0\n")
    ears = room_part(user, m.sine(1000, 2.5), room="studio", room_early=0, path=path, doppler=1)
    spectrum = np.abs(np.fft.rfft(ears[m.RATE : 2 * m.RATE, 0] * np.hanning(m.RATE)))
    assert spectrum.argmax() == pytest.approx(1000 * 343 / (343 - 30), abs=2)


def test_an_ambience_is_as_wet_as_a_stream(user):
    def play(room):
        return user.make("ambience", "render", "rain", "out.wav", "--seconds", 3, room=room)

    dry = play("off")
    as_stream = room_part(user, dry[:, 0], room="living")
    assert energy(play("living") - dry) == pytest.approx(energy(as_stream), abs=2)
