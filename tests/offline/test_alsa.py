"""Real ALSA programs through the plugin, into a file. A pipe paces the one that is to be moved."""

import json
import os
import signal

import numpy as np
import pytest

import measure as m
from harness import ALSA_WITHOUT_SERVERS, SOURCE, Connection, freeze, wait_for
from player import Player, define, recorded
from sofa import kemar_azimuth

# ALSA's order of channels; None is the LFE.
ANGLES = {6: [30, -30, 110, -110, 0, None], 8: [30, -30, 135, -135, 0, None, 90, -90]}


@pytest.mark.parametrize(
    "options", [[], ["--mmap"], ["--nonblock", "--buffer-size=5000", "--period-size=1100"]]
)
def test_aplay_plays_what_render_writes(user, options):
    define(user, "azimuth 60")
    user.run("aplay", "-D", "test", *options, m.SPEECH)
    expected = user.make("render", m.SPEECH, "out.wav", azimuth=60)[:-200]
    assert np.allclose(recorded(user)[57 : 57 + len(expected)], expected, atol=1e-6)


def test_the_shipped_pcm_is_listed_and_takes_arguments(user):
    user.write(".asoundrc", 'pcm.!default { type file slave.pcm null file "out.wav" format wav }')
    assert "\notolith\n" in "\n" + user.run("aplay", "-L").stdout
    user.run("aplay", "-D", "otolith:AZIMUTH=-60,ROOM=off", user.wav("in.wav", m.impulse(), 44100))
    assert kemar_azimuth(m.read_wav(user.home / "out.wav"), 44100) == -60


def test_the_example_over_dmix_is_valid_and_renders_once(user):
    """With no card, a recorder stands where dmix would, at one fixed rate and format as dmix has."""
    device = 'type plug slave { rate 48000 format S16_LE pcm { type file slave.pcm null file "out.wav" format wav } }'
    example = (SOURCE / "config/alsa/default-over-dmix.conf").read_text()
    user.write(".asoundrc", f"{example}\npcm.!dmix {{ {device} }}")
    user.wav("in.wav", m.sine(1000, 0.5, 22050), 22050)
    user.run("aplay", "-D", "otolith:AZIMUTH=90,ROOM=off", "in.wav")
    nested = m.read_wav(user.home / "out.wav")[4800:19200]
    assert m.pitch(nested[:, 0]) == pytest.approx(1000, abs=0.5)
    assert m.ild(nested) == pytest.approx(
        m.ild(user.render(m.sine(1000, 0.5), azimuth=90)), abs=0.3
    )
    user.run("aplay", "in.wav")
    assert len(m.read_wav(user.home / "out.wav")) > 0.7 * 48000  # with the default room's tail


@pytest.mark.parametrize("channels", [6, 8])
def test_speaker_test_visits_each_angle(user, channels):
    define(user)
    names = {
        "Front Left": 30,
        "Front Right": -30,
        "Front Center": 0,
        "Side Left": 90,
        "Side Right": -90,
    }
    names |= {"Rear Left": ANGLES[channels][2], "Rear Right": ANGLES[channels][3]}
    for number in range(1, channels + 1):
        said = user.run(
            "speaker-test", "-D", "test", "-c", channels, "-s", number, "-t", "pink"
        ).stdout
        for name in [name for name in names if f"- {name}" in said]:
            assert kemar_azimuth(recorded(user)[:48000]) == names.pop(name)
    assert set(names) == ({"Side Left", "Side Right"} if channels == 6 else set())


@pytest.mark.parametrize(
    ("mask", "angles"),
    [(0x3F, [30, -30, 0, None, 110, -110]), (0x63F, [30, -30, 0, None, 135, -135, 90, -90])],
    ids=["5.1", "7.1"],
)
def test_mpv_plays_each_channel_at_its_angle(user, mask, angles):
    define(user)
    film = user.wav("film.wav", m.in_turn(m.impulse(8192, 1000), len(angles)), mask=mask)
    user.run(
        "mpv",
        "--no-config",
        "--no-video",
        "--ao=alsa",
        "--audio-device=alsa/test",
        "--audio-channels=auto",
        film,
    )
    ears = recorded(user)
    for c, angle in enumerate(angles):
        assert angle is None or kemar_azimuth(ears[c * 8192 :][:8192]) == angle


