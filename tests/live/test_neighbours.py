"""The user's own chain stays, is heard once, and has Otolith in front of it."""

import json
import re
import signal

import pytest

import measure as m
from desktop import PIPEWIRE_1, side
from devices import Card, bare
from findings import assert_named
from harness import freeze, wait_for
from neighbours import CUT_DB, EASYEFFECTS, assert_no_loop, comes_to, easyeffects, equaliser
from neighbours import level_on, load, loudest, play

smart_filters = pytest.mark.skipif(not PIPEWIRE_1, reason="WirePlumber 0.4 has no smart filters")


@pytest.fixture
def home(bare):
    """Headphones that do not say what they are, and loudspeakers that nothing may reach."""
    bare.add_device("speakers", 900)
    bare.add_device("headphones", 1000)
    bare.choose("headphones")
    return bare


def assert_each_app_has_its_place(desktop, sink="headphones"):
    players = [
        play(desktop, f"{hz}", hz, otolith_azimuth=to, otolith_spread=0, otolith_gain=6)
        for hz, to in ((3000, 90), (5000, -90))
    ]
    recording = desktop.record(sink)
    recording.until(lambda ears: (side(ears, 3000), side(ears, 5000)) == (1, -1))
    recording.stop()
    for player in players:
        player.terminate()


def assert_no_loss(user):
    findings = json.loads(user.otolith("doctor", "--json").stdout)["findings"]
    assert not [each for each in findings if each.get("loss") or "pinned" in each["message"]]


def pins(user):
    names = ("default", "filters") if PIPEWIRE_1 else ("default",)
    return [name for name in names if "otolith.pin" in user.run("pw-metadata", "-n", name).stdout]


def there_and_back(desktop, user, meanwhile, *words, level=CUT_DB, at_once=lambda: None):
    """The level is the same before, during and after, and never jumps on the way."""
    default = desktop.default_sink()
    play(desktop)
    comes_to(desktop, "headphones", level)
    speakers, recording = desktop.record("speakers"), desktop.record()
    said = desktop.enable(*words)
    comes_to(desktop, "headphones", level, within=3)
    assert loudest(recording.read()) < level + 6
    assert_no_loop(desktop)
    meanwhile(said)
    wait_for(lambda: loudest(recording.next(4800)) < level + 3, "the one tone alone")
    start = recording.frames()
    user.otolith("disable")
    at_once()
    assert desktop.default_sink() == default
    comes_to(desktop, "headphones", level)
    assert loudest(recording.read(start)) < level + 6 and not speakers.read().any()
    wait_for(lambda: not pins(user), "the pins to go")


@pytest.mark.parametrize(
    "playback, words",
    [
        ("", ()),
        ("", ("--no-follow",)),
        ("", ("--target", "equaliser")),
        ("target.object = headphones", ()),
    ],
)
def test_a_filter_chain_stays(home, user, playback, words):
    equaliser(home, playback=playback)
    home.choose("equaliser")

    def meanwhile(said):
        assert "plays to headphones through equaliser" in said and "warn" not in said
        assert_each_app_has_its_place(home)
        assert_no_loss(user)

    there_and_back(home, user, meanwhile, *words)
    stored = "".join(path.read_text() for path in user.home.glob("state/wireplumber/*stream*"))
    assert not re.search("target.*headphones", stored)


@smart_filters
@pytest.mark.parametrize("target", ["", "filter.smart.target = { node.name = headphones }"])
def test_smart_filters_stay(home, user, target):
    home.has_smart_filters = True
    for name in ("first", "second"):
        equaliser(home, name, capture=f"filter.smart = true filter.smart.name = {name} {target}")

    def meanwhile(said):
        assert home.default_sink() == "otolith" and "tone" in home.app_names()
        assert_no_loss(user)

    there_and_back(home, user, meanwhile, level=2 * CUT_DB)


