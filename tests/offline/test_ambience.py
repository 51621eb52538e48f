"""Analysis and resynthesis of noisy sounds."""

import numpy as np
import pytest
from scipy import signal

import measure as m


def erb_edges(rate=48000):
    top = 21.4 * np.log10(1 + 0.00437 * min(rate / 2, 24000))
    return (10 ** (np.linspace(0, top, 33) / 21.4) - 1) / 0.00437


def erb_levels(samples, rate=48000, edges=None):
    edges = erb_edges() if edges is None else edges
    power = 2 * np.abs(np.fft.rfft(samples) / len(samples)) ** 2
    return m.db(np.histogram(np.fft.rfftfreq(len(samples), 1 / rate), edges, weights=power)[0])


def analyse(user, samples, *options, rate=48000, name="model"):
    user.otolith("ambience", "analyse", user.wav("noise.wav", samples, rate), name, *options)
    return user.home / name


def play(user, model, *options, **settings):
    return user.make("ambience", "render", model, "out.wav", *options, bypass=True, **settings)


def centroid(samples, rate=48000):
    hz, power = signal.welch(samples, rate, nperseg=4096)
    return np.exp(np.sum(power[1:] * np.log(hz[1:])) / np.sum(power[1:]))


def envelope(samples, frames=2400):
    return np.sqrt(np.mean(samples[: len(samples) // frames * frames].reshape(-1, frames) ** 2, 1))


@pytest.mark.parametrize("exponent", [0, 1, 2], ids=["white", "pink", "brown"])
def test_each_band_keeps_its_level(user, exponent, record_property):
    noise = m.coloured(20, exponent)
    errors = erb_levels(play(user, analyse(user, noise))[:, 0]) - erb_levels(noise)
    record_property("worst band, dB", np.abs(errors).max())
    assert np.abs(errors).max() <= 1


@pytest.mark.parametrize(("recorded", "played"), [(44100, 96000), (16000, 48000), (48000, 8000)])
def test_a_model_plays_at_any_rate(user, recorded, played):
    noise = m.pink(10, rate=recorded)
    ears = play(user, analyse(user, noise, rate=recorded), "--rate", played)
    edges = [200, 500, 1000, 2000, 3500]
    assert len(ears) / played == pytest.approx(10, abs=0.04)
    assert erb_levels(ears[:, 0], played, edges) == pytest.approx(
        erb_levels(noise, recorded, edges), abs=0.7
    )


@pytest.mark.parametrize("options", [(), ("--window", 256, "--hop", 64), ("--window", 4096)])
def test_the_envelope_is_followed(user, options, record_property):
    noise = m.white(6) * (1.05 + np.sin(2 * np.pi * 1.3 * np.arange(6 * 48000) / 48000))
    heard = play(user, analyse(user, noise, *options))[: len(noise), 0]
    likeness = np.corrcoef(envelope(heard), envelope(noise))[0, 1]
    record_property("envelope correlation", likeness)
    assert likeness >= 0.9


def test_there_is_no_ripple_at_the_frame_rate_and_no_seam(user):
    heard = play(user, analyse(user, m.white(2)), "--seconds", 40)[:, 0]
    by_phase = m.db(np.mean(heard.reshape(-1, 16, 32) ** 2, axis=(0, 2)))
    assert np.ptp(by_phase) < 0.15
    assert np.ptp(m.db(envelope(heard) ** 2)) < 2
    likeness = signal.correlate(heard[48000:], heard[:48000], "valid")
    assert np.abs(likeness).max() / np.sum(heard[:48000] ** 2) < 0.05


def test_a_recording_with_unlike_ends_has_no_jump(user):
    rising = m.white(4) * np.linspace(0.1, 1, 4 * 48000)
    heard = play(user, analyse(user, rising), "--seconds", 20)[:, 0]
    assert np.abs(np.diff(envelope(heard))).max() < 0.25 * 0.05


def test_a_model_is_small(user, record_property):
    ratio = 2 * 48000 / analyse(user, m.white(1)).stat().st_size
    record_property("smaller than 16 bits", ratio)
    assert ratio >= 15


@pytest.mark.parametrize("correlation", [0, 0.3, 0.8, 1])
def test_the_channels_are_as_alike_as_asked(user, correlation):
    noise = m.white(3)
    ears = play(user, analyse(user, noise), correlation=correlation)
    assert m.correlation(ears) == pytest.approx(correlation, abs=0.05)
    assert [m.level(ears[:, 0]), m.level(ears[:, 1])] == pytest.approx(
        [m.level(noise)] * 2, abs=0.3
    )


def test_shift_stretch_equalisation_and_morph(user):
    low = analyse(user, m.band_pass(m.white(4), 800, 1600), name="low")
    high = analyse(user, m.band_pass(m.white(4), 3200, 6400) / 2, name="high")
    plain = play(user, low)[:, 0]
    for semitones in (12, -12):
        shifted = play(user, low, pitch_shift=semitones)[:, 0]
        assert np.log2(centroid(shifted) / centroid(plain)) == pytest.approx(
            semitones / 12, abs=0.03
        )

    slow = play(user, low, time_stretch=2)[:, 0]
    assert len(slow) == pytest.approx(2 * len(plain), abs=1)
    assert erb_levels(slow)[8:18] == pytest.approx(erb_levels(plain)[8:18], abs=1)

    tilted = play(user, low, band_gains="0,-31")[:, 0]
    assert (erb_levels(tilted) - erb_levels(plain))[11:15] == pytest.approx(
        [-11, -12, -13, -14], abs=0.5
    )

    centroids = [
        centroid(play(user, low, morph_to=high, morph=share)[:, 0]) for share in (0, 0.5, 1)
    ]
    assert centroids[0] == pytest.approx(centroid(plain), rel=0.01)
    assert centroids[2] == pytest.approx(centroid(play(user, high)[:, 0]), rel=0.02)
    assert 1.3 * centroids[0] < centroids[1] < centroids[2] / 1.3


def test_stretching_slows_the_envelope(user):
    swell = m.white(2) * np.exp(-(((np.arange(96000) - 60000) / 5000) ** 2))
    heard = play(user, analyse(user, swell), time_stretch=2)[:, 0]
    assert np.average(np.arange(len(heard)), weights=heard**2) == pytest.approx(120000, abs=400)


def test_the_presets_differ_as_their_names_say(user):
    sounds = {
        name: play(user, name, "--seconds", 20)[:, 0] for name in ("rain", "wind", "sea", "whoosh")
    }
    swing = {name: np.ptp(m.db(envelope(sound, 9600) ** 2)) for name, sound in sounds.items()}
    assert all(
        -35 < m.level(sound) < -18 and np.abs(sound).max() < 0.9 for sound in sounds.values()
    )
    assert centroid(sounds["rain"]) > 4 * centroid(sounds["wind"])
    assert swing["rain"] < 6 < swing["sea"] < swing["whoosh"]


def test_an_ambience_is_placed_and_follows_the_head(user):
    def heard(**settings):
        return user.make(
            "ambience", "render", "rain", "out.wav", "--seconds", 0.5, room="off", **settings
        )

    assert m.ild(heard(azimuth=90)) > 6
    assert m.itd(heard(azimuth=90)) == pytest.approx(700e-6, rel=0.15)
    assert m.ild(heard(yaw=90)) < -6
    assert m.level(heard()) - m.level(heard(distance=2)) == pytest.approx(6, abs=0.2)


def test_ambiences_in_a_scene_are_independent_and_end_on_time(user):
    sound = "[sound]\nambience = rain\nstart = 0.5\nseconds = 2\n"
    one, four = (
        user.make("render", "--scene", user.write("scene.conf", sound * n), "out.wav", room="off")
        for n in (1, 4)
    )
    assert m.level(four) - m.level(one) == pytest.approx(6, abs=0.3)
    assert not one[:24000].any()
    assert len(one) / 48000 == pytest.approx(2.5, abs=0.05)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda good: good[:-5], "truncated"),
        (lambda good: good[:20], "truncated"),
        (lambda good: b"RIFF" + good[4:], "not an ambience model"),
        (lambda good: good[:8] + b"\2" + good[9:], "newer Otolith"),
        (lambda good: good[:99] + b"\1" + good[100:], "damaged"),
    ],
)
def test_a_bad_model_is_refused_with_the_cause(user, damage, cause):
    model = analyse(user, m.white(0.2))
    model.write_bytes(damage(model.read_bytes()))
    assert cause in user.refusal("ambience", "render", model, "out.wav")