def test_place_moves_a_playing_stream_soon_without_a_click_and_is_remembered(user, record_property):
    tone = m.sine(1500, 1)
    player = Player(user)
    player.play(tone[:24000])
    (stream,) = user.streams()
    assert (stream["app"], stream["host"], stream["channels"]) == ("aplay", "alsa", 1)
    assert user.otolith("place", "aplay", "right").stdout == ""
    assert user.stream("aplay")["settings"]["azimuth"] == -90
    player.play(tone[24000:])
    ears = player.finish()

    moved = np.flatnonzero(np.abs(ears[:, 0] - ears[:, 1]) > 0.02)[0]
    record_property("starts to move after, ms", (moved - 24000) / 48)
    assert 24000 <= moved <= 24000 + 0.02 * 48000
    assert m.clicks(ears) < m.NO_CLICK
    assert m.ild(ears[30000:40000]) < -3

    user.run("aplay", "-D", "test", user.wav("in.wav", m.impulse()))
    assert kemar_azimuth(recorded(user)) == -90
    user.otolith("forget", "APLAY")
    user.run("aplay", "-D", "test", "in.wav")
    assert kemar_azimuth(recorded(user)) == 0


def test_a_refused_change_leaves_the_sound_as_it_was(user):
    noise = m.white(0.4)
    player = Player(user, 'room "off" azimuth 45')
    player.play(noise[:9600])
    user.write("head.sofa", "<html>")
    assert "did you mean 'azimuth'" in user.refusal(
        "place", "aplay", "gain=-9", "azimtuh=3", status=2
    )
    assert "0 to 2000 m" in user.refusal("place", "aplay", "distance=-1", status=2)
    assert "web page" in user.refusal("set", "master=-9", "hrtf=head.sofa")
    host = user.connect(player.process)
    for settings in (
        {"master": -9, "hrtf": f"{user.home}/head.sofa"},
        {"room": "/absent.wav"},
        {"headphones": "/dev/zero"},
    ):
        assert not host.ask("set", settings=settings)["ok"]
    player.play(noise[9600:])
    assert np.allclose(
        player.finish()[57:][:19200], user.render(noise, azimuth=45)[:19200], atol=1e-6
    )
    assert not user.remembered.exists()


def test_set_get_and_forget_reach_a_running_host(user):
    player = Player(user, 'name "Radio One" room "hall"')
    stream = user.stream("Radio One")
    assert user.otolith("get", "room").stdout == "hall\n"
    user.otolith("set", "room=living", "yaw=20")
    user.otolith("place", stream["id"], "x=0", "y=2", "gain=-3 dB")
    assert (
        json.loads(user.otolith("get", "--json").stdout).items()
        >= {"room": "living", "room_time": 0.5, "yaw": 20}.items()
    )
    assert (
        user.stream("Radio One")["settings"].items()
        >= {"azimuth": 90, "distance": 2, "gain": -3}.items()
    )
    assert "gain=-3" in user.otolith("list").stdout
    user.otolith("place", "radio*", "mute=true")
    user.otolith("place", "Radio One", "gain=default")
    assert user.stream("Radio One")["settings"].items() >= {"gain": 0, "mute": True}.items()
    user.otolith("forget", "--scene")
    assert user.otolith("get", "room").stdout == "hall\n"
    player.finish()
    assert user.otolith("get", "distance", "--app", "radio one").stdout == "2\n"
    assert user.streams() == []


@pytest.mark.parametrize(
    "variables", [["XDG_RUNTIME_DIR"], ["XDG_CACHE_HOME"], ["XDG_CONFIG_HOME", "XDG_STATE_HOME"]]
)
def test_it_plays_without_its_folders(user, variables):
    define(user, 'room "off" azimuth 90')
    user.run(
        "aplay",
        "-D",
        "test",
        user.wav("in.wav", m.impulse()),
        env=dict.fromkeys(variables, "/dev/null/none"),
    )
    assert kemar_azimuth(recorded(user)) == 90


