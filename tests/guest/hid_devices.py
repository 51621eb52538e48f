"""Devices that exist only in the guest, made with uhid. Their reports are packed here by hand,
after the comments in ../descriptors, and not by reading the descriptors."""

import glob
import math
import os
import select
import struct
import threading
import time

from descriptors import descriptor

DESTROY, GET_REPORT, GET_REPLY, CREATE, INPUT, SET_REPORT, SET_REPLY = 1, 9, 10, 11, 12, 13, 14
USB, BLUETOOTH = 3, 5
RIGHT_EAR, NOSE, CROWN = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def multiply(a, b):
    w, x, y, z = a
    return (
        w * b[0] - x * b[1] - y * b[2] - z * b[3],
        w * b[1] + x * b[0] + y * b[3] - z * b[2],
        w * b[2] - x * b[3] + y * b[0] + z * b[1],
        w * b[3] + x * b[2] - y * b[1] + z * b[0],
    )


def about(axis, angle_deg):
    half = math.radians(angle_deg) / 2
    return (math.cos(half), *(math.sin(half) * part for part in axis))


def pose(yaw=0, pitch=0, roll=0):
    """By the right-hand rule in Android's axes: to the left, nose up, and right ear down."""
    return multiply(multiply(about(CROWN, yaw), about(RIGHT_EAR, pitch)), about(NOSE, roll))


def rotation_vector(q):
    sine = math.hypot(*q[1:])
    angle = math.copysign(2 * math.atan2(sine, abs(q[0])), q[0])
    return [angle * part / sine if sine else 0 for part in q[1:]]


def pack_bits(*fields):
    """Pairs of a value and its size, from the lowest bit on."""
    whole = at = 0
    for value, bits in fields:
        whole |= (round(value) & ((1 << bits) - 1)) << at
        at += bits
    return whole.to_bytes(at // 8, "little")


class Device:
    parts = ["keyboard"]
    interval = 1

    def __init__(self, name, bus=USB, address=""):
        self.name, self.features, self.writes = name, self.first_features(), 0
        self.reference, self.head, self.velocity, self.resets = pose(100, 20, -15), pose(), 0, 0
        self.lock, self.plugged = threading.Lock(), True
        self.fd = os.open("/dev/uhid", os.O_RDWR)
        items = descriptor(*self.parts)
        words = (name.encode(), b"", address.encode(), len(items), bus, 0x1234, 1, 0, 0, items)
        os.write(self.fd, struct.pack("<I128s64s64sHHIIII4096s", CREATE, *words))
        self.thread = threading.Thread(target=self.serve, daemon=True)
        self.thread.start()
        while not (nodes := [n for n in glob.glob("/sys/class/hidraw/*") if self.owns(n)]):
            time.sleep(0.05)
        self.sysfs, self.node = nodes[0], "/dev/" + os.path.basename(nodes[0])
        while not os.path.exists(self.node):
            time.sleep(0.05)

    def owns(self, node):
        with open(f"{node}/device/uevent", encoding="utf-8") as file:
            return f"HID_NAME={self.name}\n" in file.read()

    def first_features(self):
        return {}

    def is_running(self):
        return False

    def answer(self, event):
        kind, request, number = struct.unpack_from("<IIB", event)
        if kind == GET_REPORT:
            report = bytes([number]) + self.features[number]
            os.write(self.fd, struct.pack("<IIHH", GET_REPLY, request, 0, len(report)) + report)
        elif kind == SET_REPORT:
            (size,) = struct.unpack_from("<H", event, 10)
            refused = size != 1 + len(self.features.get(number, b""))
            if not refused:
                self.features[number] = event[13 : 12 + size]
            self.writes += 1
            os.write(self.fd, struct.pack("<IIH", SET_REPLY, request, refused))

    def serve(self):
        due = 0
        while self.plugged:
            wait = max(0, due - time.monotonic()) if self.is_running() else 0.2
            if select.select([self.fd], [], [], wait)[0]:
                self.answer(os.read(self.fd, 4380))
            elif self.is_running():
                due = time.monotonic() + self.interval
                with self.lock:
                    turn = rotation_vector(multiply(self.reference, self.head))
                    reports = self.reports(turn, [self.velocity * part for part in CROWN])
                for report in reports:
                    os.write(self.fd, struct.pack("<IH", INPUT, len(report)) + report)

    def jump(self):
        with self.lock:
            self.reference, self.resets = pose(-70, -30, 45), self.resets + 1

    def unplug(self):
        self.plugged = False
        self.thread.join()
        os.close(self.fd)


class Example(Device):
    parts = ["example"]
    description = b"#AndroidHeadTracker#1.0"
    unique_id = bytes(16)

    def first_features(self):
        return {1: b"\xfc", 2: self.description + self.unique_id}

    @property
    def interval(self):
        return (10 + (self.features[1][0] >> 2) * 90 / 63) / 1000

    def is_running(self):
        return self.features[1][0] & 3 == 3

    def is_stopped(self):
        return self.features[1][0] & 3 == 0

    def reports(self, turn, velocity):
        values = [32767 * part / math.pi for part in turn] + [32767 * v / 32 for v in velocity]
        return [struct.pack("<B6hB", 1, *map(round, values), self.resets)]


class Unusual(Device):
    parts = ["unusual"]

    def first_features(self):
        return {5: b"\x5a\x03\x02", 6: b"\x00\x7d", 9: bytes(16) + b"#AndroidHeadTracker#2.0#3"}

    @property
    def interval(self):
        return (int.from_bytes(self.features[6], "little") >> 4) / 10000

    def is_running(self):
        return self.features[5] == b"\x5a\x01\x01" and self.features[6][0] & 15 == 1

    def is_stopped(self):
        return self.features[5] == b"\x5a\x03\x02"

    def reports(self, turn, velocity):
        fields = [(7, 8), (self.resets, 3), (3, 2), *((100 * v, 12) for v in velocity)]
        fields += [((part + 4) / 8 * 0xFFFFF, 20) for part in turn]
        return [pack_bits(*fields, (7, 3)), b"\x01\x00"]


class OtherSensor(Example):
    description = b"A barometer, or such..."


class WithKeyboard(OtherSensor):
    parts = ["example", "keyboard"]


class Headphones(Example):
    unique_id = bytes(8) + b"BT" + bytes.fromhex("aabbccddee01")
