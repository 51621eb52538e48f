"""Synthesised rooms, room files and HeSuVi files."""

import numpy as np
import pytest
from scipy import signal

import measure as m

PRESETS = ["studio", "living", "hall", "cathedral"]


def room(user, *options, **settings):
    return user.make("room", "out.wav", *options, **settings)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_decay_time_is_the_setting(user, preset, record_property):
    errors = []
    for seconds in (0.3, 0.5, 1, 3, 10):
        for response in room(user, room=preset, room_time=seconds).T:
            errors.append((m.t20(response, 500) + m.t20(response, 1000)) / 2 / seconds - 1)
    record_property("worst T20 error, %", 100 * np.abs(errors).max())
    assert np.abs(errors).max() <= 0.07


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
def test_the_decay_time_holds_for_other_rates_seeds_and_densities(user, rate):
    sparse = {"room_density_start": 100, "room_density_end": 300, "room_damping": 1}
    response = room(user, "--rate", rate, room_time=1.5, room_seed=rate, **sparse)[:, 0]
    assert (m.t20(response, 500, rate) + m.t20(response, 1000, rate)) / 2 == pytest.approx(
        1.5, 0.07
    )


def test_damping_shortens_the_highs(user):
    times = [m.t20(room(user, room="hall", room_damping=d)[:, 0], 8000) for d in (0, 0.3, 0.6, 1)]
    assert times[0] == pytest.approx(1.9, rel=0.1)
    assert all(later < 0.9 * earlier for earlier, later in zip(times, times[1:]))


def echo_density(samples):
    """Abel and Huang's measure: the share of samples past one deviation, 1 for Gaussian noise."""
    return np.mean(np.abs(samples) > samples.std()) / 0.3173


def test_echoes_grow_denser(user):
    response = room(user, room="hall", room_predelay=0, room_damping=0)[:, 0]
    response *= 10 ** (3 * np.arange(len(response)) / 48000 / 1.9)
    early, middle, late = (echo_density(response[at : at + 4800]) for at in (0, 12000, 40000))
    assert early < middle < late
    assert early < 0.6 and late > 0.9
    soft = room(user, room="hall", room_predelay=0, room_spike_decay=0.02)[:4800, 0]
    assert echo_density(soft) > 0.8


@pytest.mark.parametrize("preset", PRESETS)
def test_the_bass_is_as_coherent_as_asked(user, preset, record_property):
    errors = []
    for coherence in (-1, -0.5, 0, 0.5, 1):
        response = room(user, room=preset, room_coherence=coherence)
        for low, high in ((20, 250), (100, 300), (50, 400)):
            errors.append(m.correlation(m.band_pass(response, low, high)) - coherence)
        assert abs(m.correlation(m.band_pass(response, 2000, 8000))) < 0.15
        assert m.db(np.sum(response**2)) == pytest.approx(
            m.db(np.sum(room(user, room=preset) ** 2)), abs=0.5
        )
    record_property("worst coherence error", np.abs(errors).max())
    assert np.abs(errors).max() <= 0.15


def test_the_crossover_is_flat_at_the_rooms_level(user):
    response = room(user, room="hall", room_time=6, room_damping=0, room_level=-10)
    levels = m.db(m.band_powers(response, m.thirds(125, 3200)).mean(axis=1))
    assert np.abs(levels + 10).max() < 2


def test_a_seed_names_a_room(user):
    first, again, other = (room(user, room_seed=seed) for seed in (7, 7, 8))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first[:, 0], other[:, 0])[0, 1]) < 0.2


def test_predelay_is_silence(user):
    assert np.flatnonzero(room(user, room_predelay="50 ms").any(axis=1))[0] == 2400


def wet(user, samples, **settings):
    ears = user.render(samples, **settings)
    settings["room"] = "off"
    dry = user.render(samples, **settings)
    ears[: len(dry)] -= dry
    return ears, dry


def test_a_stream_in_front_hears_the_tail_that_is_written(user):
    response = room(user, room="living")
    heard, _ = wet(user, m.impulse(at=0), room="living", room_early=-60)
    assert np.allclose(heard[: len(response)], 0.25 * response, atol=1e-7)


