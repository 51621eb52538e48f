"""The command reads the session manager's default sink right, however PipeWire orders its answers."""

import json
import os
import signal
import subprocess
import time

import pytest

from harness import OTOLITH, SANITIZED, freeze, wait_for
from desktop import tone

RUNS = int(os.environ.get("RUNS", 5))


def test_an_answer_that_overtakes_the_defaults_is_not_taken_for_their_absence(
    private_desktop, user
):
    """WirePlumber 0.5.18 sets each new client's permissions, which ends the daemon's wait for the
    defaults. Here that is made to happen first, by stopping WirePlumber and doing it by hand."""
    desktop = private_desktop.start()
    desktop.choose("headphones")
    log = user.home / "pw-cli.log"
    with log.open("wb") as out:
        cli = user.start("stdbuf", "-oL", "pw-cli", stdin=subprocess.PIPE, stdout=out, bufsize=0)

    def clients():
        cli.stdin.write(b"ls Client\n")
        listed = log.read_text().split("\tid ")[1:]
        return {item.split(",")[0]: item for item in listed}

    def id_of(process):
        mark = f'pipewire.sec.pid = "{process.pid}"'
        return wait_for(lambda: next((i for i, text in clients().items() if mark in text), None))

    id_of(cli)
    manager = desktop.servers[1]
    freeze(manager)
    try:
        command = user.start(OTOLITH, "device", "--json", stdout=subprocess.PIPE)
        grant, end = f"permissions {id_of(command)} -1 0710\n".encode(), time.monotonic() + 0.3
        wait_for(lambda: cli.stdin.write(grant) and time.monotonic() > end)
    finally:
        manager.send_signal(signal.SIGCONT)
    devices = json.loads(command.communicate(timeout=30)[0])["devices"]
    assert [device["name"] for device in devices if device["in_use"]] == ["headphones"]


@pytest.mark.skipif(SANITIZED, reason="PipeWire cannot load a sanitized module by itself")
def test_the_default_is_read_and_the_app_is_moved_every_time(private_desktop, user):
    """The loudspeakers have the higher priority, so a misreading leads there."""
    desktop = private_desktop.start()
    desktop.choose("headphones")
    desktop.play(tone(user, 3000, 40 + RUNS))
    stored = user.remembered.with_name("enabled.conf")
    for run in range(RUNS):
        assert "default sink is 'headphones'" in user.otolith("doctor", status=1).stdout, run
        assert "plays to headphones" in user.otolith("enable").stdout, run
        assert 'previous_choice = "headphones"' in stored.read_text(), run
        wait_for(lambda: "otolith" in desktop.peers("pw-play"), "the app to come")
        user.otolith("disable")
        wait_for(lambda: set(desktop.peers("pw-play")) == {"headphones"}, "the app to go back")
