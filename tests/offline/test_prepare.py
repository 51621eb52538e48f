"""Upmix, dialogue, night mode and ducking, measured through `otolith render`."""

import numpy as np
import pytest

import measure as m
from player import Player, define, recorded
from terminal import Terminal
from programme import panned


FIVE, FIVE_ONE = 0x37, 0x3F
CENTRE, SURROUNDS = 2, slice(3, 5)
WORDS = ("Front_Center", "Rear_Left", "Side_Right", "Front_Left", "Rear_Center")


def speech(level_db=-26):
    """Seven seconds of a real voice, with its own pauses."""
    samples = np.concatenate([m.read_wav(f"/usr/share/sounds/alsa/{word}.wav") for word in WORDS])
    return at_level(samples, level_db)


def at_level(samples, level_db):
    return samples * 10 ** ((level_db - m.level(samples)) / 20)


def unrelated(frames):
    return np.column_stack([m.pink(frames / m.RATE + 1, seed)[:frames] for seed in (1, 2)])


def tune(frames, notes_hz):
    """Plucked notes with their harmonics, three to the second."""
    time = np.arange(frames) / m.RATE
    hz = np.array(notes_hz)[(time * 3).astype(int) % len(notes_hz)]
    since = time % (1 / 3)
    envelope = np.exp(-3 * since) * np.sin(np.pi * 3 * since) ** 0.5
    return envelope * sum(np.sin(2 * np.pi * k * hz * since) / k for k in range(1, 12))


def music(frames, kind):
    low, high = tune(frames, [110, 147, 165, 131]), tune(frames, [440, 523, 659, 587, 392])
    return at_level(
        {
            "one side": panned(low + high, 1, 0),
            "partly aside": panned(low + high, 0.4, 0.9),
            "both sides": panned(low, 1, 0) + panned(high, 0, 1),
        }[kind],
        -29,
    )


def likeness(a, b):
    frames = min(len(a), len(b))
    a, b = a[:frames].ravel(), b[:frames].ravel()
    return a @ b / np.sqrt((a @ a) * (b @ b))


def plain(user, samples, rate=m.RATE, mask=None, **settings):
    """What the stages make of a stream, mixed to plain stereo."""
    return user.render(samples, rate, mask, bypass=True, **settings)[: len(samples)]


