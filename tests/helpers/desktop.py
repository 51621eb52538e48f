"""A private PipeWire, WirePlumber and pipewire-pulse. Null sinks stand for the devices."""

import json
import re
import subprocess

import numpy as np

import measure as m
from harness import BUILD, OTOLITH, PATIENCE, wait_for

PIPEWIRE_MODULES = subprocess.check_output(
    ["pkg-config", "--variable=moduledir", "libpipewire-0.3"], text=True
).strip()
PIPEWIRE_1 = (
    subprocess.run(["pkg-config", "--atleast-version=1", "libpipewire-0.3"]).returncode == 0
)
RAW = ["--raw"] if PIPEWIRE_1 else []  # Without it, pw-record 1.x writes a header.
WIREPLUMBER_WITHOUT_HARDWARE = """
wireplumber.profiles = {
    main = {
        hardware.audio = disabled
        hardware.bluetooth = disabled
        hardware.video-capture = disabled
    }
}
"""
MODULE_PATH = {"PIPEWIRE_MODULE_DIR": f"{BUILD}/pipewire-filter:{PIPEWIRE_MODULES}"}


def tone(user, hz, seconds=40, level=0.1, channels=1):
    """It takes the place of an earlier one whole, since a player may be reading that."""
    samples = np.tile(m.sine(hz, seconds, level=level)[:, None], channels)
    draft = user.wav("draft-tone.wav", samples)
    return draft.replace(draft.with_name(f"{hz}.wav"))


def side(ears, hz):
    """1 for a tone at the left, -1 at the right, and 0 in the middle or if it is absent.
    The room must be off: its echoes add to a steady tone, or cancel it, at each ear by chance."""
    if m.tone_level(ears, hz).max() < 0.01 or abs(m.tone_ild(ears, hz)) < 4:
        return 0
    return np.sign(m.tone_ild(ears, hz))


def finish(*players):
    """For short sounds. Now and then pw-play 0.3.65 misses the end of its own drain, on any sink."""
    for player in players:
        try:
            assert player.wait(4 if player.args[0] == "pw-play" else PATIENCE) == 0
        except subprocess.TimeoutExpired:
            assert player.args[0] == "pw-play"
            player.kill()


class Recording:
    """What a device plays, from now on."""

    def __init__(self, desktop, sink, rate):
        desktop.recordings += 1
        self.path = desktop.user.home / f"recording-{desktop.recordings}.raw"
        words = [
            "--target",
            0 if desktop.has_smart_filters else sink,
            "-P",
            f"{{ stream.capture.sink=true node.dont-reconnect=true node.name={self.path.stem} }}",
            "--format=f32",
            f"--rate={rate}",
            *RAW,
            "-",
        ]
        with self.path.open("wb") as out:
            self.process = desktop.user.start("pw-record", *words, stdout=out)
        for ear in ("FL", "FR") if desktop.has_smart_filters else ():
            link = ("pw-link", f"{sink}:monitor_{ear}", f"{self.path.stem}:input_{ear}")
            wait_for(lambda: desktop.user.run(*link, status=None).returncode == 0, link)
        wait_for(lambda: self.frames() > 0, "the recording to start")

    def frames(self):
        return self.path.stat().st_size // 8

    def read(self, start=0, count=None):
        count = self.frames() - start if count is None else count
        return np.fromfile(self.path, "<f4", 2 * count, offset=8 * start).reshape(-1, 2)

    def next(self, count):
        """The next frames to be played."""
        start = self.frames()
        wait_for(lambda: self.frames() >= start + count, "sound")
        return self.read(start, count)

    def until(self, condition, what="the expected sound", count=9600):
        """The first stretch of sound for which the condition holds."""
        return wait_for(
            lambda: (ears := self.next(count)).any() and condition(ears) and [ears], what
        )[0]

    def until_silent(self):
        wait_for(lambda: not self.next(9600).any(), "silence")

    def stop(self):
        self.process.terminate()
        self.process.wait()


