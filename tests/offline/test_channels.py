"""Which loudspeaker each channel of a file plays from."""

import struct

import numpy as np
import pytest

import measure as m
from harness import OTOLITH, PATIENCE, SANITIZED, real_input
from media import LFE, assert_heard_from, chunk, ffmpeg, in_turn, with_chunks
from sofa import kemar_azimuth

FRONT = [(30, 0), (-30, 0), (0, 0), LFE]
FIVE_ONE = FRONT + [(110, 0), (-110, 0)]
REARS, SIDES, WIDES = [(135, 0), (-135, 0)], [(90, 0), (-90, 0)], [(60, 0), (-60, 0)]
TOP_FRONT, TOP_REAR = [(45, 30), (-45, 30)], [(135, 30), (-135, 30)]
PLACES = {
    "5.1": FIVE_ONE,
    "BL,BR": FIVE_ONE[4:],
    "Quad": FRONT[:2] + FIVE_ONE[4:],
    "L C R Ls Rs LFE": [FIVE_ONE[c] for c in (0, 2, 1, 4, 5, 3)],
    "FL+FR+FLC+FRC+TC+BFC": FRONT[:2] + [(15, 0), (-15, 0), (0, 90), (0, -30)],
    "5.1.2": FIVE_ONE + TOP_FRONT,
    "5.1.4": FIVE_ONE + TOP_FRONT + TOP_REAR,
    "7.1.2": FRONT + REARS + SIDES + TOP_FRONT,
    "7.1.4": FRONT + REARS + SIDES + TOP_FRONT + TOP_REAR,
    "9.1.6": FRONT + REARS + WIDES + SIDES + TOP_FRONT + TOP_REAR + [(90, 45), (-90, 45)],
}
MASKS = {
    0xF: FRONT,
    0x107: FRONT[:3] + [(180, 0)],
    0x503F: PLACES["5.1.2"],
}


def render(user, name, *words):
    return user.make("render", name, "out.wav", *words, room="off")


@pytest.mark.parametrize("layout", PLACES)
def test_a_layout_by_its_name(user, layout):
    user.wav("in.wav", in_turn(len(PLACES[layout])))
    assert_heard_from(user, render(user, "in.wav", "--layout", layout), PLACES[layout])


def test_a_scene_takes_the_names_too(user):
    user.wav("in.wav", in_turn(10))
    user.write("scene.conf", "[sound]\nfile = in.wav\nlayout = 5.1.4\n")
    ears = user.make("render", "--scene", "scene.conf", "out.wav", room="off")
    assert_heard_from(user, ears, PLACES["5.1.4"])


def test_the_mask_of_a_wav_with_heights(user):
    user.wav("in.wav", in_turn(10), mask=0x563F)
    assert_heard_from(user, render(user, "in.wav"), PLACES["7.1.2"])


@pytest.mark.parametrize("mask", MASKS, ids=hex)
def test_the_mask_in_a_flac_comment(user, mask):
    ffmpeg(user, "-i", user.wav("in.wav", in_turn(len(MASKS[mask])), mask=mask), "in.flac")
    assert_heard_from(user, render(user, "in.flac"), MASKS[mask])


def test_that_comment_in_lower_case_behind_a_tag_and_from_a_pipe(user):
    ffmpeg(user, "-i", user.wav("in.wav", in_turn(4), mask=0x107), "in.flac")
    flac = (user.home / "in.flac").read_bytes().replace(b"CHANNEL_MASK=0x", b"channel_mask=0X")
    user.write("tagged.flac", b"ID3\4\0\0\0\0\1\0" + bytes(128) + flac)
    assert_heard_from(user, render(user, "tagged.flac"), MASKS[0x107])
    user.otolith("render", "-", "out.wav", "room=off", input=flac, text=False)
    assert_heard_from(user, m.read_wav(user.home / "out.wav"), MASKS[0x107])


