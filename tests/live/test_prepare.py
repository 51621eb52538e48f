"""The stages, in the sink."""

import pytest

import measure as m
from desktop import tone
from programme import panned


def test_one_pipewire_app_ducks_another_that_is_upmixed(desktop, user):
    def expect(level):
        recording.until(lambda ears: m.tone_level(ears, 1000) == pytest.approx(level, rel=0.03))

    user.otolith("place", "music", "upmix=true")
    user.otolith("place", "chat", "duck=12")
    full = m.tone_level(
        user.render(panned(m.sine(1000, 1, level=0.1)), upmix=True)[24000:33600], 1000
    )
    recording = desktop.record()
    desktop.play(tone(user, 1000, channels=2), "music")
    expect(full)
    chat = desktop.play(tone(user, 3000), "chat")
    expect(full / 4)
    chat.kill()
    expect(full)
