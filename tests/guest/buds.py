"""A stand-in for AirPods, on the second of BlueZ's two emulated controllers. It packs its reports by
hand, after the published descriptions."""

import contextlib
import ctypes
import itertools
import select
import socket
import struct
import subprocess
import threading
import time

from hid_devices import multiply, pose

HANDSHAKE = bytes.fromhex("00000400010002000000000000000000")
SUBSCRIPTION = bytes.fromhex("040004000f00ffffffff")
SENSORS = bytes.fromhex("04000400170000001000")
STARTS = {
    SENSORS + bytes.fromhex("0f000873420b081010021a0501409c0000"): 16,
    SENSORS + bytes.fromhex("100008a102420b080e10021a0501409c0000"): 14,
}
STOPS = {
    SENSORS + bytes.fromhex("0f000875420b081010021a050100000000"): 16,
    SENSORS + bytes.fromhex("1100087e1002420b084e10021a050100000000"): 14,
}
BLUETOOTH, L2CAP, HCI, PSM = 31, 0, 1, 0x1001
READ_INFO, POWER, CONNECTABLE, BONDABLE, SIMPLE_PAIRING, DISCONNECT, IO = 4, 5, 7, 9, 11, 20, 24


class Controllers:
    """Both pair without asking, as bluetoothd would have had them do once."""

    def __init__(self):
        self.process = subprocess.Popen(["btvirt", "-B", "-l2"], stdout=subprocess.DEVNULL)
        self.socket = socket.socket(BLUETOOTH, socket.SOCK_RAW, HCI)
        place = struct.pack("HHH", BLUETOOTH, 0xFFFF, 3)
        assert ctypes.CDLL(None).bind(self.socket.fileno(), place, len(place)) == 0
        self.addresses = []
        for index in (0, 1):
            while (info := self.ask(index, READ_INFO)) is None:
                time.sleep(0.1)
            self.addresses.append(info[:6])
            for command, value in ((SIMPLE_PAIRING, 1), (BONDABLE, 1), (CONNECTABLE, 1), (IO, 3)):
                assert self.ask(index, command, bytes([value])) is not None
            assert self.ask(index, POWER, b"\1") is not None

    def ask(self, index, command, words=b""):
        self.socket.send(struct.pack("<HHH", command, index, len(words)) + words)
        while True:
            event = self.socket.recv(1024)
            if event[0] in (1, 2) and struct.unpack_from("<H", event, 6)[0] == command:
                return None if event[8] else event[9:]

    def address(self, index):
        return self.addresses[index][::-1].hex(":").upper()

    def cut_link(self):
        assert self.ask(1, DISCONNECT, self.addresses[0] + b"\0") is not None


def inverse(q):
    return (q[0], -q[1], -q[2], -q[3])


def field(number, content):
    size = len(content)
    return (
        bytes([number << 3 | 2, *([size] if size < 128 else [size & 127 | 128, size >> 7])])
        + content
    )


class Buds:
    """`seat` takes a bud's axes to the head's. It answers one form of the start, has one channel,
    and sends two samples at a time, at uneven intervals. The first few have no pose."""

    def __init__(self, controllers, seat, service):
        self.controllers, self.seat, self.service = controllers, seat, service
        self.head, self.moves, self.heard, self.encrypted = pose(), [], [], []
        self.is_worn, self.is_running, self.restarts, self.is_held = True, False, False, False
        self.client, self.listener, self.sent, self.warming = None, None, 0, 0
        self.gaps = itertools.cycle([0.02, 0.14])
        threading.Thread(target=self.serve, daemon=True).start()

    def tell_of_ears(self, is_worn):
        self.is_worn, self.is_running = is_worn, self.is_running and is_worn
        self.client.send(bytes.fromhex("040004000600") + (b"\0\2" if is_worn else b"\1\2"))

    def sample(self):
        self.head = self.moves.pop(0) if self.moves else self.head
        self.sent, self.warming = self.sent + 1, self.warming - 1
        turn = multiply(multiply(pose(-140), self.head), self.seat)
        down = multiply(multiply(inverse(turn), (0, 0, 0, -1)), turn)[1:]
        scale = 0 if self.warming > 0 else 32767 if turn[0] >= 0 else -32767
        parts = [round(scale * part) for part in turn[1:]] + [round(1024 * part) for part in down]
        return struct.pack("<BQ11x3h18x3h8x", 1, 40_000_000 * self.sent, *parts)

    def report(self):
        """The two ways to repeat, in turn."""
        service, samples = bytes([8, self.service]), [field(3, self.sample()) for _ in range(2)]
        groups = [b"".join(samples)] if self.sent % 4 else samples
        body = b"\x08\xdd\x07\x10\x03" + b"".join(field(7, service + each) for each in groups)
        self.client.send(SENSORS + struct.pack("<H", len(body)) + body)

    def answer(self, packet):
        if packet == HANDSHAKE:
            self.heard.append("handshake")
            self.client.send(bytes.fromhex("0100040000000100"))
        elif packet == SUBSCRIPTION:
            self.tell_of_ears(self.is_worn)
        elif packet in STARTS:
            self.heard.append(f"start {STARTS[packet]}")
            if self.restarts:
                self.controllers.cut_link()
            elif STARTS[packet] == self.service:
                self.is_running, self.warming = True, 10
        elif packet:
            self.heard.append(f"stop {STOPS[packet]}")
            self.is_running &= STOPS[packet] != self.service
        else:
            raise ConnectionResetError

    def talk(self):
        self.encrypted.append(self.client.getsockopt(274, 4, 2)[0] >= 2)
        due = time.monotonic()
        while True:
            if select.select([self.client], [], [], max(0, due - time.monotonic()))[0]:
                self.answer(self.client.recv(1024))
                continue
            due = time.monotonic() + next(self.gaps)
            if self.is_running:
                self.report()

    def read_the_rest(self):
        """The kernel reports a closed channel ahead of the packets that came before it closed."""
        for _ in range(2):
            with contextlib.suppress(OSError):
                while True:
                    self.answer(self.client.recv(1024, socket.MSG_DONTWAIT))

    def serve(self):
        while True:
            if self.is_held:
                time.sleep(0.2)
                continue
            with socket.socket(BLUETOOTH, socket.SOCK_SEQPACKET, L2CAP) as listener:
                listener.bind((self.controllers.address(1), PSM))
                listener.setsockopt(274, 4, b"\2\0")
                listener.listen()
                self.client = listener.accept()[0]
            try:
                self.talk()
            except OSError:
                self.read_the_rest()
                self.is_running = False
                self.client.close()
                self.client = None
