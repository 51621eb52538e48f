"""The window's first run, on Wayland, and its fitting by ear."""

import numpy as np
import pytest

import measure as m
from catalogue import catalogue  # noqa: F401
from devices import HZ, hear, is_placed, play_at_left, steady_level
from harness import BUILD, SANITIZED, wait_for

if not (BUILD / "gui/otolith-gui").exists():
    pytest.skip("this build has no window", allow_module_level=True)

from window import Window


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_from_a_new_home_to_corrected_spatial_sound(
    private_desktop, user, catalogue, record_property
):
    desktop = private_desktop.start(devices=False)
    desktop.add_device("dac", 1000, 'node.description="USB Audio DAC"')
    window = Window(user, wayland=True)
    window.find("USB Audio DAC.* Otolith turns itself on", "label")
    window.click("^Yes, Headphones$", "button")
    window.find("^Spatial sound is on$")
    window.find("come from OPRA", "label")
    window.xdotool("type", "hd 650")
    window.find("^By oratory1990: Harman Target$")
    window.click("^Sennheiser HD ?650$", "list item")
    window.find("curve, from -9 to -3 dB")
    window.click("^Next$", "button")

    recording = desktop.record("dac")
    window.click("^Play$", "button")
    window.find("^Test sound: 7.1", "button")
    recording.until(lambda ears: m.level(ears[:, 1]) > m.level(ears[:, 0]) + 3, "the right side")
    window.click("^Compare$", "button")
    window.find("^Plain sound, to compare$")
    window.click("^Done$", "button")
    window.find("^Spatial sound is on$")
    window.gone("^Test sound: ")
    record_property("clicks", window.clicks)
    assert window.clicks <= 8
    window.close()

    # The made-up correction takes 3 dB from everything, and 6 dB more at the tone's frequency.
    play_at_left(desktop)
    hear(desktop, "dac", is_placed)
    user.otolith("set", "room=off")
    corrected = steady_level(desktop, "dac", True)
    user.otolith("device", "dac", "headphones=none")
    gain = lambda: 20 * np.log10(corrected / steady_level(desktop, "dac", True))
    wait_for(lambda: gain() == pytest.approx([-9, -9], abs=0.2), f"9 dB at {HZ} Hz")
    record_property("correction at the device, dB", gain()[0])


def test_a_chosen_model_and_its_curve_outlast_further_typing(user, catalogue):
    user.write(user.config, "")
    window = Window(user)
    window.keys("alt+2")
    window.find("^Find…$", "button").act()
    window.find("^Name of your headphones$")
    window.xdotool("type", "kiwi")
    row = window.click("^Kiwi Ears Aria$", "list item")
    window.find("curve, from -9 to -3 dB")
    window.click("^Name of your headphones$")
    window.keys("End")
    window.xdotool("type", " aria")
    window.find("^Moondrop Aria$", "list item")
    assert window.find("^Kiwi Ears Aria$", "list item").path == row.path
    window.find("curve, from -9 to -3 dB")
    window.find("^In use$", "label")
    window.close()


def test_each_step_can_be_skipped_and_the_guide_comes_once(user):
    window = Window(user)
    for step, button in enumerate(("Skip", "Skip", "Done"), 1):
        window.find(f"^Step {step} of 3$")
        window.click(f"^{button}$", "button")
    window.find("^No Apps on the Stage$")
    window.find("^PipeWire is not carrying your sound")
    window.close()
    assert not user.remembered.exists() and not (user.home / ".asoundrc").exists()
    window = Window(user)
    window.find("^No Apps on the Stage$")
    window.close()


def spread_of(ears):
    """The delay between the ears, for the first of two loudspeakers."""
    left, right = np.fft.rfft(ears[: len(ears) // 3].T)
    is_low = np.fft.rfftfreq(len(ears) // 3, 1 / m.RATE) < 1200
    lags = np.fft.irfft(left * right.conj() * is_low, 32 * (len(ears) // 3))
    return np.argmax(np.concatenate([lags[-2000:], lags[:2000]]))


def colour_of(ears):
    """The level in narrow bands where the outer ear leaves its marks."""
    power = np.abs(np.fft.rfft(ears[:, 0], 2 * m.RATE)) ** 2
    edges = np.rint(2 * np.geomspace(3000, 14000, 40)).astype(int)
    levels = m.db(np.add.reduceat(power, edges)[:-1])
    return levels - levels.mean()


def test_a_listener_who_hears_only_the_device_is_fitted(user, record_property):
    """They know how the sounds would be with their own head, and choose the nearer offer."""
    own = {"head_size": 0.604, "ear_size": 0.93}
    user.write(user.config, "[scene]\nroom = off\n")
    keep = f"|cat >{user.home}/part.$$ && mv {user.home}/part.$$ {user.home}/$(date +%%s%%N).heard"
    user.write(".asoundrc", f'pcm.!default {{ type file slave.pcm null file "{keep}" }}')

    def heard(count):
        """The doctor opens the device too, and plays nothing."""
        sounds = lambda: [p for p in sorted(user.home.glob("*.heard")) if p.stat().st_size]
        paths = wait_for(lambda: len(sounds()) == count and sounds(), f"{count} sounds")
        found = [np.fromfile(path, "<i4").reshape(-1, 2) / 2**31 for path in paths]
        for path in paths:
            path.unlink()
        return found

    expected = {}
    for speakers, cue in (("FL,FR", spread_of), ("FC,FC", colour_of)):
        sizes = [f"{key}={value}" for key, value in own.items()]
        user.otolith("test", "--only", speakers, "--seconds", 0.7, *sizes)
        expected[cue] = cue(heard(1)[0])

    window = Window(user)
    window.keys("alt+2")
    window.find("^Fit…$", "button").act()
    window.find("not been tried on listeners")
    window.click("^Start$", "button")
    seconds = 0
    for number in range(1, 11):
        window.find(f"^{number} of 10$")
        cue = spread_of if window.all("^Which is as wide") else colour_of
        offers = heard(2)
        seconds += sum(map(len, offers)) / m.RATE
        errors = [np.linalg.norm(cue(ears) - expected[cue]) for ears in offers]
        window.click(f"^Choose {'AB'[np.argmin(errors)]}$", "button")
    window.find("^Your head size is about")
    assert not user.remembered.exists()
    window.click("^Use These Sizes$", "button")
    window.close()
    found = {key: float(user.otolith("get", key).stdout) for key in own}
    record_property("found", found)
    record_property("seconds of sound", seconds)
    assert found["head_size"] == pytest.approx(own["head_size"], abs=0.01)
    assert found["ear_size"] == pytest.approx(own["ear_size"], abs=0.05)
