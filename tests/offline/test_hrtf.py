"""The HRTF renderer, against the SOFA files' own responses and against physics."""

import numpy as np
import pytest

import measure as m
from harness import real_input
from sofa import KEMAR, Sofa, kemar, kemar_azimuth, write_sofa

HEADS = ["kemar", "cipic-003-delay-field.sofa", "listen-1002.sofa", "ari-nh898.sofa"]


def head_file(name):
    return KEMAR if name == "kemar" else real_input(name)


def sphere(count):
    """Evenly spread directions."""
    i = np.arange(count)
    return np.column_stack([i * 137.508 % 360, np.degrees(np.arcsin(1 - (2 * i + 1) / count))])


def music(seconds=3):
    """Pink noise with as much in common between the channels as records have."""
    middle, side = m.pink(seconds, 1), m.pink(seconds, 2)
    return np.column_stack([middle + 0.5 * side, middle - 0.5 * side])


@pytest.mark.parametrize("name", HEADS)
def test_interaural_differences_are_the_files_own(user, name, record_property):
    head = Sofa(head_file(name))
    heard = user.responses(head.positions[:, :2], hrtf=head_file(name), room="off")
    centres = m.thirds(600, 12700)
    powers = m.band_powers(heard, centres)
    itd_error = np.abs(m.itd(heard) - head.itds()).mean()
    ild_error = np.abs(m.db(powers[:, 0] / powers[:, 1]) - head.ilds(centres)).mean()
    record_property("ITD error, us", itd_error * 1e6)
    record_property("ILD error, dB", ild_error)
    assert itd_error <= 10e-6
    assert ild_error <= 0.5


@pytest.mark.parametrize("room", ["off", "studio"])
@pytest.mark.parametrize("name", HEADS)
def test_the_mean_of_all_directions_is_flat(user, name, room, record_property):
    frames = 1024 if room == "off" else 16384
    heard = user.responses(sphere(100), frames=frames, hrtf=head_file(name), room=room)
    levels = m.db(m.band_powers(heard, m.thirds(40, 12700), size=16384).mean(axis=(1, 2)))
    record_property("span, dB", np.ptp(levels))
    assert np.ptp(levels) <= 4
    assert abs(levels.mean()) <= 1


@pytest.mark.parametrize("room", ["off", "studio"])
@pytest.mark.parametrize("name", HEADS)
def test_stereo_is_as_loud_as_in_bypass(user, name, room, record_property):
    plain = m.loudness(user.render(music(), bypass=True))
    difference = m.loudness(user.render(music(), room=room, hrtf=head_file(name))) - plain
    record_property("against bypass, dB", difference)
    assert abs(difference) <= 2


@pytest.mark.parametrize("shared", [0, 1])
def test_loudness_holds_for_wholly_alike_and_wholly_unlike_channels(user, shared):
    stereo = np.column_stack([m.pink(3, 1), m.pink(3, 1 if shared else 2)])
    assert abs(m.loudness(user.render(stereo, room="studio")) - m.loudness(stereo)) <= 2


def test_without_equalisation_a_set_keeps_its_colour_but_not_its_level(user):
    heard = user.responses(sphere(60), hrtf=KEMAR, hrtf_eq="none", room="off")
    levels = m.db(m.band_powers(heard, [1000, 2500]).mean(axis=(1, 2)))
    assert levels[1] - levels[0] > 8
    assert abs(m.loudness(user.render(music(), hrtf_eq="none")) - m.loudness(music())) <= 3


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 96000, 192000])
def test_every_rate_gives_the_same_head(user, rate):
    head = kemar()
    chosen = np.flatnonzero(head.positions[:, 1] == 0)[::5]
    heard = user.responses(head.positions[chosen, :2], rate, 2048, hrtf=KEMAR, room="off")
    centres = m.thirds(600, min(12700, rate * 0.33))
    powers = m.band_powers(heard, centres, rate)
    assert np.abs(m.itd(heard, rate) - head.itds()[chosen]).mean() <= 10e-6
    assert np.abs(m.db(powers[:, 0] / powers[:, 1]) - head.ilds(centres)[:, chosen]).mean() <= 0.6


def test_below_the_measured_sphere_sides_are_still_sides(user):
    heard = user.responses([(90, -60), (-90, -60), (0, -90)], room="off")
    left, right, below = m.itd(heard)
    # A head is nearly a sphere, so the same angle above is the measure.
    (above,) = kemar().itds()[(kemar().positions[:, :2] == (90, 60)).all(axis=1)]
    assert left == pytest.approx(above, rel=0.2)
    assert right == pytest.approx(-left, rel=0.05)
    assert abs(below) < 20e-6


