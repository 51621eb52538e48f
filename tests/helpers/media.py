"""Makes audio files as other programs do, and tells where their channels were heard."""

import struct

import numpy as np

import measure as m

LFE = None
BURST = np.concatenate([m.white(0.1, level=0.15), np.zeros(4800)])
BANDS = m.thirds(600, 10000)


def ffmpeg(user, *words):
    return user.run("ffmpeg", "-y", "-v", "error", *words, text=False).stdout


def in_turn(channels):
    return m.in_turn(BURST, channels)


def assert_heard_from(user, ears, places, within_db=0.5):
    """Each burst has, at both ears, the spectrum of a lone source at its place."""
    points = user.responses([place or (0, 0) for place in places], room="off")
    for c, place in enumerate(places):
        heard = ears[c * len(BURST) :][: len(BURST)]
        if place is LFE:
            assert m.level(heard) < -35, c
            continue
        point = np.stack([np.convolve(BURST, points[:, ear, c]) for ear in (0, 1)], axis=1)
        misfit = m.db(
            m.band_powers(heard, BANDS, size=16384) / m.band_powers(point, BANDS, size=16384)
        )
        assert misfit.std() < within_db and abs(m.itd(heard) - m.itd(point)) < 20e-6, (c, misfit)


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def with_chunks(wav, before=b"", after=b"", kind=b"RIFF"):
    """The WAV file with more chunks round its samples, and perhaps with sizes of 64 bits."""
    at = wav.index(b"data")
    head, samples = wav[12:at] + before + b"data", wav[at + 8 :]
    if kind == b"RIFF":
        return chunk(kind, b"WAVE" + head + struct.pack("<I", len(samples)) + samples + after)
    body = head + b"\xff" * 4 + samples + after
    sizes = chunk(b"ds64", struct.pack("<3QI", len(body) + 40, len(samples), 0, 0))
    return kind + b"\xff" * 4 + b"WAVE" + sizes + body


def pcm_wav(data, rate=m.RATE, channels=2, bits=16):
    frame = channels * bits // 8
    form = chunk(b"fmt ", struct.pack("<HHIIHH", 1, channels, rate, rate * frame, frame, bits))
    return chunk(b"RIFF", b"WAVE" + form + chunk(b"data", data))


def with_opus_family(ogg, family):
    """ffmpeg writes only family 255, whose header differs from family 2's in that one byte."""
    page = bytearray(ogg[: 28 + ogg[27]])
    page[28 + 18], page[22:26] = family, bytes(4)
    checksum = 0
    for byte in page:
        checksum ^= byte << 24
        for _ in range(8):
            checksum = checksum << 1 ^ (0x104C11DB7 if checksum >> 31 else 0)
    page[22:26] = struct.pack("<I", checksum)
    return bytes(page) + ogg[len(page) :]
