"""The tracker that runs without a terminal."""

import json
import socket
import struct

import pytest

from trackers import free_port


@pytest.fixture(autouse=True)
def no_tracker_is_left(user):
    yield
    user.otolith("track", "off", status=None)


def status(user):
    return json.loads(user.otolith("track", "status", "--json").stdout)


def turn(port, yaw):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.sendto(struct.pack("<6d", 0, 0, 0, -yaw, 0, 0), ("127.0.0.1", port))


def turn_on(user):
    port = free_port()
    user.otolith("track", "on", "opentrack", "--port", port, "--timeout", 0)
    return port
