"""Writes a few legal inputs for each target, and the words of the text formats, into a folder."""

import itertools
import json
import math
import struct
import sys
from pathlib import Path

from audio_seeds import audio_seeds
from file_seeds import correction_seeds, head_seeds

DESCRIPTORS = Path(__file__).resolve().parents[1] / "helpers" / "descriptors"
TEXTS = [
    "A walk\ntime (s);x;y;z\n0;1,5;0;0\n2;0;2m;0\n",
    "# t [ms], azimuth (rad), dist_cm\n0,1.5,200\n500,-3,100\n",
    '"x","y","z"\n0,0,0\n0.5,0.1,0\n0.2,0.3,0.4\n',
    "Preamp: -6 dB\nChannel: L\nFilter 1: ON PK Fc 100 Hz Gain 3 dB Q 1.4\n"
    "Filter: ON LSC 12 dB Fc 80 Hz Gain 2 dB\nFilter: ON PK Fc 1 kHz Gain 1 dB BW Oct 1\n"
    "GraphicEQ: 20 -1; 1000 2; 3000 0\n",
    'version = 1\n[scene]\nroom = hall\n[app "m*\\x41"]\ngain = -6 dB ; quiet\nband_gains = 1 2\n',
    "[scene]\nroom = off\n[sound]\nfile = ~/a.wav\nstart = 1,5 s\n[sound]\nambience = rain\n",
]
REQUESTS = [
    {"command": "list", "version": 1},
    {"command": "place", "app": "m*", "settings": {"azimuth": 30, "width": 90, "doppler": 1}},
    {"command": "place", "app": "mpv", "settings": {"shape": "plate", "size": 2, "gain": None}},
    {"command": "place", "app": "mpv", "settings": {"renderer": "parametric", "orbit": 900}},
    {"command": "set", "settings": {"room": "living", "master": "-3 dB", "compare": True}},
    {"command": "head", "yaw": 20, "pitch": -5, "roll": 1},
    {"command": "forget", "app": "mpv", "scene": True},
    {"command": "subscribe", "levels": True},
    {"command": "reload"},
]


def model() -> bytes:
    return b"OTOLAMB\0" + struct.pack("<7I", 1, 48000, 1024, 512, 32, 2, 0) + bytes(range(150, 214))


def cache() -> bytes:
    """An octahedron of 32-tap filters at 8 kHz."""
    block = struct.pack("<8s2Q10I", b"OTOHRTF", 0, 0, 1, 8000, 32, 6, 8, 0, 0, 0, 0, 0)
    block += struct.pack("<384f", *(math.sin(i) for i in range(384)))
    for number, behind in enumerate(itertools.product((0, 1), repeat=3)):
        duals = [(1 - 2 * behind[i]) * (i == k) for i in range(3) for k in range(3)]
        vertices = [2 * i + behind[i] for i in range(3)]
        block += struct.pack("<9f7I", *duals, *vertices, number ^ 4, number ^ 2, number ^ 1, 0)
    return block + struct.pack("<6f", 0, 0, 5, -5, 0, 0)


def catalogue() -> bytes:
    bands = [
        {"type": "peak_dip", "frequency": 90.5, "gain_db": 3, "q": 1},
        {"type": "low_pass", "frequency": 9000, "slope": 18},
    ]
    parameters = {"gain_db": -3, "bands": bands}
    eq: dict[str, object] = {
        "author": "AutoEQ",
        "details": "By x (ANC on)",
        "parameters": parameters,
    }
    entries: list[tuple[str, str, dict[str, object]]] = [
        ("vendor", "v", {"name": "Vendor"}),
        ("eq", "v:p::e", {**eq, "product_id": "p"}),
        ("product", "p", {"name": "QC 35+ MkII (2nd gen) (red)", "vendor_id": "v"}),
    ]
    lines = [json.dumps({"type": kind, "id": name, "data": data}) for kind, name, data in entries]
    return "\n".join(["LE_Max's vendor qc35 ii (A1B2)", *lines]).encode()


def descriptor(path: Path) -> bytes:
    lines = path.read_text().splitlines()
    return bytes.fromhex(" ".join(line.partition("#")[0] for line in lines))


def tracker_packets() -> list[bytes]:
    """A nod from AirPods, their word on the ears, and packets of opentrack and OSC."""
    body = b"\x08\xdd\x07"
    for step, part in enumerate((100, 100, 100, 6000, 100)):
        sample = struct.pack("<BQ11x3h32x", 1, 300_000_000 * step, 0, part, 0)
        body += b"\x3a\x3e\x08\x10\x1a\x3a" + sample
    report = bytes.fromhex("04000400170000001000") + struct.pack("<H", len(body)) + body
    addresses = [b"/ypr", b"/SceneRotator/ypr", b"/gamerotationvector", b"/adm/obj/1/aed"]
    messages = [a + bytes(4 - len(a) % 4) + b",fff" + bytes(4) + b"?" * 12 for a in addresses]
    bundle = b"#bundle" + bytes(9) + b"".join(struct.pack(">I", len(m)) + m for m in messages)
    return [report, bytes.fromhex("0400040006000001"), bytes(48), bytes(52), *messages, bundle]


def main(folder: Path, setting_names: list[str]) -> None:
    encodings = ("utf-8", "utf-16")
    seeds = {
        "text": [bytes([i]) + text.encode(e) for i, text in enumerate(TEXTS) for e in encodings],
        "protocol": [json.dumps(request).encode() + b"\n" for request in REQUESTS],
        "model": [model()],
        "cache": [cache()],
        "correction": correction_seeds(),
        "catalogue": [catalogue()],
        "head": head_seeds(),
        "audio": audio_seeds(),
        "descriptor": [descriptor(path) for path in sorted(DESCRIPTORS.glob("*.hex"))],
        "tracker": tracker_packets(),
    }
    for target, inputs in seeds.items():
        (folder / target).mkdir(parents=True, exist_ok=True)
        for number, data in enumerate(inputs):
            (folder / target / f"seed-{number}").write_bytes(data)
    (folder / "words").write_text("".join(f'"{name}"\n' for name in setting_names))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
