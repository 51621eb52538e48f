"""bass, treble and the switch for the correction."""

import numpy as np
import pytest

import measure as m
from cookbook import prototype, spectrum

CORRECTIONS = {
    "none": "Preamp: 0 dB\n",
    "quiet": "Preamp: -7 dB\nFilter: ON LSC Fc 100 Hz Gain 6 dB Q 0.7\n",
    "loud": "Preamp: 2.5 dB\nFilter: ON PK Fc 3000 Hz Gain -3 dB Q 1\n",
}


def music(seconds):
    """Pink from 50 Hz to 1 kHz, and 3 dB an octave steeper above, as docs/levels.md has it."""
    bins = np.fft.rfft(m.pink(seconds))
    hz = np.linspace(0, m.RATE / 2, len(bins))
    low = (hz / 50) ** 4
    return np.fft.irfft(bins * np.sqrt(low / (1 + low) / (1 + hz / 1000)))


@pytest.mark.parametrize("rate", [44100, 48000, 192000])
@pytest.mark.parametrize(("bass", "treble"), [(6, 0), (0, -12), (-12, 4), (12, 12)])
def test_the_shelves_are_the_cookbooks_and_follow_the_correction(user, bass, treble, rate):
    path = user.write("eq.txt", CORRECTIONS["quiet"])
    click = m.impulse(rate // 4, 0, 0.05)
    taps = user.render(click, rate, bypass=True, headphones=path, bass=bass, treble=treble) / 0.05
    wanted = 10 ** (-7 / 20) * prototype("LSC", 100, 6, 0.7, rate)
    wanted *= prototype("LSC", 105, bass, rate=rate) * prototype("HSC", 4000, treble, rate=rate)
    error = m.db(np.abs(spectrum(taps, rate) / wanted[:, None]) ** 2)
    assert np.ptp(error) < 0.02 and error.max() < 0.01
    assert error.max() > -0.01 or bass + treble > 0


@pytest.mark.parametrize("correction", CORRECTIONS)
@pytest.mark.parametrize(
    "tone", [dict(bass=12), dict(treble=12), dict(bass=12, treble=12)], ids=str
)
def test_the_tone_is_no_blast_alone_or_with_a_correction(user, correction, tone):
    path = user.write("eq.txt", CORRECTIONS[correction])
    gains = []
    for sound, measure in ((m.pink(4), m.loudness), (music(4), m.level)):
        plain, corrected, toned = (
            measure(user.render(0.2 * sound, bypass=True, **settings)[: len(sound)])
            for settings in ({}, dict(headphones=path), dict(headphones=path, **tone))
        )
        gains.append(toned - min(plain, corrected))
    assert max(gains) == pytest.approx(3, abs=0.3)


def test_the_defaults_change_no_sample(user):
    noise = m.pink(0.2)
    assert np.array_equal(user.render(noise), user.render(noise, bass=0, treble=0, correction=True))


@pytest.mark.parametrize("correction", ["quiet", "loud"])
def test_without_the_correction_the_sound_is_flat_and_as_loud(user, correction):
    path, noise = user.write("eq.txt", CORRECTIONS[correction]), m.pink(4)
    on, off = (user.render(noise, bypass=True, headphones=path, correction=c) for c in (1, 0))
    assert m.loudness(off) == pytest.approx(m.loudness(on), abs=0.1)
    assert m.residue(off[: len(noise), 0], noise)[1] < -100
    assert m.residue(on[: len(noise), 0], noise)[1] > -30
