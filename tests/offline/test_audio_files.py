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
from harness import OTOLITH, PATIENCE, SANITIZED, is_asleep, wait_for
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


def test_a_wav_that_is_cut_short_plays_with_a_warning(user):
    user.write("in.wav", m.wav_bytes(m.white(2))[: 44 + 4 * m.RATE])
    assert "ends after 1.0 s of the 2.0 s" in user.otolith("render", "in.wav", "out.wav").stderr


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
    user.write("cut.flac", whole[: len(whole) // 2] + bytes(5000))
    assert "cut.flac: is damaged" in user.refusal("render", "cut.flac", "out.wav")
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