@pytest.mark.parametrize(
    "text",
    [
        "[scene]\nroom = /absent.wav\nhrtf = /etc/passwd\nheadphones = /tmp\n[app aplay]\npath = gone\nazimuth = 90\n",
        "[app aplay]\nmute = perhaps\nazimuth = 90\n[app aplay\nmute = true\n[nonsense]\nmute = true",
    ],
)
def test_a_broken_settings_file_never_silences_an_app(user, text):
    user.write(user.config, text)
    user.write(user.remembered, bytes(range(256)))
    define(user, "")
    done = user.run("aplay", "-D", "test", user.wav("in.wav", m.impulse()))
    assert "otolith:" in done.stderr
    assert kemar_azimuth(recorded(user)[:400]) == 90


def test_a_name_stays_text_everywhere(user):
    name = b'aplay"b]\n[x\x1b[31m\xff*'
    program = bytes(user.home) + b"/" + name
    os.symlink("/usr/bin/aplay", program)
    Player(user, program=program)
    (stream,) = wait_for(user.streams)
    assert stream["app"] == name.decode(errors="replace")
    shown = user.otolith("list").stdout
    assert "\x1b" not in shown and len(shown.splitlines()) == 2
    user.otolith("place", stream["id"], "left")
    user.stop_all()
    Player(user, program=program)
    assert wait_for(user.streams)[0]["settings"]["azimuth"] == 90


def test_the_protocol_works_with_socat(user):
    player = Player(user)
    user.stream("aplay")
    (path,) = user.sockets.glob("*.sock")
    requests = '{"command":"place","app":"aplay","settings":{"azimuth":30,"mute":true}}\n{"version":2}\nx\n{"command":"list"}'
    lines = user.run(
        "socat", "-t", 20, "-", f"UNIX-CONNECT:{path}", input=requests
    ).stdout.splitlines()
    placed, newer, garbage, listed = map(json.loads, lines)
    assert placed == {"version": 1, "matched": 1, "ok": True}
    assert "version 1" in newer["error"] and "JSON object" in garbage["error"]
    assert listed["streams"][0]["settings"]["azimuth"] == 30
    assert (
        listed["host"].items() >= {"pid": player.process.pid, "latency": 57, "rate": 48000}.items()
    )


def test_a_subscriber_hears_of_changes_and_levels(user):
    player = Player(user)
    stream, host = user.stream("aplay"), user.connect(player.process)
    assert host.ask("subscribe", levels=True)["ok"]
    user.otolith("place", "aplay", "behind")
    wait_for(lambda: host.read().get("streams", [stream])[0]["settings"]["azimuth"] == 180)
    player.play(np.full(4800, 0.5))
    wait_for(lambda: host.read().get("levels") == {stream["id"]: [-6]})


def test_unruly_clients_disturb_nobody(user):
    noise = m.white(0.4)
    player = Player(user)
    player.play(noise[:9600])
    (path,) = user.sockets.glob("*.sock")
    crowd = [Connection(path) for _ in range(200)]
    deaf, endless, babbler = (Connection(path) for _ in range(3))
    deaf.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        for _ in range(100000):
            deaf.socket.send(b'{"command":"list"}\n' * 100)
    with pytest.raises(ConnectionError):
        for _ in range(10000):
            endless.socket.sendall(b"[" * 4096)
    babbler.socket.sendall(np.random.default_rng(1).bytes(5000) + b"[" * 5000 + b"\n")
    assert not babbler.read()["ok"]

    assert user.stream("aplay")
    assert len(os.listdir(f"/proc/{player.process.pid}/fd")) < 80
    player.play(noise[9600:])
    assert np.allclose(player.finish()[57:][:19200], user.render(noise)[:19200], atol=1e-6)
    for client in (*crowd, deaf, endless, babbler):
        client.close()


