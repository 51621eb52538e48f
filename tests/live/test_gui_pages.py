"""Every page and step of the window: that it fits, has names, is translated, and shows only what
applies."""

import os
import re
import shutil

import numpy as np
import pytest

import measure as m
from catalogue import catalogue  # noqa: F401
from harness import BUILD, OTOLITH, SOURCE, wait_for
from player import Player

if not (BUILD / "gui/otolith-gui").exists():
    pytest.skip("this build has no window", allow_module_level=True)

from window import CONTROLS, Window

MAPS = {2: [], 6: ["--channel-map=front-left,front-right,front-center,lfe,rear-left,rear-right"]}
F1 = 67  # By its name, newer xdotool would hold Alt too.
# For screenshots, all four.
LOOKS = [(360, True), (360, False), (1010, True), (1010, False)]


def tour(window, say=lambda text: text):
    """Opens each page and step in turn, and gives its name. `say` translates."""

    def find(text, role=None):
        return window.find(f"^{re.escape(say(text))}$", role)

    for number, page in enumerate(("Stage", "Headphones", "Room", "Presets"), 1):
        window.keys(f"alt+{number}")
        find("Music" if page == "Presets" else "More settings")
        yield page.lower()
        if page != "Presets":
            find("More settings", "button").act()
            window.find("", "spin button")
            yield f"{page.lower()}-more"
    window.keys("alt+1")
    find("List of apps", "button").act()
    find("Apps", "list")
    yield "list"
    for keys, heading in ((F1, "What Otolith does"), ("ctrl+question", "Show a page")):
        window.keys(keys)
        find(heading)
        yield heading.split()[0].lower()
    window.keys("Escape", "alt+2")
    find("Fit…", "button").act()
    start = find("Start", "button")
    yield "fit"
    start.act()
    for number in range(10):
        find(f"{number + 1} of 10")
        if number in (0, 9):
            yield f"fit-{number + 1}"
        window.click("I Cannot Tell", "button")
    find("Use These Sizes")
    yield "fit-end"
    window.activate("guide")
    find("Are you listening on headphones?")
    yield "guide-1"
    find("Skip", "button").act()
    find("Name of your headphones")
    window.xdotool("type", "hd 650")
    window.click("^Sennheiser HD ?650$", "list item")
    following = find("Next", "button")
    yield "guide-2"
    following.act()
    find("Done")
    yield "guide-3"


@pytest.mark.parametrize("width, dark", LOOKS if os.getenv("OTOLITH_SCREENSHOTS") else LOOKS[:1])
def test_every_page_and_step_fits_and_names_its_controls(desktop, user, catalogue, width, dark):
    user.write(user.config, "")
    user.otolith("device", "headphones", "kind=headphones")
    user.otolith("place", "Radio", "azimuth=160", "distance=2.4", "mute=true")
    user.otolith("place", "Music", "azimuth=-100", "distance=2", "elevation=20")
    user.otolith("place", "Chat", "azimuth=65", "distance=2.2", "head_locked=true")
    user.otolith("preset", "save", "Late at night")
    noise = np.random.default_rng(1).normal(0, 0.05, (20 * m.RATE, 6))
    for app, title, channels in (("Film", "The Long Night", 6), ("Music", "Nocturne", 2)):
        path = user.wav(f"{app}.wav", np.tile(noise[:, :channels], (5, 1)))
        desktop.paplay(path, f"--client-name={app}", f"--stream-name={title}", *MAPS[channels])
        user.stream(app)
    window = Window(user, dark=dark)
    window.resize(width, 750)
    window.click("^Film: ", "button")
    window.screenshot(f"first-{width}-{'dark' if dark else 'light'}")
    for name in tour(window):
        window.screenshot(f"{name}-{width}-{'dark' if dark else 'light'}", scrolled=True)
        assert window.find("^Otolith$", "window").box()[2] == width, name
        for node in window.nodes():
            if node.role in CONTROLS - {"tab"}:
                assert node.name and not node.name.startswith(("Gtk", "Adw")), (name, node)
                left, _, size, _ = node.box()  # Newer GTK's starts early, by the widget's padding.
                assert left + size // 2 > 0 and left + size <= width, (name, node, node.box())
    window.close()