def gains_db(out, original, frames=2400):
    """For each stretch of so many frames."""
    out, original = (
        x[: len(x) // frames * frames].reshape(-1, frames * 2) for x in (out, original)
    )
    return m.db(np.sum(out**2, axis=1)) - m.db(np.sum(original**2, axis=1))


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
def test_upmix_sends_the_centred_to_the_centre_and_leaves_the_panned(user, rate, record_property):
    sound = m.pink(1, rate=rate)
    centre = user.render(m.in_channel(sound, CENTRE, 5), rate, FIVE)
    found = [likeness(user.render(panned(sound), rate, upmix=True), centre)]
    for pan in ((1, 0), (0, 1), (0.9, 0.3)):
        pair = panned(sound, *pan)
        found.append(likeness(user.render(pair, rate, upmix=True), user.render(pair, rate)))
    record_property("likeness of centred, left, right and partly panned", np.round(found, 4))
    assert min(found) >= 0.97
    assert likeness(user.render(panned(sound), rate), centre) < found[0] - 0.01


def test_upmix_works_band_by_band(user):
    low, middle, high = (m.sine(hz, 1, level=0.05) for hz in (250, 1000, 4000))
    heard = user.render(np.column_stack([low + middle, middle + high]), upmix=True)
    wanted = user.render(np.column_stack([low, high, 1.7 * middle, 0 * low, 0 * low]), mask=FIVE)
    assert likeness(heard, wanted) > 0.95


def test_upmix_spreads_unrelated_channels_to_the_surrounds(user, record_property):
    """A HeSuVi file with its front loudspeakers 30 dB down lets the surrounds be heard alone.
    They are then far louder than the input, which must leave the limiter idle."""
    gains = np.array([0.03, 0.015, 1, 0.5, 1, 0.5, 0.03] * 2)
    head = user.wav("surrounds.wav", np.outer(m.impulse(512, 10), gains))

    def share(pair):
        moved = np.column_stack([np.zeros((len(pair), 3)), pair])
        heard, whole = user.render(pair, hrtf=head, upmix=True), user.render(
            moved, mask=FIVE, hrtf=head
        )
        return np.sum(heard**2) / np.sum(whole**2)

    found = share(unrelated(96000) / 30)
    record_property("share of the power", found)
    assert 0.25 <= found <= 0.5
    assert share(panned(speech() / 30)) < 0.01 and share(panned(speech() / 30, 1, 0)) < 0.01


def test_upmix_keeps_the_loudness(user, record_property):
    voice, noise = speech(), m.pink(2)
    pairs = {
        "centred pink noise": panned(noise),
        "centred white noise": panned(m.white(1)),
        "centred speech": panned(voice),
        "panned": panned(noise, 1, 0),
        "unrelated": unrelated(96000),
        "speech over music": panned(voice) + music(len(voice), "both sides"),
        "speech over noise": panned(voice) + 0.5 * unrelated(len(voice)),
    }
    changes = {
        name: round(m.loudness(user.render(pair, upmix=True)) - m.loudness(user.render(pair)), 2)
        for name, pair in pairs.items()
    }
    record_property("change, dB", changes)
    assert max(map(abs, changes.values())) <= 1.5


@pytest.mark.parametrize("setting", ["upmix=true", "dialogue=12", "night=1"])
def test_a_steady_tone_gains_nothing(user, setting, record_property):
    """Everything but the tone counts, however near to it. The phases make its powers ripple."""
    time, worst = np.arange(6 * m.RATE)[:, None] / m.RATE, -np.inf
    for hz, level, phase in (
        (50, 0.5, 1),
        (187, 0.1, 0),
        (440, 0.1, 2),
        (1000, 0.5, 0.5),
        (9001, 0.1, 1),
    ):
        angles = 2 * np.pi * hz * time[: 3 * m.RATE]
        pair = level * np.sin(angles + [0, phase]) * [1, 0.7]
        ears = user.render(pair, **dict([setting.split("=")]))[2 * m.RATE : 3 * m.RATE - 4800]
        basis = np.hstack([np.sin(angles), np.cos(angles)])[: len(ears)]
        residue = ears - basis @ np.linalg.lstsq(basis, ears, rcond=None)[0]
        worst = max(worst, m.level(residue) - m.level(ears))
    record_property("worst residue, dB", worst)
    assert worst < -60


def test_upmix_adds_no_delay_and_no_echo_before_a_click(user):
    for pan in ((1, 1), (1, 0), (1, -0.5)):
        pair = panned(m.impulse(9600, 4000), *pan)
        ears, without = user.render(pair, upmix=True), user.render(pair)
        first = [np.flatnonzero(np.abs(each).max(axis=1) > 1e-5)[0] for each in (ears, without)]
        assert first[0] == pytest.approx(first[1], abs=16) and first[0] >= 4000
        assert len(ears) < 9600 + 9600


@pytest.mark.parametrize(("channels", "more"), [(1, {}), (6, {}), (8, {}), (2, {"bypass": True})])
def test_upmix_leaves_all_but_placed_stereo_alone(user, channels, more):
    samples = m.white(0.1 * channels).reshape(-1, channels)
    assert np.array_equal(user.render(samples, upmix=True, **more), user.render(samples, **more))


def test_dialogue_lifts_the_centre_of_5_1(user, record_property):
    samples = np.column_stack([m.sine(hz, 1, level=0.05) for hz in (300, 500, 700, 60, 900, 1100)])
    before, after = (user.render(samples, mask=FIVE_ONE, dialogue=d)[4800:43200] for d in (0, 6))
    lifts = np.array(
        [
            m.level(m.tone_level(after, hz)) - m.level(m.tone_level(before, hz))
            for hz in (700, 300, 500, 60, 900, 1100)
        ]
    )
    record_property("centre, and the rest, dB", lifts.round(2))
    assert lifts[0] - lifts[1:] == pytest.approx(6, abs=0.05) and 0 < lifts[0] <= 2.1


@pytest.mark.parametrize("kind", ["one side", "partly aside", "both sides"])
def test_dialogue_lifts_a_centred_voice_in_stereo(user, kind, record_property):
    """The lift compares the gains of the two stems. The strict lift counts all of the output that
    is not a steady copy of the voice as music, the voice's own changes of gain included."""
    voice = panned(speech())
    backing = music(len(voice), kind)
    out = plain(user, voice + backing, dialogue=6)
    stems = np.column_stack([voice.ravel(), backing.ravel()])
    gains = np.linalg.lstsq(stems, out.ravel(), rcond=None)[0]
    lift = m.db((gains[0] / gains[1]) ** 2)
    strict = m.db(gains[0] ** 2) - (m.level(out - gains[0] * voice) - m.level(backing))
    louder = m.loudness(out) - m.loudness(voice + backing)
    record_property(
        "lift, strict lift and change of loudness, dB", np.round([lift, strict, louder], 2)
    )
    assert 4 <= lift <= 7.5 and strict >= 3.5 and abs(louder) <= 2


def test_dialogue_does_not_lift_centred_bass(user):
    bass = panned(m.sine(40, 1))
    assert m.level(plain(user, bass, dialogue=6)) - m.level(bass) < -2


@pytest.mark.parametrize("quiet_db", [-50, -40])
def test_night_shrinks_a_step(user, quiet_db, record_property):
    parts = [at_level(unrelated(4 * m.RATE), quiet_db + step) for step in (0, 30, 0)]
    out = plain(user, np.concatenate(parts), night=1).reshape(3, 4, m.RATE, 2)
    quiet, loud, again = (m.level(part[3]) for part in out)
    record_property("step up, and down, dB", (round(loud - quiet, 1), round(loud - again, 1)))
    assert 5 < loud - quiet <= 15 and 5 < loud - again <= 15
    assert np.abs(out[1]).max() <= max(0.351, np.abs(parts[1]).max() + 1e-4)

    half = plain(user, np.concatenate(parts), night=0.5).reshape(3, 4, m.RATE, 2)
    step = m.level(half[1, 3]) - m.level(half[0, 3])
    assert step == pytest.approx((30 + loud - quiet) / 2, abs=0.5)


def test_night_moves_nothing(user):
    """A loud sound on the left lowers a quiet one on the right by just as much."""
    pair = np.column_stack(
        [np.r_[np.zeros(m.RATE), m.sine(300, 1, level=0.5)], m.sine(700, 2, level=0.01)]
    )
    out = plain(user, pair, night=1)
    assert out[:, 0] * pair[:, 1] == pytest.approx(out[:, 1] * pair[:, 0], abs=1e-6)
    assert m.level(out[-24000:, 1]) - m.level(pair[-24000:, 1]) < -6


@pytest.mark.parametrize("level_db", [-40, -18])
def test_night_does_not_pump_on_speech(user, level_db, record_property):
    voice = np.tile(speech(level_db), 2)
    pair = panned(voice) + at_level(unrelated(len(voice)), level_db - 25)
    gains = gains_db(plain(user, pair, night=1), pair)[80:]
    record_property("span of the gain, dB", np.ptp(gains))
    assert np.ptp(gains) < 3


def test_night_raises_neither_silence_nor_hiss(user):
    hiss = at_level(unrelated(8 * m.RATE), -60)
    assert gains_db(plain(user, hiss, night=1), hiss).max() < 0.1
    after_speech = np.concatenate([panned(speech(-45)), hiss, 0 * hiss[:9600]])
    out = plain(user, after_speech, night=1)
    assert gains_db(out, after_speech)[-20:-5].max() < 0.1 and not out[-4800:].any()


def ducked(user, chat, other="file = game.wav\nbypass = true", more=""):
    """The gain of a game's tone on the left ear, in each 10 ms, while a chat plays on the right."""
    user.wav("game.wav", panned(m.sine(1000, 6, level=0.1), 1, 0))
    user.wav("chat.wav", panned(chat, 0, 1))
    heard = []
    for depth in (12, 0):
        text = f"[scene]\nroom = off\n[sound]\n{other}\n"
        text += f"[sound]\nfile = chat.wav\nstart = 1\nbypass = true\nduck = {depth}\n{more}"
        heard.append(user.make("render", "--scene", user.write("chat.conf", text), "out.wav"))
    left = [ears[: 5 * m.RATE, [0, 0]] for ears in heard]
    return gains_db(*left, 480), *heard


def test_duck_lowers_the_others_at_the_first_word_and_lets_them_back(user, record_property):
    words = speech()[: 68545 + 63010]
    gains, ears, without = ducked(user, words)
    spoken = np.flatnonzero(np.abs(words) > 0.01)
    first, last = 100 + spoken[0] // 480, 100 + spoken[-1] // 480
    record_property("ms until 11 dB down", 10 * (np.argmax(gains < -11) - first))
    assert gains[10:100] == pytest.approx(0, abs=1e-4)
    assert gains[first + 9 : last] == pytest.approx(-12, abs=0.3)
    assert np.array_equal(ears[:, 1], without[:, 1])
    assert m.clicks(ears[:, :1]) < -70

    gains = ducked(user, words[:24000])[0]
    record_property("ms from the last word until 1 dB down", 10 * np.argmax(gains[150:] > -1))
    assert np.diff(gains).max() < 0.25 and gains[-1] > -0.01


@pytest.mark.parametrize("chat", ["silence", "hiss", "rumble", "hum", "muted"])
def test_noise_on_the_line_ducks_nothing(user, chat):
    sounds = {"hiss": m.white(4), "rumble": m.pink(4), "hum": m.sine(50, 4)}
    samples = at_level(sounds[chat], -55.1) if chat in sounds else speech() * (chat == "muted")
    gains = ducked(user, samples, more="mute = true" if chat == "muted" else "")[0]
    assert gains[10:] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("other", "expected_db"),
    [
        ("ambience = rain\nseconds = 6\nbypass = true", -12),
        ("file = game.wav\nwidth = 90", -12),
        ("file = game.wav\nbypass = true\nduck = 12", 0),
    ],
    ids=["an ambience", "a placed sound", "another speaker"],
)
def test_what_duck_lowers(user, other, expected_db):
    assert ducked(user, m.white(2), other)[0][130:290] == pytest.approx(expected_db, abs=0.3)


def test_a_sound_that_starts_during_speech_is_low_at_once(user):
    gains = ducked(user, m.white(3), "file = game.wav\nbypass = true\nstart = 2")[0]
    assert gains[201:300] == pytest.approx(-12, abs=0.1)


def test_the_alsa_plugin_prepares_a_stream_as_render_does(user):
    pair = panned(speech()[:48000]) + music(48000, "both sides")
    expected = user.render(pair, upmix=True, dialogue=6, night=1)[:43200]
    define(user, 'room "off" upmix true dialogue 6 night 1')
    user.run("aplay", "-q", "-D", "test", "in.wav")
    assert m.level(recorded(user)[57:][:43200] - expected) - m.level(expected) < -80


def test_the_mixer_shows_all_four(user):
    player = Player(user)
    with Terminal(user, "otolith mixer") as terminal:
        terminal.expect("1 aplay")
        terminal.keys("Tab", *["Down"] * list(user.stream("aplay")["settings"]).index("duck"))
        for name in ("upmix", "dialogue", "night", "duck"):
            terminal.expect(name)
        terminal.quit()
    player.finish()
