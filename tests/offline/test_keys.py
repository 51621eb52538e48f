"""What keys and panels run: steps, toggles and the status."""

import json
import subprocess

from harness import ALSA_WITHOUT_SERVERS, OTOLITH, next_line, wait_for
from player import Player


def value(user, *words):
    return user.otolith("get", *words).stdout.strip()


def test_a_step_starts_from_the_present_value_and_stops_at_the_end_of_the_range(user):
    user.write(user.config, "[scene]\nbass = 10\n[app mpv]\ngain = -20\n")
    for words, said in (
        ("set bass+=1.5dB", "bass = 11.5"),
        ("set bass+=3", "bass = 12"),
        ("set bass-=30", "bass = -12"),
        ("set room-level-=2", "room_level = -11.5"),
        ("set correction=toggle", "correction = false"),
        ("set correction=Toggle", "correction = true"),
        ("set hrtf_eq=toggle", "hrtf_eq = none"),
        ("place mpv gain+=3", "gain = -17"),
        ("place mpv azimuth-=190", "azimuth = 170"),
        ("place mpv night=toggle", "night = 1"),
        ("place mpv night-=10%", "night = 0.9"),
        ("place mpv night=toggle", "night = 0"),
        ("device dac bass+=1", "bass = -11"),
        ("device dac bass+=1", "bass = -10"),
    ):
        assert user.otolith(*words.split()).stdout.splitlines()[0] == said, words
    assert value(user, "bass") == "-12" and value(user, "gain", "--app", "mpv") == "-17"
    before = user.remembered.read_text()
    for word in ("room+=1", "room=toggle", "bass=toggle", "bass+=x", "bass+=", "room_seed+=0.5"):
        assert word.split("=")[0].rstrip("+") in user.refusal("set", word, status=2)
    assert "use 'place'" in user.refusal("set", "gain+=1", status=2)
    assert "name has 1 to" in user.refusal("device", "", status=2)
    assert "use 'set'" in user.refusal("device", "dac", "yaw+=1")
    assert user.remembered.read_text() == before


def test_a_key_that_is_held_down_loses_no_step(user):
    presses = [
        user.start(OTOLITH, "set", "master-=1", stdout=subprocess.DEVNULL) for _ in range(12)
    ]
    assert [press.wait(60) for press in presses] == [0] * 12
    assert value(user, "master") == "-12"


def test_a_step_for_many_apps_makes_no_quiet_one_loud(user):
    user.otolith("place", "absent", "gain=-40")
    assert "is playing" in user.refusal("place", "*", "gain-=3")
    for _ in range(2):
        Player(user).process.stdin.write(bytes(40000))
    quiet = user.stream("aplay")["id"]

    def both(key):
        return [s["settings"][key] for s in sorted(user.streams(), key=lambda s: s["id"] != quiet)]

    wait_for(lambda: len(user.streams()) == 2)
    user.otolith("place", quiet, "gain=-30", "mute=true")
    user.otolith("place", "*", "gain-=3")
    user.otolith("place", "aplay", "gain+=1")
    assert both("gain") == [-32, -2] and value(user, "gain", "--app", "absent") == "-40"
    for muted in (True, False):
        user.otolith("place", "aplay", "mute=toggle")
        assert both("mute") == [muted, muted]


def test_a_direction_may_stand_anywhere_and_list_shows_what_is_remembered(user):
    for words in (
        "right a",
        "b gain=-3 right",
        "gain=-3 right c",
        "d front right",
        "left right",
        "behind gain=-1",
        "left e azimuth=7",
    ):
        user.otolith("place", *words.split())
    assert "unknown place 'up'" in user.refusal("place", "a", "gain=1", "up", status=2)
    Player(user).hear()
    user.otolith("place", "aplay", "left")
    remembered = json.loads(user.otolith("list", "--json").stdout)["remembered"]
    assert {app["app"]: app["settings"].get("azimuth") for app in remembered} == dict(
        a=-90, b=-90, c=-90, d=-45, left=-90, behind=None, e=7
    )
    assert (
        "azimuth=-90 elevation=0 gain=-3\n" in user.otolith("list").stdout.split("not playing")[1]
    )


def test_completion_offers_the_verbs_options_and_values(user):
    for typed, offered in {
        "headphones ": "search use update",
        "headphones use --d": "--device",
        "preset use ": "music film game",
        "status --": "--json --follow",
        "set correction=t": "correction=true correction=toggle",
        "place mpv gain=1 behind-": "behind-left behind-right",
    }.items():
        offers = user.otolith("complete", *typed.split(" ")).stdout.split()
        assert list(dict.fromkeys(offers)) == offered.split()


def test_toggle_and_status_with_alsa_alone(user):
    user.env["ALSA_CONFIG_PATH"] = str(user.write("alsa.conf", ALSA_WITHOUT_SERVERS))
    panel = user.start(OTOLITH, "status", "--follow", stdout=subprocess.PIPE, bufsize=0)
    program = user.start(OTOLITH, "status", "--follow", "--json", stdout=subprocess.PIPE, bufsize=0)
    assert next_line(panel) == "Off" and json.loads(next_line(program))["enabled"] is False
    user.otolith("toggle")
    assert next_line(panel) == "On" and json.loads(next_line(program))["enabled"] is True
    user.otolith("set", "bass=4")
    assert json.loads(next_line(program))["bass"] == 4
    user.otolith("preset", "use", "film")
    assert next_line(panel) == user.otolith("status").stdout.strip() == "On (film)"
    user.otolith("toggle")
    assert next_line(panel) == "Off" and not (user.home / ".asoundrc").exists()
