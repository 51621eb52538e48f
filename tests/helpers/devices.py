"""Sound cards that come and go on a private desktop, and what is heard from them."""

import subprocess

import numpy as np
import pytest

import measure as m
from harness import BUILD, wait_for
from desktop import tone

HZ, LEVEL = 3000, 0.1


@pytest.fixture
def bare(private_desktop, user):
    """A desktop with no devices yet."""
    user.write(user.config, "[scene]\nroom = off\n")
    return private_desktop.start(devices=False)


class Card:
    """fake_device.c, which publishes routes as a real card does."""

    def __init__(self, desktop, name, *ports, priority=1000, form="internal"):
        self.desktop, self.name = desktop, name
        program = BUILD / "tests/fake-device"
        self.log = desktop.user.home / f"card-{name}.log"
        with self.log.open("wb") as log:
            self.process = desktop.user.start(
                program, name, priority, form, *ports, stdin=subprocess.PIPE, stdout=log, bufsize=0
            )
        wait_for(self.port, f"a port of {name}")
        wait_for(lambda: name in desktop.sinks(), name)

    def port(self):
        """The one that the session manager has picked. Asking pactl while the route changes could
        leave PipeWire with a stale copy of it, as graph/card.c explains."""
        return "".join(self.log.read_text().split()[-1:])

    def tell(self, word):
        self.process.stdin.write(f"{word}\n".encode())

    def jack(self, plugged, port=None):
        """Waits until the session manager has switched ports."""
        self.tell("plug" if plugged else "unplug")
        port = port or ("headphones" if plugged else "speaker")
        wait_for(lambda: self.port() == port, port)

    def remove(self):
        self.process.kill()
        self.process.wait()
        wait_for(lambda: self.name not in self.desktop.sinks(), f"{self.name} to go")


def play_at_left(desktop, **properties):
    """A stereo tone that is the same in both channels unless Otolith has placed it."""
    path = tone(desktop.user, HZ, 300, LEVEL, channels=2)
    return desktop.play(path, "tone", otolith_azimuth=90, otolith_spread=0, **properties)


def is_placed(ears):
    return m.tone_ild(ears, HZ) > 4


def is_untouched(ears):
    """Both channels are the same to the bit, and a steady tone."""
    return np.array_equal(ears[:, 0], ears[:, 1]) and m.tone_level(ears, HZ).min() > 1e-5


def hear(desktop, sink, condition):
    recording = desktop.record(sink)
    ears = recording.until(condition, f"{condition.__name__} on {sink}", count=2400)
    recording.stop()
    return ears


def expect(desktop, sink, through_otolith):
    """The default sink is as it should be, and the tone comes from that device."""
    default = "otolith" if through_otolith else sink
    wait_for(lambda: desktop.default_sink() == default, f"{default} as the default")
    return hear(desktop, sink, is_placed if through_otolith else is_untouched)


def steady_level(desktop, sink, through_otolith):
    """The level at each ear of a stretch with no fade and no missed cycle in it."""

    def is_steady(ears):
        first, second = (m.tone_level(half, HZ) for half in np.split(ears, 2))
        return first.min() > 0 and np.allclose(first, second, rtol=0.002, atol=0)

    expect(desktop, sink, through_otolith)
    return m.tone_level(hear(desktop, sink, is_steady), HZ)
