"""Nothing is louder than the user set it, and loud music is not squeezed."""

import json
import os
import shutil

import numpy as np
import pytest

import measure as m
from player import Player
from programme import loud_music, panned

SECOND = m.RATE


def rise(player, change):
    """How much louder the loudest 50 ms are after a change than the sound was before it."""
    before = m.level(player.hear())
    change()
    return max(m.level(player.hear(0.05)[-2400:]) for _ in range(6)) - before


def heard_anew(user):
    """The level of a program that starts now."""
    player = Player(user)
    player.hear()
    return m.level(player.finish()[4800:9600])


@pytest.mark.parametrize("distance", [0.5, 1, 3, 10])
def test_bypass_keeps_the_distance(user, distance):
    noise = panned(m.pink(1))
    ears = user.render(noise, bypass="true", distance=distance)
    assert m.loudness(ears) - m.loudness(noise) == pytest.approx(
        -20 * np.log10(max(distance, 1)), abs=0.05
    )


GOOD = "[app *]\ngain = 0\n[app aplay]\ngain = -20\n[app other]\ngain = 6\n"


@pytest.mark.parametrize(
    "good, slip",
    [
        ("gain = -20", "gain = -2O"),
        ("gain = -20", "gian = -20"),
        ("gain = -20", "gain - 20"),
        ("gain = 0", "gain = O"),
        ("[app aplay]", "[ap aplay]"),
        ("[app aplay]", "[app aplay"),
        ("[app other]", "app other]"),
    ],
)
def test_a_slip_in_the_settings_keeps_the_last_good_level(user, good, slip):
    user.write(user.config, GOOD)
    quiet = heard_anew(user)
    player = Player(user)

    def mistype():
        user.write(user.config, GOOD.replace(good, slip) + "\n")
        assert "earlier values stay" in user.otolith("place", "other", "left").stderr

    assert abs(rise(player, mistype)) < 1
    player.finish()
    assert heard_anew(user) == pytest.approx(quiet, abs=0.1)


def test_the_other_lines_still_count_and_a_mended_file_is_taken_as_it_is(user):
    plain = heard_anew(user)
    for text, level in (
        ("[scene]\nmaster = -6\ngain = -6\n", -12),
        ("[scene]\nmaster = -6 dBB\ngain = -12\n", -18),
        ("[scene]\nmaster = -6 dBB\ngain = -l2 dB\n", -18),
        ("[scene]\n", 0),
        ("[scene]\nmaster = ?\n", 0),
    ):
        user.write(user.config, text)
        assert heard_anew(user) - plain == pytest.approx(level, abs=0.1), text


@pytest.mark.parametrize("chosen_by", ["command", "file"])
@pytest.mark.parametrize("fate", ["deleted", "spoiled"])
def test_a_correction_outlives_its_file(user, chosen_by, fate):
    plain = heard_anew(user)
    path = user.write("Downloads/eq/all.txt", "Preamp: -6 dB\nInclude: ../more.txt\n")
    user.write("Downloads/more.txt", "Convolution: half.wav\n")
    user.wav("Downloads/half.wav", m.impulse(64, 0, 0.5))
    if chosen_by == "command":
        user.otolith("set", f"headphones={path}")
    else:
        user.write(user.config, f"[scene]\nheadphones = {path}\n")
    player = Player(user)

    def tidy():
        if fate == "deleted":
            shutil.rmtree(user.home / "Downloads")
        else:
            path.write_text("Filter: ON PK Fc many Hz\n")
        user.otolith("set", "nearby=1")

    assert abs(rise(player, tidy)) < 1
    player.finish()
    assert heard_anew(user) - plain == pytest.approx(-12, abs=0.1)
    report = user.otolith("doctor", status=None).stdout
    assert ("uses its copy" if fate == "deleted" else "all.txt: line 1") in report


def test_a_correction_of_many_files_is_kept_whole(user):
    plain = heard_anew(user)
    parts = [user.write(f"Downloads/{i}.txt", "Preamp: -0.1 dB").name for i in range(120)]
    path = user.write("Downloads/all.txt", "".join(f"Include: {name}\n" for name in parts))
    user.otolith("set", f"headphones={path}")
    shutil.rmtree(path.parent)
    assert heard_anew(user) - plain == pytest.approx(-12, abs=0.1)


