"""A tracker that takes packets, and the pose that a host has from it."""

import socket
import struct
import subprocess

import pytest

from harness import OTOLITH, wait_for


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Tracker:
    def __init__(self, user, kind, *options, timeout=0):
        self.user, self.udp = user, socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.port = free_port()
        words = ("track", kind, "--port", self.port, "--timeout", timeout, *options)
        self.process = user.start(OTOLITH, *words, stdout=subprocess.PIPE, text=True)
        assert "127.0.0.1" in self.process.stdout.readline()

    def send(self, packet):
        self.udp.sendto(packet, ("127.0.0.1", self.port))

    def opentrack(self, yaw=0, pitch=0, roll=0):
        """Takes our angles. opentrack's are positive to the right and with the left ear down."""
        self.send(struct.pack("<6d", 1, 2, 3, -yaw, pitch, -roll))

    def osc(self, address, types="", *values):
        self.user.run(
            "oscsend", "127.0.0.1", self.port, address, *([types] if types else []), *values
        )

    def stop(self):
        self.process.terminate()
        self.udp.close()
        assert self.process.wait(30) == 0
        return self.process.stdout.read()


def pose_of(host):
    scene = host.ask("list")["scene"]
    return [scene["yaw"], scene["pitch"], scene["roll"]]


def await_pose(host, *angles):
    wait_for(lambda: pose_of(host) == pytest.approx(angles, abs=0.01), f"a pose of {angles}")
