"""What `otolith render` reads through ffmpeg: films, and compressed sound that poses as PCM."""

import os
import pty
import subprocess

import numpy as np
import pytest

import measure as m
from harness import OTOLITH, PATIENCE, wait_for
from media import BURST, LFE, assert_heard_from, ffmpeg, in_turn, pcm_wav

FIVE_ONE = [(30, 0), (-30, 0), (0, 0), LFE, (110, 0), (-110, 0)]
SEVEN_ONE = FIVE_ONE[:4] + [(135, 0), (-135, 0), (90, 0), (-90, 0)]
PICTURE = ["-f", "lavfi", "-i", "testsrc=d=1.2:s=32x32:r=5"]
DTS = "-strict -2 -c:a dca"


def encode(user, options, mask=0x60F, rate=m.RATE):
    source = user.wav("source.wav", in_turn(mask.bit_count()), rate, mask)
    return ffmpeg(user, "-i", source, *options.split())


def render(user, name, *words, **options):
    said = user.otolith("render", name, "out.wav", "room=off", *words, text=False, **options).stderr
    return m.read_wav(user.home / "out.wav"), said.decode()


def assert_five_one(user, ears):
    """From the first sound on, since some codecs start late."""
    assert_heard_from(user, ears[np.argmax(np.abs(ears[:, 0]) > 0.02) :], FIVE_ONE, within_db=1)


@pytest.mark.parametrize(
    "options",
    [
        "-c:a ac3 in.mkv",
        "-c:a aac -b:a 1200k in.mp4",
        "in.ac3",
        "in.eac3",
        f"{DTS} in.dts",
        "-c:a ac3 in.ts",
        "-c:a ac3 in.wav",
    ],
)
def test_films_and_music_have_their_layouts(user, options):
    encode(user, options, 0x3F if "aac" in options else 0x60F)
    ears, said = render(user, options.split()[-1])
    assert not said
    assert_five_one(user, ears)


def test_a_film_from_a_pipe(user):
    ears, _ = render(user, "-", input=encode(user, "-c:a flac -f matroska -", 0x63F))
    assert_heard_from(user, ears, SEVEN_ONE)


def test_the_main_track_is_named_and_another_can_be_chosen(user):
    left = user.wav("left.wav", m.in_channel(BURST, 0, 2))
    six = user.wav("six.wav", in_turn(6), mask=0x3F)
    tracks = "-map 0 -map 1 -map 2 -c:a flac -disposition:a:0 0 -disposition:a:1 default"
    tracks += " -metadata:s:a:1 language=fra film.mkv"
    ffmpeg(user, *PICTURE, "-i", left, "-i", six, *tracks.split())
    ears, said = render(user, "film.mkv")
    assert "track 2 of 2 (flac, 6 channels, fra)" in said
    assert_heard_from(user, ears, FIVE_ONE)
    ears, said = render(user, "film.mkv", "--track", 1)
    assert not said and len(ears) < 2 * len(BURST)
    user.write("scene.conf", "[sound]\nfile = film.mkv\ntrack = 1\n[sound]\nfile = left.wav\n")
    both = user.make("render", "--scene", "scene.conf", "out.wav", room="off", master=-20)
    assert np.abs(10 * both - 2 * ears).max() < 1e-4
    assert "(legal: 1 to 2)" in user.refusal("render", "film.mkv", "out.wav", "--track", 3)


def test_sound_that_starts_late_still_fits_the_picture(user):
    sound = user.wav("click.wav", m.impulse())
    ffmpeg(user, *PICTURE, "-itsoffset", 0.5, "-i", sound, "-c:v", "ffv1", "-c:a", "flac", "a.mkv")
    ears, _ = render(user, "a.mkv")
    assert np.abs(ears[:, 0]).argmax() == pytest.approx(24200, abs=48)


def test_a_film_has_a_progress_bar(user):
    encode(user, "-c:a ac3 in.mkv")
    terminal, other_end = pty.openpty()
    user.otolith("render", "in.mkv", "out.flac", capture_output=False, stderr=other_end)
    assert b"100%" in os.read(terminal, 4096)


def test_a_name_is_only_a_name(user):
    encode(user, "-c:a ac3 in.mkv")
    name = "concat:$(touch made); 'a' -b|c.mkv"
    (user.home / "in.mkv").rename(user.home / name)
    assert_five_one(user, render(user, name)[0])
    assert not (user.home / "made").exists()


def test_what_has_no_sound_of_its_own_is_refused(user):
    encode(user, "-c:a ac3 in.ts")
    ffmpeg(user, *PICTURE, "-c:v", "ffv1", "mute.mkv")
    user.write("list.mkv", "ffconcat version 1.0\nfile in.ts\n")
    assert "is a playlist" in user.refusal("render", "list.mkv", "out.wav")
    assert "has no sound track" in user.refusal("render", "mute.mkv", "out.wav")


def test_without_ffmpeg_the_package_is_named(user):
    encode(user, "-c:a ac3 in.mkv")
    user.write("disc.wav", pcm_wav(encode(user, "-c:a ac3 -f spdif -")))
    for name, words in {"in.mkv": "need ffmpeg", "disc.wav": "holds AC-3"}.items():
        said = user.otolith("render", name, "out.wav", status=1, env={"PATH": "/none"}).stderr
        assert words in said and "package is ffmpeg" in said


@pytest.mark.parametrize(
    "options", ["-c:a ac3 in.mkv", "-c:a aac -movflags faststart in.m4a", "in.ac3"]
)
def test_a_film_that_is_cut_or_damaged_fails(user, options):
    encode(user, options)
    path, output = user.home / options.split()[-1], user.write("out.wav", "precious")
    whole = path.read_bytes()
    half = len(whole) // 2
    path.write_bytes(
        whole[:half] + (bytes(300) + whole[half + 300 :] if "in.ac3" in options else b"")
    )
    assert f"{path.name}: is damaged" in user.refusal("render", path.name, "out.wav")
    assert output.read_text() == "precious"


