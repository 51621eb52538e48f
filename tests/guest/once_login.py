"""`otolith enable` under real systemd, with PipeWire on the card, across new logins.
scripts/guest-login prepares and runs this."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import batch
import guest

TREE = Path(os.environ["OTOLITH_TREE"])
STAGED = guest.SOURCE / "build/staged"

# Each step plays a tone of its own pitch, in the left channel alone.
TONES_HZ = {
    "before": 2000,
    "enabled": 2500,
    "next login": 3000,
    "restarted": 3500,
    "disabled": 4000,
    "last login": 4500,
    "crashed": 5000,
}

HELPERS = """
set -e
await() { for i in $(seq 200); do eval "$1" >/dev/null 2>&1 && return; sleep 0.1; done; echo "never: $1"; return 1; }
default_is() { wpctl inspect @DEFAULT_AUDIO_SINK@ | grep -q "node.name = \\"$1"; }
play() { timeout 20 pw-play "/test/$1.wav"; }
"""
LOGINS = [
    """
    await 'default_is alsa_output'
    wpctl set-volume @DEFAULT_AUDIO_SINK@ 1
    play before
    otolith enable
    otolith set room=off
    play enabled
    otolith doctor
    otolith place pw-play right
    """,
    """
    await 'default_is otolith'
    play 'next login'
    otolith doctor
    systemctl --user restart pipewire
    await 'default_is otolith'
    play restarted
    otolith doctor
    systemctl --user kill --signal=SEGV otolith
    await 'systemctl --user show otolith --property NRestarts | grep -v =0'
    await 'otolith doctor'
    play crashed
    otolith disable
    await 'default_is alsa_output'
    play disabled
    """,
    """
    await 'default_is alsa_output'
    play 'last login'
    if systemctl --user is-active otolith; then exit 1; fi
    test -z "$(find ~/.config -name '*otolith.service')"
    """,
]

# runuser's PAM makes a real session, which starts the user's manager; it stops with the logout.
DRIVER = """
useradd --create-home --groups audio --shell /bin/bash listener
status=0
for login in /test/login*; do
    echo "== $login"
    runuser --login listener --command "bash -x $login" || status=1
    for i in $(seq 300); do systemctl -q is-active user@1000 || break; sleep 0.1; done
    if systemctl -q is-active user@1000; then echo "the user's manager outlived the login"; status=1; fi
    while [ "$(systemctl is-active user@1000)" = deactivating ]; do sleep 0.1; done
done >/test/log 2>&1
journalctl --no-pager --output short-monotonic _UID=1000 >>/test/log
cp /test/log /mnt/guest.log
echo $status >/mnt/guest.status
reboot --force --force
"""
UNIT = "[Unit]\nAfter=systemd-logind.service systemd-user-sessions.service\n[Service]\nExecStart=/bin/bash /test/driver\n"

# The system runs from memory, so that no read of a shared file makes its clock leap.
UNPACK = """
set -e
mkdir /system && /boot/busybox mount -t tmpfs -o size=80%,mode=755 tmpfs /system
tar -C /system -xf system.tar
cp -r test /system
cd /system
cp test/driver.service etc/systemd/system
ln -s ../driver.service etc/systemd/system/multi-user.target.wants
echo UserStopDelaySec=0 >>etc/systemd/logind.conf
"""


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    """The amplitude of each step's tone in the two ears."""
    folder = tmp_path_factory.mktemp("guest")
    test = folder / "test"
    test.mkdir()
    (test / "driver").write_text(DRIVER)
    (test / "driver.service").write_text(UNIT)
    for number, login in enumerate(LOGINS):
        (test / f"login{number}").write_text(HELPERS + login)
    for step, hz in TONES_HZ.items():
        tone = f"synth 0.5 sine {hz} vol 0.2 fade 0.02 0.5 remix 1 0".split()
        subprocess.run(["sox", "-n", "-r48000", "-c2", test / f"{step}.wav", *tone], check=True)
    unused = [
        f"--exclude=./{name}" for name in ("usr/share/doc", "usr/share/locale", "var/lib/apt")
    ]
    subprocess.run(
        ["tar", "-cf", folder / "system.tar", *unused, "-C", TREE, ".", "-C", STAGED, "."],
        check=True,
    )
    result = guest.boot(UNPACK, folder, cards=1)
    (folder / "system.tar").unlink()
    print(result.output)
    assert result.status == 0
    sound = batch.read_recording(folder) / 32768
    return {step: np.sort(batch.strength(sound, hz), axis=0)[-100] for step, hz in TONES_HZ.items()}


@pytest.mark.parametrize("step", ["before", "disabled", "last login"])
def test_without_otolith_the_left_channel_is_in_one_ear(heard, step):
    left, right = heard[step]
    assert left > 0.1 and right < 0.002


def test_once_enabled_it_comes_from_the_left(heard):
    left, right = heard["enabled"]
    assert left > right > 0.005


@pytest.mark.parametrize("step", ["next login", "restarted", "crashed"])
def test_it_comes_back_by_itself_with_the_place_that_was_given(heard, step):
    left, right = heard[step]
    assert right > 1.5 * left > 0.005
