"""Audio as other programs write it, through `otolith render`."""

import fcntl
import os
import pty
import signal
import struct
import subprocess
import termios
from pathlib import Path

import numpy as np
import pytest

import measure as m
from harness import OTOLITH, PATIENCE, SANITIZED, is_asleep, real_input, wait_for
from media import BURST, assert_heard_from, chunk, ffmpeg, pcm_wav, with_chunks

ANGLES = {
    "stereo": [30, -30],
    "5.1": [30, -30, 0, None, 110, -110],
    "7.1": [30, -30, 0, None, 135, -135, 90, -90],
    "FL+FR+FC": [30, -30, 0],
    "FC+SL+SR": [0, 110, -110],
}
MASKS = {"stereo": 0x3, "5.1": 0x3F, "7.1": 0x63F, "FL+FR+FC": 0x7, "FC+SL+SR": 0x604}


def encode(user, layout, *options):
    source = user.wav("source.wav", m.in_turn(BURST, len(ANGLES[layout])), mask=MASKS[layout])
    return ffmpeg(user, "-i", source, *options)


def assert_at_angles(user, ears, layout):
    places = [None if angle is None else (angle, 0) for angle in ANGLES[layout]]
    assert_heard_from(user, ears, places, within_db=1)


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("stereo", "-c:a pcm_u8 in.wav"),
        ("5.1", "-c:a pcm_s16le in.wav"),
        ("7.1", "-c:a pcm_s24le in.wav"),
        ("FC+SL+SR", "-c:a pcm_s32le in.wav"),
        ("stereo", "-c:a pcm_f64le in.wav"),
        ("7.1", "-rf64 always in.wav"),
        ("FC+SL+SR", "in.w64"),
        ("stereo", "in.au"),
        ("7.1", "in.flac"),
        ("FL+FR+FC", "in.flac"),
        ("5.1", "-c:a libvorbis -q:a 8 in.ogg"),
        ("7.1", "-c:a libvorbis -q:a 8 in.ogg"),
        ("5.1", "-c:a libopus -b:a 512k in.opus"),
        ("stereo", "in.aiff"),
        ("5.1", "in.aiff"),
        ("stereo", "-b:a 256k in.mp3"),
    ],
)
def test_each_format_has_its_own_channel_order(user, layout, options):
    encode(user, layout, *options.split())
    assert_at_angles(user, user.make("render", options.split()[-1], "out.wav", room="off"), layout)


def test_an_aiff_with_a_map_of_its_own(user):
    """Core Audio's layout 123 is L C R Ls Rs LFE."""
    order = [0, 2, 1, 4, 5, 3]
    sound = (m.in_turn(BURST, 6)[:, order] * 32767).astype(">i2")
    chunks = {
        b"COMM": struct.pack(">HIH", 6, len(sound), 16) + bytes.fromhex("400ebb80000000000000"),
        b"CHAN": struct.pack(">3I", 123 << 16 | 6, 0, 0),
        b"SSND": bytes(8) + sound.tobytes(),
    }
    body = b"AIFF" + b"".join(k + struct.pack(">I", len(v)) + v for k, v in chunks.items())
    user.write("in.aiff", b"FORM" + struct.pack(">I", len(body)) + body)
    assert_at_angles(user, user.make("render", "in.aiff", "out.wav", room="off"), "5.1")


@pytest.mark.parametrize("kind", ["w64", "au", "caf", "aiff"])
def test_other_plain_pipes_of_unknown_length(user, kind):
    piped = ffmpeg(user, "-i", user.wav("source.wav", m.white(2)), "-f", kind, "-")
    user.write("in", piped)
    for is_piped in (True, False):
        said, heard = attempt(user, "in", is_piped)
        assert not said and len(heard) == pytest.approx(2 * m.RATE, abs=10)


def test_pipes_of_unknown_length(user):
    piped = encode(user, "5.1", "-f", "wav", "-")
    assert piped[4:8] == b"\xff\xff\xff\xff"
    rendered = user.otolith("render", "-", "-", "room=off", input=piped, text=False).stdout
    user.run("ffmpeg", "-v", "error", "-i", "-", "back.wav", input=rendered, text=False)
    assert_at_angles(user, m.read_wav(user.home / "back.wav"), "5.1")


def sized(wav, size):
    """With that in place of both its sizes."""
    at, field = wav.index(b"data") + 4, struct.pack("<I", size)
    return wav[:4] + field + wav[8:at] + field + wav[at + 4 :]