def test_an_echo_canceller_stays(home, user):
    library = "library.name = aec/libspa-aec-null"
    home.add_microphone()
    load(home, "echo-cancel-sink", "echo-cancel", library)
    home.choose("echo-cancel-sink")
    home.enable()
    assert_each_app_has_its_place(home)
    assert set(home.peers("otolith-filter")) == {"echo-cancel-sink"}
    assert set(home.peers("echo-cancel-playback")) == {"headphones"}
    assert_no_loop(home)


@pytest.mark.parametrize("is_default", [True, False])
def test_a_combined_sink_is_heard_once_on_each_of_its_members(home, user, is_default):
    home.pactl("load-module", "module-combine-sink", "sink_name=both")
    wait_for(lambda: "both" in home.sinks())
    if is_default:
        home.choose("both")
    play(home)
    if not is_default:
        home.move("pw-play", "both")
    comes_to(home, "headphones", 0)
    home.enable()
    if is_default:
        assert_each_app_has_its_place(home)
    for sink in ("headphones", "speakers"):
        comes_to(home, sink, 0, within=3 if is_default else 0.2)
    wait_for(lambda: home.app_names() == ["tone"] * is_default)
    assert_no_loop(home)
    user.otolith("disable")
    for sink in ("headphones", "speakers"):
        comes_to(home, sink, 0)


def test_a_chain_goes_along_to_new_headphones_and_survives_a_crash(home, user):
    equaliser(home)
    home.choose("equaliser")
    play(home)
    home.enable()
    usb = Card(home, "usb", "headset", priority=500)
    wait_for(lambda: set(home.peers("equaliser-out")) == {"usb"})
    assert_no_loop(home)
    usb.remove()
    comes_to(home, "headphones", CUT_DB, within=3)
    home.sink.kill()
    home.sink.wait()
    wait_for(lambda: home.default_sink() == "equaliser")
    comes_to(home, "headphones", CUT_DB)
    home.start_sink()
    assert_each_app_has_its_place(home)
    home.sink.kill()
    home.sink.wait()
    home.sink = None
    user.otolith("disable")
    assert not pins(user)


def test_a_chain_that_is_turned_back_on_us_later_is_heard_in_front(home, user):
    equaliser(home, playback="target.object = headphones")
    home.choose("equaliser")
    play(home)
    home.enable()
    node, ours = (home.node(name) for name in ("equaliser-out", "otolith"))
    user.run("pw-metadata", node["id"], "target.object", ours["info"]["props"]["object.serial"])
    wait_for(lambda: set(home.peers("pw-play")) == {"equaliser"})
    comes_to(home, "headphones", CUT_DB, within=3)
    assert_no_loop(home)
    assert_named(user, "'equaliser' takes apps before Otolith", "warn")


def test_a_chain_that_closes_a_loop_by_itself_plays_on(home, user):
    """As EasyEffects can, it has linked one channel before the sink lets go, and one after."""
    home.add_device("cable", 0, "node.virtual=true")
    for ear in ("FL", "FR"):
        user.run("pw-link", f"cable:monitor_{ear}", f"headphones:playback_{ear}")
    home.choose("cable")
    play(home)
    home.enable()
    comes_to(home, "headphones", 0, within=3)
    freeze(home.sink)
    for ear in ("FL", "FR"):
        user.run("pw-link", "--disconnect", f"cable:monitor_{ear}", f"headphones:playback_{ear}")
    home._start("pw-link", "cable:monitor_FL", "otolith:playback_FL")
    wait_for(lambda: home.peers("cable") == ["otolith"])
    home.sink.send_signal(signal.SIGCONT)
    wait_for(lambda: set(home.peers("otolith-filter")) == {"headphones"})
    user.run("pw-link", "cable:monitor_FR", "otolith:playback_FR")
    comes_to(home, "headphones", 0, within=3)
    assert not [link for link in home.objects("Link") if link["info"]["props"].get("link.feedback")]
    assert_no_loop(home)


