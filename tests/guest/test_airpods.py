"""`otolith track airpods` over real L2CAP, between BlueZ's emulated controllers. One boot runs
airpods_scenario.py, and these judge it."""

import json
import re

import pytest

import guest
from tracking import assert_each_axis_is_heard, run_scenario

SEATS = ["left", "right", "askew"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("airpods")
    modules = ["jitterentropy_rng", "drbg", "ecb", "cmac", "hci_vhci"]
    run_scenario(folder, "airpods_scenario.py", modules, guest.NEW_KERNEL)
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    return json.loads((folder / "seen.json").read_text())


@pytest.mark.parametrize("seat", SEATS)
def test_yaw_works_at_once_and_a_nod_adds_the_rest(folder, seen, seat, record_property):
    assert seen[seat]["before the nod"] == pytest.approx([60, 0, 0], abs=0.5)
    assert seen[seat]["before the nod"][1:] == [0, 0]
    assert seen[seat]["combined"] == pytest.approx([50, 25, -20], abs=0.5)
    record_property("heard for 50, 25, -20", seen[seat]["combined"])
    assert_each_axis_is_heard(folder, seen[seat]["frames"])


def test_it_greets_them_over_an_encrypted_link_and_ignores_their_warming_up(seen):
    assert seen["encrypted"] and all(seen["encrypted"])
    assert seen["greeting"] == ["handshake", "start 16"]
    assert seen["first pose"] == pytest.approx([0, 0, 0], abs=0.05)


def test_the_second_form_is_sent_only_if_the_first_gets_no_answer(seen):
    assert seen["second form"] == ["handshake", "start 16", "start 14"]


def test_it_returns_after_a_lost_link(seen):
    assert seen["calls after the loss"] == 1


def test_the_sensor_is_stopped_on_exit_and_for_another_output(seen):
    assert seen["on exit"] == ["stop 16", "stop 14"]
    assert seen["last word for another target"] == seen["last word for another mode"] == "stop 16"


def test_prediction_and_settling_are_those_of_any_sensor(seen):
    """At 50° a second, it leads by 100 ms and the last report's age, which is up to 140 ms.
    The speed must come from the samples' own times, since they arrive unevenly."""
    assert len(seen["leads"]) > 10 and 3 <= min(seen["leads"]) and max(seen["leads"]) <= 13
    assert 5 <= seen["seconds until settling"] < 7.5


def test_a_channel_that_is_held_is_explained(seen):
    assert re.search(r"warn .*Another program holds it.*\n *fix: quit", seen["doctor"])


def test_buds_that_restart_are_asked_only_twice(seen):
    assert seen["starts to buds that restart"] == 2


def test_buds_that_were_only_silent_are_asked_again(seen):
    assert seen["after silence"] == "nodded"
