"""Other programs that pass sound on, each of which takes 10 dB, and what is heard through them."""

import json
import shutil

import numpy as np
import pytest

import measure as m
from desktop import tone
from devices import hear
from harness import wait_for

HZ, LEVEL, CUT_DB = 400, 0.1, -10
EASYEFFECTS = "easyeffects_sink"
MODULES = ("protocol-native", "client-node", "adapter", "metadata")


def load(desktop, name, module, arguments):
    """A module in a process of its own, whose sink has that name."""
    modules = " ".join(f"{{ name = libpipewire-module-{each} }}" for each in MODULES)
    text = f"""
        context.spa-libs = {{
            audio.convert.* = audioconvert/libspa-audioconvert
            support.* = support/libspa-support
        }}
        context.modules = [
            {modules} {{ name = libpipewire-module-{module} args = {{ {arguments} }} }}
        ]"""
    process = desktop._start("pipewire", "-c", desktop.user.write(f"{name}.conf", text))
    wait_for(lambda: name in desktop.sinks(), name)
    return process


def equaliser(desktop, name="equaliser", capture="", playback=""):
    preamp = f"label = bq_highshelf control = {{ Freq = 0.0 Q = 1.0 Gain = {CUT_DB}.0 }}"
    arguments = f"""
        node.description = {name} audio.channels = 2 audio.position = [ FL FR ]
        filter.graph = {{ nodes = [ {{ type = builtin name = preamp {preamp} }} ] }}
        capture.props = {{ node.name = {name} media.class = Audio/Sink {capture} }}
        playback.props = {{ node.name = {name}-out node.passive = true {playback} }}"""
    return load(desktop, name, "filter-chain", arguments)


def easyeffects(desktop, takes_apps=True, output=None):
    """The real one, with a preset called "My cut"."""
    user = desktop.user
    if not shutil.which("easyeffects", path=user.env["PATH"]):
        pytest.skip("EasyEffects 8 is tested on the newest system")
    cut = {"bypass": False, "input-gain": 0.0, "output-gain": float(CUT_DB), "num-bands": 1}
    band = {"band0": {"type": "Bell", "frequency": 1000.0, "gain": 0.0, "q": 1.0}}
    output_chain = {"blocklist": [], "plugins_order": ["equalizer#0"]}
    output_chain["equalizer#0"] = {**cut, "left": band, "right": band}
    user.write(".local/share/easyeffects/output/My cut.json", json.dumps({"output": output_chain}))
    fixed = f"useDefaultOutputDevice=false\noutputDevice={output}\n" if output else ""
    settings = "[EffectsPipelines]\nprocessAllInputs=false\n"
    settings += "" if takes_apps else "processAllOutputs=false\n"
    settings += "[Presets]\nlastLoadedOutputPreset=My cut\n"
    settings += f"[StreamOutputs]\nplugins=equalizer#0\n{fixed}"
    user.write("config/easyeffects/db/easyeffectsrc", settings)
    user.write("config/easyeffects/db/equalizerrc", f"[soe][Equalizer#0]\noutputGain={CUT_DB}\n")
    headless = {"QT_QPA_PLATFORM": "offscreen", "TMPDIR": str(user.home)}
    process = desktop._start("easyeffects", "--service-mode", "--hide-window", env=headless)
    wait_for(lambda: EASYEFFECTS in desktop.sinks(), "EasyEffects", 60)
    wait_for(lambda: desktop.peers(EASYEFFECTS), "its filters", 60)
    return process


def play(desktop, name="tone", hz=HZ, **properties):
    return desktop.play(tone(desktop.user, hz, 200, LEVEL, channels=2), name, **properties)


def level_on(desktop, sink, hz=HZ):
    """Of a steady stretch of the tone, in dB against what the app sends."""

    def is_steady(ears):
        first, second = (m.tone_level(half, hz) for half in np.split(ears, 2))
        return first.min() > 0 and np.allclose(first, second, rtol=0.005, atol=0)

    return m.db(m.tone_level(hear(desktop, sink, is_steady), hz).max() ** 2 / LEVEL**2)


def comes_to(desktop, sink, level, within=0.2):
    heard = []
    what = (f"{level} dB on {sink}", heard)
    wait_for(lambda: heard.append(level_on(desktop, sink)) or abs(heard[-1] - level) < within, what)


def loudest(ears):
    """In dB against what an app sends."""
    return m.db(np.abs(ears).max() ** 2 / LEVEL**2)


def assert_no_loop(desktop):
    """Sound passes along the links, and from the inputs of a link group to its outputs."""
    nodes = {node["id"]: node["info"]["props"] for node in desktop.objects("Node")}
    links = [link["info"] for link in desktop.objects("Link")]
    edges = {(link["output-node-id"], link["input-node-id"]) for link in links}
    for a, one in nodes.items():
        for b, other in nodes.items():
            shares = one.get("node.link-group", a) == other.get("node.link-group", b)
            if shares and (one.get("media.class"), other.get("media.class")) == (
                "Audio/Sink",
                "Stream/Output/Audio",
            ):
                edges.add((a, b))
    while sources := {a for a, _ in edges} - {b for _, b in edges}:
        edges = {(a, b) for a, b in edges if a not in sources}
    assert not edges, [nodes[a]["node.name"] for a, _ in edges]