def caf(samples, layout, after=False):
    chunks = [
        (
            b"desc",
            struct.pack(">d4s5I", m.RATE, b"lpcm", 1, 4 * len(samples.T), 1, len(samples.T), 32),
        ),
        (b"chan", layout),
        (b"data", bytes(4) + samples.astype(">f4").tobytes()),
    ]
    chunks[1:] = chunks[:0:-1] if after else chunks[1:]
    return b"caff\0\1\0\0" + b"".join(k + struct.pack(">Q", len(v)) + v for k, v in chunks)


def tag(number, channels, mask=0):
    return struct.pack(">3I", number << 16 | channels, mask, 0)


def labels(*numbers):
    return struct.pack(">3I", 0, 0, len(numbers)) + b"".join(
        struct.pack(">I16x", number) for number in numbers
    )


L, R, C = FRONT[:3]
CORE_AUDIO = {
    "MPEG_5_1_D": (tag(124, 6), [C, L, R, *FIVE_ONE[4:], LFE]),
    "MPEG_7_1_C": (tag(128, 8), FRONT + SIDES + REARS),
    "AAC_7_1_B": (tag(183, 8), [C, L, R, *SIDES, *REARS, LFE]),
    "Atmos_7_1_4": (tag(192, 12), FRONT + SIDES + REARS + TOP_FRONT + TOP_REAR),
    "mask": (tag(1, 0, 0x107), MASKS[0x107]),
    "labels": (labels(3, 4, 34, 33, 6, 5, 2, 1), [C, LFE, *REARS[::-1], *SIDES[::-1], R, L]),
    "swapped": (labels(2, 1), [R, L]),
}


@pytest.mark.parametrize("name", CORE_AUDIO)
def test_the_layout_of_a_caf_file(user, name):
    layout, places = CORE_AUDIO[name]
    sound = caf(in_turn(len(places)), layout)
    user.otolith("render", "-", "out.wav", "room=off", input=sound, text=False)
    assert_heard_from(user, m.read_wav(user.home / "out.wav"), places)
    user.write("in.caf", caf(in_turn(len(places)), layout, after=True))
    assert_heard_from(user, render(user, "in.caf"), places)


@pytest.mark.parametrize("kind", ["caf", "wav"])
def test_a_header_that_is_cut_or_leads_backwards_is_refused(user, kind):
    cut = caf(in_turn(2), tag(101, 2)).split(b"data")[0] + b"data\0\0\0\xff\0"
    user.write("in", cut if kind == "caf" else chunk(b"RIFF", b"WAVEbext\xf8\xff\xff\xff...."))
    limit = [] if SANITIZED else ["/usr/bin/prlimit", f"--data={1 << 30}"]
    said = user.run(*limit, OTOLITH, "render", "in", "out.wav", status=1, timeout=PATIENCE).stderr
    assert "in: cannot be read as audio" in said
    alone = {"env": {"PATH": "/none"}, "input": (user.home / "in").read_bytes(), "text": False}
    user.run(*limit, OTOLITH, "render", "-", "out.wav", status=1, timeout=PATIENCE, **alone)


def test_a_caf_layout_that_is_not_known_is_refused(user):
    user.write("in.caf", caf(in_turn(6), tag(999, 6)))
    assert "--layout" in user.refusal("render", "in.caf", "out.wav")


@pytest.mark.parametrize(
    "options", ["in.caf", "in.aiff", "-c:a pcm_s16le in.mov", "-c:a flac in.mka"]
)
@pytest.mark.parametrize(("mask", "places"), [(0x63F, FRONT + REARS + SIDES), (0x60F, FIVE_ONE)])
def test_ffmpeg_writes_apples_tags_over_the_order_of_wav(user, options, mask, places):
    ffmpeg(user, "-i", user.wav("in.wav", in_turn(len(places)), mask=mask), *options.split())
    name = options.split()[-1]
    said = user.otolith("render", name, "out.wav", "room=off").stderr
    if said:  # The newest ffmpeg does not sign an AIFF file, so its 7.1 may be in either order.
        assert (name, mask) == ("in.aiff", 0x63F) and (user.home / name).read_bytes()[
            12:16
        ] == b"COMM"
        render(user, name, *said.split()[-2:])
    assert_heard_from(user, m.read_wav(user.home / "out.wav"), places)