def test_a_slip_in_a_corrections_name_keeps_the_last_one_until_that_file_is_there(user):
    user.write("eq.txt", "Preamp: -12 dB")
    user.write(user.config, "[scene]\nheadphones = ~/eq.txt\n")
    quiet = heard_anew(user)
    user.write(user.config, "[scene]\nheadphones = ~/eq2.txt\n")
    assert "eq2.txt: No such file" in user.otolith("doctor", status=1).stdout
    player = Player(user)
    assert m.level(player.hear()) == pytest.approx(quiet, abs=0.3)
    user.write("eq2.txt", "Preamp: -18 dB")
    user.otolith("set", "nearby=1")
    assert m.level(player.hear()) == pytest.approx(quiet - 6, abs=0.3)


def test_a_head_a_room_and_a_path_outlive_their_files_and_the_cache(user):
    user.env["XDG_CACHE_HOME"] = str(user.home / "cache")
    (user.home / "Downloads").mkdir()
    shutil.copy("/usr/share/libmysofa/default.sofa", user.home / "Downloads/head.sofa")
    user.otolith("room", "Downloads/room.wav", "room=living")
    user.write("Downloads/far.csv", "0 0 8 0\n")
    user.otolith("set", "hrtf=Downloads/head.sofa", "room=Downloads/room.wav")
    user.otolith("place", "aplay", "path=Downloads/far.csv")

    def hear():
        player = Player(user, "")
        player.hear()
        return player.finish()

    before = hear()
    for folder in ("Downloads", "cache"):
        shutil.rmtree(user.home / folder)
    assert np.allclose(hear(), before, atol=1e-6)


def test_only_old_copies_that_nothing_names_are_removed(user):
    kept = user.home / ".local/share/otolith/kept"

    def choose(name, *words):
        user.otolith(*words, f"headphones={user.write(name, 'Preamp: -3 dB')}")
        return sorted(path.name for path in kept.rglob("*.txt"))

    choose("named.txt", "device", "buds")
    choose("old.txt", "set")
    for folder in kept.iterdir():
        os.utime(folder, (0, 0))
    assert choose("recent.txt", "set") == ["named.txt", "recent.txt"]
    assert choose("last.txt", "set") == ["last.txt", "named.txt", "recent.txt"]


@pytest.mark.parametrize(
    "text",
    [
        "Preamp: 12 dB",
        "Filter: ON PK Fc 1000 Hz Gain 12 dB Q 0.5",
        "Filter: ON LSC Fc 105 Hz Gain 12 dB Q 0.7",
        "Filter: ON HSC Fc 3000 Hz Gain 12 dB Q 0.7",
        "GraphicEQ: 20 9; 20000 9",
        "Convolution: loud.wav",
        "Channel: L\nPreamp: 9 dB",
    ],
)
def test_a_correction_makes_programme_at_most_3_db_louder(user, text):
    user.wav("loud.wav", m.impulse(64, 0, 4))
    noise = user.wav("noise.wav", panned(m.pink(3)) / 4)
    plain = user.make("render", noise, "out.wav", bypass="true")
    path = user.write("eq.txt", text)
    done = user.otolith("render", noise, "out.wav", "bypass=true", f"headphones={path}")
    assert -1 < m.loudness(m.read_wav(user.home / "out.wav")[:, 0]) - m.loudness(plain[:, 0]) < 3.1
    for said in (done.stderr, user.otolith("set", f"headphones={path}").stderr):
        assert "eq.txt: it would make the sound" in said and "is lowered by" in said


def test_a_mild_correction_is_left_alone(user):
    noise, path = panned(m.pink(1)), user.write("eq.txt", "Preamp: 2.9 dB")
    ears = user.render(noise, bypass="true", headphones=path)
    assert m.loudness(ears) - m.loudness(noise) == pytest.approx(2.9, abs=0.01)
    assert user.otolith("set", f"headphones={path}").stderr == ""