@pytest.mark.parametrize(
    "azimuths",
    [
        [0],
        [30, -30],
        [30, -30, None],
        [30, -30, 110, -110],
        [30, -30, 0, None, 110, -110],
        [30, -30, 0, None, 135, -135, 90, -90],
    ],
)
def test_each_channel_is_at_its_own_angle(user, azimuths):
    ears = user.render(m.in_turn(m.impulse(8192), len(azimuths)))
    for c, azimuth in enumerate(azimuths):
        response = ears[c * 8192 : (c + 1) * 8192]
        if azimuth is None:
            low, high = m.db(m.band_powers(response, [50, 1000])[:, 0])
            assert low - high > 60
            assert np.array_equal(response[:, 0], response[:, 1])
        else:
            assert kemar_azimuth(response) == azimuth


def test_height_channels_are_above(user):
    ears = user.render(m.in_turn(m.impulse(), 12))
    for c, azimuth in zip(range(8, 12), [45, -45, 135, -135]):
        alone = user.render(m.impulse(), azimuth=azimuth, elevation=30)[:2048]
        assert np.allclose(ears[c * 2048 : (c + 1) * 2048][:1000], 0.6 * alone[:1000], atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "azimuth"),
    [
        ({"azimuth": 60}, 90),
        ({"azimuth": 420}, 90),
        ({"spread": 2}, 60),
        ({"spread": 0, "azimuth": -45}, -45),
        ({"yaw": 30}, 0),
        ({"yaw": 90, "head_locked": True}, 30),
        ({"x": 0, "y": -1}, -60),
        ({"roll": 180}, -30),
    ],
)
def test_placing_turns_the_whole_layout(user, settings, azimuth):
    assert kemar_azimuth(user.render(m.in_channel(m.impulse(), 0, 2), **settings)) == azimuth


def test_pitch_and_roll_move_the_world_the_other_way(user):
    click = m.impulse()
    assert np.allclose(user.render(click, pitch=40, elevation=40), user.render(click), atol=1e-5)
    # With the right ear down, the left one points up.
    assert kemar_azimuth(user.render(click, roll=90, elevation=90)) == 90


def test_level_follows_distance_and_gain(user):
    tone = m.sine(200, 0.3)
    near = m.level(user.render(tone))
    assert m.level(user.render(tone, distance=0.2, near_field=False)) == pytest.approx(
        near, abs=0.01
    )
    assert m.level(user.render(tone, distance=8)) == pytest.approx(near - 18.06, abs=0.05)
    assert m.level(user.render(tone, distance=8, nearby=4)) == pytest.approx(near - 6.02, abs=0.05)
    assert m.level(user.render(tone, gain=-9, master=3)) == pytest.approx(near - 6, abs=0.01)
    assert not user.render(tone, mute=True).any()


def test_air_absorbs_as_iso_9613_says(user):
    def powers(**settings):
        return m.band_powers(user.render(m.impulse(), distance=51, **settings), [2000, 4000, 8000])

    loss = m.db(powers(air_absorption=False) / powers())[:, 0]
    # In dB a kilometre, at 20 degrees C and 50% humidity.
    assert loss == pytest.approx(np.array([9.9, 29.7, 105]) * 0.05, abs=0.3, rel=0.35)


def test_bypass_is_exact_and_aligned(user):
    stereo = np.clip(music(0.5) * 5, -0.7, 0.7).astype(np.float32)
    ears = user.render(stereo, bypass=True, room="hall", azimuth=90)
    assert np.array_equal(ears[: len(stereo)], stereo)
    assert not ears[len(stereo) :].any()


@pytest.mark.parametrize("room", ["off", "cathedral"])
def test_full_scale_surround_never_passes_full_scale(user, room):
    square = np.sign(m.white(0.5))
    for loud in (np.tile(square[:, None], 8), np.sign(m.white(4)).reshape(-1, 8)):
        assert -1 < m.true_peak(user.render(loud, room=room, gain=24)) <= 0


def test_the_limiter_does_not_distort_a_steady_tone(user):
    ears = user.render(m.sine(100, 2, level=1), gain=12)[24000:72000]
    assert m.artefacts(ears, 100) < -60


def test_comparing_with_bypass_keeps_the_loudness(user):
    for settings in ({"room": "studio"}, {"room": "hall", "distance": 4, "azimuth": 70}):
        placed, plain = (user.render(music(), compare=c, **settings) for c in (False, True))
        assert abs(m.loudness(placed) - m.loudness(plain)) <= 2
        assert np.corrcoef(plain[:48000, 0], music()[:48000, 0])[0, 1] > 0.9999


def ring(azimuths, radius=1.5):
    """A made-up head on the horizon: 12 dB and 24 frames between the ears at the side."""
    side = np.sin(np.radians(azimuths))
    gains = 10 ** (np.column_stack([side, -side]) * 6 / 20)
    delays = np.rint(np.column_stack([12 - 12 * side, 12 + 12 * side]))
    positions = np.column_stack([azimuths, 0 * side, radius + 0 * side])
    return gains[:, :, None] * m.impulse(64, 5, 1), positions, delays


