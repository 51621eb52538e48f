"""Each format of package is built, installed, heard, upgraded and removed.

OTOLITH_FORMATS names the formats to try, in place of this system's own. OTOLITH_BUNDLE names a
bundle that was built elsewhere."""

import os
import re
import shutil
import signal
from pathlib import Path

import pytest

import measure as m
from harness import ALSA_WITHOUT_SERVERS, OTOLITH, SOURCE, wait_for
from desktop import Desktop
from installed import OWN_FORMAT, Machine, assert_enable_works, forget_the_build
from installed import skip_without_root, words_from
from sofa import kemar_azimuth

RECORDER = 'pcm.!default { type file slave.pcm null file "out.wav" format wav }'
# The first installs or installs again, and the second removes. Only dpkg knows this machine's files.
MANAGERS = {
    "deb": ("dpkg --install", "dpkg --remove otolith otolith-gui libasound2-plugin-otolith"),
    "arch": ("pacman -Udd --noconfirm", "pacman -Rdd --noconfirm otolith otolith-gui"),
    "rpm": ("rpm --upgrade --replacepkgs --nodeps", "rpm --erase --nodeps otolith otolith-gui"),
}
FROM_THE_SYSTEM = r"ld-linux.*|lib(c|m|pthread|resolv|gcc_s|stdc\+\+|asound|pipewire-0\.3)\.so.*"
FROM_GTK = r"lib(gtk-4|adwaita|pango|cairo|graphene|gio-|gobject-|glib-).*"
BUILD_LIBRARIES = "mysofa fftw3* qhull* sndfile soxr cjson lo ncursesw hdf5*".split()


FORMATS = os.environ.get("OTOLITH_FORMATS", OWN_FORMAT).split()


def build(user, kind):
    quick = {
        "CFLAGS": "-O0",
        "DEB_BUILD_OPTIONS": f"noopt noautodbgsym parallel={os.cpu_count()}",
        "GIT_CONFIG_PARAMETERS": "'safe.directory=*'",
    }
    command = (SOURCE / "scripts/package", "--format", kind, "my packages")
    return user.run(*command, env=quick, timeout=900).stdout.splitlines()


def assert_the_window_works(user, *command):
    from window import Window

    window = Window(user, *command)
    window.find("^Spatial sound is on$")
    window.find("^pw-play: .*90° left")
    window.close()


def assert_an_upgrade_takes_effect(user, enter, upgrade):
    old = user.sink_pid()
    user.run(*enter, "otolith", "enable")
    assert user.sink_pid() == old
    upgrade()
    user.run(*enter, "otolith", "enable")
    assert user.sink_pid() != old
    assert "(deleted)" not in "".join(
        line
        for line in open(f"/proc/{user.sink_pid()}/maps", encoding="utf-8")
        if "otolith." in line
    )


def assert_removal_leaves_sound(desktop, user, enter, remove):
    """It is still enabled, for PipeWire and for a system with ALSA alone."""
    alone = {"ALSA_CONFIG_PATH": str(user.write("alsa.conf", ALSA_WITHOUT_SERVERS + RECORDER))}
    alone["HOME"] = str(user.write("alsa alone/.asoundrc", "").parent)
    click = user.wav("click.wav", m.impulse()[:, None] * [1, 1])
    user.run(*enter, "otolith", "enable", "--alsa")
    user.run(*enter, "otolith", "enable", "--alsa", env=alone)
    user.run(*enter, "otolith", "place", "aplay", "right", "spread=0")
    user.run(*enter, "aplay", click, env=alone)
    assert kemar_azimuth(m.read_wav(user.home / "out.wav")) == -90

    remove()
    assert user.run(*enter, "sh", "-c", "command -v otolith", status=None).returncode
    user.run(*enter, "aplay", click, env=alone)
    assert click.read_bytes().split(b"data", 1)[1][4:] in (user.home / "out.wav").read_bytes()

    recording = desktop.record()
    player = user.start("pw-play", user.wav("tone.wav", m.sine(1000, 60)))
    recording.until(lambda ears: m.tone_level(ears, 1000).max() > 0.1, "the sink to play on")
    player.kill()
    os.kill(user.sink_pid(), signal.SIGTERM)  # as a logout does
    wait_for(lambda: desktop.default_sink() == "headphones")
    user.start(*enter, "aplay", "-q", "tone.wav")
    recording.until(lambda ears: m.tone_level(ears, 1000) == pytest.approx([0.2, 0.2], rel=0.01))