def test_sound_that_comes_back_from_the_device_is_not_played_again(home, user):
    play(home)
    home.enable()
    level = level_on(home, "headphones")
    capture = "--capture-props=stream.capture.sink=true target.object=headphones"
    home._start("pw-loopback", capture, "--playback-props=node.name=echo")
    wait_for(lambda: "otolith" in home.peers("echo"))
    assert loudest(home.record().next(24000)) < level + 1 and home.app_names() == ["tone"]


def test_the_settings_of_a_chain_still_count(home, user):
    equaliser(home, playback="target.object = headphones")
    home.choose("equaliser")
    user.write(user.config, "[scene]\nroom = off\n[device equaliser]\nmaster = -20\n")
    play(home)
    home.enable()
    comes_to(home, "headphones", CUT_DB - 20, within=3)


@pytest.mark.parametrize("takes_apps, is_default", [(True, False), (True, True), (False, True)])
def test_easyeffects_that_follows_the_default_stays_in_front(home, user, takes_apps, is_default):
    easyeffects(home, takes_apps)
    if is_default:
        home.choose(EASYEFFECTS)

    def meanwhile(said):
        assert "Easy Effects takes the apps before Otolith" in said
        assert_named(user, "Easy Effects takes the apps before Otolith", "warn")
        assert "Easy Effects" in user.otolith("list").stdout

    def has_moved():
        assert home.peers("ee_soe_output_level") == ["headphones"] * 2

    there_and_back(home, user, meanwhile, at_once=has_moved)


def test_easyeffects_is_not_passed_by_while_it_has_no_filters(home, user):
    """The real one is like this only for a moment, as it relinks, so a bare sink stands in."""
    home.add_device(EASYEFFECTS, 0, "node.virtual=true")
    links = [(f"{EASYEFFECTS}:monitor_{ear}", f"headphones:playback_{ear}") for ear in ("FL", "FR")]
    for link in links:
        wait_for(lambda: user.run("pw-link", *link, status=None).returncode == 0, link)
    home.choose(EASYEFFECTS)
    play(home)
    home.enable()
    wait_for(lambda: home.app_names() and home.peers("otolith-filter") == [EASYEFFECTS] * 2)
    for link in links:
        user.run("pw-link", "--disconnect", *link)
    home.record().until_silent()
    assert home.peers("otolith-filter") == [EASYEFFECTS] * 2


def test_easyeffects_as_the_target_never_loops(home, user):
    easyeffects(home)
    there_and_back(home, user, lambda said: None, "--target", EASYEFFECTS)


def test_easyeffects_with_its_two_switches_off_is_behind_us_and_the_keys_work(home, user):
    easyeffects(home, takes_apps=False, output="headphones")
    home.choose(EASYEFFECTS)

    def meanwhile(said):
        assert "warn" not in said
        assert_each_app_has_its_place(home)
        assert_no_loss(user)
        level = level_on(home, "headphones")
        home.pactl("set-sink-volume", "@DEFAULT_SINK@", "50%")
        comes_to(home, "headphones", level + m.db(0.5**6))
        home.pactl("set-sink-mute", "@DEFAULT_SINK@", 1)
        home.record().until_silent()
        home.pactl("set-sink-mute", "@DEFAULT_SINK@", 0)
        home.pactl("set-sink-volume", "@DEFAULT_SINK@", "100%")
        comes_to(home, "headphones", level)

    there_and_back(home, user, meanwhile)


def test_easyeffects_that_plays_past_us_is_named_and_its_preset_is_a_cure(home, user):
    neighbour = easyeffects(home, output="headphones")
    play(home)
    comes_to(home, "headphones", CUT_DB)
    said = home.enable()
    assert "Easy Effects takes the apps past Otolith" in said
    assert "doctor" in user.otolith("list").stdout
    user.run("sh", "-c", re.search("otolith device .*My cut.json'", said)[0])
    neighbour.terminate()
    wait_for(lambda: home.app_names() == ["tone"])
    comes_to(home, "headphones", CUT_DB, within=3)
    assert_no_loss(user)
