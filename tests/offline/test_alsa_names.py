"""The names that ALSA programs open, and the order of their channels. tests/guest has real cards."""

import numpy as np
import pytest

import measure as m
from harness import ALSA_WITHOUT_SERVERS, BUILD, real_input
from sofa import kemar_azimuth

# Each card is a file, and takes arguments as ALSA's own definitions do.
CARDS = """
cards.pcm.default {
    @args [ CARD ]
    @args.CARD { type string default 0 }
    type file slave.pcm null format wav
    file { @func concat strings [ "card" $CARD ".wav" ] }
}
cards.pcm.surround51 {
    @args [ CARD DEV ]
    @args.CARD { type string default 0 }
    @args.DEV { type string default 0 }
    type file slave.pcm null format wav
    file { @func concat strings [ "surround" $CARD $DEV ".wav" ] }
}
pcm.plug { @args [ SLAVE ] @args.SLAVE.type string type plug slave.pcm $SLAVE }
pcm.!default cards.pcm.default
pcm.surround51 cards.pcm.surround51
"""
STEP = 4096


@pytest.fixture(autouse=True)
def machine(user):
    user.env["ALSA_CONFIG_PATH"] = str(user.write("alsa.conf", ALSA_WITHOUT_SERVERS + CARDS))
    user.write(user.config, "[scene]\nroom = off\nhrtf = kemar\n")


def play(user, device, channels, heard_in="card0.wav", **options):
    user.wav("in.wav", m.in_turn(m.impulse(STEP, 1000), channels))
    user.run("aplay", "-D", device, "in.wav", **options)
    return m.read_wav(user.home / heard_in)


def assert_angles(ears, angles):
    """None is the LFE, which has no high frequencies."""
    for c, angle in enumerate(angles):
        piece = ears[c * STEP :][:STEP]
        assert np.abs(piece).max() < 0.02 if angle is None else kemar_azimuth(piece) == angle


@pytest.mark.parametrize(
    ("device", "angles"),
    [
        ("surround21", [30, -30, None]),
        ("plug:surround40", [30, -30, 110, -110]),
        ("surround41", [30, -30, 110, -110, None]),
        ("surround50", [30, -30, 110, -110, 0]),
        ("plug:surround51", [30, -30, 110, -110, 0, None]),
        ("surround71", [30, -30, 135, -135, 0, None, 90, -90]),
        ("otolith:ORDER=wav", [30, -30, 0, None, 110, -110]),
        ("otolith:ORDER=wav", [30, -30, 0, None, 135, -135, 90, -90]),
        ("otolith:ORDER=FC+FR+FL", [0, -30, 30]),
        ("otolith:ORDER=FC+FR+FL", [30, -30]),
    ],
)
def test_each_channel_is_at_its_angle(user, device, angles):
    user.otolith("enable")
    assert_angles(play(user, device, len(angles)), angles)


def test_a_name_with_a_card_means_what_it_did(user):
    user.otolith("enable")
    for device, heard_in in [
        ("default:1", "card1.wav"),
        ("default:CARD=USB", "cardUSB.wav"),
        ("surround51:2", "surround20.wav"),
        ("surround51:CARD=USB,DEV=1", "surroundUSB1.wav"),
        ("surround51:DEV=3", "surround03.wav"),
    ]:
        assert play(user, device, 6, heard_in).shape[1] == 6
    assert (
        play(user, "surround51", 6, "surround40.wav", env={"ALSA_SURROUND51_CARD": "4"}).shape[1]
        == 6
    )
    user.write("alsa.conf", ALSA_WITHOUT_SERVERS + CARDS + "defaults.namehint.showall on")
    listed = user.run("aplay", "-L").stdout
    assert "default\n    Default output, through Otolith" in listed and "otolith_" not in listed


def test_a_surround_pcm_of_the_users_own_is_left_alone(user):
    user.write(".asoundrc", 'pcm.!surround51 "cards.pcm.surround51:7"\n')
    said = user.otolith("enable").stdout
    assert "your own surround51" in said and "surround71" not in said
    assert play(user, "surround51", 6, "surround70.wav").shape[1] == 6
    assert play(user, "surround71", 8).shape[1] == 2


OWN_ARGUMENTS = """
pcm.mine {
    @args [ TO NUMBER ]
    @args.TO { type string default desk }
    @args.NUMBER { type integer default 1 }
    type file slave.pcm null format wav
    file { @func concat strings [ $TO $NUMBER ".wav" ] }
}
"""


@pytest.mark.parametrize(
    "text",
    [OWN_ARGUMENTS.replace("pcm.mine", "pcm.!default"), OWN_ARGUMENTS + 'pcm.!default "mine"'],
    ids=["itself", "alias"],
)
def test_a_default_with_arguments_of_its_own_keeps_them(user, text):
    user.write(".asoundrc", text)
    for _ in range(2):
        user.otolith("enable")
        assert_angles(play(user, "default", 2, "desk1.wav"), [30, -30])
        for device, heard_in in [
            ("default:sofa", "sofa1.wav"),
            ("default:sofa,2", "sofa2.wav"),
            ("default:NUMBER=3", "desk3.wav"),
            ("default:TO='a b'", "a b1.wav"),
        ]:
            assert play(user, device, 6, heard_in).shape[1] == 6
    user.otolith("disable")
    assert (user.home / ".asoundrc").read_text() == text


def test_a_real_default_with_an_argument(user):
    user.write(".asoundrc", real_input("misread/default-with-argument.asoundrc").read_bytes())
    user.otolith("enable", "--alsa")
    user.run("aplay", "-D", "default:sofa", user.wav("in.wav", m.white(0.2)))
    assert (user.home / "sofa.raw").stat().st_size >= 4 * 0.2 * m.RATE


def test_a_default_that_plays_to_surround51_does_not_lead_back_to_itself(user):
    user.write(".asoundrc", 'pcm.!default { type empty slave.pcm "surround51" }\n')
    user.otolith("enable")
    assert_angles(play(user, "default", 2, "surround00.wav"), [30, -30])


def test_a_program_that_cannot_load_the_plugin_plays_without_it(user):
    user.otolith("enable")
    asoundrc = user.home / ".asoundrc"
    missing = user.write("missing.conf", 'pcm_type.otolith.!lib "/absent/plugin.so"')
    asoundrc.write_text(asoundrc.read_text().replace("        ]\n", f'"{missing}" ]\n'))
    assert play(user, "default", 6).shape[1] == 6
    assert play(user, "surround51", 6, "surround00.wav").shape[1] == 6


def test_the_block_of_the_first_release_is_migrated_by_any_command(user):
    user.write(
        ".asoundrc",
        "\n# >>> Added by 'otolith enable'; 'otolith disable' removes it, and this file.\n"
        'pcm.!otolith_device "cards.pcm.default:1"\n'
        f'@hooks [ {{ func load files [ "{BUILD}/config/alsa-from-build.conf" '
        f'"{BUILD}/config/as-default.conf" ] errors false }} ]\n# <<< otolith\n',
    )
    assert_angles(play(user, "default", 2), [30, -30])
    user.otolith("list")
    assert_angles(play(user, "default", 2, "card1.wav"), [30, -30])
    user.otolith("disable")
    assert not (user.home / ".asoundrc").exists()
