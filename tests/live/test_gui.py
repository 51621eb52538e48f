"""The window under Xvfb, worked with real pointer and key events, and heard at the device."""

import fcntl
import itertools
import json
import re
import shutil
import signal
import socket
import time

import numpy as np
import pytest

import measure as m
from harness import BUILD, OTOLITH, SANITIZED, SOURCE, freeze, wait_for
from desktop import side, tone
from player import Player
from sofa import kemar_azimuth
from trackers import free_port

if not (BUILD / "gui/otolith-gui").exists():
    pytest.skip("this build has no window", allow_module_level=True)

from window import APP_ID, CHECKED, CONTROLS, FOCUSABLE, FOCUSED, PRESSED, SENSITIVE, Window

CUT_AT_3K = "Preamp: -3 dB\nFilter 1: ON PK Fc 3000 Hz Gain -9 dB Q 1\n"


def remembered(user):
    return user.remembered.read_text() if user.remembered.exists() else ""


def drag_round_the_head(window, app, azimuth):
    marker, head = window.find(f"^{app}:", "button"), window.find("head from above").middle()
    left, top, width, _ = marker.box()
    angle = np.radians(azimuth)
    end = (round(head[0] - 150 * np.sin(angle)), round(head[1] - 150 * np.cos(angle)))
    window.drag((left + width // 2, top + 21), end)


@pytest.mark.skipif(
    SANITIZED, reason="the sink that 'enable' starts cannot load a sanitized module"
)
def test_from_the_switch_to_a_corrected_sound_and_through_a_restart(private_desktop, user):
    user.write(user.config, "[scene]\nroom = off\n")
    desktop = private_desktop.start()
    desktop.choose("headphones")
    window = Window(user)
    window.find("^Otolith is off$")
    switch = window.click("^Spatial sound$", "switch")
    window.click("^Yes, Headphones$", "button")
    wait_for(lambda: desktop.default_sink() == "otolith", "the sink")
    window.find("^Spatial sound is on$")
    window.gone("^Otolith is off$")

    recording = desktop.record()
    desktop.play(tone(user, 3000, 120), "Music")
    recording.until(lambda ears: side(ears, 3000) == 0)
    drag_round_the_head(window, "Music", 90)
    window.find("^Music: mono, 90° left")
    wait_for(lambda: "azimuth = 90" in remembered(user))
    before = m.tone_level(recording.until(lambda ears: side(ears, 3000) == 1), 3000)

    def corrected(ears):
        return 20 * np.log10(m.tone_level(ears, 3000) / before) == pytest.approx([-12] * 2, abs=0.3)

    window.click("^Headphones$", "tab")
    window.find("^In use$")
    window.click("^Choose a file for Correction$")
    window.choose_file("Correction", user.write("my <b>cans.txt", CUT_AT_3K))
    recording.until(corrected, "the correction")
    window.find("^my <b>cans.txt$", "label")
    window.find("curve, from -12 to -3 dB")

    window.click("^Choose a file for Correction$")
    window.choose_file("Correction", user.write("bad.txt", "Filter 1: ON PK Fc many Hz\n"))
    window.find("^[^/]*bad.txt: line 1: .*many", "label")
    window.screenshot("refusal")
    recording.until(corrected, "the sound to go on")
    assert re.search(r'device "headphones"\]\n(.+\n)?headphones = ".*cans.txt"\n', remembered(user))
    window.click("^Dismiss$")
    window.gone("bad.txt")

    window.click("^Stage$", "tab")
    desktop.stop()
    window.find("^Music: not playing, 90° left")
    window.find("", "alert")
    window.screenshot("fault")
    desktop.start()
    wait_for(lambda: desktop.default_sink() == "otolith", "the sink again")
    window.gone("", "alert")
    desktop.play(user.home / "3000.wav", "Music")
    window.find("^Music: mono, 90° left")
    drag_round_the_head(window, "Music", -90)
    desktop.record().until(lambda ears: side(ears, 3000) == -1)

    window.click("^Spatial sound$", "switch")
    wait_for(lambda: desktop.default_sink() == "headphones", "the headphones")
    user.otolith("enable")
    wait_for(lambda: switch.has(CHECKED), "the switch to follow the command")
    window.close()


def test_keys_sliders_and_compare_reach_the_sound(user):
    player = Player(user)
    window = Window(user)
    marker = window.click("^aplay:", "button")
    wait_for(lambda: marker.has(FOCUSED))
    window.keys(*["shift+Right"] * 4)
    wait_for(lambda: user.stream("aplay")["settings"]["azimuth"] == -60)
    placed = player.hear()
    assert kemar_azimuth(placed) == -60

    compare = window.click("^Compare$", "button")
    window.find("^Plain sound, to compare$")
    plain = player.hear()
    assert compare.has(PRESSED) and np.allclose(plain[:, 0], plain[:, 1])
    window.keys("ctrl+b")
    window.gone("^Plain sound")

    window.point_at_slider("^Level$")
    window.xdotool("click", 4, "click", 1)
    window.find("^−12 dB$", "label")
    wait_for(lambda: user.stream("aplay")["settings"]["gain"] == -12)
    assert m.level(player.hear()) == pytest.approx(m.level(placed) - 12, abs=0.1)

    window.click("^aplay:", "button")
    window.keys("Page_Up", "bracketright", "Up")
    window.find("^aplay: mono, 60° right, 5° up, 1.1 m$")
    window.click("^Bypass$", "switch")
    window.close()  # This is sooner than the pause after which a change is remembered.
    assert user.otolith("get", "width", "--app", "aplay").stdout == "15\n"
    assert "bypass = true" in remembered(user)


def test_it_follows_the_command_and_is_still_in_silence(user):
    user.otolith("place", "fire*", "behind")
    user.otolith("place", "firefox", "right")
    player = Player(user)
    window = Window(user)
    user.otolith("place", "aplay", "left")
    marker = window.find("^aplay: mono, 90° left")
    head = window.find("head from above").middle()
    assert marker.middle()[0] < head[0] - 100

    window.click(r"^fire\*: not playing, behind")
    window.click("^Forget$", "button")
    window.gone(r"^fire\*")
    window.click("^Undo", "button")
    wait_for(lambda: '[app "fire*"]\nazimuth = 180\n' in remembered(user), "the undo")
    window.click(r"^fire\*: not playing, behind")
    window.keys("Delete")
    window.gone(r"^fire\*")
    assert "fire*" not in remembered(user) and "firefox" in remembered(user)
    window.click("^firefox: not playing")
    window.keys("Left")
    wait_for(lambda: "azimuth = -85" in remembered(user))

    def nose(left, up):
        return window.pixels(head[0] - left, head[1] - up, 1, 1).mean() < 200

    wait_for(lambda: nose(0, 34) and not nose(24, 24), "the nose to point ahead")
    tracker = user.connect(player.process)
    tracker.ask("head", yaw=45)
    wait_for(lambda: nose(24, 24) and not nose(0, 34), "the nose to point left")

    def wakeups_in(seconds, meanwhile=lambda: None):
        before, end = window.x_wakeups(), time.monotonic() + seconds
        while time.monotonic() < end:
            meanwhile()
            time.sleep(0.05)
        return window.x_wakeups() - before

    window.point(1200, 900)
    left, top, width, _ = marker.box()
    disc = (left, top, width, width)  # with the whole of its meter
    quiet = window.pixels(*disc)
    assert wakeups_in(0.5, lambda: player.play(m.white(0.05))) > 0
    wait_for(lambda: wakeups_in(2.5) == 0, "the window to rest")
    assert np.array_equal(window.pixels(*disc), quiet)
    window.close()


def test_a_stopped_host_and_a_held_lock_do_not_stop_it(user):
    stopped = Player(user, 'name "stopped"')
    user.stream("stopped")
    player = Player(user)
    user.otolith("place", "aplay", "left")
    window = Window(user)
    window.find("^stopped:")
    freeze(stopped.process)
    with open(f"{user.remembered}.lock", encoding="ascii") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        drag_round_the_head(window, "stopped", 180)
        drag_round_the_head(window, "aplay", -90)
        wait_for(lambda: kemar_azimuth(player.hear()) == -90, "the sound to move")
        window.find("^aplay: mono, 90° right")
        assert "-90" not in remembered(user)
    wait_for(lambda: "azimuth = -90" in remembered(user))
    stopped.process.send_signal(signal.SIGCONT)
    wait_for(lambda: abs(user.stream("stopped")["settings"]["azimuth"]) == 180)
    window.close()


def test_no_key_is_lost_when_the_marker_with_the_focus_goes(user):
    user.otolith("place", "music", "left")
    player = Player(user, 'name "music"')
    window = Window(user)
    marker = window.click("^music: mono", "button")
    wait_for(lambda: marker.has(FOCUSED))
    player.process.kill()
    window.find("^music: not playing")
    window.keys("Right")
    wait_for(lambda: "azimuth = 85" in remembered(user))
    user.otolith("place", "music", "right")  # which waits until the window has let go of the file
    window.find("^music: not playing, 90° right")

    # The window wakes to Alt, to its timer and to the other key in turn, before it can draw.
    freeze(window.process)
    user.otolith("forget", "music")
    window.keys("alt+3")
    time.sleep(0.5)  # longer than that timer
    window.process.send_signal(signal.SIGCONT)
    window.find("^Room page$")
    window.close()


def test_a_drag_moves_one_of_an_apps_two_streams(user):
    players = [Player(user), Player(user)]
    wait_for(lambda: len(user.streams()) == 2)
    window = Window(user)
    wait_for(lambda: len(window.all("^aplay:", "button")) == 2)
    drag_round_the_head(window, "aplay", 90)
    wait_for(lambda: "azimuth = 90" in remembered(user))
    window.close()
    assert sorted(stream["settings"]["azimuth"] for stream in user.streams()) == [0, 90]
    assert all(player.process.poll() is None for player in players)


def test_the_room_a_dropped_file_tracking_and_the_test_sound(user):
    """The device takes its sound at half speed, so that each loudspeaker's name can be read."""
    reader = "import sys, time\nwhile sys.stdin.buffer.read(19200):\n    time.sleep(0.1)\n"
    device = f"|python3 {user.write('device.py', reader)}"
    user.write(".asoundrc", f'pcm.!default {{ type file slave.pcm null file "{device}" }}')
    window = Window(user)
    window.keys("alt+3")
    row = window.find("^Cathedral$", "list item")
    wait_for(lambda: row.has(FOCUSED) or window.keys("Tab"), "Tab to reach a room")
    window.keys("Return")
    wait_for(lambda: user.otolith("get", "room").stdout == "cathedral\n")
    window.click("^Hall$", "radio")
    wait_for(lambda: user.otolith("get", "room").stdout == "hall\n")
    window.point_at_slider("^Length$")
    window.xdotool("click", 1)
    wait_for(lambda: user.otolith("get", "room_time").stdout == "1\n")
    window.click("^Reset Length$")
    wait_for(lambda: "room_time" not in remembered(user))
    user.otolith("set", "room=living")
    wait_for(lambda: window.find("^Living$", "radio").has(CHECKED))

    window.drop(user.write("cans.txt", CUT_AT_3K))
    window.find("curve, from -12 to -3 dB")
    wait_for(lambda: "cans.txt" in user.otolith("get", "headphones").stdout)
    window.click("^Remove Correction$")
    window.gone("curve")
    window.drop(user.write("head.sofa", "not a head"))
    window.find("head.sofa: ", "label")
    window.click("^Dismiss$")

    window.find("^Play$", "button").act()
    window.find("^30° left$")
    window.find("^Stop$", "button").act()
    wait_for(lambda: not list(user.sockets.glob("test-*.sock")), "the test sound to end")

    def tracker():
        return json.loads(user.otolith("track", "status", "--json").stdout)

    try:
        follow = window.find("^Follow my head$", "switch")
        follow.act()
        window.find("^Waiting for the tracker$")
        assert tracker()["running"]
        window.find("^Recentre$", "button").act()
        port = free_port()
        user.otolith("track", "on", "opentrack", "--port", port, "--timeout", 0)
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(b"/ypr\0\0\0\0,f\0\0" + bytes(4), ("127.0.0.1", port))
            window.find(r"not a pose.*: OSC /ypr \(f\)$", "label")
            window.keys("alt+1")
            window.find("^List of apps$")
            assert not window.all("^Tracking$")
            sender.sendto(bytes(48), ("127.0.0.1", port))
        window.find("^Tracking$", "button")
        window.keys("alt+2")
        user.otolith("track", "off")
        wait_for(lambda: not follow.has(CHECKED), "the switch to follow the command")
    finally:
        user.otolith("track", "off")
    window.close()


def controls_of(window):
    """The header's tabs keep their last place while they are hidden, so they are left out."""
    return [node for node in window.nodes() if node.role in CONTROLS - {"tab"}]


def assert_tab_reaches_all(window):
    """A radio is reached by its row."""
    rows = [window.find(f"^{radio.name}$", "list item") for radio in window.all("", "radio")]
    wanted = [n for n in controls_of(window) if n.has(SENSITIVE) and n.has(FOCUSABLE)]
    wanted = [n for n in wanted if n.name != "Close"] + rows
    assert len(wanted) > 5

    def all_reached():
        window.keys("Tab")
        wanted[:] = [node for node in wanted if not node.has(FOCUSED)]
        return not wanted

    try:
        wait_for(all_reached)
    finally:
        assert not wanted


def assert_twelve_are_apart(window):
    def overlap(a, b):
        return all(a[i] < b[i] + b[i + 2] and b[i] < a[i] + a[i + 2] for i in (0, 1))

    def apart():
        stage = window.find("^Apps round your head$").box()
        boxes = [node.box() for node in window.all(": (mono|not playing)", "button")]
        inside = all(0 <= a[i] - stage[i] <= stage[i + 2] - a[i + 2] for a in boxes for i in (0, 1))
        pairs = itertools.combinations(boxes, 2)
        return len(boxes) == 12 and inside and not any(overlap(*pair) for pair in pairs)

    window.until(apart, "twelve markers on the stage, none on another")


def test_twelve_apps_fit_and_stay_put_and_tab_reaches_every_control(user):
    names = ["<b>bold</b> & co", "A name that is much too long to fit anywhere", "Zoë\\033[31m"]
    for name in names + [f"App {i}" for i in range(7)]:
        count = len(user.streams())
        Player(user, f'name "{name}"')
        wait_for(lambda: len(user.streams()) > count)
    user.otolith("place", "Radio", "front")
    user.otolith("place", "Calls", "right")
    window = Window(user, dark=True)
    assert_twelve_are_apart(window)
    others = lambda: {
        n.name: n.box() for n in window.all("^(?!App 0).*: (mono|not play)", "button")
    }
    before = others()
    drag_round_the_head(window, "App 0", -90)  # onto Calls
    window.find("^App 0: mono, 90° right")
    assert_twelve_are_apart(window)
    assert others() == before
    window.click("^<b>bold</b> & co:")
    window.find("^<b>bold</b> & co$", "label")
    window.find(r"^Zoë\\x1b\[31m:")
    window.click("^Calls: ")  # It comes late in the order, and Tab must reach the others too.
    window.screenshot("twelve")
    assert window.pixels(2, 400, 1, 1).mean() < 100

    window.resize(360, 760)
    wait_for(lambda: window.all("^Room$", "tab")[-1].box()[1] > 680, "the bar at the bottom")
    assert_twelve_are_apart(window)
    for page in ("Presets", "Room", "Headphones", "Stage"):
        tab = window.all(f"^{page}$", "tab")[-1]
        window.point(*tab.middle())
        window.xdotool("click", 1)
        window.find("^Music$" if page == "Presets" else f"^{page} page$")
        assert_tab_reaches_all(window)

    window.click("^List of apps$", "button")
    window.click("^Mute <b>bold</b> & co$", "button")
    wait_for(lambda: user.stream("<b>bold</b> & co")["settings"]["mute"])
    row = window.click("^A name that is much too long", "list item")
    wait_for(lambda: len(window.all(f"^{row.name}$", "label")) == 2, "its name in the panel")
    window.close()


def preset_in_use(window):
    """A row's labels follow it."""
    row = None
    for node in window.nodes():
        row = node.name if node.role == "list item" else row
        if node.name == "In use":
            return row
    return None


def test_tone_presets_and_backups(user):
    user.otolith("set", f"headphones={user.write('cans.txt', CUT_AT_3K)}")
    window = Window(user)
    window.resize(1010, 1000)
    get = lambda key: user.otolith("get", key).stdout.strip()
    window.keys("alt+2")
    window.click("^Use the correction$", "switch")
    window.point_at_slider("^Bass$", 0.75)
    window.xdotool("click", 1)
    wait_for(lambda: get("bass") in ("6", "7") and get("correction") == "false")
    bass = get("bass")

    window.keys("alt+4")
    window.find("^Game$", "list item")
    name = "--<i>late & low"
    window.click("^A name for this set-up$", "text box")
    window.xdotool("type", "--", name)
    window.keys("Return")
    window.find(f"^{name}$", "list item")
    window.click("^Film$", "list item")
    wait_for(lambda: get("room") == "living")
    window.find("^Previous$", "list item")
    window.click("^Export…$", "button")
    window.choose_file("Export Your", user.home / "all.zip")
    window.find("^Your settings are exported$")

    window.click(f"^Remove {name}$", "button")
    window.gone(f"^{name}$")
    window.click("^Undo", "button")
    window.click(f"^{name}$", "list item")
    wait_for(lambda: get("room") == "studio" and get("bass") == bass)
    window.click("^Restore…$", "button")
    window.choose_file("Restore Your", user.home / "all.zip")
    wait_for(lambda: get("room") == "living")
    window.click("^Undo", "button")
    wait_for(lambda: get("room") == "studio" and preset_in_use(window) == name)

    window.click(f"^Remove {name}$", "button")
    window.close()
    wait_for(lambda: name not in user.otolith("preset", "list").stdout, "the preset to go")


def test_a_press_on_a_preset_outlasts_a_change_to_the_list(user):
    """On its button, since GTK drops a press on the row itself after the time of a double click."""
    user.otolith("preset", "save", "Mine")
    window = Window(user)
    window.keys("alt+4")
    with window.pressing("^Remove Mine$", "button"):
        user.otolith("preset", "use", "film")
        wait_for(lambda: preset_in_use(window) == "Film", "the list to change")
    window.gone("^Mine$")
    window.click("^Undo", "button")
    user.otolith("preset", "save", "film")  # The user's own takes the place of the given one.
    listed = lambda: [row.name for row in window.all("^([Ff]ilm|Mine|Music|Game)$", "list item")]
    wait_for(lambda: listed() == ["Mine", "film", "Music", "Game"], "the rows' order")
    window.find("^Remove film$", "button")
    window.close()


def test_the_desktop_files_are_valid(user):
    data = SOURCE / "gui/data"
    assert user.run("desktop-file-validate", data / f"{APP_ID}.desktop").stdout == ""
    report = user.run(
        "appstreamcli", "validate", "--no-net", data / f"{APP_ID}.metainfo.xml", status=None
    )
    # AppStream 1.0 also asks for a home page, which the project does not have.
    faults = re.findall(r"^[EW]: \S+ (\S+)", report.stdout, re.M)
    assert faults == (["url-homepage-missing"] if report.returncode else []), report.stdout
    version = user.otolith("--version").stdout.split()[1]
    assert user.run(BUILD / "gui/otolith-gui", "--version").stdout == f"otolith-gui {version}\n"
    alone = shutil.copy(OTOLITH, user.home)
    if not shutil.which("otolith-gui", path=user.env["PATH"]):
        assert "package otolith-gui" in user.run(alone, "gui", status=1).stderr
