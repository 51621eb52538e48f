"""What earlier releases stored, opened by today's sink."""

import pytest

import released
from harness import OTOLITH, wait_for
from desktop import side, tone
from devices import expect, play_at_left
from releases import differences, old_user, release, with_devices_and_tracking


def test_the_sink_starts_and_ends_as_enabled_conf_says(private_desktop, user, release):
    """The loudspeakers have the higher priority, so only that file leads to another output."""
    desktop, output = (
        private_desktop.start(),
        {"0.1.0": "headphones", "30517f9": "dac"}[release.name],
    )
    desktop.add_device("dac", 1500)
    release.restore(user, "enabled.conf")
    user.write(user.config, "[scene]\nroom = off\nazimuth = 90\n")
    user.start(OTOLITH, "serve")
    wait_for(lambda: "otolith" in desktop.sinks(), "the sink")
    desktop.choose("otolith")
    desktop.play(tone(user, 3000))
    desktop.record(output).until(lambda ears: side(ears, 3000) == 1)
    user.otolith("disable")
    wait_for(lambda: desktop.default_sink() == output, "the previous default")


@with_devices_and_tracking
def test_the_history_and_the_claims_lead_to_each_output_in_turn(private_desktop, user, release):
    """The last `enable` was on the DAC, and the headphones were chosen after it."""
    desktop = private_desktop.start()
    desktop.add_device("dac", 1500)
    for name in ("enabled.conf", "outputs.conf"):
        release.restore(user, name)
    user.write(user.config, "[scene]\nroom = off\n")
    desktop.start_sink()
    play_at_left(desktop)
    expect(desktop, "headphones", through_otolith=True)
    desktop.remove_device("headphones")
    expect(desktop, "dac", through_otolith=True)


@pytest.mark.shapes
@with_devices_and_tracking
def test_each_devices_settings_open_whole(private_desktop, old_user, release):
    desktop = private_desktop.start()
    desktop.add_device("dac", 1500)
    release.restore(old_user, "remembered.conf")
    expected = {
        name: {key: device[key] for key in ("kind", "settings")}
        for name, device in release.answers["devices"].items()
    }
    assert not differences(release.answers["devices"], released.ask_devices(old_user), False)
    for _ in range(2):
        assert not differences(expected, released.ask_devices(old_user), same_values=True)
        old_user.otolith("place", "newcomer", "left")  # This writes the file anew.