def test_distance_lowers_the_direct_to_reverberant_ratio(user):
    def ratio(**settings):
        reverberant, direct = wet(
            user, m.impulse(), room="living", air_absorption=False, **settings
        )
        return m.db(np.sum(direct**2) / np.sum(reverberant**2))

    assert ratio(distance=1) - ratio(distance=4) == pytest.approx(6, abs=0.5)
    assert ratio(room_send=-6) - ratio() == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize("rate", [48000, 32000])
@pytest.mark.parametrize("channels", [1, 2, 4])
def test_room_files(user, channels, rate):
    taps = np.zeros((rate // 2, channels))
    for c in range(channels):
        taps[rate * (c + 1) // 10, c] = 0.01
    path = user.wav("room.wav", taps, rate)
    for side in (0, 1):
        heard, _ = wet(user, m.in_channel(m.impulse(at=0), side, 2), room=path, room_level=0)
        expected = {1: [1, 1], 2: [1, 2], 4: [2 * side + 1, 2 * side + 2]}[channels]
        assert list(np.abs(heard).argmax(axis=0)) == [4800 * tenths for tenths in expected]
        assert m.band_powers(heard, [1000])[0] == pytest.approx((0.25 * 0.6) ** 2, rel=0.1)


@pytest.mark.parametrize(
    ("samples", "rate", "cause"),
    [
        (np.ones((31 * 8000, 1)), 8000, "the limit is 30 s"),
        (np.ones((100, 3)), 48000, "has 3 channels"),
        (np.zeros((100, 2)), 48000, "is silent"),
        (np.full((100, 2), np.inf), 48000, "not finite"),
    ],
)
def test_a_bad_room_file_is_refused_by_name(user, samples, rate, cause):
    message = user.refusal("set", f"room={user.wav('cave.wav', samples, rate)}")
    assert "cave.wav" in message and cause in message


# The left and right ear's channel for FL, FR, FC, RL, RR, SL and SR.
HESUVI = {
    14: [(0, 1), (8, 7), (6, 13), (4, 5), (12, 11), (2, 3), (10, 9)],
    7: [(0, 1), (1, 0), (6, 6), (4, 5), (5, 4), (2, 3), (3, 2)],
}


@pytest.mark.parametrize("frames", [1, 3000])
@pytest.mark.parametrize("channels", [7, 14])
def test_hesuvi_files_play_as_they_are(user, channels, frames):
    taps = np.random.default_rng(2).uniform(-1, 1, (frames, channels)).astype(np.float32)
    ears = user.render(m.in_turn(m.impulse(8192, 0), 8), room=None, hrtf=user.wav("h.wav", taps))
    heard = np.array([ears[c * 8192 : c * 8192 + frames] for c in (0, 1, 2, 4, 5, 6, 7)])
    own = np.array([taps[:, pair] for pair in HESUVI[channels]])
    gain = np.sum(heard * own) / np.sum(own**2)
    assert m.level(heard - gain * own) - m.level(heard) < -100
    assert m.level(ears[frames + 64 : 8192]) < -140


def test_between_hesuvi_loudspeakers_a_source_is_panned(user):
    taps = np.zeros((200, 14))
    taps[10 * np.arange(14), np.arange(14)] = 1
    path = user.wav("h.wav", taps)
    left = user.render(m.impulse(at=0), room=None, hrtf=path, azimuth=60)[:, 0]
    assert list(np.flatnonzero(np.abs(left) > 1e-4)) == [0, 20]
    assert [left[0], left[20]] == pytest.approx([0.25 / 2**0.5] * 2, rel=0.01)
    assert len(user.render(m.impulse(), room="hall", hrtf=path)) > 48000
    assert m.clicks(user.render(m.sine(440, 2), hrtf=path, orbit=200)) < m.NO_CLICK


def test_a_hesuvi_file_at_another_rate_keeps_its_timing(user):
    taps = np.zeros((2000, 7))
    taps[441, 0] = taps[882, 1] = 1
    ears = user.render(m.in_channel(m.impulse(at=0), 0, 2), hrtf=user.wav("h.wav", taps, 44100))
    assert list(np.abs(signal.hilbert(ears, axis=0)).argmax(axis=0)) == [480, 960]


def test_other_wav_files_are_not_taken_for_hesuvi(user):
    assert "7 or 14" in user.refusal("set", f"hrtf={user.wav('h.wav', np.ones((9, 2)))}")
    assert "limit is 5 s" in user.refusal(
        "set", f"hrtf={user.wav('h.wav', np.ones((48000, 7)), 8000)}"
    )