@pytest.mark.parametrize("loud_db", [-30, -20, -12])
@pytest.mark.parametrize("quiet", ["noise", "silence"])
@pytest.mark.parametrize("loud", ["noise", "tone"])
def test_night_does_not_start_a_sound_too_loud(user, quiet, loud, loud_db, record_property):
    sound = m.white(3, level=1) if loud == "noise" else np.sin(np.arange(3 * SECOND) / 8) * 2**0.5
    before = m.white(6, 1, level=10 ** (-48 / 20) if quiet == "noise" else 0)
    samples = np.concatenate([before, sound * 10 ** (loud_db / 20)])
    ears = user.render(samples, bypass="true", night=1)[6 * SECOND : 9 * SECOND]
    first = [m.level(ears[at : at + 480]) - m.level(ears[-SECOND:]) for at in range(0, 4800, 240)]
    record_property("the first 10 ms against the rest, dB", first[0])
    assert -5 < min(first) and max(first) < 3


def limited_and_not(user, samples, **settings):
    unlimited = 10 * user.render(samples, room=None, master=-20, **settings)[: len(samples)]
    return user.render(samples, room=None, **settings)[: len(samples)], unlimited


@pytest.mark.parametrize("gain", [-1, 0, 2])
def test_loud_music_gets_steady_headroom(user, gain, record_property):
    ears, unlimited = limited_and_not(user, loud_music(30), gain=gain)
    steady, residue = m.residue(ears[3 * SECOND :], unlimited[3 * SECOND :])
    figures = m.true_peak(unlimited), m.true_peak(ears), steady, residue
    record_property("unlimited peak, peak, gain, residue", np.round(figures, 2))
    assert m.true_peak(unlimited) > 1
    assert m.true_peak(ears) < 0 and -5 < steady < -1 and residue < -40


@pytest.mark.parametrize("rate", [16000, 44100, 96000])
def test_peaks_between_samples_stay_under_full_scale(user, rate):
    crests_between = 1.3 * np.sin(np.pi / 2 * np.arange(rate // 2) + np.pi / 4)
    for samples in (crests_between, loud_music(2) * 3):
        assert m.true_peak(user.render(samples, rate, bypass="true")) < 0


def test_music_that_was_rendered_loud_is_not_turned_down_again(user):
    rendered = user.render(loud_music(10), gain=3)
    again = user.render(rendered, bypass="true")[: len(rendered)]
    assert m.level(again) == pytest.approx(m.level(rendered), abs=0.05)


def test_quieter_music_is_untouched(user):
    ears, unlimited = limited_and_not(user, loud_music(10), gain=-4)
    assert -3 < m.true_peak(unlimited) < -0.3
    assert np.allclose(ears, unlimited, atol=1e-5)


@pytest.mark.parametrize("seconds", [0.3, 2, 5])
def test_an_explosion_does_not_hold_the_dialogue_down(user, seconds, record_property):
    bang = panned(np.clip(m.coloured(seconds, 1.5, level=0.7), -1, 1)) * 2
    speech = panned(np.tile(m.read_wav(m.SPEECH), 30))
    ears, unlimited = limited_and_not(user, np.concatenate([bang, speech]))
    start = len(bang) + SECOND // 2
    lost = m.level(unlimited[start:][:SECOND]) - m.level(ears[start:][:SECOND])
    record_property("dialogue lowered by, dB", lost)
    assert m.true_peak(unlimited) > 6 and lost < 3
    assert m.level(ears[-SECOND:]) == pytest.approx(m.level(unlimited[-SECOND:]), abs=0.01)


def test_list_and_doctor_show_the_limiter(user):
    player = Player(user)
    player.hear()
    assert "full scale" not in user.otolith("list").stdout
    player.play(m.sine(400, 1, level=4))
    assert "turned down by 4.8 dB, and the limiter takes" in user.otolith("list").stdout
    findings = json.loads(user.otolith("doctor", "--json", status=None).stdout)["findings"]
    assert [f["severity"] for f in findings if "limiter" in f["message"]] == ["warning"]
