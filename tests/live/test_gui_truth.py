"""What the window's status line and banners say, in each state that the sound can be in."""

import json
import re
import signal

import pytest

from catalogue import Server, catalogue, reply  # noqa: F401
from desktop import tone
from devices import Card, bare, hear, is_placed, is_untouched, play_at_left  # noqa: F401
from harness import BUILD, SANITIZED, freeze
from neighbours import equaliser

if not (BUILD / "gui/otolith-gui").exists():
    pytest.skip("this build has no window", allow_module_level=True)

from window import CHECKED, Window

FOR_A_TERMINAL = r"otolith [a-z]|terminal|systemctl|'\w+ -|(^|[ '(])/\w|--\w"


def says(window, line, title=None, *buttons):
    """The status line, and the banner's title and buttons."""
    seen = []

    def holds():
        nodes = window.nodes()
        banner = [n for alert in nodes if alert.role == "alert" for n in alert.walk()]
        labels = [n.name for n in banner if n.role == "label"]
        seen[:] = [n.name for n in nodes if n.role == "label"][:12], banner
        assert not [n for n in nodes if n.role == "label" and re.search(FOR_A_TERMINAL, n.name)]
        return (
            any(n.role == "label" and n.name == line for n in nodes)
            and (re.search(title, labels[0]) if title and labels else not title and not labels)
            and tuple(n.name for n in banner if n.role == "button") == buttons
        )

    window.until(holds, (line, title, seen))
    window.screenshot("state-" + re.sub(r"\W+", "-", f"{line} {title or ''}".lower())[:60])


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_from_off_through_each_kind_of_output_to_a_dead_sink(bare, user):
    bare.add_device("hifi", 2000, 'node.description="The <b>hi_fi"')
    play_at_left(bare)
    window = Window(user)
    window.resize(360, 750)
    says(window, "Spatial sound is off", "^Otolith is off$", "Turn On")
    window.find("^Apps Are Playing Past Otolith$")

    window.click("^Turn On$", "button")
    question = ("Waiting for your answer", "The <b>hi_fi.* on headphones")
    says(window, *question, "Yes, Headphones", "No, Loudspeakers")
    hear(bare, "hifi", is_untouched)
    window.click("^No, Loudspeakers$", "button")
    says(window, "Waiting for headphones", "^Loudspeakers are left alone$")

    buds = Card(bare, "bluez_output.buds", "headset", form="headset")
    says(window, "Spatial sound is on")
    hear(bare, buds.name, is_placed)
    buds.tell("mono")
    says(window, "Mono, for a call", "in a call")
    buds.tell("stereo")
    says(window, "Spatial sound is on")

    window.click("^Choose the output$")
    window.pick("^The <b>hi_fi$")
    says(window, "Waiting for headphones", "^Loudspeakers", "Use Headphones")
    hear(bare, "hifi", is_untouched)
    window.click("^Use Headphones$", "button")
    says(window, "Spatial sound is on")

    bare.add_device("dac", 500)
    bare.choose("dac")
    says(window, question[0], "dac.* on headphones", "Yes, Headphones", "No, Loudspeakers")
    window.click("^Yes, Headphones$", "button")
    says(window, "Spatial sound is on")
    hear(bare, "dac", is_placed)

    user.run("kill", "-KILL", user.sink_pid())
    says(window, "Spatial sound has stopped", "^Otolith has stopped$", "Restart")
    window.click("^Restart$", "button")
    says(window, "Spatial sound is on")

    buds.process.kill()
    bare.stop()
    says(window, "PipeWire is not running", "^The sound system has stopped$")
    assert window.find("^Spatial sound$", "switch").has(CHECKED)
    assert not (user.home / ".asoundrc").exists()
    window.close()


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_restart_keeps_a_named_target_while_it_is_there(bare, user):
    def crash_and_restart():
        (socket,) = user.sockets.glob("pipewire-*.sock")
        user.run("kill", "-KILL", user.sink_pid())
        says(window, "Spatial sound has stopped", "^Otolith has stopped$", "Restart")
        socket.unlink(missing_ok=True)
        window.click("^Restart$", "button")
        says(window, "Spatial sound is on")

    bare.add_device("monitor", 500)
    play_at_left(bare)
    user.otolith("enable", "--target", "monitor")
    window = Window(user)
    crash_and_restart()
    bare.add_device("cans", 2000, "device.form-factor=headphone")
    window.find("^Choose the output$")  # The sink has told of them.
    assert json.loads(user.otolith("status", "--json").stdout)["output"] == "monitor"
    hear(bare, "monitor", is_placed)

    bare.remove_device("monitor")
    hear(bare, "cans", is_placed)
    crash_and_restart()
    hear(bare, "cans", is_placed)
    window.close()