def test_a_real_caf_in_its_own_order(user):
    ears = user.make(
        "render", real_input("misread/own-order-7.1.caf"), "out.wav", room="off", hrtf="kemar"
    )
    heard = [kemar_azimuth(ears[1500 * c :][:1500]) for c in range(7)]
    assert heard == [0, 30, -30, 90, -90, 135, -135]


def test_a_name_does_not_undo_the_order_that_a_format_has(user):
    ffmpeg(user, "-i", user.wav("in.wav", in_turn(6), mask=0x3F), "-q:a", 10, "in.ogg")
    assert_heard_from(user, render(user, "in.ogg", "--layout", "5.1"), FIVE_ONE)


@pytest.mark.parametrize(
    ("channels", "layout", "words"),
    [
        (10, None, "name them with --layout, such as 5.1.4 or 7.1.2"),
        (16, None, "name them with --layout, such as ambix, fuma or 9.1.6"),
        (2, "5.1", "has 2 channels, but the layout names 6"),
        (2, "5.2", "'5.2' is not a layout (legal: "),
        (33, "C," * 33, "limit of 32"),
        (256, "ambix", "the limit is 255"),
        (5, "ambix", "AmbiX has 4, 9, 16, 25"),
        (10, "fuma", "FuMa has 3 to 9, 11 or 16"),
    ],
)
def test_a_layout_that_cannot_be_is_refused(user, channels, layout, words):
    user.wav("in.wav", np.zeros((10, channels)))
    option = ["--layout", layout] if layout else []
    assert words in user.refusal("render", "in.wav", "out.wav", *option)


def test_four_nameless_channels_are_quad_with_a_word_about_ambisonics(user):
    said = user.otolith("render", user.wav("in.wav", in_turn(4)), "out.wav", "room=off").stderr
    assert "--layout ambix" in said
    assert_heard_from(user, m.read_wav(user.home / "out.wav"), PLACES["Quad"])
    assert not user.otolith("render", user.wav("in.wav", in_turn(4), mask=0x33), "out.wav").stderr


def test_a_mask_with_too_few_channels_is_mentioned(user):
    said = user.otolith("render", user.wav("in.wav", in_turn(8), mask=0x3F), "out.wav").stderr
    assert "does not name all 8 channels" in said


ADM = chunk(b"axml", b"<ebuCoreMain><audioFormatExtended/></ebuCoreMain>")
TRACKS = chunk(b"chna", struct.pack("<HH", 0, 0))


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    "parts",
    [{"before": TRACKS, "after": ADM, "kind": b"BW64"}, {"after": ADM + TRACKS}],
    ids=["BW64", "RIFF"],
)
def test_adm_is_refused_by_name(user, parts, piped):
    master = with_chunks(m.wav_bytes(in_turn(6)), **parts)
    source = {"input": master} if piped else {}
    name = "-" if piped else user.write("in.wav", master)
    said = user.otolith("render", name, "out.wav", status=1, text=False, **source).stderr
    assert b"is an ADM file (BW64" in said and not (user.home / "out.wav").exists()


def test_bw64_plays_if_it_has_no_objects_or_its_channels_are_named(user):
    plain = m.wav_bytes(in_turn(6))
    user.write("bed.wav", with_chunks(plain, after=chunk(b"axml", b"<isrc/>"), kind=b"BW64"))
    assert_heard_from(user, render(user, "bed.wav"), FIVE_ONE)
    user.write("adm.wav", with_chunks(plain, before=TRACKS, after=ADM, kind=b"BW64"))
    assert_heard_from(user, render(user, "adm.wav", "--layout", "5.1"), FIVE_ONE)


@pytest.mark.parametrize(
    ("name", "azimuth"), [("centre-of-3.1.flac", 0), ("surround.mkv", -110), ("surround.m4a", -110)]
)
def test_real_files(user, name, azimuth):
    ears = render(user, real_input(f"failing/{name}"))
    point = user.render(m.white(0.25), azimuth=azimuth)
    assert m.itd(ears) == pytest.approx(m.itd(point), abs=20e-6)
    assert m.ild(m.band_pass(ears, 500, 4000)) == pytest.approx(
        m.ild(m.band_pass(point, 500, 4000)), abs=1
    )