@pytest.mark.installs
@pytest.mark.parametrize("kind", [kind for kind in FORMATS if kind in MANAGERS])
def test_a_package_installs_works_and_goes(private_desktop, user, kind):
    from window import APP_ID

    forget_the_build(user)
    skip_without_root(user)
    packages = [name for name in build(user, kind) if "debug" not in name]
    if kind == "deb":
        user.run("lintian", "--fail-on", "error", *packages, timeout=600)
        needs = [user.run("dpkg-deb", "-f", name, "Package", "Depends").stdout for name in packages]
        assert ["gui" in text for text in needs] == ["gtk" in text for text in needs]
    install, remove = (command.split() for command in MANAGERS[kind])
    packages = [name for name in packages if not re.search("-dev(el)?[-_]", Path(name).name)]
    machine = Machine(user)
    if kind == "arch":  # as on Arch itself
        user.write("pacman.conf", "[options]\nLocalFileSigLevel = Optional\n")
        machine.run("sh", "-c", "cp pacman.conf /etc && mkdir -p /var/lib/pacman")
    machine.run(*install, *packages)

    user.write(".asoundrc", RECORDER)
    user.wav("click.wav", m.impulse())
    machine.run("aplay", "-D", "otolith:AZIMUTH=90,ROOM=off", "click.wav")
    assert kemar_azimuth(m.read_wav(user.home / "out.wav")) == 90
    user.write(".asoundrc", "")
    desktop, enter = private_desktop.start(), machine.enter
    assert_enable_works(desktop, user, *enter)
    entry = machine.run("cat", f"/usr/share/applications/{APP_ID}.desktop").stdout
    machine.run("test", "-s", f"/usr/share/icons/hicolor/scalable/apps/{APP_ID}.svg")
    machine.run("test", "-s", f"/usr/share/metainfo/{APP_ID}.metainfo.xml")
    assert_the_window_works(user, *enter, re.search("^Exec=(.*)", entry, re.M)[1])
    assert_an_upgrade_takes_effect(user, enter, lambda: machine.run(*install, *packages))
    assert_removal_leaves_sound(desktop, user, enter, lambda: machine.run(*remove))


def assert_it_carries_all_that_it_needs(user, top):
    carried = {path.name for path in (top / "lib/otolith").glob("*.so*")}
    programs = [path for path in top.rglob("*") if path.is_file()]
    programs = [path for path in programs if path.read_bytes().startswith(b"\x7fELF")]
    assert len(programs) == len(carried) + 6
    for path in programs:
        needed = re.findall(r"NEEDED.*\[(.*)\]", user.run("readelf", "--dynamic", path).stdout)
        allowed = FROM_THE_SYSTEM + (f"|{FROM_GTK}" if path.name == "otolith-gui" else "")
        assert not [name for name in set(needed) - carried if not re.fullmatch(allowed, name)], path
    credits = (top / "licences/sources.txt").read_text().split("\n\n")[1].splitlines()
    licences = dict(line.split()[:2] for line in credits)
    assert carried < licences.keys()
    assert all((top / "licences" / name / "copyright").read_text() for name in licences.values())


@pytest.mark.installs
@pytest.mark.skipif("bundle" not in FORMATS, reason="OTOLITH_FORMATS does not ask for the bundle")
def test_the_bundle_works_in_a_home_without_root_or_our_libraries(user):
    forget_the_build(user)
    skip_without_root(user)
    archive = os.environ.get("OTOLITH_BUNDLE") or build(user, "bundle")[0]
    archive = user.write("bundle.tar.xz", (SOURCE / archive).read_bytes())
    machine = Machine(user)
    doomed = " ".join(f"/usr/lib/*/lib{name}.so*" for name in BUILD_LIBRARIES)
    machine.run("sh", "-c", f"rm -r /usr/share/libmysofa {doomed}")
    enter = machine.give_up_root()
    top = user.home / "my programs" / "otolith"
    user.env["PATH"] += f":{top}/bin"

    def unpack():
        user.run(*enter, "tar", "-C", top.parent, "-xf", archive)

    user.run("mkdir", top.parent)
    unpack()
    assert top.stat().st_uid != 0
    assert_it_carries_all_that_it_needs(user, top)
    helper, kemar = top / "libexec/otolith/otolith-read-sofa", "lib/otolith/libmysofa/default.sofa"
    assert len(user.run(*enter, helper, top / kemar, text=False).stdout) > 100000
    click = user.wav("click.wav", m.impulse())
    user.run(*enter, "otolith", "render", click, "out.wav", "hrtf=kemar", "azimuth=60", "room=off")
    assert kemar_azimuth(m.read_wav(user.home / "out.wav")) == 60

    desktop = Desktop(user).start()
    try:
        assert_enable_works(desktop, user, *enter)
        assert_the_window_works(user, *enter, "otolith", "gui")
        assert_an_upgrade_takes_effect(user, enter, unpack)
        assert_removal_leaves_sound(desktop, user, enter, lambda: shutil.rmtree(top))
    finally:
        user.run(*enter, "sh", "-c", "otolith disable", status=None)
        desktop.log.close()


def test_every_recipe_has_the_commands_version(user):
    version = user.run(OTOLITH, "--version").stdout.split()[1]
    for name, pattern in {
        "CHANGELOG.md": r"^## (\S+)",
        "debian/changelog": r"^otolith \((.*)\)",
        "gui/data/org.otolith.Otolith.metainfo.xml": r'<release version="(.*?)"',
        "packaging/PKGBUILD": r"^pkgver=(.*)",
        "packaging/otolith.spec": r"^Version: +(.*)",
    }.items():
        assert re.search(pattern, (SOURCE / name).read_text(), re.M)[1] == version, name


def test_the_table_installs_what_the_recipes_build_with():
    control = (SOURCE / "debian/control").read_text()
    debian = re.search(r"Build-Depends: [^,]*,(.*?)\n\S", control, re.S)[1].replace(",", " ")
    arch = re.search(r"makedepends=\((.*?)\)", (SOURCE / "packaging/PKGBUILD").read_text(), re.S)[1]
    for manager, needed, implied in (
        ("apt", debian, {"build-essential", "ninja-build"}),
        ("pacman", arch, {"base-devel", "ninja", "pkgconf"}),
    ):
        assert set(words_from(f"packages_for {manager} build window")) == {
            *needed.split(),
            *implied,
        }