def test_a_pipe_is_read_past_4_gib(user):
    """Frames of 227 doubles, most of which are left out, make this quick."""
    frame = 227 * 8
    frames = (1 << 32) // frame + 1000
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 3, 227, m.RATE, m.RATE * frame, frame, 64))
    words = "render - out.wav --layout ambix room=off".split()
    process = user.start(OTOLITH, *words, stdin=subprocess.PIPE)
    fcntl.fcntl(process.stdin, fcntl.F_SETPIPE_SZ, 1 << 20)
    process.stdin.write(sized(chunk(b"RIFF", b"WAVE" + form + chunk(b"data", b"")), 0xFFFFFFFF))
    block = bytes(500 * frame)
    for _ in range(frames // 500):
        process.stdin.write(block)
    process.stdin.write(struct.pack("<d", 0.5) + block[8:])
    process.stdin.close()
    assert process.wait(PATIENCE) == 0
    click = np.abs(m.read_wav(user.home / "out.wav")[:, 0]).argmax()
    assert click == pytest.approx(frames // 500 * 500, abs=100)


def test_a_file_whose_size_has_wrapped_round_plays_on(user):
    path = user.write("in.wav", sized(m.wav_bytes(m.white(1)), 4000))
    os.truncate(path, 44 + 4000 + (1 << 32))
    process = user.start(OTOLITH, "render", path, "-", "room=off", stdout=subprocess.PIPE)
    assert len(process.stdout.read(8 * m.RATE)) == 8 * m.RATE


@pytest.mark.parametrize("size", [0x7FFFF000, 0x80000000], ids=["sox", "arecord"])
def test_other_programs_sizes_for_a_pipe_are_no_promise(user, size):
    piped = sized(m.wav_bytes(BURST), size)
    assert not user.otolith("render", "-", "out.wav", input=piped, text=False).stderr


def test_a_wav_whose_sizes_were_never_filled_in(user):
    wav = sized(m.wav_bytes(BURST), 0)
    whole = user.render(BURST)
    user.otolith("render", "-", "out.wav", "room=off", input=wav, text=False)
    assert np.array_equal(m.read_wav(user.home / "out.wav"), whole)
    from_file = user.make("render", user.write("in.wav", wav), "out.wav", room="off")
    assert np.array_equal(from_file, whole)


def test_what_follows_the_samples_in_a_pipe(user):
    whole = user.render(BURST)
    tagged = with_chunks(m.wav_bytes(BURST), after=chunk(b"id3 ", b"\x3f" * 100000))
    user.otolith("render", "-", "out.wav", "room=off", input=tagged, text=False)
    assert np.array_equal(m.read_wav(user.home / "out.wav"), whole)
    user.write("long.wav", tagged + bytes(65 << 20))
    said = user.run("sh", "-c", "cat long.wav | otolith render - out.wav", status=1).stderr
    assert "goes on past the length in its header" in said


def test_a_header_too_long_to_keep_from_a_pipe(user):
    user.write("in.wav", with_chunks(pcm_wav(bytes(400)), before=chunk(b"JUNK", bytes(65 << 20))))
    said = user.run("sh", "-c", "cat in.wav | otolith render - out.wav", status=1).stderr
    assert "limit of 64 MiB" in said


FFMPEG_OR_NOT = pytest.mark.parametrize("env", [{}, {"PATH": "/none"}], ids=["ffmpeg", "alone"])


def attempt(user, name, piped=False, **options):
    """What was said, and the sound alone, or None if it was refused."""
    source = {"input": (user.home / name).read_bytes()} if piped else {}
    words = ["render", "-" if piped else name, "out.wav", "bypass=true", "room=off"]
    done = user.otolith(*words, status=None, text=False, **source, **options)
    assert done.returncode in (0, 1)
    heard = None if done.returncode else m.sounding(m.read_wav(user.home / "out.wav"), 1e-3)
    return done.stderr.decode(), heard


@FFMPEG_OR_NOT
@pytest.mark.parametrize("piped", [False, True], ids=["file", "pipe"])
@pytest.mark.parametrize("kind", ["wav", "flac", "aiff", "caf"])
def test_a_plain_file_that_is_cut_short_plays_with_a_warning(user, kind, piped, env):
    ffmpeg(user, "-i", user.wav("source.wav", m.white(4)), f"in.{kind}")
    whole = (user.home / f"in.{kind}").read_bytes()
    user.write(f"in.{kind}", whole[: len(whole) // 2])
    said, heard = attempt(user, f"in.{kind}", piped, env=env)
    assert "is cut short" in said and "of the 4.0 s" in said
    assert len(heard) == pytest.approx(2 * m.RATE, rel=0.1)


@FFMPEG_OR_NOT
@pytest.mark.parametrize("piped", [False, True], ids=["file", "pipe"])
@pytest.mark.parametrize("kind", ["flac", "ogg", "opus", "mp3"])
def test_music_plays_whole_with_ffmpeg_or_without(user, kind, piped, env):
    ffmpeg(user, "-i", user.wav("source.wav", m.sine(1000, 2)), f"in.{kind}")
    said, heard = attempt(user, f"in.{kind}", piped, env=env)
    assert not said and len(heard) == pytest.approx(2 * m.RATE, rel=0.02)
    assert m.pitch(heard[:, 0]) == pytest.approx(1000, abs=1)


@pytest.mark.parametrize("kind", "wv tta m4a mka w64 au".split())
@pytest.mark.parametrize("share", [0.3, 0.8])
def test_no_cut_file_passes_for_whole(user, kind, share):
    options = ["-movflags", "faststart"] * (kind == "m4a")
    ffmpeg(user, "-i", user.wav("source.wav", m.white(4)), *options, f"in.{kind}")
    whole = (user.home / f"in.{kind}").read_bytes()
    user.write(f"in.{kind}", whole[: int(share * len(whole))])
    assert attempt(user, f"in.{kind}")[0]


def flac(frames, bits, count):
    """A mono file of frames that are not compressed, each a rate and samples (RFC 9639)."""

    def checked(data, polynomial, size):
        value = 0
        for byte in data:
            value ^= byte << size - 8
            for _ in range(8):
                value = value << 1 ^ (polynomial if value >> size - 1 else 0)
        return data + value.to_bytes(size // 8, "big")

    block = len(frames[0][1])
    info = frames[0][0] << 44 | bits - 1 << 36 | count
    data = b"fLaC\x80\0\0\x22" + struct.pack(">HH6xQ16x", block, block, info)
    for number, (rate, samples) in enumerate(frames):
        head = b"\xff\xf8\x7d" + bytes([{16: 8, 32: 14}[bits], number])
        head = checked(head + struct.pack(">HH", block - 1, rate), 0x107, 8)
        body = (samples * 2.0 ** (bits - 1)).astype(f">i{bits // 8}").tobytes()
        data += checked(head + b"\2" + body, 0x18005, 16)
    return data


def tone_in_frames(rate):
    return [(rate, part) for part in m.sine(1000, 0.5, rate).reshape(-1, 4000)]


def assert_tone(user, heard, seconds):
    (rate,) = struct.unpack("<I", (user.home / "out.wav").read_bytes().split(b"fmt ")[1][8:12])
    assert len(heard) == pytest.approx(seconds * rate, rel=0.02)
    for part in np.array_split(heard[:, 0], 2):
        assert m.pitch(part[500:-500], rate) == pytest.approx(1000, abs=2)


@pytest.mark.parametrize("counted", [True, False])
@pytest.mark.parametrize(
    ("rates", "bits"), [([48000], 16), ([48000], 32), ([48000, 32000], 16), ([32000, 48000], 16)]
)
def test_an_unusual_flac_is_right_or_refused(user, rates, bits, counted):
    frames = [frame for rate in rates for frame in tone_in_frames(rate)]
    user.write("in.flac", flac(frames, bits, 4000 * len(frames) * counted))
    said, heard = attempt(user, "in.flac")
    if heard is None:
        assert said and (len(rates), bits) != (1, 16)
    else:
        assert_tone(user, heard, len(rates) / 2)


@pytest.mark.parametrize(("name", "seconds"), [("32-bit", 0.299), ("rate-changes", 0.587)])
def test_real_unusual_flac_files(user, name, seconds):
    said, heard = attempt(user, real_input(f"misread/{name}.flac"))
    if heard is None:
        assert name == "32-bit" and "a newer one may" in said
    else:
        assert not said
        assert_tone(user, heard, seconds)


def test_an_mp3_that_does_not_count_its_frames_is_read_to_its_end(user):
    """A guess from its loud first frame would be far too short."""
    source = user.wav("in.wav", np.concatenate([m.white(0.5, level=0.3), np.zeros(5 * m.RATE)]))
    ffmpeg(user, "-i", source, "-q:a", 0, "-write_xing", 0, "in.mp3")
    assert len(user.make("render", "in.mp3", "out.wav", room="off")) >= 5.5 * m.RATE


@pytest.mark.parametrize("counted", [0, 1])
def test_an_mp3_in_a_pipe_is_read_to_its_end(user, counted):
    ffmpeg(user, "-i", user.wav("in.wav", m.white(2)), "-write_xing", counted, "in.mp3")
    sound = (user.home / "in.mp3").read_bytes()
    run = user.otolith("render", "-", "out.wav", "room=off", input=sound, text=False)
    assert run.stderr == b""
    ears = m.read_wav(user.home / "out.wav")
    assert len(m.sounding(ears)) == pytest.approx(2 * m.RATE, rel=0.02)


def test_every_stream_of_a_chained_ogg_plays(user):
    source = user.wav("in.wav", m.white(1))
    user.write("in.ogg", b"".join(ffmpeg(user, "-i", source, "-f", "ogg", "-") for _ in range(2)))
    ears = user.make("render", "in.ogg", "out.wav", room="off")
    assert len(m.sounding(ears)) == pytest.approx(2 * m.RATE, rel=0.05)


@pytest.mark.parametrize(
    "words", ["out.flac", "out.aiff --format s16", "out.ogg", "out.wav --format s24 --rate 44100"]
)
def test_other_programs_read_the_output(user, words):
    user.otolith("render", user.wav("in.wav", BURST), *words.split(), "azimuth=90", "room=off")
    user.run("ffmpeg", "-v", "error", "-i", words.split()[0], "-ar", 48000, "back.wav")
    assert_heard_from(user, m.read_wav(user.home / "back.wav"), [(90, 0)], within_db=1)


def test_channels_can_be_named(user):
    user.wav("in.wav", m.in_turn(BURST, 3))
    assert_at_angles(
        user,
        user.make("render", "in.wav", "out.wav", "--layout", "fc,sl,sr", room="off"),
        "FC+SL+SR",
    )


def test_the_progress_bar_is_for_terminals(user):
    assert user.otolith("render", m.SPEECH, "out.wav").stderr == ""
    terminal, other_end = pty.openpty()
    user.otolith(
        "ambience",
        "render",
        "sea",
        "out.wav",
        "--seconds",
        120,
        capture_output=False,
        stderr=other_end,
    )
    assert b"%" in os.read(terminal, 4096)


def test_a_failed_render_leaves_the_output_untouched(user):
    output = user.write("out.wav", "precious")
    encode(user, "7.1", "in.flac")
    whole = (user.home / "in.flac").read_bytes()
    user.write("bad.flac", whole[: len(whole) // 2] + bytes(5000) + whole[len(whole) // 2 + 5000 :])
    assert "bad.flac: is damaged" in user.refusal("render", "bad.flac", "out.wav")
    assert "page.wav" in user.refusal("render", user.write("page.wav", "<html>"), "out.wav")
    full_disk = user.run(
        "prlimit",
        "--fsize=9000",
        OTOLITH,
        "render",
        "in.flac",
        "out.wav",
        status=1,
        env={"XDG_CACHE_HOME": str(user.home)},
    )
    assert "out.wav: File too large" in full_disk.stderr
    assert output.read_text() == "precious" and list(user.home.glob("out.*")) == [output]


def await_stall(process, pipe, holds_data):
    """Until the process sleeps, with the pipe in that state."""

    def stalled():
        (waiting,) = struct.unpack("i", fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))
        return (waiting > 0) == holds_data and is_asleep(process)

    wait_for(stalled, "the render to stall")


def start_starved_render(user, *wrapper):
    process = user.start(*wrapper, OTOLITH, "render", "-", "out.wav", stdin=subprocess.PIPE)
    process.stdin.write(m.wav_bytes(m.white(10))[:1000000])
    process.stdin.flush()
    await_stall(process, process.stdin, holds_data=False)
    return process


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_a_render_that_waits_for_input_and_leaves_no_trace(user, name):
    output = user.write("out.wav", "precious")
    process = start_starved_render(user, "env", "--default-signal")
    assert any(fd.resolve().parent == user.home for fd in Path(f"/proc/{process.pid}/fd").iterdir())
    process.send_signal(signal.Signals[name])
    assert process.wait(PATIENCE) == -signal.Signals[name]
    assert output.read_text() == "precious" and list(user.home.glob("out.*")) == [output]


def test_a_signal_ends_a_render_whose_reader_has_stalled(user):
    process = user.start(
        OTOLITH, "render", user.wav("in.wav", m.white(2)), "-", stdout=subprocess.PIPE
    )
    await_stall(process, process.stdout, holds_data=True)
    process.terminate()
    assert process.wait(PATIENCE) == -signal.SIGTERM


def test_a_render_under_nohup_outlives_a_hang_up(user):
    process = start_starved_render(user, "nohup")
    process.send_signal(signal.SIGHUP)
    process.stdin.close()
    assert process.wait(PATIENCE) == 0
    assert len(m.read_wav(user.home / "out.wav")) > 5 * m.RATE


@pytest.mark.skipif(SANITIZED, reason="a sanitizer maps more memory than the cap")
def test_a_file_larger_than_the_memory_allowed_is_streamed(user):
    noise = "ffmpeg -v error -f lavfi -i anoisesrc=d=600 -ac 2 -c:a pcm_f32le -f wav -"
    counted = user.run(
        "sh", "-c", f"{noise} | prlimit --data={64 << 20} otolith render - - room=off | wc -c"
    )
    assert int(counted.stdout) == pytest.approx(600 * 48000 * 8, abs=10000)
