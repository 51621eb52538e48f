"""The HID report descriptors in descriptors/, as bytes."""

import os


def descriptor(*names: str) -> bytes:
    """Those files, one after another."""
    text = ""
    for name in names:
        path = os.path.join(os.path.dirname(__file__), "descriptors", f"{name}.hex")
        with open(path, encoding="ascii") as file:
            text += " ".join(line.partition("#")[0] for line in file)
    return bytes.fromhex(text)