def test_a_stopped_or_killed_host_does_not_hang_the_command(user):
    player = Player(user)
    user.stream("aplay")
    freeze(player.process)
    assert "does not answer" in user.otolith("place", "aplay", "left", timeout=10).stderr
    player.process.send_signal(signal.SIGCONT)
    wait_for(lambda: user.stream("aplay")["settings"]["azimuth"] == 90)
    user.stop_all()
    assert user.streams() == [] and len(list(user.sockets.glob("*.sock"))) == 1
    Player(user).finish()
    assert not list(user.sockets.glob("*.sock"))


as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
NOBODY = 65534


@as_root
def test_another_user_is_refused_even_if_the_modes_let_them_in(user):
    Player(user)
    user.stream("aplay")
    (path,) = user.sockets.glob("*.sock")
    assert path.stat().st_mode & 0o77 == 0 and user.sockets.stat().st_mode & 0o77 == 0
    for opened in (user.home, user.sockets.parent, user.sockets, path):
        opened.chmod(0o777)
    visitor = ("socat", "-t", 20, "-", f"UNIX-CONNECT:{path}")
    assert user.run(*visitor, input='{"command":"list"}\n', user=NOBODY, status=None).stdout == ""
    assert "aplay" in user.run(*visitor, input='{"command":"list"}\n').stdout


@as_root
def test_a_socket_folder_that_someone_else_owns_is_refused(user):
    user.sockets.mkdir()
    os.chown(user.sockets, NOBODY, NOBODY)
    define(user)
    assert "another user" in user.run("aplay", "-D", "test", m.SPEECH).stderr
    assert m.level(recorded(user)) > -40
    assert "another user" in user.refusal("list")


def test_enable_and_disable_with_alsa_alone(user):
    user.env["ALSA_CONFIG_PATH"] = str(user.write("alsa.conf", ALSA_WITHOUT_SERVERS))
    own = b'# caf\xe9\npcm.!default { type file slave.pcm null file "out.wav" format wav }\npcm.mine "null"'
    asoundrc = user.write(".asoundrc", own)
    user.otolith("place", "aplay", "left")
    user.wav("in.wav", m.impulse())
    for _ in range(2):
        assert "ALSA's default" in user.otolith("enable").stdout
    assert asoundrc.read_bytes().startswith(own) and asoundrc.read_bytes().count(b">>>") == 1
    user.run("aplay", "in.wav")
    assert kemar_azimuth(m.read_wav(user.home / "out.wav")[:400]) == 90
    user.run("aplay", "-D", "mine", "in.wav")
    assert "All is well" in user.otolith("doctor").stdout

    for _ in range(2):
        user.otolith("disable")
    assert asoundrc.read_bytes() == own
    asoundrc.unlink()
    user.otolith("enable")
    user.otolith("disable")
    assert not asoundrc.exists()


def test_the_sound_check_says_where_each_sound_is(user):
    define(user)  # The default device is Otolith's own PCM, which must let the sound through.
    said = user.otolith("test", "--device", "test", "--seconds", 0.64, "room=off").stdout
    ears = recorded(user).view("<i4") / 2**31
    stops = [("Front left", 30), ("Centre", 0), ("Front right", -30), ("Side right", -90)]
    stops += [("Rear right", -135), ("Rear left", 135), ("Side left", 90)]
    for i, (name, azimuth) in enumerate(stops):
        assert name in said.splitlines()[1 + i]
        assert kemar_azimuth(ears[i * 30720 :][:30720]) == azimuth
    left, right = np.array_split(ears[8 * 30720 :], 2)
    assert m.ild(left) > 3 and m.ild(right) < -3
    assert said.index("behind left") < said.index("behind right")


def test_the_sound_check_plays_only_the_loudspeakers_that_are_named(user):
    define(user)
    words = ("test", "--device", "test", "--seconds", 0.64, "room=off", "--json", "--only")
    said = user.otolith(*words, "sl,FR").stdout.splitlines()
    assert [json.loads(line)["azimuth"] for line in said] == [90, -30]
    ears = recorded(user).view("<i4") / 2**31
    assert [kemar_azimuth(ears[start:][:30720]) for start in (0, 30720)] == [90, -30]
    assert not ears[2 * 30720 + 4800 :].any()
    for wrong in ("FL,TFL", "", ",".join(["FC"] * 65)):
        assert "--only takes" in user.refusal(*words, wrong, status=2)
