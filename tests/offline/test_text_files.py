"""Every kind of text file, saved as editors and spreadsheets save it."""

import json
import re

import numpy as np
import pytest

import measure as m
from harness import OTOLITH, real_input
from player import define, recorded
from sofa import kemar_azimuth

# "|" stands between the fields of a row.
FILES = {
    "settings": "[scene]\nroom_level|-7.5\n[app café]\nazimuth|30.5\ndistance|1.25\n",
    "scene": "[scene]\nroom|off\n[sound]\nfile|café.wav\nstart|0.01\nazimuth|30.5\n",
    "path": "0|1|0.5|0\n0.02|-1.5|2|0.25\n",
    "points": "0|0|0\n0|0.25|0\n0.1|0.5|0.25\n",
    "eq": "Preamp:|-3.5 dB\nFilter 1:|ON|PK|Fc|1000.5 Hz|Gain|-4.5 dB|Q|1.41\n",
}
HEADERS = {"path": "time (s)|x|y|z\n", "points": "X|Y|Z\n"}


def usual(text, kind):
    return text.replace("|", " = " if kind in ("settings", "scene") else " ")


def commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


def quoted(text, separator):
    return "".join(
        separator.join(f'"{cell}"' for cell in line.split("|")) + "\n" for line in text.splitlines()
    )


FORMS = {
    "bom": lambda text, kind: usual(text, kind).encode("utf-8-sig"),
    "utf-16": lambda text, kind: usual(text, kind).replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text, kind: ("\ufeff" + usual(text, kind)).encode("utf-16-be"),
    "other bytes": lambda text, kind: "Zoë’s\n# Zoë’s\n".encode("cp1252")
    + usual(text, kind).encode(),
    "fence": lambda text, kind: "```\n" + usual(text, kind) + "```\n",
    "cr": lambda text, kind: usual(text, kind).replace("\n", "\r").rstrip(),
    "case": lambda text, kind: usual(text, kind).upper().replace("CAFÉ.WAV", "café.wav"),
    "spaces": lambda text, kind: usual(text, kind).replace(" ", "  ").replace("\n", " \n\n \t"),
    "title": lambda text, kind: usual("My first try\n" + HEADERS.get(kind, "") + text, kind),
    "tabs": lambda text, kind: text.replace("|", "\t"),
    "commas": lambda text, kind: text.replace("|", ",") + ",,,\n",
    "quotes": lambda text, kind: quoted(text, ","),
    "semicolons": lambda text, kind: commas(text).replace("|", ";") + ";;;\n",
    "decimal commas": lambda text, kind: commas(usual(text, kind)),
    "quoted decimal commas": lambda text, kind: quoted(commas(text), ","),
}


