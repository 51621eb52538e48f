"""Legal inputs for the audio target, each after the byte that picks its parser."""

import json
import struct


def chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def caf(layout: bytes) -> bytes:
    form = struct.pack(">d4s5I", 48000, b"lpcm", 0, 4, 1, 2, 16)
    chunks = {b"desc": form, b"chan": layout, b"data": bytes(20)}
    return b"caff\0\1\0\0" + b"".join(k + struct.pack(">Q", len(v)) + v for k, v in chunks.items())


def aiff() -> bytes:
    form = struct.pack(">HIH", 2, 2, 16) + bytes.fromhex("400ebb80000000000000")
    chunks = {b"COMM": form, b"CHAN": struct.pack(">3I", 1 << 16, 3, 0), b"SSND": bytes(16)}
    body = b"".join(k + struct.pack(">I", len(v)) + v for k, v in chunks.items())
    return b"FORM" + struct.pack(">I", 4 + len(body)) + b"AIFF" + body


def w64(chunks: dict[bytes, bytes]) -> bytes:
    guid = bytes.fromhex("f3acd3118cd100c04f8edb8a")
    body = b"".join(k + guid + struct.pack("<Q", 24 + len(v)) + v for k, v in chunks.items())
    start = b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")
    return start + struct.pack("<Q", 40 + len(body)) + b"wave" + guid + body


def headers() -> list[bytes]:
    plain = struct.pack("<HHIIHH", 1, 4, 48000, 384000, 8, 16)
    extension = struct.pack("<HHI", 22, 16, 0x33)
    extension += bytes.fromhex("010000002107d3118644c8c1ca000000")
    samples = chunk(b"data", bytes(16))
    sizes = chunk(b"ds64", struct.pack("<3QI", 100, 16, 2, 0))
    names = chunk(b"bext", b"zTRK1=W zTRK2=Y zTRK3=Z zTRK4=X")
    objects = chunk(b"axml", b"<audioFormatExtended/>") + chunk(b"chna", bytes(4))
    comment = b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0xf"
    comments = struct.pack("<3I", 0, 1, len(comment)) + comment
    return [
        chunk(b"RIFF", b"WAVE" + names + chunk(b"fmt ", plain) + samples),
        chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", b"\xfe\xff" + plain[2:] + extension) + samples),
        chunk(b"BW64", b"WAVE" + sizes + chunk(b"fmt ", plain) + samples + objects),
        b"ID3\4\0\0\0\0\0\0fLaC\0\0\0\0\x84\0\0" + bytes([len(comments)]) + comments,
        b"OggS" + bytes(22) + b"\1\x13OpusHead\1\4" + bytes(8) + b"\2",
        caf(struct.pack(">3I", 128 << 16 | 2, 0, 0)),
        caf(struct.pack(">3I", 0, 0, 2) + struct.pack(">I16xI16x", 33, 5)),
        aiff(),
        w64({b"fmt ": plain, b"data": bytes(16)}),
        b".snd" + struct.pack(">5I", 24, 8, 3, 48000, 2) + bytes(8),
    ]


def audio_seeds() -> list[bytes]:
    ac3 = b"\x0b\x77\0\0\0\x40".ljust(128, b"\0")
    bitstreams = [b"\xff\x1f\0\xe8\xf0\x07", b"\x72\xf8\x1f\x4e\1\0\0\x38\x77\x0b", 2 * ac3]
    track = {"codec_type": "audio", "channels": 3, "channel_layout": "3 channels (FL+FR+BC)"}
    film = {"streams": [track | {"disposition": {"default": 1}}], "format": {"duration": "1.5"}}
    texts = [
        json.dumps(film),
        json.dumps({"error": {"code": -22, "string": "Invalid argument"}}),
        "FL,FC,FR,BL,BR,LFE\n5.1\nambix\nfuma",
    ]
    seeds = [bytes([piped]) + header for header in headers() for piped in (0, 1)]
    seeds += [b"\2" + bitstream for bitstream in bitstreams]
    return seeds + [bytes([6 * 4 + 3]) + text.encode() for text in texts]