def test_the_template_is_current_and_holds_all_the_text(user, catalogue):
    """In a pseudo-language, from a moved installation, and with decimal commas."""
    template = SOURCE / "po/otolith.pot"
    user.run(SOURCE / "scripts/template", user.home / "now.pot")
    assert (user.home / "now.pot").read_text() == template.read_text(), "run scripts/template"

    english = user.run("msgen", "--no-wrap", template).stdout
    pseudo = re.sub(r'^msgstr "(.+)"$', r'msgstr "⟦\1⟧"', english, flags=re.M)
    for folder in ("moved/bin", "moved/share/locale/xx/LC_MESSAGES", "locales"):
        (user.home / folder).mkdir(parents=True)
    compiled = user.home / "moved/share/locale/xx/LC_MESSAGES/otolith.mo"
    user.run("msgfmt", "--check-format", "--use-fuzzy", "-o", compiled, "-", input=pseudo)
    user.run("localedef", "-i", "de_DE", "-f", "UTF-8", user.home / "locales/de_DE.UTF-8")
    program = shutil.copy(BUILD / "gui/otolith-gui", user.home / "moved/bin")
    (user.home / "moved/bin/otolith").symlink_to(OTOLITH)

    Player(user, 'name "aplay" renderer "parametric" orbit 10')
    user.stream("aplay")
    with (user.home / ".asoundrc").open("a") as asoundrc:
        asoundrc.write("\npcm.!default { type null }\n")
    env = {"LANG": "de_DE.UTF-8", "LANGUAGE": "xx", "LOCPATH": f"{user.home}/locales"}
    window = Window(user, program, env=env)
    # Names, numbers with their units, keys, and the words of GTK's own widgets.
    foreign = r"Otolith|aplay|Ap|Sennheiser .*|[-−+\d,.]+ ?\S*|.?|Close|Gtk\w+|Adw\w+"
    foreign += r"|Ctrl|Alt|F1|Esc|Escape|Tab|Space|Page.\w+|Shift.*|Delete|Clear.*"
    for name in tour(window, lambda text: f"⟦{text}⟧"):
        texts = {n.name for n in window.nodes() if n.role in CONTROLS | {"label"}}
        assert not [t for t in texts if "⟦" not in t and not re.fullmatch(foreign, t)], name
        assert name != "fit-end" or window.all(r"\d\d,\d cm")
        assert not window.all("That did not work")
    window.close()


def test_no_size_is_offered_for_a_head_that_has_none(user):
    Player(user)
    user.stream("aplay")
    window = Window(user)
    window.keys("alt+2")
    sizes = "^(Fit…|Head size|Ear size)$"
    window.find(sizes)
    user.otolith("set", f"hrtf={user.wav('hesuvi.wav', m.impulse()[:, None] * np.ones(14))}")
    window.gone(sizes)
    window.find("^Neutral tone$", "slider")
    user.otolith("set", "hrtf=kemar")
    wait_for(lambda: len({node.name for node in window.all(sizes)}) == 3, "the rows to return")
    window.close()


def test_rows_come_and_go_with_what_they_serve(user):
    Player(user, "")
    window = Window(user)
    window.click("^aplay: mono", "button")
    controls = lambda: {n.name for n in window.nodes() if n.role in CONTROLS - {"button", "tab"}}
    first = controls()
    assert {"Level", "Turn with my head"} <= first and not {"Spread", "Upmix"} & first
    window.find("^More settings$", "button").act()
    window.find("^Renderer$", "combo box")
    plain = controls()
    assert 8 <= len(plain - first) <= 10, plain - first

    def after(*words, shown):
        user.otolith(*words)
        wait_for(lambda: shown(controls()), f"the rows after {words}")

    after("place", "aplay", "orbit=20", shown=lambda now: now == plain | {"Doppler"})
    after("forget", "aplay", shown=lambda now: now == plain)
    swapped = {"Reverb", "Air absorption"}
    after("place", "aplay", "renderer=parametric", shown=lambda now: swapped <= now ^ plain)
    left = {"Spatial sound", "Level", "Distance (m)", "Bypass", "Dialogue", "Night", "Duck"}
    after("place", "aplay", "bypass=true", shown=lambda now: now == left)
    window.close()