def result_of(user, kind, content):
    path = user.write(user.config if kind == "settings" else "file.txt", content)
    if kind == "settings":
        done = [user.otolith("get", "--json", *app) for app in ([], ["--app", "café"])]
        assert not done[0].stderr
        return [json.loads(each.stdout) for each in done]
    if kind == "scene":
        user.wav("café.wav", m.white(0.03))
        return user.make("render", "--scene", path, "out.wav").tolist()
    key = {"path": "path", "points": "shape", "eq": "headphones"}[kind]
    return user.render(m.white(0.03), **{key: path}).tolist()


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[pytest.mark.shapes] * (k == "points")) for k in FILES]
)
def test_each_form_gives_the_same_result(user, kind):
    expected = result_of(user, kind, usual(FILES[kind], kind))
    assert expected != result_of(user, kind, usual(FILES[kind].replace(".5", ".9"), kind))
    for name, form in FORMS.items():
        assert result_of(user, kind, form(FILES[kind], kind)) == expected, name


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("path", "0 1 0 0\n1 1,500 0 0\n", "line 2.*1,500"),
        ("path", "0,1,0,0\n1,1,5,0,0\n", "line 2.*semicolons"),
        ("path", "#REF!,1,0,0\n1,1,0,0\n", "line 1.*#REF!"),
        ("path", "time,x,y,z\nabout 0,1,0,0\n1,1,0,0\n", "line 2"),
        ("path", b"0 1 0 0\n1 1\xb7 0 0\n", "line 2.*UTF-8"),
        ("path", "0 1 0 0\n".encode("utf-16-le"), "line 1.*UTF-8"),
        ("path", "time,x,depth,z\n0,1,0,0\n", "line 1.*column 'y'"),
        ("path", "time,x,y,z [furlongs]\n0,1,0,0\n", "line 1.*column 'z'"),
        ("path", "Zeit;Winkel;Höhe;Abstand\n0;90;0;2\n", "line 1.*column 'time'"),
        ("path", "time,azimuth,tilt\n0,90,10\n", "line 1.*column"),
        ("shape", "x,height,z\n0,1,0\n", "line 1.*column 'y'"),
        ("headphones", "Preamp: 0 dB\nInclude: café.txt\n".encode("cp1252"), "line 2.*UTF-8"),
        *(
            ("headphones", f"{slip}\nFilter: ON LP Fc 9000 Hz\n", "line 1")
            for slip in ("Pre amp: -12 dB", "Premap: -12 dB", "Pre-amp -12", "Preamp; -12dB")
        ),
        ("headphones", "\n\nFilter: ON PK Fc 1,500 Hz Gain 3 dB Q 1\n", "line 3.*1,500"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(user, key, text, cause):
    message = user.refusal("render", m.SPEECH, "out.wav", f"{key}={user.write('file.txt', text)}")
    assert re.search(cause, message)


def test_values_carry_units(user):
    user.write(
        user.config, "[app mpv]\ngain = −6 dB\nazimuth = 30°\ndistance = 150cm\nglide = 20 ms\n"
    )
    settings = json.loads(user.otolith("get", "--json", "--app", "mpv").stdout)
    assert settings.items() >= {"gain": -6, "azimuth": 30, "distance": 1.5, "glide": 0.02}.items()
    assert "dB" in user.refusal("place", "mpv", "gain=2m", status=2)


def test_a_name_is_relative_to_its_file_or_the_command_never_the_host(user):
    define(user)
    elsewhere = user.write("host/left.txt", "0 1 0 0").parent
    click = user.wav("in.wav", m.impulse())

    def heard():
        user.run("aplay", "-D", "test", click, cwd=elsewhere)
        return kemar_azimuth(recorded(user))

    user.write(user.config.parent / "left.txt", "0 0 1 0")
    user.write(user.config, "[app aplay]\npath = left.txt\n")
    assert heard() == 90
    user.write("paths/left.txt", "0 1 1 0")
    user.run(OTOLITH, "place", "aplay", "path=left.txt", cwd=user.home / "paths")
    assert heard() == 45
    user.write("right.txt", "0 0 -1 0")
    user.run(OTOLITH, "place", "aplay", "path=~/right.txt", cwd="/")
    assert heard() == -90


def test_a_scene_is_the_sum_of_its_sounds(user):
    user.write("scenes/a.wav", m.wav_bytes(m.white(0.2)))
    user.wav("b.wav", m.white(0.1, 1))
    text = "[scene]\nroom = off\ngain = -6\n[sound]\nfile = a.wav\nazimuth = 40\n"
    text += "[sound]\nfile = ~/b.wav\nstart = 0.25\nazimuth = -100\ngain = 0\n"
    scene = user.make("render", "--scene", user.write("scenes/two.conf", text), "out.wav")
    assert np.allclose(
        scene[:9600], user.render(m.white(0.2), azimuth=40, gain=-6)[:9600], atol=1e-6
    )
    assert np.allclose(
        scene[12000:16800], user.render(m.white(0.1, 1), azimuth=-100)[:4800], atol=1e-6
    )
    newer = user.write("newer.conf", "version = 2\n" + text)
    assert "newer Otolith" in user.refusal("render", "--scene", newer, "out.wav")


@pytest.mark.parametrize(
    "text",
    [
        "time,azimuth,elevation,distance\n0,90,0,2\n",
        "t [s]; dist [cm]; az [rad]\n0;200;1,5708\n",
        "timestamp,y,x,z\n0,2,0,0\n",
        "Time [ms],pos_x [cm],pos_y [cm],pos_z [cm]\n0,0,200,0\n",
        "# time azimuth elevation distance\n0 -270 0 2\n",
        "path-in-angles.csv",
        "path-reordered.csv",
        "path-with-units.csv",
    ],
)
def test_a_header_says_what_a_paths_columns_are(user, text):
    path = user.write("path.txt", text) if "\n" in text else real_input(f"misread/{text}")
    placed = user.render(m.white(0.1), azimuth=90, distance=2)
    assert np.allclose(user.render(m.white(0.1), path=path), placed, atol=1e-4)


@pytest.mark.parametrize(
    ("start", "end", "middle"), [(0, 120, 60), (170, -110, -150), (0, 400, -160)]
)
def test_a_path_in_angles_goes_round_the_head(user, start, end, middle):
    path = user.write("path.txt", f"time azimuth\n0 {start}\n4 {end}\n")
    click = m.impulse(2 * m.RATE + 2000, 2 * m.RATE)
    heard = user.render(click, path=path, hrtf="kemar")[2 * m.RATE - 200 :]
    assert kemar_azimuth(heard) % 360 == middle % 360
    placed = user.render(click, azimuth=middle, hrtf="kemar")[2 * m.RATE - 200 :]
    assert m.level(heard) == pytest.approx(m.level(placed), abs=0.3)


@pytest.mark.parametrize("written", ["{}", '"{}"'])
def test_curly_quotes_in_a_files_name_stay(user, written):
    name = "the “best” take.wav"
    user.wav(name, m.white(0.03))
    scene = user.write("a.conf", f"[scene]\nroom = “off”\n[sound]\nfile = {written.format(name)}\n")
    assert np.allclose(user.make("render", "--scene", scene, "out.wav"), user.render(m.white(0.03)))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Плеер", "gbk"), ("Яма", "cp1251"), ("Плеер", "shift_jis"), ("café", "cp1252")],
)
def test_another_code_page_may_be_in_a_comment_but_not_in_a_name(user, name, encoding):
    text = f"# {name}\n[app mpv]\nazimuth = 30\n[app {name}]\nazimuth = 60\n"
    user.write(user.config, text.encode(encoding))
    done = user.otolith("get", "azimuth", "--app", "mpv")
    assert done.stdout == "30\n"
    assert re.search("line 4.*save the file as UTF-8", done.stderr)