def check_ring(user, path, extra_frames=0):
    heard = user.responses([(90, 0), (-30, 0), (90, 60)], hrtf=path, room="off")
    assert m.itd(heard)[:2] * 48000 == pytest.approx(np.array([24, -12]) + extra_frames, abs=0.3)
    assert [m.ild(heard[:, :, i]) for i in range(3)] == pytest.approx([12, -6, 6], abs=1)


@pytest.mark.parametrize("kind", ["plain", "cartesian", "general", "radii", "duplicates"])
def test_sofa_files_of_every_kind(user, kind):
    responses, positions, delays = ring(np.arange(0, 360, 10.0))
    if kind == "cartesian":
        angles = np.radians(positions[:, 0])
        positions = 1.5 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    if kind in ("radii", "duplicates"):
        near = positions * [1, 1, 0.2] if kind == "radii" else positions + [360, 0, 0]
        others = responses[:, ::-1] if kind == "radii" else responses
        responses, positions = np.concatenate([others, responses]), np.concatenate(
            [near, positions]
        )
        delays = np.tile(delays, (2, 1))
    path = user.home / "head.sofa"
    write_sofa(path, responses, positions, 48000, delays, kind == "cartesian", kind == "general")
    check_ring(user, path)


def test_one_delay_for_the_whole_set_adds_to_the_responses_own(user):
    responses, positions, delays = ring(np.arange(0, 360, 10.0))
    for i, ear in np.ndindex(*delays.shape):
        responses[i, ear] = np.roll(responses[i, ear], int(delays[i, ear]))
    path = write_sofa(user.home / "head.sofa", responses, positions, delays=np.array([[0, 3]]))
    check_ring(user, path, 3)


def test_a_room_in_a_sofa_file_is_kept(user):
    direct, positions, delays = ring(np.arange(0, 360, 15.0))
    decay = 0.006 * 10 ** (-3 * np.arange(24000) / 48000 / 0.4) * (np.arange(24000) > 400)
    responses = np.random.default_rng(1).standard_normal((24, 2, 24000)) * decay
    responses[:, :, :64] += direct
    path = write_sofa(user.home / "room.sofa", responses, positions, delays=delays, general=True)
    ears = user.render(m.impulse(), room=None, hrtf=path, azimuth=90)
    assert m.t20(ears[600:, 0], 2000) == pytest.approx(0.4, rel=0.1)
    assert m.itd(ears[:400]) * 48000 == pytest.approx(24, abs=0.5)
    ratio = m.db(np.sum(ears[500:] ** 2) / np.sum(ears[:500] ** 2))
    own = m.db(np.sum(responses[6, :, 300:] ** 2) / np.sum(responses[6, :, :300] ** 2))
    assert ratio == pytest.approx(own, abs=1)
    user.otolith("set", f"hrtf={path}")
    assert user.otolith("get", "room").stdout == "off\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\n<!DOCTYPE html><html><body>Not found</body></html>" * 4, "web page"),
        (KEMAR.read_bytes()[:600000], "cut short"),
        (b"", "is empty"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (bytes(range(256)), "neither a SOFA file"),
        (None, "No such file"),
    ],
    ids=["html", "half", "empty", "pointer", "foreign", "missing"],
)
def test_a_bad_sofa_file_is_explained(user, content, cause):
    if content is not None:
        user.write("head.sofa", content)
    message = user.refusal("render", m.SPEECH, "out.wav", "hrtf=head.sofa")
    assert cause in message and "head.sofa" in message


def test_responses_that_are_not_finite_are_refused(user):
    responses, positions, _ = ring(np.arange(0, 360, 30.0))
    responses[3, 1, 7] = np.nan
    path = write_sofa(user.home / "head.sofa", responses, positions)
    assert "not finite" in user.refusal("set", f"hrtf={path}")


def test_without_the_default_set_the_parametric_renderer_plays(user):
    user.env["OTOLITH_DEFAULT_HRTF"] = str(user.home / "absent.sofa")
    done = user.otolith("render", m.SPEECH, "a.wav", "azimuth=90")
    assert "parametric renderer" in done.stderr
    chosen = user.make("render", m.SPEECH, "out.wav", azimuth=90, renderer="parametric")
    assert np.array_equal(m.read_wav(user.home / "a.wav"), chosen)


@pytest.mark.parametrize("damage", ["flip", "cut", "empty", "no folder"])
def test_a_damaged_cache_is_rebuilt(user, damage):
    user.env["XDG_CACHE_HOME"] = str(user.home / "cache")
    before = user.render(m.impulse(), azimuth=40)
    (path,) = (user.home / "cache" / "otolith").iterdir()
    good = path.read_bytes()
    if damage == "no folder":
        user.env["XDG_CACHE_HOME"] = str(path)
    else:
        flipped = good[:9000] + bytes([good[9000] ^ 1]) + good[9001:]
        path.write_bytes({"flip": flipped, "cut": good[:9000], "empty": b""}[damage])
    assert np.array_equal(user.render(m.impulse(), azimuth=40), before)
    assert path.read_bytes() == good