class Desktop:
    def __init__(self, user):
        self.user, self.recordings = user, 0
        self.has_smart_filters = False  # WirePlumber would give a recorder the filter's monitor
        self.log = (user.home / "desktop.log").open("ab")
        user.env["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={user.home}/runtime/bus"
        # pipewire-pulse exits if pactl makes this folder at the same moment as it does.
        (user.home / "runtime/pulse").mkdir(mode=0o700, exist_ok=True)
        user.own(user.home / "runtime/pulse")
        # Nothing here may find the machine's own devices.
        if PIPEWIRE_1:
            name = "wireplumber.conf.d/90-no-hardware.conf"
            user.write(f"config/wireplumber/{name}", WIREPLUMBER_WITHOUT_HARDWARE)
        else:
            user.write("config/wireplumber/bluetooth.lua.d/90-enable-all.lua", "")
            for monitor in ("alsa", "v4l2", "libcamera"):
                user.write(
                    f"config/wireplumber/main.lua.d/50-{monitor}-config.lua",
                    f"{monitor}_monitor.enabled = false",
                )
        self._start(
            "dbus-daemon",
            "--session",
            "--nofork",
            f"--address={user.env['DBUS_SESSION_BUS_ADDRESS']}",
        )
        wait_for((user.home / "runtime/bus").exists, "D-Bus")

    def _start(self, *command, **options):
        return self.user.start(*command, stdout=self.log, stderr=self.log, **options)

    def start(self, drop_in=None, devices=True):
        """The loudspeakers have the higher priority, and the user has chosen the headphones."""
        if drop_in is not None:
            self.user.write("config/pipewire/pipewire.conf.d/50-otolith.conf", drop_in)
        self.daemon = self._start("pipewire", env=MODULE_PATH)
        wait_for(
            lambda: self.user.run("pw-cli", "info", 0, status=None).returncode == 0, "PipeWire"
        )
        self.servers = [self.daemon, self._start("wireplumber"), self._start("pipewire-pulse")]
        wait_for(
            lambda: '"default"' in self.user.run("pw-cli", "ls", "Metadata").stdout, "WirePlumber"
        )
        wait_for(lambda: self.pactl("info"), "pipewire-pulse")
        if devices:
            self.add_device("speakers", 2000)
            self.add_device("headphones", 1000)
            wait_for(self.default_sink, "a default sink")
        return self

    def stop(self):
        for server in reversed(self.servers):
            server.terminate()
            server.wait()

    def add_device(self, name, priority, more=""):
        """It does not say what it is. Its monitor carries its volume, as its sound would."""
        properties = f"factory.name=support.null-audio-sink node.name={name} media.class=Audio/Sink"
        properties += f" audio.position=[FL FR] object.linger=true priority.session={priority}"
        properties += f" monitor.channel-volumes=true {more}"
        self.user.run("pw-cli", "create-node", "adapter", f"{{ {properties} }}")
        wait_for(lambda: name in self.sinks(), name)

    def add_microphone(self):
        properties = "factory.name=support.null-audio-sink node.name=microphone object.linger=true"
        properties += (
            " media.class=Audio/Source/Virtual audio.position=[MONO] priority.session=2100"
        )
        self.user.run("pw-cli", "create-node", "adapter", f"{{ {properties} }}")
        wait_for(lambda: self.pactl("get-default-source").strip() == "microphone")

    def remove_device(self, name):
        self.user.run("pw-cli", "destroy", self.node(name)["id"])

    def sink_info(self, name):
        sinks = json.loads(self.pactl("--format=json", "list", "sinks") or "[]")
        return next((sink for sink in sinks if sink["name"] == name), None)

    def volume(self, name):
        """As a mixer shows it: the left and right in percent, and whether it is muted."""
        if sink := self.sink_info(name):
            ears = (sink["volume"][f"front-{ear}"]["value_percent"] for ear in ("left", "right"))
            return (*(int(percent[:-1]) for percent in ears), sink["mute"])
        return None

    def pactl(self, *words):
        return self.user.run("pactl", *words, status=None).stdout

    def mixer(self, *words):
        """pactl on a connection that stays open, as a graphical mixer's does. By exiting, pactl
        itself can leave PipeWire with a card's old volume: see graph/card.c. The daemon also
        drops a request that it has not read by then. Returns the process that holds it open."""
        relay = self.user.home / f"relay-{len(self.user.processes)}"
        server = f"UNIX-CONNECT:{self.user.home}/runtime/pulse/native,shut-none"
        holder = self._start("socat", "-t", 600, f"UNIX-LISTEN:{relay}", server)
        command = ("pactl", f"--server=unix:{relay}", *words)
        wait_for(lambda: self.user.run(*command, status=None).returncode == 0, command)
        return holder

    def sinks(self):
        return [line.split("\t")[1] for line in self.pactl("list", "short", "sinks").splitlines()]

    def default_sink(self):
        name = self.pactl("get-default-sink").strip()
        return name if name in self.sinks() else None

    def choose(self, name):
        self.pactl("set-default-sink", name)
        wait_for(lambda: self.default_sink() == name, f"{name} as the default")

    def move(self, app, sink):
        """A new pactl may not know the default yet, and then takes a move for a return to it."""
        node = wait_for(lambda: self.node(app), app)

        def moved():
            holder = self.mixer("move-sink-input", node["info"]["props"]["object.serial"], sink)
            peers = self.peers(app)
            holder.terminate()
            return sink in peers

        wait_for(moved, f"{app} to move to {sink}")

    def peers(self, name):
        """The node at the far end of each link from this one. pw-dump would wait for a stopped
        app, and pw-link does not."""
        listing = self.user.run("pw-link", "--output", "--links", f"^{name}:").stdout
        return re.findall(r"\|-> ([^:]+):", listing)

    def setting(self, key, value):
        self.user.run("pw-metadata", "-n", "settings", 0, key, value)

    def objects(self, kind):
        """pw-dump prints a further list for each change that it sees."""
        text = self.user.run("pw-dump").stdout.replace("\n]\n[\n", ",")
        dump = {item["id"]: item for item in json.loads(text)}.values()
        return [
            item
            for item in dump
            if item.get("type") == f"PipeWire:Interface:{kind}" and item.get("info")
        ]

    def node(self, name):
        return next(
            (n for n in self.objects("Node") if n["info"]["props"].get("node.name") == name), None
        )

    def start_sink(self, *words):
        self.sink = self._start(OTOLITH, "serve", *words)
        wait_for(lambda: "otolith" in self.sinks(), "the sink")
        self.host = self.user.connect(self.sink)

    def serve(self, *words):
        """The sink as its own process, as the default. With a target it does not follow."""
        self.start_sink(*(words or ("--target", "headphones")))
        self.choose("otolith")
        return self

    def enable(self, *words):
        """`otolith enable`, on a sink that is a child of the test's, so that it can be watched."""
        self.start_sink()
        return self.user.otolith("enable", *words).stdout

    def start_loopback(self):
        """A plain virtual sink of 7.1 before the headphones, to compare ours with."""
        loopback = self._start(
            "pw-loopback",
            "-m",
            "[FL FR FC LFE RL RR SL SR]",
            "--capture-props=media.class=Audio/Sink node.name=loopback",
            "--playback-props=node.target=headphones node.passive=true",
        )
        wait_for(lambda: "loopback" in self.sinks())
        return loopback

    def record(self, sink="headphones", rate=48000):
        return Recording(self, sink, rate)

    def play(self, path, name=None, **properties):
        """With pw-play; underscores in the properties' names stand for dots."""
        listed = " ".join(f'{key.replace("_", ".")}="{value}"' for key, value in properties.items())
        named = f'application.name="{name}"' if name else ""
        return self._start("pw-play", "-P", f"{{ {named} {listed} }}", path)

    def paplay(self, path, *options):
        return self._start("paplay", *options, path)

    def status(self):
        return self.host.ask("list")["host"]

    def app_names(self):
        return sorted(stream["app"] for stream in self.host.ask("list")["streams"])
