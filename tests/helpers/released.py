"""Records what a release stores and answers, for test_released.py to hold later versions to.

    OTOLITH_BUILD=THE_RELEASES_BUILD python3 tests/helpers/released.py tests/released/VERSION

That folder's include/ has the header, and its written/ has files as a user writes them. This adds
stored/, with the files that the release wrote, and answers.json. Only the names of the home and of
the build are replaced in them.
"""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import measure as m
from harness import BUILD, User, pairs, wait_for
from desktop import Desktop
from player import Player

APPS = ["discord", "media player", "my game [vr]", "everything", 'a "name" \\ with [é] # = ;']
OWN_ASOUNDRC = "pcm.mine { type null }\n"
FILES = {
    "path": "path.csv",
    "shape": "shape.txt",
    "morph_to": "noise.model",
    "headphones": "filter.txt",
    "room": "noise.wav",
    "hrtf": "/usr/share/libmysofa/default.sofa",
    "band_gains": "-6 0 3",
}
TRACKER = ["opentrack", "--port", "24242", "--invert", "yaw", "--timeout", "0"]
REQUESTS = [
    {"command": "list", "version": 1},
    {"command": "place", "app": "a*", "settings": {"azimuth": 30, "mute": True, "gain": "-6 dB"}},
    {"command": "place", "id": "ID", "settings": {"mute": None}},
    {"command": "place", "app": "nobody", "settings": {"azimuth": 0}},
    {"command": "place", "app": "aplay", "settings": {"azimuth": "far"}},
    {"command": "set", "settings": {"room": "hall", "master": -2}},
    {"command": "head", "yaw": 10, "pitch": 5},
    {"command": "list"},
    {"command": "forget", "app": "aplay"},
    {"command": "forget", "scene": True},
    {"command": "reload"},
    {"command": "no such command"},
    {"command": "subscribe", "levels": True},
]


def noise():
    """It swells, so that a model's frames can be told apart."""
    return m.pink(1) * np.linspace(0.5, 1.5, m.RATE)


def unpack(user, release):
    shutil.copytree(release / "written", user.home, dirs_exist_ok=True)
    user.write(user.config, (user.home / "otolith.conf").read_bytes())
    user.wav("noise.wav", noise())


def ask_settings(user):
    """For the scene, and for each app."""
    replies = {app: user.otolith("get", "--json", "--app", app).stdout for app in APPS}
    replies["scene"] = user.otolith("get", "--json").stdout
    return {
        who: json.loads(text.replace(str(user.home), "@HOME@")) for who, text in replies.items()
    }


def ask_devices(user):
    listed = user.otolith("device", "--json").stdout.replace(str(user.home), "@HOME@")
    return {device["name"]: device for device in json.loads(listed)["devices"]}


def scene_levels(user):
    """Each ear's level in each tenth of a second."""
    ears = user.make("render", "--scene", "scene.conf", "out.wav")[: 25 * 4800]
    return m.db(np.mean(ears.reshape(25, 4800, 2) ** 2, axis=1)).round(1).tolist()


def converse(user):
    """The replies to REQUESTS, an event of each kind, and what `list --json` prints."""
    player = Player(user)
    player.hear()
    host = user.connect(player.process)
    own_id = host.ask("list")["streams"][0]["id"]
    replies = [
        host.ask(**{key: own_id if value == "ID" else value for key, value in request.items()})
        for request in REQUESTS
    ]
    user.connect(player.process).ask("set", settings={"master": -1})
    player.hear()
    events = {}
    while not {"state", "levels"} <= events.keys():
        event = host.read()
        events[event["event"]] = event
    events["levels"]["levels"] = {"ID": events["levels"]["levels"][str(own_id)]}
    listed = json.loads(user.otolith("list", "--json").stdout)
    player.finish()
    return {"replies": replies, "events": events, "list": listed}


def legal_values(user):
    """For each command that takes settings, each one's words and the ends of its range."""
    legal = {}
    for line in user.otolith("help", "settings", "--markdown").stdout.splitlines():
        if line.startswith("###"):
            scope = re.search(r"\((\w+)\)$", line)[1]
            rows = legal.setdefault({"stream": "place", "scene": "set"}.get(scope, scope), {})
        elif row := re.match(r"\| `(\w+)` \| (.*?) \|", line):
            ends = re.search(r"(\S+) to (\S+)", row[2].replace("any angle", "-720 to 720"))
            words = [word for word in row[2].split(", ") if " " not in word]
            rows[row[1]] = words + list(ends.groups() if ends else [])
    return legal


def flags(user):
    commands = re.findall(r"^  (\w+)  ", user.otolith("help").stdout, re.M)
    helps = {command: user.otolith(command, "--help").stdout for command in commands}
    return {name: sorted(set(re.findall(r"--[a-z]+", text))) for name, text in helps.items()}


def remember_everything(user, legal):
    legal = {**legal, "device": legal["set"] | legal["device"]}
    for command, who in (("place", ["everything"]), ("set", []), ("device", ["speakers"])):
        values = {key: FILES.get(key, each[-1]) for key, each in legal[command].items()}
        for key in {"x", "y", "z", "compare", "yaw", "pitch", "roll"} & values.keys():
            del values[key]
        values.update({key: "35.5" for key, value in values.items() if value == "720"})
        user.otolith(command, *who, *pairs(values))
    off_by_default = ("mute", "bypass", "path_loop", "head_locked", "upmix")
    user.otolith("place", "everything", *pairs(dict.fromkeys(off_by_default, "true")))
    user.otolith("place", "discord", "elevation=10")
    user.otolith("place", APPS[-1], "left", "gain=-7")


def record(user, release):
    def keep(name, path):
        content = path.read_bytes().replace(bytes(user.home), b"@HOME@")
        content = re.sub(
            re.escape(bytes(BUILD.parent)) + b'[^"]*/', b"/usr/share/otolith/", content
        )
        (release / "stored").mkdir(exist_ok=True)
        (release / "stored" / name).write_bytes(content)

    unpack(user, release)
    user.otolith("ambience", "analyse", "noise.wav", "noise.model")
    keep("noise.model", user.home / "noise.model")
    answers = {"legal": legal_values(user), "flags": flags(user), "scene": scene_levels(user)}
    answers["socket"] = json.loads(json.dumps(converse(user)).replace(str(user.home), "@HOME@"))

    user.write(".asoundrc", OWN_ASOUNDRC)
    desktop = Desktop(user).start()
    desktop.add_device("dac", 1500)
    for output in ("headphones", "dac"):
        desktop.choose(output)
        user.otolith("enable")
    desktop.pactl("set-default-sink", "headphones")
    history = user.remembered.with_name("outputs.conf")
    wait_for(lambda: history.read_text().endswith('headphones"\n'), "the history")
    user.otolith("track", "on", *TRACKER)
    for name in ("enabled.conf", "outputs.conf", "tracking.conf"):
        keep(name, user.remembered.with_name(name))
    user.otolith("track", "off")
    user.otolith("disable")
    user.otolith("enable", "--alsa")
    keep("asoundrc", user.home / ".asoundrc")
    user.otolith("disable")

    remember_everything(user, answers["legal"])
    keep("remembered.conf", user.remembered)
    answers["settings"], answers["devices"] = ask_settings(user), ask_devices(user)
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in answers.items()]
    (release / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="otolith-") as home:
        someone = User(Path(home), Path(home) / "cache")
        try:
            record(someone, Path(sys.argv[1]))
        finally:
            someone.stop_all()