def test_neighbours_a_frozen_sink_and_a_mistake_in_the_settings(desktop, user):
    window = Window(user)
    says(window, "Spatial sound is on")
    window.find("^No Apps on the Stage$")
    pinned = desktop.paplay(tone(user, 3000), "--client-name=Radio", "--device=headphones")
    says(window, "Spatial sound is on", "Radio.* is playing past Otolith")
    window.find("^Apps Are Playing Past Otolith$")
    pinned.kill()

    user.write(user.config, "[scene]\nroom_level = loud\n")
    says(window, "Spatial sound is on", "settings file has a mistake", "Open the File")
    window.find("^otolith.conf: line 2: .*loud", "label")
    user.write(user.config, "[scene]\n")

    window.keys("ctrl+r")
    says(window, "Spatial sound is on", "^That did not work$", "Dismiss")
    window.find("^No tracker is running$")
    window.click("^Dismiss$")

    freeze(desktop.sink)
    window.find("^Otolith does not answer$")
    desktop.sink.send_signal(signal.SIGCONT)

    for title in ("Music", "A talk"):
        desktop.paplay(tone(user, 3000), "--client-name=Firefox", f"--stream-name={title}")
    for title in ("Music", "A talk"):
        window.find(f"^Firefox, {title}: ", "button")
    equaliser(desktop, playback="target.object = otolith")
    desktop.choose("equaliser")
    says(window, "All apps share one place", "equaliser.* takes the apps before Otolith")
    window.close()


def test_the_search_with_no_network_and_then_with_a_suggestion(bare, user, catalogue):
    bare.add_device("sony", 1000, "node.description=LE_WH-1000XM4 device.form-factor=headphone")
    bare.enable()
    with Server() as server:
        good, server.answer = server.answer, lambda handler: handler.connection.close()
        window = Window(user, env={"OTOLITH_CATALOGUE": server.address})
        says(window, "Spatial sound is on")
        window.keys("alt+2")
        window.click("^Find…$", "button")
        says(window, "Spatial sound is on", "^The catalogue cannot be reached$", "Try Again")
        server.answer = reply(b"<html>Sign in to this network</html>")
        window.click("^Try Again$", "button")
        says(window, "Spatial sound is on", "^The catalogue cannot be used$", "Try Again")
        server.answer = good
        window.click("^Try Again$", "button")
        window.click("^Sony WH-1000XM4$", "list item")
    window.find("curve, from -9 to -3 dB")
    says(window, "Spatial sound is on")
    assert not window.all("WF-1000XM4")
    assert "WH-1000XM4" in json.loads(user.otolith("status", "--json").stdout)["headphones"]
    window.click("^Name of your headphones$")
    window.xdotool("type", "--", "--no such thing")
    window.find("^Nothing in the catalogue")
    window.close()


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_airpods_are_offered_their_tracker_and_it_starts_only_if_asked(bare, user):
    """The device has no Bluetooth address, so nothing is dialled."""

    def tracker():
        return json.loads(user.otolith("track", "status", "--json").stdout)

    bare.add_device("cans", 1000, 'node.description="Cans" device.form-factor=headphone')
    user.otolith("enable")
    window = Window(user)
    window.keys("alt+2")
    window.find("^Follow my head$", "switch")
    says(window, "Spatial sound is on")
    assert not window.all("^Try It$")
    bare.add_device("pods", 2000, 'node.description="My AirPods Pro" device.form-factor=headphone')
    window.find("^Your AirPods may have a sensor$", "label")
    window.screenshot("airpods-offer")
    assert not tracker()["running"]
    try:
        window.find("^Try It$", "button").act()
        window.find("^Waiting until Otolith plays to your AirPods$", "label")
        assert tracker()["kind"] == "airpods" and tracker()["on"]
        window.gone("^Try It$")
    finally:
        user.otolith("track", "off")
    window.close()
