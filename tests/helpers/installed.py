"""What the tests of an installed Otolith share."""

import os
import pwd
import subprocess

import pytest

import measure as m
from harness import SOURCE
from sofa import kemar_azimuth


def forget_the_build(user):
    del user.env["ALSA_CONFIG_PATH"]
    user.env["PATH"] = "/usr/bin:/bin:/usr/sbin:/sbin"


def assert_enable_works(desktop, user, *wrapper):
    """For an app that plays to the sink, and for one that loads the ALSA plugin."""
    desktop.choose("headphones")
    user.run(*wrapper, "otolith", "enable")
    recording = desktop.record()
    user.wav("noise.wav", m.white(30))
    user.run(*wrapper, "otolith", "set", "room=off")
    aplay = [*wrapper, "aplay", "-q", "-D", "otolith"]
    for app, side, azimuth, command in (
        ("pw-play", "left", 90, ["pw-play"]),
        ("aplay", "azimuth=-60", -60, aplay),
    ):
        player = user.start(*command, user.home / "noise.wav")
        recording.until(lambda ears: kemar_azimuth(ears) == 0, f"{app} in front")
        user.run(*wrapper, "otolith", "place", app, side)
        recording.until(lambda ears: kemar_azimuth(ears) == azimuth, f"{app} at {side}")
        player.kill()
    assert "FAIL" not in user.run(*wrapper, "otolith", "doctor").stdout


def skip_without_root(user):
    if os.geteuid() != 0 or user.run("unshare", "--mount", "true", status=None).returncode:
        pytest.skip("installing a package where it harms nothing takes root, and namespaces")


class Machine:
    """A view of this machine in which /usr, /etc and /var can be changed.
    `enter` goes before a command that is to run in it, as root."""

    def __init__(self, user, has_checkout=False):
        skip_without_root(user)
        script = "set -e; mkdir layers; mount -t tmpfs none layers; "
        script += "" if has_checkout else 'mount -t tmpfs none "$0"; '
        for top in ("usr", "etc", "var"):
            script += f"mkdir layers/{top} layers/{top}-work; mount -t overlay none /{top} "
            script += f"-o lowerdir=/{top},upperdir=layers/{top},workdir=layers/{top}-work; "
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        command = ("unshare", "--mount", "sh", "-c", script + "echo ready; read _", SOURCE)
        keeper = user.start(*command, **pipes)
        assert keeper.stdout.readline() == b"ready\n"
        self.user = user
        self.enter = ("nsenter", f"--mount=/proc/{keeper.pid}/ns/mnt", f"--wd={user.home}")

    def run(self, *command, **options):
        return self.user.run(*self.enter, *command, **options)

    def give_up_root(self):
        """The user's programs run as nobody from now on. Returns what `enter` is for them."""
        user, nobody = self.user, pwd.getpwnam("nobody")
        user.account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        user.env["XDG_CACHE_HOME"] = str(user.home / "cache")
        user.own(user.home, *user.home.rglob("*"))
        return (*self.enter, f"--setuid={nobody.pw_uid}", f"--setgid={nobody.pw_gid}")


def common(script):
    """Runs a line with the functions of scripts/common.sh."""
    return ("bash", "-c", f'source "$0/scripts/common.sh"; {script}', SOURCE)


def words_from(script):
    return subprocess.check_output(common(script), text=True).split()


OWN_FORMAT = {"apt": "deb", "pacman": "arch", "dnf": "rpm"}.get(
    "".join(words_from("package_manager")), ""
)