@pytest.mark.parametrize(("end", "words"), [("exit 3", "status 3"), ("kill -9 $$", "signal")])
def test_an_ffmpeg_that_fails_part_way_fails_the_render(user, end, words):
    encode(user, "-c:a ac3 in.mkv")
    user.write("bin/ffmpeg", f"#!/bin/sh\nhead -c 500000 source.wav\n{end}\n").chmod(0o755)
    path = {"PATH": f"{user.home}/bin:/usr/bin"}
    assert words in user.otolith("render", "in.mkv", "out.wav", status=1, env=path).stderr
    assert not list(user.home.glob("out.*"))


def test_ffmpeg_does_not_outlive_a_render_that_is_stopped(user):
    ffmpeg(user, "-f", "lavfi", "-i", "anoisesrc=d=20", "in.ac3")
    process = user.start(OTOLITH, "render", "in.ac3", "-", stdout=subprocess.PIPE)
    process.stdout.read(1000)
    with open(f"/proc/{process.pid}/task/{process.pid}/children", encoding="ascii") as children:
        child = int(children.read())
    process.terminate()
    process.wait(PATIENCE)
    wait_for(lambda: not os.path.exists(f"/proc/{child}/exe"), "ffmpeg to end")


def in_14_bits(dts):
    """As on a CD: each word holds 14 bits of the stream, and two copies of their sign."""
    bits = np.unpackbits(np.frombuffer(dts, np.uint8))
    size = 8 * dts.index(dts[:4], 4)
    frames = np.pad(bits.reshape(-1, size), ((0, 0), (0, 1024 * 14 - size))).reshape(-1, 14)
    return np.packbits(frames[:, [0, 0, *range(14)]]).view(">u2").astype("<u2").tobytes()


def bitstream(user, kind):
    if kind == "DTS CD":
        return in_14_bits(encode(user, f"{DTS} -b:a 1300k -f dts -"))
    options = {
        "DTS": f"{DTS} -f dts",
        "DTS burst": f"{DTS} -f spdif",
        "AC-3": "-c:a ac3 -f ac3",
        "AC-3 burst": "-c:a ac3 -f spdif",
        "E-AC-3": "-c:a eac3 -f eac3",
        "E-AC-3 burst": "-c:a eac3 -f spdif",
    }
    return encode(user, f"{options[kind]} -")


@pytest.mark.parametrize("kind", ["DTS CD", "DTS", "DTS burst", "AC-3", "AC-3 burst", "E-AC-3"])
def test_a_bitstream_in_a_wav_is_decoded(user, kind):
    user.write("in.wav", pcm_wav(bytes(4 * m.RATE) + bitstream(user, kind)))
    ears, _ = render(user, "in.wav")
    assert np.argmax(np.abs(ears[:, 0]) > 0.02) == pytest.approx(m.RATE, abs=600)
    assert_five_one(user, ears)


def test_a_bitstream_that_ffmpeg_cannot_unwrap_is_refused_by_name(user):
    user.write("in.wav", pcm_wav(bitstream(user, "E-AC-3 burst"), 4 * m.RATE))
    assert "holds E-AC-3 in place of PCM" in user.refusal("render", "in.wav", "out.wav")


def test_a_dts_cd_from_a_pipe_or_in_24_bit_flac_and_cut_in_mid_frame(user):
    disc = pcm_wav(bitstream(user, "DTS CD")[:-1000])
    assert_five_one(user, render(user, "-", input=disc)[0])
    user.write("raw", disc[44:])
    raw = ["-f", "s16le", "-ar", m.RATE, "-ac", 2, "-i", "raw"]
    ffmpeg(user, *raw, "-sample_fmt", "s32", "in.flac")
    assert_five_one(user, render(user, "in.flac")[0])


@pytest.mark.parametrize("kind", ["DTS CD", "AC-3 burst"])
def test_a_bitstream_that_starts_after_music_stops_the_render(user, kind):
    music = (m.white(2) * 32767).astype("<i2").tobytes()
    user.write("in.wav", pcm_wav(music + bitstream(user, kind)))
    said = user.refusal("render", "in.wav", "out.wav")
    assert f"holds {kind.split()[0]} in place of PCM from about 1.0 s" in said


def test_a_dts_cd_that_only_ffmpeg_can_unpack_is_decoded(user):
    user.write("raw", bitstream(user, "DTS CD"))
    ffmpeg(user, "-f", "s16le", "-ar", m.RATE, "-ac", 2, "-i", "raw", "-c:a", "alac", "in.m4a")
    assert_five_one(user, render(user, "in.m4a")[0])


def test_music_that_has_a_sync_word_by_chance_plays(user):
    samples = (m.white(2) * 32767).astype("<i2")
    samples[60000:60003] = [0x1FFF, 0xE800 - 0x10000, 0x07F0]
    assert len(render(user, user.write("in.wav", pcm_wav(samples.tobytes())))[0]) >= m.RATE


def test_an_ambience_can_be_analysed_from_a_film(user):
    source = user.wav("in.wav", m.white(0.5))
    ffmpeg(user, "-i", source, "-c:a", "pcm_f32le", "in.mkv")
    for name in ("in.wav", "in.mkv"):
        user.otolith("ambience", "analyse", name, f"{name}.model")
    assert (user.home / "in.mkv.model").read_bytes() == (user.home / "in.wav.model").read_bytes()
